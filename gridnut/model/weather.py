"""Weather for one period, with every gap filled and every missing variable estimated."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.dates import Date, as_day, some_days
from gridnut.core.errors import InputError, Problems, counted
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.core.variables import WEATHER
from gridnut.model import meteorology as estimates
from gridnut.model.meteorology import Values, saturation_pressure_kpa, top_of_atmosphere_w_m2

LONGEST_GAP_DAYS = 5
LARGEST_MISSING_SHARE = 0.1
REQUIRED = ("air_temperature_c", "precipitation_mm")
_IN_RAIN = {f"rain_{SOLUTES[name].key}_mg_l": f"{name} in the rain" for name in NUTRIENTS}
# These may come as a few values, months or years apart.
SLOW = ("co2_ppm", *_IN_RAIN)
_OPTIONAL = {
    "radiation_w_m2": "radiation",
    "vapour_pressure_kpa": "humidity",
    "wind_m_s": "wind",
    "co2_ppm": "CO2",
    **_IN_RAIN,
}
_WORDS = {"air_temperature_c": "air temperature", "precipitation_mm": "precipitation"} | _OPTIONAL
_RANGE = ("min_temperature_c", "max_temperature_c")
_ADVICE = "Pass it through gridnut.read_weather."
_ROUGHLY = "roughly, from {} and wet days. Daily minimum and maximum temperatures would improve it"


def complete_weather(
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    latitude_deg: float | None,
) -> xr.Dataset:
    """The weather from start to end (by default all that it covers), with no NaN.

    It holds temperature, precipitation, radiation and vapour pressure, and any wind, CO2 and
    nutrients in the rain. With latitude_deg=None it holds only the first two.
    """
    days, series, warnings = WeatherRecord(weather).completed(start, end, latitude_deg)
    fields = {key: ("time", values, WEATHER[key].attributes) for key, values in series.items()}
    return xr.Dataset(fields, {"time": days}, weather.attrs | {"warnings": warnings})


def covered_period(weather: xr.Dataset) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days that have both temperature and precipitation."""
    return WeatherRecord(weather).covered


class CompleteWeather(NamedTuple):
    days: pd.DatetimeIndex
    series: dict[str, Values]
    warnings: list[str]


class WeatherRecord:
    """A checked Dataset of weather as `series` on consecutive `days`, with NaN in the gaps."""

    def __init__(self, weather: xr.Dataset) -> None:
        """Users may have built or changed the Dataset themselves."""
        if not isinstance(weather, xr.Dataset):
            raise InputError(f"The weather must be an xarray Dataset. {_ADVICE}")
        self.dataset, name = weather, weather.attrs.get("name")
        self._name = f"The weather ({name})" if name else "The weather"
        dates = _dates(weather, self._name)
        rows = (dates - dates.min()).astype(np.intp)
        self.days = pd.date_range(dates.min(), dates.max(), unit="s")
        if (is_repeated := np.bincount(rows) > 1).any():
            raise InputError(
                f"{self._name} has a repeated date: {some_days(self.days[is_repeated])}. "
                "Keep one value for each day."
            )
        self.series: dict[str, Values] = {}
        for variable, values in _numbers(weather.variables, self._name).items():
            self.series[variable] = np.full(len(self.days), np.nan)
            self.series[variable][rows] = values

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.series, self.days)

    @cached_property
    def covered(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The first and last days that have both temperature and precipitation."""
        (rows,) = np.nonzero(~np.isnan([self.series[name] for name in REQUIRED]).any(axis=0))
        if not rows.size:
            raise InputError(
                f"{self._name} has no day with both air temperature and precipitation. Check that "
                "its files cover the same years."
            )
        return self.days[rows[0]], self.days[rows[-1]]

    def completed(
        self, start: Date | None, end: Date | None, latitude_deg: float | None
    ) -> CompleteWeather:
        """As `complete_weather`."""
        rows, given = self._rows(start, end), self.series
        warnings, problems = list(self.dataset.attrs.get("warnings", [])), Problems()
        days, series = self.days[rows].as_unit("ns"), {}
        for variable in REQUIRED if latitude_deg is None else _WORDS:
            if variable not in given:
                continue
            is_empty = np.isnan(given[variable][slice(None) if variable in SLOW else rows]).all()
            if not is_empty or variable in REQUIRED:
                with problems.collecting():
                    series[variable] = self._filled(variable, rows, warnings)
        problems.raise_if_any()
        if latitude_deg is not None:
            extremes = (
                given[k][rows] if k in given else np.full(len(days), np.nan) for k in _RANGE
            )
            top_w_m2 = top_of_atmosphere_w_m2(np.arange(1.0, 367), latitude_deg)[
                days.day_of_year - 1
            ]
            warnings += _doubts(series, top_w_m2, days, self._name)
            warnings += _estimate_missing(series, top_w_m2, *extremes)
        return CompleteWeather(days, series, list(dict.fromkeys(warnings)))

    def _rows(self, start: Date | None, end: Date | None) -> slice:
        began, ended = self.covered
        first = began if start is None else as_day(start, "The start")
        last = ended if end is None else as_day(end, "The end")
        if start is not None and end is not None and first > last:
            raise InputError(
                f"The start, {first.date()}, is after the end, {last.date()}. Swap the two dates."
            )
        # An empty value in the file's first or last rows is a gap like any other.
        margin, origin = pd.Timedelta(days=LONGEST_GAP_DAYS), self.days[0]
        if not max(began - margin, origin) <= first <= last <= min(ended + margin, self.days[-1]):
            wanted = [f"from {first.date()}"] * (start is not None)
            wanted += [f"to {last.date()}"] * (end is not None)
            raise InputError(
                f"{self._name} covers {began.date()} to {ended.date()}, but is needed "
                f"{' '.join(wanted)}. Move the start and end inside it, or add weather."
            )
        return slice((first - origin).days, (last - origin).days + 1)

    def _filled(self, variable: str, rows: slice, warnings: list[str]) -> Values:
        known, limits = self.series[variable], WEATHER[variable]
        values = known[rows].copy()
        if (wrong := (values < limits.lowest) | (values > limits.highest)).any():
            raise InputError(
                f"{self._name}: {variable} is {values[wrong][0]:g} on "
                f"{some_days(self.days[rows][wrong])}. It must be from {limits.lowest:g} to "
                f"{limits.highest:g} {limits.unit}. Check its unit."
            )
        if not (gaps := np.isnan(values)).any():
            return values
        missing = rows.start + np.flatnonzero(gaps)
        present = np.flatnonzero((known >= limits.lowest) & (known <= limits.highest))
        if variable not in SLOW:
            self._refuse_long_gaps(variable, present, missing)
            if len(missing) > max(LARGEST_MISSING_SHARE * len(values), LONGEST_GAP_DAYS):
                raise InputError(
                    f"{self._name} has no {_WORDS[variable]} on {gaps.mean():.0%} of the days "
                    f"({some_days(self.days[missing])}), too many to fill. {_gap_advice(variable)}"
                )
        if variable == "precipitation_mm":
            values[gaps], repair = 0.0, "taken as 0 mm, so runoff may be too low"
        else:
            values[gaps], repair = np.interp(missing, present, known[present]), "interpolated"
            if rows.start < present[0] - 366 or rows.stop - 1 > present[-1] + 366:
                first, last = self.days[present[[0, -1]]].date
                repair += f", and held level before {first} and after {last}"
        warnings.append(
            f"The weather has no {_WORDS[variable]} on {counted(len(missing))} "
            f"({some_days(self.days[missing])}). It was {repair}."
        )
        return values

    def _refuse_long_gaps(self, variable: str, present: np.ndarray, missing: np.ndarray) -> None:
        edges = np.concatenate([[-1], present, [len(self.days)]])
        after = np.unique(np.searchsorted(edges, missing))
        spans = [(edges[i - 1] + 1, edges[i] - 1) for i in after]
        long = [
            f"from {self.days[first].date()} to {self.days[last].date()}"
            for first, last in spans
            if last - first >= LONGEST_GAP_DAYS
        ]
        if long:
            others = f" and in {counted(len(long) - 3, 'more gap')}" if len(long) > 3 else ""
            raise InputError(
                f"{self._name} has no {_WORDS[variable]} {', '.join(long[:3])}{others}. Only gaps "
                f"of up to {LONGEST_GAP_DAYS} days are filled. {_gap_advice(variable)}"
            )


def _dates(weather: xr.Dataset, name: str) -> np.ndarray:
    time = weather.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or time.hasnans or time.empty:
        raise InputError(f"{name} needs a coordinate 'time' of ordinary dates. {_ADVICE}")
    return np.asarray(time.tz_localize(None).values.astype("M8[D]"))


def _numbers(variables: Mapping[Hashable, xr.Variable], name: str) -> dict[str, Any]:
    problems, numbers = Problems(), {}
    for variable in WEATHER:
        if variable not in variables and variable in REQUIRED:
            problems.add(
                f"{name} has no {_WORDS[variable]} ({variable}). Add a file that has it, or name "
                f"its column: --column '{variable.rpartition('_')[0]}=NAME'."
            )
        elif variable in variables:
            values = variables[variable]
            if values.dims not in ((), ("time",)) or values.dtype.kind not in "fiu":
                problems.add(f"{name}: {variable} must be numbers on time alone. {_ADVICE}")
            else:
                numbers[variable] = values.values
    problems.raise_if_any()
    return numbers


def _gap_advice(variable: str) -> str:
    advice = "Add values from a nearby station, or choose another period"
    if variable in REQUIRED:
        return f"{advice}."
    return f"{advice}, or leave {_WORDS[variable]} out to have it estimated (--column WHAT=none)."


def _doubts(
    series: dict[str, Values], top_w_m2: Values, days: pd.DatetimeIndex, name: str
) -> list[str]:
    """What is possible day by day, but unlikely over a year or more."""
    if len(days) < 365:
        return []
    doubts = []
    yearly_mm = series["precipitation_mm"].mean() * 365.25
    if not 150 <= yearly_mm <= 3000:
        doubts.append(f"{name} has {yearly_mm:,.0f} mm of precipitation a year. Check its unit.")
    if "radiation_w_m2" in series:
        share = series["radiation_w_m2"].sum() / top_w_m2.sum()
        if not 0.25 <= share <= 0.65:
            doubts.append(
                f"{name} has {share:.0%} of the radiation at the top of the atmosphere, where 30 "
                "to 60% is usual. Check its unit, and that it is global radiation for this place."
            )
    return doubts


def _estimate_missing(
    series: dict[str, Values], top_w_m2: Values, min_c: Values, max_c: Values
) -> list[str]:
    air_c, rain_mm = (series[variable] for variable in REQUIRED)
    methods = {
        "radiation_w_m2": (
            estimates.radiation_from_range(top_w_m2, min_c, max_c),
            "from the daily temperature range (FAO-56)",
            estimates.radiation_from_wet_days(top_w_m2, rain_mm),
            _ROUGHLY.format("latitude"),
        ),
        "vapour_pressure_kpa": (
            saturation_pressure_kpa(np.minimum(min_c, air_c)),
            "with the daily minimum temperature as the dew point (FAO-56)",
            estimates.vapour_pressure_from_wet_days(air_c, rain_mm),
            _ROUGHLY.format("temperature"),
        ),
    }
    warnings = []
    for variable, (good, how, rough, how_roughly) in methods.items():
        if variable not in series:
            lacking = np.isnan(good)
            series[variable] = np.minimum(np.where(lacking, rough, good), WEATHER[variable].highest)
            ways = [(int((~lacking).sum()), how), (int(lacking.sum()), how_roughly)]
            warnings += [
                f"The weather has no {_WORDS[variable]}. On {counted(n)} it was estimated {way}."
                for n, way in ways
                if n
            ]
    return warnings
