"""The daily loop of the ten soil columns: five depths each of mineral soil and of peat."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import compiled, constants
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.water import Snow, SoilTemperature
from gridnut.lumped.profiles import layers
from gridnut.lumped.profiles.parameters import ColumnParameters, LandClass, RateFactors
from gridnut.lumped.profiles.processes import (
    drainable_mm_cm,
    macropore_mm,
    potential_et_mm,
    rates_of_day,
)
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.processes.snow import inca_snow
from gridnut.model.processes.soil import (
    bare_soil_temperature,
    insulated_soil_temperature,
    snow_depth_cm,
)

DEPTHS_CM = (60, 90, 120, 170, 340)
COLUMNS = {f"{land}_{depth}": (land, depth) for land in ("mineral", "peat") for depth in DEPTHS_CM}


class DailyWeather(NamedTuple):
    """The daily weather."""

    air_temperature_c: Array
    precipitation_mm: Array
    radiation_w_m2: Array
    day_of_year: Array
    year: Array
    rain_n_mg_l: Array  # NaN without a series


class Surface(NamedTuple):
    """Daily snow, water input, potential ET and soil temperature, the same for all columns."""

    supply_mm: Array
    swe_mm: Array
    snow_evaporation_mm: Array
    gauge_correction_mm: Array
    potential_et_mm: Array
    soil_temperature_c: Array


class ColumnDays(NamedTuple):
    """Daily fluxes and end-of-day storages, on (day) for one column or (column, day) for all."""

    runoff_mm: Array
    no3_kg_ha: Array
    et_mm: Array
    water_gain_mm: Array  # since the start
    water_table_cm: Array
    deposition_kg_ha: Array
    mineralisation_kg_ha: Array
    uptake_kg_ha: Array
    denitrification_kg_ha: Array
    soil_n_kg_ha: Array


@compiled
def _run_surface(
    days: DailyWeather, makkink: float, snow: Snow, soil: SoilTemperature, out: Surface
) -> None:
    swe_mm = 0.0
    for t, air_c in enumerate(days.air_temperature_c):
        pack = inca_snow(swe_mm, days.precipitation_mm[t], air_c, snow)
        swe_mm = out.swe_mm[t] = pack.ice_mm
        out.supply_mm[t] = pack.outflow_mm
        out.snow_evaporation_mm[t] = pack.evaporation_mm
        out.gauge_correction_mm[t] = pack.gauge_correction_mm
        out.potential_et_mm[t] = potential_et_mm(days.radiation_w_m2[t], air_c, swe_mm, makkink)
        out.soil_temperature_c[t] = insulated_soil_temperature(
            bare_soil_temperature(air_c, days.day_of_year[t], soil.seasonal_lag_c),
            snow_depth_cm(swe_mm, soil.snow_density),
            soil.damping_per_cm,
        )


@compiled
def _run_column(
    soil: layers.Layers,
    land: LandClass,
    surface: Surface,
    rain: Array,
    growth_from_c: float,
    factors: RateFactors,
    out: ColumnDays,
) -> None:
    depth_cm, first_mm, groundwater_mm = soil.thickness_cm.sum(), soil.total_mm.sum(), 0.0
    entering_mm = np.empty(soil.total_mm.size)
    for t, supply_mm in enumerate(surface.supply_mm):
        bypass_mm, wet = macropore_mm(supply_mm, land), 0
        while wet < entering_mm.size - 1 and soil.submerged[wet] == 0:
            wet += 1
        entering_mm[:] = 0.0
        entering_mm[0] = supply_mm - bypass_mm
        entering_mm[wet] += bypass_mm
        layers.evaporate(soil, land, surface.potential_et_mm[t])
        groundwater_mm = layers.percolate(soil, land, supply_mm - bypass_mm, groundwater_mm)
        groundwater_mm = layers.drain(soil, land, groundwater_mm + bypass_mm)
        layers.balance(soil, land, entering_mm, groundwater_mm)

        rain_no3, rain_nh4 = rain[0, t], rain[1, t]
        soil.nh4_kg_ha[0] += rain_nh4 * supply_mm
        soil.no3_kg_ha[0] += rain_no3 * (supply_mm - bypass_mm)
        soil.no3_kg_ha[wet] += rain_no3 * bypass_mm
        soil_c = surface.soil_temperature_c[t]
        rates = rates_of_day(land, factors, soil_c, soil_c > growth_from_c)
        turnover = layers.transform(soil, land, rates)

        out.mineralisation_kg_ha[t], out.uptake_kg_ha[t], out.denitrification_kg_ha[t] = turnover
        out.no3_kg_ha[t] = layers.leach(soil)
        out.runoff_mm[t] = soil.runoff_mm.sum()
        out.et_mm[t] = soil.evaporated_mm.sum()
        out.water_gain_mm[t] = soil.total_mm.sum() - first_mm
        out.water_table_cm[t] = depth_cm - groundwater_mm / drainable_mm_cm(land)
        out.deposition_kg_ha[t] = (rain_no3 + rain_nh4) * supply_mm
        out.soil_n_kg_ha[t] = soil.nh4_kg_ha.sum() + soil.no3_kg_ha.sum()


def _rain_kg_ha_mm(days: DailyWeather, given: ColumnParameters) -> Array:
    """Nitrate and ammonium in rain, on (2, day). A series of their sum keeps the set ratio."""
    forms_mg_l = np.array([given.rain_no3_mg_l, given.rain_nh4_mg_l])
    trend = np.exp(given.rain_trend_per_year * (days.year - given.rain_year))
    factor = np.where(np.isnan(days.rain_n_mg_l), trend, days.rain_n_mg_l / (forms_mg_l.sum() or 1))
    return np.outer(forms_mg_l * KG_HA_PER_MM_MG_L, factor)


def run_columns(
    days: DailyWeather, parameters: ColumnParameters, skipped: Container[int] = ()
) -> tuple[Surface, ColumnDays]:
    day_count = days.day_of_year.size
    surface = Surface(*np.empty((len(Surface._fields), day_count)))
    snow, soil = constants(parameters.snow), constants(parameters.soil_temperature)
    _run_surface(days, parameters.evaporation_factor, snow, soil, surface)

    series = np.zeros((len(ColumnDays._fields), len(COLUMNS), day_count))
    drivers = surface, _rain_kg_ha_mm(days, parameters), parameters.growth_from_c
    factors = constants(parameters.factors)
    for index, (land_name, depth_cm) in enumerate(COLUMNS.values()):
        if index in skipped:
            continue
        land, out = getattr(parameters, land_name), ColumnDays(*series[:, index])
        _run_column(layers.layers_of(depth_cm, land), constants(land), *drivers, factors, out)
    return surface, ColumnDays(*series)
