"""Options and closing words of the commands that write results."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridnut.cli.options import key_values, option, print_warnings
from gridnut.core.errors import Problems

if TYPE_CHECKING:
    from gridnut.reports.page import Report

NetCDF = Annotated[bool, typer.Option("--netcdf", help="Also write the results as NetCDF.")]
Intervals = Annotated[
    bool | None,
    typer.Option(
        "--intervals/--no-intervals",
        help="95 % intervals. On by default, but not for over six scenarios or a resumed run.",
        show_default=False,
    ),
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use at most this many cores.")
]
Reaches = Annotated[
    Path | None, option("--reaches", "FILE", "A table with reach, downstream and length_m.")
]
AreaHa = Annotated[float | None, option("--area-ha", "HA", "The area in hectares.")]
Site = Annotated[
    str | None, option("--site", "NAME", "Which site of a table of observations.", "Fitting")
]
Station = Annotated[
    str | None, option("--station", "NAME", "The station, if a table holds several.", "Weather")
]
FitStart = Annotated[str | None, option("--fit-start", "DATE", "Fit from this day.", "Fitting")]
FitEnd = Annotated[
    str | None, option("--fit-end", "DATE", "Fit up to this day; score the rest.", "Fitting")
]


def print_answer(report: "Report", folder: Path) -> None:
    print_warnings(report.warnings)
    print(replace(report, warnings=()).summary_text())
    print(f"Report: {folder / 'report.html'}")


def run_and_write(
    model: Callable[..., Any],
    write: Callable[[Any, Path], Any],
    out: Path,
    files: Iterable[str | Path | None],
    **readers: Callable[[], Any],
) -> None:
    """readers: for the model's arguments that come from files. Their faults are told together."""
    from gridnut.files.folders import check_destination, output_folder

    problems, given, paths = Problems(), {}, [path for path in files if path]
    with problems.collecting():
        check_destination(out, inputs=paths)
    for name, read in readers.items():
        with problems.collecting():
            given[name] = read()
    problems.raise_if_any()
    result = model(**given)
    with output_folder(out, inputs=paths) as folder:
        report = write(result, folder)
    print_answer(report, out)


def parameter_changes(file: Path | None, changes: list[str] | None) -> dict[str, Any]:
    """Those of --parameters, and over them those of --set."""
    from gridnut.files.toml import read_parameter_file

    return (read_parameter_file(file) if file else {}) | key_values(changes, "--set")
