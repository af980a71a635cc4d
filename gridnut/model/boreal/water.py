"""The boreal method's day: the steps in a block of cells, and then the groundwater."""

from gridnut.core.compiling import ZERO, kernel
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.water import Hydrology
from gridnut.model.processes.groundwater import baseflow_mm, baseflow_through_day_mm
from gridnut.model.water import daily, steps
from gridnut.model.water.layout import (
    Day,
    Flows,
    Groundwater,
    PeatCells,
    Physics,
    WaterCells,
)


@kernel
def block_day(
    c: WaterCells,
    peat: PeatCells,
    has_peat: bool,
    flows: Flows,
    day: Day,
    mean_deficit_mm: float,
    physics: Physics,
) -> bool:
    """Fill `flows`, and return whether water moved in the soil. If not, its flows are left unset.

    The mean deficit may act only through return flow, since `run_ahead` counts on that.
    """
    is_thaw, is_wet = day.temperature_c > ZERO, day.precipitation_mm > ZERO
    crowns_hold = steps.intercept(c, flows, day, physics.canopy, False)
    crowns_dry = crowns_hold and (is_thaw or not is_wet)
    if crowns_dry:
        steps.evaporate_from_crowns(c, flows, day, physics.canopy)
    has_snow = steps.update_snowpack(c, flows, day, physics)
    steps.update_soil_temperature(c, flows, day, physics, has_snow)
    steps.update_moss(c, flows, day, physics.hydrology, has_snow, False)
    if is_thaw:
        steps.transpire(c, flows, day, physics.canopy, crowns_dry, False)
    if not has_peat and steps.is_at_rest(c, flows, mean_deficit_mm, physics.hydrology):
        return False
    steps.drain_after_infiltration(c, flows)
    if has_peat:
        steps.drain_peat(c, peat, flows, mean_deficit_mm, physics.frozen_mm_c)
    steps.update_root_zone(c, flows, mean_deficit_mm, physics.hydrology, has_peat)
    if has_peat:
        steps.update_water_table(c, flows, physics.frozen_mm_c)
    return True


@kernel
def next_groundwater(
    groundwater: Groundwater, means: Array, hydrology: Hydrology
) -> tuple[Groundwater, float]:
    """The store after a day with these mean flows of the cells, and the day's baseflow."""
    deficit_mm, _, mean_twi = groundwater
    deficit_mm += means[daily.RETURN_FLOW]
    recharge_mm = max(means[daily.DRAINAGE] - means[daily.DITCH_FLOW], 0.0)
    morning_mm = baseflow_mm(deficit_mm, mean_twi, hydrology)
    outflow_mm = baseflow_through_day_mm(morning_mm, recharge_mm, hydrology.m_mm)
    deficit_mm += outflow_mm - recharge_mm
    return Groundwater(deficit_mm, 0.0, mean_twi), outflow_mm
