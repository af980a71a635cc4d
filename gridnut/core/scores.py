"""How well a simulated series matches an observed one.

Every score skips the pairs that lack either value, and is NaN where it is undefined.
"""

from math import hypot, nan

import numpy as np
from numpy.typing import ArrayLike, NDArray


def nse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency: 1 is a perfect match, 0 no better than the observed mean."""
    model, seen = _pairs(simulated, observed)
    if not _varies(seen):
        return nan
    return float(1 - np.mean((model - seen) ** 2) / seen.var())


def correlation(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Pearson's r."""
    model, seen = _pairs(simulated, observed)
    return float(np.corrcoef(model, seen)[0, 1]) if _varies(seen) and _varies(model) else nan


def kge(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Kling-Gupta efficiency, from the correlation and the ratios of spreads and of means."""
    model, seen = _pairs(simulated, observed)
    if not (_varies(seen) and _varies(model)) or seen.mean() == 0:
        return nan
    return 1 - hypot(correlation(model, seen) - 1, model.std() / seen.std() - 1, bias(model, seen))


def rmse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Root mean square error, in the series' unit."""
    model, seen = _pairs(simulated, observed)
    return float(np.sqrt(np.mean((model - seen) ** 2))) if seen.size else nan


def bias(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Relative error of the total: 0.1 when the simulation is 10 % too high."""
    model, seen = _pairs(simulated, observed)
    return float(model.sum() / seen.sum() - 1) if seen.sum() else nan


def slope(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Of observed on simulated, through the origin (Laurén et al. 2021, eq. 1)."""
    model, seen = _pairs(simulated, observed)
    return float(model @ seen / (model @ model)) if model.any() else nan


def all_scores(simulated: ArrayLike, observed: ArrayLike) -> dict[str, float]:
    """Every score by name, and the count of pairs behind them."""
    scores = {
        score.__name__: score(simulated, observed) for score in (nse, kge, rmse, bias, correlation)
    }
    return scores | {"count": _pairs(simulated, observed)[0].size}


def scores_by_period(
    simulated: ArrayLike, observed: ArrayLike, is_fitted: NDArray[np.bool_]
) -> dict[str, dict[str, float]]:
    """Those of the "fit" and of the "validation", where each has values."""
    scores = {
        period: all_scores(np.where(chosen, simulated, nan), observed)
        for period, chosen in (("fit", is_fitted), ("validation", ~is_fitted))
    }
    return {period: found for period, found in scores.items() if found["count"]}


def nse_errors(
    simulated: NDArray[np.float64], observed: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For a search: their squares sum to 1 − NSE. Neither series may have a gap."""
    return np.asarray((simulated - observed) / (observed.std() * np.sqrt(observed.size)))


def _pairs(
    simulated: ArrayLike, observed: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    model, seen = np.asarray(simulated, dtype=float), np.asarray(observed, dtype=float)
    both = np.isfinite(model) & np.isfinite(seen)
    return model[both], seen[both]


def _varies(values: NDArray[np.float64]) -> bool:
    return values.size > 1 and bool(values.max() > values.min())
