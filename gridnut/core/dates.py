"""Dates as arguments, and as they stand in messages."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.errors import InputError, some_of

Date = str | datetime.date
DAYS_PER_YEAR = 365.25
MONTHS_PER_YEAR = 12
SECONDS_PER_DAY = 86_400.0
ONE_DAY = pd.Timedelta(days=1)


def as_day(date: Date, what: str) -> pd.Timestamp:
    """The day that a date or its ISO spelling stands for. Other spellings are ambiguous."""
    try:
        day = datetime.date.fromisoformat(date.strip()) if isinstance(date, str) else date
        if isinstance(day, datetime.date | np.datetime64) and not pd.isna(day):
            return pd.Timestamp(day).tz_localize(None).normalize()
    except ValueError:
        pass
    raise InputError(f"{what} '{date}' is not a date. Write it as year-month-day: 2010-01-31.")


def some_days(days: pd.DatetimeIndex) -> str:
    """'2010-01-31, 2010-02-01 and 5 more days', for messages."""
    return some_of(days.strftime("%Y-%m-%d"), noun="day")


def end_of_first_year(days: pd.DatetimeIndex) -> pd.Timestamp:
    return days[0] + pd.DateOffset(years=1) - ONE_DAY


def month_lengths(first_day: pd.Timestamp, days: int) -> NDArray[np.int64]:
    """Of the whole months within so many days from a month's first day."""
    first = np.datetime64(first_day.date())
    end, month = first + np.timedelta64(days, "D"), np.timedelta64(1, "M")
    starts = np.arange(first.astype("M8[M]"), end.astype("M8[M]") + month, month)
    return np.diff(starts.astype("M8[D]")).astype(np.int64)
