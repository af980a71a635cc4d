"""What a plan is measured against: the most profitable plan, random stands, and the trade-off."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.solver import (
    Effort,
    NoAnswerError,
    Program,
    Solution,
    least_cost,
    most_value,
    most_volume,
)
from gridnut.core.compiling.blocks import Array
from gridnut.core.progress import task

RANDOM_PLANS = 20
_OVERSHOOT = 1.02  # Whole stands seldom add up to the wanted volume.
_ROUNDING_EUR = 1e-4
_CURVE_POINTS = 10
_MOST_CHOICES_FOR_WHOLE_STANDS = 300
_MOST_SECONDS_A_POINT = 5.0


@dataclass(frozen=True, eq=False)
class Profit:
    """The most profitable plan for a volume, and the value of other plans beside it.

    A plan's net value is its discounted income, and what the forest that it leaves is worth more
    or less than the forest that the most profitable plan leaves.

    program: the problem's, with a ceiling on the wood, since more wood would earn more.
    """

    table: pd.DataFrame
    program: Program
    wanted_m3: Array
    best: Array

    @property
    def best_eur(self) -> float:
        return float(self.table["income_eur"] @ self.best)

    def lost_eur(self, taken: Array) -> float:
        return float(self.table["gain_eur"] @ (self.best - taken))

    def net_value_eur(self, taken: Array) -> float:
        return self.best_eur - self.lost_eur(taken)

    def least_load(self, loss_eur: float, effort: Effort) -> Solution | None:
        """Among the plans that lose at most so much."""
        gain_eur = self.table["gain_eur"].to_numpy()
        most = np.array([loss_eur + _ROUNDING_EUR - gain_eur @ self.best])
        program = self.program.limited(sparse.csr_array(-gain_eur[None]), most)
        return least_cost(program, self.wanted_m3, effort)


def profit_of(problem: Problem, taken: Array) -> Profit:
    """Within the same limits as a plan that has been found, and for the same wood."""
    table, program, options = problem.choices.table, problem.program, problem.options
    volumes_m3, effort = program.volume_m3 @ taken, problem.effort
    wanted_m3 = problem.wanted_m3 if problem.wanted_m3.size else volumes_m3 / _OVERSHOOT
    if options.volume_m3 or options.max_loss_percent is None:
        ceilings_m3 = np.maximum(_OVERSHOOT * wanted_m3, volumes_m3) * (1 + 1e-9)
        program = program.limited(program.volume_m3, ceilings_m3)
    gain_eur, scale_eur = table["gain_eur"].to_numpy(), abs(table["income_eur"] @ taken)
    if options.programmes:  # A loss of 1 % must stand clear of the search's own gap.
        effort = effort._replace(gap=effort.gap / 10)
    plans = [taken]
    with suppress(NoAnswerError):
        if found := most_value(program, gain_eur, wanted_m3, scale_eur, effort):
            plans.append(found.taken)
    return Profit(table, program, wanted_m3, max(plans, key=lambda each: gain_eur @ each))


def random_plans(problem: Problem, volumes_m3: Array) -> Iterator[Array]:
    """Choices in a seeded random order, within all limits but the caps, up to these volumes."""
    table = problem.choices.table
    rows = problem.without("lock_in", *problem.options.caps).program.rows
    periods = table["period"].values * (volumes_m3.size > 1)
    yields_m3 = table["harvested_m3"].values
    uses = rows.matrix.tocsc()
    is_locked = problem.stands.named(problem.options.lock_in, "lock_in")[table["stand"]]
    random = np.random.default_rng(0)
    for _ in range(RANDOM_PLANS):
        room, lacking_m3, taken = rows.upper.copy(), volumes_m3.copy(), np.zeros(len(table))
        for choice in np.argsort(random.random(len(table)) - is_locked):
            if (lacking_m3 <= 0).all():
                break
            span = slice(uses.indptr[choice], uses.indptr[choice + 1])
            limits, needs = uses.indices[span], uses.data[span]
            if lacking_m3[periods[choice]] > 0 and (needs <= room[limits]).all():
                room[limits] -= needs
                lacking_m3[periods[choice]] -= yields_m3[choice]
                taken[choice] = 1
        yield taken


def trade_off(problem: Problem, taken: Array, profit: Profit | None) -> pd.DataFrame:
    """The least predicted load for other losses of value, or with no programmes for other volumes.

    With many choices, stands may be cut in part. That is quick, and a close lower bound.
    """
    table, is_small = problem.choices.table, len(problem.choices) <= _MOST_CHOICES_FOR_WHOLE_STANDS
    effort, plans = Effort(0.01, _MOST_SECONDS_A_POINT, is_small), []
    if profit and problem.options.programmes:
        order, found = "lost_value_eur", _for_other_losses(profit, taken, effort)
    else:
        order, found = "harvested_m3", _for_other_volumes(problem, taken, effort)
    with task("Tracing the trade-off", _CURVE_POINTS) as advance, suppress(NoAnswerError):
        for each in found:
            plans.append(each)
            advance(len(plans) <= _CURVE_POINTS)
    amounts = table[["harvested_m3", "cut_area_ha", *problem.forecast.loads]]
    plans = plans or [taken]
    curve = pd.DataFrame(np.array(plans) @ amounts.to_numpy(), columns=amounts.columns)
    if profit and problem.options.programmes:
        curve["net_value_eur"] = [profit.net_value_eur(each) for each in plans]
        curve["lost_value_eur"] = [profit.lost_eur(each) for each in plans]
    elif profit:
        # The forest that is left is set against a most profitable plan of the same volume.
        gain_eur, size = table["gain_eur"].to_numpy(), curve["harvested_m3"]
        size = size / (table["harvested_m3"] @ taken)
        curve["net_value_eur"] = plans @ gain_eur + size * profit.net_value_eur(0 * taken)
    return curve.drop_duplicates().sort_values(order, ignore_index=True)


def _for_other_losses(profit: Profit, taken: Array, effort: Effort) -> Iterator[Array]:
    """From the most profitable plan to that of the least load."""
    yield profit.best
    if (cleanest := least_cost(profit.program, profit.wanted_m3, effort)) is None:
        return
    for loss_eur in profit.lost_eur(cleanest.taken) * np.linspace(0, 1, _CURVE_POINTS)[1:-1] ** 2:
        if found := profit.least_load(loss_eur, effort):
            yield found.taken
    yield cleanest.taken
    if effort.whole:  # Else it would stand a little above the line of the others.
        yield taken


def _for_other_volumes(problem: Problem, taken: Array, effort: Effort) -> Iterator[Array]:
    """From no wood to all that the limits allow, the caps apart."""
    program = problem.without(*problem.options.caps).program
    planned_m3 = program.volume_m3 @ taken
    if not problem.options.caps:
        yield taken
    if not problem.options.lock_in:
        yield np.zeros_like(taken)
    most = most_volume(program, effort._replace(whole=False))
    top = 1 if most is None else (program.volume_m3 @ most.taken).sum() / planned_m3.sum()
    # Closer together at small volumes, where plans usually are.
    for factor in 0.99 * top * np.linspace(0, 1, _CURVE_POINTS + 1)[1:] ** 1.5:
        if (found := least_cost(program, factor * planned_m3, effort)) is None:
            return
        yield found.taken
