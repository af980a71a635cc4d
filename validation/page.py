"""The page docs/validation.md, and the Markdown that its sections share."""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

from matplotlib import pyplot

from benchmarks.timing import SHARED
from gridnut.reports.drawing import Figure, draw_panels

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"
SECTIONS = (
    *("regions", "runoff", "hyytiala", "krycklan", "export", "lettosuo", "measures", "lakes"),
    *("calibration", "sleepers", "storelva", "lettosuo_column", "coefficients"),
)
OPENING = """# Validation

This page sets gridnut against observations. `python -m validation` writes it from
[public data](bibliography.md#validation-data). The grid model has one set of default coefficients
for all sites.

| part | checked against | how independent the check is |
|---|---|---|
| runoff, and N, P and DOC in uncut streams | observations in several regions | \
each region is scored with coefficients that were fitted without it |
| their course through time | observations at Krycklan and two Finnish gauges | \
later years of sites that were fitted |
| evapotranspiration, snow and soil temperature | observations at two stands | \
later years of sites that were fitted |
| export in Finland | published means, and another model | the means were part of the fit |
| water table of drained peat | observations at one site | later years of the site that was fitted |
| what boreal cuts and other measures add | field experiments | \
not independent, since the defaults were fitted to them |
| snowmelt nitrate, soil profiles and stream reaches | observations on one stream each | \
see their sections |
| solids, buffer strips, ponds and wetlands | published ranges only | no observations test them |
| the planner, regions and the sums of maps | synthetic cases and the model itself | |

NSE is the Nash-Sutcliffe efficiency: 1 is a perfect match, and 0 is no better than the observed
mean. Bias is the error of the total, RMSE the root mean square error, and r the correlation.
"""


def shared_folder() -> Path:
    if not (SHARED / "data").is_dir():
        sys.exit(f"There are no data in {SHARED}. Set GRIDNUT_SHARED to their folder.")
    return SHARED


def renew(names: Iterable[str]) -> None:
    """Write these sections anew, and keep the others."""
    pyplot.switch_backend("agg")
    written = re.split(r"\n(?=## )", PAGE.read_text(encoding="utf-8"))[1:]
    sections = dict(zip(SECTIONS, written, strict=False))
    for name in names:
        module = import_module(f"validation.{name}")
        sections[name] = module.section(shared_folder(), PAGE.parent / "images")
    PAGE.write_text("\n".join([OPENING, *sections.values()]), encoding="utf-8")


def markdown(title: str, *blocks: str) -> str:
    """Paragraphs and the items of lists are wrapped."""

    def wrapped(block: str) -> str:
        if block.startswith(("|", "![")):
            return block
        indent = "  " * block.startswith("- ")
        options = {"subsequent_indent": indent, "break_on_hyphens": False}
        return "\n".join(textwrap.fill(line, 100, **options) for line in block.splitlines())

    return "\n\n".join([f"## {title}", *map(wrapped, blocks)]) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def bullets(*items: str) -> str:
    return "\n".join(f"- {item}" for item in items)


def stream_label(name: str) -> str:
    place, _, code = name.partition("_")
    return f"{place[0].upper()}{place[1:]} {code.upper()}".strip().replace("Degero", "Degerö")


def percent(share: float) -> str:
    return f"{100 * share:+z.0f} %"


def picture(figures: Sequence[Figure], path: Path, about: str) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet = draw_panels(figures)
    sheet.savefig(path, dpi=90)
    pyplot.close(sheet)
    return f"![{about}]({path.parent.name}/{path.name})"
