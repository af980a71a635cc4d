"""Putting the days of a climate model's calendar on the standard one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.files.tables.dates import DateParts

_LACKS = {"noleap": "no leap days. Each 29 February", "360_day": "360 days a year. Each day"}


class Calendar(NamedTuple):
    name: str

    def days(self, dates: DateParts) -> pd.DatetimeIndex:
        """A year of 360 days is spread evenly over the real one, which leaves 5 or 6 days open."""
        if self.name != "360_day" or dates.impossible().any():
            return dates.days()
        first = dates.year.min()
        places = (dates.year - first) * 360 + (dates.month - 1) * 30 + dates.day - 1
        return _real_days(self.name, first, dates.year.max())[places]

    def filled(self, values: pd.Series, variable: str) -> pd.Series:
        """Add the days that the calendar lacks: without rain, and otherwise interpolated."""
        if self.name not in _LACKS or values.empty:
            return values
        every_day, years = values.asfreq("D"), values.index.year
        is_own = every_day.index.isin(_real_days(self.name, years.min(), years.max()))
        midway = (every_day.shift(1) + every_day.shift(-1)) / 2
        return every_day.where(is_own, 0.0 if variable == "precipitation_mm" else midway).dropna()

    @property
    def warnings(self) -> list[str]:
        if self.name not in _LACKS:
            return []
        return [
            f"The weather's calendar has {_LACKS[self.name]} that it lacks was added as a dry "
            "day, with other values midway between its neighbours."
        ]


def calendar_of(dates: DateParts) -> Calendar:
    """Tell the calendar from the dates: 30 February, or leap years without 29 February."""
    month_day = dates.month * 100 + dates.day
    if (month_day == 230).any() and not (dates.day == 31).any():
        return Calendar("360_day")
    februaries = np.unique(dates.year[month_day == 228])
    lacks_leap_days = (februaries % 4 == 0).sum() >= 2 and not (month_day == 229).any()
    return Calendar("noleap" if lacks_leap_days else "standard")


@lru_cache(8)
def _real_days(calendar: str, first_year: int, last_year: int) -> pd.DatetimeIndex:
    """The date in the standard calendar for each day of a climate model's calendar."""
    own = xr.date_range(f"{first_year}", f"{last_year + 1}", calendar=calendar, use_cftime=True)
    converted = xr.Dataset(coords={"time": own[:-1]}).convert_calendar("standard", align_on="year")
    return converted.indexes["time"].as_unit("ns")
