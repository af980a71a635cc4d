"""Polygons and lines, from files or from Python: reading, reprojecting and rasterising them."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS

from gridnut.core.errors import InputError, suggestion
from gridnut.core.grid import crs_of, transform_of
from gridnut.files.archives import is_zip, members
from gridnut.files.paths import existing, file_name, path_of, suffix_of, unreadable
from gridnut.files.projections import DEGREES, crs_from_wkt, transformer
from gridnut.files.tables.text import decode
from gridnut.files.window import Bounds, Values, Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".gdb")
# Cells' centres are moved by this, so that one on the border of two polygons falls in one of them.
NUDGE_M = (-1e-5, -2e-5)


class VectorFile(NamedTuple):
    """One layer of a vector file, or the `frame` of shapes that were given in place of a file."""

    path: str
    layer: str
    crs: CRS | None
    fields: tuple[str, ...]  # in lower case
    frame: "GeoDataFrame | None" = None

    @property
    def name(self) -> str:
        name = file_name(self.path) or self.layer
        return name if self.layer in (name, Path(name).stem) else f"{name} ({self.layer})"

    def count_features(self) -> int:
        if self.frame is not None:
            return len(self.frame)
        return int(_info(self.path, self.layer, force_feature_count=True)["features"])

    def read(self, crs: CRS, bounds: Bounds | None = None) -> "GeoDataFrame":
        """The features in `crs`, flat and valid. A file's column names come in lower case.

        With `bounds`, in `crs`, only a file's features that reach into them are read. Shapes with
        no CRS are taken to be in `crs`, or in longitude and latitude where they look like those.
        """
        own_crs, features = self.crs, self.frame
        if own_crs is None and _are_degrees(self._extent()) and not _near_origin(bounds):
            own_crs = DEGREES
        if features is None:
            is_moved = bounds and own_crs and own_crs != crs
            box = transformer(crs, own_crs).transform_bounds(*bounds) if is_moved else bounds  # type: ignore[misc]
            features = self._stored(box)
        features = features[~(features.geometry.isna() | features.geometry.is_empty)]
        features = features.set_crs(own_crs or crs, allow_override=True).to_crs(crs)
        if not np.isfinite(features.bounds.to_numpy()).all():
            raise InputError(f"{self.name} has coordinates that do not fit its CRS. Correct it.")
        return features.set_geometry(features.geometry.force_2d().make_valid())

    def _extent(self) -> Bounds:
        if self.frame is not None:
            return tuple(self.frame.total_bounds)
        return _info(self.path, self.layer)["total_bounds"] or (np.inf,) * 4

    def _stored(self, bounds: Bounds | None) -> "GeoDataFrame":
        file, layer = _located(self.path, self.layer)
        options = {"bbox": bounds, "force_2d": True, "on_invalid": "fix"}
        if suffix_of(file) in (".geojson", ".json"):
            options["DATE_AS_STRING"] = "YES"  # GDAL would take 01/02/03 for 3 February 2001.
        with _ogr(file) as ogr:
            features = ogr.read_dataframe(*_dataset(file, layer), **options)
        if suffix_of(file) == ".shp":
            features = _with_mended_text(features)
        features = features.rename(columns=str.lower)
        return features.loc[:, ~features.columns.duplicated()]


def _with_mended_text(features: "GeoDataFrame") -> "GeoDataFrame":
    """A shapefile in UTF-8 that does not say so is read as Latin-1, which gives 'PyhÃ¤jÃ¤rvi'."""
    from ftfy import fix_encoding

    for name in features.select_dtypes(["object", "string"]):
        texts = (value for value in features[name].unique() if isinstance(value, str))
        mended = {text: fix_encoding(text) for text in texts if not text.isascii()}
        features[name] = features[name].replace(mended)
    return features.rename(columns=fix_encoding)


def is_vector(path: str | PathLike[str]) -> bool:
    if is_zip(path := fspath(path)):
        return bool(members(path, VECTOR_SUFFIXES))
    return suffix_of(path) in (*VECTOR_SUFFIXES, ".zip", ".kmz")


def layer_names(path: str | PathLike[str]) -> list[str]:
    """The layers of a vector file that have geometries."""
    return list(_layers(fspath(path)))


def _layers(path: str) -> dict[str, tuple[str, str]]:
    """By its name, each layer's file and its name there. A ZIP file may hold several files."""
    layers: dict[str, tuple[str, str]] = {}
    for file in members(path, VECTOR_SUFFIXES) if is_zip(path) else [path]:
        # Beside a map, a JSON file is as a rule its notes.
        harmless = [InputError] if file != path and suffix_of(file) == ".json" else []
        with suppress(*harmless), _ogr(file) as ogr:
            for name in (str(name) for name, geometry in ogr.list_layers(file) if geometry):
                layers[f"{name}_{len(layers)}" if name in layers else name] = file, name
    return layers


def _located(path: str, layer: str) -> tuple[str, str]:
    return _layers(path)[layer] if is_zip(path) else (path, layer)


def _info(path: str, layer: str, **options: bool) -> dict[str, Any]:
    file, layer = _located(path, layer)
    with _ogr(file) as ogr:
        return dict(ogr.read_info(*_dataset(file, layer), **options))


def _dataset(file: str, layer: str) -> tuple[str | bytes, str | None]:
    """What GDAL is to open. It takes GeoJSON only as UTF-8, but text editors save others too."""
    if suffix_of(file) in (".geojson", ".json") and Path(file).is_file():
        return decode(Path(file).read_bytes()).encode(), None
    return file, layer


def _check_whole(path: str, count: int) -> None:
    """Refuse GeoJSON of which GDAL silently skips features, as when their type is misspelled."""
    written, coordinates = 0, ""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if suffix_of(path) in (".geojson", ".json") and Path(path).stat().st_size < 2e6:
            written = len(features := json.loads(decode(Path(path).read_bytes()))["features"])
            coordinates = json.dumps(
                [(f["geometry"] or {}).get("coordinates", 0) for f in features]
            )
    if "null" in coordinates or "NaN" in coordinates:
        raise InputError(f"{file_name(path)} has a coordinate that is no number. Correct it.")
    if 0 <= count < written:
        raise InputError(
            f"{file_name(path)} has {written} features, of which {count} can be read. Check that "
            'each has "type": "Feature".'
        )


def describe_vectors(
    source: Any, layer: str | None = None, usual_layers: Sequence[str] = ()
) -> VectorFile:
    """Read the header of a layer: the named one, the only one, or the first of `usual_layers`."""
    if (path := path_of(source)) is None:
        frame = frame_of(source)
        info = {"crs": frame.crs and frame.crs.to_wkt(), "total_bounds": frame.total_bounds}
        path, name, fields = "", "the given shapes", frame.columns
    else:
        frame, name = None, _chosen_layer(path, layer, usual_layers)
        info = _info(path, name)
        fields = info["fields"]
        _check_whole(path, info["features"])
    crs = crs_from_wkt(info["crs"])
    # GeoJSON that names no CRS counts as degrees, though people also write metres in it.
    if crs and crs.is_geographic and not _are_degrees(info["total_bounds"]):
        crs = None
    return VectorFile(path, name, crs, tuple(str(field).lower() for field in fields), frame)


def _chosen_layer(path: str, layer: str | None, usual_layers: Sequence[str]) -> str:
    names = {name.lower(): name for name in layer_names(path)}
    if not names:
        raise InputError(f"{file_name(path)} holds no geometries. Export its shapes again.")
    for wanted in [layer] if layer else names if len(names) == 1 else usual_layers:
        if wanted.lower() in names:
            return names[wanted.lower()]
    cause = f"has no layer '{layer}'" if layer else "holds several layers; name one"
    raise InputError(f"{file_name(path)} {cause}. {suggestion(layer or '', names.values())}")


def read_vectors(
    path: str | PathLike[str], crs: CRS, *, layer: str | None = None, bounds: Bounds | None = None
) -> "GeoDataFrame":
    return describe_vectors(path, layer).read(crs, bounds)


def areas_of(features: "GeoDataFrame", name: str | None = None) -> "GeoDataFrame":
    """The features' polygons, without points, lines and spikes.

    name: of the file. With it, features that hold no polygon at all raise an error.
    """
    import shapely
    from geopandas.array import from_shapely

    shapes = shapely.make_valid(features.geometry.to_numpy())
    is_mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(is_mixed):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        shapes[row] = shapely.union_all(parts[shapely.area(parts) > 0])
    is_area = shapely.area(shapes) > 0
    if name and len(features) and not is_area.any():
        raise InputError(f"{name} holds points or lines, and no polygons. Draw each area as one.")
    features = features.copy()
    features[features.geometry.name] = from_shapely(shapes, features.crs)
    return features[is_area]


def field_of(
    features: pd.DataFrame, names: Iterable[str], fits: Callable[[pd.Series], bool] = lambda _: True
) -> pd.Series | None:
    """The first of the named fields, in any letter case, or else one that a shapefile cut short.

    fits: tells the field by its values from others that were cut to the same letters.
    """
    columns = {_field_key(name): name for name in features}
    names = [_field_key(name) for name in names]
    for name in names:
        if name in columns:
            return features[columns[name]]
    for name in (name for name in names if len(name) > 10):
        # A shapefile keeps ten letters, and numbers the names that then are the same.
        ten, eight, seven = (re.escape(name[:letters]) for letters in (10, 8, 7))
        cut = [key for key in columns if re.fullmatch(rf"{ten}|{eight}[_\d]\d|{seven}_\d\d", key)]
        found = [key for key in cut if name[:10] in cut and fits(features[columns[key]])]
        if len(found) > 1:
            raise InputError(
                f"The fields {', '.join(found)} were cut to ten letters, and any of them may be "
                f"'{name}'. Use a GeoPackage, which keeps names whole, or remove the others."
            )
        if found:
            return features[columns[found[0]]]
    return None


def _field_key(name: object) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


def burn(
    geometries: Iterable[Any],
    window: Window,
    values: Iterable[float] | None = None,
    *,
    all_touched: bool = False,
) -> Values:
    """Rasterise: a cell gets the value (1 by default) of the last shape over it, or NaN."""
    from rasterio.features import rasterize

    shapes = list(geometries)
    numbers = [1.0] * len(shapes) if values is None else [float(value) for value in values]
    burned = np.full(window.shape, np.nan)
    if shapes and window.size:
        pairs = zip(shapes, numbers, strict=True)
        a, b, west, d, e, north = window.transform[:6]
        if not all_touched and shapes[0].area:
            west, north = west + NUDGE_M[0], north + NUDGE_M[1]
        rasterize(
            pairs, out=burned, transform=Affine(a, b, west, d, e, north), all_touched=all_touched
        )
    return burned


def _are_degrees(bounds: Bounds | None) -> bool:
    return bounds is None or not (np.abs(bounds) > (360, 90, 360, 90)).any()


def _near_origin(bounds: Bounds | None) -> bool:
    """Whether a grid lies where its own metres would look like degrees."""
    return bounds is not None and max(abs(bounds[0]), abs(bounds[1])) < 1000


@contextmanager
def _ogr(path: str) -> Iterator[Any]:
    existing(path)
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings():
            # These tell of dropped M values and of mended rings, both of which are intended.
            warnings.simplefilter("ignore")
            yield pyogrio
    except (DataSourceError, DataLayerError, ShapelyError, UnicodeError) as error:
        raise unreadable(path, error, "vectors") from None


def frame_of(shapes: Any) -> "GeoDataFrame":
    """The shapes as a GeoDataFrame, which has a CRS only where they name one."""
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj.exceptions import CRSError
    from shapely.errors import ShapelyError

    if isinstance(shapes, xr.DataArray):
        return _outlines(shapes)
    try:
        if isinstance(shapes, GeoDataFrame):
            return shapes.set_geometry(shapes.geometry)
        if isinstance(shapes, GeoSeries):
            return GeoDataFrame(geometry=shapes)
        shapes = json.loads(shapes) if isinstance(shapes, str) else _as_mapping(shapes)
        is_one = isinstance(shapes, Mapping)
        crs = shapes["crs"]["properties"]["name"] if is_one and shapes.get("crs") else None
        parts = map(_as_mapping, shapes.get("features", [shapes]) if is_one else shapes)
        features = [
            {"properties": {}, **(part if part["type"] == "Feature" else {"geometry": part})}
            for part in parts
        ]
        frame = GeoDataFrame.from_features(features) if features else GeoDataFrame(geometry=[])
        return frame.set_crs(crs) if crs else frame
    except (AttributeError, LookupError, TypeError, ValueError, CRSError, ShapelyError):
        raise InputError(
            f"{' '.join(repr(shapes).split()):.60} is not a place. Give a file, a mask such as "
            "catchment.age_yr > 80, shapely geometries, GeoJSON or a GeoDataFrame."
        ) from None


def geojson_of(shapes: Any) -> dict[str, Any]:
    """The geometries in a form that can be stored with a result."""
    frame = frame_of(shapes)
    crs = frame.crs and {"type": "name", "properties": {"name": frame.crs.to_wkt()}}
    return {**json.loads(frame.geometry.to_json(drop_id=True)), "crs": crs}


def _as_mapping(shape: Any) -> Any:
    return getattr(shape, "__geo_interface__", shape)


def _outlines(grid: xr.DataArray) -> "GeoDataFrame":
    """A polygon for each patch of a mask, or for each number of a map of stands."""
    from rasterio.features import shapes

    if set(grid.dims) != {"y", "x"}:
        raise InputError("A mask must be a DataArray on (y, x), such as catchment.age_yr > 80.")
    grid = grid.transpose("y", "x").sortby("y", ascending=False)
    numbers = grid.fillna(0).values.astype(np.int32)
    found = shapes(numbers, numbers != 0, transform=transform_of(grid))
    frame = frame_of(
        {"type": "Feature", "geometry": shape, "properties": {"id": int(number)}}
        for shape, number in found
    ).set_crs(crs_of(grid))
    return frame.dissolve("id", as_index=False) if numbers.max() > 1 else frame[["geometry"]]
