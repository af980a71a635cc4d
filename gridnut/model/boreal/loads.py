"""The boreal method's loads: the root zone, the organic pools, and the way to the outlet."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridnut.core.compiling.blocks import DISSOLVED_COUNT, NUTRIENT_COUNT, Array
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.boreal.paths import LandPaths
from gridnut.model.boreal.pools import OrganicPools
from gridnut.model.boreal.transport import BorealTransport
from gridnut.model.land import Month
from gridnut.model.loads import LEACHED, Loads
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.setup import Setup

_MINERAL = (
    *LEACHED,
    *("added_load_kg_ha", "immobilisation_kg_ha", "humus_release_kg_ha", "fertiliser_input_kg_ha"),
)
_TRACE = 1e-12


class BorealLoads(Loads):
    soil: OrganicPools
    transport: BorealTransport

    def __init__(self, setup: Setup, immobilisation: Array, *, keep_cells: bool = False) -> None:
        self._paths = LandPaths(setup)
        super().__init__(setup, immobilisation, keep_cells=keep_cells)
        self.soil = OrganicPools(setup, self._paths.organic_passing, keep_cells=keep_cells)
        self._daily_mg_l: list[Array] = []

    def _new_transport(self) -> BorealTransport:
        return BorealTransport(self._setup, self._paths)

    def step(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        fluxes = self._balance_root_zone(month, pool)
        fluxes |= _mineral_by_nutrient(self.soil.step(month, self._mineral.in_blocks, pool))
        eroded = self.soil.solids.step(month.runoff_mm)
        fluxes |= self._paths.step(self.soil.fluxes.table, eroded)
        if self._keep_cells:
            self._direct = self._paths.direct()
        fluxes |= self.transport.carry(month, fluxes, eroded, self.soil.deposition_kg_ha_yr)
        if month.index < 0:
            self._spin_up_transport(month, self._paths.drainage_kg_ha)
        else:
            self._daily_mg_l.append(self.soil.daily_mg_l)
        if self._keep_cells:
            self.transport.settle()
        return fluxes

    def leave_strips(self, cells: Array, width_m: Array, *, is_cut: bool) -> None:
        self._paths.strips.leave(cells, width_m, self.soil.is_bare if is_cut else None)

    def build(self, kind: str, cells: Array, area_m2: float | None) -> None:
        self.transport.build(kind, cells, area_m2)

    def of_cells(self) -> dict[str, Array]:
        """The loads that leave are those that have passed the strips."""
        total, organic, _ = self._direct
        drainage = self._setup.groups.to_cells(self._paths.drainage_kg_ha)
        surface = total[:NUTRIENT_COUNT] - organic[:NUTRIENT_COUNT]
        return (
            super().of_cells()
            | _mineral_by_nutrient(self.soil.fluxes.of_cells)
            | dict(zip(LEACHED, (drainage, surface), strict=True))
            | {"organic_export_kg_ha": organic}
        )

    def daily_loads(self, monthly: Mapping[str, Array], runoff_mm: Array) -> dict[str, Array]:
        """A month's mineral load follows the runoff, and its organic load the sources' DOC too."""
        lengths = self._setup.months.days_in_month.to_numpy()

        def by_day(load: Array, weights: Array) -> Array:
            sums = np.add.reduceat(weights, np.cumsum(lengths) - lengths, axis=-1)
            return np.asarray(weights * np.repeat(load / np.where(sums > 0, sums, 1), lengths, -1))

        organic, mg_l = monthly["organic_export_kg_ha"], np.hstack(self._daily_mg_l[: len(lengths)])
        daily_organic = by_day(organic, runoff_mm * (mg_l + _TRACE))
        daily = by_day(monthly["export_kg_ha"], runoff_mm)
        daily[:DISSOLVED_COUNT] += daily_organic - by_day(organic, runoff_mm)
        return {
            "daily_export_kg_ha": daily,
            "daily_organic_export_kg_ha": daily_organic,
            "daily_concentration_mg_l": concentration_mg_l(daily, runoff_mm),
        }

    def totals(self) -> dict[str, Array]:
        return super().totals() | self.soil.totals()

    def stores(self) -> dict[str, Any]:
        return super().stores() | self.soil.stores() | self._paths.stores()


def _mineral_by_nutrient(fluxes: dict[str, Array]) -> dict[str, Array]:
    """The monthly loop has room for all solutes in each flux, but only nutrients are mineral."""
    return fluxes | {name: fluxes[name][:NUTRIENT_COUNT] for name in _MINERAL if name in fluxes}
