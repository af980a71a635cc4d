"""The boreal method's daily loop. It sets the order of the work, and holds no physics.

Cells meet only in the groundwater, and it acts on a cell only by rising into its root zone. Most
blocks lie above it, so they run ahead through the month while they are in the processor's cache.
If the groundwater then reaches one, that block is rolled back and run again, a day at a time.
"""

import numpy as np

from gridnut.core.balances import WaterStores, declared
from gridnut.core.compiling import ZERO, block_step, compiled
from gridnut.core.compiling.blocks import LANES, Array, row_numbers
from gridnut.core.compiling.threads import BlockRange, wait_for_all
from gridnut.model.boreal.water import block_day, next_groundwater
from gridnut.model.water import daily, steps
from gridnut.model.water.layout import Grid, Groundwater, Physics, WaterCells

_STATE_ROWS = np.array(row_numbers(WaterCells, declared(WaterStores)))


@compiled
def run_days(
    blocks: BlockRange,
    forcing: Array,
    grid: Grid,
    groundwater: Groundwater,
    canopy_for: tuple[float, float],
    physics: Physics,
    series: Array,
) -> None:
    """Take a thread's blocks through a month. `series` gets a row of SERIES for each day.

    canopy_for: the leaf share and the wind for which the canopies were last updated.
    """
    flows, rows = grid.scratch[blocks.thread], series[blocks.thread]
    days = [daily.day_terms(weather, physics) for weather in forcing]
    is_new_canopy = daily.canopy_changes(forcing, canopy_for)
    deficits_mm = np.empty(len(days), np.float32)
    first_states = np.empty((blocks.stop - blocks.first, len(_STATE_ROWS), LANES), np.float32)
    days_done = np.zeros(blocks.stop, np.int64)
    for today in range(len(days)):
        deficits_mm[today] = groundwater.deficit_mm
        for b in range(blocks.first, blocks.stop):
            is_reached = deficits_mm[today] + grid.wettest_mm[b] < ZERO
            runs_ahead, is_ahead = today == 0 and not is_reached, days_done[b] > today
            if is_ahead and not is_reached:
                continue
            c, peat, month = grid.cells[b], grid.peat[b], grid.sums[b]
            has_peat, wanted = grid.has_peat[b] > 0, grid.wanted[b]
            first = 0 if is_ahead else today
            if runs_ahead:
                _save_state(c.rows, first_states[b - blocks.first])
            elif is_ahead:
                _restore_state(first_states[b - blocks.first], c.rows)
            if first == 0:
                daily.clear_month(month)
            days_done[b] = len(days) if runs_ahead else today + 1
            for d in range(first, days_done[b]):
                if is_new_canopy[d] or (is_ahead and d == 0):
                    steps.update_canopy(c, days[d], physics.canopy)
                known_mm = deficits_mm[min(d, today)]
                moved = block_day(c, peat, has_peat, flows, days[d], known_mm, physics)
                is_set = wanted if moved else wanted & ~daily.IN_SOIL
                daily.sum_day(c, flows, month, is_set, grid.totals[d, b])
        wait_for_all(blocks, today + 1)
        daily.mean_over_blocks(grid.totals[today], blocks.cell_count, rows[today].means)
        groundwater, outflow_mm = next_groundwater(
            groundwater, rows[today].means, physics.hydrology
        )
        daily.record_day(rows[today], forcing[today], outflow_mm, groundwater)
    daily.sum_local_deficits(blocks, grid, deficits_mm)


@block_step
def _save_state(rows: Array, saved: Array) -> None:
    for k in range(len(_STATE_ROWS)):
        for i in range(LANES):
            saved[k, i] = rows[_STATE_ROWS[k], i]


@block_step
def _restore_state(saved: Array, rows: Array) -> None:
    for k in range(len(_STATE_ROWS)):
        for i in range(LANES):
            rows[_STATE_ROWS[k], i] = saved[k, i]
