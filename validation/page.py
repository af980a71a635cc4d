"""The Markdown that the sections share."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib import pyplot

from gridnut.reports.drawing import Figure, draw_panels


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


def percent(share: float) -> str:
    return f"{100 * share:+.0f} %"


def picture(figures: Sequence[Figure], path: Path, about: str) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet = draw_panels(figures)
    sheet.savefig(path, dpi=90)
    pyplot.close(sheet)
    return f"![{about}]({path.parent.name}/{path.name})"
