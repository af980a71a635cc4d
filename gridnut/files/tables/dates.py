"""Dates as people and spreadsheets write them."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.files.tables.headings import name_key

DATE_ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1700, 2262)
OUTSIDE_YEARS = f"outside the years {YEARS[0]} to {YEARS[-1]}, which gridnut can handle"
DATE_NAMES = tuple(map(name_key, (
    "date", "aika", "pvm", "päivämäärä", "datum", "dato", "datetime", "timestamp", "time", "tid",
    "valid_time", "system:time_start", "system:index", "day", "päivä", "year", "vuosi",
)))  # fmt: skip

_MONTHS = (
    "jan|tammi", "feb|helmi", "mar|mär|maalis", "apr|huhti", "ma[yij]|touko", "jun|kesä",
    "jul|heinä", "aug|elo", "sep|syys", "o[ck]t|loka", "nov|marras", "de[csz]|joulu",
)  # fmt: skip
# December first, so that 'marras' is tried before 'mar'.
MONTH_NAME = re.compile(
    r"(?<![^\W\d])(?:" + "|".join(f"({stems})" for stems in reversed(_MONTHS)) + r")[^\W\d_]*"
)
_CLOCK = re.compile(
    r"(?:[t\s,]+(?:klo )?)(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r" ?(?:z|utc|gmt)?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_THREE_NUMBERS = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?([-./\s,]+)(\d\d?)[-./\s,]+(\d{1,4})\.?")
_WHOLE_NUMBER = re.compile(r"(\d{5}|\d{8}|\d{10}|\d{12,14})(?:[.,]0*|(?<=^\d{5})[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
Integers = NDArray[np.int64]


class DateParts(NamedTuple):
    """Dates in any calendar: 30 February is allowed."""

    year: Integers
    month: Integers
    day: Integers

    def impossible(self) -> NDArray[np.bool_]:
        """True for the dates that no calendar has."""
        year, month, day = self
        known_year = (year >= YEARS.start) & (year < YEARS.stop)
        return ~(known_year & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31))

    def days(self) -> pd.DatetimeIndex:
        """Days of the standard calendar, NaT for those that it lacks."""
        months = ((self.year - 1970) * 12 + self.month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (self.day - 1)
        days[self.impossible() | (days.astype("datetime64[M]") != months)] = np.datetime64(
            "NaT", "D"
        )
        return pd.DatetimeIndex(days.astype("datetime64[ns]"))


class DateError(ValueError):
    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


class _Written(NamedTuple):
    """A date's three numbers as they stand, and the orders that its spelling allows."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]


def parse_dates(cells: Sequence[str], order: str | None) -> DateParts:
    """The cells' dates, without their times of day. Raises DateError."""
    joined = "\n".join(cells) + "\n"
    if re.fullmatch(r"(?:(?:1[7-9]|2[0-2])[0-9]{2}-?[01][0-9]-?[0-3][0-9]\n)*+", joined):
        packed = np.array(joined.replace("-", "").split(), dtype=np.int64)
        return DateParts(packed // 10000, packed // 100 % 100, packed % 100)
    written, read = [], cache(_read_spelling)
    for row, cell in enumerate(cells):
        if (date := read(_CLOCK.sub("", _tidy(cell)))) is None:
            raise DateError(row, "is not a date. Write it as year-month-day: 2010-01-31.")
        written.append(date)
    numbers = np.array([date.numbers for date in written], dtype=np.int64)
    for orders in sorted({date.orders for date in written}):
        rows = np.flatnonzero([date.orders == orders for date in written])
        numbers[rows] = _year_month_day(numbers[rows], orders, order, rows)
    return DateParts(*numbers.T)


def hours_of(cell: str) -> float:
    """The time of day in a date, or in a cell that has only a time. 0 if there is none."""
    text = _tidy(cell)
    if clock := _CLOCK.search(f" {text}" if ":" in text[:3] or len(text) <= 5 else text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        return hour + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    if re.fullmatch(r"\d{5}[.,]\d+", text):
        return round(float(text.replace(",", ".")) % 1 * 24 * 60) / 60
    if not text.isdecimal() or len(text) < 10:
        return 0
    if _is_unix_time(text):
        return int(text[:10]) % 86_400 / 3600
    return int(text[8:10]) + int(text[10:12] or 0) / 60


def _tidy(cell: str) -> str:
    text = cell[:80] if cell.isascii() else unicodedata.normalize("NFKC", cell[:80])
    return text.strip(" '\t").lower()


def _is_unix_time(digits: str) -> bool:
    return len(digits) == 13 or (len(digits) == 10 and int(digits[:4]) < 1900)


def _read_spelling(text: str) -> _Written | None:
    text = re.sub("[‐‑–−]", "-", _WEEKDAY.sub("", text))
    if re.fullmatch(r"\d\d([ ,.]\d{3}){2}|\d[.,]\d+e\+?0?7", text):
        # A spreadsheet took 20100131 for an amount.
        is_exponent = "e" in text
        text = f"{float(text.replace(',', '.')):.0f}" if is_exponent else re.sub(r"\D", "", text)
    if whole := _WHOLE_NUMBER.fullmatch(text):
        return _read_digits(whole[1])
    if named := MONTH_NAME.search(text):
        others = re.findall(r"\d+", text)
        if len(others) != 2 or max(map(len, others)) > 4:
            return None
        day, year = others[::-1] if len(others[0]) == 4 else others
        return _Written((int(year), 13 - (named.lastindex or 0), int(day)), ("ymd",))
    if not (found := _THREE_NUMBERS.fullmatch(text)):
        return None
    numbers = (int(found[1]), int(found[3]), int(found[4]))
    if len(found[1]) == 4:
        return _Written(numbers, ("ymd",))
    if found[2].startswith("."):
        return _Written(numbers, ("dmy", "mdy", "dotted"))
    year_may_lead = len(found[4]) <= 2 and found[2] == "-"
    return _Written(numbers, DATE_ORDERS if year_may_lead else ("dmy", "mdy"))


def _read_digits(digits: str) -> _Written:
    """yyyymmdd with or without a time, a spreadsheet's day number, or Unix time."""
    if len(digits) == 5:
        day = _SPREADSHEET_EPOCH + datetime.timedelta(days=int(digits))
    elif _is_unix_time(digits):
        day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=int(digits[:10]))
    else:
        return _Written((int(digits[:4]), int(digits[4:6]), int(digits[6:8])), ("ymd",))
    return _Written((day.year, day.month, day.day), ("ymd",))


def _year_month_day(
    numbers: Integers, orders: tuple[str, ...], given: str | None, rows: NDArray[np.intp]
) -> Integers:
    """Put the numbers in order. One date such as 31/01 settles the order for all the others."""
    candidates = [given] if given and len(orders) > 1 else [o for o in orders if o in DATE_ORDERS]
    readings = [_in_order(numbers, order) for order in candidates]
    readings.sort(key=lambda reading: int(DateParts(*reading.T).impossible().sum()))
    possible = [reading for reading in readings if not DateParts(*reading.T).impossible().any()]
    if len(possible) > 1 and "dotted" not in orders:
        differs = np.any([reading != possible[0] for reading in possible], axis=(0, 2))
        if differs.any():
            raise DateError(
                int(rows[differs.argmax()]),
                "can be read with the day or the month first. Write dates as 2010-01-31, or give "
                "their order: --date-order dmy or mdy (date_order in Python and project files).",
            )
    return readings[0]


def _in_order(numbers: Integers, order: str) -> Integers:
    parts = numbers[:, [order.index(part) for part in "ymd"]]
    # A year of two digits is the latest such year that has begun.
    this_year = datetime.date.today().year
    years = parts[:, 0]
    parts[:, 0] = np.where(years < 100, this_year - (this_year - years) % 100, years)
    return parts
