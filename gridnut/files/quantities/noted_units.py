"""Units that stand apart from their headings: above the header, or in a column of their own."""

import re
from collections.abc import Collection

from gridnut.files.quantities.registry import QUANTITIES
from gridnut.files.tables import Column, Table

_UNIT_NAME = re.compile(r"(?<!depth)(?<!dybde)(units?|yksikko|enhet)(code|label|name|ofmeasure)?$")


def is_unit(text: str, quantities: Collection[str]) -> bool:
    return any(QUANTITIES[quantity].unit(text) for quantity in quantities)


def units_by_row(table: Table, quantities: Collection[str]) -> list[str]:
    """The cells of the column of units, or '' for each row."""
    columns = [column.texts for column in table.columns if _UNIT_NAME.search(column.key)]
    columns.sort(key=lambda units: -sum(is_unit(unit, quantities) for unit in set(units)))
    return columns[0] if columns else [""] * len(table)


def noted_unit(table: Table, column: Column, quantities: Collection[str], *, is_lone: bool) -> str:
    """The unit after a column's name in the notes. A lone column may take any that is stated."""
    if is_lone and len(units := set(units_by_row(table, quantities)) - {""}) == 1:
        return units.pop()
    leads = [rf"(?<![\w-]){re.escape(column.name)}(?![\w-])"] if column.name else []
    leads += [r"(?i)\bunits?\b[^:=;]*"] if is_lone else []
    for lead in leads:
        for line in map(";".join, table.notes):
            if found := re.search(lead, line):
                rest = line[found.end() :]
                texts = re.findall(r"[\[(](.*?)[\])]", rest)[:1] or re.split("[;:=]| in ", rest)
                if known := [text.strip() for text in texts if is_unit(text.strip(), quantities)]:
                    return known[0]
    return ""
