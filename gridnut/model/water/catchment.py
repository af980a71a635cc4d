"""The water of a catchment: its stores, and a month of days at a time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridnut.core.balances import CatchmentStores, DailyWater, MonthlyWater, declared
from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import Array, Blocks, records
from gridnut.core.compiling.maths import as_float32
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.variables import SOIL_CLASSES
from gridnut.model.processes.groundwater import MM_PER_M, deficit_offsets_mm, on_slope
from gridnut.model.setup import Setup
from gridnut.model.water.ditches import DitchNetwork
from gridnut.model.water.layout import (
    BLOCK_TOTALS,
    SERIES,
    Flows,
    Grid,
    Groundwater,
    Physics,
    WaterCells,
    flow_bits,
)

_OF_PEAT = ("ditch_flow_mm", "water_table_m")  # Other blocks leave them unset.
_NO_CANOPY_YET = (-1.0, -1.0)


class Water:
    def __init__(self, setup: Setup) -> None:
        parameters, lanes, twi = setup.parameters, setup.lanes, setup.capped_twi
        is_peat = lanes["is_peatland"] & setup.method.has_peat_hydrology
        hydrology = on_slope(parameters.hydrology, float(setup.cells["slope_deg"].mean()))
        depth_mm = hydrology.root_depth_mm
        soil = parameters.soils.of_cells(
            np.where(is_peat, SOIL_CLASSES["peat"], lanes["soil_class"])
        )
        peat = parameters.peat.of_cells(lanes["fertility_class"])
        offsets_mm = deficit_offsets_mm(twi, hydrology)
        start = setup.saved or {
            "moss_mm": hydrology.moss_capacity_mm,
            "root_zone_mm": np.where(
                is_peat,
                soil["porosity"] * depth_mm - hydrology.initial_deficit_mm,
                hydrology.initial_saturation * soil["porosity"] * depth_mm,
            ).clip(0),
            "deficit_mm": np.maximum(hydrology.initial_deficit_mm + offsets_mm, 0).mean(),
            "recharge_mm": 0,
        }
        self._bare_crown_shade = parameters.snow.bare_crown_shade
        self.ditches = DitchNetwork(setup)
        self.sums = Blocks(MonthlyWater, setup.groups)
        self.cells = Blocks(
            WaterCells,
            setup.groups,
            saturated_mm=soil["porosity"] * depth_mm,
            field_capacity_mm=soil["field_capacity"] * depth_mm,
            wilting_mm=soil["wilting_point"] * depth_mm,
            per_saturated_mm=1 / (soil["porosity"] * depth_mm),
            per_available_mm=1 / ((soil["field_capacity"] - soil["wilting_point"]) * depth_mm),
            conductivity_mm=soil["conductivity_m_s"] * SECONDS_PER_DAY * MM_PER_M,
            drainage_exponent=2 * soil["pore_size_index"] + 3,
            deficit_offset_mm=offsets_mm,
            **{
                k: peat[k] * lanes["is_peatland"] for k in ("table_m_per_root_mm", "table_m_per_mm")
            },
        )
        self.cells.array["area"] = setup.groups.areas
        self.cells.start_from(start)
        self.groundwater = Groundwater(
            float(start["deficit_mm"]), float(start["recharge_mm"]), float(twi.mean())
        )
        self._physics = Physics(
            hydrology.snow == "inca",
            parameters.soil_temperature.scheme == "memory",
            as_float32(parameters.peat.frozen_mm_c),
            constants(parameters.canopy, np.float32),
            constants(parameters.snow, np.float32),
            constants(parameters.soil_temperature, np.float32),
            constants(hydrology, np.float32),
        )
        in_blocks = self.ditches.cells.array["is_peatland"] * setup.method.has_peat_hydrology
        self._has_peat = in_blocks.max(axis=1).astype(int)
        # The cells' deficits are summed apart, at the end of the month.
        wanted = flow_bits(declared(DailyWater, parameters=parameters).keys() - {"deficit_mm"})
        self._wanted = np.where(self._has_peat, wanted, wanted & ~flow_bits(_OF_PEAT))
        self._wettest_mm = self.cells.array["deficit_offset_mm"].min(axis=1)

    def set_canopy(self, canopy: Mapping[str, Array]) -> None:
        for name, values in canopy.items():
            self.cells.array[name] = values
        bare = canopy["deciduous_lai"] / (canopy["deciduous_lai"] + canopy["conifer_lai"])
        self.cells.array["snow_shade"] = canopy["closure"] * (
            1 - (1 - self._bare_crown_shade) * bare
        )
        self._canopy_for = _NO_CANOPY_YET

    def run_month(self, run_days: Callable[..., None], forcing: Array, pool: ThreadPool) -> Array:
        """Fill `sums` by a method's daily loop, and return a row of SERIES for each day."""
        series, ditches = records(SERIES, pool.size, len(forcing)), self.ditches
        pool.run(
            run_days,
            forcing,
            Grid(
                self.cells.array,
                ditches.cells.array,
                self._has_peat,
                self._wettest_mm,
                self.sums.array,
                self._wanted,
                pool.scratch(Flows),
                records(BLOCK_TOTALS, len(forcing), len(self.cells.array)),
            ),
            self.groundwater,
            self._canopy_for,
            self._physics,
            series,
        )
        last_day, last_weather = series[0, -1], forcing[-1]
        self._canopy_for = float(last_weather["leaf_share"]), float(last_weather["wind_m_s"])
        self.groundwater = Groundwater(
            float(last_day["deficit_mm"]), float(last_day["recharge_mm"]), self.groundwater.mean_twi
        )
        return np.asarray(series[0])

    def stores(self) -> dict[str, Any]:
        shared = {name: getattr(self.groundwater, name) for name in declared(CatchmentStores)}
        return self.cells.stores() | self.ditches.stores() | shared
