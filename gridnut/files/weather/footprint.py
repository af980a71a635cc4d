"""Which cells of a weather grid lie over a catchment, and how much of it each one covers."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from gridnut.core.errors import InputError
from gridnut.core.grid import centroid_lon_lat, crs_of
from gridnut.files.tables import Hints

_MAX_POINTS = 50_000
_X_NAMES = ("x", "rlon", "easting", "xc", "lon", "longitude")
_Y_NAMES = ("y", "rlat", "northing", "yc", "lat", "latitude")
_FAR_KM = 100
_OFF_GRID_KM = 25
_FMI_CRS = "EPSG:3067"  # FMI's grids hold its metres under the names Lon and Lat.
DEGREES = "EPSG:4326"
_transformer = lru_cache(16)(Transformer.from_crs)


class Footprint(NamedTuple):
    """`weights` has the shape of the field cut to `window`, without its time dimension."""

    window: dict[str, slice]
    weights: np.ndarray
    warnings: list[str]


def footprint(
    grid: xr.Dataset,
    field: xr.DataArray,
    time: str,
    catchment: xr.Dataset | None,
    file: str,
    hints: Hints,
) -> Footprint:
    space = [str(dimension) for dimension in field.dims if dimension != time]
    if all(field.sizes[dimension] == 1 for dimension in space):
        return Footprint({}, np.ones(1), _if_far_point(grid, catchment, file))
    if catchment is None:
        raise InputError(f"{file} is a grid. Pass catchment=... to say where to average it.")
    indices, warnings = _cells_under(grid, field, space, catchment, file, hints)
    if extra := [name for name in space if name not in indices and field.sizes[name] > 1]:
        raise InputError(
            f"{file}, '{field.name}' has several values for each day and place, along "
            f"'{extra[0]}'. Choose one member or level, and save it alone."
        )
    window = {name: slice(index.min(), index.max() + 1) for name, index in indices.items()}
    offsets = [indices[name] - window[name].start for name in space if name in indices]
    weights = np.zeros([offset.max() + 1 for offset in offsets])
    np.add.at(weights, tuple(offsets), 1)
    return Footprint(window, weights, warnings)


def window_over(
    grid: xr.Dataset, field: xr.DataArray, time: str, area: xr.Dataset, hints: Hints
) -> dict[str, slice]:
    """The cells over an area, as far as the grid has them, and one more on each side."""
    space = [str(dimension) for dimension in field.dims if dimension != time]
    if sum(field.sizes[dimension] > 1 for dimension in space) < 2:
        return {}
    indices, _ = _cells_under(grid, field, space, area, None, hints)
    return {name: slice(max(at.min() - 1, 0), at.max() + 2) for name, at in indices.items()}


def distances_km(
    positions: Sequence[tuple[float, float]], crs: str | None, catchment: xr.Dataset
) -> np.ndarray:
    to_degrees = _transformer(crs or crs_of(catchment), DEGREES, always_xy=True)
    there = to_degrees.transform(*np.transpose(positions).tolist())
    here = np.tile(centroid_lon_lat(catchment["land"]), (len(positions), 1)).T.tolist()
    return np.asarray(np.divide(Geod(ellps="WGS84").inv(*here, *there)[2], 1000))


def if_far(what: str, distance_km: float) -> list[str]:
    advice = "Check its coordinates, and that this is the catchment's weather."
    return [] if distance_km <= _FAR_KM else [f"{what}, {distance_km:,.0f} km away. {advice}"]


def _if_far_point(grid: xr.Dataset, catchment: xr.Dataset | None, file: str) -> list[str]:
    points = {str(name).lower(): v.values for name, v in grid.variables.items() if v.size == 1}
    found = [points[name] for name in (*_X_NAMES[-2:], *_Y_NAMES[-2:]) if name in points]
    if catchment is None or len(found) != 2 or not abs(found[1].item()) <= 90:
        return []
    distance_km = distances_km([(found[0].item(), found[1].item())], DEGREES, catchment)[0]
    return if_far(f"{file} is for one point", distance_km)


def _cells_under(
    grid: xr.Dataset,
    field: xr.DataArray,
    space: list[str],
    catchment: xr.Dataset,
    file: str | None,
    hints: Hints,
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Each land cell's weather cell, by dimension. With file=None, land may lie off the grid."""
    x, y = (_axis(grid, space, names) for names in (_X_NAMES, _Y_NAMES))
    longitude, latitude = (_axis(grid, space, names[-2:]) for names in (_X_NAMES, _Y_NAMES))
    if x is not None and y is not None and x.ndim == y.ndim == 1 and x.dims != y.dims:
        chosen, warnings = hints.columns.get("crs"), list[str]()
        crs = chosen_crs(chosen) if chosen else _declared_crs(grid, field) or _degrees(x, y)
        has_degrees = (
            longitude is not None and latitude is not None and _degrees(longitude, latitude)
        )
        if crs is None and not has_degrees:
            crs, warnings = _unstated_crs(x, y, catchment, file or "The grid", hints)
        if crs is not None:
            east, north = _land_points(catchment, crs)
            if crs.is_geographic:
                west = float(x.min() + x.max()) / 2 - 180
                east = west + (east - west) % 360
            axes = ((x, east), (y, north))
            return {str(axis.dims[0]): _nearest(axis, at, file) for axis, at in axes}, warnings
    if longitude is None or latitude is None:
        raise InputError(
            f"{file} does not say where its cells are. Add the coordinates longitude and "
            "latitude, or x and y with a CRS."
        )
    return _nearest_points(longitude, latitude, catchment, file)


def _axis(grid: xr.Dataset, space: list[str], names: tuple[str, ...]) -> xr.DataArray | None:
    for wanted in names:
        for name in grid.variables:
            dimensions = grid.variables[name].dims
            if str(name).lower() == wanted and dimensions and set(dimensions) <= set(space):
                return grid[name]
    return None


def _declared_crs(grid: xr.Dataset, field: xr.DataArray) -> CRS | None:
    mapping = field.attrs.get("grid_mapping") or field.encoding.get("grid_mapping")
    for name in (mapping, "spatial_ref", "crs"):
        if name in grid.variables:
            try:
                return CRS.from_cf(grid[name].attrs)
            except (CRSError, KeyError):
                continue
    return None


def chosen_crs(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise InputError(
            f"The weather's crs '{text}' is not known. Write it as EPSG:3067."
        ) from None


def _degrees(x: xr.DataArray, y: xr.DataArray) -> CRS | None:
    is_small = float(abs(x).max()) <= 360 and float(abs(y).max()) <= 90
    is_named = str(x.name).lower() in ("lon", "longitude", "x") and x.attrs.get("units") != "km"
    return CRS(4326) if is_small and is_named else None


def _unstated_crs(
    x: xr.DataArray, y: xr.DataArray, catchment: xr.Dataset, file: str, hints: Hints
) -> tuple[CRS, list[str]]:
    """The catchment's CRS, or FMI's for axes that are named as FMI's. It must not fit both."""
    own, finnish = crs_of(catchment), CRS(_FMI_CRS)
    advice, crs = hints.advice("crs=EPSG:CODE"), own
    if str(x.name).lower() in ("lon", "longitude"):
        places = [np.mean(_land_points(catchment, each), axis=1) for each in (own, finnish)]
        if np.hypot(*(places[0] - places[1])) < 100:
            return finnish, []
        fits = [
            x.min() <= east <= x.max() and y.min() <= north <= y.max() for east, north in places
        ]
        if all(fits):
            raise InputError(
                f"{file} states no CRS, and covers the catchment both in the catchment's, "
                f"{own.name}, and in that of FMI's grids, {_FMI_CRS}. Give it with {advice}."
            )
        crs = finnish if fits[1] else own
    return crs, [
        f"{file} states no CRS. It was taken to be {crs.name}. If it is not, give {advice}."
    ]


def _land_points(catchment: xr.Dataset, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.nonzero(catchment["land"].transpose("y", "x").values)
    step = rows.size // _MAX_POINTS + 1
    transformer = _transformer(crs_of(catchment), crs, always_xy=True)
    east, north = transformer.transform(
        catchment["x"].values[columns[::step]], catchment["y"].values[rows[::step]]
    )
    return np.atleast_1d(east), np.atleast_1d(north)


def _nearest(axis: xr.DataArray, points: np.ndarray, file: str | None) -> np.ndarray:
    centres = axis.to_numpy().astype(float) * (1000 if axis.attrs.get("units") == "km" else 1)
    order = np.argsort(centres)
    steps = np.diff(centres[order])
    nearest: np.ndarray = order[np.searchsorted(centres[order][:-1] + steps / 2, points)]
    if file and steps.size and not (abs(centres[nearest] - points) <= 0.501 * steps.max()).all():
        raise InputError(
            f"{file} does not cover the catchment: its {axis.name} runs from {centres.min():.7g} "
            f"to {centres.max():.7g}, and the catchment's from {points.min():.7g} to "
            f"{points.max():.7g}. Download a wider area, or check the catchment's CRS."
        )
    return nearest


def _nearest_points(
    longitude: xr.DataArray, latitude: xr.DataArray, catchment: xr.Dataset, file: str | None
) -> tuple[dict[str, np.ndarray], list[str]]:
    """The nearest points of a curvilinear grid, or of stations, by longitude and latitude."""
    from scipy.spatial import KDTree

    longitude, latitude = xr.broadcast(longitude, latitude)
    there = np.nan_to_num([longitude.values.ravel(), latitude.values.ravel()])
    here = np.array(_land_points(catchment, CRS(4326)))
    nearest = KDTree(_on_unit_sphere(there)).query(_on_unit_sphere(here))[1]
    distance_m = np.max(Geod(ellps="WGS84").inv(*here, *there[:, nearest])[2])
    if file and not distance_m <= _FAR_KM * 1000:
        raise InputError(
            f"{file} does not cover the catchment: its nearest point is {distance_m / 1000:.0f} km "
            "away. Download a wider area, or check the catchment's CRS."
        )
    indices = np.unravel_index(nearest, longitude.shape)
    far = f"{file}: its nearest point is {distance_m / 1000:.0f} km from a part of the catchment."
    warnings = [far] if distance_m > _OFF_GRID_KM * 1000 else []
    return dict(zip(map(str, longitude.dims), indices, strict=True)), warnings


def _on_unit_sphere(degrees: np.ndarray) -> np.ndarray:
    east, north = np.radians(degrees)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
