"""One column of observations as daily values in its variable's unit."""

import re
from dataclasses import replace

import pandas as pd

from gridnut.core.dates import some_days
from gridnut.core.errors import InputError, counted
from gridnut.core.variables import DAILY, Variable
from gridnut.files.quantities.days import as_days, check_no_repeats, steps_per_day
from gridnut.files.quantities.readings import Fit, Reading, possible, settled_unit
from gridnut.files.quantities.registry import CONCENTRATIONS, QUANTITIES

OBSERVED = {
    "runoff_mm": DAILY["runoff_mm"]._replace(lowest=0, highest=500),
    "discharge_m3_s": Variable(
        "m3 s-1", "Discharge at the outlet", 0, 50_000, "water_volume_transport_in_river_channel"
    ),
    **{
        each.variable: Variable("mg L-1", each.names.partition(",")[0], 0, 20 * each.typical[1])
        for each in CONCENTRATIONS.values()
    },
    "swe_mm": DAILY["swe_mm"]._replace(lowest=0, highest=5000),
    "snow_depth_cm": DAILY["snow_depth_cm"]._replace(lowest=0, highest=1000),
    "et_mm": DAILY["et_mm"]._replace(lowest=-3, highest=15),
    "soil_temperature_c": DAILY["soil_temperature_c"]._replace(lowest=-50, highest=50),
    "water_table_m": Variable(
        "m", "Depth of the water table below the surface", -2, 20, "water_table_depth"
    ),
}
# These name the whole ion, which weighs more than its nitrogen or phosphorus.
_ION_NAMES = ("no3", "nitrate", "Nitrat", "nh4", "ammonium", "po4", "phosphate")
_TOTAL_CARBON = re.compile("toc|total|kokonais", re.IGNORECASE)
_LOGGER_STEPS = 4


def daily_values(reading: Reading, warnings: list[str]) -> tuple[Reading, str, pd.Series]:
    """The reading by days, the file's unit, and the variable's values."""
    if reading.fault:
        raise InputError(reading.fault)
    known, limits = QUANTITIES[reading.quantity], OBSERVED[reading.variable]
    reading = _by_day(_signed(reading, warnings), warnings)

    def fit(unit: str) -> Fit:
        values = reading.scaled(unit)[reading.values > 0]
        return Fit.of(values.median(), known.typical) if len(values) else Fit.TYPICAL

    unit = settled_unit(reading, fit, warnings)
    if reading.known_name in _ION_NAMES and " " not in unit and "mol" not in unit:
        element = reading.quantity[-1].upper()
        warnings.append(f"{reading.label} was read as the mass of {element}, not of the whole ion.")
    if reading.quantity == "doc" and _TOTAL_CARBON.search(reading.name):
        warnings.append(f"{reading.label} is total organic carbon. It was taken as all dissolved.")
    values = reading.scaled(unit)
    values = possible(reading, unit, values, ~values.between(limits.lowest, limits.highest))
    days = values.index
    if reading.quantity == "runoff" and len(days) > 2 and (days.day == 1).all():
        raise InputError(f"{reading.label} has one value a month. Give runoff for each day.")
    return reading, unit, values.groupby(days).mean()


def daily_limits(reading: Reading, unit: str) -> pd.Series:
    """The detection limit in mg/L, on the days on which every sample was under one."""
    limits = replace(reading, values=reading.detection_limits).scaled(unit).groupby(level=0)
    return limits.mean()[
        limits.size() == reading.values.groupby(level=0).size()[limits.size().index]
    ]


def _signed(reading: Reading, warnings: list[str]) -> Reading:
    """Without what cannot be negative, and with a depth that grows downwards."""
    values = reading.values
    if reading.quantity == "snow_depth":
        values = values.replace(-1, 0.0)  # FMI's mark for bare ground.
    if reading.quantity == "water_table" and values.median() < 0:
        warnings.append(f"{reading.label} is mostly negative, so that was taken as below ground.")
        values = -values
    if OBSERVED[reading.variable].lowest == 0 and (negative := int((values < 0).sum())):
        warnings.append(f"{reading.label}: {counted(negative, 'negative value')} taken as missing.")
        values = values[values >= 0]
    return replace(reading, values=values)


def _by_day(reading: Reading, warnings: list[str]) -> Reading:
    """A logger's readings become whole days. Samples and visits keep their day, to be averaged."""
    values, is_sampled = reading.values, reading.quantity in CONCENTRATIONS
    if not is_sampled:
        # A long table repeats the flow in each row of a sample.
        values = values[~values.reset_index().duplicated().to_numpy()]
        check_no_repeats(reading := replace(reading, values=values))
    days = values.index.floor("D")
    if len(repeated := days[days.duplicated()].unique().sort_values()):
        if reading.is_summed or (not is_sampled and steps_per_day(values) >= _LOGGER_STEPS):
            return as_days(reading)
        shown = some_days(repeated)
        warnings.append(f"{reading.label}: several values a day were averaged ({shown}).")
    return replace(reading, values=values.set_axis(days))
