"""From the weather to what drives the days: the forcing, and the course of the seasons."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridnut.core.compiling import compiled, constants
from gridnut.core.compiling.blocks import Array, records
from gridnut.core.dates import ONE_DAY, month_lengths
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.water import Season
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.model.processes.nutrients import rain_concentration_mg_l
from gridnut.model.processes.season import (
    SeasonState,
    activity,
    last_long_day,
    leaf_share,
    next_season,
)
from gridnut.model.weather import CompleteWeather, WeatherRecord

RAIN = tuple(f"rain_{SOLUTES[name].key}_mg_l" for name in NUTRIENTS)
_FORCING = (
    "day_of_year",
    "air_temperature_c",
    "precipitation_mm",
    "radiation_w_m2",
    "vapour_pressure_kpa",
    "wind_m_s",
    "co2_ppm",
    "degree_days",
    "activity",
    "leaf_share",
    "warmth_c",
    *RAIN,
)
FORCING = np.dtype([(name, np.float64) for name in _FORCING], align=True)
_LEAST_CALM_M_S = 0.1  # the resistances divide by the wind


def as_forcing(weather: CompleteWeather, parameters: Parameters, latitude_deg: float) -> Array:
    """A FORCING row for each day of complete weather. `follow_seasons` fills in the rest."""
    forcing = records(FORCING, len(weather.days))
    forcing["day_of_year"] = weather.days.day_of_year
    for name, stand_in in parameters.weather:
        forcing[name] = stand_in
    years = weather.days.year.to_numpy()
    for name, nutrient in zip(RAIN, parameters.nutrients.each, strict=True):
        forcing[name] = rain_concentration_mg_l(nutrient, latitude_deg, parameters.nutrients)
        forcing[name] *= np.exp(nutrient.rain_trend_per_year * (years - nutrient.rain_year))
    for name, values in weather.series.items():
        forcing[name] = values
    forcing["wind_m_s"] = np.maximum(forcing["wind_m_s"], _LEAST_CALM_M_S)
    warmth = np.maximum(forcing["air_temperature_c"] - parameters.season.degree_day_base_c, 0)
    forcing["degree_days"] = np.where(forcing["day_of_year"] == 1, 0, warmth)  # 0 at New Year
    return forcing


def has_measured_rain(weather: CompleteWeather, parameters: Parameters) -> tuple[bool, ...]:
    nutrients = zip(RAIN, parameters.nutrients.each, strict=True)
    return tuple(name in weather.series or each.rain_mg_l is not None for name, each in nutrients)


def earlier_forcing(
    record: WeatherRecord,
    start: pd.Timestamp,
    years: int,
    parameters: Parameters,
    latitude_deg: float,
) -> Array:
    """The forcing of so many years before the start. It is empty if the weather lacks any."""
    if years:
        first, last = start - pd.DateOffset(years=years), start - ONE_DAY
        with suppress(InputError):
            return as_forcing(record.completed(first, last, latitude_deg), parameters, latitude_deg)
    return records(FORCING, 0)


class MonthsWeather(NamedTuple):
    forcing: Array  # with the season's terms filled in
    degree_days: float
    air_c: float
    precipitation_mm: float
    rain_mg_l: Array


class Seasons(NamedTuple):
    months: list[MonthsWeather]
    stores: dict[str, float]  # at the end of the run


def follow_seasons(
    lead_in: Array,
    forcings: Sequence[tuple[Array, pd.Timestamp]],
    months_run: int,
    saved: Mapping[str, Any],
    latitude_deg: float,
    season: Season,
) -> Seasons:
    """The course of the year through these runs of months, each with its first day.

    It depends on the weather alone.
    """
    parts = [lead_in, *(forcing for forcing, _ in forcings)]
    # As plain numbers, which join ten times as quickly as records.
    days = np.concatenate([each.view(np.float64) for each in parts]).view(lead_in.dtype)
    lengths = np.concatenate([month_lengths(day, len(forcing)) for forcing, day in forcings])
    edges = np.cumsum([len(lead_in), *lengths]).tolist()
    first = SeasonState(*(float(saved.get(f"season_{k}", 0)) for k in SeasonState._fields))
    course = last_long_day(latitude_deg, season), constants(season)
    last = SeasonState(*map(float, _follow_season(days[: edges[months_run]], first, *course)))
    _follow_season(days[edges[months_run] :], last, *course)
    degree_days, air_c, precipitation_mm, *rain_mg_l = (
        np.add.reduceat(days[name][: edges[-1]], edges[:-1])
        for name in ("degree_days", "air_temperature_c", "precipitation_mm", *RAIN)
    )
    columns = (
        [days[start:stop] for start, stop in pairwise(edges)],
        degree_days.tolist(),
        (air_c / lengths).tolist(),
        precipitation_mm.tolist(),
        np.stack(rain_mg_l, 1) / lengths[:, None],
    )
    return Seasons(
        list(map(MonthsWeather, *columns)),
        {f"season_{name}": value for name, value in last._asdict().items()},
    )


@compiled
def _follow_season(
    forcing: Array, state: SeasonState, leaf_fall_day: int, season: Season
) -> SeasonState:
    for day in forcing:
        state = next_season(state, day.air_temperature_c, day.day_of_year, leaf_fall_day, season)
        day.activity, day.leaf_share = activity(state, season), leaf_share(state, season)
        day.warmth_c = state.warmth_c
    return state


def earlier_this_year(record: WeatherRecord, first_day: pd.Timestamp) -> Array:
    """Forcing with the temperatures from 1 January up to the first day, as far as there are any."""
    air_c, days = record.series["air_temperature_c"], record.days
    wanted = (days >= first_day.replace(month=1, day=1)) & (days < first_day) & ~np.isnan(air_c)
    forcing = records(FORCING, wanted.sum())
    forcing["day_of_year"], forcing["air_temperature_c"] = days[wanted].day_of_year, air_c[wanted]
    return forcing
