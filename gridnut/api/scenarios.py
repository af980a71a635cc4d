"""`run_scenarios`, and its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.hot_spots import hot_spot_dataset
from gridnut.analysis.protection import rewetting_gain, structure_sites
from gridnut.analysis.scenarios.designs import DESCRIPTION, paper_design
from gridnut.analysis.scenarios.effects import (
    Scenarios,
    checked_scenarios,
    compare_scenarios,
    scenario_table,
    yearly_table,
)
from gridnut.analysis.stands import named_polygons, stand_records, with_records
from gridnut.api.hot_spots import HotSpots
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.dates import Date
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Measures, as_measures
from gridnut.model.preparation import prepare_run

if TYPE_CHECKING:
    import folium
    from distributed import Client
    from geopandas import GeoDataFrame

    from gridnut.reports.figures.comparison import ComparisonPlots, Names


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """dataset: every run's series, maps and budgets on `scenario`, with "Uncut" first."""

    dataset: xr.Dataset
    _find_hot_spots: Callable[[], HotSpots]
    _find_rewetting_gain: Callable[[], xr.DataArray | None] | None = None

    @cached_property
    def rewetting_gain(self) -> xr.DataArray | None:
        """The kg/ha that rewetting each drained cell saves in 30 years. It takes further runs."""
        return self._find_rewetting_gain() if self._find_rewetting_gain else None

    @cached_property
    def structure_sites(self) -> "GeoDataFrame":
        """For each scenario, the places where a pond or a wetland would catch the most."""
        return structure_sites(self.dataset)

    @cached_property
    def hot_spots(self) -> HotSpots:
        """What a clear-cut at the start adds in each cell and stand. It takes further runs."""
        return self._find_hot_spots()

    @property
    def table(self) -> pd.DataFrame:
        """What each scenario cuts, and what it adds in kg, per hectare cut and per m³."""
        return scenario_table(self.dataset)

    @property
    def yearly(self) -> pd.DataFrame:
        """The added export by scenario and year after its first cut."""
        return yearly_table(self.dataset)

    @property
    def plot(self) -> "ComparisonPlots":
        """`plot.bars()`, `plot.years()`, `plot.series()`, `plot.maps()` and `plot.budgets()`."""
        from gridnut.reports.figures.comparison import ComparisonPlots

        return ComparisonPlots(self.dataset)

    def explore(self, scenarios: "Names" = None) -> "folium.Map":
        """The cuts, by default of the first six, as a map to pan and zoom. It needs folium."""
        from gridnut.reports.figures.comparison import explore_comparison

        return explore_comparison(self.dataset, scenarios)

    def save(self, folder: PathLike, *, netcdf: bool = False) -> Path:
        """Write tables, maps, results.zarr and report.html, and return the folder."""
        from gridnut.reports.comparison import write_comparison

        with output_folder(folder) as staged:
            spots, gain = self.hot_spots, self.rewetting_gain
            write_comparison(
                self.dataset,
                spots.dataset,
                spots.stands,
                staged,
                rewetting_gain=gain,
                netcdf=netcdf,
            )
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.comparison import comparison_answer

        return comparison_answer(self.dataset)


def run_scenarios(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    scenarios: Scenarios | None = None,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    past: Measures = (),
    stands: Any = None,
    intervals: bool = False,
    threads: int | None = None,
    client: "Client | None" = None,
) -> Comparison:
    """Simulate each scenario, and compare it with the uncut forest.

    scenarios: {name: its measures}. By default the 25 of Laurén et al. (2021), cut at the start.
    past: measures from before the start, whose response is still part of the untreated load.
    stands: polygons for the table of stands; by default they are drawn from the inventory.
    intervals: also give 95 % intervals. This is slower.
    threads: how many scenarios run at a time on this machine; by default one for each core.
    client: a dask client to run them on instead. The result depends on neither.
    """
    setup = prepare_run(catchment, weather, start=start, end=end, parameters=parameters)
    design = {}
    if scenarios is None:
        scenarios, design = paper_design(setup.catchment, setup.months[0]), {"design": DESCRIPTION}
    named = checked_scenarios(scenarios, setup.catchment)
    polygons = None if stands is None else named_polygons(setup.catchment, stands)[0]
    setup = with_records(setup, stand_records(setup.catchment, stands))
    dates = [setup.months[0], *(each.month for measures in named.values() for each in measures)]
    past = as_measures(past)
    baseline = Baseline(setup, dates, threads, past)
    intervals = intervals or setup.parameters.limits.are_set
    dataset = compare_scenarios(baseline, named, intervals, threads, client).assign_attrs(design)
    gain = partial(rewetting_gain, setup, past, threads)
    return Comparison(cf_ready(dataset), partial(_hot_spots, baseline, polygons), gain)


def _hot_spots(baseline: Baseline, polygons: Any) -> HotSpots:
    return HotSpots(hot_spot_dataset(baseline), polygons)
