"""The melts of a table of measurements or of a run, each as daily water and samples."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.dates import SECONDS_PER_DAY, Date, as_day, some_days
from gridnut.core.errors import InputError, Problems
from gridnut.core.series import consecutive_days, span, within_range
from gridnut.core.variables import WEATHER, Variable
from gridnut.files.lumped.series import daily_series
from gridnut.lumped.snowmelt.melt import Melt, Melts
from gridnut.lumped.streams.inflows import M3_PER_MM_HA, SERIES

LONGEST_MELT_DAYS = 120
_DAYS_AFTER_MELT = 7
_LONGEST_COLLECTION_DAYS = 14  # of a precipitation sample, which holds the days up to its date
_COLUMNS = {
    "discharge_m3_s": ("discharge", SERIES["discharge_m3_s"]),
    "runoff_mm": ("runoff", SERIES["runoff_mm"]),
    "swe_mm": ("swe", Variable("mm", "Snow water equivalent", 0, 5000)),
    # A weighing gauge drifts a little below 0 on dry days.
    "precipitation_mm": ("precipitation", WEATHER["precipitation_mm"]._replace(lowest=-1)),
    "rain_no3_n_mg_l": ("rain_no3_n", SERIES["no3_mg_l"]),
    "silica_mg_l": ("silica", Variable("mg L-1", "Silica in the stream", 0, 1000)),
    "no3_n_mg_l": ("no3_n", SERIES["no3_mg_l"]),
}
_WORDS = {"flow_mm": "discharge", "swe_mm": "snow surveys", "supply_mm": "precipitation"}
_LIMITS = {name: limits for name, (_, limits) in _COLUMNS.items()}
_LIMITS["snowpack_outflow_mm"] = SERIES["runoff_mm"]


def read_measurements(source: object, **form: Any) -> xr.Dataset:
    wanted = {name: quantity for name, (quantity, _) in _COLUMNS.items()}
    return daily_series(source, wanted, _LIMITS, **form)


def melts_of(series: xr.Dataset, area_ha: float, start: Date | None, end: Date | None) -> Melts:
    """Find each winter's melt. A period of up to LONGEST_MELT_DAYS is taken as one melt."""
    source = series.attrs.get("source", "The daily data")
    table = _checked(series, area_ha, source)
    first = table.index[0] if start is None else as_day(start, "The start")
    last = table.index[-1] if end is None else as_day(end, "The end")
    if not table.index[0] <= first <= last <= table.index[-1]:
        raise InputError(
            f"{source} covers {span(table.index)}, but is needed from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}. Put the start, and then the end, inside it."
        )
    surveys = table["swe_mm"]
    # A winter's year is that of its spring, and it begins half a year from the deepest snow.
    deepest = surveys.groupby(table.index.month).mean().fillna(0).idxmax()
    month = 12 * table.index.year + table.index.month - deepest + 6
    table["swe_mm"] = surveys.groupby(month // 12).transform(_between_surveys)
    periods = [table.loc[first:last].index]
    if len(periods[0]) > LONGEST_MELT_DAYS:
        springs = table["swe_mm"][month % 12 >= 4].loc[first:last]
        periods = list(_melt_periods(springs, pd.Series(month // 12, table.index)))

    melts, faults, unsurveyed = Melts([], [], []), [], []
    for days in periods:
        needed = table.loc[days, list(_WORDS)].isna()
        if needed.any(axis=None):
            what = _WORDS[needed.sum().idxmax()]
            faults.append(
                f"{source}: the melt of {span(days)} lacks its {what} on "
                f"{some_days(days[needed.any(axis=1)])}, and so cannot be used. Fill the gap."
            )
        elif (melt := _melt(table, days, area_ha, "snowpack_outflow_mm" in series)).melt_m3.any():
            melts.dates.append(days)
            melts.each.append(melt)
            if (surveys[: days[-1]].dropna().tail(1) > 0).any() and table["swe_mm"][days[-1]] == 0:
                unsurveyed.append(str(days[-1].year))
    if not melts.each:
        none = f"{source}: no snow melts in these days. Choose a period with a melt."
        raise InputError(*faults or [none])
    if unsurveyed:
        faults.append(
            f"{source}: the last survey of {', '.join(unsurveyed)} still found snow. The rest is "
            "taken to melt at the mean rate since the deepest snow."
        )
    return melts._replace(warnings=faults)


def _checked(series: xr.Dataset, area_ha: float, source: str) -> pd.DataFrame:
    """The checked series, plus flow_mm, supply_mm (water to the ground or pack) and rain_mg_l."""
    older = {"no3_mg_l": "no3_n_mg_l", "rain_no3_mg_l": "rain_no3_n_mg_l"}
    series = series.assign({new: series[old] for old, new in older.items() if old in series})
    flow = "discharge_m3_s" if "discharge_m3_s" in series else "runoff_mm"
    supply = "snowpack_outflow_mm" if "snowpack_outflow_mm" in series else "precipitation_mm"
    if missing := [name for name in (flow, "swe_mm", supply) if name not in series]:
        raise InputError(
            f"{source} lacks {', '.join(missing)}. It needs daily discharge (discharge_m3_s or "
            "runoff_mm), daily precipitation_mm, and swe_mm from snow surveys."
        )
    problems = Problems()
    table = pd.DataFrame(np.nan, consecutive_days(series, source), list(_LIMITS))
    for name in _LIMITS.keys() & series.keys():
        if series[name].dims != ("time",):
            raise InputError(f"{source}: {name} must be on `time` alone. Select one place.")
        with problems.collecting():
            table[name] = within_range(series[name], _LIMITS[name], source, gaps=True)
    problems.raise_if_any()
    to_mm = SECONDS_PER_DAY / (area_ha * M3_PER_MM_HA) if flow == "discharge_m3_s" else 1
    rain_mg_l = table["rain_no3_n_mg_l"].bfill(limit=_LONGEST_COLLECTION_DAYS)
    supply_mm = table[supply].clip(lower=0)
    return table.assign(flow_mm=table[flow] * to_mm, supply_mm=supply_mm, rain_mg_l=rain_mg_l)


def _between_surveys(swe_mm: pd.Series) -> pd.Series:
    """Interpolate one winter's surveys. Snow left at the last one melts at the mean rate so far."""
    surveyed = np.flatnonzero(swe_mm.notna())
    if not surveyed.size:
        return swe_mm
    day, mm = np.arange(swe_mm.size), swe_mm.to_numpy()[surveyed]
    rate = (mm.max() - mm[-1]) / max(surveyed[-1] - surveyed[mm.argmax()], 1)
    gone_mm = rate * np.maximum(day - surveyed[-1], 0)
    return pd.Series(np.maximum(np.interp(day, surveyed, mm) - gone_mm, 0), swe_mm.index)


def _melt_periods(springs_mm: pd.Series, winter: pd.Series) -> Iterator[pd.DatetimeIndex]:
    """From each spring's deepest snow to a week after it has gone."""
    for _, swe_mm in springs_mm.dropna().groupby(winter):
        melting = swe_mm[swe_mm.idxmax() :]
        gone = next(iter(np.flatnonzero(melting == 0)), melting.size)
        yield melting.index[: gone + _DAYS_AFTER_MELT + 1]


def _melt(table: pd.DataFrame, days: pd.DatetimeIndex, area_ha: float, is_outflow: bool) -> Melt:
    """One melt's inputs. is_outflow: supply_mm is the snowpack's outflow, not precipitation."""
    own, m3_per_mm = table.loc[days], area_ha * M3_PER_MM_HA
    growth_mm = own["swe_mm"].diff().fillna(0)
    melt_mm = (0 - growth_mm).clip(0, own["supply_mm"] if is_outflow else None)
    rain_mm = (own["supply_mm"] - (melt_mm if is_outflow else growth_mm.clip(0))).clip(0)
    water_m3 = (m3_per_mm * mm for mm in (own["flow_mm"], melt_mm, rain_mm))
    daily = [*water_m3, own["rain_mg_l"], own["silica_mg_l"], own["no3_n_mg_l"]]
    pack_m3 = m3_per_mm * float(melt_mm.sum() + own["swe_mm"].iloc[-1])
    pack_mg_l = _pack_mg_l(table[table.index < days[0]])
    return Melt(area_ha, pack_m3, pack_mg_l, *(np.array(values, float) for values in daily))


def _pack_mg_l(before: pd.DataFrame) -> float:
    """Mean nitrate in the precipitation since snow came. NaN if under half of it was sampled."""
    winter = before[(before["swe_mm"] > 0)[::-1].cummin()[::-1]].tail(180)
    sampled = winter.dropna(subset=["rain_mg_l", "precipitation_mm"])
    sampled_mm = sampled["precipitation_mm"].clip(lower=0)
    if not sampled_mm.sum() > max(winter["precipitation_mm"].sum() / 2, 0):
        return np.nan
    return float(np.average(sampled["rain_mg_l"], weights=sampled_mm))
