"""The catchment's extent from a polygon, a mask or the DEM, and the limits on its size."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gridnut.core.errors import InputError
from gridnut.core.progress import task
from gridnut.files.rasters.layer_source import LayerSource
from gridnut.files.rasters.sources import Sources
from gridnut.files.vectors import areas_of
from gridnut.files.window import Cells, Window

TESTED_KM2 = 20
LARGEST_KM2 = 250
MOST_CELLS = 1_000_000
# Deriving the flow takes some 200 bytes for each cell of the window around a catchment.
MOST_WINDOW_CELLS = 12_000_000
_MOST_SEARCHED_CELLS = 100_000_000
_PIECE_CELLS = 1024
_MOST_EDGE_SHARE = 0.5  # of a side of its bounding box, that a natural divide may follow


class Area(NamedTuple):
    """The smallest window around a catchment, and its cells there."""

    window: Window
    inside: Cells

    @classmethod
    def of(cls, window: Window, inside: Cells) -> "Area":
        box = window.around(inside)
        return cls(box, inside[window.slices(box)])

    def on(self, window: Window) -> Cells:
        return self.window.moved(self.inside, window)


def marked_area(sources: Sources) -> Area:
    """The cells of the mask, or without one, those where the DEM has data."""
    layer = "mask" if "mask" in sources else "elevation"
    source = sources.layers[layer]
    pieces = list(_extent(source, sources.window).pieces(_PIECE_CELLS))
    what, areas = f"The area of {source.label}", list[Area]()
    with task("Finding the catchment", len(pieces)) as advance:
        for piece in pieces:
            values = source.read(piece)
            if (marked := values > 0 if layer == "mask" else ~np.isnan(values)).any():
                areas.append(Area.of(piece, marked))
            refuse_too_large(sum(area.inside.sum() for area in areas), piece, what)
            advance()
    if not areas:
        raise InputError(
            f"{source.label} marks no cell of the {sources.window.cell_size_m:g} m grid. Check "
            "that it holds data, and that it is larger than a cell."
        )
    box = reduce(Window.joined, (area.window for area in areas))
    refuse_too_wide(box, what)
    return Area(box, reduce(np.logical_or, (area.on(box) for area in areas)))


def cut_off_warnings(sources: Sources, area: Area) -> list[str]:
    """Warn where a mask raster's edge runs through the catchment, and the DEM goes on."""
    mask, box, inside = sources.layers.get("mask"), area.window, area.inside
    if mask is None or not mask.mosaics or mask.vectors or inside.all():
        return []
    sheet = reduce(Window.joined, (box.covering(m.window.bounds_in(box.crs)) for m in mask.mosaics))
    # North, south, west and east: the catchment's outermost cells, and a point just past them.
    rows, columns = inside.shape
    sides = (
        (inside[0], box.point(-0.5, columns / 2)),
        (inside[-1], box.point(rows + 0.5, columns / 2)),
        (inside[:, 0], box.point(rows / 2, -0.5)),
        (inside[:, -1], box.point(rows / 2, columns + 0.5)),
    )
    return [
        f"{mask.label} ends in a straight edge of {cells.sum() * box.cell_size_m:,.0f} m near "
        f"x {x:.0f}, y {y:.0f}, where the DEM goes on. Check whether a sheet is missing."
        for cells, (x, y) in sides
        if cells.mean() > _MOST_EDGE_SHARE and sources.window.holds(x, y) and not sheet.holds(x, y)
    ]


def size_warnings(area: Area) -> list[str]:
    km2 = area.inside.sum() * area.window.cell_size_m**2 / 1e6
    warning = (
        f"The catchment is {km2:.0f} km², and the method was tested up to {TESTED_KM2} km². "
        "`gridnut region` cuts it into smaller ones, each with a groundwater store of its own."
    )
    return [warning] if km2 > TESTED_KM2 else []


def refuse_too_large(cells: float, window: Window, what: str) -> None:
    if cells * window.cell_size_m**2 > LARGEST_KM2 * 1e6:
        raise _too_large(what, f"is over {LARGEST_KM2} km²")
    if cells > MOST_CELLS:
        cause = f"has over {MOST_CELLS:,} cells of {window.cell_size_m:g} m"
        raise _too_large(what, cause, "a larger --cell-size")


def refuse_too_wide(window: Window, what: str, most_cells: int = MOST_WINDOW_CELLS) -> None:
    if window.size > most_cells:
        raise _too_large(what, f"spreads over more than {most_cells:,} cells of the map")


def _too_large(
    what: str, cause: str, fix: str = "the --outlet or --boundary of a smaller catchment"
) -> InputError:
    return InputError(
        f"{what} {cause}, the limit for one catchment. Give {fix}, or use `gridnut region`, which "
        "cuts a large area into catchments."
    )


def _extent(source: LayerSource, lattice: Window) -> Window:
    """The window of the model grid outside which the layer holds nothing."""
    crs, boxes = lattice.crs, []
    for tile in (tile for mosaic in source.mosaics for tile in mosaic.tiles):
        part = tile.stored_part() if tile.window.size > _PIECE_CELLS**2 else tile.window
        if part.size:
            boxes.append(lattice.covering(part.bounds_in(crs)))
    for file in source.vectors:
        shapes = areas_of(file.read(crs), file.name).geometry
        if not source.override.field:
            cells = shapes.union_all().area / lattice.cell_size_m**2
            refuse_too_large(cells, lattice, f"The area of {source.label}")
        boxes.append(lattice.covering(tuple(shapes.total_bounds)))
    extent = reduce(Window.joined, boxes) if boxes else lattice._replace(shape=(0, 0))
    refuse_too_wide(extent, source.label, _MOST_SEARCHED_CELLS)
    return extent
