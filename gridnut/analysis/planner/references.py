"""What a plan is measured against: random stands, and the best plans for other volumes."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.solver import Effort, NoAnswerError, least_cost, most_volume
from gridnut.core.compiling.blocks import Array
from gridnut.core.progress import task

RANDOM_PLANS = 20
_CURVE_POINTS = 10
_MOST_CHOICES_FOR_WHOLE_STANDS = 300
_MOST_SECONDS_A_POINT = 5.0


def random_plans(problem: Problem, volumes_m3: Array) -> Iterator[Array]:
    """Choices in a seeded random order, within all limits but the caps, up to these volumes."""
    table = problem.choices.table
    rows = problem.without("lock_in", *problem.options.caps).program.rows
    periods, yields_m3 = table["period"].values, table["harvested_m3"].values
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


def trade_off(problem: Problem, taken: Array) -> pd.DataFrame:
    """The least predicted load from no wood to all that the limits allow, the caps apart.

    With many choices, stands may be cut in part. That is quick, and a close lower bound.
    """
    program = problem.without(*problem.options.caps).program
    amounts = problem.choices.table[["harvested_m3", "cut_area_ha", *problem.forecast.loads]]
    effort = Effort(0.01, _MOST_SECONDS_A_POINT, len(amounts) <= _MOST_CHOICES_FOR_WHOLE_STANDS)
    planned_m3 = program.volume_m3 @ taken
    plans = [] if problem.options.caps else [taken]
    if not problem.options.lock_in:
        plans.append(np.zeros_like(taken))
    with task("Tracing the trade-off", _CURVE_POINTS) as advance, suppress(NoAnswerError):
        most = most_volume(program, effort._replace(whole=False))
        top = 1 if most is None else (program.volume_m3 @ most.taken).sum() / planned_m3.sum()
        # Closer together at small volumes, where plans usually are.
        for factor in 0.99 * top * np.linspace(0, 1, _CURVE_POINTS + 1)[1:] ** 1.5:
            if (found := least_cost(program, factor * planned_m3, effort)) is None:
                break
            plans.append(found.taken)
            advance()
    curve = pd.DataFrame(np.array(plans or [taken]) @ amounts.to_numpy(), columns=amounts.columns)
    return curve.drop_duplicates().sort_values("harvested_m3", ignore_index=True)
