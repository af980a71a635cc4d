"""Formats numbers, shares, lists and names for reports."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridnut.core.cf import plain

_WIDEST_ALIGNED_RATIO = 1000
_LONG_COLUMN = 30
_MOST_LABEL_WORDS = 8


def number(value: float, digits: int = 3) -> str:
    """The value to so many significant digits, with its whole part in full: 0.123 or 12 346."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.1e}".replace("-", "−")
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return _grouped(value, max(digits - 1 - exponent, 0))


def decimals_for(values: NDArray[np.float64]) -> int | None:
    """The decimals that suit a whole column, or None where its sizes differ too much."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if sizes.size > _LONG_COLUMN:  # a few extremes should not set the decimals of all
        sizes = np.quantile(sizes, [0.25, 0.9])
    if sizes.size == 0 or sizes.max() > _WIDEST_ALIGNED_RATIO * sizes.min() or sizes.min() < 1e-5:
        return None
    # Three digits of the largest, and two of the smallest.
    return max(2 - math.floor(math.log10(sizes.max())), 1 - math.floor(math.log10(sizes.min())), 0)


def aligned_numbers(values: NDArray[np.float64]) -> list[str]:
    """A column's numbers, with the same decimals throughout where that suits them."""
    if (decimals := decimals_for(values)) is None:
        return [number(value) for value in values]
    return [_grouped(value + 0.0, decimals) if math.isfinite(value) else "–" for value in values]


def column_texts(column: pd.Series) -> list[str]:
    if column.dtype.kind in "iu":
        return [str(value) for value in column]
    if column.dtype.kind == "f":
        return aligned_numbers(column.to_numpy(float, na_value=np.nan))
    return [cell_text(value) for value in column]


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return number(float(value))
    if isinstance(value, int | np.integer):
        return number(int(value), digits=1)
    return "–" if pd.isna(value) is True else str(plain(value))


def round_numbers(values: Sequence[float]) -> list[str]:
    """Class limits or ticks, each with no more decimals than it has."""
    texts = [
        _grouped(float(f"{value:.10g}") + 0.0, 12 if abs(value) < 1 else 6) for value in values
    ]
    return [text.rstrip("0").rstrip(".") for text in texts]


def _grouped(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".replace(",", "\u202f").replace("-", "−")


def interval(low: float, high: float) -> str:
    digits = digits_borne(low, high)
    return f"{rounded(low, digits)} to {rounded(high, digits)}"


def digits_borne(low: float, high: float) -> int:
    """Two significant digits, or as many more as it takes to show a narrow interval's width."""
    if not high > low or not math.isfinite(high - low):
        return 2
    size, width = (math.floor(math.log10(x)) for x in (max(abs(low), abs(high)), high - low))
    return min(max(size - width + 1, 2), 4)


def rounded(value: float, digits: int = 2) -> str:
    """The value to so many significant digits, in its whole part too: 0.12 or 27 000."""
    return number(float(f"{value:.{digits}g}"), digits)


def estimate(value: float, low: float | None, high: float | None) -> str:
    """A value with the digits that its interval bears, if it has one."""
    if low is None or high is None or not high > low:
        return number(value)
    return rounded(value, digits_borne(low, high))


def span(values: pd.Series) -> str:
    """The range of the values to two significant digits, as in "1.2 to 3.4"."""
    return " to ".join(dict.fromkeys([rounded(values.min()), rounded(values.max())]))


def percent(share: float) -> str:
    return f"{100 * share:.0f}\u00a0%"


def listed(words: Iterable[str]) -> str:
    """All the words, as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def short_labels(names: Sequence[str], letters: int = 14) -> dict[int, str]:
    """For each long name, by its place in the list, a short form that no other name has.

    The form is the fewest whole words from the name's end, or its start, or both. A name that has
    no such form is left out.
    """
    words = [re.findall(r"[^\W_]+|[\W_]+", name) for name in names]
    waiting = {row for row, name in enumerate(names) if len(name) > letters}
    found: dict[int, str] = {}
    for count in range(1, _MOST_LABEL_WORDS * 2, 2):  # Words and their separators alternate.
        for head, tail in ((0, count), (count, 0), (count, count)):
            if not waiting:
                return found
            forms = [_ends(each, head, tail) for each in words]
            uses = Counter(forms)
            found |= {row: forms[row] for row in waiting if uses[forms[row]] == 1}
            waiting -= found.keys()
    return found


def _ends(words: list[str], head: int, tail: int) -> str:
    if head + tail >= len(words):
        return "".join(words)
    return "".join([*words[:head], "…", *words[len(words) - tail :]])
