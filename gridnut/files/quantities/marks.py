"""Values with the marks of laboratories and loggers, in their own cells or in a column of flags."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from gridnut.core.errors import InputError, counted
from gridnut.files.quantities.registry import QUANTITIES
from gridnut.files.tables import Column, Table
from gridnut.files.tables.headings import name_key, words_of
from gridnut.files.tables.numbers import MISSING

_NUMBER = re.compile(r"[-+−]?[.,]?\d([\d.,' ]*\d)?(e[-+]?\d+)?")
_NUMBER_ALONE = re.compile(r"[\s<-]*\d{1,7}([.,]\d+)?\s*")
_BELOW_LIMIT = re.compile(
    r"[<≤]|l[tw]?|u|[<b]?(lo[dqr]|m?dl|rl)|<[a-zä]{6,}|nd|bd|no[nt]-?detect\w*|lessthan|"
    r"(present)?(below|under|alle)(the)?(lo[dqr]|m?dl|detek|detect|limit|quantif|report|määrit).*"
)
_TRACE = re.compile(r"<|t|tr|trace|spår")
_UNCERTAIN = re.compile(r">=?|≥|gt?|est|ca|~|[*†?]+|[abejpw]")
_REJECTED = re.compile(r"bad|invalid|reject\w*|error|fault\w*|discard\w*|hylätty")
_FLAG_NAME = re.compile(
    "flag+a?|lippu|qualif(ier)?|remark|operator|merkki|tecken|sign$|prefix|censor(ed)?|"
    "below(lo[dq]|dl)?|detectioncondition|quality|kvalitet|laatu|qc$|.cd$|status"
)
_SIGNS = {"", "<", ">", "=", "L"}


def measured(
    table: Table, column: Column, quantity: str, label: str, flags: list[Column]
) -> tuple[NDArray[np.float64], NDArray[np.bool_], list[str]]:
    """The column's numbers, and warnings that count what was made of the marked ones."""
    with suppress(InputError):
        if not any(text for flag in flags for text in flag.cells):
            return table.numbers(column), np.zeros(len(table), bool), []
    variable = QUANTITIES[quantity].variable
    parts = {cell: _split(cell.strip().removesuffix(column.unit)) for cell in set(column.cells)}

    def marked(pattern: re.Pattern[str], *, by_flags: bool = False) -> NDArray[np.bool_]:
        cells = [cell for cell, (_, mark) in parts.items() if pattern.fullmatch(mark)]
        is_marked = np.isin(column.cells, cells)
        for flag in flags if by_flags else ():
            cells = [cell for cell in set(flag.cells) if pattern.fullmatch(_flag_mark(flag, cell))]
            is_marked |= np.isin(flag.cells, cells)
        return is_marked

    def count(rows: NDArray[np.bool_], what: str) -> list[str]:
        if not rows.any():
            return []
        row = int(rows.argmax())
        example = f"'{column.cells[row].strip()[:20]}' on line {table.lines[row]}"
        return [f"{label}: {what.format(counted(int(rows.sum()), 'value'))}, such as {example}."]

    values = table.numbers(column._replace(cells=[parts[cell][0] for cell in column.cells]))
    is_low, warnings = np.zeros(len(values), bool), []
    if variable.endswith("_mg_l"):
        is_low = marked(_BELOW_LIMIT, by_flags=True)
        # A limit that is not given is at most the least value, whether measured or a limit.
        limits = np.where(values > 0, values, min(values[values > 0], default=np.nan))
        values = np.where(is_low, limits / 2, values)
        warnings += count(is_low, "half the detection limit was taken for {} below it")
    elif variable == "precipitation_mm":
        values[is_low := marked(_TRACE)] = 0
    is_word = np.isnan(values) & marked(re.compile(".+")) & ~is_low
    is_rejected = marked(_REJECTED, by_flags=True) & ~np.isnan(values)
    is_uncertain = marked(re.compile(".+")) & ~is_low & ~np.isnan(values) & ~is_rejected
    values[is_rejected] = np.nan
    if is_word.any() and np.isnan(values).all():
        raise table.fault([int(is_word.argmax())], column, "is not a number. Check the column.")
    warnings += count(is_word, "no number was found for {}, which were taken as missing")
    warnings += count(is_rejected, "the flags reject {}, which were taken as missing")
    return values, is_low, warnings + count(is_uncertain, "the mark was dropped from {}")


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
    is_known = _BELOW_LIMIT.fullmatch(mark) or _UNCERTAIN.fullmatch(mark)
    is_unit = number.start() == 0 and mark in ("l", "g")
    return (number[0], mark) if is_known and not is_unit else (cell, "")


def _flag_mark(flag: Column, cell: str) -> str:
    mark = re.sub(r"[\s.=]", "", cell.lower())
    if mark in ("true", "yes", "y", "1", "x") and re.search("censor|below", flag.key):
        return "<"
    # As a grade of quality, U is unchecked rather than undetected.
    return "" if _NUMBER.search(mark) or (mark == "u" and "qualif" not in flag.key) else mark


def is_flag(column: Column) -> bool:
    if _FLAG_NAME.search(column.key):
        return True
    return column.cells[0].strip() in _SIGNS and {*column.texts} <= _SIGNS and any(column.texts)


def flags_of(table: Table, position: int) -> list[Column]:
    """The flags that are named after a column, or else stand beside it."""
    columns, own = table.columns, table.columns[position]
    flags = {index: column for index, column in enumerate(columns) if is_flag(column)}
    numeric = [c for c in columns if any(map(_NUMBER_ALONE.fullmatch, c.cells[:20]))]
    if not flags or numeric == [own]:
        return list(flags.values())
    subjects = {index: name_key(_FLAG_NAME.sub("", flag.key)) for index, flag in flags.items()}
    words = words_of(own.name)
    starts = {name_key("".join(words[:count])) for count in range(1, len(words) + 1)}
    if named := [flags[i] for i, subject in subjects.items() if subject in starts - {"total"}]:
        return named
    # Flags follow their values, unless the first follows none, or they are signs without a name.
    is_sign = flags[min(flags)].key in ("", "operator") and max(flags) < len(columns) - 1
    leads = is_sign or columns[min(flags) - 1] not in numeric
    beside = position - 1 if leads else position + 1
    is_anothers = any(column.key and column.key == subjects.get(beside) for column in columns)
    return [flags[beside]] if beside in flags and not is_anothers else []
