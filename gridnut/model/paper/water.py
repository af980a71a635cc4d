"""The paper method's day, and its daily loop."""

import numpy as np

from gridnut.core.compiling import ZERO, compiled, kernel
from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.threads import BlockRange, wait_for_all
from gridnut.model.processes.groundwater import baseflow_mm
from gridnut.model.water import daily, steps
from gridnut.model.water.layout import Day, Flows, Grid, Groundwater, Physics, WaterCells


@kernel
def block_day(
    c: WaterCells, flows: Flows, day: Day, mean_deficit_mm: float, physics: Physics
) -> None:
    crowns_hold = steps.intercept(c, flows, day, physics.canopy, True)
    if crowns_hold and not day.precipitation_mm > ZERO:
        steps.evaporate_from_crowns(c, flows, day, physics.canopy)
    has_snow = steps.update_snowpack(c, flows, day, physics)
    steps.update_soil_temperature(c, flows, day, physics, has_snow)
    steps.drain_before_infiltration(c, flows)
    steps.update_moss(c, flows, day, physics.hydrology, has_snow, True)
    steps.transpire(c, flows, day, physics.canopy, False, True)
    steps.update_root_zone(c, flows, mean_deficit_mm, physics.hydrology, False)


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
    """Take a thread's blocks through a month. A day's drainage recharges the next day's store."""
    deficit_mm, recharge_mm, mean_twi = groundwater
    flows, rows = grid.scratch[blocks.thread], series[blocks.thread]
    is_new_canopy = daily.canopy_changes(forcing, canopy_for)
    deficits_mm = np.empty(len(forcing), np.float32)
    for today, weather in enumerate(forcing):
        day, means = daily.day_terms(weather, physics), rows[today].means
        outflow_mm = baseflow_mm(deficit_mm, mean_twi, physics.hydrology)
        deficit_mm += outflow_mm - recharge_mm
        deficits_mm[today] = deficit_mm
        for b in range(blocks.first, blocks.stop):
            c, month = grid.cells[b], grid.sums[b]
            if today == 0:
                daily.clear_month(month)
            if is_new_canopy[today]:
                steps.update_canopy(c, day, physics.canopy)
            block_day(c, flows, day, deficits_mm[today], physics)
            daily.sum_day(c, flows, month, grid.wanted[b], grid.totals[today, b])
        wait_for_all(blocks, today + 1)
        daily.mean_over_blocks(grid.totals[today], blocks.cell_count, means)
        deficit_mm += means[daily.RETURN_FLOW]
        recharge_mm = max(means[daily.DRAINAGE], 0.0)
        groundwater = Groundwater(deficit_mm, recharge_mm, mean_twi)
        daily.record_day(rows[today], weather, outflow_mm, groundwater)
    daily.sum_local_deficits(blocks, grid, deficits_mm)
