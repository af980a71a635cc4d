"""The series in a table, whether each has a column or, in a long table, rows of its own."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from gridnut.core.errors import InputError, counted, some_of
from gridnut.files.quantities.marks import flag_columns, measured
from gridnut.files.quantities.notes import with_notes
from gridnut.files.quantities.readings import Reading, without_missing_codes
from gridnut.files.quantities.recognition import Found, is_named_by, recognise
from gridnut.files.quantities.registry import CONCENTRATIONS, is_unit
from gridnut.files.tables import Column, Hints, Table, read_table
from gridnut.files.tables.headings import is_word_for, name_key, split_heading, words_of
from gridnut.files.tables.layout import is_value
from gridnut.files.tables.text import Member
from gridnut.files.tables.timeline import Timeline

_MOST_SUBSTANCES = 2000


@dataclass(frozen=True)
class Contents:
    """Which of `quantities` a table holds. `unnamed` are those that a lone column may be."""

    table: Table
    quantities: Collection[str]
    unnamed: Sequence[str] = ()

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.table)

    @cached_property
    def hints(self) -> dict[str, str]:
        return {q: hint for q, hint in self.table.hints.columns.items() if q in self.quantities}

    @cached_property
    def value_column(self) -> Column | None:
        """The one column of measurements: by a name such as 'value', or as the only numbers."""
        table = self.table
        others = {*flag_columns(table), *table.role("limit"), table.site_column}
        numeric = [c for c in table.columns if any(map(is_value, c.sample)) and c not in others]
        numeric = [column for column in numeric if not self.timeline.is_part(column)]
        named = table.chosen("value") or [c for c in table.role("value") if c in numeric]
        if named or len(numeric) == 1:
            return (named or numeric)[0]
        chosen = [c for c in numeric for q, hint in self.hints.items() if is_named_by(c, q, hint)]
        return chosen[0] if chosen and table.role("substance") else None

    @cached_property
    def substance_column(self) -> Column | None:
        """In a long table, the column that says what each row holds."""
        table, values = self.table, self.value_column
        if values and (table.chosen("substance") or "substance" in table.hints.columns):
            return table.first("substance")
        if not values or recognise([values], self.quantities, {}):
            return None
        merits = {}
        for column in table.columns:
            is_usual = column in table.usual("substance")
            is_text = not any(map(is_value, column.sample)) and column not in flag_columns(table)
            if (is_usual or is_text) and column.cells.nunique() <= _MOST_SUBSTANCES:
                groups = self._groups(values, column)
                found = {f.column.name for f in recognise(groups, self.quantities, self.hints)}
                names = {group.name for group in groups}
                is_qualified = len(names) > 1 or bool(table.role("fraction"))
                # A lone letter is more likely a flag.
                is_sure = is_usual or len(found) > 1 or any(len(name) > 2 for name in found)
                if score := len(found) * is_sure + (is_usual and is_qualified):
                    # Of codes and names, those that say more tell filtered samples from others.
                    merits[column] = score, len(names), len("".join(names))
        return max(merits, key=merits.__getitem__, default=None)

    @cached_property
    def series(self) -> list[Column]:
        """The columns, with the values split by substance, unit, fraction and statistic."""
        table, series = self.table, []
        is_long = self.substance_column or any(map(table.role, ("unit", "fraction", "statistic")))
        for column in table.columns:
            is_lone = column is self.value_column
            column = with_notes(table, column, is_lone=is_lone)
            if is_lone and is_long:
                series += self._groups(column, self.substance_column)
            elif table.role("fraction") and recognise([column], CONCENTRATIONS, {}):
                series += [replace(group, is_group=False) for group in self._groups(column, None)]
            else:
                series.append(column)
        return series

    def _groups(self, values: Column, substance: Column | None) -> list[Column]:
        table, groups = self.table, []
        names = substance.cells if substance else pd.Series(values.name, table.lines)
        spelling = {name_key(name): name for name in sorted(names.unique(), reverse=True)}
        by_row = [
            names.map(lambda name: spelling[name_key(name)]),
            self._units(values, substance),
            *(_joined(table.role(role)[:1], table) for role in ("fraction", "statistic")),
        ]
        for (label, row_unit, fraction, statistic), cells in values.cells.groupby(by_row):
            name, unit = split_heading(label) if substance else (label, values.unit)
            if row_unit and not is_unit(unit):
                name, unit = label, row_unit
            if not is_word_for("whole_sample", fraction):
                is_filtered = is_word_for("filtered_sample", fraction)
                name = f"{'Dissolved' if is_filtered else fraction} {name}"
            if not re.match("(?i)$|mean|av|sum|tot|inst", statistic):
                name = f"{name} {statistic}"
            meaning = table.provider.meaning(label) if substance else values.meaning
            unit = unit or self._unit_of_all(values)
            groups.append(Column(name, unit, values.heading, values.number, cells, meaning, True))
        return [group for group in groups if group.name or not substance]

    def _units(self, values: Column, substance: Column | None) -> pd.Series:
        """Each row's unit. A result under a detection limit may have only the limit's."""
        table = self.table
        columns = table.chosen("unit")
        if not columns:
            usual = [
                c for c in table.role("unit") if c not in (substance, *table.role("limit_unit"))
            ]
            columns = sorted(usual, key=lambda c: -sum(map(is_unit, c.cells.unique())))[:1]
        units, limits = _joined(columns, table), _joined(table.role("limit_unit")[:1], table)
        return units.mask((values.cells == "") & (limits != ""), limits)

    def _unit_of_all(self, values: Column) -> str:
        """The unit that the user gives for the column of values, or that its heading ends in."""
        chosen = [hint for q, hint in self.hints.items() if is_named_by(values, q, hint)]
        words = words_of(values.name)
        endings = filter(is_unit, (" ".join(words[first:]) for first in range(1, len(words))))
        units = [*(split_heading(hint).unit for hint in chosen), values.unit, *endings]
        return next(filter(None, units), "")

    @cached_property
    def found(self) -> list[Found]:
        """A hint holds where the table has its column. One for any of `unnamed` settles all."""
        series = self.series
        hints = {
            quantity: hint
            for quantity, hint in self.hints.items()
            if hint.lower() == "none" or any(is_named_by(c, quantity, hint) for c in series)
        }
        if hints.keys() & self.unnamed:
            hints = dict.fromkeys(self.unnamed, "none") | hints
        # An empty column must not stand in the way of a full one with a worse name.
        for columns in ([c for c in series if c.sample or c.is_group], series):
            if found := recognise(columns, self.quantities, hints):
                return found
        lone = [c for c in series if self.value_column and c.name == self.value_column.name]
        guesses = [Found(q, c, "", c.unit) for q in self.unnamed for c in lone if not c.meaning]
        guesses = [guess for guess in guesses if not guess.has_wrong_unit]
        return [guess for guess in guesses if guess.stated_unit or guess is guesses[0]]

    def nothing_found(self, what: str, example: str) -> InputError:
        table = self.table
        held = {c.meaning or c.name for c in self.series if c.is_group or c.meaning} - {"none"}
        kind = "is a long table with" if self.substance_column else "has"
        return InputError(
            f"{table.name} {kind} no {what} that gridnut recognises. "
            + f"It holds {some_of(sorted(held), 10)}. " * bool(held)
            + f"Name the one to read: {table.advice(example)}. {table.listing}"
        )

    def readings(self) -> Iterator[Reading]:
        """Their values are by line number. A fault is kept for whoever needs the reading."""
        table = self.table
        for found in self.found:
            column, reading = found.column, found.reading(table.name, pd.Series(dtype=float))
            # A choice may name a long table's column of values in place of the substance.
            hint = self.hints.get(found.quantity)
            if hint and self.value_column and self.value_column.is_named(hint):
                reading = replace(reading, is_chosen=True)
            if others := [f for f in self.found if f.column is column and f is not found]:
                raise InputError(
                    f"{table.name}: '{column.name}' was given as both {found.quantity} and "
                    f"{others[0].quantity}. Name the file of each, as in "
                    f"{table.advice(f'{found.quantity}={column.name}')}."
                )
            alike = [f for f in self.found if f.quantity == found.quantity]
            if found.has_wrong_unit and not all(f.has_wrong_unit for f in alike):
                table.warnings.append(
                    f"{reading.label}: {counted(len(column.cells), 'row')} in '{column.unit}' left "
                    f"out: not a unit of {found.quantity} (line {some_of(column.cells.index)})."
                )
                continue
            try:
                values, limits, warnings = measured(table, column, found.quantity, reading.label)
            except InputError as error:
                yield replace(reading, fault=str(error))
                continue
            values = without_missing_codes(values, found.stated_unit or found.usual_unit)
            if len(values) or reading.fault:
                reading = replace(reading, values=values, detection_limits=limits)
                yield replace(reading, warnings=warnings, checksum=table.sha256)


def _joined(columns: list[Column], table: Table) -> pd.Series:
    """Each row's cells as one text, such as 'mg/l' and 'as N'. What is said twice is left out."""
    texts = columns[0].cells if columns else pd.Series("", table.lines, dtype=object)
    for column in columns[1:]:
        texts = texts.combine(column.cells, lambda a, b: a if b in a or not a else f"{a} {b}")
    return texts


def tables_of(
    files: Sequence[Path | Member], quantities: Collection[str], hints: Hints
) -> list[Table]:
    """One file's table; or, of an archive's files, those that hold any of the quantities."""
    tables = {}
    for file in files if len(files) > 1 else ():
        with suppress(InputError):
            contents = Contents(read_table(file, hints), quantities)
            if contents.found and contents.timeline.columns:
                tables[file] = contents.table
    if not tables:
        return [read_table(file, hints) for file in files]
    if others := [file.name for file in files if file not in tables]:
        next(iter(tables.values())).warnings.append(
            f"These files were not read: {some_of(others, 10)}."
        )
    return list(tables.values())
