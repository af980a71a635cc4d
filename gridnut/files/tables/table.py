"""A user's table as columns of text: finding its columns, and turning them into numbers."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import pandas as pd

from gridnut.core.errors import InputError, some_of
from gridnut.files.tables.headings import ROLES, name_key, split_heading
from gridnut.files.tables.numbers import MISSING, AmbiguousNumber, decimal_mark, parse_number
from gridnut.files.tables.providers import Hints, Provider


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or a variable of a grid. Its `cells` are text, by line number."""

    name: str
    unit: str = ""
    heading: str = ""  # as the file has it
    number: int = 0  # from 1
    cells: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))
    meaning: str = ""  # the name and usual unit that the provider or the notes say it stands for
    is_group: bool = False  # some rows of a long table's values, named for their substance

    @property
    def key(self) -> str:
        return name_key(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the filled cells, from all along the column."""
        filled = self.cells[self.cells != ""]
        return list(filled.iloc[:: len(filled) // 20 + 1])

    def is_named(self, name: str) -> bool:
        """A unit after the name does not count. '#3' names the third column."""
        if place := re.fullmatch(r"#(\d+)( ?[\[(].*)?", name.strip()):
            return int(place[1]) == self.number and not self.is_group
        return name_key(name) == self.key or name_key(split_heading(name).name) == self.key

    def has(self, *texts: str) -> pd.Series:
        """Which cells are one of these texts, whatever their letter case and spaces."""
        keys = set(map(_text_key, texts))
        return self.cells.isin([cell for cell in self.cells.unique() if _text_key(cell) in keys])


@dataclass(frozen=True)
class Table:
    """Columns of text, which become numbers only on request."""

    name: str
    columns: list[Column]
    notes: list[list[str]]  # the rows above the header
    sha256: str
    warnings: list[str]
    separator: str
    hints: Hints
    provider: Provider = field(default_factory=Provider)

    @property
    def lines(self) -> pd.Index:
        return self.columns[0].cells.index

    def only(self, rows: pd.Series) -> "Table":
        return replace(self, columns=[replace(c, cells=c.cells[rows]) for c in self.columns])

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that is there, in any case or punctuation."""
        for name in names:
            found = [column for column in self.columns if column.is_named(name)]
            if not all(column.cells.equals(found[0].cells) for column in found):
                raise InputError(
                    f"{self.name} has {len(found)} columns named '{found[0].name}'. Remove or "
                    f"rename all but one, or name it by its place, as '#{found[0].number}'."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> Column:
        if column := self.find(*names):
            return column
        raise InputError(f"{self.name} needs a column named '{names[0]}'. {self.listing}")

    def named(self, names: str) -> list[Column]:
        """The columns that a choice names: one heading, or several between commas."""
        parts = [names] if any(c.is_named(names) for c in self.columns) else names.split(",")
        return [c for name in parts if name for c in self.columns if c.is_named(name)]

    def chosen(self, role: str) -> list[Column]:
        """The columns that the user, or else the provider's layout, gives a role such as 'unit'."""
        choices = (self.hints.columns, self.provider.columns)
        return next(filter(None, (self.named(each.get(role, "")) for each in choices)), [])

    def usual(self, role: str) -> list[Column]:
        pattern = re.compile(ROLES[role])
        return [c for c in self.columns if pattern.search(name_key(c.meaning or c.name))]

    def role(self, role: str) -> list[Column]:
        """The columns with a role: as chosen, or else by their usual headings."""
        if self.hints.columns.get(role, "").lower() == "none":
            return []
        return self.chosen(role) or self.usual(role)

    def first(self, role: str) -> Column | None:
        return next(iter(self.role(role)), None)

    @cached_property
    def site_column(self) -> Column | None:
        """Of several, names that vary go first. Flows may stand under 'Weir' or 'Gauge'."""
        columns = [c for c in self.role("site") if c in self.chosen("site") or not is_measured(c)]
        columns.sort(key=lambda c: (len(distinct(c.cells)) < 2, c.cells.iloc[0].isdigit()))
        return columns[0] if columns else None

    @cached_property
    def conditions(self) -> dict[Column, str]:
        """The user's 'where HEADING' choices."""
        return {
            column: choice
            for key, choice in self.hints.columns.items()
            if key.startswith("where ")
            for column in self.named(key.removeprefix("where "))
        }

    @property
    def listing(self) -> str:
        headings = [f"'{column.heading[:40]}'" for column in self.columns if column.heading]
        fix = f"If that is not its header, give {self.hints.option} header=LINE."
        return f"Its columns are {some_of(headings, 30)}. {fix}"

    def advice(self, choice: str) -> str:
        return self.hints.advice(choice)

    def numbers(self, column: Column) -> pd.Series:
        """The column's values, NaN where they are empty or marked as missing (NA, -, #N/A)."""
        cells = column.cells.unique().tolist()
        decimal = self.hints.decimal or decimal_mark(cells) or self._usual_decimal
        parsed, faults = {}, {}
        for cell in cells:
            try:
                parsed[cell] = parse_number(cell.removesuffix(column.unit), decimal)
            except ValueError as error:
                faults[cell] = error
        if faults:
            cause = (
                "may have a decimal mark or a thousands mark. Give the decimal mark: --decimal , "
                "or --decimal . (decimal in Python and project files)."
                if isinstance(next(iter(faults.values())), AmbiguousNumber)
                else "is not a number. Write a plain number, or leave the cell empty."
            )
            raise self.fault(column.cells.isin(faults), column, cause)
        return column.cells.map(parsed).astype(float)

    @cached_property
    def _usual_decimal(self) -> str | None:
        mark = decimal_mark(chain.from_iterable(column.cells.unique() for column in self.columns))
        return mark or ("." if self.separator == "," else None)

    def fault(self, rows: pd.Series, column: Column, cause: str) -> InputError:
        """An error that quotes the first cell where `rows` is true, and counts the others."""
        line, others = rows.idxmax(), rows.sum() - 1
        more = f" The same goes for {others} more in this column." if others else ""
        place = f"{self.name}, line {line}, column '{column.heading}'"
        return InputError(f"{place}: {column.cells[line][:40]!r} {cause}{more}")


def is_measured(column: Column) -> bool:
    """Whether a column holds numbers with a unit or with decimals, which codes do not have."""
    numbers = [cell for cell in column.sample if re.fullmatch(r"[<>-]? ?\d+([.,]\d+)?", cell)]
    return bool(numbers and (column.unit or not all(map(str.isdigit, numbers))))


def distinct(cells: Iterable[str]) -> list[str]:
    """The different texts in order, whatever their letter case and spaces. Missing ones are not."""
    spellings = {_text_key(cell): cell for cell in sorted(set(cells), reverse=True)}
    return sorted(text for key, text in spellings.items() if key not in MISSING)


def _text_key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())
