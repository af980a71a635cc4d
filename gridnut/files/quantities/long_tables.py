"""Tables with one column of values, and another whose labels say what each row holds."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridnut.files.quantities.marks import is_flag
from gridnut.files.quantities.noted_units import is_unit, units_by_row
from gridnut.files.quantities.recognition import recognise
from gridnut.files.tables import Column, Table
from gridnut.files.tables.headings import Heading, name_key, split_heading, words_of
from gridnut.files.tables.layout import is_value

_LABEL_NAME = re.compile(
    "param|parm|variab|determinand|analyt|characteristic|element|suure|maaritys|substance|"
    "nutrient|solute|ravinne"
)
_MOST_LABELS = 2000


class LongTable(NamedTuple):
    """Each distinct label stands for a heading. `labels` and `units` are by row."""

    values: Column
    label_heading: str
    headings: dict[str, Heading]
    labels: NDArray[np.str_]
    units: NDArray[np.str_]


def as_long(
    table: Table, lone: Column | None, quantities: Collection[str], hints: Mapping[str, str]
) -> LongTable | None:
    """The values are the `lone` column of measurements, or one that the user has named."""
    hinted = [split_heading(hint) for key, hint in hints.items() if key in quantities]
    hinted_units = {name_key(name): unit for name, unit in hinted}
    values = lone or next((column for column in table.columns if column.key in hinted_units), None)
    if values is None or recognise([values], quantities, {}):
        return None
    words = words_of(values.name)
    endings = (" ".join(words[first:]) for first in range(1, len(words)))
    ending = next((text for text in endings if is_unit(text, quantities)), "")
    usual_unit = hinted_units.get(values.key) or values.unit or ending
    units, best, best_merit = units_by_row(table, quantities), None, (1, 0, 0)
    for column in table.columns:
        is_named = bool(_LABEL_NAME.match(column.key))
        is_text = values is lone and not any(map(is_value, column.cells[:20]))
        if not (is_named or is_text) or is_flag(column) or len({*column.cells}) > _MOST_LABELS:
            continue
        labels = _in_one_spelling(column)
        unit_of = dict(zip(reversed(labels), reversed(units), strict=True))
        headings = {
            label: _heading(label, unit_of[label], usual_unit, quantities)
            for label in sorted(unit_of)
            if label
        }
        found = recognise(list(headings.values()), quantities, hints)
        # A lone letter is more likely a flag.
        is_sure = is_named or len(found) > 1 or any(len(each.name) > 2 for each in found)
        score = len(found) * is_sure + (is_named and len(headings) > 1)
        # Of codes and names, those that say more tell filtered samples from unfiltered ones.
        if (merit := (score, len(headings), len("".join(headings)))) > best_merit:
            best_merit = merit
            best = LongTable(values, column.heading, headings, np.array(labels), np.array(units))
    return best


def _heading(label: str, row_unit: str, usual_unit: str, quantities: Collection[str]) -> Heading:
    name, own = split_heading(label)
    if row_unit and not is_unit(own, quantities):
        return Heading(label, row_unit)
    return Heading(name, own or usual_unit)


def _in_one_spelling(column: Column) -> list[str]:
    usual = {name_key(text): text for text in sorted(set(column.texts), reverse=True)}
    return [usual[name_key(text)] for text in column.texts]
