"""The boreal method's loads: the root zone, the organic pools, solids and then transport."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.compiling.blocks import NUTRIENT_COUNT, SOLUTE_COUNT, Array
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.boreal.pools import OrganicPools
from gridnut.model.land import Month
from gridnut.model.loads import LEACHED, Loads
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.setup import Setup

_MINERAL = (*LEACHED, "immobilisation_kg_ha", "humus_release_kg_ha", "fertiliser_input_kg_ha")
_TRACE = 1e-12


class BorealLoads(Loads):
    solute_count = SOLUTE_COUNT
    soil: OrganicPools

    def __init__(self, setup: Setup, immobilisation: Array, *, keep_cells: bool = False) -> None:
        super().__init__(setup, immobilisation, keep_cells=keep_cells)
        self.soil = OrganicPools(setup, keep_cells=keep_cells)
        self._daily_mg_l: list[Array] = []

    def step(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        fluxes = self._balance_root_zone(month, pool)
        fluxes |= _mineral_by_nutrient(self.soil.step(month, self._mineral.in_blocks, pool))
        fluxes |= self._erode(month, fluxes["surface_load_kg_ha"])
        cells = self.soil.fluxes.of_cells
        direct_kg_ha = cells["surface_load_kg_ha"] + cells["organic_export_kg_ha"]
        carried = self._carry(month, cells["drainage_load_kg_ha"][:NUTRIENT_COUNT], direct_kg_ha)
        if month.index >= 0:
            carried["retention_kg_ha"] += fluxes["retention_kg_ha"]
            self._daily_mg_l.append(self.soil.daily_mg_l)
        return fluxes | carried

    def of_cells(self) -> dict[str, Array]:
        return super().of_cells() | _mineral_by_nutrient(self.soil.fluxes.of_cells)

    def daily_loads(self, monthly: Mapping[str, Array], runoff_mm: Array) -> dict[str, Array]:
        """A month's mineral load follows the runoff, and its organic load the sources' DOC too."""
        lengths = self._setup.months.days_in_month.to_numpy()

        def by_day(load: Array, weights: Array) -> Array:
            sums = np.add.reduceat(weights, np.cumsum(lengths) - lengths, axis=-1)
            return np.asarray(weights * np.repeat(load / np.where(sums > 0, sums, 1), lengths, -1))

        organic, mg_l = monthly["organic_export_kg_ha"], np.hstack(self._daily_mg_l[: len(lengths)])
        daily_organic = by_day(organic, runoff_mm * (mg_l + _TRACE))
        daily = daily_organic + by_day(monthly["export_kg_ha"] - organic, runoff_mm)
        return {
            "daily_export_kg_ha": daily,
            "daily_organic_export_kg_ha": daily_organic,
            "daily_concentration_mg_l": concentration_mg_l(daily, runoff_mm),
        }

    def totals(self) -> dict[str, Array]:
        return super().totals() | self.soil.totals()

    def stores(self) -> dict[str, Any]:
        return super().stores() | self.soil.stores()

    def _erode(self, month: Month, surface_kg_ha: Array) -> dict[str, Any]:
        """The month's solids. The nutrients in those from cleaned ditches join the surface load."""
        count, nutrients = self._setup.cell_count, self._setup.parameters.nutrients
        solids_kg_ha, from_ditches = self.soil.solids.step(month.runoff_mm)
        eroded = np.zeros(NUTRIENT_COUNT)
        if from_ditches is not None:
            in_solids = np.outer([n.solids_content for n in nutrients.each], from_ditches)
            self.soil.fluxes.of_cells["surface_load_kg_ha"][:NUTRIENT_COUNT, :count] += in_solids
            eroded = in_solids.sum(axis=1)
        return {
            "erosion_kg_ha": eroded,
            "surface_load_kg_ha": surface_kg_ha + eroded,
            "solids_export_kg_ha": solids_kg_ha * count,
        }


def _mineral_by_nutrient(fluxes: dict[str, Array]) -> dict[str, Array]:
    """The monthly loop has room for all solutes in each flux, but only nutrients are mineral."""
    return fluxes | {name: fluxes[name][:NUTRIENT_COUNT] for name in _MINERAL if name in fluxes}
