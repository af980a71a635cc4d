"""A daily reading as the model's variable, in a unit that makes its values physically possible."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError, counted
from gridnut.core.variables import WEATHER
from gridnut.files.quantities.readings import Fit, Gathered, Reading, possible, settled_unit
from gridnut.files.quantities.registry import KINDS, NOISE, QUANTITIES
from gridnut.files.weather.steps import daily
from gridnut.model.meteorology import saturation_pressure_kpa, vapour_pressure_kpa

_NEEDS_AIR = dict.fromkeys(("relative_humidity", "vapour_pressure_deficit"), "air_temperature_c")
_KG_HA_PER_MG_M2 = 0.01
_SUMMER_MONTHS = (4, 5, 6, 7, 8)


def convert(
    reading: Reading, earlier: Mapping[str, pd.Series], warnings: list[str]
) -> tuple[str, pd.Series]:
    """Return the file's unit and the converted values.

    earlier: the variables read so far. Humidity needs the temperature, and deposition the rain.
    """
    is_deposition = reading.quantity.endswith("_deposition")
    basis = "precipitation_mm" if is_deposition else _NEEDS_AIR.get(reading.quantity)
    if basis and basis not in earlier:
        raise InputError(f"{reading.label} needs {basis}. Give its file in the same list.")
    air_c = earlier.get("air_temperature_c", pd.Series(dtype=float)).reindex(reading.values.index)
    limits = WEATHER[reading.variable]

    def read_in(unit: str) -> pd.Series:
        values = reading.scaled(unit)
        if is_deposition:
            return values / (earlier["precipitation_mm"].mean() * DAYS_PER_YEAR * _KG_HA_PER_MG_M2)
        pressure = vapour_pressure_kpa(reading.quantity, values.values, air_c.values)
        return pd.Series(pressure, values.index)

    unit = settled_unit(reading, lambda unit: _fit(reading, read_in(unit), air_c), warnings)
    noise = NOISE.get(reading.quantity, NOISE.get(reading.variable, 0))
    values, lowest = read_in(unit), limits.lowest - noise
    is_impossible = (values < lowest) | (values > limits.highest)
    if reading.quantity == "relative_humidity":
        is_impossible |= reading.scaled(unit) > 1.1
    values = possible(reading, unit, values, is_impossible)
    if below := int((values < limits.lowest).sum()):
        repair = f"was just below zero on {counted(below)}, and was set to zero"
        warnings.append(f"{reading.label}: {reading.variable} {repair}.")
    return unit, values.clip(lower=limits.lowest)


def _fit(reading: Reading, values: pd.Series, air_c: pd.Series) -> Fit:
    match reading.variable:
        case "precipitation_mm" if (values > 0).sum() < 3:
            return Fit.of(values.median(), (-np.inf, 100), (0, 0))
        case "precipitation_mm":
            # The few wild values are reported by their dates, and must not decide the unit.
            mean = values.clip(0, values.quantile(0.99)).mean()
            if len(values) < 180:
                return Fit.of(mean, (0.01, 100), (0.3, 20))
            return Fit.of(mean, (0.12, 25), (0.4, 6.5))
        case "radiation_w_m2":
            if len(summer := values[values.index.month.isin(_SUMMER_MONTHS)]) >= 10:
                return Fit.of(summer.median(), (45, 420), (90, 350))
            return Fit.of(values.median(), (0, 420), (0.1, 350))
        case "air_temperature_c" | "min_temperature_c" | "max_temperature_c":
            # Only the warm days tell °F from °C.
            return Fit.of(values.quantile(0.9, "lower"), (-60, 45))
        case "vapour_pressure_kpa":
            if (humidity := (values / saturation_pressure_kpa(air_c)).dropna()).empty:
                return Fit.of(values.median(), (0.02, 4), (0.2, 2))
            # Vapour pressure follows the temperature. Air pressure and relative humidity do not.
            follows = humidity.quantile(0.9) < 1.6 or len(humidity) < 30
            return Fit.of(humidity.median() if follows else np.inf, (0.15, 1.25), (0.35, 0.97))
    return Fit.of(values.median(), QUANTITIES[reading.quantity].typical)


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
    if not is_chosen and any(reading.known_name not in KINDS["rain"] for reading in rain):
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
