"""The misfit of monthly values, the search for its minimum, and the persistence of errors."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from gridnut.core.compiling.blocks import Array
from gridnut.core.scores import kge, slope

OBJECTIVES = ("slope", "rmse", "nse", "kge")
_MONTHS_PER_SEASON = 3.0


def loss(simulated: Array, observed: Array, objective: str) -> float:
    """The misfit, which is over 0. RMSE and NSE have the same best fit, so they share one."""
    match objective:
        case "slope":
            ratio = slope(simulated, observed)
            value = np.log(ratio) ** 2 if ratio > 0 else np.inf
        case "kge":
            value = 1 - kge(simulated, observed)
        case _:
            value = np.sum((simulated - observed) ** 2) / (observed @ observed)
    return float(max(value, 0) + 1e-12 if np.isfinite(value) else 1e12)


def minimise(function: Callable[[float], float], candidates: Array) -> float:
    """Where the function is lowest. A scan comes first, so that no starting value matters."""
    scanned = np.array([function(candidate) for candidate in candidates])
    best = int(np.lexsort((np.abs(candidates), scanned))[0])
    around = candidates[max(best - 1, 0)], candidates[min(best + 1, candidates.size - 1)]
    refined = minimize_scalar(function, bounds=around, method="bounded", options={"xatol": 1e-4})
    return float(refined.x if refined.fun < scanned[best] else candidates[best])


def months_per_independent(errors: Array) -> float:
    """How many months in a row count as one, from the errors' lag-one autocorrelation."""
    if errors.size == 0:
        return _MONTHS_PER_SEASON
    errors = errors - errors.mean()
    correlation = errors[1:] @ errors[:-1] / max(errors @ errors, 1e-30)
    # A short series understates it, by about this much.
    correlation = np.clip(correlation + (1 + 3 * correlation) / errors.size, 0, 0.9)
    return float((1 + correlation) / (1 - correlation))
