"""Figures are described once, as data. matplotlib draws them, for a page or for a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gridnut.reports.drawing.description import Bars, Chart, Figure, Map, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Sheet

__all__ = ["Bars", "Chart", "Figure", "Map", "Series", "draw", "draw_panels"]

_PANEL_INCHES = (5.6, 3.9)
_WIDE_INCHES = (10.0, 2.8)


def draw(figure: Figure, ax: "Axes | None" = None) -> "Axes":
    """Draw on the axes, or on those of a new pyplot figure."""
    from gridnut.reports.drawing.plotting import draw_labelled

    if ax is None:
        return draw_panels([figure]).axes[0]
    draw_labelled(figure, ax)
    return ax


def draw_panels(figures: Sequence[Figure], *, columns: int = 2) -> "Sheet":
    """Draw the figures in rows on a new pyplot figure. Wide charts stand one above the other."""
    from matplotlib import pyplot

    wide = all(isinstance(figure, Chart) and figure.wide for figure in figures)
    columns = 1 if wide else min(columns, len(figures))
    rows = -(-len(figures) // columns)
    width, height = _WIDE_INCHES if wide else _PANEL_INCHES
    sheet = pyplot.figure(figsize=(width * columns, height * rows), layout="constrained")
    for place, figure in enumerate(figures, start=1):
        draw(figure, sheet.add_subplot(rows, columns, place))
    return sheet
