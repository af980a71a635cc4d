"""What drives a cell's nutrients in a month: decomposition, water and the plants' demand.

The drivers do not depend on immobilisation, so calibration can record them once and repeat only
the balance of the root zone.
"""

from typing import NamedTuple

import numpy as np

from gridnut.core.balances import (
    Float32ByNutrient,
    Float32Field,
    MonthlyWater,
)
from gridnut.core.compiling import block_step, compiled
from gridnut.core.compiling.blocks import LANES, NUTRIENT_COUNT, Array, area_sum, lane_sum
from gridnut.core.compiling.maths import select, to_float32
from gridnut.core.compiling.threads import BlockRange
from gridnut.core.parameters.nutrients import Decomposition
from gridnut.model.growth import ForestCells
from gridnut.model.processes.groundwater import mixing_volume_mm
from gridnut.model.processes.nutrients import (
    decomposed_kg_ha,
    leached_shares,
    mineral_respiration,
    peat_respiration,
    water_tables_m,
)
from gridnut.model.processes.stands import VOLUME


class SoilCells:
    porosity: Float32Field
    peat_density_kg_m3: Float32Field


class Drivers:
    decomposed_kg_ha: Float32Field
    snowpack_outflow_mm: Float32Field
    drained_share: Float32Field
    washed_share: Float32Field
    demand_kg_ha: Float32ByNutrient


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
    month, volumes_mm = to_float32(conditions), np.empty(LANES, np.float32)
    for b in range(blocks.first, blocks.stop):
        _decompose(soils[b], sums[b], forest[b], month, decomposition, drivers[b])
        _water_and_demand(soils[b], sums[b], forest[b], month, drivers[b], volumes_mm)
        groundwater_mm[b] = area_sum(volumes_mm, blocks.areas[b])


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
    peat_cells = lane_sum(forest.is_peatland)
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
            volume_m3_ha, density = to_float32(forest.stand[VOLUME, i]), soil.peat_density_kg_m3[i]
            peat = peat_respiration(
                soil_c[i], depths_m[i], volume_m3_ha, density, month.summer_c, decomposition
            )
            respired[i] = select(forest.is_peatland[i], peat, respired[i])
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
