"""The parts, joined into the seamless grids of the region's store.

A task writes whole chunks, so no two tasks touch one file, and a task can be done again.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import shapely
import xarray as xr
import zarr

from gridnut.analysis.region.basins import Terrain
from gridnut.analysis.region.layout import Layout
from gridnut.analysis.region.workers import Workers
from gridnut.analysis.region.workspace import read_cells
from gridnut.core.errors import InputError
from gridnut.core.variables import VARIABLES, Variable
from gridnut.files.folders import PathLike
from gridnut.files.stores import RESULT_STORE, open_store, write_store
from gridnut.files.window import Window
from gridnut.model.terrain.flow import Layers

STORE_KIND, GEOPACKAGE = "region", "region.gpkg"
_CHUNK_CELLS = 512
_ID = Variable("1", "The catchment that holds the cell; 0 is none")


def open_region_store(folder: PathLike) -> xr.Dataset:
    """The results in a region's folder, which are read as they are used."""
    store = Path(folder).expanduser().absolute() / RESULT_STORE
    if not store.is_dir():
        raise InputError(f"{folder} holds no {RESULT_STORE}. Give the folder of a region's run.")
    return open_store(store, STORE_KIND, lazy=True)


def write_region_store(
    region: xr.Dataset, layout: Layout, parts: Mapping[int, Path], path: Path, workers: Workers
) -> None:
    """Write the dataset, and on its y and x the cells of the parts, which go by catchment id."""
    with dask.config.set(scheduler="synchronous"):  # for the catchments' series, batch by batch
        write_store(region, path, STORE_KIND)
    window, (_, examples) = Window.of(region), read_cells(next(iter(parts.values())))
    examples["catchment_id"] = xr.Variable("cell", np.zeros(0, np.int32), _ID.attributes)
    for name in ("land", "lake", "water"):
        examples[name] = xr.Variable("cell", np.zeros(0, bool), VARIABLES[name].attributes)
    group = zarr.open_group(path, mode="r+", use_consolidated=False)
    links: dict[str, Any] = dict.fromkeys(("grid_mapping", "coordinates"), "spatial_ref")
    for name, cells in examples.items():
        group.create_array(
            name,
            shape=(*cells.shape[:-1], *window.shape),
            chunks=(1, _CHUNK_CELLS, _CHUNK_CELLS)[-cells.ndim - 1 :],
            dtype=cells.dtype,
            fill_value=np.nan if cells.dtype.kind == "f" else None,
            attributes=links
            | cells.attrs
            | {"_ARRAY_DIMENSIONS": [*map(str, cells.dims[:-1]), "y", "x"]},
        )
    pieces = list(window.pieces(2 * _CHUNK_CELLS))
    ids: dict[int, dict[int, int]] = defaultdict(dict)
    for number, place in enumerate(layout.places, 1):
        ids[place.terrain.basin][place.label] = number
    basins = [(terrain.box, terrain) for terrain in layout.terrains]
    placed = [(layout.places[number - 1].window, part) for number, part in parts.items()]
    items = list(
        zip(pieces, _overlapping(pieces, basins), _overlapping(pieces, placed), strict=True)
    )
    workers.all(_write_piece, (path, window, list(examples), ids), items, "Joining the maps")
    for leftover in path.glob("*/*.partial"):  # of a worker that was killed
        leftover.unlink()
    zarr.consolidate_metadata(path, zarr_format=2)


def _overlapping(pieces: Sequence[Window], items: Sequence[Any]) -> list[list[Any]]:
    """For each piece, the items that overlap it. An item starts with its window."""
    tree = shapely.STRtree([shapely.box(*item[0].bounds) for item in items])
    inner = (shapely.box(*piece.bounds).buffer(-piece.cell_size_m / 4) for piece in pieces)
    return [[items[index] for index in tree.query(shape)] for shape in inner]


def _write_piece(store: tuple[Path, Window, list[str], Any], item: tuple[Window, Any, Any]) -> None:
    (path, window, names, ids), (piece, basins, parts) = store, item
    group = zarr.open_group(path, mode="r+", use_consolidated=False)
    arrays: dict[str, Any] = {name: group[name] for name in names if basins}
    grids = {
        name: np.full((*array.shape[:-2], *piece.shape), array.fill_value or 0, array.dtype)
        for name, array in arrays.items()
    }
    for _, terrain in basins:
        _paste_basin(grids, piece, terrain, ids[terrain.basin])
    for part_window, part in parts:
        _paste_part(grids, piece, part, part_window)
    for name, array in arrays.items():
        array[..., *window.slices(piece)] = grids[name]


def _paste_basin(grids: Layers, window: Window, terrain: Terrain, ids: dict[int, int]) -> None:
    shared = window.overlap(terrain.box)
    layers = {n: terrain.tiles.read(shared, n) for n in ("labels", "inside", "lake", "water")}
    id_of = np.zeros(max(*ids, layers["labels"].max()) + 1, np.int32)
    id_of[list(ids)] = list(ids.values())
    numbers, here = id_of[layers["labels"]], window.slices(shared)
    np.copyto(grids["catchment_id"][here], numbers, where=numbers > 0)
    for name in ("lake", "water"):
        grids[name][here] |= (layers[name] | layers["lake"]) & layers["inside"]


def _paste_part(grids: Layers, window: Window, path: Path, part_window: Window) -> None:
    land, part = read_cells(path)
    shared = window.overlap(part_window)
    is_shared = np.zeros(land.shape, bool)
    is_shared[part_window.slices(shared)] = True
    within = np.flatnonzero(is_shared[land])
    cells = np.flatnonzero(part_window.moved(land, window))
    grids["land"].flat[cells] = True
    for name, values in part.items():
        layers = grids[name].reshape(-1, window.size)
        for layer, own in zip(layers, np.atleast_2d(values.values), strict=True):
            layer[cells] = own[within]
