"""The monthly loops: what drives a cell's nutrients, and their balance.

The drivers do not depend on immobilisation, so calibration can record them once and repeat only
the balance. They come from the float32 water, and are float32 too. The balance is float64.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import (
    DoublesByNutrient,
    MineralFlows,
    MineralStores,
    MonthlyWater,
    Singles,
    SinglesByNutrient,
    declared,
)
from gridnut.core.compiling import block_step, compiled, kernel
from gridnut.core.compiling.blocks import LANES, NUTRIENT_COUNT, Array, block_count, lane_sum
from gridnut.core.compiling.maths import either, singles
from gridnut.core.compiling.threads import BlockRange, Team, cells_in
from gridnut.core.parameters.nutrients import Decomposition
from gridnut.model.processes.groundwater import mixing_volume_mm
from gridnut.model.processes.nutrients import (
    after_uptake,
    decomposed_kg_ha,
    leached,
    leached_shares,
    mineral_respiration,
    peat_respiration,
    water_tables_m,
)
from gridnut.model.processes.stands import VOLUME
from gridnut.model.yearly import ForestCells

_MAPPED = tuple(k for k, field in enumerate(declared(MonthlyWater).values()) if field.map)


class SoilCells:
    porosity: Singles
    peat_density_kg_m3: Singles


class Drivers:
    decomposed_kg_ha: Singles
    snowpack_outflow_mm: Singles
    drained_share: Singles
    washed_share: Singles
    demand_kg_ha: SinglesByNutrient


class MineralCells(MineralStores):
    content: DoublesByNutrient  # kg released per kg decomposed, after immobilisation
    rain_share: DoublesByNutrient  # what immobilisation leaves of the deposition


class Conditions(NamedTuple):
    """What all cells share in a month."""

    days: float
    share_of_year: float  # the month's degree days per the yearly normal
    air_c: float
    summer_c: float
    air_stands_for_soil: bool
    has_water_table: bool
    root_depth_mm: float
    groundwater_depth_mm: float


@compiled
def find_drivers(
    blocks: BlockRange,
    soils: Array,
    sums: Array,
    forest: Array,
    conditions: Conditions,
    decomposition: Decomposition,
    drivers: Array,
    groundwater_mm: Array,
) -> None:
    """Fill `drivers`, and give each block's sum of groundwater volume."""
    month, volumes_mm = singles(conditions), np.empty(LANES, np.float32)
    for b in range(blocks.first, blocks.stop):
        _decompose(soils[b], sums[b], forest[b], month, decomposition, drivers[b])
        _water_and_demand(soils[b], sums[b], forest[b], month, drivers[b], volumes_mm)
        groundwater_mm[b] = lane_sum(volumes_mm, cells_in(blocks, b))


@block_step
def _decompose(
    soil: SoilCells,
    sums: MonthlyWater,
    forest: ForestCells,
    month: Conditions,
    decomposition: Decomposition,
    drivers: Drivers,
) -> None:
    soil_c, respired = np.empty(LANES, np.float32), drivers.decomposed_kg_ha
    for i in range(LANES):
        insulated_c = sums.soil_temperature_c[i] / month.days
        soil_c[i] = month.air_c if month.air_stands_for_soil else insulated_c
    peat_cells = lane_sum(forest.is_peatland, LANES)
    if peat_cells < LANES:
        for i in range(LANES):
            moisture = sums.root_zone_moisture[i] / month.days
            respired[i] = mineral_respiration(soil_c[i], moisture, soil.porosity[i], decomposition)
    if peat_cells > 0:
        depths_m = np.empty(LANES, np.float32)
        for i in range(LANES):
            depths_m[i] = (
                sums.water_table_m[i] if month.has_water_table else sums.deficit_mm[i]
            ) / month.days
        if not month.has_water_table:
            depths_m = water_tables_m(depths_m, decomposition)
        for i in range(LANES):
            volume_m3_ha, density = singles(forest.stand[VOLUME, i]), soil.peat_density_kg_m3[i]
            peat = peat_respiration(
                soil_c[i], depths_m[i], volume_m3_ha, density, month.summer_c, decomposition
            )
            respired[i] = either(forest.is_peatland[i], peat, respired[i])
    for i in range(LANES):
        drivers.decomposed_kg_ha[i] = decomposed_kg_ha(month.days * respired[i], decomposition)


@block_step
def _water_and_demand(
    soil: SoilCells,
    sums: MonthlyWater,
    forest: ForestCells,
    month: Conditions,
    drivers: Drivers,
    volumes_mm: Array,
) -> None:
    for i in range(LANES):
        drivers.snowpack_outflow_mm[i] = sums.snowpack_outflow_mm[i]
        root_zone_mm = sums.root_zone_moisture[i] * (month.root_depth_mm / month.days)
        drivers.drained_share[i], drivers.washed_share[i] = leached_shares(
            sums.drainage_mm[i], sums.surface_runoff_mm[i], root_zone_mm
        )
        volumes_mm[i] = mixing_volume_mm(
            month.groundwater_depth_mm, soil.porosity[i], sums.deficit_mm[i] / month.days
        )
    for n in range(NUTRIENT_COUNT):
        for i in range(LANES):
            drivers.demand_kg_ha[n, i] = month.share_of_year * forest.demand_kg_ha[n, i]  # eq. A13


@compiled
def add_to_run(month: Array, run: Array) -> None:
    """The month's water, for the maps. `run` is on (block, flow, lane)."""
    for b in range(len(month)):
        for k in _MAPPED:
            _add(month[b].rows[k], run[b, k])


@block_step
def _add(source: Array, target: Array) -> None:
    for i in range(LANES):
        target[i] += source[i]


@compiled
def balance(
    blocks: BlockRange,
    cells: Array,
    drivers: Array,
    rain_kg_ha_mm: Array,
    scratch: Array,
    totals: Array,
    kept: Array,
) -> None:
    """A month of the dissolved store. `tally` says what `totals` and `kept` get."""
    flows = scratch[blocks.thread]
    for b in range(blocks.first, blocks.stop):
        for n in range(NUTRIENT_COUNT):
            _balance_block(cells[b], drivers[b], n, rain_kg_ha_mm[n], flows)
        tally(flows, blocks, b, totals, kept)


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


class Tally:
    """The fluxes of a monthly loop: their sums, and the first `kept` of them in each cell."""

    def __init__(self, layout: type, solutes: int, cell_count: int, kept: int | None) -> None:
        self._layout, self._names, count = layout, list(declared(layout)), block_count(cell_count)
        self._totals = np.empty((count, len(self._names), solutes))
        self.kept = np.zeros((len(self._names[:kept]), solutes, count, LANES))

    def run(self, team: Team, loop: Callable[..., None], *arguments: Any) -> dict[str, Array]:
        team.run(loop, *arguments, team.scratch(self._layout), self._totals, self.kept)
        return dict(zip(self._names, _over_blocks(self._totals), strict=True))

    @property
    def table(self) -> Array:
        """On (flux, solute, cell), with the spare lanes."""
        return self.kept.reshape(*self.kept.shape[:2], -1)

    def of_cells(self) -> dict[str, Array]:
        return dict(zip(self._names, self.table, strict=False))


@compiled
def _over_blocks(totals: Array) -> Array:
    sums = np.zeros(totals.shape[1:])
    for b in range(len(totals)):
        for k in range(totals.shape[1]):
            for s in range(totals.shape[2]):
                sums[k, s] += totals[b, k, s]
    return sums


@kernel
def tally(flows: Any, blocks: BlockRange, b: int, totals: Array, kept: Array) -> None:
    """Book a block's fluxes.

    totals: gets their sums, on (block, flux, solute).
    kept: gets the first fluxes of each cell, on (flux, solute, block, lane).
    """
    for k in range(totals.shape[1]):
        for s in range(totals.shape[2]):
            totals[b, k, s] = lane_sum(flows.rows[k, s], cells_in(blocks, b))
            if k < len(kept):
                _copy(flows.rows[k, s], kept[k, s, b])


@block_step
def _copy(source: Array, target: Array) -> None:
    for i in range(LANES):
        target[i] = source[i]
