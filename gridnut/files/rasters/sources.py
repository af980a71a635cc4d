"""Finding each layer's files, giving each file a CRS, and choosing the model grid."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import isclose
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gridnut.core.errors import InputError, Problems, some_of
from gridnut.files.paths import file_name, is_url, without_secrets
from gridnut.files.projections import DEGREES, crs_label, parse_crs, stand_in_crs
from gridnut.files.rasters.catalogue import (
    CELLS,
    DECLARED_UNITS,
    LAYERS,
    NO_ESTIMATE,
    NOT_FOREST,
    STAND_LAYERS,
    FileNames,
    named_year,
)
from gridnut.files.rasters.coding import coding_of
from gridnut.files.rasters.files import RasterFile
from gridnut.files.rasters.layer_files import (
    Candidate,
    candidates_in,
    named_candidates,
    preferred,
    unrecognised_names,
)
from gridnut.files.rasters.layer_source import LayerSource
from gridnut.files.rasters.mosaics import (
    DEFAULT_CELL_SIZE_M,
    checked_cell_size,
    commonest_crs,
    grid_crs,
    looks_like_degrees,
    model_lattice,
    mosaics_of,
)
from gridnut.files.rasters.overrides import Override, parse_overrides
from gridnut.files.rasters.reading import describe
from gridnut.files.vectors import VectorFile, describe_vectors, is_vector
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
    """The layers of an area, which can be read for any window and sent to a worker.

    window: the DEM's extent on the model grid.
    problems: the errors of layers that could not be opened.
    """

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
        """For each layer, its file, unit and resampling, as `gridnut check` lists them."""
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
        """SHA-256 of the local files under the window, except large ones, which take too long."""
        window, paths = window or self.window, []
        for source in self.layers.values():
            paths += [file.path for file in source.vectors if file.path]
            paths += [tile.path for each in source.mosaics for tile in each.tiles_under(window)]
        files = [Path(path) for path in dict.fromkeys(paths) if not is_url(path)]
        return {
            file.name: hashlib.sha256(file.read_bytes()).hexdigest()
            for file in files
            if file.is_file() and file.stat().st_size <= _LARGEST_CHECKSUMMED_BYTES
        }


def record(layer: str, source: str, unit: str, note: str = "") -> dict[str, str]:
    """One row of a catchment's `layers` attribute."""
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
                problems.add(_missing_layer_message(what, fix, source))
        found, grid_crs = headers.placed(crs)
        if "elevation" in found and (partly or not problems.found):
            windows = [layer.mosaics[0].window for layer in found.values() if layer.mosaics]
            lattice = model_lattice(windows, grid_crs, size_m)
            boxes = (mosaic.window.bounds_in(grid_crs) for mosaic in found["elevation"].mosaics)
            window = reduce(Window.joined, map(lattice.covering, boxes))
            warnings = headers.warnings + _drop_mismatched_upslope_area(found, window)
            warnings += _resampling_warnings(found, window)
            return Sources(window, found, tuple(warnings), tuple(problems.found))
    raise InputError(*problems.found)


def _missing_layer_message(what: str, fix: str, source: Source | None) -> str:
    unknown = unrecognised_names(Path(source)) if source and Path(source).is_dir() else []
    return (
        f"No {what} layer was found in {without_secrets(fspath(source or '[layers]'))}. {fix}, or "
        "name the file under [layers] in a project file."
        + (f" Not recognised: {some_of(unknown, 12)}." if unknown else "")
    )


def _drop_mismatched_upslope_area(found: dict[str, LayerSource], window: Window) -> list[str]:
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


class Headers:
    """The headers of every layer's files. `named` also has the layers that failed to open."""

    def __init__(
        self, source: str | None, layers: Mapping[str, Any] | None, problems: Problems
    ) -> None:
        self.warnings: list[str] = []
        self.named: set[str] = set()
        self._problems = problems
        self._rasters: dict[str, list[RasterFile]] = {}
        self._sources: dict[str, LayerSource] = {}
        overrides = parse_overrides(layers)
        if source is not None and not is_url(source) and not Path(source).exists():
            raise InputError(f"{source} does not exist. Give a folder of rasters.")
        recognised = {} if source is None else candidates_in(source)
        for layer in LAYERS:
            with problems.collecting():
                self._open(layer, recognised.get(layer, []), overrides.get(layer))

    def placed(self, crs: object) -> tuple[dict[str, LayerSource], CRS]:
        """The layers that can be read, and the CRS of the model grid."""
        if not self._rasters.get("elevation"):
            raise InputError(*self._problems.found)
        wanted = None if crs is None else parse_crs(crs)
        fallback = self._default_crs(wanted)
        for files in self._rasters.values():
            files[:] = [_with_crs(file, fallback) for file in files]
        chosen = grid_crs([files[0] for files in self._rasters.values() if files], wanted)
        vectors = (file for source in self._sources.values() for file in source.vectors)
        if bare := [file.path for file in vectors if file.path and not file.crs and not wanted]:
            self.warnings.append(
                f"No CRS in {_label(bare)}: read as {crs_label(chosen)}, or as longitude and "
                "latitude where the coordinates are that small."
            )
        return self.on(chosen), chosen

    def on(self, crs: CRS) -> dict[str, LayerSource]:
        """The layers that can be read, for a grid in this CRS."""
        return {
            layer: replace(source, mosaics=mosaics_of(self._rasters[layer], crs))
            for layer, source in self._sources.items()
        }

    def _open(self, layer: str, found: list[Candidate], given: Override | None) -> None:
        override = given or Override()
        if override.ignore or not (found or given):
            return
        self.named.add(layer)
        files: list[RasterFile | VectorFile] = []
        spelling = LAYERS[layer].spellings[0]
        if override.shapes is not None:
            files.append(describe_vectors(override.shapes))
            label = files[0].name
        elif override.value is not None:
            label = f"{override.value:g} given"
        elif layer == "ditch_spacing" and given == Override():
            label = "derived"
        else:
            chosen = named_candidates(layer, override) if override.file else self._chosen(found)
            spelling, label = _spelling(layer, chosen), _label([c.path for c in chosen])
            files = _open_headers(chosen, override)
            if override.scale is None:
                spelling = self._declared_unit(layer, files, label) or spelling
        vectors = tuple(file for file in files if isinstance(file, VectorFile))
        if vectors and layer == "elevation":
            raise InputError(f"{label} holds vectors, and elevation must be a raster. Give a DEM.")
        coding = coding_of(layer, label, spelling, override)
        self._sources[layer] = LayerSource(coding, override, vectors=vectors)
        self._rasters[layer] = [
            _keeping_inventory_codes(f, layer) for f in files if isinstance(f, RasterFile)
        ]

    def _declared_unit(self, layer: str, files: Sequence[Any], label: str) -> FileNames | None:
        """The unit that the rasters declare, if it is not the layer's own."""
        rasters = [file for file in files if isinstance(file, RasterFile)]
        factors = DECLARED_UNITS.get(LAYERS[layer].unit, {})
        units = {file.unit.strip().lower() for file in rasters}
        if len({factors.get(unit, 1) for unit in units}) > 1:
            raise InputError(
                f"The files of {layer} ({label}) are in different units. Convert them."
            )
        if unit := min(units & factors.keys(), default=None):
            self.warnings.append(
                f"{label} declares the unit '{unit}', and is converted. If that is wrong, set "
                f"{layer} = {{ scale = 1 }} under [layers]."
            )
            return FileNames((), unit, factors[unit])
        axes = [file.crs.axis_info[0].unit_name for file in rasters if file.crs and not file.unit]
        if layer == "elevation" and any("foot" in name for name in axes):
            self.warnings.append(
                f"{label} has coordinates in feet, and its heights are read as metres. If they are "
                "feet too, set elevation = { scale = 0.3048 } under [layers]."
            )
        return None

    def _chosen(self, found: list[Candidate]) -> list[Candidate]:
        chosen = preferred(found) if found else []
        if others := [candidate.path for candidate in found if candidate not in chosen]:
            self.warnings.append(
                f"{chosen[0].match.layer} is read from {_label([c.path for c in chosen])}, and "
                f"not from {_label(others)}. To change that, name the file under [layers]."
            )
        return chosen

    def _default_crs(self, wanted: CRS | None) -> CRS | None:
        """The CRS of the rasters that declare none."""
        files = [file for files in self._rasters.values() for file in files]
        bare = [file for file in files if not file.crs]
        if (degrees := [f.path for f in bare if looks_like_degrees(f)]) and wanted != DEGREES:
            self.warnings.append(f"No CRS in {_label(degrees)}: read as longitude and latitude.")
        metres = [file.path for file in bare if not looks_like_degrees(file)]
        if wanted or not metres:
            return wanted
        others = commonest_crs(files)
        if others is None or others.is_geographic:
            self._problems.add(
                f"There is no CRS in {_label(metres)}. Give it with --crs (crs= in Python), "
                "such as EPSG:3067 for Finnish data."
            )
            if others or any(source.vectors for source in self._sources.values()):
                self._problems.raise_if_any()
            return stand_in_crs(bare[0].centre)
        self.warnings.append(
            f"No CRS in {_label(metres)}: read as {crs_label(others)}, like the other layers."
        )
        return others


def _open_headers(chosen: list[Candidate], override: Override) -> list[RasterFile | VectorFile]:
    problems = Problems()
    crs = None if override.crs is None else parse_crs(override.crs)
    files: list[RasterFile | VectorFile] = []
    for candidate in chosen:
        part = override.layer or candidate.part
        with problems.collecting():
            if is_vector(candidate.path):
                vectors = describe_vectors(candidate.path, part)
                files.append(vectors._replace(crs=crs or vectors.crs))
            else:
                raster = describe(candidate.path, override.band, part)
                files.append(replace(raster, crs=crs or raster.crs))
    problems.raise_if_any()
    return files


def _spelling(layer: str, chosen: list[Candidate]) -> FileNames:
    spellings = {candidate.match.spelling for candidate in chosen}
    if not spellings:
        raise InputError(f"[layers] has settings for {layer}, but no file of it. Add `file`.")
    if len(spellings) > 1:
        units = " and ".join(sorted(spelling.unit for spelling in spellings))
        raise InputError(f"The names of the {layer} files stand for {units}. Give one kind only.")
    return spellings.pop()


def _keeping_inventory_codes(file: RasterFile, layer: str) -> RasterFile:
    """Keep 32767, which inventory rasters declare as nodata but which means 'not forest'."""
    is_code = file.nodata in (NOT_FOREST, NO_ESTIMATE) and (file.gain, file.offset) == (1, 0)
    return replace(file, nodata=None) if is_code and LAYERS[layer].not_forest is not None else file


def _with_crs(file: RasterFile, fallback: CRS | None) -> RasterFile:
    if file.crs:
        return file
    in_degrees = looks_like_degrees(file) and not (fallback and fallback.is_geographic)
    return replace(file, crs=DEGREES if in_degrees else fallback)


def _label(paths: Sequence[str]) -> str:
    return some_of(map(file_name, dict.fromkeys(paths)), noun="file")
