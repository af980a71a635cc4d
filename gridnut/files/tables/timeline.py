"""Which columns date a table's rows, and the days and times of day that they give."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.errors import InputError
from gridnut.files.tables.dates import (
    DATE_NAMES,
    OUTSIDE_YEARS,
    YEARS,
    DateError,
    DateParts,
    parse_dates,
    times_of_day,
)
from gridnut.files.tables.layout import is_value
from gridnut.files.tables.table import Column, Table

_YEAR_NAMES = ("year", "vuosi", "yyyy", "yr", "år")
_MONTH_NAMES = ("month", "kuukausi", "kk", "mo", "m", "mm", "månad", "måned")
_DAY_NAMES = ("day", "päivä", "pv", "dy", "d", "dd", "dag")
_DAY_OF_YEAR_NAMES = ("doy", "yday", "day of year")
_HOUR_NAMES = ("hour", "hr", "hh", "h", "tunti", "timme")
_MINUTE_NAMES = ("minute", "minuutti", "mi")
# Parts of names, which say whether a date is that of the measurement itself.
_OF_MEASUREMENT = re.compile("sampl|collect|represent|nayt|provta|provet|provdat|activitystart")
_OF_OFFICE_WORK = re.compile(
    "analy|receiv|report|modif|updat|creat|export|approv|maarit|^lab|end$|^end|^till|^to"
)
_TIME_OF_DAY = re.compile(r"\d\d?[:.]\d\d([:.]\d\d)? ?([ap]m|z)?", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-?\d\d-?\d\d")
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:[-/.](\d\d?))?")


@dataclass(frozen=True)
class Timeline:
    """`named` is the user's choice of the column of dates, which holds where the table has it."""

    table: Table
    named: str | None = None

    @cached_property
    def columns(self) -> list[Column]:
        """One column of dates; or year and day of the year; or year, month and day; or none."""
        table = self.table
        if self.named and (column := table.find(self.named)):
            return [column]
        if self.named:
            table.warnings.append(f"{table.name} has no column '{self.named}' to take dates from.")
        is_plain = any(c.key in DATE_NAMES and _ISO_DATE.match(c.cells[0]) for c in table.columns)
        if not is_plain and (year := table.find(*_YEAR_NAMES)):
            month, day = table.find(*_MONTH_NAMES), table.find(*_DAY_NAMES)
            if month and day and not _holds_dates(day):
                return [year, month, day]
            if day := table.find(*_DAY_OF_YEAR_NAMES):
                return [year, day]
        return self._best_column()

    def _best_column(self) -> list[Column]:
        def demerit(column: Column) -> tuple[bool, ...]:
            return (
                bool(_OF_OFFICE_WORK.search(column.key)),
                len(set(column.cells)) == 1,
                not _OF_MEASUREMENT.search(column.key),
                column.key not in DATE_NAMES,
            )

        dated = list(filter(_holds_dates, self.table.columns))
        if len(dated) < 2:
            return dated or [column for column in self.table.columns if column.key == "date"]
        best = [column for column in dated if demerit(column) == min(map(demerit, dated))]
        # A period starts before it ends, and a sample is taken before anything is done with it.
        best.sort(key=lambda column: _some_days(column).min())
        if not all(_some_days(other).equals(_some_days(best[0])) for other in best):
            self.table.warnings.append(
                f"{self.table.name} has several columns of dates, and '{best[0].heading}' was "
                "used. To use another, give date=NAME with the names of the columns."
            )
        return best[:1]

    @cached_property
    def dates(self) -> DateParts:
        """In any calendar."""
        table = self.table
        if not self.columns:
            raise InputError(
                f"{table.name} has no dates. Name their column 'date', or give the columns 'year', "
                f"'month' and 'day'. {table.listing}"
            )
        try:
            parts = self._parts()
        except DateError as error:
            raise table.fault([error.row], self.columns[0], str(error)) from None
        self._refuse(parts, parts.impossible())
        return parts

    def _parts(self) -> DateParts:
        if len(self.columns) == 1:
            return parse_dates(self.columns[0].cells, self.table.date_order)
        years, *rest = map(self._whole_numbers, self.columns)
        if len(rest) == 2:
            return DateParts(years, *rest)
        new_year = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        days = pd.DatetimeIndex(new_year + (rest[0] - 1).astype("timedelta64[D]"))
        return DateParts(years, np.where(days.year == years, days.month, 0), days.day.values)

    def days(self) -> pd.DatetimeIndex:
        days = self.dates.days()
        self._refuse(self.dates, days.isna())
        return days

    def with_times(self, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Where days repeat, their times are added: from the dates, or a column of their own."""
        if days.is_unique:
            return days
        table = self.table
        clocks = [c for c in table.columns if ":" in c.cells[0] or c.key in (*DATE_NAMES, "klo")]
        clocks = [c for c in clocks if all(map(_TIME_OF_DAY.fullmatch, c.texts[:20]))]
        for column in self.columns[-1:] + clocks:
            if (times := times_of_day(column.cells)).max() > pd.Timedelta(0):
                return days + times
        for names, unit in ((_HOUR_NAMES, "h"), (_MINUTE_NAMES, "min")):
            if part := table.find(*names):
                days += pd.to_timedelta(self._whole_numbers(part), unit)
        return days

    def middles(self) -> pd.DatetimeIndex | None:
        """For a table by years or by months, the middle of each."""
        table = self.table
        first = table.find(*filter(None, [self.named]), *_YEAR_NAMES, "month", *DATE_NAMES)
        if first is None or len(self.columns) > 1:
            return None
        month = table.find(*_MONTH_NAMES)
        parts = [first.texts, *([month.texts] if month and month is not first else [])]
        found = [_YEAR_OR_MONTH.fullmatch("-".join(cells)) for cells in zip(*parts, strict=True)]
        if not all(found) or any(map(_holds_dates, table.columns)):
            return None
        rows = [(int(f[1]), int(f[2] or 7), 15 if f[2] else 2) for f in found if f]
        middles = DateParts(*np.array(rows).T)
        self._refuse(middles, middles.impossible())
        return middles.days()

    def is_part(self, column: Column) -> bool:
        """Whether a column holds dates, or parts of them."""
        parts = (*_YEAR_NAMES, *_MONTH_NAMES, *_DAY_NAMES, *_HOUR_NAMES, *DATE_NAMES)
        return column.key in parts or column in self.columns or _holds_dates(column)

    def _whole_numbers(self, column: Column) -> NDArray[np.int64]:
        values = self.table.numbers(column)
        if rows := np.flatnonzero((values != values.round()) | (abs(values) > 9999)).tolist():
            raise self.table.fault(
                rows, column, "is not part of a date. Correct or remove the row."
            )
        return values.astype(np.int64)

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


def _some_days(column: Column) -> pd.DatetimeIndex:
    """The days in a sample of the cells, as far as they are dates."""
    cells = list(column.cells[:: len(column.cells) // 10 + 1])
    cells = [cell for cell in cells if is_value(cell)]
    while cells:
        for order in ("dmy", "mdy"):
            try:
                return parse_dates(cells, order).days()
            except DateError as error:
                row = error.row
        del cells[row]
    return pd.DatetimeIndex([])


def _holds_dates(column: Column) -> bool:
    """Most numbers could be a spreadsheet's dates, so they need a name that says so."""
    sample = [cell.strip() for cell in column.cells[:: len(column.cells) // 10 + 1]]
    is_named = column.key in DATE_NAMES or re.search("dat[eou]|time|pvm|aika", column.key)
    is_plain = all(re.fullmatch(r"[-+]?\d*([.,]\d*)?", cell) for cell in sample)
    if is_plain and not is_named and not re.fullmatch(r"(19|20)\d{6}\d*", sample[0]):
        return False
    return len(_some_days(column)) > len(sample) / 2
