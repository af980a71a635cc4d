"""Fits parameters of the water balance to daily runoff."""

from collections.abc import Callable, Mapping
from functools import reduce
from math import inf, isfinite
from typing import cast

import numpy as np
import pandas as pd

from gridnut.analysis.calibration.tables import Findings
from gridnut.analysis.calibration.targets import Target
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.scores import nse_errors
from gridnut.core.search import Ranges, Scale, search
from gridnut.core.solutes import SOLUTES

TOPMODEL_M = "hydrology.m_mm"
OBJECTIVES = ("nse", "rmse", "kge")
_DEFAULT_SPAN = 10
_STEP = 1e-3  # of a range; well above the rounding noise of the daily loop


def range_of(choice: str, parameters: Parameters) -> tuple[str, tuple[float, float]]:
    """From 'KEY=LOW:HIGH', or from 'KEY' for a tenth to ten times its value, within its bounds."""
    key, _, given = (part.strip() for part in choice.partition("="))
    known = parameters.flattened()
    if key not in known:
        parameters.updated({key: 0})  # It raises, with the nearest key.
    if not isinstance(value := known[key], float) or key.startswith(("nutrients.", "organic.")):
        raise InputError(
            f"'{key}' cannot be fitted. Choose {', '.join(SOLUTES)}, or a number of the water "
            f"balance, such as {TOPMODEL_M}."
        )
    *path, name = key.split(".")
    field = type(reduce(getattr, path, parameters)).model_fields[name]
    advice = f"Give a range, as {key}=LOW:HIGH."
    if given:
        low, high = _parsed_range(given, advice)
    elif value > 0 and "°C" not in cast(dict[str, str], field.json_schema_extra).values():
        low = max([value / _DEFAULT_SPAN, *(getattr(bound, "ge", 0) for bound in field.metadata)])
        high = min(
            [value * _DEFAULT_SPAN, *(getattr(bound, "le", inf) for bound in field.metadata)]
        )
    else:
        raise InputError(f"'{key}' is {value:g}, and has no natural range. {advice}")
    try:
        for end in (low, high):
            parameters.updated({key: end})
    except InputError as error:
        raise InputError(f"'{key}' cannot go from {low:g} to {high:g}. {error} {advice}") from None
    return key, (low, high)


def _parsed_range(text: str, advice: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = inf
    if not (low < high and isfinite(high - low)):
        raise InputError(f"'{text}' is not a range from a lower to a higher number. {advice}")
    return low, high


def fit_water(
    runoff_mm: Callable[[Parameters], Array],
    parameters: Parameters,
    target: Target,
    ranges: Ranges,
    findings: Findings,
) -> Parameters:
    seen, start = target.fitted.notna().to_numpy(), parameters.flattened()
    observed, days = target.fitted.to_numpy()[seen], target.fitted.index[seen]

    def simulated(values: Mapping[str, float]) -> Array:
        return np.asarray(runoff_mm(parameters.updated(values))[seen])

    def misfit(values: Mapping[str, float]) -> Array:
        return _misfit(simulated(values), observed, findings.method["water_objective"])

    found = search(misfit, start, ranges, "runoff", step=_STEP)
    scale, best = Scale(ranges), simulated(found.values)
    places = scale.places(found.values)
    steps = np.diag(np.where(places < 0.5, _STEP, -_STEP))
    slopes = np.column_stack(
        [(simulated(scale.values(places + s)) - best) / s.sum() for s in steps]
    )
    errors = 1.96 * _standard_errors(slopes, observed - best, days)
    lows, highs = scale.values(places - errors), scale.values(places + errors)

    findings.warnings += found.doubts("runoff")
    for key, column in zip(ranges, slopes.T, strict=True):
        if not column.any():
            found.values[key] = start[key]
            findings.warnings.append(f"{key} does not change the runoff here, so it was kept.")
        findings.add(key, start[key], found.values[key], (lows[key], highs[key]))
    return parameters.updated(found.values)


def _misfit(simulated: Array, observed: Array, objective: str) -> Array:
    """The squares sum to (1 − KGE)², or to 1 − NSE, which has the same best fit as the RMSE."""
    if objective != "kge":
        return nse_errors(simulated, observed)
    correlation = np.corrcoef(simulated, observed)[0, 1] if np.ptp(simulated) else 0.0
    ratios = [correlation, simulated.std() / observed.std(), simulated.mean() / observed.mean()]
    return np.asarray(np.subtract(ratios, 1))


def _standard_errors(slopes: Array, errors: Array, days: pd.DatetimeIndex) -> Array:
    """Of the parameters, as shares of their ranges. A month's days err together, and count once."""
    by_month = pd.DataFrame(slopes * errors[:, None]).groupby(days.to_period("M")).sum().to_numpy()
    bread = np.linalg.pinv(slopes.T @ slopes)
    months = len(by_month)
    variance = np.sum((by_month @ bread) ** 2, axis=0) * months / max(months - len(bread), 1)
    return np.where(slopes.any(axis=0), np.sqrt(variance), 1.0)
