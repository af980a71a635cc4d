"""A user's table as columns of text, and their conversion to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridnut.core.errors import InputError
from gridnut.files.tables.headings import name_key
from gridnut.files.tables.numbers import AmbiguousNumber, decimal_mark, parse_number


class Column(NamedTuple):
    """`heading` is as the file has it: `name`, then `unit` in brackets ('' when there is none)."""

    heading: str
    name: str
    unit: str
    cells: Sequence[str]

    @property
    def key(self) -> str:
        return name_key(self.name)

    @property
    def texts(self) -> list[str]:
        return [cell.strip() for cell in self.cells]


@dataclass(frozen=True)
class Table:
    """Columns of text, which become numbers only on request."""

    name: str
    columns: list[Column]
    lines: list[int]
    notes: list[list[str]]  # the rows above the header
    sha256: str
    warnings: list[str]
    separator: str
    decimal: str | None
    date_order: str | None

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that is there, in any case or punctuation."""
        for key in map(name_key, names):
            found = [column for column in self.columns if column.key == key]
            if any(column.cells != found[0].cells for column in found[1:]):
                raise InputError(
                    f"{self.name} has {len(found)} columns named '{found[0].name}'. "
                    "Remove or rename all but one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        raise InputError(f"{self.name} needs a column named '{names[0]}'. {self.listing}")

    @property
    def listing(self) -> str:
        headings = [f"'{column.heading[:40]}'" for column in self.columns[:30] if column.heading]
        return f"Its columns are {', '.join(headings)}."

    def place(self, row: int, column: Column) -> str:
        """The start of a message about one cell."""
        return f"{self.name}, line {self.lines[row]}, column '{column.heading}'"

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """The column's values, NaN where they are empty or marked as missing (NA, -, #N/A)."""
        decimal = self.decimal or decimal_mark(column.cells)
        if decimal != "," and (values := _plain_numbers(column.cells, decimal)) is not None:
            return values
        decimal = decimal or self._decimal_of_other_columns()
        parsed, faults = {}, {}
        for cell in set(column.cells):
            try:
                parsed[cell] = parse_number(cell.strip().removesuffix(column.unit), decimal)
            except ValueError as error:
                faults[cell] = error
        if faults:
            rows = [row for row, cell in enumerate(column.cells) if cell in faults]
            cause = (
                "may have a decimal mark or a thousands mark. Give the decimal mark: --decimal , "
                "or --decimal . (decimal in Python and project files)."
                if isinstance(faults[column.cells[rows[0]]], AmbiguousNumber)
                else "is not a number. Write a plain number, or leave the cell empty."
            )
            raise self.fault(rows, column, cause)
        return np.array([parsed[cell] for cell in column.cells])

    def _decimal_of_other_columns(self) -> str | None:
        mark = decimal_mark(chain.from_iterable(column.cells for column in self.columns))
        return mark or ("." if self.separator == "," else None)

    def fault(self, rows: Sequence[int], column: Column, cause: str) -> InputError:
        """An error that quotes the first of these cells and counts the others."""
        more = f" The same goes for {len(rows) - 1} more in this column." if len(rows) > 1 else ""
        cell = column.cells[rows[0]].strip()[:40]
        return InputError(f"{self.place(rows[0], column)}: {cell!r} {cause}{more}")


def _plain_numbers(cells: Sequence[str], decimal: str | None) -> NDArray[np.float64] | None:
    """The quick way, for columns that Python reads as they stand."""
    joined = "".join(cells)
    if "_" in joined or (decimal is None and "." in joined):
        return None
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
