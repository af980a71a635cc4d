"""What `calibrate` returns, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.calibration.tables import comparisons, score_table
from gridnut.api.summarised import Summarised
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gridnut.reports.page import Report


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Summarised):
    """dataset: the calibrated series, each beside its uncalibrated_ and its observed_ form."""

    dataset: xr.Dataset

    @property
    def parameters(self) -> Parameters:
        """For `simulate(..., parameters=)`. They carry the errors that its intervals use."""
        # Those that were stored without a method are from before there were two.
        return Parameters.of({"method": "paper"} | self.dataset.attrs["parameters"])

    @property
    def summary(self) -> dict[str, Any]:
        """The calibrated run's headline figures and what was fitted, as in summary.json."""
        return dict(self.dataset.attrs["summary"])

    @property
    def table(self) -> pd.DataFrame:
        """Each fitted parameter before and after, with its 95 % interval."""
        return pd.DataFrame(self.summary["fitted"]).T.rename_axis("parameter")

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
            write_calibration(self, staged)
        return Path(folder).expanduser()

    def _answer(self) -> "Report":
        from gridnut.reports.calibration import calibration_answer

        return calibration_answer(self)
