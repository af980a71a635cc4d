"""Daily values from readings taken several times a day, and checks of daily series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridnut.core.dates import some_days
from gridnut.core.errors import InputError, counted, some_of
from gridnut.core.series import span
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.registry import QUANTITIES

_HOUR = pd.Timedelta(hours=1)
_LONGEST_BREAK_H = 6
_LEAST_SHARE_OF_STEPS = 0.8


def steps_per_day(values: pd.Series) -> float:
    """How many different times of day a series has on its usual day."""
    return float(values.index.unique().floor("D").value_counts().median())


def check_no_repeats(reading: Reading) -> None:
    """Refuse repeated time stamps, except the hour that repeats when summer time ends."""
    stamps = reading.values.index
    repeated = stamps[stamps.duplicated()]
    if repeated.empty or (len(repeated) <= len(stamps) / 100 and steps_per_day(reading.values) > 1):
        return
    days = repeated.floor("D").unique().sort_values()
    raise InputError(
        f"{reading.label} has a repeated date: {some_days(days)}. Keep one row for each day or "
        "time of day, and for one place."
    )


def as_days(reading: Reading, *, ends_step: bool = False) -> Reading:
    """The mean of each fully covered day. ends_step: time stamps mark the end of their step."""
    values = reading.values.sort_index(kind="stable")
    first, second, last = values.index[[0, 1, -1]]
    # Hours that are numbered from 1 to 24 begin one step after midnight, and end at midnight.
    ends_step |= first - first.floor("D") == second - first and last == last.floor("D")
    values.index -= pd.Timedelta(seconds=int(ends_step))
    days = values.index.floor("D")
    by_day, is_whole = values.groupby(days), _is_whole(values.index, reading.is_summed)
    if is_whole.mean() < 0.5 and len(is_whole) > 2:
        raise InputError(
            f"{reading.label} covers only a part of most days. Give values from all round the "
            "clock, or daily means and sums."
        )
    steps, warnings = by_day.size(), list(reading.warnings)
    # Midnight alone, at either end, is only the border of the days before or after it.
    partial = is_whole.index[~is_whole & ((steps > 1) | ~steps.index.isin(days[[0, -1]]))]
    if len(partial):
        warnings.append(
            f"{reading.label} covers only a part of {counted(len(partial))}, which were left as "
            f"gaps ({some_days(partial)})."
        )
    usual = steps.rolling("15D", center=True).median()
    if reading.is_summed and len(short := steps.index[is_whole & (steps < usual)]):
        warnings.append(f"{reading.label}: the sum lacks a few readings on {some_days(short)}.")
    note = f"{steps.median():.0f} values a day; {reading.note}".rstrip("; ")
    means = by_day.mean()[is_whole]
    return replace(reading, values=means, steps=steps[is_whole], note=note, warnings=warnings)


def _is_whole(stamps: pd.DatetimeIndex, is_summed: bool) -> pd.Series:
    """Whether each day's readings cover all 24 hours, evenly or with only short breaks."""
    days = stamps.floor("D")
    hours = pd.Series((stamps - days) / _HOUR, days)
    by_day = hours.groupby(level=0)
    breaks = by_day.diff().fillna(24 - by_day.max() + by_day.min()).groupby(level=0)
    steps = by_day.size()
    is_round = breaks.max() <= np.maximum(_LONGEST_BREAK_H, breaks.min() + 0.1)
    if is_summed:
        is_round &= steps >= _LEAST_SHARE_OF_STEPS * steps.rolling("15D", center=True).median()
    # A record may begin with daily values, and go on with a logger's.
    is_daily = (steps.shift(1) == 1) | (steps.shift(-1) == 1)
    return is_round.where(steps > 1, is_daily)


def stuck_sensor(reading: Reading) -> list[str]:
    """Warn of long runs of one daily value, which is how a dead sensor or a filled gap looks."""
    values, found = reading.values.sort_index(), []
    runs = (values.diff() != 0).cumsum().to_numpy()
    for run in np.flatnonzero(np.bincount(runs) > QUANTITIES[reading.quantity].steady_days):
        rows = np.flatnonzero(runs == run)
        days, value = values.index[rows], values.iloc[rows[0]]
        # The polar night comes and goes gradually.
        is_dark = values.iloc[max(rows[0] - 3, 0) : rows[-1] + 4].max() < 0.03 * values.max()
        is_winter = days.month.isin((10, 11, 12, 1, 2)).all()
        is_polar_night = reading.variable == "radiation_w_m2" and is_dark and is_winter
        is_constant = len(rows) == len(values) and value != 0
        if not (is_polar_night or is_constant):
            found.append(f"{value:g} from {span(days)}")
    warning = (
        f"{reading.label} stays at {some_of(found, noun='period')}. It was used as it is. If a "
        "sensor had failed or nothing was measured, leave those days empty."
    )
    return [warning] if found else []
