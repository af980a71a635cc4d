"""What the daily loops of both methods share: the terms of a day, and the sums of its flows."""

from typing import Any

import numpy as np

from gridnut.core.balances import MonthlyWater, declared
from gridnut.core.compiling import ZERO, block_step, kernel
from gridnut.core.compiling.blocks import LANES, Array, add_up, row_numbers
from gridnut.core.compiling.maths import to_float32
from gridnut.core.compiling.threads import BlockRange
from gridnut.model.processes.atmosphere import air_terms, vapour_deficit_kpa
from gridnut.model.processes.canopy import stomata_terms
from gridnut.model.processes.soil import bare_soil_temperature
from gridnut.model.water.layout import (
    CELL_FLOWS,
    Day,
    Flows,
    Grid,
    Groundwater,
    Physics,
    WaterCells,
    flow_bits,
)
from gridnut.model.water.steps import add_local_deficit

RETURN_FLOW, DRAINAGE, SURFACE_RUNOFF, DITCH_FLOW = map(
    CELL_FLOWS.index, ("return_flow_mm", "drainage_mm", "surface_runoff_mm", "ditch_flow_mm")
)
IN_SOIL = flow_bits(["return_flow_mm", "drainage_mm", "surface_runoff_mm"])
_FLOWS, _MONTHLY_FLOWS = len(CELL_FLOWS), len(declared(MonthlyWater))
_DAY_ROWS, _MONTH_ROWS = np.array([row_numbers(each, CELL_FLOWS) for each in (Flows, MonthlyWater)])


@block_step
def sum_day(c: WaterCells, flows: Any, month: Any, is_set: int, totals: Any) -> None:
    """Add a block's flows to each cell's month, and give `totals` their sums over its area.

    is_set: the flows that the day has set, as `flow_bits`. The others count as 0.
    """
    for k in range(_FLOWS):
        total, source, target = ZERO, _DAY_ROWS[k], _MONTH_ROWS[k]
        if is_set >> k & 1 and target >= 0:
            for i in range(LANES):
                month.rows[target, i] += flows.rows[source, i]
                total = add_up(total, c.area[i] * flows.rows[source, i])
        elif is_set >> k & 1:
            for i in range(LANES):
                total = add_up(total, c.area[i] * flows.rows[source, i])
        totals.flows[k] = total


@kernel
def record_day(row: Any, weather: Any, baseflow_mm: float, groundwater: Groundwater) -> None:
    """Complete a row of SERIES whose means are known."""
    row.precipitation_mm, row.baseflow_mm = weather.precipitation_mm, baseflow_mm
    row.runoff_mm = baseflow_mm + row.means[SURFACE_RUNOFF] + row.means[DITCH_FLOW]
    row.deficit_mm, row.recharge_mm = groundwater.deficit_mm, groundwater.recharge_mm


@kernel
def sum_local_deficits(blocks: BlockRange, grid: Grid, deficits_mm: Array) -> None:
    """Sum each cell's deficit over the month, from the days' mean deficits."""
    for b in range(blocks.first, blocks.stop):
        for mean_deficit_mm in deficits_mm:
            add_local_deficit(grid.cells[b], mean_deficit_mm, grid.sums[b])


@kernel
def canopy_changes(forcing: Array, canopy_for: tuple[float, float]) -> Array:
    """The days with a new leaf share or wind. `canopy_for` has those of the day before."""
    changes = np.empty(len(forcing), np.bool_)
    for d in range(len(forcing)):
        before, canopy_for = canopy_for, (forcing[d].leaf_share, forcing[d].wind_m_s)
        changes[d] = canopy_for != before
    return changes


@block_step
def clear_month(sums: Any) -> None:
    for k in range(_MONTHLY_FLOWS):
        for i in range(LANES):
            sums.rows[k, i] = ZERO


@kernel
def day_terms(weather: Any, physics: Physics) -> Day:
    """What all cells share in a day, worked out in float64 and handed on in float32."""
    air_c, radiation_w_m2 = weather.air_temperature_c, weather.radiation_w_m2
    deficit_kpa = vapour_deficit_kpa(air_c, weather.vapour_pressure_kpa)
    stomata = stomata_terms(
        air_c, deficit_kpa, radiation_w_m2, weather.co2_ppm, weather.activity, physics.canopy
    )
    lag_c = physics.soil_temperature.seasonal_lag_c
    bare_soil_c = bare_soil_temperature(air_c, weather.day_of_year, lag_c)
    day: Day = to_float32(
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
def mean_over_blocks(totals: Array, cell_count: int, means: Array) -> None:
    """Every thread adds the blocks in one order, so the number of threads changes no result."""
    for k in range(_FLOWS):
        means[k] = 0
    for b in range(len(totals)):
        for k in range(_FLOWS):
            means[k] += totals[b].flows[k]
    for k in range(_FLOWS):
        means[k] /= cell_count
