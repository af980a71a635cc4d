"""The solutes through the months: from their release in a cell to the outlet."""

from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import MineralFlows
from gridnut.core.compiling.blocks import NUTRIENT_COUNT, SOLUTE_COUNT, Array, Blocks
from gridnut.core.compiling.threads import Team
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.boreal.pools import Ground
from gridnut.model.land import Month
from gridnut.model.monthly import MineralCells, Tally, balance
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L
from gridnut.model.setup import Setup
from gridnut.model.transport import Carrier

_LEAVING = ("drainage_load_kg_ha", "surface_load_kg_ha")
_MINERAL = (*_LEAVING, "immobilisation_kg_ha", "fertiliser_input_kg_ha")


class SpinUpYear(NamedTuple):
    """The last twelve months before the run, on the first axis."""

    drainage_load_kg_ha: Array
    runoff_mm: Array
    groundwater_volume_mm: Array


class Loads:
    def __init__(self, setup: Setup, immobilisation: Array, *, keep_cells: bool = False) -> None:
        """keep_cells: keep every flux of each cell, and not only the loads that leave it."""
        self._setup, count, nutrients = setup, setup.cell_count, setup.parameters.nutrients
        kind = setup.is_peatland.astype(np.intp)
        mobile = 1 - immobilisation[:, kind]
        contents = np.array([[n.mineral_content, n.peat_content] for n in nutrients.each])
        self._in_solids = np.array([[n.solids_content] for n in nutrients.each])
        self._cells = Blocks(
            MineralCells,
            count,
            content=contents[:, kind, setup.fertility_class - 1] * mobile,
            rain_share=mobile if nutrients.immobilise_deposition else 1,
        )
        self._cells.start_from(setup.saved)
        self._mineral = Tally(
            MineralFlows, NUTRIENT_COUNT, count, None if keep_cells else len(_LEAVING)
        )
        self.ground = Ground(setup, keep_cells=keep_cells) if setup.parameters.is_boreal else None
        self.carrier = Carrier(setup.paths, SOLUTE_COUNT if self.ground else NUTRIENT_COUNT)
        if setup.saved:
            self.carrier.go_on_from(setup.saved)
        self._spin_up: list[tuple[Array, float, float]] = []
        self._keep_cells = keep_cells

    def step(self, month: Month, team: Team) -> dict[str, Any]:
        """The month's fluxes by solute, summed over the cells. The spin-up has none."""
        count, rain_kg_ha_mm = self._setup.cell_count, KG_HA_PER_MM_MG_L * month.rain_mg_l
        sums = self._mineral.run(team, balance, self._cells.array, month.drivers, rain_kg_ha_mm)
        leaving = (self.ground.tally if self.ground else self._mineral).table
        drainage, surface = leaving[0, :NUTRIENT_COUNT], leaving[1, :NUTRIENT_COUNT]
        if self.ground:
            sums |= self._in_ground(self.ground, month, surface, team)
        if month.index < 0:
            self._remember(month, drainage)
            return {}
        carried = self.carrier.step(drainage, surface, month.runoff_mm, month.groundwater_volume_mm)
        if self.ground:
            self.carrier.exported_kg_ha += leaving[len(_LEAVING), :, :count]
            carried = {
                "retention_kg_ha": carried["retention_kg_ha"] + sums["retention_kg_ha"],
                "export_kg_ha": carried["export_kg_ha"] + sums["organic_export_kg_ha"],
            }
        return sums | carried

    def of_cells(self) -> dict[str, Array]:
        """The last month's fluxes that are kept, on (solute, cell), with the spare lanes."""
        kept = self._mineral.of_cells()
        return kept | _mineral_by_nutrient(self.ground.tally.of_cells()) if self.ground else kept

    def totals(self) -> dict[str, Array]:
        """The stores of the budget, summed over the cells."""
        in_ground = self.ground.totals() if self.ground else {}
        return self._cells.totals() | self.carrier.totals() | in_ground

    def stores(self) -> dict[str, Any]:
        in_ground = self.ground.stores() if self.ground else {}
        return self._cells.stores() | self.carrier.stores() | in_ground

    def _in_ground(
        self, ground: Ground, month: Month, surface_kg_ha: Array, team: Team
    ) -> dict[str, Any]:
        sums = _mineral_by_nutrient(ground.step(month, self._mineral.kept, team))
        count = self._setup.cell_count
        solids_kg_ha, from_ditches = ground.solids.step(month.runoff_mm)
        eroded = np.zeros(NUTRIENT_COUNT)
        if from_ditches is not None:
            in_solids = self._in_solids * from_ditches
            surface_kg_ha[:, :count] += in_solids
            eroded = in_solids.sum(axis=1)
            sums["surface_load_kg_ha"] += eroded
        return sums | {"erosion_kg_ha": eroded, "solids_export_kg_ha": solids_kg_ha * count}

    @property
    def spin_up_year(self) -> SpinUpYear:
        return SpinUpYear(*map(np.array, zip(*self._spin_up, strict=True)))

    def _remember(self, month: Month, drainage_kg_ha: Array) -> None:
        """After the spin-up, transport starts as if its last year had always repeated."""
        if month.index >= -MONTHS_PER_YEAR:
            self._spin_up.append(
                (drainage_kg_ha.copy(), month.runoff_mm, month.groundwater_volume_mm)
            )
        if month.index == -1:
            self.carrier.follow_year(*self.spin_up_year)
            if not self._keep_cells:
                self._spin_up.clear()


def _mineral_by_nutrient(fluxes: dict[str, Array]) -> dict[str, Array]:
    """The boreal loop has room for all solutes in each flux, but only nutrients are mineral."""
    return fluxes | {name: fluxes[name][:NUTRIENT_COUNT] for name in _MINERAL if name in fluxes}
