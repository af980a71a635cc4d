"""A region's maps, read window by window: from rasters, or from a prepared catchment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage

from gridnut.analysis.region.outlines import Basin
from gridnut.analysis.region.workers import task_memory_bytes
from gridnut.core.errors import InputError
from gridnut.files.catchment import assemble, frame, source_name, with_mask
from gridnut.files.project import Project
from gridnut.files.rasters.area import Area
from gridnut.files.rasters.outlet import delineate
from gridnut.files.rasters.relief import Relief, read_topography, surroundings
from gridnut.files.rasters.sources import Sources, find_sources
from gridnut.files.stores import store_kind
from gridnut.files.window import Cells, Values, Window
from gridnut.model.terrain.flow import Layers

TERRAIN_BYTES_PER_CELL = 300
_SEA_LEVEL_M = 0.5


class Surface(NamedTuple):
    """The inputs of the terrain analysis, on the window asked for and its surroundings.

    layers: `inside`, `lake`, `elevation_m` and `mapped_water`. For rasters also `given_area_m2`
        and `given_slope_deg`, which are NaN where they are to be derived.
    """

    window: Window
    layers: Layers
    warnings: list[str]


@dataclass(frozen=True)
class Rasters:
    """Maps in raster files. `bounded` says that a mask or an outlet sets its cells."""

    extent: Window
    attrs: dict[str, Any]
    bounded: bool
    sources: Sources
    above_outlet: Area | None
    needs_wetness: ClassVar = True

    def surface(self, basin: Basin, window: Window) -> Surface:
        topography = read_topography(self.sources, window)
        if self.above_outlet:
            marked = self.above_outlet.window.moved(self.above_outlet.inside, window)
        elif self.bounded:
            marked = self.sources.read("mask", window) > 0
        else:
            marked = ~np.isnan(topography.elevation_m) | topography.holes
        area, wide = Area(window, marked & basin.ownership(window).own), surroundings(window)
        if (area.inside & ~topography.lake).any():
            relief = Relief(self.sources, area, with_holes=False)
            topography, found, warnings = (
                relief.topography,
                relief.terrain_inputs(),
                relief.warnings,
            )
        else:
            topography, unknown = read_topography(self.sources, wide), np.full(wide.shape, np.nan)
            found, warnings = (topography.elevation_m, topography.water, unknown, unknown), []
        names = ("elevation_m", "mapped_water", "given_area_m2", "given_slope_deg")
        masks: Layers = {"inside": area.on(wide), "lake": topography.lake}
        return Surface(wide, masks | dict(zip(names, found, strict=True)), warnings)

    def gaps_and_low_water(self, window: Window) -> Cells:
        topography = read_topography(self.sources, window)
        low = topography.lake & (topography.elevation_m <= _SEA_LEVEL_M)
        return np.asarray(low | np.isnan(topography.elevation_m))

    def surroundings(self, box: Window) -> Window:
        """The window on which the terrain of a box is derived."""
        return surroundings(box)

    def catchment(self, window: Window, inside: Cells, terrain: Mapping[str, Any]) -> xr.Dataset:
        return assemble(self.sources, window, inside, terrain)

    def frame(self, box: Window) -> Window:
        """The window of the results."""
        return frame(box, self.sources.window)


@dataclass(frozen=True)
class Prepared:
    """A prepared catchment. Its terrain is kept, and flow is derived only to divide it."""

    extent: Window
    attrs: dict[str, Any]
    bounded: bool
    whole: xr.Dataset
    needs_wetness: ClassVar = False

    def surface(self, basin: Basin, window: Window) -> Surface:
        whole = self.whole.rename(water="mapped_water")
        layers = {name: whole[name].values for name in ("lake", "elevation_m", "mapped_water")}
        inside = (whole["land"].values | layers["lake"]) & basin.ownership(self.extent).own
        return Surface(self.extent, layers | {"inside": inside}, [])

    def gaps_and_low_water(self, window: Window) -> Cells:
        return np.zeros(window.shape, bool)  # Its surface is always read whole.

    def surroundings(self, box: Window) -> Window:
        return self.extent

    def catchment(self, window: Window, inside: Cells, terrain: Mapping[str, Any]) -> xr.Dataset:
        rows, columns = self.extent.slices(window)
        part = self.whole.isel(y=rows, x=columns).drop_attrs(deep=False)
        return part.assign(land=part["land"] & inside, lake=part["lake"] & inside)

    def frame(self, box: Window) -> Window:
        return self.extent


Landscape = Rasters | Prepared


def open_landscape(project: Project) -> Landscape:
    if store_kind(project.source):
        whole = project.catchment()
        return Prepared(Window.of(whole), dict(whole.attrs), True, whole)
    options = project.catchment_options
    outlet, boundary = options.pop("outlet", None), options.pop("boundary", None)
    options["layers"] = with_mask(options.get("layers"), outlet, boundary)
    sources = find_sources(project.source, **options)
    extent, area, warnings = sources.window, None, list(sources.warnings)
    if outlet is not None:
        most_cells = int(task_memory_bytes() // TERRAIN_BYTES_PER_CELL)
        found = delineate(sources, outlet, most_window_cells=most_cells)
        area, extent, warnings = found.area, found.area.window, warnings + found.warnings
    elif "mask" in sources:
        extent = _mask_extent(sources)
    attrs = {
        "name": project.options.name or source_name(project.source),
        "synthetic": project.options.synthetic,
        "warnings": warnings,
        "input_checksums": sources.checksums(extent),
    }
    return Rasters(extent, attrs, area is not None or "mask" in sources, sources, area)


def _mask_extent(sources: Sources) -> Window:
    mask, dem = sources.layers["mask"], sources.window
    boxes = [mosaic.window.bounds_in(dem.crs) for mosaic in mask.mosaics]
    boxes += [tuple(file.read(dem.crs).total_bounds) for file in mask.vectors]
    extent = reduce(Window.joined, map(dem.covering, boxes)) if boxes else dem
    if not dem.overlap(extent).size:
        raise InputError(
            f"{mask.label} lies outside the DEM, which is at {dem.extent()}. Check its CRS."
        )
    return extent


def sea_cells(elevation_m: Values, lake: Cells) -> Cells:
    """Mapped water at sea level that reaches the edge of the data."""
    low = lake & (elevation_m <= _SEA_LEVEL_M)
    if not low.any():
        return low
    bodies, _ = ndimage.label(low)
    edge = ndimage.binary_dilation(np.isnan(elevation_m), border_value=1)
    return low & np.isin(bodies, bodies[edge])
