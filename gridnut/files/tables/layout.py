"""Finding the table in a file: its header among titles and metadata, and its rows among notes."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from gridnut.core.errors import InputError
from gridnut.files.tables.dates import DATE_NAMES, MONTH_NAME
from gridnut.files.tables.headings import name_key, split_heading
from gridnut.files.tables.numbers import MISSING

Row = list[str]
_MAX_TITLE_ROWS = 1000
_VALUE = re.compile(r"[\W\d]*\d([\W\detz]|utc|klo|[ap]m|st|nd|rd|th)*")
_DIGIT = re.compile(r"\d")
_DATE = re.compile(r"\d[-./]\d+[-./]\d|\b(19|20)\d{6}")
_UNIT = re.compile(
    r"[\[(].*[\])]|(deg|degrees?|°)? ?[cfk]|celsius|kelvin|%|ppm|[hk]?pa|mbar|[mck]?m2?|ha|in|"
    r"y{2,4}.*|dd.*|units?|ts|rn|utc|(mm|m\^?3|l|[mμuk]?g|[km]?j|k?wh?|m|[μu]mol)[ /].*"
)
_TOTALS = ("total", "totals", "sum", "mean", "average", "yhteensa", "summa", "keskiarvo")


class Layout(NamedTuple):
    """`header` and `body` are indices of rows. `units` is the row of units, or empty."""

    header: int
    units: Row
    body: list[int]
    warnings: list[str]


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    if len(cell) > 60 or not _DIGIT.search(cell):
        return False
    return bool(_VALUE.fullmatch(cell) or _VALUE.fullmatch(MONTH_NAME.sub("1", cell.lower())))


def find_layout(rows: list[Row], file: str) -> Layout:
    lines = [line for line, row in enumerate(rows) if any(map(str.strip, row))]
    if not lines:
        raise InputError(f"{file} is empty. Export or download it again.")
    is_data = {line: _is_data(rows[line]) for line in lines if not _is_comment(rows[line])}
    runs = [list(run) for data, run in groupby(is_data, is_data.get) if data]
    main = max(reversed(runs), key=lambda run: _weight(rows, run), default=[])
    sample = [rows[line] for line in main[:: len(main) // 40 + 1]]
    valued = {index for row in sample for index, cell in enumerate(row) if is_value(cell)}
    above = [line for line in lines if not is_data.get(line) and not (main and line > main[0])]
    if (top := _header(rows, above[-_MAX_TITLE_ROWS:], valued)) is None:
        raise InputError(f"{file} has no header. Add a first line that names the columns.")
    header, warnings = rows[top], []
    body = [line for line in is_data if line > top and rows[line] != header]
    units = rows[body.pop(0)] if body and _is_unit_row(rows[body[0]]) else []
    below = [line for line in body if main and main[-1] < line < runs[-1][0]]
    if ends := [line for line in below if not is_data[line] and _names_dates(rows[line])]:
        warnings.append(f"{file} has a second table from line {ends[0] + 1} on. It was not read.")
        body = body[: body.index(ends[0])]
    is_dated = _names_dates(header) or any(_DATE.search(c) for row in sample for c in row)
    body = [line for line in body if is_data[line] or not is_dated]
    while body and len(header) > 1 and _is_footer(rows[body[-1]], is_dated and 0 in valued):
        body.pop()
    if not body:
        raise InputError(f"{file} has a header but no rows of data. Export or download it again.")
    _check_widths(file, rows, body, header, valued)
    return Layout(top, units, body, warnings)


def _is_comment(row: Row) -> bool:
    return row[0].startswith(("#", "//", "% ", "!")) and row[0].lower() not in MISSING


def _is_data(row: Row) -> bool:
    if row[0].isdigit() or is_value(row[0]):
        return True
    # A header may have stations' numbers or notes in it, unlike 'Date,2010-01-31' in metadata.
    for cell, after in pairwise([*row, ""]):
        if is_value(cell):
            return True
        if _is_date_name(cell) and not _DATE.search(after):
            return False
    return False


def _names_dates(row: Row) -> bool:
    return any(map(_is_date_name, row))


@lru_cache(4096)
def _is_date_name(cell: str) -> bool:
    return name_key(split_heading(cell).name) in DATE_NAMES


def _weight(rows: list[Row], run: list[int]) -> float:
    """Roughly the values in a run of rows. Dates count for more, as metadata has few of them."""
    cells = [cell for line in run[-20:] for cell in rows[line] if is_value(cell)]
    return sum(10 if _DATE.search(cell) else 1 for cell in cells) * max(len(run) / 20, 1)


def _header(rows: list[Row], lines: list[int], valued: set[int]) -> int | None:
    """The row that best names the columns of values. Of equals, the nearest above them."""

    def merit(line: int) -> tuple[int, ...]:
        row = rows[line]
        filled = {index for index, cell in enumerate(row) if cell.strip().lower() not in MISSING}
        if not valued:
            return len(filled), -line
        is_plain = not _is_comment(row)
        return len(filled & valued), _names_dates(row), not _is_unit_row(row), is_plain, line

    best = max(lines, key=merit, default=None)
    if best is None or merit(best)[0] < len(valued) / 2:
        return None
    return rows.index(rows[best])  # A header may be repeated on each page.


def _is_unit_row(row: Row) -> bool:
    cells = [unicodedata.normalize("NFKC", cell).strip().lower() for cell in row]
    filled = [cell for cell in cells if cell not in MISSING]
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    return units >= len(filled) / 2 and not any(map(is_value, filled))


def _is_footer(row: Row, starts_with_values: bool) -> bool:
    first, *others = row
    if starts_with_values and first.strip() and not _DIGIT.search(first):
        return True
    is_prose = " " in first.strip() or first.startswith("```")
    is_note = is_prose and not is_value(first) and not any(map(str.strip, others))
    return is_note or name_key(first) in _TOTALS


def _check_widths(
    file: str, rows: list[Row], body: list[int], header: Row, valued: set[int]
) -> None:
    """A field too many or too few would move values into the wrong columns. Notes do not."""
    is_named = [*(bool(heading.strip()) for heading in header), False]
    # Beyond an unnamed column to the right of the values, there are only notes.
    named = is_named.index(False, min(max(valued, default=0) + 1, len(header)))
    is_ragged = sum(len(rows[line]) < named for line in body) > max(1, len(body) / 100)
    ends_in_text = len(header) - 1 not in valued
    for line in (line for line in body if len(rows[line]) != len(header)):
        row = rows[line]
        beyond = row[len(header)].strip() if len(row) > len(header) else ""
        has_moved = ends_in_text and bool(beyond) and is_value(row[len(header) - 1])
        if is_value(beyond) or has_moved or (len(row) < named and not is_ragged):
            raise InputError(
                f"{file}, line {line + 1} has {len(row)} fields, but the header has {named}. Give "
                "each column one field, and quote any value that holds the separator."
            )
