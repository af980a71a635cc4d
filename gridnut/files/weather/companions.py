"""Columns that change what another one means: snowfall beside rain, and the length of the day."""

from dataclasses import replace

import pandas as pd

from gridnut.core.errors import InputError
from gridnut.files.quantities.readings import Fit, Gathered, Reading, settled_unit
from gridnut.files.quantities.registry import RAIN_NAMES
from gridnut.files.tables.headings import split_heading
from gridnut.files.weather.steps import daily

_RAIN_NAMES = {split_heading(name).name for name in RAIN_NAMES.split(", ")}


def _values(readings: list[Reading]) -> tuple[str, pd.Series]:
    days = daily(readings)
    units = [settled_unit(reading, lambda _: Fit.TYPICAL, []) for reading in days]
    values = pd.concat([reading.scaled(unit) for reading, unit in zip(days, units, strict=True)])
    return units[0], values.groupby(level=0).first()


def add_snowfall(weather: Gathered, rain: list[Reading], snow: list[Reading]) -> None:
    """Snowfall is added where the precipitation is rain alone, as its name and values show."""
    unit, snow_mm = _values(snow)
    # New snow is taken as a tenth water, but Open-Meteo makes 7 cm of it from 10 mm.
    snow_per_water = 7 if unit == "cm" and snow[0].known_name == "snowfall_sum" else 10
    snow_mm *= 10 / snow_per_water
    rain_mm = weather.variables["precipitation_mm"]
    snow_mm = snow_mm.reindex(rain_mm.index).fillna(0).clip(lower=0)
    is_chosen = not snow[0].known_name
    is_included = not (snow_mm > 1.1 * rain_mm + 0.05)[snow_mm > 0].mean() > 0.3
    # The depth on the ground changes little from one day to the next.
    is_depth = snow[0].known_name == "snow" and (snow_mm.diff().abs().sum() < 0.4 * snow_mm.sum())
    if (is_included or is_depth) and not is_chosen:
        return
    if snow_mm.mean() > 10:
        raise InputError(f"{snow[0].label} is too much for snowfall in {unit}. State its unit.")
    if not is_chosen and any(reading.known_name not in _RAIN_NAMES for reading in rain):
        weather.warnings.append(
            f"{snow[0].label} was left out, though it often exceeds '{rain[0].name}'. If that is "
            "rain alone, rename it 'rain' to have the two added."
        )
        return
    weather.variables["precipitation_mm"] = rain_mm + snow_mm
    as_water = f", with {snow_per_water} mm of snow as 1 mm of water" * unit.startswith(
        ("cm", "in")
    )
    weather.warnings.append(f"{snow[0].label} was added to '{rain[0].name}'{as_water}.")
    source = ("precipitation_mm", snow[0].name, unit, "added to the rain")
    weather.sources[source] = [reading.file for reading in snow]


def over_whole_days(radiation: Reading, day_lengths: list[Reading]) -> Reading:
    """Daymet's radiation is the mean of the hours of daylight."""
    if radiation.known_name != "srad" or radiation.is_summed:
        return radiation
    if not day_lengths:
        doubt = f"{radiation.label} was taken as a mean of 24 hours. If it is Daymet's, add 'dayl'."
        return replace(radiation, warnings=[*radiation.warnings, doubt])
    values = (radiation.values * _values(day_lengths)[1]).dropna()
    note = f"times the share of daylight; {radiation.note}".rstrip("; ")
    return replace(radiation, values=values, note=note)
