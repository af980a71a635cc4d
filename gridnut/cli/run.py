"""`gridnut run`: one simulation, and its folder of results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridnut.cli.options import Out, takes_project
from gridnut.cli.results import Intervals, NetCDF, Threads, print_answer

if TYPE_CHECKING:
    from gridnut.files.project import Project

Resume = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Go on from a run that was made with --save-state."),
]
SaveState = Annotated[bool, typer.Option("--save-state", help="Also write the state at the end.")]
MonthlyFields = Annotated[
    bool, typer.Option("--monthly-fields", help="Keep each cell's monthly flows in results.zarr.")
]


@takes_project()
def run_command(
    project: "Project",
    out: Out = None,
    resume: Resume = None,
    save_state: SaveState = False,
    monthly_fields: MonthlyFields = False,
    intervals: Intervals = None,
    netcdf: NetCDF = False,
    threads: Threads = None,
) -> None:
    """Simulate a catchment's water and loads, and write series, maps and a report."""
    from gridnut.api.simulation import simulate
    from gridnut.files.folders import check_destination, output_folder
    from gridnut.files.stores import open_state
    from gridnut.reports.run import run_answer, write_run

    folder = project.out_path(out, "gridnut-run")
    inputs = project.input_paths + ([resume] if resume else [])
    check_destination(folder, inputs=inputs)
    state = open_state(resume) if resume else None
    catchment, weather, parameters, measures = project.open()
    result = simulate(
        catchment,
        weather,
        start=project.start,
        end=project.end,
        parameters=parameters,
        measures=measures,
        state=state,
        monthly_fields=monthly_fields,
        # A saved state has no spread, so a resumed run's intervals start too narrow.
        intervals=state is None if intervals is None else intervals,
        threads=threads,
    )
    with output_folder(folder, inputs=inputs) as staged:
        state = result.state if save_state else None
        write_run(result.dataset, staged, state=state, sources=result.load_sources, netcdf=netcdf)
    print_answer(run_answer(result.dataset), folder)
