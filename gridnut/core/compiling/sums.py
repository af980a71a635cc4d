"""Sums of a compiled loop's fluxes over the cells."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import declared
from gridnut.core.compiling.blocks import LANES, Array, Groups, area_sum
from gridnut.core.compiling.decorators import block_step, compiled, kernel
from gridnut.core.compiling.threads import BlockRange, ThreadPool


class FluxTables(NamedTuple):
    """What a loop fills by calling `sum_fluxes` for each block."""

    scratch: Array  # one block of fluxes for each thread
    totals: Array  # on (block, flux, solute)
    kept_rows: Array  # the fluxes that are also kept for each cell
    kept: Array  # on (kept flux, solute, block, lane)


class FluxSums:
    """The fluxes that a class declares: their sums, and those named in `kept` for each cell."""

    def __init__(self, layout: type, solutes: int, groups: Groups, kept: Sequence[str]) -> None:
        self._layout, self._names, blocks = layout, list(declared(layout)), len(groups.areas)
        self._groups = groups
        self._totals = np.empty((blocks, len(self._names), solutes))
        self._kept_rows = np.array([self._names.index(name) for name in kept])
        self._kept = np.zeros((len(kept), solutes, blocks, LANES))

    def run(self, pool: ThreadPool, loop: Callable[..., None], *arguments: Any) -> dict[str, Array]:
        """Call `loop(blocks, *arguments, tables)`, and return each flux's sum by solute."""
        tables = FluxTables(pool.scratch(self._layout), self._totals, self._kept_rows, self._kept)
        pool.run(loop, *arguments, tables)
        return dict(zip(self._names, _over_blocks(self._totals), strict=True))

    @property
    def in_blocks(self) -> dict[str, Array]:
        """The kept fluxes on (solute, block, lane)."""
        return {self._names[row]: self._kept[k] for k, row in enumerate(self._kept_rows.tolist())}

    @property
    def table(self) -> Array:
        """The kept fluxes on (flux, solute, lane), with the spare lanes."""
        return self._kept.reshape(*self._kept.shape[:2], -1)

    @property
    def of_cells(self) -> dict[str, Array]:
        """The kept fluxes on (solute, cell)."""
        table = self._groups.to_cells(self._groups.from_blocks(self._kept))
        return {self._names[row]: table[k] for k, row in enumerate(self._kept_rows.tolist())}


@kernel
def sum_fluxes(flows: Any, blocks: BlockRange, b: int, tables: FluxTables) -> None:
    """Enter the fluxes of block `b` in the tables."""
    areas = blocks.areas[b]
    for s in range(tables.totals.shape[2]):
        for k in range(tables.totals.shape[1]):
            tables.totals[b, k, s] = area_sum(flows.rows[k, s], areas)
        for k in range(len(tables.kept_rows)):
            copy_lanes(flows.rows[tables.kept_rows[k], s], tables.kept[k, s, b])


@block_step
def copy_lanes(source: Array, target: Array) -> None:
    for i in range(LANES):
        target[i] = source[i]


@compiled
def _over_blocks(totals: Array) -> Array:
    sums = np.zeros(totals.shape[1:])
    for b in range(len(totals)):
        for k in range(totals.shape[1]):
            for s in range(totals.shape[2]):
                sums[k, s] += totals[b, k, s]
    return sums
