"""`gridnut scenarios`: harvests against the uncut forest, and the hot spots."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridnut.cli.options import Out, takes_project
from gridnut.cli.results import Intervals, NetCDF, Threads, print_answer

if TYPE_CHECKING:
    import xarray as xr

    from gridnut.files.measures.kinds import Measure
    from gridnut.files.project import Project

_MOST_WITH_INTERVALS = 6
Stands = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Polygons to sum the hot-spot maps over.")
]
Paper = Annotated[
    bool, typer.Option("--paper", help="Run the 25 scenarios of Laurén et al. (2021) instead.")
]


@takes_project()
def scenarios_command(
    project: "Project",
    out: Out = None,
    stands: Stands = None,
    paper: Paper = False,
    intervals: Intervals = None,
    netcdf: NetCDF = False,
    threads: Threads = None,
) -> None:
    """Compare harvests with the uncut forest, and map where cutting adds the most.

    It runs --harvest and the project's scenarios, or else the 25 of Laurén et al. (2021).
    A file that the explorer saved gives all its scenarios, unless --harvest-layer picks one.
    """
    from gridnut.api.scenarios import run_scenarios
    from gridnut.files.folders import check_destination, output_folder
    from gridnut.reports.comparison import comparison_answer, write_comparison

    folder = project.out_path(out, "gridnut-scenarios")
    if stands is None and isinstance(planned := project.options.plan.get("stands"), str):
        stands = project.path(planned)
    paths = project.input_paths + ([stands] if stands else [])
    check_destination(folder, inputs=paths)
    project = project.with_saved_scenarios()
    options, measures = opened(project)
    scenarios = None if paper else _scenarios(project, options["catchment"], measures) or None
    if intervals is None:
        intervals = scenarios is not None and len(scenarios) <= _MOST_WITH_INTERVALS
    options |= {"stands": stands, "intervals": intervals, "threads": threads}
    comparison = run_scenarios(scenarios=scenarios, **options)
    spots, gain = comparison.hot_spots, comparison.rewetting_gain
    with output_folder(folder, inputs=paths) as staged:
        write_comparison(
            comparison.dataset,
            spots.dataset,
            spots.stands,
            staged,
            rewetting_gain=gain,
            netcdf=netcdf,
        )
    print_answer(comparison_answer(comparison.dataset, spots.stands), folder)


def opened(
    project: "Project", dates: Sequence[datetime.date] = ()
) -> tuple[dict[str, Any], list["Measure"]]:
    """The arguments of the untreated run, with the project's past, and its other measures.

    dates: those of a plan, which may set its period.
    """
    from gridnut.analysis.planner.planning import period_for
    from gridnut.model.preparation import whole_months
    from gridnut.model.setup import METHODS

    catchment, weather, parameters, measures = project.open()
    start, end = period_for(dates, weather, project.start, project.end)
    first_day = whole_months(weather, start, end, [])[0]
    has_history = METHODS[parameters.method].has_history
    past = [each for each in measures if each.month < first_day and has_history]
    run = {"catchment": catchment, "weather": weather, "parameters": parameters, "past": past}
    run |= {"start": start, "end": end}
    return run, [each for each in measures if each not in past]


def _scenarios(
    project: "Project", catchment: "xr.Dataset", measures: list["Measure"]
) -> dict[str, list["Measure"]]:
    """What `gridnut run` would carry out is one scenario, before the project's own."""
    from gridnut.files.measures.rules import scenarios_from

    tables, origin = project.options.scenarios, project.file.name if project.file else ""
    scenarios = scenarios_from(
        tables, catchment, folder=project.folder, origin=origin, parameters=project.parameters()
    )
    name = " and ".join(dict.fromkeys(each.word for each in measures)).capitalize()
    while name in scenarios:
        name += "+"
    return {name: measures} | scenarios if measures else scenarios
