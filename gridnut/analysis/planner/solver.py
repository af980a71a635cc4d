"""The mixed-integer program, and its solution by HiGHS. A choice is taken whole or not at all."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, linprog, milp

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError

# A large program is first solved on the choices of its relaxed form and so many of the next best.
RUNNERS_UP = 1500
_SOLVED, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2
# HiGHS's presolve finds little to remove here, and on large programs takes most of the time.
_NO_PRESOLVE = {"presolve": False}


class NoAnswerError(InputError):
    """The search ran out of time or failed, so it is not known whether a plan exists."""


class Rows(NamedTuple):
    """The limits `matrix @ taken <= upper`."""

    matrix: sparse.csr_array
    upper: Array

    @staticmethod
    def joined(*parts: "Rows") -> "Rows":
        matrices, upper = zip(*parts, strict=True)
        return Rows(sparse.vstack(matrices, "csr"), np.concatenate(upper))


class Program(NamedTuple):
    cost: Array  # of each choice, over 0
    volume_m3: sparse.csr_array  # on (period, choice)
    rows: Rows

    def limited(self, matrix: sparse.csr_array, upper: Array) -> "Program":
        return self._replace(rows=Rows.joined(self.rows, Rows(matrix, upper)))


class Effort(NamedTuple):
    """The search ends when no plan can be better by the share `gap`, or when time is up.

    whole: false lets choices be taken in part, which gives a bound quickly.
    """

    gap: float = 0.0
    seconds: float = 60.0
    whole: bool = True


class Solution(NamedTuple):
    """gap: no plan is better than this one by more than this share."""

    taken: Array
    gap: float


def least_cost(program: Program, wanted_m3: Array, effort: Effort) -> Solution | None:
    """The cheapest plan that gives each period its volume, or None when there is none."""
    if not program.cost.size:
        return None
    # In units of the mean choice, so that HiGHS's absolute tolerances suit any nutrient.
    cost = 1000 * program.cost / program.cost.mean()
    rows = Rows.joined(program.rows, Rows(-program.volume_m3, -wanted_m3))
    return _search(cost, rows, np.ones(cost.size), cost.size, effort)


def most_value(
    program: Program, gain: Array, wanted_m3: Array, scale: float, effort: Effort
) -> Solution | None:
    """The plan of most gain that gives each period its volume.

    scale: a sum that is added to the gain, which may be near 0, so that the gap is a share of both.
    """
    rows = Rows.joined(program.rows, Rows(-program.volume_m3, -wanted_m3))
    rows = rows._replace(matrix=sparse.hstack([rows.matrix, np.zeros((rows.upper.size, 1))], "csr"))
    return _search(-np.append(gain, scale), rows, np.ones(gain.size + 1), gain.size, effort)


def most_volume(program: Program, effort: Effort, up_to_m3: Array | None = None) -> Solution | None:
    """The plan with the most volume. What a period gives over `up_to_m3` does not count."""
    periods, choices = program.volume_m3.shape
    # Each period has a further variable, for the volume that counts.
    blocks = [[program.rows.matrix, None], [-program.volume_m3, sparse.eye_array(periods)]]
    upper = np.append(program.rows.upper, np.zeros(periods))
    rows = Rows(sparse.block_array(blocks).tocsr(), upper)
    cost = np.append(np.zeros(choices), -np.ones(periods))
    tops = np.append(np.ones(choices), np.full(periods, np.inf) if up_to_m3 is None else up_to_m3)
    return _search(cost, rows, tops, choices, effort)


@contextmanager
def _stdout_muted() -> Iterator[None]:
    """HiGHS prints debugging lines through C's stdout, whatever its options say."""
    c_library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    c_library.fflush(None)
    stdout, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        c_library.fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        os.close(nowhere)


@_stdout_muted()
def _search(cost: Array, rows: Rows, tops: Array, choices: int, effort: Effort) -> Solution | None:
    """Minimises `cost @ x` for x from 0 to `tops`. The first `choices` of x are whole numbers."""
    deadline, best, bound = monotonic() + effort.seconds, None, -np.inf

    def whole(variables: Array, share_of_effort: float) -> OptimizeResult:
        matrix, seconds = rows.matrix[:, variables], max(deadline - monotonic(), 0)
        binding = matrix.maximum(0) @ np.minimum(tops[variables], 1e30) > rows.upper
        limits = {"mip_rel_gap": effort.gap, "time_limit": seconds}
        return milp(
            cost[variables],
            constraints=LinearConstraint(matrix[binding], ub=rows.upper[binding]),
            integrality=variables < choices,
            bounds=Bounds(0, tops[variables]),
            options=_NO_PRESOLVE | {key: share_of_effort * most for key, most in limits.items()},
        )

    def gap(x: Array) -> float:
        total = float(cost @ x)
        return float(max(total - bound, 0.0) / max(abs(total), 1e-9))

    if choices > RUNNERS_UP or not effort.whole or not choices:
        bounds, limit = np.column_stack([np.zeros(tops.size), tops]), {"time_limit": effort.seconds}
        relaxed = linprog(
            cost, *rows, bounds=bounds, method="highs-ds", options=_NO_PRESOLVE | limit
        )
        if relaxed.status == _INFEASIBLE:
            return None
        if relaxed.status != _SOLVED:
            raise _no_answer(relaxed, effort)
        if not effort.whole or not choices:
            return Solution(relaxed.x[:choices], 0.0)
        # Try the choices that the relaxed program takes, and those that it nearly takes.
        used = (relaxed.x > 1e-9) | (np.arange(cost.size) >= choices)
        regret = np.where(used, -np.inf, relaxed.lower.marginals)
        core = np.sort(np.argsort(regret, kind="stable")[: used.sum() + RUNNERS_UP])
        # The rest of the gap is left for the slack in the relaxed program's bound.
        if (near := whole(core, 0.7).x) is not None:
            best = np.bincount(core, near, cost.size)
        bound = relaxed.fun
    if best is None or gap(best) > effort.gap:
        if (found := whole(np.arange(cost.size), 1.0)).status == _INFEASIBLE:
            return None
        if found.x is not None:
            bound = max(bound, found.mip_dual_bound)
            best = found.x if best is None or found.fun < cost @ best else best
        if best is None or not (found.status == _SOLVED or best[:choices].round().any()):
            raise _no_answer(found, effort)
    return Solution(best[:choices].round(), gap(best))


def _no_answer(result: OptimizeResult, effort: Effort) -> NoAnswerError:
    if result.status != _OUT_OF_TIME:
        return NoAnswerError(f"The solver failed, though a plan may exist: {result.message}")
    return NoAnswerError(
        f"No plan was found in {effort.seconds:g} s, though one may exist. Raise time_limit_s, or "
        "ask for less volume, fewer dates or fewer kinds of cut."
    )
