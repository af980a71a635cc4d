"""The daily loop: the groundwater of the catchment, and the water of every block of cells.

Cells meet only in the groundwater, and it acts on a cell only by rising into its root zone. Most
blocks lie above it, so they run ahead through the month while they are in the processor's cache.
If the groundwater then reaches one, that block goes back and is run again, a day at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from gridnut.core.balances import MonthlyWater, WaterStores, declared
from gridnut.core.compiling import ZERO, block_step, compiled, kernel
from gridnut.core.compiling.blocks import LANES, Array, add_up, lane_sum
from gridnut.core.compiling.maths import singles
from gridnut.core.compiling.threads import BlockRange, cells_in, wait_for_all
from gridnut.model.processes.atmosphere import air_terms, vapour_deficit_kpa
from gridnut.model.processes.canopy import stomata_terms
from gridnut.model.processes.groundwater import baseflow_mm, baseflow_through_day_mm
from gridnut.model.processes.soil import bare_soil_temperature
from gridnut.model.water.layout import CELL_FLOWS, NEVER_SATURATED_MM, Day, Groundwater, Physics
from gridnut.model.water.steps import MINERAL, add_undrained_table, block_day, shape_canopy

_FLOWS, _SUMMED, _STORES = map(len, (CELL_FLOWS, declared(MonthlyWater), declared(WaterStores)))
_RETURN_FLOW, _DRAINAGE, _SURFACE_RUNOFF, _DITCH_FLOW = map(
    CELL_FLOWS.index, ("return_flow_mm", "drainage_mm", "surface_runoff_mm", "ditch_flow_mm")
)
_WATER_TABLE = CELL_FLOWS.index("water_table_m")
_IN_SOIL = _RETURN_FLOW, _DRAINAGE, _SURFACE_RUNOFF


class Grid(NamedTuple):
    """The blocks that the loop works on."""

    cells: Array
    ditches: Array
    kinds: Array  # of the blocks
    wettest_mm: Array  # each block's least deficit offset
    sums: Array
    is_wanted: Array  # by kind of block and flow


@compiled
def run_days(
    blocks: BlockRange,
    forcing: Array,
    grid: Grid,
    scratch: Array,
    totals: Array,
    groundwater: Groundwater,
    canopy_for: tuple[float, float],
    physics: Physics,
    series: Array,
) -> None:
    """Take a thread's blocks through the days. `series` gets a row of SERIES for each.

    totals: gets the sums of the flows, on (day, block, flow).
    canopy_for: the leaf share and the wind for which the canopies were last shaped.
    """
    cells, ditches, kinds, wettest_mm, sums, is_wanted = grid
    deficit_mm, recharge_mm, mean_twi, area_share = groundwater
    flows, hydrology, outflow_mm = scratch[blocks.thread], physics.hydrology, 0.0
    days = [_shared_terms(weather, physics) for weather in forcing]
    is_new_canopy = _canopy_changes(forcing, canopy_for)
    deficits_mm = np.empty(len(days), np.float32)
    first_stores = np.empty((blocks.stop - blocks.first, _STORES, LANES), np.float32)
    days_done = np.zeros(blocks.stop, np.int64)
    for today in range(len(days)):
        if not physics.boreal:
            outflow_mm = baseflow_mm(deficit_mm, mean_twi, hydrology)
            deficit_mm += outflow_mm - recharge_mm
        deficits_mm[today] = deficit_mm / area_share

        for b in range(blocks.first, blocks.stop):
            is_reached = deficits_mm[today] + wettest_mm[b] < ZERO
            runs_ahead, goes_back = today == 0 and not is_reached, days_done[b] > today
            if goes_back and not is_reached:
                continue
            c, month, count = cells[b], sums[b], cells_in(blocks, b)
            if runs_ahead:
                _copy_stores(c.rows, first_stores[b - blocks.first])
            elif goes_back:
                _copy_stores(first_stores[b - blocks.first], c.rows)
            first = 0 if goes_back else today
            if first == 0:
                _clear(month)
            days_done[b] = len(days) if runs_ahead else today + 1
            for d in range(first, days_done[b]):
                if is_new_canopy[d] or (goes_back and d == 0):
                    shape_canopy(c, days[d], physics.canopy)
                known_mm = deficits_mm[min(d, today)]
                moved = block_day(c, ditches[b], kinds[b], flows, days[d], known_mm, physics)
                for k in range(_FLOWS):
                    is_set = is_wanted[kinds[b], k] and (moved or k not in _IN_SOIL)
                    totals[d, b, k] = _booked(flows, k, month, count) if is_set else ZERO
        wait_for_all(blocks, today + 1)

        row = series[blocks.thread, today]
        means = row.means
        _mean_over_blocks(totals[today], blocks.cell_count, means)
        deficit_mm += means[_RETURN_FLOW]
        recharge_mm = max(means[_DRAINAGE] - means[_DITCH_FLOW], 0.0)
        if physics.boreal:
            morning_mm = area_share * baseflow_mm(deficit_mm / area_share, mean_twi, hydrology)
            outflow_mm = baseflow_through_day_mm(
                morning_mm, recharge_mm, area_share * hydrology.m_mm
            )
            deficit_mm, recharge_mm = deficit_mm + (outflow_mm - recharge_mm), 0.0
        row.precipitation_mm, row.baseflow_mm = forcing[today].precipitation_mm, outflow_mm
        row.runoff_mm = outflow_mm + means[_SURFACE_RUNOFF] + means[_DITCH_FLOW]
        row.deficit_mm, row.recharge_mm = deficit_mm, recharge_mm
    _follow_groundwater(blocks, grid, flows, deficits_mm, totals, series[blocks.thread])


@kernel
def _follow_groundwater(
    blocks: BlockRange, grid: Grid, flows: Any, deficits_mm: Array, totals: Array, series: Array
) -> None:
    """Book the undrained cells' deficits and water tables, now that all days' are known."""
    cells, ditches, kinds, _, sums, _ = grid
    for b in range(blocks.first, blocks.stop):
        has_peat = kinds[b] != MINERAL
        if grid.wettest_mm[b] < NEVER_SATURATED_MM:
            for d in range(len(series)):
                add_undrained_table(cells[b], ditches[b], has_peat, deficits_mm[d], flows, sums[b])
                if has_peat:
                    totals[d, b, _WATER_TABLE] += lane_sum(flows.water_table_m, cells_in(blocks, b))
    wait_for_all(blocks, len(series) + 1)
    for d in range(len(series)):
        total_m = 0.0
        for b in range(len(cells)):
            total_m += totals[d, b, _WATER_TABLE] if kinds[b] != MINERAL else 0.0
        series[d].means[_WATER_TABLE] = total_m / blocks.cell_count


@kernel
def _canopy_changes(forcing: Array, canopy_for: tuple[float, float]) -> Array:
    changes = np.empty(len(forcing), np.bool_)
    for d in range(len(forcing)):
        before, canopy_for = canopy_for, (forcing[d].leaf_share, forcing[d].wind_m_s)
        changes[d] = canopy_for != before
    return changes


@block_step
def _copy_stores(source: Array, target: Array) -> None:
    """They are the first rows of a block."""
    for k in range(_STORES):
        for i in range(LANES):
            target[k, i] = source[k, i]


@block_step
def _clear(sums: Any) -> None:
    for k in range(_SUMMED):
        for i in range(LANES):
            sums.rows[k, i] = ZERO


@block_step
def _booked(flows: Any, k: int, sums: Any, cells: int) -> float:
    """Add a flow to each cell's month, if it is one of those, and return its sum over the block."""
    total = ZERO
    if k < _SUMMED:
        for i in range(LANES):
            sums.rows[k, i] += flows.rows[k, i]
            total = add_up(total, flows.rows[k, i])
    return total if k < _SUMMED and cells == LANES else lane_sum(flows.rows[k], cells)


@kernel
def _shared_terms(weather: Any, physics: Physics) -> Day:
    """Worked out in float64, and handed to the cells in float32."""
    air_c, radiation_w_m2 = weather.air_temperature_c, weather.radiation_w_m2
    deficit_kpa = vapour_deficit_kpa(air_c, weather.vapour_pressure_kpa)
    stomata = stomata_terms(
        air_c, deficit_kpa, radiation_w_m2, weather.co2_ppm, weather.activity, physics.canopy
    )
    lag_c = physics.soil_temperature.seasonal_lag_c
    bare_soil_c = bare_soil_temperature(air_c, weather.day_of_year, lag_c)
    day: Day = singles(
        Day(
            air_c,
            weather.precipitation_mm,
            radiation_w_m2,
            weather.wind_m_s,
            weather.leaf_share,
            bare_soil_c,
            air_terms(air_c, deficit_kpa),
            stomata,
        )
    )
    return day


@kernel
def _mean_over_blocks(totals: Array, cell_count: int, means: Array) -> None:
    """Every thread adds all blocks in the same order, so their number changes nothing."""
    for k in range(_FLOWS):
        means[k] = 0
    for b in range(len(totals)):
        for k in range(_FLOWS):
            means[k] += totals[b, k]
    for k in range(_FLOWS):
        means[k] /= cell_count
