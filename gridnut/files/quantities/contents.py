"""The series in a table, whether each has a column or, in a long table, rows of its own."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.errors import InputError, some_of
from gridnut.files.quantities.long_tables import LongTable, as_long
from gridnut.files.quantities.marks import flags_of, is_flag, measured
from gridnut.files.quantities.noted_units import is_unit, noted_unit
from gridnut.files.quantities.readings import Reading, without_missing_codes
from gridnut.files.quantities.recognition import Found, Hints, recognise
from gridnut.files.tables import Column, Table, read_table
from gridnut.files.tables.headings import Heading, name_key, split_heading
from gridnut.files.tables.layout import is_value
from gridnut.files.tables.sites import rows_of_site
from gridnut.files.tables.text import Member
from gridnut.files.tables.timeline import Timeline

_VALUE_NAMES = (
    "Tulos", "result", "ResultMeasureValue", "result_va", "result_value", "value", "data_value",
    "Arvo", "Verdi", "Värde", "Mätvärde", "Resultat", "concentration", "conc", "Pitoisuus",
)  # fmt: skip
_BLANK = Heading("", "")


@dataclass(frozen=True)
class Contents:
    """Which of `quantities` a table holds. `unnamed` are those that a lone column may be."""

    table: Table
    quantities: Collection[str]
    hints: Hints
    unnamed: Sequence[str] = ()

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.table, self.hints.columns.get("date"))

    @cached_property
    def rows(self) -> NDArray[np.bool_]:
        """Those of the site that the user chose, or all."""
        return rows_of_site(self.table, self.hints.site, self.hints.columns.get("site"))

    @cached_property
    def lone_column(self) -> Column | None:
        """The one column of measurements: by a name such as 'value', or as the only numbers."""
        columns, step = self.table.columns, len(self.table) // 500 + 1
        numeric = [c for c in columns if any(map(is_value, c.cells[::step])) and not is_flag(c)]
        numeric = [column for column in numeric if not self.timeline.is_part(column)]
        named = (c for name in _VALUE_NAMES for c in numeric if c.key == name_key(name))
        return next(named, numeric[0] if len(numeric) == 1 else None)

    @cached_property
    def long(self) -> LongTable | None:
        return as_long(self.table, self.lone_column, self.quantities, self.hints.columns)

    @cached_property
    def headings(self) -> list[Heading]:
        """Those of the columns, and after them a long table's labels."""
        table, long, headings = self.table, self.long, []
        for column in table.columns:
            is_lone = column is self.lone_column
            unit = column.unit or noted_unit(table, column, self.quantities, is_lone=is_lone)
            headings.append(
                _BLANK if long and column is long.values else Heading(column.name, unit)
            )
        return [*headings, *long.headings.values()] if long else headings

    @cached_property
    def found(self) -> list[Found]:
        """A hint holds where the table has its column. One for any of `unnamed` settles all."""
        table, keys = self.table, {"none", *(name_key(name) for name, _ in self.headings)}
        given = self.hints.columns.items()
        hints = {key: hint for key, hint in given if name_key(split_heading(hint).name) in keys}
        if hints.keys() & self.unnamed:
            hints = dict.fromkeys(self.unnamed, "none") | hints
        # An empty column must not stand in the way of a full one with a worse name.
        empty = {i for i, c in enumerate(table.columns) if not any(map(str.strip, c.cells))}
        filled = [_BLANK if i in empty else heading for i, heading in enumerate(self.headings)]
        for headings in (filled, self.headings):
            if found := recognise(headings, self.quantities, hints):
                return found
        if self.long:
            raise InputError(
                f"{table.name} is a long table, and no quantity in its column "
                f"'{self.long.label_heading}' is known. Name the one to read as you would name a "
                f"column. They are {some_of(list(self.long.headings), 10)}."
            )
        if not self.lone_column:
            return []
        name, unit = self.headings[position := table.columns.index(self.lone_column)]
        guesses = [Found(quantity, position, name, "", unit, "") for quantity in self.unnamed]
        return [guess for guess in guesses if not guess.has_wrong_unit][:1]

    def readings(self) -> list[Reading]:
        """Their values are on the table's rows. A fault is kept for whoever needs the reading."""
        readings: list[Reading] = []
        columns = self.table.columns
        for found in self.found:
            if self.long and found.position >= len(columns):
                readings += self._labelled(found, self.long)
            else:
                flags = flags_of(self.table, found.position)
                readings.append(self._reading(found, [columns[found.position], *flags], self.rows))
        return [reading for reading in readings if reading.fault or len(reading.values)]

    def _labelled(self, found: Found, long: LongTable) -> Iterator[Reading]:
        """A label's rows, in one reading for each of their units."""
        label = list(long.headings)[found.position - len(self.table.columns)]
        rows = self.rows & (long.labels == label)
        columns = [long.values, *filter(is_flag, self.table.columns)]
        for unit in np.unique(long.units[rows]).tolist():
            is_overruled = found.rank < 0 and not is_unit(unit, self.quantities)
            each = found._replace(stated_unit=unit) if unit and not is_overruled else found
            reading = self._reading(each, columns, rows & (long.units == unit))
            yield replace(reading, is_labelled=True)

    def _reading(self, found: Found, columns: list[Column], rows: NDArray[np.bool_]) -> Reading:
        """From some rows of a column of values and its flags."""
        reading = found.reading(self.table.name, pd.Series(dtype=float))
        if not rows.all():
            columns = [c._replace(cells=np.where(rows, c.cells, "").tolist()) for c in columns]
        column, *flags = columns
        try:
            values, is_low, warnings = measured(
                self.table, column, found.quantity, reading.label, flags
            )
        except InputError as error:
            return replace(reading, fault=str(error))
        kept = without_missing_codes(pd.Series(values), found.stated_unit)
        limits = 2 * kept[is_low[kept.index]]
        return replace(reading, values=kept, detection_limits=limits, warnings=warnings)


def tables_of(
    files: Sequence[Path | Member], quantities: Collection[str], hints: Hints
) -> list[Table]:
    """One file's table; or, of an archive's files, those that hold any of the quantities."""
    read, tables = partial(read_table, decimal=hints.decimal, date_order=hints.date_order), {}
    for file in files if len(files) > 1 else ():
        with suppress(InputError):
            contents = Contents(read(file), quantities, hints)
            if contents.found and contents.timeline.columns:
                tables[file] = contents.table
    if not tables:
        return list(map(read, files))
    if others := [file.name for file in files if file not in tables]:
        next(iter(tables.values())).warnings.append(
            f"These files were not read: {some_of(others, 10)}."
        )
    return list(tables.values())
