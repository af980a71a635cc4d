"""Everything that a run needs, checked before it starts. Many runs can share one set-up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array, Groups
from gridnut.core.dates import MONTHS_PER_YEAR, end_of_first_year
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.model import climate, grouping, sites
from gridnut.model.fitted_range import (
    Climate,
    Conditions,
    Place,
    extrapolation_sd,
)
from gridnut.model.normals import Normals, RunningNormals
from gridnut.model.processes.groundwater import capped_twi
from gridnut.model.processes.organic import bioclimatic_latitude_deg, hardwood_share, usual_yield_mm
from gridnut.model.terrain.drainage import network_of
from gridnut.model.terrain.paths import Network
from gridnut.model.transport import Paths
from gridnut.model.water_bodies import WaterBodies, water_bodies


class Method(NamedTuple):
    """What a method offers. `simulation.py` has its equations."""

    has_peat_hydrology: bool = False  # ditches, and a water table in peatland
    has_all_measures: bool = False  # and not only cuts that leave their residues
    has_gradual_cuts: bool = False  # a clear-cut is the end of the range of partial cuts
    has_history: bool = False  # the weather and the measures before the start act on a run
    has_groundwater_attribution: bool = False  # a hot spot includes what its rising water adds
    has_fitted_range: bool = False  # its errors grow outside the range of the fitted streams
    has_water_protection: bool = False  # strips within cells, and water bodies
    has_replayed_errors: bool = False  # its intervals take an ensemble of runs


METHODS = {
    "paper": Method(has_replayed_errors=True),
    "boreal": Method(
        has_peat_hydrology=True,
        has_all_measures=True,
        has_gradual_cuts=True,
        has_history=True,
        has_groundwater_attribution=True,
        has_water_protection=True,
        has_fitted_range=True,
    ),
}


@dataclass(frozen=True, eq=False)
class Setup:
    catchment: xr.Dataset
    cells: Mapping[str, Array]  # the catchment's layers in its land cells, in the run's order
    groups: Groups  # of the cells that are simulated as one
    group_means: Mapping[str, Array]  # by cell: the layers that the simulation takes in their place
    order: Array  # of the run's cells: their numbers among the land cells, row by row
    longitude_deg: float
    latitude_deg: float
    paths: Paths
    parameters: Parameters
    immobilisation: Array  # on (nutrient, SITE_KINDS)
    days: pd.DatetimeIndex
    forcing: Array  # from the first day to the last, or to the end of a longer spin-up year
    spin_up: Array  # the forcing of the years before, or none if the first year is repeated
    lead_in: Array  # the days from New Year to the start of the spin-up
    yearly_normals: tuple[RunningNormals, ...]  # at the start, and after each New Year
    has_measured_rain: tuple[bool, ...]  # by nutrient: its concentration in rain is no default
    saved: Mapping[str, Any]  # the state to go on from; empty for a cold start
    spinup_years: int
    weather_sd: float  # of the logarithm of the load, between draws of the years past the record
    late_climate: Climate
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    seconds: float

    @property
    def method(self) -> Method:
        return METHODS[self.parameters.method]

    @property
    def cell_count(self) -> int:
        return len(self.cells["twi"])

    @cached_property
    def lanes(self) -> dict[str, Array]:
        """The layers of each group's representative, as the kernels take them."""
        derived = {
            "twi": self.capped_twi,
            "fertility_class": np.minimum(self.cells["fertility_class"], sites.POOREST_FERTILITY),
            "is_peatland": self.is_peatland,
            "is_drained": self.is_drained,
        }
        layers = {**self.cells, **self.group_means, **derived}
        return {name: self.groups.to_lanes(values) for name, values in layers.items()}

    @cached_property
    def capped_twi(self) -> Array:
        if "twi" in self.group_means:  # which are means of the capped index
            return self.group_means["twi"]
        return capped_twi(self.cells["twi"], self.parameters.hydrology)

    def with_layers(self, layers: Mapping[str, Array]) -> "Setup":
        """With other values in the cells, and so with other groups."""
        cells = {**self.cells, **layers}
        groups, means = grouping.grouped(cells, self.parameters, self.saved)
        return replace(self, cells=cells, groups=groups, group_means=means)

    def in_cells(self, grid: Array) -> Array:
        return np.asarray(grid[self.catchment.variables["land"].values][self.order])

    def on_grid(self, of_cells: Array) -> Array:
        """From a last axis of cells to (y, x), with NaN outside the land."""
        shape, others = self.catchment.variables["land"].shape, of_cells.shape[:-1]
        grids = np.full((prod(others), prod(shape)), np.nan, of_cells.dtype)
        for grid, values in zip(grids, of_cells.reshape(len(grids), -1), strict=True):
            grid[self.places] = values
        return grids.reshape(*others, *shape)

    @cached_property
    def row_by_row(self) -> Array:
        return np.argsort(self.order)

    @cached_property
    def places(self) -> Array:
        """Each cell's flat index on the grid."""
        return np.asarray(np.flatnonzero(self.catchment.variables["land"].values)[self.order])

    @cached_property
    def network(self) -> Network:
        return network_of(self.catchment)

    @cached_property
    def lakes(self) -> WaterBodies | None:
        has_lakes = self.method.has_water_protection and self.catchment["lake"].values.any()
        return self.water_bodies({}) if has_lakes else None

    def water_bodies(self, structure_m2: Mapping[str, Array]) -> WaterBodies:
        """The lakes, and these areas of ponds and wetlands by cell."""
        return water_bodies(
            self.catchment, self.network, self.places, self.parameters, structure_m2
        )

    @cached_property
    def months(self) -> pd.DatetimeIndex:
        return self.days[self.days.day == 1]

    @cached_property
    def all_months(self) -> range:
        """The indices of the spin-up's months, which are negative, and of the run's."""
        return range(-MONTHS_PER_YEAR * self.spinup_years, len(self.months))

    @property
    def normals(self) -> Normals:
        """At the start."""
        return self.yearly_normals[0].normals

    @cached_property
    def _first_month(self) -> int:
        return int(self.days[0].month)

    def normals_in(self, index: int) -> Normals:
        new_years = (self._first_month - 1 + max(index, 0)) // MONTHS_PER_YEAR
        return self.yearly_normals[min(new_years, len(self.yearly_normals) - 1)].normals

    def weather_of(self, index: int) -> climate.MonthsWeather:
        return self.seasons.months[index - self.all_months.start]

    def index_of(self, month: pd.Timestamp) -> int:
        first = self.days[0]
        return int(MONTHS_PER_YEAR * (month.year - first.year) + month.month - first.month)

    @cached_property
    def seasons(self) -> climate.Seasons:
        """From the start of the spin-up to the end of the forcing."""
        first, years = self.days[0], self.spinup_years
        first_year = self.forcing[: (end_of_first_year(self.days) - first).days + 1]
        earlier = [(first_year, first)] * years
        if len(self.spin_up):
            earlier = [(self.spin_up, first - pd.DateOffset(years=years))]
        return climate.follow_seasons(
            self.lead_in,
            [*earlier, (self.forcing, first)],
            len(self.all_months),
            self.saved,
            self.latitude_deg,
            self.parameters.season,
        )

    @cached_property
    def is_peatland(self) -> Array:
        return np.asarray((self.cells["site_main_class"] > sites.MINERAL_SITE) | self.is_drained)

    @cached_property
    def is_drained(self) -> Array:
        return np.asarray(
            np.isfinite(self.cells["ditch_spacing_m"]) & self.method.has_peat_hydrology
        )

    @cached_property
    def bioclimatic_deg(self) -> float:
        return bioclimatic_latitude_deg(self.latitude_deg, float(self.cells["elevation_m"].mean()))

    @cached_property
    def hardwood_share(self) -> float:
        """From the inventory of the whole catchment, so that no stand or cut changes it."""
        return hardwood_share(1 - sites.make_up(self.cells)["conifer"], self.bioclimatic_deg)

    @property
    def place(self) -> Place:
        area_ha = self.cell_count * cell_area_ha(self.catchment)
        return Place(round(self.latitude_deg, 5), round(self.longitude_deg, 5), round(area_ha, 4))

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(
            runoff_mm=usual_yield_mm(*self.late_climate),
            degree_days=self.late_climate.degree_days,
            slope_deg=float(self.cells["slope_deg"].mean()),
            birch_share=1 - sites.make_up(self.cells)["conifer"] - self.hardwood_share,
        )

    @property
    def error_terms(self) -> dict[str, float]:
        """What widens the intervals here, as in a summary. A region has its catchments' means."""
        terms = {"weather_sd": self.weather_sd} if self.weather_sd else {}
        if self.method.has_fitted_range:
            beyond = extrapolation_sd(self.conditions, self.parameters.uncertainty)
            terms |= {"extrapolation_sd": beyond, "hardwood_share": self.hardwood_share}
        return terms
