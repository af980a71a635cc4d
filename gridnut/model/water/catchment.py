"""The water of a catchment: its stores, and a month of days at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridnut.core.balances import CatchmentStores, DailyWater, MonthlyWater, declared
from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import LANES, Array, Blocks, records
from gridnut.core.compiling.maths import as_float32
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.variables import SOIL_CLASSES
from gridnut.model.processes.groundwater import MM_PER_M, capped_twi, deficit_offsets_mm
from gridnut.model.processes.stands import Stand
from gridnut.model.setup import Setup
from gridnut.model.water.ditches import DitchNetwork
from gridnut.model.water.layout import (
    CELL_FLOWS,
    DRAINED,
    MINERAL,
    MIRE,
    NEVER_SATURATED_MM,
    SERIES,
    Flows,
    Grid,
    Groundwater,
    Physics,
    WaterCells,
)

_OF_THE_STAND = ("closure", "conifer_lai", "deciduous_lai", "height_m")
_OF_DRAINED_PEAT = ("ditch_flow_mm", "deficit_mm", "water_table_m")  # as `block_day` sets them
_NO_CANOPY_YET = (-1.0, -1.0)


class Water:
    def __init__(self, setup: Setup) -> None:
        parameters, drained = setup.parameters, setup.is_drained
        hydrology, depth_mm = parameters.hydrology, parameters.hydrology.root_depth_mm
        soil = parameters.soils.of_cells(
            np.where(drained, SOIL_CLASSES["peat"], setup.cells["soil_class"])
        )
        peat = parameters.peat.of_cells(setup.fertility_class)
        fed = ~drained if not drained.all() else drained  # the cells that feed the groundwater
        twi = capped_twi(setup.cells["twi"][fed], hydrology)
        offsets_mm = np.full(setup.cell_count, NEVER_SATURATED_MM)
        offsets_mm[~drained] = deficit_offsets_mm(twi, hydrology)[~drained[fed]]
        area_share = max(float(np.mean(~drained)), 1e-9)
        first_deficit_mm = np.maximum(
            hydrology.initial_deficit_mm + deficit_offsets_mm(twi, hydrology), 0
        )
        start = setup.saved or {
            "moss_mm": hydrology.moss_capacity_mm,
            "root_zone_mm": np.where(
                drained,
                soil["porosity"] * depth_mm - hydrology.initial_deficit_mm,
                hydrology.initial_saturation * soil["porosity"] * depth_mm,
            ).clip(0),
            "deficit_mm": first_deficit_mm.mean() * area_share,
            "recharge_mm": 0,
        }
        self.ditches = DitchNetwork(setup)
        self.sums = Blocks(MonthlyWater, setup.cell_count)
        self.cells = Blocks(
            WaterCells,
            setup.cell_count,
            saturated_mm=soil["porosity"] * depth_mm,
            field_capacity_mm=soil["field_capacity"] * depth_mm,
            wilting_mm=soil["wilting_point"] * depth_mm,
            per_saturated_mm=1 / (soil["porosity"] * depth_mm),
            per_available_mm=1 / ((soil["field_capacity"] - soil["wilting_point"]) * depth_mm),
            conductivity_mm=soil["conductivity_m_s"] * SECONDS_PER_DAY * MM_PER_M,
            drainage_exponent=2 * soil["pore_size_index"] + 3,
            deficit_offset_mm=offsets_mm,
            **{k: peat[k] * setup.is_peatland for k in ("table_m_per_root_mm", "table_m_per_mm")},
        )
        self.cells.start_from(start)
        self.groundwater = Groundwater(
            float(start["deficit_mm"]), float(start["recharge_mm"]), float(twi.mean()), area_share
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
        kinds = np.where(
            drained,
            DRAINED,
            np.where(setup.is_peatland & setup.method.has_peat_hydrology, MIRE, MINERAL),
        )
        self._kinds = np.maximum.reduceat(kinds, np.arange(0, setup.cell_count, LANES))
        wanted = np.isin(CELL_FLOWS, [*declared(DailyWater, parameters=parameters)])
        self._is_wanted = np.tile(wanted, (DRAINED + 1, 1))
        self._is_wanted[:DRAINED, np.isin(CELL_FLOWS, _OF_DRAINED_PEAT)] = False
        self._wettest_mm = self.cells.array["deficit_offset_mm"].min(axis=1)

    def set_stands(self, forest: Blocks) -> None:
        for name in _OF_THE_STAND:
            self.cells.array[name] = forest.array["stand"][:, Stand._fields.index(name)]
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
                self._kinds,
                self._wettest_mm,
                self.sums.array,
                self._is_wanted,
                pool.scratch(Flows),
                np.empty((len(forcing), len(self.cells.array), len(CELL_FLOWS)), np.float32),
            ),
            self.groundwater,
            self._canopy_for,
            self._physics,
            series,
        )
        last_day, last_weather = series[0, -1], forcing[-1]
        self._canopy_for = float(last_weather["leaf_share"]), float(last_weather["wind_m_s"])
        self.groundwater = Groundwater(
            float(last_day["deficit_mm"]), float(last_day["recharge_mm"]), *self.groundwater[2:]
        )
        return np.asarray(series[0])

    def stores(self) -> dict[str, Any]:
        shared = {name: getattr(self.groundwater, name) for name in declared(CatchmentStores)}
        return self.cells.stores() | self.ditches.stores() | shared
