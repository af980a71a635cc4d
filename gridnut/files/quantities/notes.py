"""What the notes above a header say of a column: its unit, and any statistic such as a minimum."""

import re
from dataclasses import replace

from gridnut.files.quantities.registry import is_unit
from gridnut.files.tables import Column, Table
from gridnut.files.tables.headings import WORDS

_STATISTICS = WORDS["statistics"]


def with_notes(table: Table, column: Column, *, is_lone: bool) -> Column:
    """is_lone: it is the only column of measurements, so that notes need not name it."""
    if not table.notes or not column.sample:
        return column
    lines = [";".join(row) for row in table.notes]
    name = rf"(?<![\w-]){re.escape(column.name or chr(0))}(?![\w-])"
    twins = [c for c in table.columns if c.name == column.name]
    if len(twins) > 1 and len(
        own := [line for line in lines if re.search(name, line, re.IGNORECASE)]
    ) == len(twins):
        lines = [own[twins.index(column)]]  # Columns of one name are described in their order.
    unit = column.unit or _unit(lines, name) or is_lone * _unit(lines, r"(?i)\bunits?\b[^:=;]*")
    column = replace(column, unit=unit)
    if column.meaning or not (statistic := _statistic(table, column, lines, name, is_lone)):
        return column
    if not table.provider.name and statistic != "instantaneous":
        table.warnings.append(f"{table.name}: '{column.name}' is a {statistic}, as its notes say.")
    return replace(column, meaning=f"{column.name} {statistic}")


def _unit(lines: list[str], lead: str) -> str:
    """The first unit that follows `lead` on a line, in brackets or as a field of its own."""
    for line in lines:
        if found := re.search(lead, line):
            rest = line[found.end() :]
            texts = re.findall(r"[\[(](.*?)[\])]", rest)[:1] or re.split("[;:=]| in ", rest)
            if known := [text.strip() for text in texts if is_unit(text.strip())]:
                return known[0]
    return ""


def _statistic(table: Table, column: Column, lines: list[str], name: str, is_lone: bool) -> str:
    """The one statistic that a line gives close to the name, unless the name has its own."""
    if any(re.search(rf"(?i)({words})", column.name) for words in _STATISTICS.values()):
        return ""
    others = [
        c.name for c in table.columns if c.name != column.name and re.search("(?i)m(in|ax)", c.name)
    ]
    lead = rf"{name}|\b(daily|statistic\w*|aggregation)" if is_lone else name
    for line in (line for line in lines if not any(other in line for other in others)):
        said = [key for key, words in _STATISTICS.items() if re.search(rf"(?i)\b({words})\b", line)]
        if len(said) == 1 and said != ["mean"]:
            word = rf"\b({_STATISTICS[said[0]]})\b"
            near = rf"{word}\W+(\w+\W+){{0,2}}{name}|({lead})\W+(\w+\W+){{0,2}}{word}(?!\W*\d+\W*$)"
            if re.search(near, line, re.IGNORECASE if len(column.name) > 2 or is_lone else 0):
                return said[0]
    return ""
