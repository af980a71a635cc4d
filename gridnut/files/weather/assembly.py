"""From the readings of any number of files to one daily Dataset."""

from dataclasses import replace
from itertools import pairwise

import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError, Problems
from gridnut.core.variables import WEATHER
from gridnut.files.quantities.days import stuck_sensor
from gridnut.files.quantities.readings import Gathered, Reading
from gridnut.files.quantities.registry import WEATHER_QUANTITIES
from gridnut.files.weather.calendars import Calendar
from gridnut.files.weather.conversion import add_snowfall, convert, over_whole_days
from gridnut.files.weather.steps import daily, extremes_of

_TEMPERATURES = ("min_temperature_c", "air_temperature_c", "max_temperature_c")
_ESTIMATED = {"air_temperature_c", "radiation_w_m2", "vapour_pressure_kpa"}


def assemble(readings: list[Reading]) -> xr.Dataset:
    """The model's variables on every day from the first reading to the last, NaN in gaps."""
    weather, problems = Gathered(), Problems()
    readings = readings + extremes_of(readings)
    given = {key: [each for each in readings if each.quantity == key] for key in WEATHER_QUANTITIES}
    # The lowest and highest temperatures serve only to estimate these.
    estimates = not {reading.variable for reading in readings} >= _ESTIMATED
    for quantity, known in WEATHER_QUANTITIES.items():
        lacks_air = bool(problems.found) and "air_temperature_c" not in weather.variables
        is_extreme = known.variable in _TEMPERATURES[::2]
        follows_air = known.variable == "vapour_pressure_kpa"
        if known.variable not in WEATHER or (follows_air and lacks_air):
            continue
        is_needed = estimates if is_extreme else known.variable not in weather.variables
        with weather.trying(problems, is_needed=is_needed):
            _add(weather, given[quantity], given["day_length"], bool(given["snowfall"]))
        if quantity == "max_temperature":
            with weather.trying(problems, is_needed=estimates):
                _settle_temperatures(weather)
        if (
            quantity == "precipitation"
            and given["snowfall"]
            and known.variable in weather.variables
        ):
            with weather.trying(problems, is_needed=False):
                add_snowfall(weather, given[quantity], given["snowfall"])
    problems.raise_if_any()
    if not (variables := weather.variables):
        raise InputError("The weather has no values: every one is empty or marked as missing.")
    ends = [day for values in variables.values() for day in values.index[[0, -1]]]
    days = pd.date_range(min(ends), max(ends), unit="ns")
    fields = {
        name: ("time", variables[name].reindex(days).to_numpy(), variable.attributes)
        for name, variable in WEATHER.items()
        if name in variables
    }
    return xr.Dataset(fields, {"time": days}, weather.attributes)


def _add(
    weather: Gathered, readings: list[Reading], day_lengths: list[Reading], has_snowfall: bool
) -> None:
    """Add one quantity, on the days that a preferred quantity has not already filled."""
    parts, had = [], weather.variables.get(readings[0].variable) if readings else None
    if had is not None:
        readings = [r for r in readings if not r.values.index.floor("D").isin(had.index).all()]
    for reading in daily(readings):
        if not reading.variable.startswith(f"{reading.quantity}_"):
            origin = reading.quantity.replace("vapour_pressure", "the").replace("_", " ")
            reading = replace(reading, note=f"from {origin}; {reading.note}".rstrip("; "))
        reading = over_whole_days(reading, day_lengths)
        unit, values = convert(reading, weather.variables, weather.warnings)
        if not (has_snowfall and reading.quantity == "precipitation"):  # Rain stops in winter.
            weather.warnings += stuck_sensor(reading)
        parts.append((reading, unit, Calendar(reading.calendar).filled(values, reading.variable)))
    if parts:
        weather.add(parts)


def _settle_temperatures(weather: Gathered) -> None:
    """Check that minimum, mean and maximum are in order, and estimate a missing mean."""
    present = {name: weather.variables[name] for name in _TEMPERATURES if name in weather.variables}
    for lower, higher in pairwise(present):
        if ((present[lower] - present[higher]).dropna() > 0).mean() > 0.5:
            names = {k[1]: files[0] for k, files in weather.sources.items() if k[0] in present}
            raise InputError(
                f"{min(names.values())}: {lower} is above {higher} on most days. Check whether "
                f"any of {', '.join(map(repr, names))} have changed places."
            )
    if tuple(present) == _TEMPERATURES[::2]:
        lowest, highest = present.values()
        if len(midway := ((lowest + highest) / 2).dropna()):
            weather.variables["air_temperature_c"] = midway
            weather.warnings.append(
                "The weather has no mean temperature. It was taken as midway between each day's "
                "minimum and maximum."
            )
