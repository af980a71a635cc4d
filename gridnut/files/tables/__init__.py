"""The reader of users' CSV and xlsx tables."""

import hashlib
import re
from dataclasses import replace
from itertools import zip_longest
from os import PathLike
from pathlib import Path

import pandas as pd

from gridnut.core.errors import InputError, counted, some_of
from gridnut.files.tables.cells import Rows, lines_of, split_cells
from gridnut.files.tables.headings import ROLES, WORDS, name_key, split_heading
from gridnut.files.tables.layout import data_rows, find_header, is_unit_row
from gridnut.files.tables.numbers import MISSING
from gridnut.files.tables.providers import Hints, Provider, possible_providers
from gridnut.files.tables.table import Column, Table, distinct
from gridnut.files.tables.text import TABLE_SUFFIXES, TEXT_SUFFIXES, Member, files_in, read_bytes

__all__ = ["Column", "Hints", "Table", "read_table"]

_TOP_LINES = 1000  # where a provider's header is looked for
_EXTREME = re.compile(r"m(in|ax)(imum)?", re.IGNORECASE)


def read_table(path: str | PathLike[str] | Member, hints: Hints | None = None) -> Table:
    """Read a CSV or xlsx file in a provider's layout, or as a plain table."""
    file = path if isinstance(path, Member) else Path(path).expanduser()
    if isinstance(file, Path):
        file, *others = files_in(file, TEXT_SUFFIXES + TABLE_SUFFIXES)
        if others:
            raise InputError(f"{path} holds several tables. Unpack it, and give one of them.")
    content, hints = read_bytes(file), (hints or Hints()).for_file(file.name)
    lines, separator, warnings = lines_of(content, hints)
    providers = possible_providers(file.name, lines[:_TOP_LINES])
    layout = next((p for p in providers if p.header_line or "header" in p.columns), Provider())
    separator = " " if layout.splits_at_spaces and separator == "\t" else separator
    rows = split_cells(lines, separator, file.name)

    header = hints.columns.get("header") or layout.columns.get("header")
    if header and not header.isdecimal():
        rows = {0: [heading.strip() for heading in header.split(",")]} | rows
        header = "0"
    top = int(header or layout.header_in(lines) or find_header(rows, hints, warnings))
    if top not in rows:
        raise InputError(f"{file.name} has no header on line {top}: the line is empty or missing.")
    notes = [row for line, row in rows.items() if line < top]
    body = {line: row for line, row in rows.items() if line > top}
    if body and layout.below_header and re.match(layout.below_header, "\t".join(body[min(body)])):
        del body[min(body)]
    columns = _with_extremes(_columns(rows[top], body, file.name, warnings), rows, top)
    sha256 = hashlib.sha256(content).hexdigest()
    table = Table(file.name, columns, notes, sha256, warnings, separator, hints)
    table = _with_provider(table, next(p for p in providers if _fits(table, p)))
    return _of_site(_chosen_rows(table))


def _columns(headings: list[str], body: Rows, file: str, warnings: list[str]) -> list[Column]:
    first = next((line for line, row in body.items() if not row[0].startswith("#")), None)
    units = body.pop(first) if first and is_unit_row(body[first]) else []
    body = data_rows(body, headings, file, warnings)
    lines, columns = pd.Index(body), []
    by_column = zip_longest(headings, units, *body.values(), fillvalue="")
    for number, (heading, unit_below, *cells) in enumerate(by_column, 1):
        name, unit = split_heading(heading)
        if not unit and unit_below.lower() not in MISSING:
            unit = unit_below.strip("[]()")
        if number <= len(headings) and (heading or any(cells)):
            texts = pd.Series(cells, lines, object)
            columns.append(Column(name, unit, " ".join(heading.split()), number, texts))
    return columns


def _with_extremes(columns: list[Column], rows: Rows, top: int) -> list[Column]:
    """A row next to the header may say which columns are minima or maxima, as loggers write it."""
    near = [rows.get(line, []) for line in range(top - 1, min(columns[0].cells.index[0], top + 4))]
    for index, column in enumerate(columns):
        cells = [row[column.number - 1] for row in near if len(row) == len(rows[top])]
        if not _EXTREME.search(column.name) and (said := list(filter(_EXTREME.fullmatch, cells))):
            columns[index] = replace(column, meaning=f"{column.name} {said[0]}")
    return columns


def _fits(table: Table, provider: Provider) -> bool:
    return all(map(table.named, provider.headings)) and all(
        re.fullmatch(pattern, cell, re.IGNORECASE)
        for headings, pattern in provider.cells.items()
        for column in table.named(headings)
        for cell in distinct(column.cells)
    )


def _with_provider(table: Table, provider: Provider) -> Table:
    columns = [replace(c, meaning=provider.meaning(c.name) or c.meaning) for c in table.columns]
    if provider.warning:
        table.warnings.append(f"{table.name} {provider.warning}")
    return replace(table, columns=columns, provider=provider)


def _chosen_rows(table: Table) -> Table:
    """The rows that the user's 'where HEADING' choices name, and that are water samples."""
    for key, choice in table.hints.columns.items():
        heading = choice if key in ROLES else key.partition("where ")[2]
        if heading not in ("", "none") and not table.named(heading):
            table.warnings.append(f"{table.name} has no column '{heading}' for '{key}'.")
    is_kept = pd.Series(True, table.lines)
    leave_out = {name_key(heading): cells for heading, cells in table.provider.leave_out.items()}
    for column in table.columns:
        if (wanted := table.conditions.get(column)) is not None:
            is_kept &= column.has(*wanted.split("|")) | (wanted == "any")
        else:
            pattern = re.compile(
                leave_out.get(column.key, WORDS["cells"]["blank_sample"]), re.IGNORECASE
            )
            kinds = list(filter(pattern.fullmatch, column.cells.unique()))
            if kinds and len(others := column.cells[is_kept & column.cells.isin(kinds)]):
                is_kept[others.index] = False
                table.warnings.append(
                    f"{table.name}: {counted(len(others), 'row')} in which '{column.heading}' is "
                    f"{some_of(distinct(others))} left out (line {some_of(others.index)})."
                )
        if not is_kept.any():
            raise InputError(
                f"{table.name} has no rows to read, as its '{column.heading}' is "
                f"{some_of(distinct(column.cells), 10)}. Choose the rows with "
                f"{table.advice(f'where {column.name}=VALUE')}."
            )
    return table.only(is_kept)


def _of_site(table: Table) -> Table:
    """The chosen site's rows, by what any column calls it. A table of one site is kept whole."""
    if (site := table.hints.site) is None:
        return table
    own = table.site_column
    # A number may also be a measurement, so only the columns of sites are searched for it.
    others = (
        [*table.chosen("site"), *table.usual("site")] if site.strip().isdigit() else table.columns
    )
    for column in [own, *others] if own else others:
        if (rows := column.has(site)).any():
            return table.only(rows)
    if (chosen := table.find(site)) and chosen.meaning:
        kept = [c for c in table.columns if c is chosen or c.meaning != chosen.meaning]
        return replace(table, columns=kept)
    if own and len(sites := distinct(own.cells)) > 1:
        raise InputError(f"{table.name} has no site '{site}'. Its sites are {some_of(sites, 10)}.")
    table.warnings.append(f"{table.name} does not name the site '{site}'. All its rows were read.")
    return table
