"""Daily weather from files of any time step, and from sums that run through the day."""

from dataclasses import replace

import pandas as pd

from gridnut.core.errors import InputError, counted
from gridnut.files.quantities.days import as_days, check_no_repeats, steps_per_day
from gridnut.files.quantities.readings import Reading, file_range
from gridnut.files.quantities.registry import KINDS, QUANTITIES
from gridnut.model.weather import SLOW

_SECOND = pd.Timedelta(seconds=1)


def daily(readings: list[Reading]) -> list[Reading]:
    """Turn one quantity's readings into daily values. A day may be split between two files."""
    days, hourly = [], dict[tuple[str, ...], list[Reading]]()
    for reading in readings:
        if reading.fault:
            raise InputError(reading.fault)
        if reading.known_name in KINDS["dry_is_minus_one"]:
            reading = replace(reading, values=reading.values.replace(-1, 0.0))
        if reading.values.index.floor("D").is_unique:
            days.append(_from_daily(reading))
        else:
            hourly.setdefault((reading.name, reading.stated_unit), []).append(reading)
    return days + [_from_hourly(_joined(parts)) for parts in hourly.values()]


def _joined(parts: list[Reading]) -> Reading:
    values = pd.concat([part.values for part in parts]).sort_index(kind="stable")
    if steps_per_day(values) > 1:
        values = values[~values.reset_index().duplicated().to_numpy()]
    warnings = [warning for part in parts for warning in part.warnings]
    file = file_range([part.file for part in parts])
    return replace(parts[0], file=file, values=values, warnings=warnings)


def _from_hourly(reading: Reading) -> Reading:
    check_no_repeats(reading)
    values, is_ecmwf = reading.values, _is_ecmwf_sum(reading)
    # A running sum starts anew either at midnight or one step after it.
    ways = (True,) if is_ecmwf else (True, False)
    for ends_step in ways if reading.is_summed else ():
        changes = values.groupby((values.index - _SECOND * int(ends_step)).floor("D")).diff()
        if -changes[changes < 0].sum() < 0.02 * changes[changes > 0].sum():
            note = f"a running sum; {reading.note}".rstrip("; ")
            doubt = f"{reading.label} only grows within each day, so it was read as a running sum."
            warnings = [*reading.warnings, *[doubt] * (not is_ecmwf)]
            added = replace(reading, values=changes.fillna(values), note=note, warnings=warnings)
            return as_days(added, ends_step=ends_step)
    if is_ecmwf and (steps := steps_per_day(values)) < 24:
        raise InputError(
            f"{reading.label} has {steps:.0f} values a day, and in ERA5 each is the sum of only "
            "one hour. Download all 24 hours. If each is the sum of its whole step, rename it "
            f"'{reading.quantity}'."
        )
    days = as_days(reading, ends_step=is_ecmwf)
    if extreme := {"min_temperature": "min", "max_temperature": "max"}.get(reading.quantity):
        extremes = values.groupby(values.index.floor("D")).agg(extreme)
        return replace(days, values=extremes.reindex(days.values.index).dropna())
    return days


def extremes_of(readings: list[Reading]) -> list[Reading]:
    """Daily minimum and maximum from hourly temperatures, where no column gives them."""
    given = {reading.quantity for reading in readings}
    hourly = [r for r in readings if r.quantity == "air_temperature" and len(r.values)]
    return [
        replace(reading, quantity=extreme, warnings=())
        for reading in hourly
        if not reading.values.index.floor("D").is_unique and steps_per_day(reading.values) >= 8
        for extreme in ("min_temperature", "max_temperature")
        if extreme not in given
    ]


def _is_ecmwf_sum(reading: Reading) -> bool:
    return reading.is_summed and (
        reading.known_name in KINDS["ecmwf_sums"] or reading.step_type == "accum"
    )


def _from_daily(reading: Reading) -> Reading:
    values, warnings = reading.values.sort_index(), list(reading.warnings)
    days, hours = values.index.floor("D"), set(values.index.hour.unique())
    apart = days.diff().days[1:]
    if len(apart) > 2 and apart.min() > 6 and reading.variable not in SLOW:
        raise InputError(
            f"{reading.label} is not daily: its dates are at least {counted(int(apart.min()))} "
            "apart. Give daily or hourly weather."
        )
    if reading.step_type == "instant" and len(hours) == 1:
        warnings.append(
            f"{reading.label} seems to be the value at one time of day, and was taken as the "
            "day's mean. Download all 24 hours to have the true mean."
        )
    if _is_ecmwf_sum(reading):
        as_it_is = f"{reading.option} '{reading.quantity}={reading.name} [{_unit(reading)}/d]'"
        as_it_is = f"If each value is the sum of its own date, give {as_it_is}."
        _check_whole_sums(reading, hours, as_it_is)
        if reading.step_type == "accum" and hours == {0}:
            days -= pd.Timedelta(days=1)
            warnings.append(
                f"{reading.label} was moved one day back: ERA5-Land's value at 00 UTC is the sum "
                f"of the day before. {as_it_is}"
            )
        elif not reading.step_type and hours == {0} and len(reading.known_name) <= 4:
            warnings.append(
                f"{reading.label} was taken as the sum of its own date. ERA5-Land's raw value at "
                "00 UTC is that of the day before: if it is that, move its dates one day back."
            )
    return replace(reading, values=values.set_axis(days), warnings=warnings)


def _unit(reading: Reading) -> str | None:
    return QUANTITIES[reading.quantity].unit(reading.stated_unit or reading.usual_unit)


def _check_whole_sums(reading: Reading, hours: set[int], as_it_is: str) -> None:
    fix = f"Download all 24 hours, or ERA5-Land's value at 00 UTC, and give those. {as_it_is}"
    if reading.step_type == "accum" and not hours <= {0, 23}:
        raise InputError(f"{reading.label} holds only the sum up to {max(hours):02}:00. {fix}")
    # The mean of a running sum takes in midnight, so 1/24 of each wet day shows up on the next day.
    values = reading.values.sort_index()
    is_wet = (values > values.quantile(0.7)) & (values > values.shift(1))
    next_day = (values.shift(-1) / values)[is_wet].dropna()
    has_echo = len(next_day) >= 20 and next_day.min() > 1 / 30 and (next_day < 1 / 8).mean() > 0.1
    if reading.quantity == "precipitation" and has_echo:
        raise InputError(
            f"{reading.label} looks like daily means of ERA5-Land's running sum, which hold about "
            f"half of the precipitation. {fix}"
        )
