"""Keeping different sites, depths, fractions or kinds of sample from being read as one series."""

import re
from dataclasses import replace

import pandas as pd

from gridnut.core.dates import some_days
from gridnut.core.errors import some_of
from gridnut.files.quantities.contents import Contents
from gridnut.files.quantities.marks import flag_columns
from gridnut.files.quantities.readings import Reading
from gridnut.files.tables import Column
from gridnut.files.tables.headings import WORDS, name_key, words_of
from gridnut.files.tables.table import distinct, is_measured


def checked_for_mixing(contents: Contents, reading: Reading, when: pd.Series) -> Reading:
    """A column that is not understood must not vary among the values of one series.

    when: by line, the day or time within which values would be averaged.
    Where they would be, the reading gets a fault. Elsewhere it gets a warning.
    """
    table, values = contents.table, reading.values
    when = when[values.index]
    is_averaged = when.duplicated(keep=False)
    if is_averaged.any():
        is_averaged = values.groupby(when).transform("nunique") > 1
    is_sampled = reading.variable.endswith("_mg_l")
    # A logger repeats an hour when summer time ends.
    is_averaged &= is_sampled or is_averaged.mean() > 0.02
    columns, warnings = _not_understood(contents), list(reading.warnings)
    if not (is_sampled or is_averaged.any() or contents.substance_column):
        # Daily weather and flows have remarks of all kinds beside them.
        columns = [column for column in columns if words_of(column.name)[-1:] == ["id"]]
    for column in [] if reading.fault else columns:
        cells = column.cells[values.index]
        keys = cells.map({cell: name_key(cell) for cell in cells.unique()})
        differs = is_averaged & (keys.groupby(when).transform("nunique") > 1)
        # Codes that never recur, such as samples' numbers, do not sort the rows into series.
        qualifies = 1 < keys.nunique() <= len(keys) / 2
        if not re.search(r"\d", "".join(column.sample)):
            qualifies |= differs.any()
        elif is_measured(column) or all(map(str.isdigit, column.sample)):
            splits_days = not is_measured(column) and differs.mean() > 0.5
            qualifies &= bool(re.search(WORDS["parts"]["code"], column.key) or splits_days)
        if not qualifies:
            continue
        kinds = some_of(distinct(cells) + ["empty"] * (not cells.all()), 10)
        choice = f"where {column.name or f'#{column.number}'}="
        what = f"{reading.label} may mix several series: '{column.heading}' varies ({kinds})"
        fix = f"Choose rows with {table.advice(choice + cells.mode()[0])}, or all: '{choice}any'."
        if differs.any() and table.hints.columns.get("site") != "none":
            days = some_days(pd.DatetimeIndex(when[differs]).floor("D").unique())
            lines = some_of(when.index[when == when[differs].iloc[0]])
            return replace(reading, fault=f"{what} within {days} (line {lines}). {fix}")
        warnings.append(f"{what}, and all rows were read. {fix}")
    return replace(reading, warnings=warnings)


def _not_understood(contents: Contents) -> list[Column]:
    table = contents.table
    read = {found.column.number for found in contents.found}
    is_long = any(column.is_group for column in contents.series)
    roles = ["limit", "limit_unit", "fraction", "harmless", *["unit", "statistic"] * is_long]
    known = {
        *(column for role in roles for column in table.role(role)),
        *(column for heading in table.provider.leave_out for column in table.named(heading)),
        *flag_columns(table),
        *table.conditions,
        contents.substance_column,
    }
    if table.hints.columns.get("site") == "none":
        known |= {*table.usual("site"), *table.chosen("site")}
    return [
        column
        for column in table.columns
        if column.sample and column not in known and column.number not in read
        if not re.search(table.provider.harmless, column.key)
        and not contents.timeline.is_part(column)
    ]
