"""Coordinate reference systems: reading them, comparing them, and judging them for a grid."""

from functools import lru_cache
from math import dist, isfinite

from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError, ProjError

from gridnut.core.errors import InputError
from gridnut.core.grid import by_its_code
from gridnut.core.grid import crs_label as crs_label

DEGREES = CRS.from_epsg(4326)
Point = tuple[float, float]
_MOST_AREA_DISTORTION = 0.03


def parse_crs(crs: object) -> CRS:
    """The CRS that a user named."""
    try:
        parsed = usable_crs(CRS.from_user_input(crs))
    except CRSError:
        parsed = None
    if parsed is None:
        raise InputError(f"'{crs}' is not a CRS of a map. Give its EPSG code, such as EPSG:3067.")
    return parsed


def usable_crs(crs: CRS) -> CRS | None:
    """The horizontal part of a CRS, or None for one that is not tied to the Earth."""
    flat = crs.to_2d() if len(crs.axis_info) > 2 else crs
    return flat if flat.is_projected or flat.is_geographic else None


@lru_cache(maxsize=64)
def crs_from_wkt(wkt: str | None) -> CRS | None:
    """The CRS that a file declares, if it is a usable one."""
    try:
        crs = usable_crs(CRS.from_user_input(wkt)) if wkt else None
    except CRSError:
        return None
    return crs and by_its_code(crs)


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"There is no way from the CRS {crs_label(source)} to {crs_label(target)}. "
            "Reproject the layers to one CRS."
        ) from None


def moved(point: Point, source: CRS, target: CRS) -> Point:
    """A point, transformed from one CRS to another."""
    x, y = point if source == target else transformer(source, target).transform(*point)
    return float(x), float(y)


def coincide(first: CRS, second: CRS, point: Point) -> bool:
    """Whether two CRSs are the same near a point, however differently they are spelled."""
    return dist(point, moved(point, first, second)) < (0.01 if first.is_projected else 1e-7)


def is_true_to_scale(crs: CRS, point: Point) -> bool:
    """Whether a metre of the CRS is a metre on the ground. In Web Mercator it is not."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    projection = Proj(crs)
    scale = projection.get_factors(*projection(*point, inverse=True)).areal_scale
    return bool(isfinite(scale) and abs(scale - 1) < _MOST_AREA_DISTORTION)


def stand_in_crs(point: Point) -> CRS:
    """A placeholder CRS in metres, so that files without a CRS can be checked for other errors."""
    mercator = CRS.from_dict({"proj": "tmerc", "x_0": point[0], "y_0": point[1], "datum": "WGS84"})
    return CRS.from_json_dict(mercator.to_json_dict() | {"name": "an unknown CRS"})


def utm_crs(longitude: float, latitude: float) -> CRS:
    zone = int((longitude + 180) // 6) % 60 + 1
    return CRS.from_epsg((32600 if latitude >= 0 else 32700) + zone)
