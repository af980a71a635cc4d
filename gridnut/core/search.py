"""Least squares over named parameters, each within a range."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from gridnut.core.progress import task

Floats = NDArray[np.float64]
Ranges = Mapping[str, tuple[float, float]]

_MOST_STEPS = 60
_NEAR_LIMIT = 0.003  # of the range


class Found(NamedTuple):
    values: dict[str, float]
    settled: bool
    at_limit: tuple[str, ...]

    def doubts(self, subject: str) -> list[str]:
        doubts = [] if self.settled else ["stopped before it had settled"]
        doubts += [f"left {', '.join(self.at_limit)} at the end of the range"] * bool(self.at_limit)
        return [f"The fit of {subject} {doubt}." for doubt in doubts]


class Scale:
    """Places from 0 to 1 along each range. A range that lies above 0 is logarithmic."""

    def __init__(self, ranges: Ranges) -> None:
        self._keys = list(ranges)
        self._limits = np.reshape(list(ranges.values()), (-1, 2)).T.astype(float)
        self._is_log = self._limits[0] > 0
        self._low, self._high = map(self._stretched, self._limits)

    def places(self, values: Mapping[str, float]) -> Floats:
        within = np.clip([values[key] for key in self._keys], *self._limits)
        return np.asarray((self._stretched(within) - self._low) / (self._high - self._low))

    def values(self, places: Floats) -> dict[str, float]:
        values = self._low + np.clip(places, 0, 1) * (self._high - self._low)
        np.exp(values, out=values, where=self._is_log)
        return dict(zip(self._keys, np.clip(values, *self._limits).tolist(), strict=True))

    def _stretched(self, values: Floats) -> Floats:
        return np.asarray(np.log(values, out=values.copy(), where=self._is_log))


def starting_values(known: Mapping[str, float], ranges: Ranges) -> dict[str, float]:
    """A value that lies outside its range, as a 0 may, starts in the middle."""
    middle = Scale(ranges).values(np.full(len(ranges), 0.5))
    return {
        k: known[k] if low <= known[k] <= high else middle[k] for k, (low, high) in ranges.items()
    }


def pulled(values: Mapping[str, float], start: Mapping[str, float], ranges: Ranges) -> Floats:
    """Misfits that keep positive values from moving by a large factor for a small gain."""
    return np.log([values[key] / start[key] for key, (low, _) in ranges.items() if low > 0])


def search(
    misfit: Callable[[dict[str, float]], Floats],
    start: Mapping[str, float],
    ranges: Ranges,
    subject: str,
    *,
    step: float | None = None,
) -> Found:
    """The values near `start` with the least sum of squared misfits.

    step: the share of a range over which slopes are taken, for a model with rounding noise.
    """
    scale = Scale(ranges)

    # The optimiser's steps are relative to the value, so it works from 1 to 2.
    def residuals(x: Floats) -> Floats:
        advance()
        return misfit(scale.values(x - 1))

    with task(f"Fitting {subject}") as advance:
        first = scale.places(start) + 1
        best = least_squares(
            residuals, first, bounds=(1, 2), ftol=1e-5, diff_step=step, max_nfev=_MOST_STEPS
        )
    places = dict(zip(ranges, best.x - 1, strict=True))
    at_limit = tuple(key for key, place in places.items() if min(place, 1 - place) < _NEAR_LIMIT)
    return Found(scale.values(best.x - 1), bool(best.success), at_limit)
