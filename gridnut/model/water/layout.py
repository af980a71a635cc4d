"""What the daily loop reads and writes, besides the stores and fluxes of `balances`."""

from typing import NamedTuple

import numpy as np

from gridnut.core.balances import (
    CatchmentStores,
    CatchmentWater,
    DailyWater,
    Singles,
    WaterStores,
    declared,
)
from gridnut.core.parameters.water import Canopy, Hydrology, Snow, SoilTemperature
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.processes.atmosphere import Air
from gridnut.model.processes.canopy import Stomata

NEVER_SATURATED_MM = 1e6


class WaterCells(WaterStores):
    # Soil and terrain
    saturated_mm: Singles
    field_capacity_mm: Singles
    wilting_mm: Singles
    per_saturated_mm: Singles  # reciprocals, since a division takes as long as ten products
    per_available_mm: Singles
    conductivity_mm: Singles
    drainage_exponent: Singles
    deficit_offset_mm: Singles  # NEVER_SATURATED_MM in a drained cell
    table_m_per_root_mm: Singles  # both 0 outside peatland
    table_m_per_mm: Singles
    # The canopy, as the season and the wind leave it
    lai: Singles
    transmittance: Singles
    crown_radiation_share: Singles
    floor_radiation_share: Singles
    g1: Singles
    crown_conductance_m_s: Singles
    floor_conductance_m_s: Singles
    # The stand
    closure: Singles
    conifer_lai: Singles
    deciduous_lai: Singles
    height_m: Singles


class DitchCells:
    is_drained: Singles
    depth_m: Singles
    flow_mm_per_m3_s: Singles  # per transmissivity and head
    top_m2_s: Singles
    per_top_depth_m: Singles
    top_under_ditch_m2_s: Singles
    top_deficit_mm: Singles  # at which the loose top peat has drained
    deep_conductivity_m_s: Singles


class Flows(DailyWater):
    """What one step of a day hands to the next. A thread has one block of these."""

    potential_mm: Singles
    downward_mm: Singles  # through the moss
    dry_share: Singles
    swe_before_mm: Singles
    stomata_m_s: Singles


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
    boreal: bool
    inca_snow: bool
    soil_memory: bool
    frozen_mm_c: float
    canopy: Canopy
    snow: Snow
    soil_temperature: SoilTemperature
    hydrology: Hydrology


class Groundwater(NamedTuple):
    """It lies under the undrained cells, but its depths are means over all cells."""

    deficit_mm: float
    recharge_mm: float
    mean_twi: float
    area_share: float


# The loop's output has a row for each day. Its `means` are those of DailyWater over the cells.
CELL_FLOWS = tuple(declared(DailyWater))
_SHARED = [(name, np.float64) for name in declared(CatchmentWater, CatchmentStores)]
SERIES = np.dtype([("means", np.float64, len(CELL_FLOWS)), *_SHARED], align=True)

RAIN = tuple(f"rain_{SOLUTES[name].key}_mg_l" for name in NUTRIENTS)
_FORCING = (
    "day_of_year",
    "air_temperature_c",
    "precipitation_mm",
    "radiation_w_m2",
    "vapour_pressure_kpa",
    "wind_m_s",
    "co2_ppm",
    "degree_days",
    "activity",
    "leaf_share",
    "warmth_c",
    *RAIN,
)
FORCING = np.dtype([(name, np.float64) for name in _FORCING], align=True)
