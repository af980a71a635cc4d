"""The boreal method's transport, which goes on through the water bodies below each cell.

They retain a share of a load as it enters. The rest mixes into the lakes on its path, whose
content is kept as one part for each cell, so that a cell's share of the outlet stays exact.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.compiling.blocks import DISSOLVED_COUNT, NUTRIENT_COUNT, SOLUTE_COUNT, Array
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.core.grid import cell_size_m
from gridnut.core.solutes import SOLUTES
from gridnut.model.boreal.paths import SOLIDS, Leaving, land_use_kg_ha_yr
from gridnut.model.boreal.sources import first_means
from gridnut.model.land import Month
from gridnut.model.setup import Setup
from gridnut.model.transport import LoadTransport
from gridnut.model.water_bodies import STRUCTURES, WaterBodies, structure_areas_m2

_TRACE = 1e-30
_OF_ORGANIC = [-1, *range(1, DISSOLVED_COUNT)]  # the rows of `WaterBodies.passing`


class BorealTransport(LoadTransport):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.paths, SOLUTE_COUNT)
        self._setup, saved, count = setup, setup.saved, setup.cell_count
        self._structure_m2 = {k: np.full(count, saved.get(f"{k}_m2", 0.0)) for k in STRUCTURES}
        self._runoff_mm_yr = saved.get("usual_runoff_mm") or first_means(setup)["usual_yield_mm"]
        self._in_solids = [each.solids_content for each in setup.parameters.nutrients.each]
        # Lakes whose content is unknown pass their load on unmixed, rather than start clean.
        self._mixes = bool(setup.lakes and (setup.spinup_years or "lake_kg_ha" in saved))
        self._lake_kg_ha = np.zeros((SOLUTE_COUNT, count if self._mixes else 0))
        self._lake_kg_ha += saved.get("lake_kg_ha", 0) if self._mixes else 0
        self.waiting_yr = saved.get("waiting_yr", 0.0)
        self._bodies: WaterBodies | None = None
        self._find_bodies()

    def build(self, kind: str, cells: Array, area_m2: float | None) -> None:
        """A new structure replaces one of its kind in the same place."""
        setup, m2_ha = self._setup, getattr(self._setup.parameters, kind).usual_m2_ha
        chosen = setup.on_grid(1.0 * cells) > 0
        new_m2 = setup.in_cells(
            structure_areas_m2(setup.catchment, setup.network, chosen, area_m2, m2_ha)
        )
        self._structure_m2[kind] = np.where(new_m2 > 0, new_m2, self._structure_m2[kind])
        self._find_bodies()

    def carry(self, month: Month, leaving: Leaving, rain_kg_ha: Array) -> dict[str, Array]:
        """A month's flows, summed over the cells. `rain_kg_ha` falls on each hectare of lake."""
        memory = MONTHS_PER_YEAR * self._setup.parameters.organic.runoff_memory_yr
        self._runoff_mm_yr += (MONTHS_PER_YEAR * month.runoff_mm - self._runoff_mm_yr) / memory
        water_mm, nothing = (month.runoff_mm, month.groundwater_volume_mm), np.zeros(SOLUTE_COUNT)
        if self._bodies is None:
            if month.index < 0:
                return {}
            return self.step(leaving.drainage, leaving.direct, *water_mm) | {
                "organic_export_kg_ha": leaving.organic.sum(axis=1),
                "lake_deposition_kg_ha": nothing,
                "water_retention_kg_ha": nothing,
            }
        entering = np.outer(rain_kg_ha, self._lake_per_land)
        flows = {"lake_deposition_kg_ha": entering.sum(axis=1)}
        if month.index < 0:
            if month.index >= -MONTHS_PER_YEAR and self._mixes:
                self._lake_kg_ha += self._passed(entering + leaving.direct, leaving)
            return {}
        flows |= self.step(leaving.drainage, leaving.direct, *water_mm, entering)
        passed = self._passed(entering, leaving)
        total = passed.sum(axis=1)
        flows["water_retention_kg_ha"] = entering.sum(axis=1) - total
        if self._mixes:
            outflow_mm = month.series["runoff_mm"].sum() + _TRACE
            self._lake_kg_ha += passed
            passed = self._lake_kg_ha * (outflow_mm / (outflow_mm + self._mixing_mm))
            self._lake_kg_ha -= passed
        self.exported_kg_ha += passed
        flows["export_kg_ha"] = passed.sum(axis=1)
        organic = np.einsum("sc,sc->s", leaving.organic, self._passing[_OF_ORGANIC])
        leaves = (flows["export_kg_ha"] / (total + _TRACE))[:DISSOLVED_COUNT]
        return flows | {"organic_export_kg_ha": organic * leaves}

    def start_from_year(self, drainage_kg_ha: Array, runoff_mm: Array, volume_mm: Array) -> None:
        """The lakes start with the concentration of the year's inflow."""
        super().start_from_year(drainage_kg_ha, runoff_mm, volume_mm)
        if self._mixes and runoff_mm.sum() > 0:
            arriving_kg_ha = drainage_kg_ha.sum(axis=0) * (1 - self._paths.retention)
            self._lake_kg_ha[:NUTRIENT_COUNT] += arriving_kg_ha * self._passing[:NUTRIENT_COUNT]
            self._lake_kg_ha *= self._mixing_mm / runoff_mm.sum()

    def committed_kg_ha(self) -> Array:
        """With the steady sources' load that waits for runoff, whose timing a measure shifts."""
        committed, parameters = super().committed_kg_ha(), self._setup.parameters
        committed += self.waiting_yr * sum(land_use_kg_ha_yr(self._setup).values())
        background_kg_ha = (
            parameters.organic.solids.level * parameters.ditches.background_solids_kg_ha
        )
        committed[SOLIDS] += self.waiting_yr * background_kg_ha
        if self._bodies:
            committed -= (committed - self.exported_kg_ha) * (1 - self._passing[:SOLUTE_COUNT])
        return committed + self._lake_kg_ha if self._mixes else committed

    def totals(self) -> dict[str, Array]:
        return super().totals() | {"lake_kg_ha": self._lake_kg_ha.sum(axis=1)}

    def stores(self) -> dict[str, Any]:
        stores = super().stores() | {f"{k}_m2": v for k, v in self._structure_m2.items()}
        lakes = {"lake_kg_ha": self._lake_kg_ha} if self._mixes else {}
        return stores | lakes | {"usual_runoff_mm": self._runoff_mm_yr}

    def _find_bodies(self) -> None:
        setup, built = self._setup, {k: v for k, v in self._structure_m2.items() if v.any()}
        if bodies := setup.water_bodies(built) if built else setup.lakes:
            self._bodies, self._mixing_mm = bodies, bodies.mixing_mm[bodies.first]
            self._passing = bodies.passing(self._runoff_mm_yr, setup.parameters)[:, bodies.first]
            self._lake_per_land = _lake_per_land(setup)

    def _passed(self, entering_kg_ha: Array, leaving: Leaving) -> Array:
        """Organic N has its own share, and the nutrients in eroded solids settle with them."""
        assert self._bodies
        by_body = self._bodies.passing(self._runoff_mm_yr, self._setup.parameters)
        passing = self._passing = by_body.take(self._bodies.first, axis=1)
        passed_kg_ha = entering_kg_ha * passing[:SOLUTE_COUNT]
        passed_kg_ha[0] += leaving.organic[0] * (passing[-1] - passing[0])
        for n, content in enumerate(self._in_solids):
            if content:
                passed_kg_ha[n] += content * leaving.eroded * (passing[SOLIDS] - passing[n])
        return np.asarray(passed_kg_ha)


def _lake_per_land(setup: Setup) -> Array:
    """What falls on a lake is booked, in equal parts, to the cells that drain straight into it."""
    if (lakes := setup.lakes) is None:
        return np.zeros(setup.cell_count)
    own_m2 = np.bincount(lakes.first)[lakes.first] * cell_size_m(setup.catchment) ** 2
    return np.asarray(lakes.lake_m2[lakes.first] / own_m2)


def deposition_on_lakes(rain_kg_ha_yr: Mapping[str, float], setup: Setup) -> Array:
    """By solute, in kg a year on each hectare of lake."""
    dry = {"P": setup.parameters.lakes.p_deposition_kg_ha}
    return np.array([rain_kg_ha_yr.get(name, 0) + dry.get(name, 0) for name in SOLUTES])
