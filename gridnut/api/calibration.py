"""`calibrate` and `refit_regression`, and their results."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.calibration.fitting import fit_model
from gridnut.analysis.calibration.observed import Observations
from gridnut.analysis.calibration.regression import RegressionRecord, fit_regression
from gridnut.analysis.calibration.tables import (
    comparisons,
    fitted_parameters,
    parameter_table,
    score_table,
)
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.dates import Date
from gridnut.core.errors import InputError, Problems
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.lumped.series import open_run
from gridnut.files.measures.kinds import Measures, as_measures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Summarised):
    """dataset: the calibrated series, each beside its uncalibrated_ and its observed_ form."""

    dataset: xr.Dataset

    @property
    def parameters(self) -> Parameters:
        """For `simulate(..., parameters=)`. They carry the errors that its intervals use."""
        return fitted_parameters(self.dataset)

    @property
    def summary(self) -> dict[str, Any]:
        """The calibrated run's headline figures and what was fitted, as in summary.json."""
        return dict(self.dataset.attrs["summary"])

    @property
    def table(self) -> pd.DataFrame:
        """Each fitted parameter before and after, with its 95 % interval."""
        return parameter_table(self.dataset)

    @property
    def scores(self) -> pd.DataFrame:
        """By series, period ("fit", "validation") and model ("before", "after")."""
        return score_table(self.dataset)

    def plot(self) -> "Figure":
        """Each observed series, with the model before and after."""
        from gridnut.reports.calibration import fit_chart
        from gridnut.reports.drawing import draw_panels

        return draw_panels([fit_chart(each) for each in comparisons(self.dataset)])

    def save(self, folder: PathLike) -> Path:
        """Write parameters.toml, tables, results.zarr and report.html, and return the folder."""
        from gridnut.reports.calibration import write_calibration

        with output_folder(folder) as staged:
            write_calibration(self.dataset, staged)
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.calibration import calibration_answer

        return calibration_answer(self.dataset)


def calibrate(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    observations: Observations,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    harvests: Measures = (),
    measures: Measures = (),
    fit: str | Sequence[str] | None = None,
    fit_start: Date | None = None,
    fit_end: Date | None = None,
    objective: str = "slope",
    compare: str = "concentrations",
    water_objective: str = "nse",
) -> Calibration:
    """Fit the model to observed runoff and to samples of total N, total P and DOC.

    The boreal method weighs each solute's level between its samples and its default. The paper
    method fits immobilisation. `summary["verdicts"]` says how each fit did in the validation.

    observations: files, or a Dataset as from `read_observations`.
    start, end: the run; by default from the year before the observations to their end.
    harvests, measures: what was done in the catchment during the run.
    fit: "N", "P", "DOC" and keys of water parameters, as "KEY" or "KEY=LOW:HIGH". By default
        the solutes that were sampled, and "hydrology.m_mm" if there is runoff.
    fit_start, fit_end: observations outside them are the validation. By default that is the last
        third of each series that covers two years or more.
    objective: for the solutes, "slope", "rmse", "nse" or "kge". "slope" is that of Laurén et al.
        (2021) under the paper method, and matches the flow-weighted mean under the boreal one.
    compare: monthly "concentrations" or "loads".
    water_objective: "nse", "rmse" or "kge", of daily runoff.
    """
    dataset = fit_model(
        catchment,
        weather,
        observations,
        start=start,
        end=end,
        parameters=Parameters.of(parameters),
        measures=as_measures(harvests, measures),
        fit=fit,
        fit_start=fit_start,
        fit_end=fit_end,
        method={"objective": objective, "compare": compare, "water_objective": water_objective},
    )
    return Calibration(dataset)


@dataclass(frozen=True, eq=False, repr=False)
class Regression(RegressionRecord, Summarised):
    """table: a row of coefficients and errors for each value. catchments: what was fitted."""

    def save(self, folder: PathLike) -> Path:
        """Write parameters.toml, both tables and report.html, and return the folder."""
        from gridnut.reports.calibration import write_regression

        with output_folder(folder) as staged:
            write_regression(self, staged)
        return Path(folder).expanduser()

    def _answer(self) -> Answer:
        from gridnut.reports.calibration import regression_report

        return regression_report(self)


def refit_regression(calibrations: Iterable[Calibration | PathLike]) -> Regression:
    """Make parameters for catchments without samples, from three or more calibrated ones.

    The boreal method takes their typical levels. The paper method refits its regression for
    immobilisation (Laurén et al. 2021, Table 3).

    calibrations: results of `calibrate`, or their folders; three or more, one for each catchment.
    """
    is_single = isinstance(calibrations, str | os.PathLike | Calibration)
    given: Any = [calibrations] if is_single else calibrations
    problems, fits = Problems(), []
    for calibration in given:
        with problems.collecting():
            fits.append(_opened(calibration))
    problems.raise_if_any()
    return Regression(**vars(fit_regression(fits)))


def _opened(calibration: Calibration | PathLike) -> xr.Dataset:
    if isinstance(calibration, Calibration):
        return calibration.dataset
    if isinstance(calibration, str | os.PathLike):
        return open_run(calibration, "calibration")
    raise InputError(f"Give calibrations or their folders, not a {type(calibration).__name__}.")
