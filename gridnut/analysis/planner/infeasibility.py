"""Why a request cannot be met, and how much can be had."""

from math import floor

import numpy as np

from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.solver import NoAnswerError, most_volume
from gridnut.core.errors import InputError
from gridnut.core.solutes import SOLUTES

_LIMITS = {
    "min_volume_m3_ha": "the least volume of a stand",
    "min_age_yr": "the least age",
    "min_removal_m3_ha": "the least removal of a cut",
    "min_basal_area_m2_ha": "the basal area to leave",
    "protected": "the protected areas",
    "buffer_m": "the buffer along water",
    "max_area_share": "the largest share of the area",
    "no_neighbours": "the ban on neighbouring cuts",
    "lock_out": "the stands locked out",
    "lock_in": "the stands locked in",
    **{f"cap_{s.key}_kg_yr": f"the cap on {s.word}" for s in SOLUTES.values()},
    "cap_percent": "the cap on the rise in load",
    **{
        f"catchment_cap_{s.key}_kg_yr": f"the catchments' caps on {s.word}"
        for s in SOLUTES.values()
    },
}
_MOST_SECONDS_A_TRIAL = 10.0
_ROUNDING = 1 - 1e-6


def impossible(problem: Problem) -> InputError:
    try:
        return _explained(problem)
    except NoAnswerError:
        return InputError(
            "The request cannot be met within its limits. The search for the limit that blocks it, "
            "and for the volume that can be had, ran out of time or failed. Ease the limits, or "
            "ask for less."
        )


def _explained(problem: Problem) -> InputError:
    """Lifts each limit in turn, to find those that stand in the way."""
    free = problem.without(*_LIMITS)
    keys = [key for key in _LIMITS if getattr(problem.options, key) != getattr(free.options, key)]
    had, wanted = _most_m3(problem), float(problem.wanted_m3.sum())
    lifted = {key: _most_m3(problem.without(key)) for key in keys}
    if had is None:
        helping = [key for key in keys if key != "lock_in" and lifted[key] is not None]
        blocking = _named(helping, "or") if helping else "the limits together"
        return InputError(
            f"The stands locked in cannot all be cut within {blocking}, or they hold no wood. "
            "Unlock some, or ease the limit."
        )
    about = "at most about" if problem.effort.gap and had else "at most"
    opening = f"{wanted:,.0f} m³ cannot be cut: {about} {floor(had):,} m³ can be had"
    if not problem.options.volume_m3:
        opening = "No stand can be cut"
    enough = [key for key in keys if (lifted[key] or 0) >= max(wanted * _ROUNDING, 1e-9)]
    if enough:
        return InputError(f"{opening}. It is blocked by {_named(enough, 'or')}. Ease it.")
    in_all = _most_m3(free) or 0
    if in_all < max(wanted * _ROUNDING, 1e-9):
        return InputError(
            f"{opening}. Even with no limit, these stands give only {floor(in_all):,} m³ with "
            "these programmes, shares and dates. Ask for less."
        )
    costly = [key for key in keys if (lifted[key] or 0) * _ROUNDING > had]
    return InputError(
        f"{opening}. It is blocked by several limits together, such as "
        f"{_named(costly or keys, 'and')}. Ease more than one, or ask for less."
    )


def _most_m3(problem: Problem) -> float | None:
    """How much of the wanted wood can be had. None if the locked stands cannot be cut."""
    wanted = problem.wanted_m3 if problem.wanted_m3.size else None
    effort = problem.effort._replace(seconds=min(problem.effort.seconds, _MOST_SECONDS_A_TRIAL))
    if (found := most_volume(problem.program, effort, wanted)) is None:
        return None
    if found.gap > effort.gap + 1e-4:
        raise NoAnswerError("Much more may be had than was found in the time.")
    volumes = problem.program.volume_m3 @ found.taken
    return float(np.sum(volumes if wanted is None else np.minimum(volumes, wanted)))


def _named(keys: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(f"{_LIMITS[key]} ({key})" for key in keys)
