"""Where to fetch: the country of an outlet or a boundary, and a window that holds the catchment."""

from collections.abc import Callable
from typing import Any, NamedTuple

import shapely
import xarray as xr
from pyproj import CRS

from gridnut.core.errors import InputError
from gridnut.core.grid import grid_coordinates
from gridnut.files.fetch.catalogue import Country, Request, Source
from gridnut.files.fetch.downloads import Download, Fetcher, layer_table
from gridnut.files.paths import path_of
from gridnut.files.projections import DEGREES, moved, parse_crs
from gridnut.files.rasters.area import refuse_too_wide
from gridnut.files.rasters.mosaics import mosaics_of
from gridnut.files.rasters.outlet import Delineation, delineate, parse_outlet
from gridnut.files.rasters.reading import describe, read_raster
from gridnut.files.rasters.sources import find_sources
from gridnut.files.vectors import areas_of, describe_vectors, is_vector

_FIRST_MARGIN_M = 4500
_GROWTH_SHARE = 0.25


class Place(NamedTuple):
    """`shape` is the outlet's point or the boundary's polygon, in the country's CRS."""

    country: Country
    crs: CRS
    shape: Any


def find_place(outlet: Any, boundary: Any, countries: list[Country]) -> Place:
    if (outlet is None) == (boundary is None):
        raise InputError("Give either --outlet LON,LAT or --boundary FILE.")
    point = None if outlet is None else parse_outlet(outlet)
    what = "The boundary" if point is None else f"The outlet {point[0]:.10g},{point[1]:.10g}"
    places = _places(
        countries, lambda crs: _point(point, crs) if point else _outline(boundary, crs)
    )
    if len(places) == 1:
        return places[0]
    if places:
        names = " or ".join(place.country.name for place in places)
        raise InputError(f"{what} could lie in {names}. Say which with --country.")
    if point and _places(countries, lambda crs: _point((point[1], point[0]), crs)):
        fix = f"Give east before north: {point[1]:.10g},{point[0]:.10g}."
    else:
        fix = "Check its coordinates, or add its country with --catalogue."
    raise InputError(f"{what} lies outside {' and '.join(c.name for c in countries)}. {fix}")


def download_terrain(
    fetcher: Fetcher, sources: list[Source], request: Request
) -> tuple[Request, list[Download], Delineation]:
    """Download the terrain around the outlet, widening the area until the catchment fits."""
    outlet = request.centre
    request = request.around(request.bounds, _FIRST_MARGIN_M)
    while True:
        downloads = fetcher.download(sources, request, "Fetching the terrain")
        layers = find_sources(None, crs=request.crs, layers=layer_table(downloads), partly=True)
        found = delineate(layers, outlet)
        fetched, wanted = shapely.box(*request.bounds), shapely.box(*found.wanted.bounds)
        if fetched.covers(wanted):
            return request, downloads, found
        wider = wanted.buffer(_GROWTH_SHARE * max(found.wanted.shape) * found.wanted.cell_size_m)
        request = request.around(fetched.union(wider).bounds, 0)


def _places(countries: list[Country], shape_in: Callable[[CRS], Any]) -> list[Place]:
    """The countries that hold the shape. Coordinates without a CRS are tried in each one's."""
    places = []
    for country in countries:
        crs = parse_crs(country.crs)
        shape = shape_in(crs)
        centre = moved(shape.centroid.coords[0], crs, DEGREES)
        if shapely.contains_xy(shapely.Polygon(country.outline), *centre):
            places.append(Place(country, crs, shape))
    return places


def _point(point: tuple[float, float], crs: CRS) -> Any:
    in_degrees = abs(point[0]) <= 180 and abs(point[1]) <= 90
    return shapely.Point(moved(point, DEGREES, crs) if in_degrees else point)


def _outline(boundary: Any, crs: CRS) -> Any:
    if (path := path_of(boundary)) and not is_vector(path):
        window = mosaics_of([describe(path)], crs)[0].window
        refuse_too_wide(window, "The boundary's raster")
        cells = grid_coordinates(window.transform, window.shape, window.crs)
        boundary = xr.DataArray(read_raster(path, window, "mask"), cells, ("y", "x"))
    file = describe_vectors(boundary)
    outline = areas_of(file.read(crs), file.name).union_all()
    if outline.is_empty:
        raise InputError(f"The boundary {path or ''} marks no area. Give it as a polygon.")
    return outline
