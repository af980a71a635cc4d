"""One melt, day by day: the snowpack, the soil and the stream. Nitrate counts as its nitrogen."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridnut.core.compiling import compiled, constants
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.lumped.snowmelt import processes as snowpack
from gridnut.lumped.snowmelt import processes as soil
from gridnut.lumped.snowmelt.parameters import Elution, Exchange, Separation, SnowmeltParameters
from gridnut.lumped.streams.inflows import KG_PER_M3_MG_L, M3_PER_MM_HA

STOCKS = {1: "one_stock", 2: "two_stocks"}
_M3_PER_CM_HA = 100.0


class Melt(NamedTuple):
    """One melt's inputs: daily water volumes, and concentrations that are NaN between samples."""

    area_ha: float
    pack_m3: float  # the snowpack's water at the start
    pack_mg_l: float  # from the winter's precipitation; NaN if that was not sampled
    flow_m3: Array
    melt_m3: Array
    rain_m3: Array
    rain_mg_l: Array
    silica_mg_l: Array
    observed_mg_l: Array


class Melts(NamedTuple):
    dates: list[pd.DatetimeIndex]
    each: list[Melt]
    warnings: list[str]

    @property
    def days(self) -> pd.DatetimeIndex:
        return self.dates[0].append(self.dates[1:])

    def joined(self, name: str) -> Array:
        return np.concatenate([getattr(melt, name) for melt in self.each])


class MeltDays(NamedTuple):
    """Daily fluxes and end-of-day storages. Index 0 is the state before the first day."""

    melted_percent: Array
    pack_kg: Array
    soil_water_m3: Array
    mobile_kg: Array
    stored_kg: Array
    first_meltwater_mg_l: Array
    rain_kg: Array
    soil_flow_m3: Array
    unmet_m3: Array  # soil flow that the hydrograph separation gives but the soil lacks
    flush_kg: Array
    to_storage_kg: Array
    groundwater_kg: Array
    stream_kg: Array


def run_melt(melt: Melt, given: SnowmeltParameters, stocks: int) -> MeltDays:
    days = MeltDays(*np.zeros((len(MeltDays._fields), melt.flow_m3.size + 1)))
    days.pack_kg[0] = given.pack_concentration(melt.pack_mg_l) * melt.pack_m3 * KG_PER_M3_MG_L
    days.soil_water_m3[0] = given.soil_water_mm * melt.area_ha * M3_PER_MM_HA
    days.mobile_kg[0] = given.soil_mg_l * days.soil_water_m3[0] * KG_PER_M3_MG_L
    days.stored_kg[0] = given.stored_kg_ha * melt.area_ha * (stocks == 2)
    rain_mg_l = np.where(np.isnan(melt.rain_mg_l), given.rain_mg_l, melt.rain_mg_l)
    days.rain_kg[1:] = melt.rain_m3 * rain_mg_l * KG_PER_M3_MG_L

    area_ratio, separation = given.area_ratio(melt.area_ha), given.separation
    if separation.method == "silica":
        separated_m3 = melt.flow_m3 * _soil_share_by_silica(melt, separation)
    else:
        separated_m3 = _soil_flow_by_power_law(melt.flow_m3, area_ratio, constants(separation))
    _run_pack(melt, constants(given.elution), days)
    _run_soil(melt, separated_m3, area_ratio * (stocks == 2), constants(given.exchange), days)
    groundwater_m3 = melt.flow_m3 - days.soil_flow_m3[1:]
    days.groundwater_kg[1:] = groundwater_m3 * given.groundwater_mg_l * KG_PER_M3_MG_L
    days.stream_kg[:] += days.groundwater_kg
    return days


@compiled
def _run_pack(melt: Melt, elution: Elution, days: MeltDays) -> None:
    pack_mg_l = days.pack_kg[0] / (melt.pack_m3 * KG_PER_M3_MG_L)
    for t, melt_m3 in enumerate(melt.melt_m3):
        factor = snowpack.elution_factor(days.melted_percent[t], elution) * (days.pack_kg[t] > 0)
        days.first_meltwater_mg_l[t + 1] = pack_mg_l * factor if melt_m3 > 0 else np.nan
        percent = days.melted_percent[t + 1] = days.melted_percent[t] + 100 * melt_m3 / melt.pack_m3
        days.pack_kg[t + 1] = days.pack_kg[0] * (1 - snowpack.eluted_share(percent, elution))


@compiled
def _run_soil(
    melt: Melt, separated_m3: Array, area_ratio: float, exchange: Exchange, days: MeltDays
) -> None:
    """The soil's water and nitrate, day by day. No flux can exceed the stock that it leaves.

    area_ratio: scales the exchange between the stocks to the catchment's area. 0 turns it off.
    """
    for t in range(separated_m3.size):
        inflow_m3 = melt.melt_m3[t] + melt.rain_m3[t]
        mixed_m3 = days.soil_water_m3[t] + inflow_m3
        mobile_kg = days.mobile_kg[t] + days.pack_kg[t] - days.pack_kg[t + 1] + days.rain_kg[t + 1]
        flow_m3, flushed_kg = min(separated_m3[t], mixed_m3), 0.0
        level_cm = max(mixed_m3 - flow_m3 - days.soil_water_m3[0], 0) / melt.area_ha / _M3_PER_CM_HA
        if area_ratio and t and flow_m3 > days.soil_flow_m3[t]:
            flushed_kg = area_ratio * soil.flush_kg(level_cm, flow_m3 / area_ratio, exchange)
        flushed_kg = min(flushed_kg, days.stored_kg[t])
        mobile_kg = max(mobile_kg + flushed_kg, 0.0)
        kept_kg = min(
            area_ratio * soil.to_storage_kg(level_cm, inflow_m3 > flow_m3, exchange), mobile_kg
        )
        leaving = min(flow_m3 / mixed_m3, 1.0) if flow_m3 else 0.0

        days.soil_flow_m3[t + 1], days.unmet_m3[t + 1] = flow_m3, separated_m3[t] - flow_m3
        days.soil_water_m3[t + 1] = mixed_m3 - flow_m3
        days.flush_kg[t + 1], days.to_storage_kg[t + 1] = flushed_kg, kept_kg
        days.stored_kg[t + 1] = days.stored_kg[t] - flushed_kg + kept_kg
        days.stream_kg[t + 1] = (mobile_kg - kept_kg) * leaving
        days.mobile_kg[t + 1] = (mobile_kg - kept_kg) * (1 - leaving)


@compiled
def _soil_flow_by_power_law(flow_m3: Array, area_ratio: float, law: Separation) -> Array:
    return np.array(
        [min(area_ratio * soil.soil_flow_m3(m3 / area_ratio, law), m3) for m3 in flow_m3]
    )


def _soil_share_by_silica(melt: Melt, separation: Separation) -> Array:
    """Two-component hydrograph separation (eq. 6). Silica is interpolated between samples."""
    sampled = np.flatnonzero(np.isfinite(melt.silica_mg_l))
    if not sampled.size:
        raise InputError(
            "Separation by silica needs stream samples, and the period has none. Add the column "
            "silica_mg_l, or set separation.method=power_law."
        )
    by_flow = melt.silica_mg_l[sampled[np.argsort(melt.flow_m3[sampled], kind="stable")]]
    ground, in_soil = separation.groundwater_silica_mg_l, separation.soil_silica_mg_l
    ground = float(by_flow[0]) if ground is None else ground
    in_soil = float(by_flow[-1]) if in_soil is None else in_soil
    if ground <= in_soil:
        raise InputError(
            f"Silica is {ground:g} mg/L in groundwater and {in_soil:g} mg/L in soil water, but the "
            "separation needs more in groundwater. Add samples at low and at peak flow, or set "
            "separation.groundwater_silica_mg_l and separation.soil_silica_mg_l."
        )
    silica = np.interp(np.arange(melt.flow_m3.size), sampled, melt.silica_mg_l[sampled])
    return np.asarray(np.clip((ground - silica) / (ground - in_soil), 0, 1))
