"""Dates as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.dates import ONE_DAY
from gridnut.files.tables.headings import WORDS

YEARS = range(1700, 2262)
OUTSIDE_YEARS = f"outside the years {YEARS[0]} to {YEARS[-1]}, which gridnut can handle"
# A year of two digits is read as one of the hundred years from this one.
FIRST_SHORT_YEAR = 1950

# The formats are for text whose separators have been turned into spaces.
_UNAMBIGUOUS = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")
_BY_ORDER = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}
_BY_DIGITS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CLOCKS = ("%H %M %S", "%H %M", "%I %M %S %p", "%I %M %p")
_MONTHS = WORDS["months"]
MONTH_NAME = re.compile(rf"(?<![^\W\d])(?:{'|'.join(_MONTHS.values())})[^\W\d_]*")
# What a date looks like, for telling dates from other cells.
DATE = re.compile(
    r"'?([a-z]{3,9},? )?"
    r"(\d{4}\W+\d\d?\W+\d\d?(?!\d)|(\d\d?[-./‐‑–] ?){2}\d\d|\d\d? \d\d? \d{4}"
    rf"|(19|20)\d\d[01]\d[0-3]\d|(\d+\w?\w?\W*)?{MONTH_NAME.pattern}\W*\d)",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"(?:^|[t\s,]+(?:klo? )?)(\d\d?[:.]\d\d(?:[:.]\d\d)?)(?:(?<=:\d\d)[.,]\d+)? ?([ap]m)?"
    r" ?(?:z|utc|gmt)?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_SPREADSHEET_EPOCH = "1899-12-30"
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


def parse_dates(cells: Sequence[str], order: str | None) -> DateParts:
    """The cells' dates, without their times of day. Raises DateError."""
    if {*map(len, cells)} in ({8}, {10}):  # The quick way, for 20100131 and 2010-01-31.
        form = "%Y%m%d" if len(cells[0]) == 8 else "%Y-%m-%d"
        if not (iso := pd.to_datetime(list(cells), format=form, errors="coerce")).hasnans:
            return DateParts(*np.array([iso.year, iso.month, iso.day], np.int64))
    # A time must follow a date here: on its own, 31.01.10 would pass for one.
    texts = _tidy(cells).str.replace(rf"(?<=\S)(?:{_TIME_OF_DAY.pattern})", "", regex=True)
    codes, distinct = pd.factorize(texts)
    texts = pd.Series(distinct, dtype=object)
    words = _as_words(texts)
    days = _from_numbers(texts).fillna(_parsed(words, _UNAMBIGUOUS))
    left = days.isna()
    is_dotted = bool(texts[left].str.match(r"\d+\.").all())
    has_dashes = bool(texts[left].str.match(r"\d+-").all())
    orders = [order] if order else ["dmy", "mdy", *["ymd"] * has_dashes]
    # One date such as 31/01 settles the order for all the others.
    best, *others = sorted(
        (days.fillna(_parsed(words[left], _BY_ORDER[each])) for each in orders),
        key=lambda reading: reading.isna().sum(),
    )
    for other in () if is_dotted else others:
        if other.notna().all() and (differs := (other != best).to_numpy()[codes]).any():
            raise DateError(
                int(differs.argmax()),
                "can be read with the day or the month first. Write dates as 2010-01-31, or give "
                "their order: --date-order dmy or mdy (date_order in Python and project files).",
            )
    parts = pd.DataFrame({0: best.dt.year, 1: best.dt.month, 2: best.dt.day})
    # Climate models have dates such as 30 February.
    parts = parts.fillna(words.str.extract(r"^(\d{4}) ?(02) ?(29|30)$").astype(float))
    if (is_unread := parts[0].isna().to_numpy()[codes]).any():
        cause = "is not a date. Write it as year-month-day: 2010-01-31."
        raise DateError(int(is_unread.argmax()), cause)
    return DateParts(*parts.to_numpy(np.int64)[codes].T)


def times_of_day(cells: Sequence[str]) -> pd.TimedeltaIndex:
    """The time in each date, or in each cell that has only a time. Midnight if there is none."""
    codes, texts = pd.factorize(np.array(cells, object))
    texts = _tidy(texts.tolist())
    clock = texts.str.extract(_TIME_OF_DAY)
    words = (clock[0].str.replace("[:.]", " ", regex=True) + " " + clock[1].fillna("")).str.strip()
    stamps = _from_numbers(texts).fillna(_parsed(words, _CLOCKS))
    times = (stamps - stamps.dt.normalize()).mask(words.str.match("24 00", na=False), ONE_DAY)
    return pd.TimedeltaIndex(times.fillna(pd.Timedelta(0)))[codes]


def _tidy(cells: Sequence[str]) -> pd.Series:
    return (
        pd.Series(cells, dtype=object).str[:80].str.normalize("NFKC").str.strip(" '\t").str.lower()
    )


def _as_words(texts: pd.Series) -> pd.Series:
    """'Sunday, 31. tammikuuta 2010' becomes '31 jan 2010'."""
    if texts.str.contains("[a-z]").any():
        asides = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b"
        texts = texts.str.replace(asides, "", regex=True)
        for month, stems in _MONTHS.items():
            texts = texts.str.replace(rf"(?<![^\W\d])({stems})[^\W\d]*", f" {month} ", regex=True)
    return texts.str.replace(r"\W+", " ", regex=True).str.strip()


def _parsed(texts: pd.Series, formats: Sequence[str]) -> pd.Series:
    """Each text in the first format that fits it, or NaT."""
    stamps = pd.Series(pd.NaT, texts.index, "datetime64[s]")
    for form in formats:
        if stamps.hasnans:
            found = pd.to_datetime(texts[stamps.isna()], format=form, errors="coerce")
            if "%y" in form:
                is_late = found.dt.year >= FIRST_SHORT_YEAR + 100
                found = found.mask(is_late, found - pd.DateOffset(years=100))
            stamps = stamps.fillna(found.dt.as_unit("s"))
    return stamps


def _from_numbers(texts: pd.Series) -> pd.Series:
    """yyyymmdd with or without a time, a spreadsheet's day number, or Unix time. Else NaT."""
    # A spreadsheet may have taken 20100131 for an amount, and grouped its digits.
    is_grouped = texts.str.fullmatch(r"\d\d([ ,.]\d{3}){2}")
    texts = texts.mask(is_grouped, texts[is_grouped].str.replace(r"\D", "", regex=True))
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(float)
    serial = numbers[numbers.between(10_000, 99_999)]
    days = pd.to_datetime(serial, unit="D", origin=_SPREADSHEET_EPOCH).dt.round("min")
    # Ten digits from 1900000000 up are a date and an hour.
    seconds = numbers.mask(numbers.between(1e12, 1e13), numbers // 1000)
    is_unix = numbers.between(1e9, 1.9e9, "left") | numbers.between(1e12, 1e13)
    unix = pd.to_datetime(seconds[is_unix], unit="s")
    stamps = days.dt.as_unit("s").reindex(texts.index).fillna(unix.dt.as_unit("s"))
    digits = numbers[numbers.between(1e7, 1e14) & (numbers % 1 == 0)].astype("int64").astype(str)
    for length, form in _BY_DIGITS.items():
        stamps = stamps.fillna(_parsed(digits[digits.str.len() == length], [form]))
    return stamps
