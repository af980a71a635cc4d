"""Scenarios run in parallel, and their comparison with the uncut forest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.hot_spots import HotSpots, spots_of
from gridnut.analysis.intervals import with_intervals
from gridnut.analysis.runs import in_parallel
from gridnut.analysis.scenarios.designs import DESCRIPTION, paper_design
from gridnut.analysis.scenarios.effects import (
    REFERENCE,
    ScenarioRun,
    compared,
    scenario_table,
    yearly_table,
)
from gridnut.analysis.stands import named_polygons
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.dates import Date
from gridnut.core.errors import InputError, Problems
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Measure, Measures, as_measures
from gridnut.model.setup import prepare_run

if TYPE_CHECKING:
    import folium
    from distributed import Client

    from gridnut.reports.figures.comparison import ComparisonPlots, Names


Scenarios = Mapping[str, Measures]
MOST_SCENARIOS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """dataset: every run's series, maps and budgets on `scenario`, with "Uncut" first."""

    dataset: xr.Dataset
    _find_hot_spots: Callable[[], HotSpots]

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
            write_comparison(self.dataset, staged, self.hot_spots, netcdf=netcdf)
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
    named = _checked(scenarios, setup.catchment)
    polygons = None if stands is None else named_polygons(setup.catchment, stands)[0]
    dates = [setup.months[0], *(each.month for measures in named.values() for each in measures)]
    baseline = Baseline(setup, dates, threads, past)
    runs = {REFERENCE: _run([], intervals, baseline)}
    jobs = [partial(_run, measures, intervals) for measures in named.values()]
    runs |= zip(named, in_parallel("Scenarios", jobs, baseline, threads, client), strict=True)
    find_hot_spots = partial(spots_of, baseline, polygons)
    return Comparison(cf_ready(compared(runs).assign_attrs(design)), find_hot_spots)


def _checked(scenarios: Scenarios, catchment: xr.Dataset) -> dict[str, list[Measure]]:
    example = "{'Old stands': Harvest(catchment.age_yr > 80, '2010-01-01')}"
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError(f"Give one or more scenarios by name, as in {example}.")
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(f"There are over {MOST_SCENARIOS} scenarios. Run them in several parts.")
    checked, problems = {}, Problems()
    for name, given in scenarios.items():
        if not isinstance(name, str) or not name.strip():
            problems.add(f"The scenario name {name!r} must be some text.")
        try:
            checked[name] = [
                each.changed(where=each.cells(catchment)) for each in as_measures(given)
            ]
        except InputError as error:
            problems.add(f"Scenario '{name}': {error}")
    if checked.pop(REFERENCE, None):
        problems.add(f"'{REFERENCE}' is the name of the reference. Choose another name.")
    problems.raise_if_any()
    return checked


def _run(measures: list[Measure], intervals: bool, baseline: Baseline) -> ScenarioRun:
    run = baseline.run(measures, threads=1)
    if not intervals:
        return ScenarioRun(run, measures, None)
    members = baseline.members(measures, run)
    return ScenarioRun(with_intervals(run, members.export_kg_ha), measures, members)
