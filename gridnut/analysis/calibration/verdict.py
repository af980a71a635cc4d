"""Whether a fit can be used, judged by the observations that took no part in it."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from gridnut.analysis.calibration.observed import RUNOFF
from gridnut.analysis.calibration.tables import CLEARLY_WORSE, comparisons
from gridnut.analysis.calibration.targets import Target
from gridnut.core.scores import bias, nse

Verdict = Literal["better", "mean only", "no better", "untested", "failed"]
_CLEAR_GAIN = 0.03  # in NSE, or in the bias as a share
_NEAR, _FAR_OFF = 0.15, 0.3  # biases
_WORST_NSE = -3  # The errors are then twice the spread of the observations.


class Outcome(NamedTuple):
    """The scores of one series before and after the fit."""

    period: str  # "validation", or "fit" if no observation was held apart
    bias: tuple[float, float]  # of a concentration: of its flow-weighted mean
    nse: tuple[float, float]


def outcomes(dataset: xr.Dataset) -> dict[str, Outcome]:
    """For the runoff and each sampled solute, as they were compared in the fit."""
    compare = dataset.attrs["summary"]["method"]["compare"].removesuffix("s")
    found = {}
    for label, _, solute, values in comparisons(dataset):
        if label not in ("Daily runoff", f"{solute} {compare}"):
            continue
        held = values["observed"].where(~values["is_fitted"])
        period, seen = ("validation", held) if held.count() else ("fit", values["observed"])
        flow = dataset["monthly_runoff_mm"].values if label.endswith("concentration") else 1
        before, after = values["before"].values, values["after"].values
        found[solute or RUNOFF] = Outcome(
            period,
            (bias(before * flow, seen * flow), bias(after * flow, seen * flow)),
            (nse(before, seen), nse(after, seen)),
        )
    return found


def verdicts(dataset: xr.Dataset, targets: Mapping[str, Target]) -> dict[str, Verdict]:
    """targets: of what was fitted. Months that are mostly censored test nothing."""
    found: dict[str, Verdict] = {}
    for name, outcome in outcomes(dataset).items():
        if (target := targets.get(name)) is None:
            continue
        is_held = outcome.period == "validation"
        verdict = _of_runoff(outcome) if name == RUNOFF else _of_solute(outcome)
        scored = target.observed.notna() & (target.is_fitted != is_held)
        is_tested = (is_held or verdict == "failed") and target.is_censored[scored].mean() <= 1 / 2
        found[name] = verdict if is_tested else "untested"
    return found


def _of_runoff(outcome: Outcome) -> Verdict:
    before, after = outcome.nse
    if after < max(0, before - CLEARLY_WORSE):
        return "failed"
    return "better" if after > before + _CLEAR_GAIN else "no better"


def _of_solute(outcome: Outcome) -> Verdict:
    (before, after), nse_after = np.abs(outcome.bias), outcome.nse[1]
    is_mended = after < min(_NEAR, before - CLEARLY_WORSE)
    if after > min(_FAR_OFF, before + CLEARLY_WORSE) or (nse_after < _WORST_NSE and not is_mended):
        return "failed"
    if after > before - _CLEAR_GAIN:
        return "no better"
    return "mean only" if nse_after < 0 else "better"
