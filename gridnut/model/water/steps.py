"""The steps of a day in one block of cells. They are most of a run's arithmetic.

Each is a short float32 loop that the compiler turns into vector instructions. A choice that is
the same for all cells is made outside the loop.
"""

from typing import Any

from gridnut.core.compiling import ONE, ZERO, block_step, kernel
from gridnut.core.compiling.blocks import LANES, Array, add_up, lane_sum
from gridnut.core.compiling.maths import either, single
from gridnut.core.parameters.water import Canopy, Hydrology
from gridnut.model.processes import canopy as crowns
from gridnut.model.processes import soil as soil_water
from gridnut.model.processes import soil as warmth
from gridnut.model.processes.atmosphere import evaporation_mm
from gridnut.model.processes.canopy import (
    aerodynamic_conductances_m_s,
    canopy_conductance_m_s,
    drought_factor,
    radiation_shares,
    stomatal_slope,
)
from gridnut.model.processes.ditches import (
    liquid_mm,
    strip_flow_mm,
    top_transmissivity_m2_s,
    water_table_m,
)
from gridnut.model.processes.snow import (
    aged_days,
    inca_snow,
    is_rain,
    settled_depth_cm,
    spafhy_snow,
)
from gridnut.model.water.layout import Day, DitchCells, Flows, Physics, WaterCells

MINERAL, MIRE, DRAINED = range(3)  # the most that a block holds
_ROUNDING_MM = single(1e-4)


@kernel
def block_day(
    c: WaterCells,
    ditches: DitchCells,
    kind: int,
    flows: Flows,
    day: Day,
    mean_deficit_mm: float,
    physics: Physics,
) -> bool:
    """Fill `flows`, and return whether water moved in the soil. If not, its flows are left unset.

    The mean deficit may act only through return flow, since `daily` runs a block ahead without it.
    """
    is_thaw, is_wet = day.temperature_c > ZERO, day.precipitation_mm > ZERO
    crowns_hold = _intercept(c, flows, day, physics)
    crowns_dry = crowns_hold and (not is_wet or (physics.boreal and is_thaw))
    if crowns_dry:
        _dry_crowns(c, flows, day, physics.canopy)
    has_snow = _snowpack(c, flows, day, physics)
    _warm_soil(c, flows, day, physics, has_snow)
    if not physics.boreal:
        _drain_in_the_morning(c, flows)
    _wet_and_dry_moss(c, flows, day, physics, has_snow)
    if is_thaw or not physics.boreal:
        _transpire(c, flows, day, physics, physics.boreal and crowns_dry)
    if physics.boreal and kind != DRAINED and _rests(c, flows, mean_deficit_mm, physics.hydrology):
        return False
    if physics.boreal:
        _drain_after_supply(c, flows)
    if kind == DRAINED:
        _drain_to_ditches(c, ditches, flows, physics.frozen_mm_c)
    _infiltrate(c, flows, mean_deficit_mm, physics.hydrology)
    if kind == DRAINED:
        _find_drained_table(c, ditches, flows, physics.frozen_mm_c)
    return True


@block_step
def shape_canopy(c: WaterCells, day: Day, canopy: Canopy) -> None:
    for i in range(LANES):
        leafy_lai = day.leaf_share * c.deciduous_lai[i]
        c.lai[i] = c.conifer_lai[i] + leafy_lai
        c.g1[i] = stomatal_slope(c.conifer_lai[i], leafy_lai, canopy)
        shares = radiation_shares(c.lai[i], canopy)
        c.transmittance[i], c.crown_radiation_share[i], c.floor_radiation_share[i] = shares
    for i in range(LANES):
        c.crown_conductance_m_s[i], c.floor_conductance_m_s[i] = aerodynamic_conductances_m_s(
            c.lai[i], c.height_m[i], day.wind_m_s, canopy
        )


@block_step
def _intercept(c: WaterCells, flows: Flows, day: Day, physics: Physics) -> bool:
    """Returns whether the crowns hold water. What falls through is the snowpack's to hold."""
    air_c, rain_mm, canopy = day.temperature_c, day.precipitation_mm, physics.canopy
    if rain_mm > ZERO:
        for i in range(LANES):
            unloaded_mm = crowns.unloading_mm(c.canopy_mm[i], c.lai[i], air_c, canopy)
            store_mm, room_mm = (
                c.canopy_mm[i] - unloaded_mm,
                crowns.capacity_mm(c.lai[i], air_c, canopy),
            )
            held_mm = crowns.caught_mm(
                store_mm, room_mm, c.closure[i] * rain_mm, not physics.boreal
            )
            c.canopy_mm[i], flows.et_mm[i] = store_mm + held_mm, ZERO
            flows.snowpack_outflow_mm[i] = (rain_mm - held_mm) + unloaded_mm
        return True
    held = ZERO
    for i in range(LANES):
        unloaded_mm = crowns.unloading_mm(c.canopy_mm[i], c.lai[i], air_c, canopy)
        c.canopy_mm[i] -= unloaded_mm
        flows.snowpack_outflow_mm[i], flows.et_mm[i] = unloaded_mm, ZERO
        held = add_up(held, c.canopy_mm[i])
    return held > ZERO


@block_step
def _dry_crowns(c: WaterCells, flows: Flows, day: Day, canopy: Canopy) -> None:
    if day.temperature_c > ZERO:
        share = canopy.wet_day_evaporation if day.precipitation_mm > ZERO else ONE
        for i in range(LANES):
            wet_mm = crowns.wet_crown_evaporation_mm(
                c.crown_radiation_share[i] * day.radiation_w_m2, c.crown_conductance_m_s[i], day.air
            )
            c.canopy_mm[i], flows.et_mm[i] = soil_water.drawn(c.canopy_mm[i], share * wet_mm)
            flows.dry_share[i] = crowns.dry_share(flows.et_mm[i], share * wet_mm)
    else:
        for i in range(LANES):
            energy_w_m2 = c.crown_radiation_share[i] * day.radiation_w_m2
            snow_m_s = crowns.snow_conductance_m_s(c.canopy_mm[i], c.lai[i], canopy)
            most_mm = crowns.sublimation_mm(
                energy_w_m2, snow_m_s, c.crown_conductance_m_s[i], day.air
            )
            c.canopy_mm[i], flows.et_mm[i] = soil_water.drawn(c.canopy_mm[i], most_mm)


@block_step
def _snowpack(c: WaterCells, flows: Flows, day: Day, physics: Physics) -> bool:
    """Returns whether the block may have snow."""
    air_c, snow, water_mm = day.temperature_c, physics.snow, flows.snowpack_outflow_mm
    if is_rain(air_c, physics.inca_snow, snow) and not _any(c.ice_mm):
        for i in range(LANES):
            flows.swe_mm[i] = flows.snow_depth_cm[i] = flows.gauge_correction_mm[i] = ZERO
        return False
    if physics.inca_snow:
        for i in range(LANES):
            flows.swe_before_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
            pack = inca_snow(flows.swe_before_mm[i], water_mm[i], air_c, snow)
            c.ice_mm[i], c.liquid_mm[i], water_mm[i] = pack[:3]
            flows.swe_mm[i], flows.gauge_correction_mm[i] = pack.ice_mm, pack.gauge_correction_mm
            flows.et_mm[i] += pack.evaporation_mm
    else:
        for i in range(LANES):
            flows.swe_before_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
            c.ice_mm[i], c.liquid_mm[i], water_mm[i] = spafhy_snow(
                c.ice_mm[i], c.liquid_mm[i], water_mm[i], air_c, c.closure[i], snow
            )[:3]
            flows.swe_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
    return True


@block_step
def _warm_soil(c: WaterCells, flows: Flows, day: Day, physics: Physics, has_snow: bool) -> None:
    soil, depth_cm = physics.soil_temperature, flows.snow_depth_cm
    if physics.soil_memory:
        if has_snow:
            for i in range(LANES):
                age_days = aged_days(c.snow_age_days[i], flows.swe_before_mm[i], flows.swe_mm[i])
                c.snow_age_days[i] = age_days
                depth_cm[i] = settled_depth_cm(flows.swe_mm[i], age_days, physics.snow)
        for i in range(LANES):
            heat_c = warmth.next_heat_c(c.soil_heat_c[i], day.temperature_c, depth_cm[i], soil)
            c.soil_heat_c[i], flows.soil_temperature_c[i] = (
                heat_c,
                warmth.temperature_c(heat_c, soil),
            )
    elif has_snow:
        for i in range(LANES):
            depth_cm[i] = warmth.snow_depth_cm(flows.swe_mm[i], soil.snow_density)
            flows.soil_temperature_c[i] = warmth.insulated_soil_temperature(
                day.bare_soil_c, depth_cm[i], soil.damping_per_cm
            )
    else:
        for i in range(LANES):
            flows.soil_temperature_c[i] = day.bare_soil_c


@block_step
def _wet_and_dry_moss(
    c: WaterCells, flows: Flows, day: Day, physics: Physics, has_snow: bool
) -> None:
    hydrology = physics.hydrology
    water_mm, any_bare = flows.snowpack_outflow_mm, not has_snow
    if has_snow:
        for i in range(LANES):
            any_bare |= flows.swe_mm[i] == ZERO
    if any_bare:
        for i in range(LANES):
            energy_w_m2 = c.floor_radiation_share[i] * day.radiation_w_m2
            wet_mm = evaporation_mm(
                energy_w_m2, hydrology.floor_conductance_m_s, c.floor_conductance_m_s[i], day.air
            )
            bare_mm = soil_water.floor_wetness(c.moss_mm[i], hydrology) * wet_mm
            flows.potential_mm[i] = ZERO if flows.swe_mm[i] > ZERO else bare_mm
    if _any(water_mm):
        for i in range(LANES):
            held_mm = crowns.caught_mm(
                c.moss_mm[i], hydrology.moss_capacity_mm, water_mm[i], not physics.boreal
            )
            c.moss_mm[i] += held_mm
            flows.downward_mm[i] = water_mm[i] - held_mm
    else:
        for i in range(LANES):
            flows.downward_mm[i] = ZERO
    if any_bare:
        for i in range(LANES):
            c.moss_mm[i], given_mm = soil_water.drawn(c.moss_mm[i], flows.potential_mm[i])
            flows.et_mm[i] += given_mm


@block_step
def _transpire(c: WaterCells, flows: Flows, day: Day, physics: Physics, partly_wet: bool) -> None:
    for i in range(LANES):
        extractable = (c.root_zone_mm[i] - c.wilting_mm[i]) * c.per_available_mm[i]
        watered_m_s = canopy_conductance_m_s(
            c.transmittance[i], c.g1[i], day.stomata, not physics.boreal
        )
        flows.stomata_m_s[i] = watered_m_s * drought_factor(extractable, physics.canopy)
    for i in range(LANES):
        energy_w_m2 = c.crown_radiation_share[i] * day.radiation_w_m2
        demand_mm = (flows.dry_share[i] if partly_wet else ONE) * evaporation_mm(
            energy_w_m2, flows.stomata_m_s[i], c.crown_conductance_m_s[i], day.air
        )
        c.root_zone_mm[i], given_mm = soil_water.drawn(c.root_zone_mm[i], demand_mm)
        flows.et_mm[i] += given_mm


@block_step
def _drain_in_the_morning(c: WaterCells, flows: Flows) -> None:
    """What would drain from the root zone, were there room below."""
    for i in range(LANES):
        flows.drainage_mm[i] = soil_water.drainage_mm(
            c.root_zone_mm[i] * c.per_saturated_mm[i],
            c.root_zone_mm[i] - c.field_capacity_mm[i],
            c.conductivity_mm[i],
            c.drainage_exponent[i],
        )


@block_step
def _rests(c: WaterCells, flows: Flows, mean_deficit_mm: float, hydrology: Hydrology) -> bool:
    """Whether nothing enters the root zones from above or below, and nothing can drain."""
    if flows.downward_mm[0] > ZERO or mean_deficit_mm + c.deficit_offset_mm[LANES - 1] < ZERO:
        return False  # A look at the ends settles most days.
    moving = False
    for i in range(LANES):
        flows.root_zone_moisture[i] = c.root_zone_mm[i] / hydrology.root_depth_mm
        is_supplied = (flows.downward_mm[i] > ZERO) | (
            mean_deficit_mm + c.deficit_offset_mm[i] < ZERO
        )
        moving |= is_supplied | (c.root_zone_mm[i] > c.field_capacity_mm[i] + _ROUNDING_MM)
    return not moving


@block_step
def _drain_after_supply(c: WaterCells, flows: Flows) -> None:
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.downward_mm[i]
        flows.drainage_mm[i] = soil_water.same_day_drainage_mm(
            water_mm * c.per_saturated_mm[i],
            water_mm - c.field_capacity_mm[i],
            c.conductivity_mm[i],
            c.drainage_exponent[i],
        )


@block_step
def _drain_to_ditches(c: WaterCells, d: DitchCells, flows: Flows, frozen_mm_c: float) -> None:
    """In a drained cell the root zone stands for the whole column of peat."""
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.downward_mm[i]
        deficit_mm = c.saturated_mm[i] - liquid_mm(water_mm, c.soil_heat_c[i], frozen_mm_c)
        table_m = water_table_m(
            max(deficit_mm, ZERO), c.table_m_per_root_mm[i], c.table_m_per_mm[i]
        )
        head_m = max(d.depth_m[i] - table_m, ZERO)
        top_m2_s = top_transmissivity_m2_s(table_m, d.top_m2_s[i], d.per_top_depth_m[i])
        flow_mm = strip_flow_mm(
            d.flow_mm_per_m3_s[i] * head_m,
            max(top_m2_s - d.top_under_ditch_m2_s[i], ZERO),
            max(d.top_deficit_mm[i] - deficit_mm, ZERO),
            d.deep_conductivity_m_s[i] * head_m,
        )
        flows.drainage_mm[i] = either(d.is_drained[i], flow_mm, flows.drainage_mm[i])


@block_step
def _find_drained_table(c: WaterCells, d: DitchCells, flows: Flows, frozen_mm_c: float) -> None:
    for i in range(LANES):
        water_mm = liquid_mm(c.root_zone_mm[i], c.soil_heat_c[i], frozen_mm_c)
        flows.deficit_mm[i] = d.is_drained[i] * max(c.saturated_mm[i] - water_mm, ZERO)
        flows.ditch_flow_mm[i] = d.is_drained[i] * flows.drainage_mm[i]
        flows.water_table_m[i] = water_table_m(
            flows.deficit_mm[i], c.table_m_per_root_mm[i], c.table_m_per_mm[i]
        )


@block_step
def add_undrained_table(
    c: WaterCells, d: DitchCells, has_peat: bool, mean_deficit_mm: float, flows: Flows, sums: Any
) -> None:
    """Add a day's deficit and water table to the month. They follow from the groundwater alone."""
    for i in range(LANES):
        local_mm = max(mean_deficit_mm + c.deficit_offset_mm[i], ZERO)
        flows.deficit_mm[i] = (ONE - d.is_drained[i]) * local_mm
        sums.deficit_mm[i] += flows.deficit_mm[i]
    if has_peat:
        for i in range(LANES):
            flows.water_table_m[i] = water_table_m(
                flows.deficit_mm[i], c.table_m_per_root_mm[i], c.table_m_per_mm[i]
            )
            sums.water_table_m[i] += flows.water_table_m[i]


@block_step
def _infiltrate(c: WaterCells, flows: Flows, mean_deficit_mm: float, hydrology: Hydrology) -> None:
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.downward_mm[i]
        return_mm = soil_water.return_flow_mm(mean_deficit_mm + c.deficit_offset_mm[i])
        drained_mm = ZERO if return_mm > ZERO else min(flows.drainage_mm[i], water_mm)
        c.root_zone_mm[i], c.moss_mm[i], flows.surface_runoff_mm[i] = soil_water.infiltrated(
            c.root_zone_mm[i] - drained_mm,
            c.saturated_mm[i],
            c.moss_mm[i],
            return_mm + flows.downward_mm[i],
            hydrology,
        )
        flows.return_flow_mm[i], flows.drainage_mm[i] = return_mm, drained_mm
        flows.root_zone_moisture[i] = c.root_zone_mm[i] / hydrology.root_depth_mm


@kernel
def _any(amounts: Array) -> bool:
    return lane_sum(amounts, LANES) > ZERO
