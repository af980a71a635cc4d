"""Values with the marks of laboratories and loggers, in their own cells or in a column of flags."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gridnut.core.errors import InputError, counted, some_of
from gridnut.files.quantities.registry import QUANTITIES
from gridnut.files.tables import Column, Table
from gridnut.files.tables.headings import ROLES, WORDS, name_key, words_of
from gridnut.files.tables.numbers import MISSING

_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,' ]*\d)?(e[-+]?\d+)?")
_MARKS = WORDS["marks"]
_SIGNS = {"", "<", ">", "=", "L"}


class Measured(NamedTuple):
    """Both series are by line number. Only values that were under a limit have one."""

    values: pd.Series
    detection_limits: pd.Series
    warnings: list[str]


def measured(table: Table, column: Column, quantity: str, label: str) -> Measured:
    """The column's numbers, and warnings that count what was made of the marked ones."""
    cells, variable, warnings = column.cells, QUANTITIES[quantity].variable, []
    flags = [
        flag.cells.map({cell: _flag_mark(flag, cell) for cell in flag.cells.unique()})[cells.index]
        for flag in _companions(table, column, flag_columns(table), "flag")
    ]
    limits = pd.Series(dtype=float)
    with suppress(InputError):
        if not (column.is_group or any(flag.any() for flag in flags)):
            return Measured(table.numbers(column), limits, [])
    parts = {cell: _split(cell.removesuffix(column.unit)) for cell in cells.unique()}
    values = table.numbers(replace(column, cells=cells.map(lambda cell: parts[cell][0])))
    marks = cells.map(lambda cell: parts[cell][1])

    def has(pattern: str, *texts: pd.Series) -> pd.Series:
        found = [t.isin([m for m in t.unique() if re.fullmatch(pattern, m)]) for t in texts]
        return pd.concat(found, axis=1).any(axis=1)

    def warn(rows: pd.Series, what: str) -> None:
        if rows.any():
            line, count = rows.idxmax(), counted(rows.sum(), "value")
            example = f"'{cells[line][:20]}' on line {line}" if cells[line] else f"on line {line}"
            warnings.append(f"{label}: {what.replace('{}', count)}, such as {example}.")

    is_rejected = has(f"{_MARKS['rejected']}|{table.provider.rejected}", marks, *flags)
    is_low = has(_MARKS["trace"], marks) & (variable == "precipitation_mm")
    values = values.mask(is_low, 0)
    if variable.endswith("_mg_l"):
        is_low = has(_MARKS["below_limit"], marks, *flags) & ~is_rejected
        limits = _limits(table, column, values)[is_low].dropna()
        values = values.mask(is_low, limits / 2)
        warn(is_low & values.notna(), "half the detection limit was taken for {} below it")
        is_empty = values.isna() & (is_low | ((cells == "") & column.is_group))
        warn(is_empty, "there is no result for {}")
        for flag in flags:
            is_odd = ~has(_MARKS["sound"], flag) & ~is_low & ~is_rejected & values.notna()
            shown = some_of(flag[is_odd].str.upper().unique())
            warn(is_odd, f"the flag {shown} was ignored for {{}}")
    is_marked = (marks != "") & ~is_low
    if is_marked.any() and values.isna().all():
        raise table.fault(is_marked, column, "is not a number. Check the column.")
    warn(is_marked & values.isna(), "no number was found for {}, which were taken as missing")
    warn(is_rejected & values.notna(), "the flags reject {}, which were taken as missing")
    warn(is_marked & values.notna() & ~is_rejected, "the mark was dropped from {}")
    return Measured(values.mask(is_rejected), limits, warnings)


def _limits(table: Table, column: Column, values: pd.Series) -> pd.Series:
    """The number in the cell, or else in a column of limits, or else the least of all values."""
    limits = values.where(values > 0)
    least = limits.min()
    for stated in _companions(table, column, table.role("limit"), "limit"):
        with suppress(InputError):
            limits = limits.fillna(table.numbers(replace(stated, cells=stated.cells[values.index])))
    return limits.where(limits > 0, least)


def _split(cell: str) -> tuple[str, str]:
    """A number and its mark. An unknown mark stays on, so that the cell is refused."""
    text = cell.strip().lower()
    if text in MISSING or text.lstrip("+-") in ("inf", "infinity"):
        return cell, ""
    number = _NUMBER.search(text)
    if number and number[0] == text.lstrip("= "):
        return number[0], ""
    mark = re.sub(r"[\s.()\[\]=]", "", _NUMBER.sub("", text, count=1))
    if not number:
        return "", mark
    is_known = re.fullmatch(f"{_MARKS['below_limit']}|{_MARKS['uncertain']}", mark)
    is_unit = number.start() == 0 and mark in ("l", "g")
    return (number[0], mark) if is_known and not is_unit else (cell, "")


def _flag_mark(flag: Column, cell: str) -> str:
    mark = "" if cell.lower() in MISSING else re.sub(r"[\s.=]", "", cell.lower())
    if mark in ("true", "yes", "y", "1", "x") and re.search("censor|below", flag.key):
        return "<"
    if mark in ("false", "no", "n", "0") and re.match("detect(ed|flag)", flag.key):
        return "<"
    # As a grade of quality, U is unchecked rather than undetected.
    return "" if _NUMBER.fullmatch(mark) or (mark == "u" and "qualif" not in flag.key) else mark


def flag_columns(table: Table) -> list[Column]:
    """Those that are named as flags, and those that hold only signs such as '<'."""
    named = table.role("flag")
    if table.chosen("flag"):
        return named
    return [c for c in table.columns if c in named or (c.sample and {*c.sample} <= _SIGNS)]


def _companions(table: Table, column: Column, offered: list[Column], role: str) -> list[Column]:
    """Those of the offered flags or limits that belong to a column, by their names or places."""
    numbers = [
        each.number
        for each in table.columns
        if each not in offered
        and any(re.fullmatch(r"[\s<-]*\d{1,7}([.,]\d+)?", c) for c in each.sample)
    ]
    if not offered or column.is_group or numbers == [column.number]:
        return offered
    subjects = {c: re.sub(ROLES[role], "", name_key(c.meaning or c.name)) for c in offered}
    parts = words_of(column.name)
    starts = {name_key("".join(parts[:count])) for count in range(1, len(parts) + 1)}
    if named := [c for c in offered if subjects[c] in starts - {"total"}]:
        return named
    # Flags follow their values, unless the first follows none, or they are signs without a name.
    is_sign = offered[0].key in ("", "operator") and offered[-1] is not table.columns[-1]
    beside = column.number + (-1 if is_sign or offered[0].number - 1 not in numbers else 1)
    keys = {each.key for each in table.columns} - {""}
    return [c for c in offered if c.number == beside and subjects[c] not in keys]
