"""What the loads of both methods share: the root zone's mineral balance, and transport."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import Float64ByNutrient, MineralFlows, MineralStores, declared
from gridnut.core.compiling import block_step, compiled
from gridnut.core.compiling.blocks import LANES, NUTRIENT_COUNT, Array, Blocks
from gridnut.core.compiling.sums import FluxSums, FluxTables, sum_fluxes
from gridnut.core.compiling.threads import BlockRange, ThreadPool
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.drivers import Drivers
from gridnut.model.land import Month
from gridnut.model.measures import Ground
from gridnut.model.processes.nutrients import KG_HA_PER_MM_MG_L, after_uptake, leached
from gridnut.model.setup import Setup
from gridnut.model.transport import LoadTransport

LEACHED = ("drainage_load_kg_ha", "surface_load_kg_ha")


class MineralCells(MineralStores):
    content: Float64ByNutrient  # kg released per kg decomposed, after immobilisation
    rain_share: Float64ByNutrient  # what immobilisation leaves of the deposition


class SpinUpYear(NamedTuple):
    """The last twelve months before the run, on the first axis."""

    drainage_load_kg_ha: Array
    runoff_mm: Array
    groundwater_volume_mm: Array


class Loads(Ground, ABC):
    """The solutes of a run, from their release in a cell to the outlet."""

    def __init__(self, setup: Setup, immobilisation: Array, *, keep_cells: bool = False) -> None:
        """keep_cells: keep every flux of each cell, and not only the loads that leave it."""
        self._setup, nutrients = setup, setup.parameters.nutrients
        kind = setup.lanes["is_peatland"].astype(np.intp)
        richness = np.array([[n.hardwood_release**setup.hardwood_share, 1] for n in nutrients.each])
        mobile = np.minimum((1 - immobilisation) * richness, 1)[:, kind]
        contents = np.array([[n.mineral_content, n.peat_content] for n in nutrients.each])
        self._root_zone = Blocks(
            MineralCells,
            setup.groups,
            content=contents[:, kind, setup.lanes["fertility_class"] - 1] * mobile,
            rain_share=mobile if nutrients.immobilise_deposition else 1,
        )
        self._root_zone.start_from(setup.saved)
        kept = list(declared(MineralFlows)) if keep_cells else LEACHED
        self._mineral = FluxSums(MineralFlows, NUTRIENT_COUNT, setup.groups, kept)
        self.transport = self._new_transport()
        if setup.saved:
            self.transport.resume_from(setup.saved)
        self._spin_up: list[tuple[Array, float, float]] = []
        self._keep_cells = keep_cells

    @abstractmethod
    def step(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        """The month's fluxes by solute, summed over the cells."""

    def _new_transport(self) -> LoadTransport:
        return LoadTransport(self._setup.paths, self._setup.groups)

    def of_cells(self) -> dict[str, Array]:
        """The last month's fluxes that are kept, on (solute, cell)."""
        return self._mineral.of_cells

    def daily_loads(self, monthly: Mapping[str, Array], runoff_mm: Array) -> dict[str, Array]:
        """The run's loads day by day, if the method has any."""
        return {}

    def totals(self) -> dict[str, Array]:
        """The stores of the budget, summed over the cells."""
        return self._root_zone.totals() | self.transport.totals()

    def stores(self) -> dict[str, Any]:
        return self._root_zone.stores() | self.transport.stores()

    @property
    def spin_up_year(self) -> SpinUpYear:
        drainage, runoff_mm, volume_mm = zip(*self._spin_up, strict=True)
        # A strip makes each cell's drainage its own.
        if len({each.shape for each in drainage}) > 1:
            drainage = tuple(map(self._setup.groups.to_cells, drainage))
        return SpinUpYear(*map(np.array, (drainage, runoff_mm, volume_mm)))

    def _balance_root_zone(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        rain_kg_ha_mm = KG_HA_PER_MM_MG_L * month.rain_mg_l
        return self._mineral.run(
            pool, _balance, self._root_zone.array, month.drivers, rain_kg_ha_mm
        )

    def _spin_up_transport(self, month: Month, drainage_kg_ha: Array) -> None:
        """Transport starts as if the spin-up's last year had always repeated."""
        if -MONTHS_PER_YEAR <= month.index < 0:
            water_mm = month.runoff_mm, month.groundwater_volume_mm
            self._spin_up.append((drainage_kg_ha.copy(), *water_mm))
        if month.index == -1:
            self.transport.start_from_year(*self.spin_up_year)
            if not self._keep_cells:
                self._spin_up.clear()


@compiled
def _balance(
    blocks: BlockRange,
    cells: Array,
    drivers: Array,
    rain_kg_ha_mm: Array,
    tables: FluxTables,
) -> None:
    """A month of the dissolved nutrients in the root zone."""
    flows = tables.scratch[blocks.thread]
    for b in range(blocks.first, blocks.stop):
        for n in range(NUTRIENT_COUNT):
            _balance_block(cells[b], drivers[b], n, rain_kg_ha_mm[n], flows)
        sum_fluxes(flows, blocks, b, tables)


@block_step
def _balance_block(
    c: MineralCells, drivers: Drivers, n: int, rain_kg_ha_mm: float, flows: MineralFlows
) -> None:
    for i in range(LANES):
        release = c.content[n, i] * drivers.decomposed_kg_ha[i]  # eqs A16 and A20
        deposition = rain_kg_ha_mm * c.rain_share[n, i] * drivers.snowpack_outflow_mm[i]
        store, flows.uptake_kg_ha[n, i] = after_uptake(
            c.dissolved_kg_ha[n, i], release + deposition, drivers.demand_kg_ha[n, i]
        )
        c.dissolved_kg_ha[n, i], flows.drainage_load_kg_ha[n, i], flows.surface_load_kg_ha[n, i] = (
            leached(store, drivers.drained_share[i], drivers.washed_share[i])
        )
        flows.release_kg_ha[n, i], flows.deposition_kg_ha[n, i] = release, deposition
