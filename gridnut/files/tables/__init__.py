"""The reader of users' CSV and xlsx tables."""

import hashlib
from itertools import zip_longest
from os import PathLike
from pathlib import Path

from gridnut.core.errors import InputError
from gridnut.files.tables.dates import DATE_ORDERS
from gridnut.files.tables.headings import split_heading
from gridnut.files.tables.layout import find_layout
from gridnut.files.tables.numbers import MISSING
from gridnut.files.tables.rows import split_rows
from gridnut.files.tables.table import Column, Table
from gridnut.files.tables.text import TABLE_SUFFIXES, TEXT_SUFFIXES, Member, files_in, read_bytes

__all__ = ["Column", "Table", "read_table"]


def read_table(
    path: str | PathLike[str] | Member, *, decimal: str | None = None, date_order: str | None = None
) -> Table:
    """Read a CSV or xlsx file in any common encoding and separator, with or without a title.

    decimal ('.' or ',') and date_order ('dmy', 'mdy' or 'ymd') settle what the file leaves open.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not '{decimal}'.")
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"The date order must be dmy, mdy or ymd, not '{date_order}'.")
    file = path if isinstance(path, Member) else Path(path).expanduser()
    if isinstance(file, Path):
        file, *others = files_in(file, TEXT_SUFFIXES + TABLE_SUFFIXES)
        if others:
            raise InputError(f"{path} holds several tables. Unpack it, and give one of them.")
    content = read_bytes(file)
    rows, separator, warnings = split_rows(content, file.name)
    top, units, body, passed_over = find_layout(rows, file.name)
    return Table(
        file.name,
        _columns(rows[top], units, [rows[line] for line in body]),
        [line + 1 for line in body],
        [row for row in rows[:top] if row],
        hashlib.sha256(content).hexdigest(),
        [*warnings, *passed_over],
        separator,
        decimal,
        date_order,
    )


def _columns(header: list[str], units: list[str], rows: list[list[str]]) -> list[Column]:
    columns = []
    by_column = list(zip_longest(*rows, fillvalue=""))
    for index, heading in enumerate(header):
        name, unit = split_heading(heading)
        if not unit and index < len(units) and units[index].strip().lower() not in MISSING:
            unit = units[index].strip(" []()")
        cells = by_column[index] if index < len(by_column) else ("",) * len(rows)
        if heading.strip() or any(map(str.strip, cells)):
            columns.append(Column(" ".join(heading.split()), name, unit, cells))
    return columns
