"""Derives a basin's terrain and cuts it into catchments. Each step is a task for each tile."""

import json
from collections.abc import Sequence
from functools import partial, reduce
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from gridnut.analysis.region import tiles as tiling
from gridnut.analysis.region.draining import drain
from gridnut.analysis.region.inputs import RegionInputs
from gridnut.analysis.region.landscape import TERRAIN_BYTES_PER_CELL, sea_cells
from gridnut.analysis.region.outlines import Basin
from gridnut.analysis.region.partition import (
    NEIGHBOURHOOD,
    OTHER_BASIN,
    OUTSIDE,
    SEA,
    find_nodes,
    join_slivers,
    label_cells,
)
from gridnut.analysis.region.tiles import HALO_CELLS, Tiles
from gridnut.analysis.region.tracing import trace_reach
from gridnut.analysis.region.workers import (
    Failure,
    Workers,
    attempt,
    merged_warnings,
    task_memory_bytes,
)
from gridnut.analysis.region.workspace import atomic_path, checksum, remove
from gridnut.core.errors import InputError
from gridnut.core.grid import M2_PER_HA
from gridnut.files.manifests import damaged_files, write_manifest
from gridnut.files.window import Window
from gridnut.model.terrain.conditioning import bare_surface
from gridnut.model.terrain.directions import flow_on
from gridnut.model.terrain.flow import Flow
from gridnut.model.terrain.layers import layers_on

_RECORDS = "catchments.json"
_MARGIN_CELLS = 12
_MOST_READ_CELLS = 6_000_000
_BOX = ["top", "bottom", "left", "right"]


class Terrain(NamedTuple):
    """A basin's layers, and the `box` around its own cells. `labels` tells its catchments apart."""

    basin: int
    tiles: Tiles
    box: Window

    def with_margin(self, land_box: Window) -> Window:
        """The window to read. Gaps are filled from the nearest cell, which may lie outside."""
        return self.tiles.around(land_box, _MARGIN_CELLS)

    def findings(self) -> dict[str, Any]:
        """The `warnings`, and a record for each of the `catchments`."""
        return dict(json.loads((self.tiles.folder / _RECORDS).read_bytes()))


class _Job(NamedTuple):
    inputs: RegionInputs
    basin: Basin
    tiles: Tiles

    @property
    def wanted_cells(self) -> float:
        return self.inputs.options.catchment_km2 * 1e6 / self.tiles.window.cell_size_m**2


def prepare_basins(
    inputs: RegionInputs, basins: Sequence[Basin], workers: Workers
) -> list[Terrain | Failure | None]:
    """None for a basin without land. A small basin is one task, and a large one is shared out."""
    small = [basin for basin in basins if max(basin.window.shape) <= tiling.TILE_SIDE_CELLS]
    derived = workers.each(_prepare, inputs, small, "Deriving the terrain")
    found = dict(zip((basin.number for basin in small), derived, strict=True))
    in_tiles = partial(_prepare, workers=workers)
    return [found[b.number] if b.number in found else attempt(in_tiles, inputs, b) for b in basins]


def _prepare(inputs: RegionInputs, basin: Basin, workers: Workers | None = None) -> Terrain | None:
    workers, drawn = workers or Workers(None), Tiles.on(basin.window, inputs.workspace.folder)
    found = workers.all(_survey_tile, _Job(inputs, basin, drawn), drawn.pieces, "Reading the DEM")
    if not any(has_land for _, has_land, _ in found):
        return None
    box = reduce(Window.joined, (box for box, _, _ in found if box))
    settings = [box.transform[:6], inputs.options.catchment_km2, [o.name for o in basin.outlines]]
    key = checksum(settings, [key for _, _, key in found])
    folder = inputs.workspace.place("basins", str(basin.number), key)
    window = inputs.landscape.surroundings(box)
    if damaged_files(folder):  # also where there is no such folder yet
        remove(folder)
        with atomic_path(folder) as draft:
            draft.mkdir()
            _derive_terrain(_Job(inputs, basin, Tiles.on(window, draft)), box, workers)
            write_manifest(draft, with_checksums=True)
    return Terrain(basin.number, Tiles.on(window, folder), box)


def _survey_tile(job: _Job, tile: Window) -> tuple[Window | None, bool, str]:
    """The box around a tile's cells, whether any is land, and a checksum of what it reads."""
    needed = TERRAIN_BYTES_PER_CELL * job.tiles.around(tile, HALO_CELLS).size
    if needed > (limit := task_memory_bytes()):
        raise InputError(
            f"Deriving the terrain takes about {needed / 1e9:.2g} GB at a time, and a worker's "
            f"thread may use {limit / 1e9:.2g} GB. Give each thread 2 GB or more."
        )
    window, layers, _ = job.inputs.landscape.surface(job.basin, tile)
    inside, key = layers["inside"], checksum(*layers.values(), *job.basin.ownership(window))
    box = window.around(inside) if inside.any() else None
    return box, bool((inside & ~layers["lake"]).any()), key


def _derive_terrain(job: _Job, box: Window, workers: Workers) -> None:
    tiles, pieces, wanted = job.tiles, job.tiles.pieces, job.wanted_cells
    notes = workers.all(_read, (job, box), pieces, "Reading the DEM")
    places = ("({:.0f}, {:.0f})".format(*tile.point(*np.divide(tile.shape, 2))) for tile in pieces)
    warnings = merged_warnings("tile", dict(zip(places, notes, strict=True)))
    warnings += drain(tiles, workers)

    last_drawn = max(workers.all(find_nodes, (tiles, wanted), pieces, "Tracing the streams"))
    label_cells(tiles, wanted, last_drawn)
    spans = pd.concat(workers.all(_finish_tile, job, pieces, "Deriving the wetness"))
    records = _records(job, spans, last_drawn, workers)
    findings = json.dumps({"warnings": warnings, "catchments": records})
    (tiles.folder / _RECORDS).write_text(findings, encoding="utf-8")
    tiles.remove(["surface", "sea", "hole", "zone", "code", "drained", "piece", "sliver"])
    tiles.remove(["mapped_water", "given_area_m2", "given_slope_deg"])


def _read(shared: tuple[_Job, Window], tile: Window) -> list[str]:
    (inputs, basin, tiles), box = shared
    # Read gaps and low water whole, to tell whether they are a lake or the sea.
    wide, _ = tiles.widened_to_patches(tile, inputs.landscape.gaps_and_low_water, _MOST_READ_CELLS)
    window, layers, warnings = inputs.landscape.surface(basin, box.overlap(wide.grown(HALO_CELLS)))
    elevation_m, ownership = layers["elevation_m"], basin.ownership(window)
    sea = sea_cells(elevation_m, layers["lake"])
    zone = np.select(
        [sea, layers["inside"], ownership.others], [SEA, ownership.drawn, OTHER_BASIN], OUTSIDE
    )
    framed = np.pad(elevation_m, 1, constant_values=np.nan)
    bare, hole = bare_surface(framed, window.cell_size_m, np.pad(layers["mapped_water"], 1))
    layers |= {"sea": sea, "zone": zone.astype(np.int32)}
    tiles.write(tile, window, layers | {"bare": bare[1:-1, 1:-1], "hole": hole[1:-1, 1:-1]})
    return warnings


def _finish_tile(job: _Job, tile: Window) -> pd.DataFrame:
    """Write the final layers. Returns the extent of each catchment, and that of its land."""
    tiles, farthest = job.tiles, NEIGHBOURHOOD * sqrt(job.wanted_cells)
    window = tiles.around(tile, ceil(farthest))
    labels = tiles.read(window, "piece")
    join_slivers(labels, tiles.read(window, "sliver"), farthest)
    tiles.write(tile, window, {"labels": labels})
    labels = labels[window.slices(tile)]

    window = tiles.around(tile, HALO_CELLS)
    read = partial(tiles.read, window)
    layers = {"water": read("mapped_water")}
    if job.inputs.landscape.needs_wetness and (flow := _flow_around(tiles, tile)):
        given = map(read, ("mapped_water", "given_area_m2", "given_slope_deg"))
        layers = layers_on(flow, read("elevation_m"), tile.cell_size_m, *given)
    tiles.write(tile, window, layers)

    top, left = (span.start for span in tiles.window.slices(tile))
    land = labels * ~tiles.read(tile, "lake")
    counts = np.bincount(land.ravel(), minlength=labels.max() + 1)
    spans = [
        (
            label,
            is_land,
            counts[label],
            top + s[0].start,
            top + s[0].stop,
            left + s[1].start,
            left + s[1].stop,
        )
        for is_land, grid in enumerate((labels, land))
        for label, s in enumerate(ndimage.find_objects(grid), 1)
        if s
    ]
    return pd.DataFrame(
        np.reshape(spans, (-1, 7)), columns=["label", "is_land", "cells", *_BOX], dtype=int
    )


def _flow_around(tiles: Tiles, tile: Window) -> Flow | None:
    """The flow on a tile with its halo, or None where there is no ground."""
    window = tiles.around(tile, HALO_CELLS)
    framed = np.pad(tiles.read(window, "surface"), 1, constant_values=np.nan)
    if np.isnan(framed).all():
        return None
    # Streams bring their upslope area in over those edges of the window that lie in the basin.
    inflow_cells = tiles.read(window, "drained")
    inflow_cells[window.slices(tiles.around(tile, HALO_CELLS - 2))] = np.nan
    return flow_on(framed, np.pad(tiles.read(window, "hole"), 1), tile.cell_size_m, inflow_cells)


def _records(
    job: _Job, spans: pd.DataFrame, last_drawn: int, workers: Workers
) -> list[dict[str, Any]]:
    """The name, area, extent and reach of each catchment that has land."""
    ways = dict(zip(_BOX, ("min", "max", "min", "max"), strict=True)) | {"cells": "sum"}
    table = spans.groupby(["is_land", "label"]).agg(ways)
    grid, land = job.tiles.window, table.loc[1]
    items = [(label, box_on(grid, table.loc[(0, label), _BOX])) for label in land.index]
    described = workers.all(trace_reach, (job.tiles, set(land.index)), items, "Tracing the reaches")
    return [
        {
            "label": label,
            "name": job.basin.outlines[label - 1].name if label <= last_drawn else None,
            "area_ha": int(row["cells"]) * grid.cell_size_m**2 / M2_PER_HA,
            "box": row[_BOX].tolist(),
            **record,
        }
        for (label, row), record in zip(land.iterrows(), described, strict=True)
    ]


def box_on(grid: Window, edges: Sequence[int]) -> Window:
    top, bottom, left, right = edges
    return grid.part(slice(top, bottom), slice(left, right))
