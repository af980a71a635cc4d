"""Builds every report: one HTML file that needs no network and opens with the main result.

All text is plain text, and is escaped on its way into the page.
"""

import base64
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from hashlib import sha256
from itertools import count, groupby
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from gridnut import __version__
from gridnut.reports.atlas import Atlas, Features
from gridnut.reports.browser_map import BASE_MAPS, map_data, map_script, map_style
from gridnut.reports.drawing import Bars, Chart
from gridnut.reports.drawing.legends import COLOURS
from gridnut.reports.numbers import cell_text, column_texts, estimate, interval
from gridnut.reports.templating import asset, render

SYNTHETIC_NOTICE = "Synthetic data: these figures describe no real place."
# Each figure is drawn twice, so that its text has a readable size on a phone and on a desk.
_FIGURE_WIDTHS_PX = {"narrow": 330, "broad": 600}
_LETTER_REM, _COLUMN_GAP_REM, _LONGEST_UNBROKEN_WORD = 0.6, 0.7, 16
_MANY_COLUMNS, _SMALLER_TEXT = 7, 0.88


@dataclass(frozen=True)
class KeyFigure:
    """A main result, shown at the top of a report. `low` and `high` are its 95 % interval."""

    label: str
    value: float | str
    unit: str = ""
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    note: str = ""
    colour: str = "green"

    @property
    def text(self) -> str:
        if self.low is None or isinstance(self.value, str):
            return cell_text(self.value)
        return estimate(self.value, self.low, self.high)

    @property
    def remarks(self) -> list[str]:
        remarks = [self.note] if self.note else []
        if self.low is None or self.high is None:
            return remarks
        return [f"95 % interval {interval(self.low, self.high)}", *remarks]


@dataclass(frozen=True, eq=False)
class Listing:
    """A table on a page, without the frame's index. A `folded` one opens on a click.

    printed: false for a folded table that is too long and dull for paper.
    """

    frame: pd.DataFrame
    title: str = ""
    _: KW_ONLY
    folded: bool = False
    printed: bool = True


Block = str | Listing | Chart | Bars | Features


@dataclass(frozen=True, eq=False)
class Section:
    """Paragraphs, tables and figures. Figures in a row stand side by side where there is room."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """A page, whose opening is also the summary in a terminal and a notebook.

    subtitle: what was run, and for which period.
    headline: the main result, in a sentence or two. advice: what to do about it.
    verdict: whether the result can be used. It comes before all else.
    table: a short table that follows the key figures, in the summaries too.
    atlas: the page's map. A section that holds its `areas` shows them as a table.
    """

    title: str
    subtitle: str
    headline: str
    advice: str = ""
    verdict: str = ""
    key_figures: Sequence[KeyFigure] = ()
    table: pd.DataFrame | None = None
    atlas: Atlas | None = None
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()
    limits: Sequence[str] = ()
    synthetic: bool = False

    def write(self, path: Path) -> None:
        sections = [(each.title, _groups(each.blocks, each.title)) for each in self.sections]
        scripts = self.atlas and _map_values(self.atlas)
        page = self._render("report.html", sections=sections, map=scripts, version=__version__)
        path.write_text(page, encoding="utf-8", errors="replace")

    def summary_html(self) -> str:
        """The headline, the key figures and the warnings, for a notebook's `_repr_html_`."""
        return self._render("summary.html")

    def summary_text(self) -> str:
        """The key figures and the warnings, for a terminal or a `__repr__`."""
        width = max((len(figure.label) for figure in self.key_figures), default=0)
        lines = [self.verdict] * bool(self.verdict)
        lines += [f"{self.title}: {self.subtitle}", *[SYNTHETIC_NOTICE] * self.synthetic]
        for figure in self.key_figures:
            remarks = f"  ({'; '.join(figure.remarks)})" if figure.remarks else ""
            lines.append(
                f"  {figure.label:{width}}  {figure.text} {figure.unit}".rstrip() + remarks
            )
        if self.table is not None:
            lines += ["", *_aligned(_table_values(Listing(self.table))), ""]
        lines += [self.advice] * bool(self.advice)
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(_for_a_terminal(line) for line in lines)

    def _render(self, template: str, **values: object) -> str:
        notice = SYNTHETIC_NOTICE if self.synthetic else ""
        lead = None if self.table is None else _table_values(Listing(self.table))
        return render(template, report=self, notice=notice, lead=lead, colours=COLOURS, **values)


def _map_values(atlas: Atlas) -> dict[str, Any]:
    """The map's data, style and script. The browser runs no script but one with this checksum."""
    script = map_script() + asset("report.js")
    checksum = base64.b64encode(sha256(script.encode()).digest()).decode()
    return {
        "data": map_data(atlas),
        "style": map_style(),
        "script": script,
        "checksum": checksum,
        "hosts": " ".join(f"https://{urlsplit(each['url']).netloc}" for each in BASE_MAPS),
    }


def _aligned(table: dict[str, Any]) -> list[str]:
    """The table as lines of text, in columns."""
    rows = [table["headings"], *table["rows"]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [">" if numeric else "<" for numeric in table["numeric"]]
    return ["".join(map("  {:{}{}}".format, row, sides, widths)) for row in rows]


def _for_a_terminal(line: str) -> str:
    line = line.replace("\u202f", " ").replace("−", "-")
    return "".join(letter if letter.isprintable() else " " for letter in line)


def _groups(blocks: Sequence[Block], key: str) -> list[tuple[str, list[Any]]]:
    """The blocks as (kind, values for the template), with neighbours of a kind together."""
    # Imported here, so that a summary does not wait for matplotlib.
    from gridnut.reports.drawing.plotting import as_svgs

    def prepared(place: int, block: Block) -> tuple[str, Any]:
        if isinstance(block, str):
            return "text", block
        if isinstance(block, Listing):
            return "table", _table_values(block)
        if isinstance(block, Features):
            return "areas", block
        svgs = as_svgs(block, _FIGURE_WIDTHS_PX.values(), f"{key} {place}")
        return "figure", (block, dict(zip(_FIGURE_WIDTHS_PX, svgs, strict=True)))

    return [
        (kind, [values for _, values in group])
        for kind, group in groupby(map(prepared, count(), blocks), key=lambda pair: pair[0])
    ]


def _table_values(table: Listing) -> dict[str, Any]:
    """The texts of a table, and the width that it needs if only its `long` words are broken."""
    frame = table.frame
    columns = [column_texts(column) for _, column in frame.items()]
    headings = [str(name) for name in frame.columns]
    longest = [
        max(len(word) for text in [heading, *texts] for word in text.split(" "))
        for heading, texts in zip(headings, columns, strict=True)
    ]
    scale = _SMALLER_TEXT if len(headings) > _MANY_COLUMNS else 1
    widths_rem = (_LETTER_REM * min(n, _LONGEST_UNBROKEN_WORD) + _COLUMN_GAP_REM for n in longest)
    return {
        "table": table,
        "headings": headings,
        "numeric": [dtype.kind in "iuf" for dtype in frame.dtypes],
        "rows": list(zip(*columns, strict=True)),
        "long": [letters > _LONGEST_UNBROKEN_WORD for letters in longest],
        "scale": scale,
        "width_rem": round(scale * sum(widths_rem), 1),
    }
