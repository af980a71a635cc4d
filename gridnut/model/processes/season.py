"""The course of the year: acclimation, degree days and deciduous leaves."""

from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import clip, kernel
from gridnut.core.parameters.water import Season
from gridnut.model.meteorology import daylight_hours


class SeasonState(NamedTuple):
    acclimation_c: float = 0.0
    degree_days: float = 0.0
    leaf_growth: float = 0.0
    leaf_fall: float = 0.0
    warmth_c: float = 0.0  # a running mean of the air temperature over 0 °C


def last_long_day(latitude_deg: float, season: Season) -> int:
    """The day of the year after which leaves fall."""
    days = np.arange(1.0, 367)
    long_days = days[daylight_hours(days, latitude_deg) > season.leaf_fall_daylight_h]
    return int(long_days.max(initial=0))


@kernel
def next_season(
    state: SeasonState, temperature_c: float, day_of_year: int, last_long_day: int, season: Season
) -> SeasonState:
    acclimation_c = state.acclimation_c
    acclimation_c += (temperature_c - acclimation_c) / season.acclimation_days
    warmth = max(temperature_c - season.degree_day_base_c, 0.0)
    degree_days = 0.0 if day_of_year == 1 else state.degree_days + warmth
    if degree_days <= season.leaf_out_degree_days:
        growth, fall = 0.0, 0.0
    elif day_of_year <= last_long_day:
        growth, fall = state.leaf_growth + 1 / season.leaf_growth_days, state.leaf_fall
    else:
        growth, fall = 0.0, state.leaf_fall + 1 / season.leaf_fall_days
    warmth_c = state.warmth_c + (max(temperature_c, 0.0) - state.warmth_c) / season.warmth_days
    return SeasonState(acclimation_c, degree_days, growth, fall, warmth_c)


@kernel
def leaf_share(state: SeasonState, season: Season) -> float:
    """The share of the deciduous leaf area that is out."""
    out = 1 - min(state.leaf_fall, 1.0) if state.leaf_fall > 0 else min(state.leaf_growth, 1.0)
    if season.leaf_steps:
        out = np.rint(out * season.leaf_steps) / season.leaf_steps
    return season.winter_leaf_share + (1 - season.winter_leaf_share) * out


@kernel
def activity(state: SeasonState, season: Season) -> float:
    """Photosynthetic capacity, 0 to 1, from the temperature of the past weeks."""
    acclimated = (state.acclimation_c - season.dormant_c) / season.waking_range_c
    return clip(acclimated, season.least_activity, 1.0)
