"""Cuts an area into catchments of about one size.

The cutting works on nodes: the few cells in a hundred that are outlets, or lie at an edge or on a
stream that comes from another tile. Every other cell is counted in the first node below it. Each
tile is cut with what flows into it, and cut again whenever that changes. So only the flows between
tiles are in memory, and the catchments are the same as from cutting the whole grid.
"""

from collections.abc import Iterable
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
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
    box: the extent of that land, as (-first row, -first column, last row, last column).
    """

    cell: Integers
    below: Integers
    height_m: Floats
    zone: Integers
    cells: Integers
    land: Integers
    box: Integers


def find_nodes(shared: tuple[Tiles, float], tile: Window) -> int:
    """Write a tile's nodes, and the layers `code`, `drained` and `node`, which is -1 for none.

    Returns the last of the user's catchments in the tile, or else 0.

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
    for name, values in nodes._asdict().items():
        tiles.save(tile, f"node_{name}", values)
    return int(nodes.zone.max(initial=0))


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


class _Cut(NamedTuple):
    """A tile's nodes, and those of other tiles that flow into it, in the order of their cells.

    nodes: with all that has gathered in each since the last cut, and all `cells` that drain there.
    is_exit: flows into another tile, which decides whether it is an outlet.
    end: the cell of the first outlet or exit on a node's way.
    """

    nodes: Nodes
    downstream: Integers
    is_own: Mask
    is_exit: Mask
    is_outlet: Mask
    end: Integers


class _Outlets(NamedTuple):
    """The pieces' outlets. `below` is the next outlet or exit, and `size` is in land cells."""

    cell: Integers
    size: Integers
    below: Integers
    zone_below: Integers
    is_sink: Mask


def label_cells(tiles: Tiles, wanted_cells: float, last_drawn: int) -> None:
    """Write each cell's catchment as `piece`, with `sliver` for those too small to be one.

    The user's catchments keep their numbers. `wanted_cells` is the size to aim at, in land cells.
    """
    inflows = _settled_inflows(tiles, wanted_cells)

    def cuts() -> Iterable[tuple[Window, _Cut]]:
        for tile, entering in zip(tiles.pieces, inflows, strict=True):
            yield tile, _cut_tile(tiles, tile, entering.values(), wanted_cells)

    found, crossings = [], [np.array([[-1], [-1]])]
    for _, (nodes, downstream, is_own, _, is_outlet, end) in cuts():
        below, is_sink = downstream[is_outlet], (nodes.below == nodes.cell)[is_outlet]
        found.append(
            (nodes.cell[is_outlet], nodes.land[is_outlet], end[below], nodes.zone[below], is_sink)
        )
        crossings.append(np.stack([nodes.cell[~is_own], end[~is_own]]))
    outlets, (exits, ends) = _Outlets(*_by_cell(found)), _by_cell(crossings)

    def followed(cells: Integers) -> Integers:
        places = np.searchsorted(exits, cells, "right") - 1
        return np.where(exits[places] == cells, ends[places], cells)

    while ((further := followed(ends)) != ends).any():  # Each round doubles the tiles passed.
        ends = further
    group, sliver = np.zeros(outlets.cell.size, int), np.zeros(outlets.cell.size, bool)
    if last_drawn or outlets.size.sum() > LARGEST * wanted_cells:
        linked = outlets._replace(below=followed(outlets.below))
        group, sliver = _grouped(linked, tiles.window.shape[1], wanted_cells)
    for tile, cut in cuts():
        own = Nodes._make(field[cut.is_own] for field in cut.nodes)
        free, labels = own.zone == FREE, np.maximum(own.zone, 0)
        piece = np.searchsorted(outlets.cell, followed(cut.end[cut.is_own][free]))
        slivers = np.zeros_like(free)
        labels[free], slivers[free] = last_drawn + 1 + group[piece], sliver[piece]
        _write_labels(tiles, tile, own, labels, slivers)
    tiles.remove(["node", *(f"node_{name}" for name in Nodes._fields)])


def _settled_inflows(tiles: Tiles, wanted_cells: float) -> list[dict[int, Nodes]]:
    """For each tile, the nodes that flow into it, by the number of their own tile."""
    pieces = tiles.pieces
    inflows: list[dict[int, Nodes]] = [{} for _ in pieces]
    # The tile whose inflow has changed highest up goes first, so that few are cut often.
    changed_at_m = dict.fromkeys(range(len(pieces)), inf)
    while changed_at_m:
        number = max(changed_at_m, key=changed_at_m.__getitem__)
        del changed_at_m[number]
        cut = _cut_tile(tiles, pieces[number], inflows[number].values(), wanted_cells)
        exits = np.flatnonzero(cut.is_exit)
        receiving = tiles.numbers_at(cut.nodes.below[exits])
        for other in np.unique(receiving).tolist():
            new = Nodes._make(field[exits[receiving == other]] for field in cut.nodes)
            is_changed = np.ones(new.cell.size, bool)
            if old := inflows[other].get(number):
                is_changed = (np.column_stack(old) != np.column_stack(new)).any(axis=1)
            if is_changed.any():
                inflows[other][number] = new
                changed_at_m[other] = max(*new.height_m[is_changed], changed_at_m.get(other, -inf))
    return inflows


def _cut_tile(tiles: Tiles, tile: Window, inflows: Iterable[Nodes], wanted_cells: float) -> _Cut:
    own = Nodes._make(tiles.load(tile, f"node_{name}") for name in Nodes._fields)
    nodes = Nodes(*_by_cell([own, *inflows]))
    is_own = np.zeros(nodes.cell.size, bool)
    is_own[np.searchsorted(nodes.cell, own.cell)] = True
    is_exit = tiles.numbers_at(nodes.below) != tiles.numbers_at(own.cell[:1])
    index = np.arange(is_exit.size)
    downstream = np.where(is_exit, index, np.searchsorted(nodes.cell, nodes.below))
    network = Network(downstream, np.argsort(-nodes.height_m, kind="stable"))
    free = nodes.zone == FREE
    is_decided = free & ~is_exit
    is_outlet = is_decided & (~free[downstream] | (downstream == index))
    order = network.order[is_decided[network.order]]
    _cut(is_outlet, downstream, order, nodes.land, nodes.box, float(wanted_cells))
    nodes = nodes._replace(cells=drained_cells(network, nodes.cells).astype(int))
    end = nodes.cell[first_downstream(network, is_outlet)]
    return _Cut(nodes, downstream, is_own, is_exit, is_outlet, end)


def _by_cell(tables: Iterable[Iterable[NDArray[Any]]]) -> list[NDArray[Any]]:
    """The columns of several tables, joined and sorted by the first."""
    columns = [np.concatenate(parts) for parts in zip(*tables, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return [column.take(order, axis=0) for column in columns]


def _write_labels(
    tiles: Tiles, tile: Window, nodes: Nodes, labels: Integers, slivers: Mask
) -> None:
    """Give each cell of a tile the catchment of the node that it drains to."""
    node, drained = tiles.read(tile, "node"), tiles.read(tile, "drained")
    corner = [[span.start] for span in tiles.window.slices(tile)]
    drained[tuple(np.array(np.divmod(nodes.cell, tiles.window.shape[1])) - corner)] = nodes.cells
    marks = {
        "piece": np.append(labels, np.int32(0))[node],
        "sliver": np.append(slivers, False)[node],
    }
    tiles.write(tile, tile, marks | {"drained": drained})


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


def _grouped(outlets: _Outlets, columns: int, wanted_cells: float) -> tuple[Integers, Mask]:
    """Each piece's catchment, and whether it is a sliver.

    A small piece at the end of a river joins the piece above it. Small pieces side by side at the
    coast or the edge make one catchment together.
    """
    cell, size, below, zone_below, is_sink = outlets
    runs_on = (zone_below == FREE) & ~is_sink
    small = ~runs_on & (size < SMALL * wanted_cells)
    group = np.arange(cell.size)

    tributaries = np.flatnonzero(runs_on)
    tributaries = tributaries[np.argsort(size[tributaries], kind="stable")]
    receivers = np.searchsorted(cell, below[tributaries])
    group[receivers[small[receivers]]] = tributaries[small[receivers]]  # the largest is last
    small[receivers] = False

    # A tiny piece that crosses a drawn line says that the line and the DEM differ a little.
    crosses = small & (size < TINY * wanted_cells) & ~is_sink & (zone_below != SEA)
    side = max(int(_EDGE_STRETCH * sqrt(wanted_cells)), 1)
    row, column = np.divmod(cell, columns)
    stretch = 2 * (row // side * columns + column // side) + crosses
    group[small] = cell.size + np.unique(stretch[small], return_inverse=True)[1]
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
