"""What a fit of solutes to monthly values aims at, and how sure it can be."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from gridnut.core.compiling.blocks import Array
from gridnut.core.scores import kge, slope

OBJECTIVES = ("slope", "rmse", "nse", "kge")


def loss(simulated: Array, observed: Array, objective: str) -> float:
    """Over 0. RMSE and NSE have the same best fit, and 1 − KGE grows like their squared error."""
    match objective:
        case "slope":
            ratio = slope(simulated, observed)
            value = np.log(ratio) ** 2 if ratio > 0 else np.inf
        case "kge":
            value = 1 - kge(simulated, observed)
        case _:
            value = np.sum((simulated - observed) ** 2) / (observed @ observed)
    return float(max(value, 0) + 1e-12 if np.isfinite(value) else 1e12)


def least(function: Callable[[float], float], places: Array) -> float:
    """A scan and then a refinement, so that no starting value matters."""
    scanned = np.array([function(place) for place in places])
    best = int(np.lexsort((np.abs(places), scanned))[0])
    around = places[max(best - 1, 0)], places[min(best + 1, places.size - 1)]
    refined = minimize_scalar(function, bounds=around, method="bounded", options={"xatol": 1e-4})
    return float(refined.x if refined.fun < scanned[best] else places[best])


def persistence(simulated: Array, observed: Array) -> float:
    """How many months in a row count as one, from the errors' lag-one autocorrelation."""
    errors = (observed - simulated) / np.maximum(simulated + observed, 1e-30)
    errors = errors - errors.mean()
    carried = errors[1:] @ errors[:-1] / max(errors @ errors, 1e-30)
    # A short series understates it, by about this much.
    carried = np.clip(carried + (1 + 3 * carried) / errors.size, 0, 0.9)
    return float((1 + carried) / (1 - carried))


def inflation(simulated: Array, observed: Array) -> float:
    """The factor on a variance for errors that persist, and that are known from few months."""
    months = persistence(simulated, observed)
    freedom = max(observed.size / months - 1, 2)
    return months * float(stdtrit(freedom, 0.975) / 1.96) ** 2


def error_of_mean(simulated: Array, observed: Array) -> float:
    """The relative standard error of a factor on the simulated series."""
    weighted = simulated * (observed - simulated) / (simulated @ simulated)
    variance = weighted @ weighted * observed.size / max(observed.size - 1, 1)
    return float(np.sqrt(variance * inflation(simulated, observed)))
