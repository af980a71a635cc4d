"""Suspended solids from all land, from prepared soil and from cleaned ditches."""

from math import expm1
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import SolidsStores, declared
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.processes.disturbance import yearly_solids_kg_ha
from gridnut.model.processes.protection import by_steepness, ditch_scour
from gridnut.model.setup import Setup

_USUAL_RUNOFF_MM = 300.0  # a year, for soil that was prepared before the spin-up


class Eroded(NamedTuple):
    """A month's solids in kg/ha. Those of measures are by cell, or None where there are none."""

    background: float
    from_soil: Array | None
    from_ditches: Array | None
    steady_yr: float  # how much of any source with a yearly rate the month's runoff takes
    waiting_yr: float  # and how much it leaves


class Solids:
    """Solids come loose evenly through the year, and leave with the runoff."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._ditches, self._erosion = setup.parameters.ditches, setup.parameters.erosion
        start = {k: setup.saved.get(k, v.start) for k, v in declared(SolidsStores).items()}
        self._background_kg_ha = float(start.pop("background_solids_kg_ha"))
        self._waiting_yr = float(start.pop("waiting_yr"))
        self._months, self._loose_kg_ha, self._erodibility, self._prepared_kg_ha = (
            np.full(setup.cell_count, v, float) for v in start.values()
        )
        never = declared(SolidsStores)["months_since_cleaning"].start
        self._any_cleaned = bool(np.any(self._months < never))
        self._any_prepared = bool(self._prepared_kg_ha.any())

    def clean(self, cells: Array, depth_m: float, years_ago: float) -> None:
        layers, drained, erosion = self._setup.cells, self._setup.is_drained, self._erosion
        if not cells.any():
            return
        scour = ditch_scour(
            layers["upslope_area_m2"][drained], layers["slope_deg"][drained], erosion
        )
        bed = np.array(erosion.by_bed)[layers["soil_class"][cells] - 1]
        without_ponds = 1 / (1 - erosion.published_pond_share)
        self._erodibility[cells] = (
            without_ponds * scour[cells[drained]] * bed * depth_m / self._ditches.new_depth_m
        )
        self._months[cells], self._any_cleaned = round(MONTHS_PER_YEAR * years_ago), True

    def prepare(self, shares: Array, method: str, years_ago: float) -> None:
        layers, erosion = self._setup.cells, self._erosion
        by_site = np.array(erosion.by_soil)[layers["soil_class"] - 1]
        by_site *= by_steepness(layers["slope_deg"])
        left = np.exp(-years_ago * _USUAL_RUNOFF_MM / erosion.healing_mm)
        fresh_kg_ha = getattr(erosion, f"{method}_kg_ha") * by_site * left
        self._prepared_kg_ha += shares * (fresh_kg_ha - self._prepared_kg_ha)
        self._any_prepared = True

    def step(self, runoff_mm: float) -> Eroded:
        share = -expm1(-runoff_mm / self._ditches.solids_washout_mm)
        level = self._setup.parameters.organic.solids.level
        self._background_kg_ha += level * self._ditches.background_solids_kg_ha / MONTHS_PER_YEAR
        self._waiting_yr += 1 / MONTHS_PER_YEAR
        background_kg_ha, steady_yr = share * self._background_kg_ha, share * self._waiting_yr
        self._background_kg_ha *= 1 - share
        self._waiting_yr *= 1 - share
        from_soil = from_ditches = None
        if self._any_prepared:
            from_soil = self._prepared_kg_ha * -np.expm1(-runoff_mm / self._erosion.healing_mm)
            self._prepared_kg_ha -= from_soil
        if self._any_cleaned:
            by_year = self._ditches.cleaning_solids_kg_ha
            yearly_kg_ha = self._erodibility * yearly_solids_kg_ha(self._months, by_year)
            self._loose_kg_ha += yearly_kg_ha / MONTHS_PER_YEAR
            self._months += self._months < MONTHS_PER_YEAR * len(by_year)
            from_ditches = share * self._loose_kg_ha
            self._loose_kg_ha -= from_ditches
        return Eroded(background_kg_ha, from_soil, from_ditches, steady_yr, self._waiting_yr)

    def stores(self) -> dict[str, Any]:
        by_cell = self._months, self._loose_kg_ha, self._erodibility, self._prepared_kg_ha
        values = *map(np.copy, by_cell), self._background_kg_ha, self._waiting_yr
        return dict(zip(declared(SolidsStores), values, strict=True))
