"""Water and stands through the months: all of a run that does not depend on the solutes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import Array, Blocks
from gridnut.core.compiling.threads import Team
from gridnut.model.climate import MonthsWeather
from gridnut.model.forest import Forest
from gridnut.model.measures import Site, Treatment
from gridnut.model.monthly import Conditions, Drivers, SoilCells, find_drivers
from gridnut.model.setup import Setup
from gridnut.model.water.catchment import Water

if TYPE_CHECKING:
    from gridnut.model.boreal.pools import Ground


class Month(NamedTuple):
    """What a month hands to the solutes. The next month overwrites its blocks."""

    # From the start of the run, and negative in the spin-up.
    index: int  # type: ignore[assignment]
    forcing: Array
    rain_mg_l: Array
    share_of_year: float  # its degree days per the yearly normal
    series: Array  # a row of SERIES for each day
    water_sums: Array
    drivers: Array
    runoff_mm: float
    groundwater_volume_mm: float


class Land:
    def __init__(self, setup: Setup, team: Team) -> None:
        self._setup, count, parameters = setup, setup.cell_count, setup.parameters
        self.water, self.forest = Water(setup), Forest(setup, team)
        self.water.set_stands(self.forest.cells)
        densities = np.array(parameters.decomposition.peat_density_kg_m3)
        self._drivers = Blocks(Drivers, count)
        self._soils = Blocks(
            SoilCells,
            count,
            porosity=parameters.soils.of_cells(setup.cells["soil_class"])["porosity"],
            peat_density_kg_m3=densities[setup.fertility_class - 1],
        )
        self._decomposition = constants(parameters.decomposition, np.float32)

    def step(
        self,
        index: int,
        treatments: Sequence[Treatment],
        team: Team,
        ground: "Ground | None" = None,
    ) -> Month:
        """One month. In the spin-up the stands do not age."""
        weather = self._setup.seasons.months[index - self._setup.all_months.start]
        forcing, conditions = weather.forcing, self._conditions(weather)
        is_new_year = index >= 0 and forcing["day_of_year"][0] == 1
        if is_new_year:
            self.forest.new_year(team)
            if index > 0 or self._setup.saved:
                self.water.ditches.new_year()
            self.water.set_stands(self.forest.cells)
        self.treat(treatments, team, ground)
        if index >= 0:
            self.forest.add_warmth(conditions.share_of_year)

        series = self.water.run_month(forcing, team)
        groundwater_mm = np.empty(len(self._soils.array))
        cells = self._soils.array, self.water.sums.array, self.forest.cells.array
        drivers = self._drivers.array
        team.run(find_drivers, *cells, conditions, self._decomposition, drivers, groundwater_mm)
        volume_mm = float(groundwater_mm.sum()) / self._setup.cell_count
        runoff_mm = float(series["runoff_mm"].sum())
        return Month(
            index,
            forcing,
            weather.rain_mg_l,
            conditions.share_of_year,
            series,
            cells[1],
            drivers,
            runoff_mm,
            volume_mm,
        )

    def treat(self, treatments: Sequence[Treatment], team: Team, ground: "Ground | None") -> None:
        for treatment in treatments:
            treatment.measure.act(Site(treatment, self._setup, self, ground, team))
        if treatments:
            self.forest.plan_year(team)
            self.water.set_stands(self.forest.cells)

    def stores(self) -> dict[str, Any]:
        """At the end of the run."""
        return self.water.stores() | self.forest.stores() | self._setup.seasons.stores

    def _conditions(self, weather: MonthsWeather) -> Conditions:
        parameters, normals = self._setup.parameters, self._setup.normals
        return Conditions(
            days=float(len(weather.forcing)),
            share_of_year=weather.degree_days / normals.degree_days,
            air_c=weather.air_c,
            summer_c=normals.summer_temperature_c,
            air_stands_for_soil=parameters.nutrients.soil_temperature == "air",
            has_water_table=parameters.is_boreal,
            root_depth_mm=parameters.hydrology.root_depth_mm,
            groundwater_depth_mm=parameters.transport.groundwater_depth_mm,
        )
