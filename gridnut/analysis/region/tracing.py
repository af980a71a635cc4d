"""Traces a catchment's outline and main stream, which then wait on disk until they are written."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.features import shapes
from scipy import ndimage

from gridnut.analysis.region.partition import OTHER_BASIN, SEA
from gridnut.analysis.region.tiles import Tiles
from gridnut.files.window import Cells, Window
from gridnut.model.terrain.directions import receivers
from gridnut.model.terrain.flow import STREAM_AREA_M2, Floats, Integers, neighbour_offsets

Point = tuple[float, float]


def traced_shapes(tiles: Tiles, label: int) -> tuple[Any, Any]:
    """The outline and the main stream that `trace_reach` stored."""
    outline, course = shapely.from_wkb(_file(tiles, label).read_bytes()).geoms
    return outline, course


def _file(tiles: Tiles, label: int) -> Path:
    return tiles.folder / f"shapes-{label}.wkb"


def trace_reach(shared: tuple[Tiles, set[int]], catchment: tuple[int, Window]) -> dict[str, Any]:
    """Store a catchment's shapes, and return its reach with the point that it flows on to.

    A catchment that drains out in many places has a reach of no length, at its largest outlet.
    """
    (tiles, labels), (label, box) = shared, catchment
    window, size_m = box.grown(2), box.cell_size_m
    own = tiles.read(window, "labels") == label
    lake, drained = tiles.read(window, "lake"), tiles.read(window, "drained").ravel()
    downstream, cells = receivers(tiles.read(window, "code")), np.flatnonzero(own)
    exits = cells[~own.flat[downstream[cells]] | (downstream[cells] == cells)]
    # More leaves the next catchment than entered it, so the links between them form no loop.
    for outlet in exits[np.argsort(-drained[exits], kind="stable")]:
        row, column = divmod(outlet, window.shape[1])
        start = window.part(slice(row, row + 1), slice(column, column + 1))
        next_label, receiver = _follow(tiles, start, labels)
        if next_label != label:
            break
    course = [int(outlet)]
    if drained[outlet] >= cells.size / 2:
        course = _main_stream(outlet, downstream, own, drained, STREAM_AREA_M2 / size_m**2)
    rows, columns = np.unravel_index(course, window.shape)
    steps_m, in_lake = size_m * np.hypot(np.diff(rows), np.diff(columns)), lake.flat[course[:-1]]
    lakes, _ = ndimage.label(lake & own, np.ones((3, 3)))
    passed = np.isin(lakes, lakes.flat[course[:-1]][in_lake])
    if not steps_m.any():  # A line needs two points, so this one crosses a part of its cell.
        rows, columns = rows[0] + np.array([-0.25, 0.25]), columns[[0, 0]]
    points = [window.point(r + 0.5, c + 0.5) for r, c in zip(rows, columns, strict=True)]
    parts = shapes(own.view(np.uint8), own, transform=window.transform)
    outline = shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])
    both = shapely.GeometryCollection([outline, shapely.LineString(points).simplify(0)])
    _file(tiles, label).write_bytes(both.wkb)
    return {
        "receiver": receiver,
        "drained_cells": float(drained[outlet]),
        "length_m": float(steps_m.sum()),
        "lake_length_m": float(steps_m[in_lake].sum()),
        "lake_area_m2": np.count_nonzero(passed) * size_m**2,
    }


def _follow(tiles: Tiles, cell: Window, labels: set[int]) -> tuple[int, Point | None]:
    """The label and the place of the next catchment's cell downstream, or else another basin's."""
    elsewhere = None
    while code := tiles.read(cell, "code").item():
        row, column = divmod(4 + neighbour_offsets(3)[code - 1], 3)
        cell = cell.part(slice(row - 1, row), slice(column - 1, column))
        label, zone = (tiles.read(cell, name).item() for name in ("labels", "zone"))
        if label in labels:
            return label, cell.point(0.5, 0.5)
        if zone == SEA:
            break
        if zone == OTHER_BASIN:
            elsewhere = elsewhere or cell.point(0.5, 0.5)
    return 0, elsewhere


def _main_stream(
    outlet: int, downstream: Integers, own: Cells, drained: Floats, stream_cells: float
) -> list[int]:
    """Up the largest branch to the catchment's edge or the stream's source, and back down."""
    offsets, course = neighbour_offsets(own.shape[1]), [int(outlet)]
    while True:
        around = course[-1] + offsets
        donors = around[downstream[around] == course[-1]]
        if not donors.size:
            break
        donor = int(donors[drained[donors].argmax()])
        if drained[donor] < stream_cells or not own.flat[donor]:
            break
        course.append(donor)
    return [*course[::-1], int(downstream[outlet])]
