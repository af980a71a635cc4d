"""Fills depressions and tilts flats tile by tile, to the surface that one whole grid would get.

The filling is that of Barnes (2016, Computers & Geosciences 96:56). Each tile is flooded from the
low points of its edge. A small graph of the spill levels between them gives each one's level.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import ndimage, sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from gridnut.analysis.region.tiles import Tiles
from gridnut.analysis.region.workers import Workers
from gridnut.files.window import Cells, Window
from gridnut.model.terrain.conditioning import closed_lakes, flood, shore_cells, tilt_flats
from gridnut.model.terrain.flow import Floats, Integers, neighbour_offsets

_OUTSIDE = -1  # stands in the graph for every cell from which water leaves the data
_MOST_FLAT_CELLS = 16_000_000


def drain(tiles: Tiles, workers: Workers) -> list[str]:
    """From the layers `bare`, `hole` and `sea` to the layer `surface`. Returns warnings."""
    for name, next_name in (("bare", "opened"), ("opened", None)):
        passes = workers.all(_flood, (tiles, name), tiles.pieces, "Filling the depressions")
        shared = tiles, _spill_levels_m(pd.concat(passes)), name, next_name
        if not any(workers.all(_fill, shared, tiles.pieces, "Filling the depressions")):
            break
    warnings = workers.all(_tilt, tiles, tiles.pieces, "Draining the flats")
    tiles.remove(["bare", "opened", "flooded", "source", "filled"])
    return [warning for warning in warnings if warning][:1]


def _flood(shared: tuple[Tiles, str], tile: Window) -> pd.DataFrame:
    """The lowest spill level between each two low points of the edge whose floods meet."""
    tiles, name = shared
    # With one more row and column, neighbouring tiles share their edges.
    window = tile.part(*(slice(-1, size + 2) for size in tile.shape))
    surface = tiles.read(window, name)
    inner, rim = np.zeros((2, *window.shape), bool)
    inner[1:-1, 1:-1] = ~np.isnan(surface[1:-1, 1:-1])
    for edge in (np.s_[1, 1:-1], np.s_[-2, 1:-1], np.s_[1:-1, 1], np.s_[1:-1, -2]):
        rim[edge] |= _is_low_point(surface[edge])
    shore = shore_cells(surface) & inner
    seeds = np.flatnonzero(shore | rim & inner)
    source = np.full(surface.size, _OUTSIDE)
    source[seeds] = np.where(shore.flat[seeds], _OUTSIDE, tiles.cell_numbers(window, seeds))
    flooded, reached_from = flood(np.where(inner, surface, np.nan), seeds)
    source, flooded = source[reached_from], flooded.ravel()
    tiles.write(tile, window, {"flooded": flooded, "source": source})
    passes = []
    for step in neighbour_offsets(window.shape[1])[2:6]:
        here = np.flatnonzero(source[:-step] != source[step:])
        ends = np.sort([source[here], source[here + step]], axis=0)
        level_m = np.maximum(flooded[here], flooded[here + step])
        passes.append(pd.DataFrame({"low": ends[0], "high": ends[1], "level_m": level_m}))
    return pd.concat(passes).dropna().groupby(["low", "high"], as_index=False).min()


def _is_low_point(line: Floats) -> Cells:
    """The ends and the hollows of an edge. Both tiles can drain its other cells to these."""
    descends = (line[:-2] <= line[1:-1]) | (line[2:] < line[1:-1])
    return ~np.pad(descends, 1)


def _spill_levels_m(passes: pd.DataFrame) -> tuple[Integers, Floats]:
    """The low points in order, and the level at which water spills out from each."""
    passes = passes.sort_values("level_m").drop_duplicates(["low", "high"])
    cells = np.union1d(passes[["low", "high"]], [_OUTSIDE])
    ends = tuple(np.searchsorted(cells, passes[end]).astype(np.int32) for end in ("low", "high"))
    ranks = sparse.coo_array((np.arange(len(passes)) + 1.0, ends), (cells.size, cells.size))
    tree = minimum_spanning_tree(ranks).tocoo()
    order, parent = breadth_first_order(tree, 0, directed=False)
    levels_m = np.full(cells.size, -np.inf)
    child = np.where(parent[tree.row] == tree.col, tree.row, tree.col)
    levels_m[child] = passes["level_m"].to_numpy()[tree.data.astype(int) - 1]
    for cell in order[1:]:
        levels_m[cell] = max(levels_m[cell], levels_m[parent[cell]])
    return cells, levels_m


def _fill(shared: tuple[Tiles, tuple[Integers, Floats], str, str | None], tile: Window) -> bool:
    """Fill a tile. True if it has a lake with no outflow, which the next pass makes a sink."""
    tiles, (cells, levels_m), name, next_name = shared
    surface, flooded, source, hole = map(
        partial(tiles.read, tile), (name, "flooded", "source", "hole")
    )
    filled = np.maximum(flooded, levels_m[np.searchsorted(cells, source)])
    closed = closed_lakes(surface, filled, hole)
    opened = {next_name: np.where(closed, np.nan, surface)} if next_name else {}
    tiles.write(tile, tile, {"filled": filled} | opened)
    return bool(closed.any())


def _tilt(tiles: Tiles, tile: Window) -> str | None:
    def flats(window: Window) -> Cells:
        """The cells with no lower neighbour, apart from the sea."""
        filled = tiles.read(window.grown(1), "filled")
        lowest = ndimage.minimum_filter(np.nan_to_num(filled, nan=-np.inf), size=3)
        return np.asarray((lowest >= filled)[1:-1, 1:-1] & ~tiles.read(window, "sea"))

    window, is_whole = tiles.widened_to_patches(tile, flats, _MOST_FLAT_CELLS)
    window = window.grown(2)
    filled = np.pad(tiles.read(window, "filled"), 1, constant_values=np.nan)
    surface = filled if np.isnan(filled).all() else tilt_flats(filled)
    tiles.write(tile, window, {"surface": surface[1:-1, 1:-1]})
    if is_whole:
        return None
    return (
        f"A lake or another flat at {tile.extent()} spreads over more than "
        f"{_MOST_FLAT_CELLS:,} cells. Rivers may end in it, as mouths: link them with --reaches."
    )
