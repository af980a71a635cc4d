"""Water and stands through the months: all of a run that does not depend on the solutes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import Array, Blocks
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.climate import MonthsWeather
from gridnut.model.drivers import Conditions, Drivers, SoilCells, find_drivers
from gridnut.model.forest import Forest
from gridnut.model.normals import Normals
from gridnut.model.setup import Setup
from gridnut.model.water.catchment import Water
from gridnut.model.water_bodies import LakeLevels


class Month(NamedTuple):
    """What a month hands to the solutes. The next month overwrites its blocks."""

    # From the start of the run, and negative in the spin-up.
    index: int  # type: ignore[assignment]
    forcing: Array
    rain_mg_l: Array
    share_of_year: float  # its degree days per the yearly normal
    series: Array  # a row of SERIES for each day, with the runoff below the lakes
    land_runoff_mm: Array  # each day's, above the lakes
    water_sums: Array
    drivers: Array
    runoff_mm: float  # from the land
    outflow_mm: float  # below the lakes
    groundwater_volume_mm: float


class Land:
    def __init__(self, setup: Setup, forest: Forest) -> None:
        self.setup, parameters = setup, setup.parameters
        self.water, self.forest = Water(setup), forest
        self.water.set_canopy(self.forest.canopy())
        self.lakes = setup.lakes and LakeLevels(setup.lakes, parameters.lakes.rise_m, setup.saved)
        densities = np.array(parameters.decomposition.peat_density_kg_m3)
        self._drivers = Blocks(Drivers, setup.groups)
        self._soils = Blocks(
            SoilCells,
            setup.groups,
            porosity=parameters.soils.of_cells(setup.lanes["soil_class"])["porosity"],
            peat_density_kg_m3=densities[setup.lanes["fertility_class"] - 1],
        )
        self._decomposition = constants(parameters.decomposition, np.float32)

    def start_month(self, index: int, pool: ThreadPool) -> None:
        """At New Year the stands grow and the ditches age. In the spin-up nothing ages."""
        if index >= 0 and self.setup.weather_of(index).forcing["day_of_year"][0] == 1:
            self.forest.new_year(self.setup.normals_in(index).degree_days)
            if index > 0 or self.setup.saved:
                self.water.ditches.new_year()
            self.follow_stands(pool)

    def follow_stands(self, pool: ThreadPool) -> None:
        """Update the growth, the demand and the canopies after any change of the stands."""
        self.forest.plan_year(pool)
        self.water.set_canopy(self.forest.canopy())

    def run_month(self, index: int, run_days: Callable[..., None], pool: ThreadPool) -> Month:
        """run_days: the daily loop of the run's method."""
        weather = self.setup.weather_of(index)
        conditions = self._conditions(weather, self.setup.normals_in(index))
        if index >= 0:
            self.forest.add_warmth(conditions.share_of_year)
        series = self.water.run_month(run_days, weather.forcing, pool)
        runoff_mm = series["runoff_mm"].copy()
        total_mm = outflow_mm = float(runoff_mm.sum())
        if self.lakes:
            series["runoff_mm"] = self.lakes.outflow_mm(runoff_mm)
            outflow_mm = float(series["runoff_mm"].sum())
        groundwater_mm = self._update_drivers(conditions, pool)
        return Month(
            index,
            weather.forcing,
            weather.rain_mg_l,
            conditions.share_of_year,
            series,
            runoff_mm,
            self.water.sums.array,
            self._drivers.array,
            total_mm,
            outflow_mm,
            groundwater_mm,
        )

    def _update_drivers(self, conditions: Conditions, pool: ThreadPool) -> float:
        """Returns the mean volume of the groundwater."""
        cells = self._soils.array, self.water.sums.array, self.forest.cells.array
        sums_mm = np.empty(len(self._soils.array))
        pool.run(
            find_drivers, *cells, conditions, self._decomposition, self._drivers.array, sums_mm
        )
        return float(sums_mm.sum()) / self.setup.cell_count

    def stores(self) -> dict[str, Any]:
        """At the end of the run."""
        lakes = {"held_in_lakes_mm": self.lakes.held_mm.copy()} if self.lakes else {}
        return self.water.stores() | self.forest.stores() | self.setup.seasons.stores | lakes

    def _conditions(self, weather: MonthsWeather, normals: Normals) -> Conditions:
        parameters = self.setup.parameters
        return Conditions(
            days=float(len(weather.forcing)),
            share_of_year=weather.degree_days / normals.degree_days,
            air_c=weather.air_c,
            summer_c=normals.summer_temperature_c,
            air_stands_for_soil=parameters.nutrients.soil_temperature == "air",
            has_water_table=self.setup.method.has_peat_hydrology,
            root_depth_mm=parameters.hydrology.root_depth_mm,
            groundwater_depth_mm=parameters.transport.groundwater_depth_mm,
        )
