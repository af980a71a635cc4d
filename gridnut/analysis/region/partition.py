"""Cuts an area into catchments of about one size, along its drainage network.

These nodes are a few in a hundred cells. Every other cell is counted into the first node below it,
so the whole network fits in memory, and cutting it gives what cutting the grid would.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gridnut.analysis.region.tiles import Tiles
from gridnut.core.compiling import compiled
from gridnut.files.window import Window
from gridnut.model.terrain.directions import d8_codes, receivers
from gridnut.model.terrain.flow import Floats, Integers, Mask
from gridnut.model.terrain.paths import Network, drained_cells, first_downstream

# A cell's zone is one of these, or the number of the user's catchment that holds it.
FREE, SEA, OTHER_BASIN, OUTSIDE = 0, -1, -2, -3
# Sizes, as shares of the wanted size. At 10 km², a tiny piece is under the method's 0.3 km².
LARGEST, SMALLEST_TRIBUTARY, SMALL, TINY = 1.5, 0.4, 0.1, 0.03
# Lengths, in sides of a square of the wanted size. Shores along a great lake would otherwise
# gather into one catchment, whose window could outgrow a worker's memory.
WIDEST, _EDGE_STRETCH, NEIGHBOURHOOD = 5.0, 1.2, 0.5


class Nodes(NamedTuple):
    """Cells go by their flat index in the basin's grid.

    below: the cell of the next node downstream; its own at an outlet.
    cells, land: how many of the basin's cells, and of its land cells, are counted into it.
    box: how far that land reaches: the negatives of its first row and column, and its last.
    """

    cell: Integers
    below: Integers
    height_m: Floats
    zone: Integers
    cells: Integers
    land: Integers
    box: Integers


def thin_out(shared: tuple[Tiles, float, float], tile: Window) -> Nodes:
    """A tile's nodes. It also writes the layers `code`, `drained` and `node`, which is -1 for none.

    No cut is made where fewer than `least_cells` drain, and the order in which streams meet counts
    only where `tributary_cells` or more join the largest.
    """
    tiles, least_cells, tributary_cells = shared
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
    tiles.write(tile, window, {"code": codes, "drained": drained.astype("f4"), "node": node})
    box = np.full((4, places.size), -np.iinfo(np.int32).max // 2, np.int32)
    rows, columns = np.divmod(tiles.cell_numbers(window, land), tiles.window.shape[1])
    for side, extent in zip(box, (-rows, -columns, rows, columns), strict=True):
        np.maximum.at(side, node[land], extent.astype(np.int32))
    here, below = (tiles.cell_numbers(window, c) for c in (places, ends[downstream[places]]))
    owned, on_land = (
        np.bincount(node[c], minlength=places.size).astype(np.int32) for c in (own, land)
    )
    return Nodes(here, below, height_m[places], zone[places], owned, on_land, box.T)


def linked(pieces: list[Nodes]) -> tuple[Nodes, Network, list[Integers]]:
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
    """Each node's catchment or else 0, and whether it is a stray, too slight to stand alone.

    The user's catchments keep their numbers. `wanted_cells` is the size to aim at, in land cells.
    """
    free, labels = nodes.zone == FREE, np.maximum(nodes.zone, 0)
    strays, first_number = np.zeros_like(free), labels.max() + 1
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
        group, stray = _grouped(nodes, downstream, outlets, piece, size, columns, wanted_cells)
        labels[free], strays[free] = first_number + group[piece[free]], stray[piece[free]]
    return labels, strays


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
    """Each piece's catchment, and whether it is a stray.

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
    sliver = small & (size < TINY * wanted_cells) & (below != outlets) & (nodes.zone[below] != SEA)
    side = max(int(_EDGE_STRETCH * sqrt(wanted_cells)), 1)
    row, column = np.divmod(nodes.cell[outlets], columns)
    stretch = 2 * (row // side * columns + column // side) + sliver
    group[small] = outlets.size + np.unique(stretch[small], return_inverse=True)[1]
    return group, sliver | small & (np.bincount(group, size)[group] < TINY * wanted_cells)


def join_strays(labels: Integers, strays: Mask, farthest_cells: float) -> None:
    """On a grid, gives each stray cell to the nearest catchment, if that is near."""
    settled = (labels > 0) & ~strays
    if strays.any() and settled.any():
        nearest = ndimage.distance_transform_edt(
            ~settled, return_distances=False, return_indices=True
        )[:, strays]
        near = np.hypot(*(nearest - np.nonzero(strays))) <= farthest_cells
        labels[strays] = np.where(near, labels[tuple(nearest)], labels[strays])
