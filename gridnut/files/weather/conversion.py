"""A daily reading as the model's variable, in a unit that makes its values physically possible."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError, counted
from gridnut.core.variables import WEATHER
from gridnut.files.quantities.readings import Fit, Reading, possible, settled_unit
from gridnut.files.quantities.registry import NOISE, QUANTITIES
from gridnut.model.meteorology import saturation_pressure_kpa, vapour_pressure_kpa

_NEEDS_AIR = dict.fromkeys(("relative_humidity", "vapour_pressure_deficit"), "air_temperature_c")
_KG_HA_PER_MG_M2 = 0.01
_SUMMER_MONTHS = (4, 5, 6, 7, 8)


def convert(
    reading: Reading, earlier: Mapping[str, pd.Series], warnings: list[str]
) -> tuple[str, pd.Series]:
    """The file's unit and the variable's values. Some need the `earlier` variables."""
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
        case "vapour_pressure_kpa":
            if (humidity := (values / saturation_pressure_kpa(air_c)).dropna()).empty:
                return Fit.of(values.median(), (0.02, 4), (0.2, 2))
            # Vapour pressure follows the temperature. Air pressure and relative humidity do not.
            follows = humidity.quantile(0.9) < 1.6 or len(humidity) < 30
            return Fit.of(humidity.median() if follows else np.inf, (0.15, 1.25), (0.35, 0.97))
    return Fit.of(values.median(), QUANTITIES[reading.quantity].typical)
