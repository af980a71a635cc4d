"""`gridnut region`: a large area as many catchments on a dask cluster."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridnut.cli.options import Out, key_values, option, takes_project
from gridnut.cli.results import print_answer

if TYPE_CHECKING:
    from gridnut.files.project import Project

INCOMPLETE_STATUS = 3
_option = partial(option, panel="Region")
Size = Annotated[
    float | None, _option("--catchment-km2", "KM2", "The size to cut to; 10 if unset.")
]
Catchments = Annotated[Path | None, _option("--catchments", "FILE", "Your own catchments.")]
Basins = Annotated[Path | None, _option("--basins", "FILE", "Drainage basins, to run only these.")]
Reaches = Annotated[Path | None, _option("--reaches", "FILE", "A table to change or add reaches.")]
Stream = Annotated[
    list[str] | None, _option("--set-stream", "KEY=VALUE", "Change a parameter of the streams.")
]
HotSpots = Annotated[bool, typer.Option("--hot-spots", help="Also map what cutting would add.")]
Intervals = Annotated[
    bool | None,
    typer.Option(
        "--intervals/--no-intervals",
        help="95 % intervals of the export. On by default, but not for the paper method.",
        show_default=False,
    ),
]
Workers = Annotated[
    int | None, option("--workers", "N", "Local processes; one a core if unset.", "Cluster")
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "A dask scheduler to use instead.", "Cluster")
]
Cluster = Annotated[
    Path | None, option("--cluster", "FILE", "Batch jobs to use instead, as on SLURM.", "Cluster")
]


@takes_project()
def region_command(
    project: "Project",
    out: Out = None,
    hot_spots: HotSpots = False,
    intervals: Intervals = None,
    catchment_km2: Size = None,
    catchments: Catchments = None,
    basins: Basins = None,
    reaches: Reaches = None,
    streams: Stream = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Cut a large area into catchments, run them on a dask cluster, and route them to the mouth."""
    from gridnut.api.region import run_region
    from gridnut.reports.region import missing, region_answer

    folder = project.out_path(out, "gridnut-region")
    result = run_region(
        project,
        folder,
        catchment_km2=catchment_km2,
        catchments=catchments,
        basins=basins,
        reaches=reaches,
        streams=key_values(streams, "--set-stream"),
        hot_spots=hot_spots or None,
        intervals=intervals,
        workers=workers,
        scheduler=scheduler,
        cluster=cluster,
    )
    work = result.summary["work"]
    if work["kept"] or work["changed"]:
        changed = f" ({work['changed']} with changed inputs or parameters)" * bool(work["changed"])
        print(
            f"Catchments kept from before: {work['kept']}. Simulated: {work['simulated']}{changed}."
        )
    print_answer(region_answer(result.dataset), folder)
    if not result.complete:
        print(
            f"Error: the result is incomplete, without {missing(result.summary)}. Mend the causes "
            "above and run the same command again: it does only what is missing.",
            file=sys.stderr,
        )
        raise typer.Exit(INCOMPLETE_STATUS)
