"""Finding a plain table in a file: its header under any titles, and its rows among any notes."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby, islice, pairwise
from math import inf

from gridnut.core.errors import InputError
from gridnut.files.tables.cells import Rows
from gridnut.files.tables.dates import DATE, MONTH_NAME
from gridnut.files.tables.headings import ROLES, is_word_for, name_key, split_heading
from gridnut.files.tables.numbers import MISSING
from gridnut.files.tables.providers import Hints

Row = list[str]
_SEARCHED_ROWS = 2000
_VALUE = re.compile(r"[\W\d]*\d([\W\detz]|utc|klo|[ap]m|st|nd|rd|th)*")
_DIGIT = re.compile(r"\d")


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    if len(cell) > 60 or not _DIGIT.search(cell):
        return False
    return bool(_VALUE.fullmatch(cell) or _VALUE.fullmatch(MONTH_NAME.sub("1", cell.lower())))


def is_unit_row(row: Row) -> bool:
    cells = [unicodedata.normalize("NFKC", cell).lower() for cell in row]
    filled = [cell for cell in cells if cell not in MISSING]
    units = sum(is_word_for("unit", cell) for cell in filled)
    return units >= len(filled) / 2 and not any(map(is_value, filled))


def find_header(rows: Rows, hints: Hints, warnings: list[str]) -> int:
    """The line above the largest block of data that names the most of its columns of values."""
    rows = dict(islice(rows.items(), _SEARCHED_ROWS))
    is_data = {line: _is_data(row) for line, row in rows.items() if not _is_comment(row)}
    blocks = [list(block) for data, block in groupby(is_data, is_data.get) if data]

    def size(block: list[int]) -> float:
        # Dates count for more, as metadata has few of them.
        values = [cell for line in block[-20:] for cell in rows[line] if is_value(cell)]
        return sum(10 if DATE.match(cell) else 1 for cell in values) * max(len(block) / 20, 1)

    def merit(line: int) -> tuple[int, ...]:
        row = rows[line]
        filled = {index for index, cell in enumerate(row) if cell.lower() not in MISSING}
        if not valued:
            return len(filled), -line
        is_plain = not _is_comment(row)
        return len(filled & valued), _names_dates(row), not is_unit_row(row), is_plain, line

    largest = max(reversed(blocks), key=size, default=[])
    valued = _columns_of_values([rows[line] for line in largest])
    above = [line for line in rows if not is_data.get(line) and not (largest and line > largest[0])]
    best, advice = max(above, key=merit, default=None), hints.advice("header=LINE")
    if best is None or merit(best)[0] < len(valued) / 2:
        raise InputError(
            f"{hints.file} has no header. Add a first line that names the columns, or give the "
            f"header's line number, or the names between commas, with {advice}."
        )
    top = next(line for line in rows if rows[line] == rows[best])  # It may repeat on each page.
    dated = [n for n in is_data if n < top and DATE.match(rows[n][0]) and len(rows[n]) > 1]
    if len(dated) > 5:
        warnings.append(
            f"{hints.file}: the header was taken from line {top}, and {len(dated)} dated rows "
            f"above it were not read. Choose another header with {advice}."
        )
    return top


def data_rows(rows: Rows, header: Row, file: str, warnings: list[str]) -> Rows:
    """Of the rows below the header, those that are not comments, notes, totals or another table."""
    lines = [line for line, row in rows.items() if row != header and not _is_comment(row)]
    data = [line for line in lines if _is_data(rows[line])]
    is_dated = _names_dates(header) or any(DATE.match(cell) for n in data[:20] for cell in rows[n])
    if is_dated and data:
        ends = [n for n in {*lines} - {*data} if data[0] < n < data[-1] and _names_dates(rows[n])]
        if ends:
            warnings.append(f"{file} has a second table from line {min(ends)} on. It was not read.")
        lines = [line for line in data if line < min(ends, default=inf)]
    starts_with_values = is_dated and bool(data) and is_value(rows[data[0]][0])
    while lines and len(header) > 1 and _is_footer(rows[lines[-1]], starts_with_values):
        lines.pop()
    if not lines or (is_dated and not data):
        raise InputError(f"{file} has a header but no rows of data. Export or download it again.")
    _check_widths(rows := {line: rows[line] for line in lines}, header, file)
    return rows


def _is_comment(row: Row) -> bool:
    return row[0].startswith(("#", "//", "% ", "!")) and row[0].lower() not in MISSING


def _is_data(row: Row) -> bool:
    # A header may have stations' numbers or notes in it, unlike 'Date,2010-01-31' in metadata.
    for cell, after in pairwise([*row, ""]):
        if is_value(cell):
            return True
        if _is_date_name(cell) and not DATE.match(after):
            return False
    return False


def _names_dates(row: Row) -> bool:
    return any(map(_is_date_name, row))


@lru_cache(4096)
def _is_date_name(cell: str) -> bool:
    return bool(re.search(ROLES["date"], name_key(split_heading(cell).name)))


def _columns_of_values(rows: list[Row]) -> set[int]:
    sample = rows[:: len(rows) // 40 + 1]
    return {index for row in sample for index, cell in enumerate(row) if is_value(cell)}


def _is_footer(row: Row, starts_with_values: bool) -> bool:
    first, *others = row
    if starts_with_values and first and not _DIGIT.search(first):
        return True
    is_prose = " " in first or first.startswith("```")
    return (is_prose and not is_value(first) and not any(others)) or is_word_for(
        "total", name_key(first)
    )


def _check_widths(rows: Rows, header: Row, file: str) -> None:
    """A field too many or too few would move values into the wrong columns. Notes do not."""
    valued = _columns_of_values(list(rows.values()))
    # Beyond an unnamed column to the right of the values, there are only notes.
    named = [*header, ""].index("", min(max(valued, default=0) + 1, len(header)))
    is_ragged = sum(len(row) < named for row in rows.values()) > max(1, len(rows) / 100)
    ends_in_text = len(header) - 1 not in valued
    for line, row in rows.items():
        beyond = row[len(header)] if len(row) > len(header) else ""
        has_moved = ends_in_text and bool(beyond) and is_value(row[len(header) - 1])
        if is_value(beyond) or has_moved or (len(row) < named and not is_ragged):
            raise InputError(
                f"{file}, line {line} has {len(row)} fields, but the header has {named}. Give "
                "each column one field, and quote any value that holds the separator."
            )
