"""Weather past the end of the record: whole recorded years, drawn by a seed and then shifted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.cf import cf_ready, with_nested_attributes
from gridnut.core.dates import DAYS_PER_YEAR, ONE_DAY, Date, as_day
from gridnut.core.errors import InputError
from gridnut.core.parameters.future import Future
from gridnut.core.parameters.water import Season
from gridnut.core.variables import WEATHER
from gridnut.model.meteorology import saturation_pressure_kpa
from gridnut.model.normals import yearly_climate
from gridnut.model.weather import REQUIRED, SLOW, WeatherRecord

DRAWN_FROM_YEARS = 30
LAST_YEAR = 2260  # Dates in nanoseconds end in 2262.
_TEMPERATURES = ["air_temperature_c", "min_temperature_c", "max_temperature_c"]
_ANY_LATITUDE = 60  # Only the values that were recorded are kept, and none that are estimated.
# How much more a year's load varies than its precipitation. docs/weather.md has the measurement.
_LOAD_ELASTICITY = 1.5


def future_weather(
    weather: xr.Dataset,
    start: Date,
    end: Date,
    warming_c: float | Sequence[float] = 0,
    precipitation_percent: float | Sequence[float] = 0,
    seed: int = 0,
) -> xr.Dataset:
    """The weather from start to end. Past the record it is whole years drawn from the last 30.

    warming_c, precipitation_percent: changes to the drawn days; one number, or one for each month.
        Relative humidity stays as it was, and the model's snow follows the temperature.
    seed: the same seed draws the same years, whatever the start and the end.
    """
    changes = {"warming_c": warming_c, "precipitation_percent": precipitation_percent, "seed": seed}
    first, last = as_day(start, "The start"), as_day(end, "The end")
    if isinstance(weather, xr.Dataset):
        weather = with_nested_attributes(weather)
    whole = continued(WeatherRecord(weather), first, last, Future.of(changes))
    whole.completed(first, last, None)  # which refuses gaps
    # A run's climate normals come from the years before it.
    years = yearly_climate(whole, Season()).items()
    earlier = {str(year): list(map(float, each)) for year, each in years if year < first.year}
    part = whole.dataset.sortby("time").sel(time=slice(first, last))
    return cf_ready(part.assign_attrs(earlier_climate=earlier))


def continued(
    record: WeatherRecord, first: pd.Timestamp, last: pd.Timestamp, future: Future
) -> WeatherRecord:
    """The record, followed by drawn years up to `last`. Those from `first` on are shifted."""
    check_last_day(last)
    weather, recorded_to = record.dataset, record.covered[1]
    warnings = list(weather.attrs.get("warnings", ()))
    is_shifted = any(future.warming_c + future.precipitation_percent)
    if last <= recorded_to or _ends_in_a_gap(frame := record.frame, last):
        if not is_shifted:
            return record
        note = (
            "The warming and the change in precipitation act only on years past the record, which "
            f"ends on {recorded_to:%Y-%m-%d}. So they change nothing here. Start after that day."
        )
        return WeatherRecord(weather.assign_attrs(warnings=[*warnings, note]))
    pool = _last_whole_years(record, frame)
    last = max(last, first + pd.DateOffset(years=1))  # A spin-up needs a whole year.
    drawn = _drawn(pool, pd.date_range(recorded_to + ONE_DAY, last, unit="ns"), future.seed)
    drawn.loc[first:] = _shifted(drawn.loc[first:], future)
    frame = pd.concat([frame.loc[:recorded_to], drawn]).fillna(frame.filter(SLOW))
    yearly_mm = pool["precipitation_mm"].groupby(pool.index.year).sum()
    shifts = f", changed by {_shifts(future)}" * is_shifted
    warnings.append(
        f"The weather record ends on {recorded_to:%Y-%m-%d}. Later years are drawn at random from "
        f"{pool.index[0]:%Y} to {pool.index[-1]:%Y} (seed {future.seed}){shifts}. They are no "
        "forecast of single years."
    )
    attributes = {
        "warnings": warnings,
        "recorded_to": weather.attrs.get("recorded_to", f"{recorded_to:%Y-%m-%d}"),
        "precipitation_cv": float(np.nan_to_num(yearly_mm.std() / (yearly_mm.mean() or 1))),
    }
    fields = {name: ("time", v.to_numpy(), WEATHER[name].attributes) for name, v in frame.items()}
    return WeatherRecord(xr.Dataset(fields, {"time": frame.index}, weather.attrs | attributes))


def check_last_day(last: pd.Timestamp) -> None:
    if last.year > LAST_YEAR:
        raise InputError(f"A run may go up to {LAST_YEAR}, and not to {last.year}. End earlier.")


def spread_between_draws(weather: xr.Dataset, days: pd.DatetimeIndex) -> float:
    """The standard deviation of the logarithm of a run's load, over all draws of its years."""
    if "recorded_to" not in weather.attrs:
        return 0.0
    drawn_years = (days > weather.attrs["recorded_to"]).sum() / DAYS_PER_YEAR
    of_the_mean = np.sqrt(drawn_years) / (len(days) / DAYS_PER_YEAR)
    return float(_LOAD_ELASTICITY * weather.attrs["precipitation_cv"] * of_the_mean)


def _ends_in_a_gap(frame: pd.DataFrame, last: pd.Timestamp) -> bool:
    """Whether temperature or precipitation goes on to the last day, though the other does not."""
    return bool(frame.loc[last:, list(REQUIRED)].notna().any(axis=None))


def _last_whole_years(record: WeatherRecord, frame: pd.DataFrame) -> pd.DataFrame:
    """The calendar years to draw from, with their short gaps filled."""
    daily = frame.drop(columns=list(SLOW), errors="ignore").dropna(axis=1, how="all")
    first, last = record.covered
    last_year = (last + ONE_DAY).year - 1
    if last_year < (first - ONE_DAY).year + 1:
        raise InputError(
            f"The weather covers {first:%Y-%m-%d} to {last:%Y-%m-%d}, and later years can be drawn "
            "only from whole calendar years. Add weather, or end the run within it."
        )
    began = max(series.first_valid_index() for _, series in daily.items())
    first_year = max((began - ONE_DAY).year + 1, last_year - DRAWN_FROM_YEARS + 1)
    days = pd.date_range(f"{min(first_year, last_year)}", f"{last_year}-12-31", unit="ns")
    try:
        filled = record.completed(days[0], days[-1], _ANY_LATITUDE)
    except InputError as error:
        why = f"The years past the record are drawn from {days[0]:%Y} to {days[-1]:%Y}."
        raise InputError(*(f"{why} {problem}" for problem in error.problems)) from None
    pool = daily.reindex(days).dropna(axis=1, how="all")
    return pool.fillna(pd.DataFrame(filled.series, days))


def _drawn(pool: pd.DataFrame, days: pd.DatetimeIndex, seed: int) -> pd.DataFrame:
    """No year is drawn again before all have been, so a long run has the record's climate."""
    years, random = pool.index.year.unique(), np.random.default_rng(seed)
    turns = days.year - days[0].year
    order = np.concatenate([random.permutation(years) for _ in range(turns[-1] // len(years) + 1)])
    months = pd.DatetimeIndex(pd.to_datetime({"year": order[turns], "month": days.month, "day": 1}))
    day = np.minimum(days.day, months.days_in_month)  # 29 February may have to repeat the 28th
    return pool.loc[months + pd.to_timedelta(day - 1, "D")].set_axis(days)


def _shifted(days: pd.DataFrame, future: Future) -> pd.DataFrame:
    month = days.index.month - 1
    warming_c = np.resize(future.warming_c, 12)[month]
    factor = 1 + np.resize(future.precipitation_percent, 12)[month] / 100
    shifted = days.assign(
        **days.filter(_TEMPERATURES).add(warming_c, axis=0),
        precipitation_mm=factor * days["precipitation_mm"],
    )
    if "vapour_pressure_kpa" in days:
        before, after = (saturation_pressure_kpa(d["air_temperature_c"]) for d in (days, shifted))
        shifted["vapour_pressure_kpa"] *= after / before
    return shifted.clip(upper=[WEATHER[name].highest for name in days])


def _shifts(future: Future) -> str:
    warming_c, percent = np.mean(future.warming_c), np.mean(future.precipitation_percent)
    by_month = len(future.warming_c + future.precipitation_percent) > 2
    mean = " as a mean of the months" * by_month
    return f"{warming_c:+.3g} °C and {percent:+.3g} % of precipitation{mean}"
