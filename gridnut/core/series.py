"""Daily series in a Dataset, whether they came from a file or were made by hand."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gridnut.core.dates import Date, as_day
from gridnut.core.errors import InputError
from gridnut.core.variables import Variable


def consecutive_days(series: xr.Dataset, source: str) -> pd.DatetimeIndex:
    days = series.indexes.get("time")
    if not isinstance(days, pd.DatetimeIndex) or days.empty or days.hasnans:
        raise InputError(f"{source} has no dates. Give it a 'time' coordinate of days.")
    if (jumps := np.flatnonzero(np.diff(days) != np.timedelta64(1, "D"))).size:
        raise InputError(
            f"{source}: {days[jumps[0] + 1]:%Y-%m-%d} follows {days[jumps[0]]:%Y-%m-%d}. Give "
            "every day once, in order."
        )
    return days


def within_range(
    series: xr.DataArray, limits: Variable, source: str, *, gaps: bool = False
) -> NDArray[np.float64]:
    """The values as floats. Impossible ones are refused, and missing ones unless `gaps`."""
    if series.dtype.kind not in "iuf":
        raise InputError(f"{source}: {series.name} holds something other than numbers. Convert it.")
    values = np.asarray(series, dtype=float)
    wrong = ~((values >= limits.lowest) & (values <= limits.highest))
    if gaps:
        wrong &= ~np.isnan(values)
    if not wrong.any():
        return values
    first = series[np.unravel_index(wrong.argmax(), wrong.shape)]
    place = " ".join(
        f"on {str(first[name].values)[:10]}" if name == "time" else f"at '{first[name].values}'"
        for name in series.dims
    )
    more = f" The same goes for {wrong.sum() - 1} more values." if wrong.sum() > 1 else ""
    raise InputError(
        f"{source}: {series.name} is {'missing' if first.isnull() else f'{first.item():g}'} "
        f"{place}. Give a value from {limits.lowest:g} to {limits.highest:g} {limits.unit}.{more}"
    )


def observed_days(sets: Iterable[xr.Dataset], *names: str) -> pd.Series:
    """The mean of each day's values, in all these sets and under any of these names."""
    found = [pd.Series([], pd.DatetimeIndex([]), dtype=float)]
    for values in (given[name] for given in sets for name in names if name in given):
        days = values.indexes.get("time")
        is_dated = values.dims == ("time",) and isinstance(days, pd.DatetimeIndex)
        if not is_dated or values.dtype.kind not in "iuf":
            raise InputError(
                f"The observed {values.name} must be numbers on a `time` of dates alone."
            )
        series = values.to_series().astype(float).dropna()
        if len(faulty := series[(series < 0) | np.isinf(series)]):
            raise InputError(
                f"The observed {values.name} is {faulty.iloc[0]:g} on {faulty.index[0]:%Y-%m-%d}. "
                "Mark what is missing as NaN."
            )
        found.append(series.tz_localize(None))
    series = pd.concat(found)
    return series.groupby(series.index.normalize().as_unit("ns")).mean()


def span(days: pd.DatetimeIndex) -> str:
    return f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"


def fit_days(days: pd.DatetimeIndex, start: Date | None, end: Date | None) -> NDArray[np.bool_]:
    first = days[0] if start is None else as_day(start, "The start of the fit")
    last = days[-1] if end is None else as_day(end, "The end of the fit")
    return np.asarray((days >= first) & (days <= last))
