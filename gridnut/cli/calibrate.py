"""`gridnut calibrate` and `refit`: the commands that fit the model to observations."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridnut.cli.options import Out, key_values, option, takes_project
from gridnut.cli.results import FitEnd, FitStart, Site, run_and_write

if TYPE_CHECKING:
    from gridnut.files.project import Project

_option = partial(option, panel="Fitting")


@takes_project(without=["future"])
def calibrate_command(
    project: "Project",
    out: Out = None,
    observed: Annotated[
        list[Path] | None,
        _option("--observed", "FILE", "Daily runoff, or samples of N, P or DOC. Repeatable."),
    ] = None,
    observed_column: Annotated[
        list[str] | None,
        _option("--observed-column", "WHAT=NAME", "Name a column: 'discharge=Weir 2 (L/s)'."),
    ] = None,
    site: Site = None,
    fit: Annotated[
        list[str] | None,
        _option(
            "--fit", "WHAT", "N, P, DOC, KEY or KEY=LOW:HIGH. Repeatable. Default: all observed."
        ),
    ] = None,
    fit_start: FitStart = None,
    fit_end: FitEnd = None,
    objective: Annotated[
        str | None,
        _option("--objective", "NAME", "For solutes: slope (default), rmse, nse or kge."),
    ] = None,
    compare: Annotated[
        str | None, _option("--compare", "WHAT", "concentrations (default) or loads.")
    ] = None,
    water_objective: Annotated[
        str | None, _option("--water-objective", "NAME", "For runoff: nse (default), rmse or kge.")
    ] = None,
) -> None:
    """Fit the model to observed runoff, N, P and DOC, and write a parameter file and a report."""
    from gridnut.analysis.calibration.settings import settings_of
    from gridnut.api.calibration import calibrate
    from gridnut.files.table_writers import PARAMETER_FILE
    from gridnut.reports.calibration import failed_in, write_calibration

    settings = settings_of(
        project,
        observed=observed,
        columns=key_values(observed_column, "--observed-column"),
        site=site,
        fit=fit,
        fit_start=fit_start,
        fit_end=fit_end,
        objective=objective,
        compare=compare,
        water_objective=water_objective,
    )
    # Not the project's `out`, which is the folder of its runs.
    folder = out or Path("gridnut-calibration")
    failed: list[str] = []

    def fitted(given: Any, observations: Any) -> Any:
        catchment, weather, parameters, measures = given
        keywords: dict[str, Any] = {"start": project.start, "end": project.end} | settings.keywords
        dataset = calibrate(
            catchment, weather, observations, parameters=parameters, measures=measures, **keywords
        ).dataset
        failed.extend(failed_in(dataset))
        return dataset

    run_and_write(
        fitted,
        write_calibration,
        folder,
        [*project.input_paths, *(observed or ())],
        given=project.open,
        observations=lambda: settings.observations(project),
    )
    if not failed:
        print(f"Use the values with: --parameters {folder / PARAMETER_FILE}")


def refit_command(
    calibrations: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders from gridnut calibrate.")
    ],
    out: Out = None,
) -> None:
    """Make parameters for ungauged catchments from three or more calibrated ones."""
    from gridnut.api.calibration import refit_regression
    from gridnut.reports.calibration import write_regression

    folder = out or Path("gridnut-regression")
    run_and_write(lambda: refit_regression(calibrations), write_regression, folder, calibrations)
