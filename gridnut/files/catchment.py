"""A catchment from the rasters and vectors that people have, or from a prepared store."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import fspath
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from gridnut.core.cf import cf_ready
from gridnut.core.errors import InputError, Problems
from gridnut.core.grid import grid_coordinates
from gridnut.core.variables import CATCHMENT
from gridnut.files.archives import unpacked
from gridnut.files.paths import file_name, is_url, path_of
from gridnut.files.rasters.area import cut_off_warnings, marked_area, size_warnings
from gridnut.files.rasters.catalogue import DRAINAGE_LAYERS, OPTIONAL_LAYERS
from gridnut.files.rasters.drainage import (
    drainage_text,
    mapped_spacing_m,
    stored_spacing_m,
    with_drainage,
)
from gridnut.files.rasters.land_cover import LandCover, with_optional_layers
from gridnut.files.rasters.overrides import matching_paths, parse_overrides
from gridnut.files.rasters.relief import Relief
from gridnut.files.rasters.sources import Headers, Source, Sources, find_sources, record
from gridnut.files.stores import open_store, store_kind
from gridnut.files.window import Cells, Window

STORE_KIND = "catchment"
_PLAIN_FOLDER_NAMES = ("rasters", "maps", "data", "gis", "input", "inputs", "layers")
_LARGEST_EXTENT_RATIO = 5


def assemble(
    sources: Sources, window: Window, inside: Cells, terrain: Mapping[str, NDArray[Any]]
) -> xr.Dataset:
    """Build the catchment Dataset for the cells `inside`, of which some must be land.

    terrain: `elevation_m`, `lake` and the layers of `terrain_layers`, on the window.
    """
    lake = inside & terrain["lake"]
    land = inside & ~lake
    cover = LandCover(sources, window, land)
    masks = {"land": land, "lake": lake, "water": terrain["water"] | lake}
    layers = {**terrain, **cover.layers}
    layers = {name: _masked(land, name, layers[name]) for name in CATCHMENT.keys() - masks} | masks
    fields = {name: (("y", "x"), layers[name], each.attributes) for name, each in CATCHMENT.items()}
    attrs: dict[str, Any] = {"warnings": cover.warnings, "layers": sources.records + cover.records}
    attrs |= {"inventory_year": year} if (year := sources.inventory_year) else {}
    coordinates = grid_coordinates(window.transform, window.shape, window.crs)
    catchment = with_optional_layers(xr.Dataset(fields, coordinates, attrs), sources.layers)
    return with_drainage(catchment, sources.layers, lambda: mapped_spacing_m(sources, window))


def _masked(land: Cells, name: str, values: NDArray[Any]) -> NDArray[Any]:
    """The layer with 0 (for a class) or NaN off the land."""
    if name.endswith("_class"):
        return np.where(land, values, 0).astype(np.int8)
    return np.where(land, np.minimum(values, CATCHMENT[name].highest), np.nan)


def open_catchment(
    source: Source | None = None,
    *,
    crs: object = None,
    outlet: str | Sequence[float] | None = None,
    boundary: Any = None,
    cell_size_m: float | None = None,
    layers: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The layers of a catchment on (y, x), checked and complete on its land cells.

    source: a folder of rasters and vectors, one NetCDF file or Zarr store of layers, or a
        prepared catchment. It can be left out when `layers` names every file.
    crs: the CRS of files that declare none, and of the model grid.
    outlet: the point to delineate from, as x and y in that CRS or as longitude and latitude.
    boundary: a file of polygons or a mask raster, or a GeoDataFrame, GeoJSON, geometries or a
        DataArray. With neither this nor an outlet, the catchment is the folder's mask, or else
        where the DEM has data.
    cell_size_m: of the model grid; 16 by default.
    layers: files, units and classes by layer, such as {"height": {"file": "h.tif", "scale": 0.1}}.
        {"ditch_spacing": 45} drains all forested peatland, and False none. Only the layers of
        drainage, `land_use` and `lake_depth` can be given for a prepared catchment.

    `attrs["layers"]` says what was read as what, and `attrs["warnings"]` what was repaired.
    All problems are raised together, in one `InputError`.
    """
    if source is not None and not is_url(source):
        source = Path(source).expanduser()
        if store_kind(store := Path(unpacked(str(source)))):
            given = {"outlet": outlet, "boundary": boundary}
            return cf_ready(_open_prepared(store, cell_size_m, given, layers or {}))
    layers = with_mask(layers, outlet, boundary)
    sources = find_sources(source, crs=crs, cell_size_m=cell_size_m, layers=layers, partly=True)
    try:
        catchment = _from_layers(sources, outlet)
    except InputError as error:
        raise InputError(*dict.fromkeys((*sources.problems, *error.problems))) from None
    return cf_ready(catchment.assign_attrs(name=source_name(source)))


def input_paths(
    source: Source | None,
    *,
    boundary: Any = None,
    layers: Mapping[str, Any] | None = None,
) -> list[Path]:
    """The local files and folders that `open_catchment` reads, which no output may replace."""
    paths = [path for path in map(path_of, (source, boundary)) if path]
    with suppress(InputError):  # Opening the catchment reports these.
        for override in parse_overrides(layers).values():
            paths += [path for pattern in override.file for path in matching_paths(pattern)]
    return [Path(path).expanduser() for path in paths if not is_url(path)]


def _open_prepared(
    path: Path, cell_size_m: float | None, given: dict[str, Any], layers: Mapping[str, Any]
) -> xr.Dataset:
    catchment = open_store(path, STORE_KIND)
    if lacking := [name for name in CATCHMENT if name not in catchment]:
        raise InputError(f"{path} lacks {', '.join(lacking)}. Prepare it again.")
    options = [name for name, value in given.items() if value is not None]
    later = *DRAINAGE_LAYERS, *OPTIONAL_LAYERS
    options += [f"layer {name}" for name in parse_overrides(layers) if name not in later]
    if cell_size_m is not None and not np.isclose(cell_size_m, Window.of(catchment).cell_size_m):
        options.append("cell size")
    if options:
        raise InputError(
            f"{path} is already prepared, so its {' and '.join(options)} cannot be set. Leave "
            "that out, or start from the rasters."
        )
    if layers:
        problems, window = Problems(), Window.of(catchment)
        found = Headers(None, layers, problems).on(window.crs)
        problems.raise_if_any()
        kept = [each for each in catchment.attrs.get("layers", ()) if each["layer"] not in found]
        catchment.attrs["layers"] = kept + Sources(window, found, (), ()).records
        catchment = with_optional_layers(catchment, found)
        if found.keys() & DRAINAGE_LAYERS:
            return with_drainage(catchment, found, lambda: stored_spacing_m(catchment))
    if "ditch_spacing_m" in catchment:
        return catchment
    derived = with_drainage(catchment, {}, lambda: stored_spacing_m(catchment))
    if derived["ditch_spacing_m"].notnull().any():
        warning = (
            f"{path.name} has no layers of drainage, so its peatland is taken as undrained, though "
            f"its water lines show drainage on {drainage_text(derived)}. To use those, prepare it "
            "again, or set ditch_spacing = true under [layers]."
        )
        catchment.attrs["warnings"] = [*catchment.attrs.get("warnings", ()), warning]
    return catchment


def with_mask(
    layers: Mapping[str, Any] | None, outlet: object, boundary: Any
) -> Mapping[str, Any] | None:
    """The [layers] table with the boundary as its mask, or with no mask for an outlet."""
    if outlet is not None and boundary is not None:
        raise InputError("Both an outlet and a boundary are given. Keep one of them.")
    if outlet is None and boundary is None:
        return layers
    if (path := path_of(boundary)) and not is_url(path) and not Path(path).exists():
        raise InputError(f"The boundary {boundary} does not exist. Check the path.")
    return {**(layers or {}), "mask": False if boundary is None else boundary}


def _from_layers(sources: Sources, outlet: str | Sequence[float] | None) -> xr.Dataset:
    if outlet is None:
        area, attrs = marked_area(sources), {}
        warnings = cut_off_warnings(sources, area)
        found = [] if "mask" in sources else [record("mask", "derived", "mask", "the DEM's data")]
    else:
        from gridnut.files.rasters.outlet import delineate  # SciPy is slow to import.

        area, point, warnings, _ = delineate(sources, outlet)
        note = "outlet at x {x:.0f}, y {y:.0f}, moved {snap_distance_m:.0f} m; {area_ha:.1f} ha"
        found, attrs = (
            [record("mask", "delineated", "mask", note.format(**point))],
            {"outlet": point},
        )
    relief = Relief(sources, area, with_holes=outlet is None and "mask" not in sources)
    window = frame(area.window, sources.window)
    try:
        terrain = {name: relief.window.moved(v, window) for name, v in relief.layers().items()}
    except InputError as error:
        problems = Problems()
        with problems.collecting():
            LandCover(sources, relief.window, relief.land)
        raise InputError(*error.problems, *problems.found) from None
    catchment = assemble(sources, window, relief.window.moved(relief.inside, window), terrain)
    warnings = [*sources.warnings, *warnings, *size_warnings(area), *relief.warnings]
    return catchment.assign_attrs(
        attrs,
        warnings=warnings + catchment.attrs["warnings"],
        layers=found + catchment.attrs["layers"] + relief.records,
        input_checksums=sources.checksums(relief.window) | {"all layers": _digest(catchment)},
    )


def frame(box: Window, extent: Window) -> Window:
    """The window of the results: the rasters' own extent, unless that is far too large."""
    whole = extent.joined(box)
    return whole if whole.size <= _LARGEST_EXTENT_RATIO * box.size else box.grown(2)


def _digest(catchment: xr.Dataset) -> str:
    """A checksum of all layers. It also covers large and remote files, which have none."""
    digest = hashlib.sha256()
    for layer in catchment.data_vars.values():
        if not np.isnan(values := layer.values[catchment["land"].values]).all():
            digest.update(values.tobytes())
    return digest.hexdigest()


def source_name(source: Source | None) -> str:
    """A name for the catchment, from its folder or file."""
    if source is None:
        return "catchment"
    if is_url(source):
        return Path(file_name(fspath(source))).stem
    path = Path(source).resolve()
    name = path.parent.name if path.name.lower() in _PLAIN_FOLDER_NAMES else path.name
    return name.removesuffix(".zip").removesuffix(".zarr").removesuffix(".nc") or "catchment"
