"""Cuts an area into catchments of about one size, and traces their outlines and main streams.

The cutting works on nodes: the few cells in a thousand that are outlets, or lie at an edge or on a
stream that comes from another tile. Every other cell is counted in the first node below it. So the
whole network fits in memory, and cutting it gives the same catchments as cutting the grid.
"""

from math import sqrt
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr
from scipy import ndimage

from gridnut.analysis.region.tiles import Tiles
from gridnut.core.compiling import compiled
from gridnut.core.grid import grid_coordinates
from gridnut.files.gis_writers import polygons_of
from gridnut.files.window import Cells, Window
from gridnut.model.terrain.directions import d8_codes, receivers
from gridnut.model.terrain.flow import STREAM_AREA_M2, Floats, Integers, Mask, neighbour_offsets
from gridnut.model.terrain.paths import Network, drained_cells, first_downstream

# A cell's zone is one of these, or the number of the user's catchment that holds it.
FREE, SEA, OTHER_BASIN, OUTSIDE = 0, -1, -2, -3
# Sizes, as shares of the wanted size. At 10 km², a tiny piece is under the method's 0.3 km².
LARGEST, SMALLEST_TRIBUTARY, SMALL, TINY = 1.5, 0.4, 0.1, 0.03
# Lengths, in sides of a square of the wanted size. Shores along a great lake would otherwise
# gather into one catchment, whose window could outgrow a worker's memory.
WIDEST, _EDGE_STRETCH, NEIGHBOURHOOD = 5.0, 1.2, 0.5
Point = tuple[float, float]


class Nodes(NamedTuple):
    """Cells go by their flat index in the basin's grid.

    below: the cell of the next node downstream; its own at an outlet.
    cells, land: how many of the basin's cells, and of its land cells, are counted into it.
    box: the extent of that land, as (-first row, -first column, last row, last column).
    """

    cell: Integers
    below: Integers
    height_m: Floats
    zone: Integers
    cells: Integers
    land: Integers
    box: Integers


def find_nodes(shared: tuple[Tiles, float], tile: Window) -> Nodes:
    """A tile's nodes. It also writes the layers `code`, `drained` and `node`, which is -1 for none.

    No cut is made where fewer than `least_cells` drain, and the order in which streams meet counts
    only where `tributary_cells` or more join the largest.
    """
    tiles, wanted_cells = shared
    tributary_cells = SMALLEST_TRIBUTARY * wanted_cells
    least_cells = min(tributary_cells, WIDEST * sqrt(wanted_cells))
    window = tile.grown(2)
    surface, zone, lake = (tiles.read(window, name) for name in ("surface", "zone", "lake"))
    codes = d8_codes(np.pad(surface, 1, constant_values=np.nan))
    core = np.pad(np.ones(np.subtract(window.shape, 4), bool), 2).ravel()
    zone, height_m, index = zone.ravel(), surface.ravel(), np.arange(zone.size)
    downstream, flowing = receivers(codes), np.flatnonzero(core & ~np.isnan(height_m))
    network = Network(downstream, flowing[np.argsort(-height_m[flowing])])

    # What enters from another tile is not known yet, so it is taken to be a large stream.
    own = core & (zone >= FREE)
    weights = own.astype(float)
    weights[downstream[~core]] += tributary_cells
    drained = drained_cells(network, weights)
    largest, moves = np.zeros(index.size), downstream != index
    np.maximum.at(largest, downstream[moves & core], drained[moves & core])
    is_fork = drained - largest >= tributary_cells
    is_end = ~moves | ~core[downstream] | (zone != zone[downstream])
    is_node = (drained >= least_cells) | is_fork[downstream] | is_end
    is_node &= own | core & ~np.isnan(height_m)

    places, numbers = np.flatnonzero(is_node), np.full(index.size, -1, np.int32)
    numbers[places] = np.arange(places.size)
    ends = first_downstream(network, is_node | ~core)
    node, land = numbers[ends], np.flatnonzero(own & ~lake.ravel())
    box = np.full((4, places.size), -np.iinfo(np.int32).max // 2, np.int32)
    rows, columns = np.divmod(tiles.cell_numbers(window, land), tiles.window.shape[1])
    for side, extent in zip(box, (-rows, -columns, rows, columns), strict=True):
        np.maximum.at(side, node[land], extent.astype(np.int32))
    here, below = (tiles.cell_numbers(window, c) for c in (places, ends[downstream[places]]))
    owned, on_land = (
        np.bincount(node[c], minlength=places.size).astype(np.int32) for c in (own, land)
    )
    nodes = Nodes(here, below, height_m[places], zone[places], owned, on_land, box.T)

    entries = np.bincount(downstream[~core], minlength=index.size)
    is_fed = drained_cells(network, entries) > 0
    nodes, merged = _thinned(nodes, (is_end | is_fed[downstream])[places], wanted_cells)
    node = np.append(merged, np.int32(-1))[node]
    tiles.write(tile, window, {"code": codes, "drained": drained.astype("f4"), "node": node})
    return nodes


def _thinned(nodes: Nodes, is_needed: Mask, wanted_cells: float) -> tuple[Nodes, Integers]:
    """The needed nodes and the outlets among the others, and which of these each is counted in.

    No water from another tile joins the others, so the tile alone shows where they are cut.
    """
    below = np.searchsorted(nodes.cell, nodes.below).clip(max=is_needed.size - 1)
    stays = nodes.cell[below] == nodes.below
    downstream = np.where(stays, below, np.arange(below.size))
    order, is_kept = np.argsort(-nodes.height_m, kind="stable"), is_needed.copy()
    free = order[nodes.zone[order] == FREE]
    _cut(is_kept, downstream, free, nodes.land.copy(), nodes.box.copy(), float(wanted_cells))
    ends = first_downstream(Network(downstream, order), is_kept)
    merged = np.searchsorted(np.flatnonzero(is_kept), ends).astype(np.int32)
    kept = Nodes._make(field[is_kept] for field in nodes)
    np.maximum.at(kept.box, merged, nodes.box)
    cells, land = (np.bincount(merged, n).astype(np.int32) for n in (nodes.cells, nodes.land))
    below = np.where(stays, nodes.cell[ends[downstream]], nodes.below)[is_kept]
    return kept._replace(below=below, cells=cells, land=land), merged


def link_nodes(pieces: list[Nodes]) -> tuple[Nodes, Network, list[Integers]]:
    """All nodes in the order of their cells, their network, and each tile's places among them."""
    counts = np.cumsum([piece.cell.size for piece in pieces])
    by_cell = np.argsort(np.concatenate([piece.cell for piece in pieces]))
    nodes = Nodes(*(np.concatenate(field)[by_cell] for field in zip(*pieces, strict=True)))
    network = Network(
        np.searchsorted(nodes.cell, nodes.below), np.argsort(-nodes.height_m, kind="stable")
    )
    return nodes, network, np.split(np.argsort(by_cell), counts[:-1])


def partition(
    nodes: Nodes, network: Network, columns: int, wanted_cells: float
) -> tuple[Integers, Mask]:
    """Each node's catchment or else 0, and whether it is a sliver, too small to be one.

    The user's catchments keep their numbers. `wanted_cells` is the size to aim at, in land cells.
    """
    free, labels = nodes.zone == FREE, np.maximum(nodes.zone, 0)
    slivers, first_number = np.zeros_like(free), labels.max() + 1
    if not labels.any() and nodes.land[free].sum() <= LARGEST * wanted_cells:
        labels[free] = first_number
    elif free.any():
        downstream, order = network
        is_outlet = free & (~free[downstream] | (downstream == np.arange(free.size)))
        gathered, reach = nodes.land.copy(), nodes.box.copy()
        _cut(is_outlet, downstream, order[free[order]], gathered, reach, float(wanted_cells))
        outlets = np.flatnonzero(is_outlet)
        piece = np.searchsorted(outlets, first_downstream(network, is_outlet))
        size = np.bincount(piece[free], nodes.land[free]).astype(float)
        group, sliver = _grouped(nodes, downstream, outlets, piece, size, columns, wanted_cells)
        labels[free], slivers[free] = first_number + group[piece[free]], sliver[piece[free]]
    return labels, slivers


@compiled
def _cut(
    is_outlet: Mask,
    downstream: Integers,
    order: Integers,
    gathered: Integers,
    reach: Integers,
    wanted: float,
) -> None:
    """Marks an outlet where enough land has gathered, or where a confluence would add too much."""
    widest = WIDEST * sqrt(wanted)
    for node in order:
        size, box, below = gathered[node], reach[node], downstream[node]
        if is_outlet[node] or size == 0:
            continue
        crowded = size + gathered[below] > LARGEST * wanted and size >= SMALLEST_TRIBUTARY * wanted
        if size >= wanted or crowded or max(box[0] + box[2], box[1] + box[3]) > widest:
            is_outlet[node] = True
        else:
            gathered[below] += size
            for side in range(4):
                reach[below, side] = max(reach[below, side], box[side])


def _grouped(
    nodes: Nodes,
    downstream: Integers,
    outlets: Integers,
    piece: Integers,
    size: Floats,
    columns: int,
    wanted_cells: float,
) -> tuple[Integers, Mask]:
    """Each piece's catchment, and whether it is a sliver.

    A small piece at the end of a river joins the piece above it. Small pieces side by side at the
    coast or the edge make one catchment together.
    """
    below = downstream[outlets]
    runs_on = (nodes.zone[below] == FREE) & (below != outlets)
    small = ~runs_on & (size < SMALL * wanted_cells)
    group = np.arange(outlets.size)

    tributaries = np.flatnonzero(runs_on)
    tributaries = tributaries[np.argsort(size[tributaries], kind="stable")]
    receivers = piece[below[tributaries]]
    group[receivers[small[receivers]]] = tributaries[small[receivers]]  # the largest is last
    small[receivers] = False

    # A tiny piece that crosses a drawn line says that the line and the DEM differ a little.
    crosses = small & (size < TINY * wanted_cells) & (below != outlets) & (nodes.zone[below] != SEA)
    side = max(int(_EDGE_STRETCH * sqrt(wanted_cells)), 1)
    row, column = np.divmod(nodes.cell[outlets], columns)
    stretch = 2 * (row // side * columns + column // side) + crosses
    group[small] = outlets.size + np.unique(stretch[small], return_inverse=True)[1]
    return group, crosses | small & (np.bincount(group, size)[group] < TINY * wanted_cells)


def join_slivers(labels: Integers, slivers: Mask, farthest_cells: float) -> None:
    """On a grid, gives each sliver cell to the nearest catchment, if that is near."""
    settled = (labels > 0) & ~slivers
    if slivers.any() and settled.any():
        nearest = ndimage.distance_transform_edt(
            ~settled, return_distances=False, return_indices=True
        )[:, slivers]
        near = np.hypot(*(nearest - np.nonzero(slivers))) <= farthest_cells
        labels[slivers] = np.where(near, labels[tuple(nearest)], labels[slivers])


def trace_reach(shared: tuple[Tiles, set[int]], catchment: tuple[int, Window]) -> dict[str, Any]:
    """A catchment's outline and main stream, and the point that its water flows on to.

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
    coordinates = grid_coordinates(window.transform, window.shape, window.crs)
    return {
        "outline": polygons_of(xr.DataArray(own, coordinates, ("y", "x"))).geometry[0].wkb_hex,
        "course": shapely.LineString(points).simplify(0).wkb_hex,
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
