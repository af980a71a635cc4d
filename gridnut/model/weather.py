"""Weather for one period, with every gap filled and every missing variable estimated."""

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
    frame, name = daily_frame(weather), _name(weather)
    days = _period(frame, name, start, end)
    warnings, problems = list(weather.attrs.get("warnings", [])), Problems()
    series: dict[str, Values] = {}
    within = frame.loc[days[0] : days[-1]]
    for variable in REQUIRED if latitude_deg is None else _WORDS:
        if variable not in frame:
            continue
        is_given = (frame if variable in SLOW else within)[variable].notna().any()
        if is_given or variable in REQUIRED:
            with problems.collecting():
                series[variable] = _filled(frame[variable], days, name, warnings)
    problems.raise_if_any()
    if latitude_deg is not None:
        extremes = within.reindex(columns=["min_temperature_c", "max_temperature_c"])
        top_w_m2 = top_of_atmosphere_w_m2(days.day_of_year.to_numpy(), latitude_deg)
        warnings += _doubts(series, top_w_m2, days, name)
        warnings += _estimate_missing(series, top_w_m2, *extremes.to_numpy().T)
    fields = {key: ("time", values, WEATHER[key].attributes) for key, values in series.items()}
    attributes = weather.attrs | {"warnings": list(dict.fromkeys(warnings))}
    return xr.Dataset(fields, {"time": days}, attributes)


def covered_period(weather: xr.Dataset) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days that have both temperature and precipitation."""
    days = _period(daily_frame(weather), _name(weather), None, None)
    return days[0], days[-1]


def _name(weather: xr.Dataset) -> str:
    name = weather.attrs.get("name")
    return f"The weather ({name})" if name else "The weather"


def daily_frame(weather: xr.Dataset) -> pd.DataFrame:
    """Checks the form of a Dataset, which users may have built or changed themselves."""
    advice = "Pass it through gridnut.read_weather."
    if not isinstance(weather, xr.Dataset):
        raise InputError(f"The weather must be an xarray Dataset. {advice}")
    name, time = _name(weather), weather.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex) or time.hasnans or time.empty:
        raise InputError(f"{name} needs a coordinate 'time' of ordinary dates. {advice}")
    days = pd.DatetimeIndex(
        time.tz_localize(None).values.astype("M8[D]").astype("M8[ns]"), name=time.name
    )
    if not days.is_unique:
        repeated = some_days(days[days.duplicated()].unique())
        raise InputError(f"{name} has a repeated date: {repeated}. Keep one value for each day.")
    problems, columns = Problems(), {}
    for variable in WEATHER:
        if variable not in weather and variable in REQUIRED:
            problems.add(
                f"{name} has no {_WORDS[variable]} ({variable}). Add a file that has it, or name "
                f"its column: --column '{variable.rpartition('_')[0]}=NAME'."
            )
        elif variable in weather:
            values = weather.variables[variable]
            if values.dims not in ((), ("time",)) or values.dtype.kind not in "fiu":
                problems.add(f"{name}: {variable} must be numbers on time alone. {advice}")
            else:
                columns[variable] = np.broadcast_to(values.values.astype(float), len(days))
    problems.raise_if_any()
    frame = pd.DataFrame(columns, days).sort_index()
    if (frame.index[-1] - frame.index[0]).days + 1 == len(frame):
        return frame
    return frame.reindex(pd.date_range(frame.index[0], frame.index[-1], unit="ns"))


def _period(
    frame: pd.DataFrame, name: str, start: Date | None, end: Date | None
) -> pd.DatetimeIndex:
    covered = frame.index[~np.isnan([frame[name].to_numpy() for name in REQUIRED]).any(axis=0)]
    if covered.empty:
        raise InputError(
            f"{name} has no day with both air temperature and precipitation. Check that its "
            "files cover the same years."
        )
    first = covered[0] if start is None else as_day(start, "The start")
    last = covered[-1] if end is None else as_day(end, "The end")
    if start is not None and end is not None and first > last:
        raise InputError(
            f"The start, {first.date()}, is after the end, {last.date()}. Swap the two dates."
        )
    # An empty value in the file's first or last rows is a gap like any other.
    margin = pd.Timedelta(days=LONGEST_GAP_DAYS)
    earliest = max(covered[0] - margin, frame.index[0])
    latest = min(covered[-1] + margin, frame.index[-1])
    if not earliest <= first <= last <= latest:
        wanted = [f"from {first.date()}"] * (start is not None)
        wanted += [f"to {last.date()}"] * (end is not None)
        raise InputError(
            f"{name} covers {covered[0].date()} to {covered[-1].date()}, but is needed "
            f"{' '.join(wanted)}. Move the start and end inside it, or add weather."
        )
    return pd.date_range(first, last, unit="ns")


def _filled(known: pd.Series, days: pd.DatetimeIndex, name: str, warnings: list[str]) -> Values:
    variable, limits = known.name, WEATHER[known.name]
    positions = known.index.get_loc(days[0]) + np.arange(len(days))
    values: Values = known.to_numpy()[positions]
    if (wrong := (values < limits.lowest) | (values > limits.highest)).any():
        raise InputError(
            f"{name}: {variable} is {values[wrong][0]:g} on {some_days(days[wrong])}. It must be "
            f"from {limits.lowest:g} to {limits.highest:g} {limits.unit}. Check its unit."
        )
    if not (gaps := np.isnan(values)).any():
        return values
    present = np.flatnonzero(known.between(limits.lowest, limits.highest))
    if variable not in SLOW:
        _refuse_long_gaps(known, present, positions[gaps], name)
        if gaps.sum() > max(LARGEST_MISSING_SHARE * len(days), LONGEST_GAP_DAYS):
            raise InputError(
                f"{name} has no {_WORDS[variable]} on {gaps.mean():.0%} of the days "
                f"({some_days(days[gaps])}), too many to fill. {_gap_advice(variable)}"
            )
    if variable == "precipitation_mm":
        values[gaps], repair = 0.0, "taken as 0 mm, so runoff may be too low"
    else:
        values[gaps] = np.interp(positions[gaps], present, known.to_numpy()[present])
        repair = "interpolated"
        if positions[0] < present[0] - 366 or positions[-1] > present[-1] + 366:
            first, last = known.index[present[[0, -1]]].date
            repair += f", and held level before {first} and after {last}"
    warnings.append(
        f"The weather has no {_WORDS[variable]} on {counted(int(gaps.sum()))} "
        f"({some_days(days[gaps])}). It was {repair}."
    )
    return values


def _refuse_long_gaps(
    known: pd.Series, present: np.ndarray, missing: np.ndarray, name: str
) -> None:
    edges = np.concatenate([[-1], present, [len(known)]])
    after = np.unique(np.searchsorted(edges, missing))
    spans = [(edges[i - 1] + 1, edges[i] - 1) for i in after]
    long = [
        f"from {known.index[first].date()} to {known.index[last].date()}"
        for first, last in spans
        if last - first >= LONGEST_GAP_DAYS
    ]
    if long:
        others = f" and in {counted(len(long) - 3, 'more gap')}" if len(long) > 3 else ""
        raise InputError(
            f"{name} has no {_WORDS[known.name]} {', '.join(long[:3])}{others}. Only gaps of up "
            f"to {LONGEST_GAP_DAYS} days are filled. {_gap_advice(known.name)}"
        )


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
