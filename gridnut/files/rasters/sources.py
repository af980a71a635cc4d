"""The layers of an area, found once and then read for any window. All of it can be pickled."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from math import isclose
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from gridnut.core.errors import InputError, Problems
from gridnut.files.paths import file_name, is_url, shown
from gridnut.files.projections import crs_label
from gridnut.files.rasters.catalogue import CELLS, STAND_LAYERS, named_year
from gridnut.files.rasters.headers import Headers
from gridnut.files.rasters.layer_files import unrecognised_names
from gridnut.files.rasters.layer_source import LayerSource
from gridnut.files.rasters.mosaics import DEFAULT_CELL_SIZE_M, checked_cell_size, model_lattice
from gridnut.files.window import Values, Window

Source = str | PathLike[str]

_LARGEST_CHECKSUMMED_BYTES = 50e6
# Upslope area belongs to the width of its own cells, so it cannot move to very different ones.
_MOST_AREA_CELL_RATIO = 1.5
_NEEDED = {
    "elevation": (("elevation",), "Add a DEM named dem.tif"),
    "soil": (
        ("soil",),
        "Add soilclass.tif (1 coarse, 2 medium, 3 fine, 4 peat) or GTK's soil map, set one class "
        "for all cells with soil = 'medium'",
    ),
    "stand": (STAND_LAYERS, "Add at least volume or height, as vol.tif or hc.tif"),
}


@dataclass(frozen=True, eq=False)
class Sources:
    """`window` is the DEM's extent on the model grid. `problems` are those of layers left out."""

    window: Window
    layers: Mapping[str, LayerSource]
    warnings: tuple[str, ...]
    problems: tuple[str, ...]

    def __contains__(self, layer: str) -> bool:
        return layer in self.layers

    def read(self, layer: str, window: Window) -> Values:
        """A layer in its own unit, NaN where it has no value. An absent layer is all NaN."""
        if layer not in self.layers:
            return np.full(window.shape, np.nan)
        source = self.layers[layer]
        values = source.read(window)
        if source.coding.unit == CELLS and source.mosaics:
            values *= source.mosaics[0].cell_size_m(window.crs) ** 2
        return values

    @property
    def records(self) -> list[dict[str, str]]:
        """What is read as what."""
        return [
            record(name, source.label, source.coding.unit, _resampling(source, self.window))
            for name, source in self.layers.items()
            if source.has_values
        ]

    @property
    def inventory_year(self) -> int | None:
        """The year that the stand layers describe, as given or as their names say."""
        stands = [self.layers[name] for name in STAND_LAYERS if name in self.layers]
        files = (tile.path for each in stands for mosaic in each.mosaics for tile in mosaic.tiles)
        named = [named_year(Path(file_name(path)).stem) for path in files]
        return max(each.override.year or 0 for each in stands) or max(named, default=0) or None

    def checksums(self, window: Window | None = None) -> dict[str, str]:
        """SHA-256 of the local files under the window. A national raster would take too long."""
        window, paths = window or self.window, []
        for source in self.layers.values():
            paths += [file.path for file in source.vectors if file.path]
            for mosaic in source.mosaics:
                under = mosaic.window.covering(window.bounds_in(mosaic.window.crs))
                paths += [tile.path for tile in mosaic.tiles_in(under)]
        files = [Path(path) for path in dict.fromkeys(paths) if not is_url(path)]
        return {
            file.name: hashlib.sha256(file.read_bytes()).hexdigest()
            for file in files
            if file.is_file() and file.stat().st_size <= _LARGEST_CHECKSUMMED_BYTES
        }


def record(layer: str, source: str, unit: str, note: str = "") -> dict[str, str]:
    return {"layer": layer, "source": source, "unit": unit, "note": note}


def find_sources(
    source: Source | None,
    *,
    crs: object = None,
    cell_size_m: float | None = None,
    layers: Mapping[str, Any] | None = None,
    partly: bool = False,
) -> Sources:
    """Find the layers and choose the model grid. The options are those of `open_catchment`.

    partly: raise only without a grid, so that the layers that do open get checked too.
    """
    problems, size_m = Problems(), DEFAULT_CELL_SIZE_M
    with problems.collecting():
        size_m = checked_cell_size(cell_size_m)
    with problems.collecting():
        headers = Headers(None if source is None else fspath(source), layers, problems)
        for what, (names, fix) in _NEEDED.items():
            if not headers.named & set(names):
                problems.add(_lacking(what, fix, source))
        found, grid_crs = headers.placed(crs)
        if "elevation" in found and (partly or not problems.found):
            windows = [layer.mosaics[0].window for layer in found.values() if layer.mosaics]
            lattice = model_lattice(windows, grid_crs, size_m)
            boxes = (mosaic.window.bounds_in(grid_crs) for mosaic in found["elevation"].mosaics)
            window = reduce(Window.joined, map(lattice.covering, boxes))
            warnings = headers.warnings + _leave_out_unfit_area(found, window)
            warnings += _resampling_warnings(found, window)
            return Sources(window, found, tuple(warnings), tuple(problems.found))
    raise InputError(*problems.found)


def _lacking(what: str, fix: str, source: Source | None) -> str:
    unknown = unrecognised_names(Path(source)) if source and Path(source).is_dir() else []
    return (
        f"No {what} layer was found in {shown(fspath(source or '[layers]'))}. {fix}, or name the "
        "file under [layers] in a project file."
        + (f" Not recognised: {', '.join(unknown[:12])}." if unknown else "")
    )


def _leave_out_unfit_area(found: dict[str, LayerSource], window: Window) -> list[str]:
    source = found.get("upslope_area")
    if source is None or not source.mosaics:
        return []
    own_m = source.mosaics[0].cell_size_m(window.crs)
    if 1 / _MOST_AREA_CELL_RATIO < own_m / window.cell_size_m < _MOST_AREA_CELL_RATIO:
        return []
    del found["upslope_area"]
    return [
        f"Upslope area is derived from the DEM, since that of {source.label} holds for "
        f"{own_m:.3g} m cells and the grid has {window.cell_size_m:g} m."
    ]


def _resampling(source: LayerSource, window: Window) -> str:
    """How the layer gets onto the grid, or nothing when it is on it."""
    for mosaic in source.mosaics:
        if not window.shares_lattice(mosaic.window):
            if mosaic.window.crs != window.crs:
                return f"reprojected from {crs_label(mosaic.window.crs)}"
            own_m = mosaic.window.cell_size_m
            same_size = isclose(own_m, window.cell_size_m, rel_tol=1e-4)
            return "resampled from shifted cells" if same_size else f"resampled from {own_m:.3g} m"
    return ""


def _resampling_warnings(found: Mapping[str, LayerSource], window: Window) -> list[str]:
    ways = {name: _resampling(source, window) for name, source in found.items()}
    grid = f"the {window.cell_size_m:g} m grid in {crs_label(window.crs)}"
    return [
        f"{way[0].upper()}{way[1:]} to {grid}: {', '.join(n for n in ways if ways[n] == way)}."
        for way in dict.fromkeys(ways.values())
        if way
    ]
