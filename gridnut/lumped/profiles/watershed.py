"""Mixing the columns' outflow and routing it to the gauges (Vassiljev et al. 2018)."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.lumped.profiles.columns import COLUMNS, DailyWeather, run_columns
from gridnut.lumped.profiles.parameters import ColumnParameters, ProfileParameters
from gridnut.lumped.streams.inflows import M3_PER_MM_HA, mg_l
from gridnut.lumped.streams.network import Inflows, Network, ReachFlows, stacked
from gridnut.lumped.streams.processes import delay, gamma_response, through_groundwater
from gridnut.lumped.streams.reach import NO3
from gridnut.lumped.streams.reaches import Reaches

_SPINUP_DAYS_A_YEAR = 365


class Gauge(NamedTuple):
    """Observations at a reach, on the days after the spin-up. DailyWeather without one are NaN."""

    variable: str
    reach: int
    observed: Array

    def within(self, days: Array) -> "Gauge":
        return self._replace(observed=np.where(days, self.observed, np.nan))

    @property
    def samples(self) -> Array:
        return np.flatnonzero(np.isfinite(self.observed))


def reach_series(flows: ReachFlows) -> dict[str, Array]:
    """Discharge, nitrate load and nitrate concentration, each on (reach, day)."""
    no3_kg = flows.loads_kg[:, NO3]
    discharge_m3_s, no3_mg_l = flows.water_m3 / SECONDS_PER_DAY, mg_l(no3_kg, flows.water_m3)
    return {"discharge_m3_s": discharge_m3_s, "no3_kg": no3_kg, "no3_mg_l": no3_mg_l}


@dataclass(frozen=True)
class Watershed:
    """The reaches, the weather and the soil columns. All series begin with the spin-up days.

    An outflow is an array whose first axis holds the runoff in mm and the nitrate in kg/ha.
    """

    reaches: Reaches
    dates: pd.DatetimeIndex
    days: DailyWeather
    spinup_days: int
    names: list[str]
    supplied: Array | None  # the outflow of the user's own columns

    @classmethod
    def of(
        cls, reaches: Reaches, weather: xr.Dataset, own: xr.DataArray | None, years: int
    ) -> Self:
        dates = weather.indexes["time"]
        # A run of less than a year has no year to repeat.
        repeats = years if dates.size >= _SPINUP_DAYS_A_YEAR else 0
        spinup = np.tile(np.arange(_SPINUP_DAYS_A_YEAR), repeats)
        order = np.concatenate([spinup, np.arange(dates.size)])
        table = weather.to_dataframe().assign(day_of_year=dates.day_of_year, year=dates.year)
        series = table.reindex(columns=DailyWeather._fields).to_numpy(float)
        days = DailyWeather._make(daily[order] for daily in series.T)
        if own is None:
            return cls(reaches, dates, days, spinup.size, list(COLUMNS), None)
        names = list(map(str, own["column"].values))
        return cls(reaches, dates, days, spinup.size, names, own.values[..., order])

    @property
    def areas_ha(self) -> Array:
        return self.reaches.areas_ha(np.arange(self.reaches.ids.size))

    @property
    def is_peat(self) -> Array:
        return np.array(["peat" in name.lower() for name in self.names])

    def with_beds(self, bed_area_m2: Array) -> Self:
        """Fix the stream beds' areas, so that a shorter run has the full run's geometry."""
        columns = self.reaches.columns | {"bed_area_m2": bed_area_m2}
        return replace(self, reaches=replace(self.reaches, columns=columns))

    def outflow(
        self,
        parameters: ColumnParameters,
        day_count: int | None = None,
        skipped: Container[int] = (),
    ) -> Array:
        """Every column's outflow on the first `day_count` days. `shares @ outflow` is eq. 1."""
        if self.supplied is not None:
            return self.supplied[..., :day_count]
        _, columns = run_columns(
            DailyWeather._make(daily[:day_count] for daily in self.days), parameters, skipped
        )
        return np.array([columns.runoff_mm, columns.no3_kg_ha])

    def route(self, outflow: Array, parameters: ProfileParameters) -> ReachFlows:
        """Take the watershed's mean outflow down to every reach (eqs 2 and 3)."""
        streams, slow_share = parameters.streams, parameters.groundwater_share
        response = gamma_response(streams.routing_n, streams.routing_k_days)
        quick = delay((1 - slow_share) * outflow, response)
        slow = through_groundwater(slow_share * outflow, parameters.groundwater_days)
        scale = np.outer([M3_PER_MM_HA, 1], self.areas_ha)
        water_m3, no3_kg = scale[..., None] * (quick.outflow + slow.outflow)[:, None]
        in_transit_m3, in_transit_kg = scale * (quick.in_transit + slow.in_transit)[:, None]

        air_c = np.broadcast_to(self.days.air_temperature_c[: outflow.shape[1]], no3_kg.shape)
        inflows = Inflows(np.arange(len(no3_kg)), water_m3, [no3_kg, 0 * no3_kg], air_c)
        network = Network(self.reaches, inflows, streams.model_copy(update={"routing_k_days": 0.0}))
        flows = stacked([reach_flows for reach_flows, _ in network.downstream_pass()])
        flows.stored_m3[:] += in_transit_m3
        flows.stored_kg[:, NO3] += in_transit_kg
        return flows
