"""Maps for a notebook to pan and zoom over a base map. They need folium, from the `maps` extra."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from jinja2 import Template
from numpy.typing import NDArray
from rasterio.transform import array_bounds
from rasterio.warp import calculate_default_transform, reproject, transform_bounds

from gridnut.core.grid import crs_of, transform_of
from gridnut.reports.browser_map import BASE_MAPS
from gridnut.reports.drawing import Map
from gridnut.reports.drawing.cells import shown_cells
from gridnut.reports.drawing.legends import coloured, legend_of
from gridnut.reports.templating import asset, render

if TYPE_CHECKING:
    import folium

_WEB_MERCATOR = "EPSG:3857"
# The grid is turned against the base map's north, and more pixels keep its cells square.
_IMAGE_SIDE_PIXELS = 1500
_CHOSEN_LEGEND_ONLY = "<style>input:not(:checked) + span .gridnut-legend { display: none }</style>"
_CONTROLS = """{% macro script(this, kwargs) %}{% set map = this._parent.get_name() %}
{{ this.script }}
addNavigation({{ map }}, () => {{ map }}.fitBounds({{ this.bounds | tojson }}));
addBaseMaps({{ map }}, {{ this.base_maps | tojson }});
{% endmacro %}"""


def explore(figures: Sequence[Map]) -> "folium.Map":
    """A map with a layer and a legend for each figure. The browser fetches the base map."""
    try:
        import folium
    except ImportError:
        raise ImportError(
            "A pan-and-zoom map needs folium. Install it with: pip install folium"
        ) from None

    web_map = folium.Map(tiles=None, control_scale=True)
    web_map.get_root().header.add_child(folium.Element(_CHOSEN_LEGEND_ONLY))
    for turn, figure in enumerate(figures):
        image, bounds = _in_web_mercator(figure)
        label = render("web_legend.html", figure=figure, legend=legend_of(figure))
        # folium passes its output through a template again, where braces would be code.
        label = label.replace("{", "&#123;").replace("}", "&#125;")
        folium.raster_layers.ImageOverlay(
            image, bounds, name=label, opacity=0.75, overlay=False, show=turn == 0
        ).add_to(web_map)
    folium.LayerControl(collapsed=False).add_to(web_map)
    web_map.fit_bounds(bounds)
    controls = folium.MacroElement()
    controls.script, controls.bounds, controls.base_maps = asset("controls.js"), bounds, BASE_MAPS
    controls._template = Template(_CONTROLS)
    controls.add_to(web_map)
    return web_map


def _in_web_mercator(figure: Map) -> tuple[NDArray[np.uint8], list[list[float]]]:
    """The map as the base map is projected, and its corners as latitude and longitude."""
    values = figure.values.isel(shown_cells(figure.values.notnull()))
    (rows, columns), grid, crs = values.shape, transform_of(values), crs_of(values)
    zoom = max(_IMAGE_SIDE_PIXELS // max(rows, columns), 1)
    web_grid, width, height = calculate_default_transform(
        crs, _WEB_MERCATOR, columns * zoom, rows * zoom, *array_bounds(rows, columns, grid)
    )
    bands = np.zeros((4, height, width), np.uint8)
    reproject(
        np.moveaxis(coloured(values, figure), -1, 0),
        bands,
        src_transform=grid,
        src_crs=crs,
        dst_transform=web_grid,
        dst_crs=_WEB_MERCATOR,
    )
    west, south, east, north = transform_bounds(
        _WEB_MERCATOR, "EPSG:4326", *array_bounds(height, width, web_grid)
    )
    return np.moveaxis(bands, 0, -1), [[south, west], [north, east]]
