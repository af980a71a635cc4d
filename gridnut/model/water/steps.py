"""The steps of a day in one block of cells. They are most of a run's arithmetic.

Each is a short float32 loop that the compiler turns into vector instructions. A choice that is
the same for all cells is made outside the loop. With `exactly` false, a step takes a quick
approximation of its exponential or logarithm.
"""

from gridnut.core.balances import MonthlyWater
from gridnut.core.compiling import ONE, ZERO, block_step, kernel
from gridnut.core.compiling.blocks import LANES, Array, add_up, lane_sum
from gridnut.core.compiling.maths import as_float32, select
from gridnut.core.parameters.water import Canopy, Hydrology
from gridnut.model.processes import canopy as crowns
from gridnut.model.processes import soil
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
    top_outflow_mm,
    top_transmissivity_share,
    water_table_m,
)
from gridnut.model.processes.snow import (
    aged_days,
    inca_snow,
    is_rain,
    settled_depth_cm,
    spafhy_snow,
)
from gridnut.model.water.layout import Day, Flows, PeatCells, Physics, WaterCells

_ROUNDING_MM = as_float32(1e-4)


@block_step
def update_canopy(c: WaterCells, day: Day, canopy: Canopy) -> None:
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
def intercept(c: WaterCells, flows: Flows, day: Day, canopy: Canopy, exactly: bool) -> bool:
    """Split precipitation into interception and throughfall. Return whether crowns hold water."""
    air_c, rain_mm = day.temperature_c, day.precipitation_mm
    if rain_mm > ZERO:
        for i in range(LANES):
            unloaded_mm = crowns.unloading_mm(c.canopy_mm[i], c.lai[i], air_c, canopy)
            store_mm, room_mm = (
                c.canopy_mm[i] - unloaded_mm,
                crowns.capacity_mm(c.lai[i], air_c, canopy),
            )
            held_mm = crowns.caught_mm(store_mm, room_mm, c.closure[i] * rain_mm, exactly)
            c.canopy_mm[i], flows.et_mm[i] = store_mm + held_mm, ZERO
            flows.throughfall_mm[i] = (rain_mm - held_mm) + unloaded_mm
        return True
    held = ZERO
    for i in range(LANES):
        unloaded_mm = crowns.unloading_mm(c.canopy_mm[i], c.lai[i], air_c, canopy)
        c.canopy_mm[i] -= unloaded_mm
        flows.throughfall_mm[i], flows.et_mm[i] = unloaded_mm, ZERO
        held = add_up(held, c.canopy_mm[i])
    return held > ZERO


@block_step
def evaporate_from_crowns(c: WaterCells, flows: Flows, day: Day, canopy: Canopy) -> None:
    if day.temperature_c > ZERO:
        share = canopy.wet_day_evaporation if day.precipitation_mm > ZERO else ONE
        for i in range(LANES):
            wet_mm = crowns.wet_crown_evaporation_mm(
                c.crown_radiation_share[i] * day.radiation_w_m2, c.crown_conductance_m_s[i], day.air
            )
            c.canopy_mm[i], flows.et_mm[i] = soil.drawn(c.canopy_mm[i], share * wet_mm)
            flows.dry_share[i] = crowns.dry_share(flows.et_mm[i], share * wet_mm)
    else:
        for i in range(LANES):
            energy_w_m2 = c.crown_radiation_share[i] * day.radiation_w_m2
            snow_m_s = crowns.snow_conductance_m_s(c.canopy_mm[i], c.lai[i], canopy)
            most_mm = crowns.sublimation_mm(
                energy_w_m2, snow_m_s, c.crown_conductance_m_s[i], day.air
            )
            c.canopy_mm[i], flows.et_mm[i] = soil.drawn(c.canopy_mm[i], most_mm)


@block_step
def update_snowpack(c: WaterCells, flows: Flows, day: Day, physics: Physics) -> bool:
    """Turn throughfall into snowpack outflow. Return whether the block may have snow."""
    air_c, snow = day.temperature_c, physics.snow
    falling_mm, outflow_mm = flows.throughfall_mm, flows.snowpack_outflow_mm
    if is_rain(air_c, physics.inca_snow, snow) and not _any(c.ice_mm):
        for i in range(LANES):
            outflow_mm[i] = falling_mm[i]
            flows.swe_mm[i] = flows.snow_depth_cm[i] = flows.gauge_correction_mm[i] = ZERO
        return False
    if physics.inca_snow:
        for i in range(LANES):
            flows.swe_before_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
            pack = inca_snow(flows.swe_before_mm[i], falling_mm[i], air_c, snow)
            c.ice_mm[i], c.liquid_mm[i], outflow_mm[i] = pack[:3]
            flows.swe_mm[i], flows.gauge_correction_mm[i] = pack.ice_mm, pack.gauge_correction_mm
            flows.et_mm[i] += pack.evaporation_mm
    else:
        for i in range(LANES):
            flows.swe_before_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
            c.ice_mm[i], c.liquid_mm[i], outflow_mm[i] = spafhy_snow(
                c.ice_mm[i], c.liquid_mm[i], falling_mm[i], air_c, c.snow_shade[i], snow
            )[:3]
            flows.swe_mm[i] = c.ice_mm[i] + c.liquid_mm[i]
    return True


@block_step
def update_soil_temperature(
    c: WaterCells, flows: Flows, day: Day, physics: Physics, has_snow: bool
) -> None:
    thermal, depth_cm = physics.soil_temperature, flows.snow_depth_cm
    if physics.soil_memory:
        if has_snow:
            for i in range(LANES):
                age_days = aged_days(c.snow_age_days[i], flows.swe_before_mm[i], flows.swe_mm[i])
                c.snow_age_days[i] = age_days
                depth_cm[i] = settled_depth_cm(flows.swe_mm[i], age_days, physics.snow)
        for i in range(LANES):
            heat_c = soil.next_heat_c(c.soil_heat_c[i], day.temperature_c, depth_cm[i], thermal)
            c.soil_heat_c[i], flows.soil_temperature_c[i] = (
                heat_c,
                soil.temperature_c(heat_c, thermal),
            )
    elif has_snow:
        for i in range(LANES):
            depth_cm[i] = soil.snow_depth_cm(flows.swe_mm[i], thermal.snow_density)
            flows.soil_temperature_c[i] = soil.insulated_soil_temperature(
                day.bare_soil_c, depth_cm[i], thermal.damping_per_cm
            )
    else:
        for i in range(LANES):
            flows.soil_temperature_c[i] = day.bare_soil_c


@block_step
def update_moss(
    c: WaterCells, flows: Flows, day: Day, hydrology: Hydrology, has_snow: bool, exactly: bool
) -> None:
    """The moss takes its part of the snowpack outflow, and evaporates where it is free of snow."""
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
            bare_mm = soil.floor_wetness(c.moss_mm[i], hydrology) * wet_mm
            flows.floor_evaporation_mm[i] = ZERO if flows.swe_mm[i] > ZERO else bare_mm
    if _any(water_mm):
        for i in range(LANES):
            held_mm = crowns.caught_mm(
                c.moss_mm[i], hydrology.moss_capacity_mm, water_mm[i], exactly
            )
            c.moss_mm[i] += held_mm
            flows.infiltration_mm[i] = water_mm[i] - held_mm
    else:
        for i in range(LANES):
            flows.infiltration_mm[i] = ZERO
    if any_bare:
        for i in range(LANES):
            c.moss_mm[i], given_mm = soil.drawn(c.moss_mm[i], flows.floor_evaporation_mm[i])
            flows.et_mm[i] += given_mm


@block_step
def transpire(
    c: WaterCells, flows: Flows, day: Day, canopy: Canopy, partly_wet: bool, exactly: bool
) -> None:
    for i in range(LANES):
        extractable = (c.root_zone_mm[i] - c.wilting_mm[i]) * c.per_available_mm[i]
        watered_m_s = canopy_conductance_m_s(c.transmittance[i], c.g1[i], day.stomata, exactly)
        flows.stomata_m_s[i] = watered_m_s * drought_factor(extractable, canopy)
    for i in range(LANES):
        energy_w_m2 = c.crown_radiation_share[i] * day.radiation_w_m2
        demand_mm = (flows.dry_share[i] if partly_wet else ONE) * evaporation_mm(
            energy_w_m2, flows.stomata_m_s[i], c.crown_conductance_m_s[i], day.air
        )
        c.root_zone_mm[i], given_mm = soil.drawn(c.root_zone_mm[i], demand_mm)
        flows.et_mm[i] += given_mm


@block_step
def drain_before_infiltration(c: WaterCells, flows: Flows) -> None:
    """The potential drainage of the morning's root zone."""
    for i in range(LANES):
        flows.drainage_mm[i] = soil.drainage_mm(
            c.root_zone_mm[i] * c.per_saturated_mm[i],
            c.root_zone_mm[i] - c.field_capacity_mm[i],
            c.conductivity_mm[i],
            c.drainage_exponent[i],
        )


@block_step
def is_at_rest(c: WaterCells, flows: Flows, mean_deficit_mm: float, hydrology: Hydrology) -> bool:
    """Whether nothing enters the root zones from above or below, and nothing can drain."""
    if flows.infiltration_mm[0] > ZERO or mean_deficit_mm + c.deficit_offset_mm[LANES - 1] < ZERO:
        return False  # The first and the wettest cell settle most days.
    moving = False
    for i in range(LANES):
        flows.root_zone_moisture[i] = c.root_zone_mm[i] / hydrology.root_depth_mm
        is_supplied = (flows.infiltration_mm[i] > ZERO) | (
            mean_deficit_mm + c.deficit_offset_mm[i] < ZERO
        )
        moving |= is_supplied | (c.root_zone_mm[i] > c.field_capacity_mm[i] + _ROUNDING_MM)
    return not moving


@block_step
def drain_after_infiltration(c: WaterCells, flows: Flows) -> None:
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.infiltration_mm[i]
        flows.drainage_mm[i] = soil.same_day_drainage_mm(
            water_mm * c.per_saturated_mm[i],
            water_mm - c.field_capacity_mm[i],
            c.conductivity_mm[i],
            c.drainage_exponent[i],
        )


@block_step
def drain_peat(
    c: WaterCells, p: PeatCells, flows: Flows, mean_deficit_mm: float, frozen_mm_c: float
) -> None:
    """Seepage and ditch flow. In peatland the root zone stands for the whole column of peat."""
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.infiltration_mm[i]
        deficit_mm = c.saturated_mm[i] - liquid_mm(water_mm, c.soil_heat_c[i], frozen_mm_c)
        table_m = water_table_m(
            max(deficit_mm, ZERO), c.table_m_per_root_mm[i], c.table_m_per_mm[i]
        )
        # Meltwater seeps away over the frost, so seepage follows the air-filled pores.
        air_mm = max(c.saturated_mm[i] - water_mm, ZERO)
        thawed_m = water_table_m(air_mm, c.table_m_per_root_mm[i], c.table_m_per_mm[i])
        seepage_mm = top_outflow_mm(
            p.seepage_mm[i] * top_transmissivity_share(thawed_m, p.per_seepage_depth_m[i]),
            max(p.seepage_deficit_mm[i] - air_mm, ZERO),
        )
        flows.drainage_mm[i] = select(p.is_peatland[i], seepage_mm, flows.drainage_mm[i])
        top_m2_s = p.top_m2_s[i] * top_transmissivity_share(table_m, p.per_top_depth_m[i])
        head_m = max(p.depth_m[i] - table_m, ZERO)
        ditch_mm = strip_flow_mm(
            p.flow_mm_per_m3_s[i] * head_m,
            max(top_m2_s - p.top_under_ditch_m2_s[i], ZERO),
            max(p.top_deficit_mm[i] - deficit_mm - seepage_mm, ZERO),
            p.deep_conductivity_m_s[i] * head_m,
        )
        # Ditches catch their share of the groundwater that rises, before it wets the peat.
        caught_mm = p.ditch_share[i] * soil.return_flow_mm(mean_deficit_mm + c.deficit_offset_mm[i])
        flows.ditch_flow_mm[i] = min(ditch_mm, max(water_mm - seepage_mm, ZERO)) + caught_mm


@block_step
def update_root_zone(
    c: WaterCells, flows: Flows, mean_deficit_mm: float, hydrology: Hydrology, has_peat: bool
) -> None:
    """Drainage, infiltration and return flow. What does not fit runs off on the surface."""
    for i in range(LANES):
        water_mm = c.root_zone_mm[i] + flows.infiltration_mm[i]
        return_mm = soil.return_flow_mm(mean_deficit_mm + c.deficit_offset_mm[i])
        drained_mm = ZERO if return_mm > ZERO else min(flows.drainage_mm[i], water_mm)
        if has_peat:
            drained_mm += flows.ditch_flow_mm[i]
        c.root_zone_mm[i], c.moss_mm[i], flows.surface_runoff_mm[i] = soil.infiltrated(
            c.root_zone_mm[i] - drained_mm,
            c.saturated_mm[i],
            c.moss_mm[i],
            return_mm + flows.infiltration_mm[i],
            hydrology,
        )
        flows.return_flow_mm[i], flows.drainage_mm[i] = return_mm, drained_mm
        flows.root_zone_moisture[i] = c.root_zone_mm[i] / hydrology.root_depth_mm


@block_step
def update_water_table(c: WaterCells, flows: Flows, frozen_mm_c: float) -> None:
    for i in range(LANES):
        water_mm = liquid_mm(c.root_zone_mm[i], c.soil_heat_c[i], frozen_mm_c)
        flows.water_table_m[i] = water_table_m(
            max(c.saturated_mm[i] - water_mm, ZERO), c.table_m_per_root_mm[i], c.table_m_per_mm[i]
        )


@block_step
def add_local_deficit(c: WaterCells, mean_deficit_mm: float, sums: MonthlyWater) -> None:
    for i in range(LANES):
        sums.deficit_mm[i] += max(mean_deficit_mm + c.deficit_offset_mm[i], ZERO)


@kernel
def _any(amounts: Array) -> bool:
    return lane_sum(amounts) > ZERO
