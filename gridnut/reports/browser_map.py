"""An atlas as the data that templates/map.js draws with Leaflet.

Grids stay in their own cells, so that none is resampled and each can be read under the pointer.
The browser places them on the Web Mercator map by a polynomial that is fitted here.
"""

import base64
import zlib
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer

from gridnut.core.cf import plain
from gridnut.core.grid import cell_size_m, crs_of, transform_of
from gridnut.core.solutes import SOLUTES
from gridnut.reports.atlas import Atlas, Features, outlet_of, water_of
from gridnut.reports.drawing import Map
from gridnut.reports.drawing.cells import Lines, edges, shown_cells, water_shapes
from gridnut.reports.drawing.legends import WATER_COLOUR, legend_of
from gridnut.reports.numbers import column_texts, short_labels
from gridnut.reports.templating import asset

# A page that is opened from disk sends no Referer, without which OpenStreetMap's own servers refuse
# it. There are two, since a free service may close or ask for a key.
BASE_MAPS = (
    {
        "name": "Esri",
        "url": "https://server.arcgisonline.com/ArcGIS/rest/services/World_Topo_Map/MapServer/tile/"
        "{z}/{y}/{x}",
        "attribution": "© Esri, its data providers and the GIS User Community",
    },
    {
        "name": "OpenTopoMap",
        "url": "https://a.tile.opentopomap.org/{z}/{x}/{y}.png",
        "attribution": "© OpenStreetMap contributors, SRTM; style © OpenTopoMap (CC-BY-SA)",
    },
)
_WEB_MERCATOR = "EPSG:3857"
_POWERS = [(east, north) for east in range(5) for north in range(5 - east)]
_GENTLEST_FULL_SHADE = 0.05  # a slope: the small bumps of flat land should not look like hills
_SHADES = 32


def map_script() -> str:
    """Leaflet under its licence, and `gridnutMap(element, data)`."""
    leaflet = asset("leaflet.js").partition("//# sourceMappingURL")[0]
    own = asset("controls.js") + asset("map.js")
    return f"/*\n{asset('leaflet-LICENSE.txt')}*/\n{leaflet}\n{own}"


def map_style() -> str:
    return asset("leaflet.css") + asset("map.css")


def map_data(atlas: Atlas) -> dict[str, Any]:
    cells = shown_cells(atlas.grid["land"])
    grid = atlas.grid.isel(cells)
    land, lake = grid["land"].values, grid["lake"].values
    filled, water_lines = water_shapes(water_of(grid).values, ~lake)
    projection = Transformer.from_crs(crs_of(grid), _WEB_MERCATOR, always_xy=True)
    outlet = outlet_of(atlas.grid)
    return {
        **_placement(grid, projection),
        "land": _packed(np.where(land, 1, np.nan)),
        "water": _packed(np.where(filled, 1, np.nan)),
        "waterLines": _path(water_lines),
        "waterColour": WATER_COLOUR,
        "relief": _packed(_hillshade(grid["elevation_m"])) if "elevation_m" in grid else None,
        "baseMaps": BASE_MAPS,
        "border": _path(edges(land | lake)),
        "outlet": outlet and projection.transform(*outlet),
        "layers": [_layer(figure, cells) for figure in atlas.layers],
        "areas": atlas.areas and _features(atlas.areas, projection),
        "lines": atlas.lines and _features(atlas.lines, projection),
    }


def _placement(grid: xr.Dataset, projection: Transformer) -> dict[str, Any]:
    """The grid's size, and a polynomial from Web Mercator to its columns and rows."""
    rows, columns = grid["land"].shape
    across, down = (v.ravel() for v in np.mgrid[0:columns:9j, 0:rows:9j])
    cell = transform_of(grid)
    places = np.array(projection.transform(cell.c + cell.a * across, cell.f + cell.e * down))
    lowest, highest = places.min(axis=1), places.max(axis=1)
    east, north = (places - lowest[:, None]) / (highest - lowest)[:, None]
    terms = np.column_stack([east**i * north**j for i, j in _POWERS])
    factors = np.linalg.lstsq(terms, np.column_stack([across, down]))[0]
    return {
        "size": [columns, rows],
        "box": [lowest.tolist(), highest.tolist()],
        "terms": np.column_stack([_POWERS, factors]).tolist(),
    }


def _hillshade(elevation_m: xr.DataArray) -> NDArray[np.float64]:
    """Shading for the relief: 0 on slopes that face north-west, and 1 on those that face away."""
    height = np.pad(elevation_m.values.astype(float), 1, "edge")
    fall = (height[:-2, :-2] - height[2:, 2:]) / (np.sqrt(8) * cell_size_m(elevation_m))
    fall = np.nan_to_num(fall)
    steep = np.quantile(np.abs(np.append(fall[fall != 0], 0)), 0.95)
    shade = 0.25 + 0.75 * fall / max(steep, _GENTLEST_FULL_SHADE)
    known = np.isfinite(elevation_m.values)
    return np.where(known, np.round(_SHADES * shade.clip(0, 1)) / _SHADES, np.nan)


def _layer(figure: Map, cells: dict[str, slice]) -> dict[str, Any]:
    is_grid = figure.values.ndim == 2
    outline = None if figure.outline is None else figure.outline.isel(cells).values > 0
    return {
        "title": figure.title,
        "unit": figure.unit,
        "solute": figure.palette if figure.palette in SOLUTES else "",
        "legend": plain(legend_of(figure)),
        "categories": figure.classes is not None,
        "cells" if is_grid else "areas": _packed(figure.values.isel(cells if is_grid else {})),
        "outline": "" if outline is None else _path(edges(outline)),
        "outlineLabel": figure.outline_label,
        "blankLabel": figure.blank_label,
    }


def _packed(values: ArrayLike) -> dict[str, Any]:
    """Compress values for the page: the distinct ones to three digits, and an index for each."""
    flat = np.asarray(values, float).ravel()
    known = np.isfinite(flat)
    exponents = np.floor(np.log10(np.abs(flat[known]).clip(1e-12)))
    levels, places = np.unique(
        np.round(flat[known] / 10 ** (exponents - 2)) * 10 ** (exponents - 2), return_inverse=True
    )
    codes = np.zeros(flat.size, "<u2")
    codes[known] = places + 1
    return {
        "levels": [None, *(float(f"{level:.3g}") for level in levels)],
        "codes": base64.b64encode(zlib.compress(codes.tobytes(), 3)).decode(),
    }


def _path(lines: Lines) -> str:
    """The lines as an SVG path."""
    return "".join("M{:g} {:g} {:g} {:g}".format(*line) for line in lines.reshape(-1, 4).tolist())


def _features(features: Features, projection: Transformer) -> dict[str, Any]:
    """The table and the shapes. A corner is its offset from the last, in Web Mercator metres."""
    import shapely

    frame = features.frame
    shapes = shapely.simplify(frame.geometry.to_numpy(), 1)
    _, places, offsets = shapely.to_ragged_array(shapes, include_z=False)
    metres = np.column_stack(projection.transform(*places.T)).round().astype(int)
    inside = shapely.get_coordinates(shapely.point_on_surface(shapes), return_index=True)
    centres = np.zeros((len(frame), 2), int)
    centres[inside[1]] = np.column_stack(projection.transform(*inside[0].T))
    columns = [
        column._asdict()
        | {"texts": column_texts(frame[column.name]), "ranks": _ranks(frame[column.name])}
        for column in features.columns
        if column.name in frame
    ]
    labels = [str(label) for label in frame[features.label]]
    prominent = frame[features.prominent] if features.prominent else []
    return {
        "noun": features.noun,
        "labels": labels,
        "shortLabels": short_labels(labels),
        "prominent": np.flatnonzero(prominent).tolist(),
        "rankings": {solute: _ranks(values) for solute, values in features.rankings.items()},
        "notes": features.notes and frame[features.notes].tolist(),
        "columns": columns,
        "steps": np.diff(metres, axis=0, prepend=0).ravel().tolist(),
        "offsets": [each.tolist() for each in offsets],
        "centres": centres.tolist(),
    }


def _ranks(column: Any) -> list[int]:
    """Each value's rank, for sorting: 1 for the lowest, and 0 for a missing value."""
    return list((column.factorize(sort=True)[0] + 1).tolist())
