"""Files for a GIS: GeoTIFFs and GeoPackages with their styles, and a QGIS project of them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import xarray as xr

from gridnut.core.grid import crs_of, gdal_crs, transform_of
from gridnut.files.gis_writers import add_style, write_geopackage, write_raster, xml_text
from gridnut.reports.atlas import overview
from gridnut.reports.drawing import Map
from gridnut.reports.drawing.cells import shown_cells
from gridnut.reports.drawing.legends import COLOURS, WATER_COLOUR, legend_of
from gridnut.reports.templating import render

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class GisLayer(NamedTuple):
    """A written layer. `table` is its name in a GeoPackage, and `style` is QGIS's XML."""

    title: str
    path: Path
    style: str
    table: str = ""
    is_visible: bool = True


def write_map(figure: Map, path: Path, *, opacity: float = 1.0) -> GisLayer:
    """Write the map's values as a GeoTIFF, and NAME.qml with its legend."""
    categories = figure.classes is not None
    unit = figure.values.attrs.get("units", figure.unit)
    write_raster(figure.values, path, figure.title, unit, categories=categories)
    legend = legend_of(figure)
    limits = [entry.highest for entry in legend if np.isfinite(entry.highest)] or [0.0]
    ends = min(0.0, limits[0]), limits[-1]
    style = _xml("qgis_raster.xml", figure=figure, legend=legend, ends=ends, opacity=opacity)
    path.with_suffix(".qml").write_text(_xml("qgis_style.xml", style=style), encoding="utf-8")
    return GisLayer(figure.title, path, style)


def write_maps(figures: Mapping[str, Map], folder: Path) -> list[GisLayer]:
    """Write each as maps/NAME.tif."""
    return [write_map(figure, folder / "maps" / f"{name}.tif") for name, figure in figures.items()]


def write_features(
    features: "GeoDataFrame",
    path: Path,
    table: str,
    *,
    label: str = "",
    shading: Map | None = None,
    outlines: Mapping[str, str] | None = None,
) -> GisLayer:
    """Write a table of a GeoPackage with its style.

    shading: a map of one of its columns. outlines: instead, a colour for each label.
    """
    fields = write_geopackage(features, path, table)
    shown = 'if("may_be_cut", {}, NULL)' if "may_be_cut" in fields else "{}"
    style = _xml(
        "qgis_vector.xml",
        label=fields.get(label),
        is_line=bool(features.geom_type.str.contains("Line").any()),
        colours=COLOURS,
        outlines=outlines,
        shading=shading,
        value=shading and shown.format(f'"{fields[shading.values.name]}"'),
        legend=shading and legend_of(shading),
    )
    add_style(path, table, _xml("qgis_style.xml", style=style))
    title = shading.title if shading else table.capitalize()
    return GisLayer(title, path, style, table)


def write_context(folder: Path, grid: xr.Dataset) -> list[GisLayer]:
    """Write the background layers of the QGIS project: the water and the relief."""
    water = Map("Water", "", grid["water"], classes={1: ("Water", WATER_COLOUR)})
    context = [write_map(water, folder / "maps" / "water.tif", opacity=0.7)]
    if "elevation_m" in grid:
        path = folder / "maps" / "elevation.tif"
        write_raster(grid["elevation_m"], path, "Elevation", "m")
        context.append(GisLayer("Relief", path, _xml("qgis_relief.xml")))
    return context


def write_project(
    folder: Path,
    grid: xr.Dataset,
    features: Sequence[GisLayer],
    maps: Sequence[GisLayer],
    context: Sequence[GisLayer] = (),
) -> None:
    """Write map.qgz, and its `context` unless that is already written.

    Layers are listed from the top down. Of the `maps`, only the first is switched on.
    """
    context = context or write_context(folder, grid)
    hidden = [layer._replace(is_visible=False) for layer in maps[1:]]
    layers = [*context, *features, *maps[:1], *hidden]
    crs = gdal_crs(crs_of(grid))
    project = _xml(
        "qgis_project.xml",
        title=grid.attrs.get("name") or "Catchment",
        layers=[(layer, layer.path.relative_to(folder).as_posix()) for layer in layers],
        wkt=crs.to_wkt(),
        authority=":".join(crs.to_authority(confidence_threshold=100) or ()),
        extent=_extent(grid),
    )
    with ZipFile(folder / "map.qgz", "w", ZIP_DEFLATED) as archive:
        archive.writestr("map.qgs", project)


def _extent(grid: xr.Dataset) -> dict[str, float]:
    sample = overview(grid)["land"]
    land = sample.isel(shown_cells(sample))
    cell, (rows, columns) = transform_of(land), land.shape
    east, south = cell.c + cell.a * columns, cell.f + cell.e * rows
    return {"xmin": cell.c, "ymin": south, "xmax": east, "ymax": cell.f}


def _xml(template: str, **values: object) -> str:
    return xml_text(render(template, **values))
