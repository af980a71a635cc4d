"""Which columns date a table's rows, and the days and times of day that they give."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.dates import ONE_DAY
from gridnut.core.errors import InputError
from gridnut.files.tables.dates import (
    DATE,
    OUTSIDE_YEARS,
    YEARS,
    DateError,
    DateParts,
    parse_dates,
    times_of_day,
)
from gridnut.files.tables.headings import ROLES, WORDS
from gridnut.files.tables.table import Column, Table

_PARTS = ("year", "month", "day", "day_of_year", "hour", "minute")
_TIME_OF_DAY = re.compile(r"\d\d?[:.]\d\d([:.]\d\d)? ?([ap]m|z)?", re.IGNORECASE)
_UTC = re.compile(r"\dz$|\+00:?(00)?$|(utc|gmt)(?![-+])|^1[0-8]\d{8}", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    table: Table

    @cached_property
    def columns(self) -> list[Column]:
        """One column of dates; or year and day of the year; or year, month and day; or none."""
        table = self.table
        if chosen := table.chosen("date"):
            return chosen[:1] if _holds_dates(chosen[0]) else chosen[:3]
        dated, named = list(filter(_holds_dates, table.columns)), table.usual("date")
        year, month, day, day_of_year = map(table.first, _PARTS[:4])
        # Beside whole dates, a year may be a hydrological one.
        if year and not any(
            re.match(r"\d{4}-?\d\d-?\d\d", c.sample[0]) for c in dated if c in named
        ):
            if month and day and day not in dated:
                return [year, month, day]
            if day_of_year:
                return [year, day_of_year]
        demerits = {
            column: (
                bool(re.search(WORDS["parts"]["date_of_office_work"], column.key)),
                column.cells.nunique() == 1,
                not re.search(WORDS["parts"]["date_of_measurement"], column.key),
                column not in named,
            )
            for column in dated
        }
        best = [column for column in dated if demerits[column] == min(demerits.values())]
        if len({tuple(cell[:10] for cell in column.sample) for column in best}) > 1:
            table.warnings.append(
                f"{table.name} has several columns of dates, and '{best[0].heading}' was used. To "
                f"use another, give {table.advice('date=NAME')}."
            )
        return best[:1] or table.named("date")[:1]

    @cached_property
    def dates(self) -> DateParts:
        """The rows' dates, in any calendar."""
        table = self.table
        if not self.columns:
            raise InputError(
                f"{table.name} has no dates. Name their column, or those of year, month and day "
                f"between commas, with {table.advice('date=NAME')}. {table.listing}"
            )
        first = self.columns[0]
        if len(self.columns) == 1:
            try:
                parts = parse_dates(first.cells.tolist(), table.hints.date_order)
            except DateError as error:
                is_wrong = pd.Series(table.lines == table.lines[error.row], table.lines)
                raise table.fault(is_wrong, first, str(error)) from None
            if not all(re.search(r"\d{3}", cell) for cell in first.sample):
                table.warnings.append(
                    f"{table.name} has years of two digits, which were read as {parts.year.min()} "
                    f"to {parts.year.max()}. If that is wrong, write them with four."
                )
        elif len(self.columns) == 3:
            parts = DateParts(*map(self._whole_numbers, self.columns))
        else:
            years, day_numbers = map(self._whole_numbers, self.columns)
            new_year = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
            days = pd.DatetimeIndex(new_year + (day_numbers - 1).astype("timedelta64[D]"))
            parts = DateParts(years, np.where(days.year == years, days.month, 0), days.day.values)
        self._refuse(parts, parts.impossible())
        return parts

    def days(self) -> pd.DatetimeIndex:
        days = self.dates.days()
        self._refuse(self.dates, days.isna())
        return days

    def stamps(self, days: pd.DatetimeIndex | None = None) -> pd.Series:
        """Each line's day, with its time if days repeat. `days` stand in for the table's own."""
        days = self.days() if days is None else days
        stamps = self._local(days + self._times(days))
        days = stamps.floor("D")
        return pd.Series(days if days.is_unique else stamps, self.table.lines)

    def _times(self, days: pd.DatetimeIndex) -> pd.TimedeltaIndex:
        """The times of day: from the dates, or from columns of their own."""
        table, times = self.table, pd.to_timedelta(np.zeros(len(days)))
        for column in (
            *self.columns[-1:],
            *filter(_holds_times, table.chosen("hour") or table.columns),
        ):
            has_times = re.search(r"[:.,]\d|\d{10}", " ".join(column.cells))
            if has_times and (found := times_of_day(column.cells.tolist())).max() > pd.Timedelta(0):
                return found
        for role, unit in (("hour", "h"), ("minute", "min")):
            if not days.is_unique and (part := table.first(role)) and not _holds_times(part):
                times += pd.to_timedelta(self._whole_numbers(part), unit)
        return times

    def _local(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Convert UTC to the user's time zone. Without one, look out for local midnight in UTC."""
        table, days = self.table, stamps.floor("D")
        if zone := table.hints.columns.get("time_zone"):
            if re.search(r":\d\d ?[-+](?!00)\d\d", self.columns[0].sample[0]):
                raise InputError(f"{table.name} is not in UTC. Leave out time_zone.")
            try:
                return stamps.tz_localize("UTC").tz_convert(zone).tz_localize(None)
            except (KeyError, ValueError, OSError):
                raise InputError(f"'{zone}' is not a time zone such as Europe/Helsinki.") from None
        hours = sorted((stamps - days).unique() / pd.Timedelta(hours=1))
        if not ({*hours} <= {20, 21, 22, 23} and stamps.nunique() == days.nunique() > 2):
            return stamps
        found = f"{table.name} is stamped at {' and '.join(f'{hour:.0f}:00' for hour in hours)}"
        advice = f"give the zone, as in {table.advice('time_zone=Europe/Helsinki')}"
        if np.ptp(hours) == 1:  # The hour of summer time leaves no doubt.
            table.warnings.append(
                f"{found}, which is local midnight in UTC, so each value was put on the next day. "
                f"If that is wrong, {advice}."
            )
            return days + ONE_DAY
        texts = (
            text for c in filter(self.is_part, table.columns) for text in (c.heading, *c.sample)
        )
        if any(map(_UTC.search, texts)):
            table.warnings.append(
                f"{found} UTC. If that is local midnight, it is a day early: {advice}."
            )
        return stamps

    def middles(self) -> pd.Series | None:
        """For a table by years or by months, the middle of each line's period."""
        table, month = self.table, self.table.first("month")
        first = next(iter(table.role("date")), table.first("year") or month)
        if first is None or len(self.columns) > 1 or any(map(_holds_dates, table.columns)):
            return None
        texts = first.cells + "-" + month.cells if month and month is not first else first.cells
        years, months = texts.str.extract(r"^(\d{4})(?:[-/.](\d\d?))?$").to_numpy(float).T
        if np.isnan(years).any():
            return None
        parts = [years, np.nan_to_num(months, nan=7), np.where(np.isnan(months), 2, 15)]
        middles = DateParts(*np.array(parts, np.int64))
        self._refuse(middles, middles.impossible())
        return pd.Series(middles.days(), table.lines)

    def is_part(self, column: Column) -> bool:
        """Whether a column holds dates or times, or parts of them."""
        is_named = any(re.search(ROLES[role], column.key) for role in ("date", *_PARTS))
        return is_named or column in self.columns or _holds_times(column) or _holds_dates(column)

    def _whole_numbers(self, column: Column) -> NDArray[np.int64]:
        values = self.table.numbers(column)
        if (is_wrong := (values != values.round()) | (values.abs() > 9999)).any():
            cause = "is not part of a date. Correct or remove the row."
            raise self.table.fault(is_wrong, column, cause)
        return np.asarray(values, np.int64)

    def _refuse(self, parts: DateParts, is_wrong: NDArray[np.bool_]) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            year, month, day = (int(part[row]) for part in parts)
            cause = (
                f"there is no date with year {year}, month {month} and day {day}. Write dates as "
                "year-month-day: 2010-01-31."
                if year in YEARS
                else f"{year} is {OUTSIDE_YEARS}. Correct the date, or leave out such rows."
            )
            raise InputError(f"{self.table.name}, line {self.table.lines[row]}: {cause}")


def _holds_times(column: Column) -> bool:
    """10.30 is a time only under a heading that says so."""
    is_named = re.search(f"{ROLES['date']}|^klo$", column.key)
    return bool(is_named or ":" in "".join(column.sample)) and all(
        map(_TIME_OF_DAY.fullmatch, column.sample or [""])
    )


def _holds_dates(column: Column) -> bool:
    """Most numbers could be a spreadsheet's dates, so they need a name that says so."""
    is_named = re.search(f"{ROLES['date']}|dat[eu]|time|pvm|aika", column.key)
    number = r"(\d{5}|\d{10}|\d{13})([.,]\d+)?|\d[.,]\d+[eE]\+?0?7|\d\d([ ,.]\d{3}){2}"
    dates = [c for c in column.sample if DATE.match(c) or (is_named and re.fullmatch(number, c))]
    return len(dates) > len(column.sample) / 2
