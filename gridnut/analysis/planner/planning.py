"""From a request to a plan: solve on the maps, simulate the answer, and measure it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridnut.analysis.columns import COMMITTED, YEARLY
from gridnut.analysis.planner.infeasibility import impossible
from gridnut.analysis.planner.options import PlanOptions
from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.references import random_plans
from gridnut.analysis.planner.result import Checks, PlanRecord, plan_of
from gridnut.analysis.planner.solver import Solution, least_cost, most_volume
from gridnut.analysis.planner.trials import Simulator, Trial, harvests_of, predicted
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.progress import task
from gridnut.core.solutes import LEADING
from gridnut.files.measures.kinds import Measure
from gridnut.files.toml import checked

_MOST_ROUNDS = 8
_TIGHTER = 0.995
_QUICK_CELLS = 100_000  # In a larger catchment, the maps give the random plans' loads.


def checked_request(request: Mapping[str, Any]) -> PlanOptions:
    options = checked(PlanOptions, {k: v for k, v in request.items() if v is not None}, "The plan")
    if not options.volume_m3 and not options.caps:
        raise InputError(
            "Say what to plan for: a volume (--volume M3, or volume_m3), or a cap on the added "
            "load (--cap-n KG, or cap_n_kg_yr)."
        )
    return options


def make_plan(problem: Problem, own: list[Measure]) -> PlanRecord:
    forecast, solution = problem.forecast, _solved(problem)
    warnings = [*forecast.warnings, *problem.warnings]
    simulator, bounds, own_trial = Simulator(forecast), None, None
    if (error := forecast.cannot_simulate) is None:
        solution, trial, own_trial = _within_caps(problem, solution, simulator, own)
        bounds = simulator.interval(harvests_of(problem, solution.taken))
    elif own:
        raise error
    else:
        warnings.append(f"The plan was not simulated, so its loads are predictions. {error}")
        trial = predicted(problem, solution.taken)
    if solution.gap > problem.effort.gap + 1e-4:
        warnings.append(
            f"The search ended at its time limit. A plan up to {solution.gap:.1%} better may "
            "exist: raise time_limit_s to find out."
        )
    warnings += [*_postponement(problem, trial), *(own_trial.warnings if own_trial else ())]
    random = _random_trials(problem, solution.taken, simulator)
    checks = Checks(trial, bounds, random, own_trial)
    return plan_of(problem, solution, checks, list(dict.fromkeys(warnings)))


def _postponement(problem: Problem, trial: Trial) -> list[str]:
    run = problem.forecast.grid.attrs["summary"]
    years = (pd.Timestamp(run["end"]) - pd.Timestamp(run["start"])).days / DAYS_PER_YEAR
    yearly, committed = (trial.total[each.format(LEADING.key)] for each in (YEARLY, COMMITTED))
    if problem.forecast.counted == COMMITTED or committed <= 2 * max(years * yearly, 0):
        return []
    return [
        f"The plan partly postpones its load: less than half of its committed {LEADING.word} "
        "arrives within the run, and the paper method chooses by that part alone. Plan with the "
        "boreal method, or on a longer run."
    ]


def _solved(problem: Problem) -> Solution:
    with task("Choosing the stands"):
        if problem.wanted_m3.size:
            solution = least_cost(problem.program, problem.wanted_m3, problem.effort)
        else:
            solution = most_volume(problem.program, problem.effort)
        if solution is None or not solution.taken.any():
            raise impossible(problem)
    return solution


def _within_caps(
    problem: Problem, solution: Solution, simulator: Simulator, own: list[Measure]
) -> tuple[Solution, Trial, Trial | None]:
    """Solve again with tighter caps until the simulated load, too, is within them."""
    caps = problem.caps
    for _ in range(_MOST_ROUNDS):
        trial, own_trial = simulator.trials(harvests_of(problem, solution.taken), own)
        if own and not own_trial.total["harvested_m3"]:
            raise InputError("Your own plan cuts no wood here. Check its place, CRS and dates.")
        loads = trial.amounts[caps.columns]
        expected = predicted(problem, solution.taken).amounts[caps.columns]
        if not (over := loads > caps).any(axis=None):
            return solution, trial, own_trial if own else None
        margin = (caps * (1 - _TIGHTER * expected / loads)).where(over, 0.0)
        problem = replace(problem, margin=np.maximum(margin, problem.margin))
        solution = _solved(problem)
    raise InputError(
        f"In {_MOST_ROUNDS} tries no plan kept its simulated load under the cap. Raise the cap a "
        "little, or ask for less volume."
    )


def _random_trials(problem: Problem, taken: Array, simulator: Simulator) -> list[Trial]:
    forecast, plans = problem.forecast, random_plans(problem, problem.program.volume_m3 @ taken)
    is_quick = len(forecast.catchments) == 1 and forecast.grid["land"].sum() <= _QUICK_CELLS
    if is_quick and forecast.cannot_simulate is None:
        return simulator.trials(*(harvests_of(problem, each) for each in plans))
    return [predicted(problem, each) for each in plans]
