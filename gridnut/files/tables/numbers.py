"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite, nan

MISSING = frozenset(
    ["", "-", "--", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none"]
) | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#puuttuu!", "#jako/0!", "#arvo!"}

_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([ '{group}]\d{{3}})+|(?=[{mark}]\d))([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class AmbiguousNumber(ValueError):
    """A number such as 1,234, whose mark may stand before decimals or between thousands."""


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").replace("–", "-")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that leaves no doubt about it."""
    for cell in cells:
        if "." in cell or "," in cell:
            text = _tidy(cell).lstrip("<> ")
            marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_number(cell: str, decimal: str | None) -> float:
    """The cell's value, NaN if it is marked as missing. Raises ValueError for anything else."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _tidy(cell)
    if text in MISSING:
        return nan
    if _AMBIGUOUS.fullmatch(text):
        if decimal is None:
            raise AmbiguousNumber(cell)
        mark = decimal
    else:
        mark = next((mark for mark, form in _FORMS.items() if form.fullmatch(text)), "")
        if not mark:
            raise ValueError(cell)
    value = float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
    if not isfinite(value):
        raise ValueError(cell)
    return value
