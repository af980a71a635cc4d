"""A fit of defaults to several regions at once, and the same fit with each region left out."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

import gridnut as gn
from gridnut.core.progress import task

Values = dict[str, float]
# By region, in standard errors.
Misfits = Mapping[str, np.ndarray]

_STEP, _LONGEST_MOVE = 0.03, 0.7  # of a coefficient's logarithm
_ROUNDS, _MOVES_PER_ROUND, _MOVES_PER_FOLD = 3, 2, 2


class Prior(NamedTuple):
    """Where a coefficient starts, and by what factor it may plausibly differ from that."""

    value: float
    factor: float
    highest: float = np.inf


class Stage(NamedTuple):
    """A key such as `organic.n.per_doc[0]` names one item of a list, and `[:]` its first item,
    with the others in proportion."""

    title: str
    priors: Mapping[str, Prior]
    misfits: Callable[[gn.Parameters], Misfits]


def with_values(parameters: gn.Parameters, values: Values) -> gn.Parameters:
    changes: dict[str, Any] = {}
    known = parameters.flattened()
    for key, value in values.items():
        name, _, item = key.rstrip("]").partition("[")
        if not item:
            changes[name] = value
        elif item == ":":
            changes[name] = [each * value / known[name][0] for each in known[name]]
        else:
            changes.setdefault(name, list(known[name]))[int(item)] = value
    return parameters.updated(changes)


def value_of(parameters: gn.Parameters, key: str) -> float:
    name, _, item = key.rstrip("]").partition("[")
    value = parameters.flattened()[name]
    return value[int(item.replace(":", "0"))] if item else value


def fit(stage: Stage, parameters: gn.Parameters) -> dict[str | None, Values]:
    """The values by the region that was left out. None has those of all regions.

    It is the Gauss-Newton method on the logarithms. Slopes cost a run for each coefficient, so
    the fits without a region keep the last slopes, and run the model only for their misfits.
    """
    start, factor, highest = np.log(np.array(list(stage.priors.values()))).T

    def values(logs: np.ndarray) -> Values:
        return dict(zip(stage.priors, np.exp(logs).tolist(), strict=True))

    def misfits(logs: np.ndarray) -> Misfits:
        advance()
        return stage.misfits(with_values(parameters, values(logs)))

    def moved(logs: np.ndarray, now: Misfits, without: str | None) -> np.ndarray:
        regions = [region for region in now if region != without]
        matrix = np.vstack([*(slopes[region] for region in regions), np.diag(1 / factor)])
        wanted = -np.concatenate([*(now[region] for region in regions), (logs - start) / factor])
        limits = np.full(logs.size, -_LONGEST_MOVE), np.minimum(highest - logs, _LONGEST_MOVE)
        return logs + lsq_linear(matrix, wanted, limits).x

    with task(f"Fitting {stage.title}") as advance:
        best, now = start, misfits(start)
        for _ in range(_ROUNDS):
            nudged = [misfits(best - step) for step in _STEP * np.eye(best.size)]
            slopes = {k: np.transpose([(now[k] - each[k]) / _STEP for each in nudged]) for k in now}
            for _ in range(_MOVES_PER_ROUND):
                best = moved(best, now, None)
                now = misfits(best)
        found: dict[str | None, Values] = {None: values(best)}
        for region in now if len(now) > 1 else ():
            logs = moved(best, now, region)
            for _ in range(_MOVES_PER_FOLD - 1):
                logs = moved(logs, misfits(logs), region)
            found[region] = values(logs)
    return found
