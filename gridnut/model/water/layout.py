"""What the daily loop reads and writes, besides the stores and fluxes of `balances`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridnut.core.balances import (
    CatchmentStores,
    CatchmentWater,
    DailyWater,
    Float32Field,
    WaterStores,
    declared,
)
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.water import Canopy, Hydrology, Snow, SoilTemperature
from gridnut.model.processes.atmosphere import Air
from gridnut.model.processes.canopy import Stomata


class WaterCells(WaterStores):
    area: Float32Field  # in cells of the map; 0 in the spare lanes
    # Soil and terrain
    saturated_mm: Float32Field
    field_capacity_mm: Float32Field
    wilting_mm: Float32Field
    per_saturated_mm: Float32Field  # reciprocals, since a division takes as long as ten products
    per_available_mm: Float32Field
    conductivity_mm: Float32Field
    drainage_exponent: Float32Field
    deficit_offset_mm: Float32Field
    table_m_per_root_mm: Float32Field  # both 0 outside peatland
    table_m_per_mm: Float32Field
    # The canopy, as the season and the wind leave it
    lai: Float32Field
    transmittance: Float32Field
    crown_radiation_share: Float32Field
    floor_radiation_share: Float32Field
    g1: Float32Field
    crown_conductance_m_s: Float32Field
    floor_conductance_m_s: Float32Field
    # The stand
    closure: Float32Field
    snow_shade: Float32Field  # the closure that shades the snow
    conifer_lai: Float32Field
    deciduous_lai: Float32Field
    height_m: Float32Field


class PeatCells:
    is_peatland: Float32Field
    seepage_mm: Float32Field  # from saturated peat
    per_seepage_depth_m: Float32Field
    seepage_deficit_mm: Float32Field  # at which seepage ends
    ditch_share: Float32Field  # how fully ditches drain the cell
    depth_m: Float32Field  # of the ditches; 0 where there are none
    flow_mm_per_m3_s: Float32Field  # per transmissivity and head
    top_m2_s: Float32Field
    per_top_depth_m: Float32Field
    top_under_ditch_m2_s: Float32Field
    top_deficit_mm: Float32Field  # at which the top peat above the ditch has drained
    deep_conductivity_m_s: Float32Field


class Flows(DailyWater):
    """What one step of a day hands to the next. A thread has one block of these."""

    throughfall_mm: Float32Field
    floor_evaporation_mm: Float32Field  # potential
    infiltration_mm: Float32Field  # through the moss
    dry_share: Float32Field  # of the day, for the crowns
    swe_before_mm: Float32Field
    stomata_m_s: Float32Field


class Day(NamedTuple):
    """The terms of a day that all cells share."""

    temperature_c: float
    precipitation_mm: float
    radiation_w_m2: float
    wind_m_s: float
    leaf_share: float
    bare_soil_c: float
    air: Air
    stomata: Stomata


class Physics(NamedTuple):
    inca_snow: bool
    soil_memory: bool
    frozen_mm_c: float
    canopy: Canopy
    snow: Snow
    soil_temperature: SoilTemperature
    hydrology: Hydrology


class Grid(NamedTuple):
    """The blocks that the daily loop works on."""

    cells: Array
    peat: Array
    has_peat: Array  # by block, as 0 or 1
    wettest_mm: Array  # each block's least deficit offset
    sums: Array  # the month's MonthlyWater
    wanted: Array  # by block, the `flow_bits` of those that it sums
    scratch: Array  # one block of Flows for each thread
    totals: Array  # BLOCK_TOTALS on (day, block)


class Groundwater(NamedTuple):
    """The catchment's one store."""

    deficit_mm: float
    recharge_mm: float
    mean_twi: float


# The loop's output has a row for each day. Its `means` are those of DailyWater over the cells.
CELL_FLOWS = tuple(declared(DailyWater))
_SHARED = [(name, np.float64) for name in declared(CatchmentWater, CatchmentStores)]
SERIES = np.dtype([("means", np.float64, len(CELL_FLOWS)), *_SHARED], align=True)
BLOCK_TOTALS = np.dtype([("flows", np.float32, len(CELL_FLOWS))])


def flow_bits(names: Iterable[str]) -> int:
    """A set of CELL_FLOWS as one integer, which a loop reads more quickly than an array."""
    return sum(1 << CELL_FLOWS.index(name) for name in set(names))
