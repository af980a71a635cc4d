"""From a request to a plan: solve on the maps, simulate the answer, and measure it."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED, YEARLY
from gridnut.analysis.planner.infeasibility import impossible
from gridnut.analysis.planner.options import SALEABLE_M3_HA, PlanOptions
from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.references import Profit, profit_of, random_plans
from gridnut.analysis.planner.result import Checks, PlanRecord, plan_of
from gridnut.analysis.planner.solver import NoAnswerError, Solution, least_cost, most_volume
from gridnut.analysis.planner.trials import Simulator, Trial, harvests_of, predicted, simulated
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR, Date
from gridnut.core.errors import InputError, some_of
from gridnut.core.progress import task
from gridnut.core.solutes import LEADING
from gridnut.files.measures.kinds import Measure
from gridnut.files.toml import checked
from gridnut.model.weather import covered_period

_MOST_ROUNDS = 8
_USUAL_YEARS = 10
_TIGHTER = 0.995
_QUICK_CELLS = 100_000  # In a larger catchment, the maps give the random plans' loads.


def checked_request(request: Mapping[str, Any]) -> PlanOptions:
    options = checked(PlanOptions, {k: v for k, v in request.items() if v is not None}, "The plan")
    if not (options.volume_m3 or options.caps) and options.max_loss_percent is None:
        raise InputError(
            "Say what to plan for: a volume (--volume M3, or volume_m3), a cap on the added "
            "load (--cap-n KG, or cap_n_kg_yr), or the most value to lose (--max-loss 5)."
        )
    return options


def period_for(
    dates: Sequence[datetime.date], weather: xr.Dataset, start: Date | None, end: Date | None
) -> tuple[Date | None, Date | None]:
    """The start and the end. Dates past the weather set those that are not given."""
    if not dates or end is not None or max(dates) <= covered_period(weather)[1].date():
        return start, end
    last_year = max(max(dates).year, min(dates).year + _USUAL_YEARS - 1)
    return start or datetime.date(min(dates).year, 1, 1), datetime.date(last_year, 12, 31)


def make_plan(problem: Problem, own: list[Measure]) -> PlanRecord:
    forecast, (solution, profit) = problem.forecast, _solved(problem)
    warnings = [*forecast.warnings, *problem.warnings]
    simulator, bounds, own_trial, profitable = Simulator(forecast), None, None, None
    if (error := forecast.cannot_simulate) is None:
        solution, profit = _within_caps(problem, solution, profit, simulator)
        assert profit is not None
        trial, profitable = simulated(problem, simulator, solution.taken, profit.best)
        bounds = simulator.interval(harvests_of(problem, solution.taken), trial)
        own_trial = simulator.trials(own)[0] if own else None
        if own_trial and not own_trial.total["harvested_m3"]:
            raise InputError("Your own plan cuts no wood here. Check its place, CRS and dates.")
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
    warnings += [*_postponement(problem, trial), *_small_cuts(problem, solution.taken)]
    warnings += own_trial.warnings if own_trial else ()
    random = _random_trials(problem, solution.taken, simulator)
    checks = Checks(trial, bounds, random, own_trial, profit, profitable)
    return plan_of(problem, solution, checks, list(dict.fromkeys(warnings)))


def _small_cuts(problem: Problem, taken: Array) -> list[str]:
    cuts = problem.choices.table[taken > 0]
    small = cuts[cuts["harvested_m3"] < SALEABLE_M3_HA * cuts["cut_area_ha"]]
    if small.empty or "min_removal_m3_ha" in problem.options.model_fields_set:
        return []
    return [
        f"{len(small)} of the {len(cuts)} cuts remove under {SALEABLE_M3_HA:g} m³/ha, which may be "
        f"too little to sell (stand {some_of(problem.stands.names[small['stand']])}). To rule such "
        f"cuts out, give --min-removal {SALEABLE_M3_HA:g} (min_removal_m3_ha)."
    ]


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


def _solved(problem: Problem) -> tuple[Solution, Profit | None]:
    with task("Choosing the stands"):
        if problem.wanted_m3.size:
            solution = least_cost(problem.program, problem.wanted_m3, problem.effort)
        else:
            solution = most_volume(problem.program, problem.effort)
        if solution is None or not solution.taken.any():
            raise impossible(problem)
        if not problem.forecast.has_values:
            return solution, None
        profit, percent = profit_of(problem, solution.taken), problem.options.max_loss_percent
        loss_eur = np.inf if percent is None else abs(profit.best_eur) * percent / 100
        if profit.lost_eur(solution.taken) > loss_eur:
            solution = Solution(profit.best, 1.0)  # which stands if the search finds no other
            with suppress(NoAnswerError):
                solution = profit.least_load(loss_eur, problem.effort) or solution
        solution = solution._replace(taken=problem.without_idle_structures(solution.taken))
        if profit.lost_eur(solution.taken) < 0:  # The most profitable was found only to a gap.
            profit = replace(profit, best=solution.taken)
    return solution, profit


def _within_caps(
    problem: Problem, solution: Solution, profit: Profit | None, simulator: Simulator
) -> tuple[Solution, Profit | None]:
    """Solve again with tighter caps until the simulated load, too, is within them."""
    if not problem.options.caps:
        return solution, profit
    caps = problem.caps
    for _ in range(_MOST_ROUNDS):
        (trial,) = simulated(problem, simulator, solution.taken)
        loads = trial.amounts[caps.columns]
        expected = predicted(problem, solution.taken).amounts[caps.columns]
        if not (over := loads > caps).any(axis=None):
            return solution, profit
        margin = (caps * (1 - _TIGHTER * expected / loads)).where(over, 0.0)
        problem = replace(problem, margin=np.maximum(margin, problem.margin))
        solution, profit = _solved(problem)
    raise InputError(
        f"In {_MOST_ROUNDS} tries no plan kept its simulated load under the cap. Raise the cap a "
        "little, or ask for less volume."
    )


def _random_trials(problem: Problem, taken: Array, simulator: Simulator) -> list[Trial]:
    forecast, plans = problem.forecast, random_plans(problem, problem.program.volume_m3 @ taken)
    is_quick = len(forecast.catchments) == 1 and forecast.grid["land"].sum() <= _QUICK_CELLS
    if is_quick and not problem.options.programmes and forecast.cannot_simulate is None:
        return simulated(problem, simulator, *plans)
    return [predicted(problem, each) for each in plans]
