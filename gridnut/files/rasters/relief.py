"""The terrain layers of a catchment, from the DEM and the water around it."""

from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridnut.core.errors import InputError, Problems, counted
from gridnut.files.rasters.area import Area
from gridnut.files.rasters.catalogue import WATER_CLASS
from gridnut.files.rasters.land_cover import check_range
from gridnut.files.rasters.layer_source import enclosed_areas_m2, fill_gaps
from gridnut.files.rasters.sources import Sources, record
from gridnut.files.window import Cells, Values, Window
from gridnut.model.terrain.flow import STREAM_AREA_M2
from gridnut.model.terrain.layers import local_gradient, terrain_layers

# Water and slopes this near the catchment count in its terrain.
SURROUNDINGS_M = 500.0
_MOST_SURROUNDING_CELLS = 128
_MOST_STREAM_SHARE = 0.8
# A stream map is doubted if this much land is this far from it, with a valley of this upslope area.
_MOST_FAR_SHARE, _FAR_FROM_WATER_M, _SURE_STREAM_M2 = 0.05, 400.0, 300_000.0
_SLOPE_RATIOS = (0.2, 1.6)


class Topography(NamedTuple):
    """The DEM and the water on a window.

    water: streams, ditches and lakes.
    holes: gaps inside the DEM. Small ones are interpolated (`bridged`). Large ones are
        lakes, and are `unmapped_lake` if no layer shows a lake there.
    """

    elevation_m: Values
    water: Cells
    lake: Cells
    holes: Cells
    bridged: Cells
    unmapped_lake: Cells


def read_lakes(sources: Sources, window: Window) -> Cells:
    lake: Cells = sources.read("soil", window) == WATER_CLASS
    return lake | (sources.read("lake", window) > 0)


def read_topography(sources: Sources, window: Window) -> Topography:
    elevation_m = sources.read("elevation", window)
    lake = read_lakes(sources, window)
    holes_m2 = enclosed_areas_m2(np.isnan(elevation_m), window.cell_size_m)
    bridged = unmapped = np.zeros(window.shape, bool)
    if holes_m2.any():
        # This module is slow to import, and most DEMs have no holes.
        from gridnut.model.terrain.conditioning import LARGEST_HOLE_M2, bridge_holes

        bridged = (holes_m2 > 0) & (holes_m2 <= max(LARGEST_HOLE_M2, window.cell_size_m**2))
        unmapped = (holes_m2 > 0) & ~bridged & ~lake
        elevation_m = bridge_holes(elevation_m, bridged)
    lake = lake | unmapped
    water = lake | (sources.read("water", window) > 0)
    return Topography(elevation_m, water, lake, holes_m2 > 0, bridged, unmapped)


def surroundings(window: Window) -> Window:
    margin = min(ceil(SURROUNDINGS_M / window.cell_size_m), _MOST_SURROUNDING_CELLS)
    return window.grown(max(margin, 2))


class Relief:
    """A catchment's terrain, on a `window` that also holds its surroundings."""

    def __init__(self, sources: Sources, area: Area, *, with_holes: bool) -> None:
        """`with_holes` makes the holes in the DEM a part of the area."""
        self.warnings: list[str] = []
        self.records: list[dict[str, str]] = []
        self._sources = sources
        self.window = surroundings(area.window)
        self.topography = read_topography(sources, self.window)
        self.inside = area.on(self.window)
        if with_holes:
            self.inside |= self.topography.holes
        self.land = self.inside & ~self.topography.lake
        if np.isnan(self.topography.elevation_m[self.land]).all():
            self._elevation()  # Off the DEM, the same complaint of every layer would not help.
        if not self.land.any():
            raise InputError("The catchment is all lake. Check the outlet, mask and water layers.")

    def layers(self) -> dict[str, NDArray[Any]]:
        elevation_m, water, *supplied = self.terrain_inputs()
        size_m = self.window.cell_size_m
        layers = terrain_layers(elevation_m, size_m, water, *supplied)
        if (cut := self.land & layers["breached"]).any():
            self.warnings.append(
                f"Mapped water crosses a bank, such as a road, in {counted(cut.sum(), 'cell')}, as "
                f"at {self.window.place(cut)}. The flow is led through there, as by a culvert."
            )
        # A bank on the divide lies just outside a catchment that it has cut short.
        near = np.any(
            [np.roll(self.inside, step, axis) for step in (-2, 0, 2) for axis in (0, 1)], 0
        )
        if (dams := near & layers["dammed"]).any():
            self.warnings.append(
                f"Mapped water ends on both sides of a bank, such as a road, in "
                f"{counted(dams.sum(), 'cell')}, as at {self.window.place(dams)}. The bank dams "
                "the flow. If a culvert leads through it, close the gap in the map of water."
            )
        self._warn_of_unmapped_valleys(layers)
        return layers | {"elevation_m": elevation_m, "lake": self.topography.lake}

    def _warn_of_unmapped_valleys(self, layers: dict[str, NDArray[Any]]) -> None:
        """Lines have no extent that would show a missing sheet, but the DEM shows its streams."""
        far = self.land & (layers["straight_line_distance_m"] > _FAR_FROM_WATER_M)
        valleys = far & (layers["upslope_area_m2"] > _SURE_STREAM_M2)
        share = far.sum() / self.land.sum()
        if "water" in self._sources and valleys.any() and share > _MOST_FAR_SHARE:
            self.warnings.append(
                f"{self._sources.layers['water'].label} has no stream within "
                f"{_FAR_FROM_WATER_M:g} m of {share:.0%} of the land, though the DEM has a valley "
                f"at {self.window.place(valleys)}. Check whether a sheet is missing."
            )

    def terrain_inputs(self) -> tuple[Values, Cells, Values, Values]:
        """Elevation, water, and the supplied upslope area and slope, all checked."""
        problems, found = Problems(), {}
        readers = {"elevation": self._elevation, "upslope_area": self._area, "slope": self._slope}
        for name, read in readers.items():
            with problems.collecting():
                found[name] = read()
                if source := self._sources.layers.get(name):
                    check_range(source, np.where(self.land, found[name], np.nan), self.window)
        problems.raise_if_any()
        self._report(found)
        return found["elevation"], self._water(found), found["upslope_area"], found["slope"]

    def _elevation(self) -> Values:
        topography, source = self.topography, self._sources.layers["elevation"]
        gaps = topography.bridged | np.isnan(topography.elevation_m)
        if count := int((self.land & gaps).sum()):
            self.warnings.append(
                f"{counted(count, 'cell')} with no data in {source.label}: filled from around."
            )
        if count := int((self.inside & topography.unmapped_lake).sum()):
            self.warnings.append(
                f"{counted(count, 'cell')} in large holes of {source.label}: taken as lake, as at "
                f"{self.window.place(self.inside & topography.unmapped_lake)}."
            )
        return fill_gaps(topography.elevation_m, self.land, self.window, source)

    def _area(self) -> Values:
        area_m2 = self._sources.read("upslope_area", self.window)
        known = area_m2[self.land & (area_m2 > 0)]
        cell_m2 = self.window.cell_size_m**2
        # No cell drains less than itself, so small numbers can only be counts of cells.
        if known.size and np.median(known) < cell_m2 / 3:
            source = self._sources.layers["upslope_area"]
            if source.override.scale is None and source.mosaics:
                self.warnings.append(f"{source.label} is too small for m², and is read as cells.")
                return area_m2 * source.mosaics[0].cell_size_m(self.window.crs) ** 2
        return area_m2

    def _slope(self) -> Values:
        slope_deg = self._sources.read("slope", self.window)
        source = self._sources.layers.get("slope")
        if source and all(self.window.shares_lattice(mosaic.window) for mosaic in source.mosaics):
            gradient = local_gradient(self.topography.elevation_m, self.window.cell_size_m)
            both = self.land & (gradient > 0.01) & ~np.isnan(slope_deg)
            ratios = slope_deg[both] / np.degrees(np.arctan(gradient[both]))
            if ratios.size and not _SLOPE_RATIOS[0] < np.median(ratios) < _SLOPE_RATIOS[1]:
                self.warnings.append(
                    f"{source.label} is {np.median(ratios):.2g} times the "
                    "DEM's slope. Check that it is in degrees, or set slope = false under [layers]."
                )
        return slope_deg

    def _water(self, found: dict[str, Values]) -> Cells:
        """The mapped water. Where only lakes are mapped, streams derived from the DEM are added."""
        topography = self.topography
        source = self._sources.layers.get("water")
        if source and (share := topography.water[self.land].mean()) > _MOST_STREAM_SHARE:
            self.warnings.append(
                f"{source.label} marks {share:.0%} of the land as stream or ditch, so little load "
                "is retained on its way to water. Every value but 0 and nodata counts as water. If "
                "another means land, say so under [layers]: water = { nodata = -1 }."
            )
        if (topography.water & ~topography.lake).any():
            return topography.water
        cause = f"{source.label} marks no stream here" if source else "There is no stream layer"
        rule = f"cells that drain over {STREAM_AREA_M2 / 1e4:g} ha"
        self.warnings.append(f"{cause}, so streams are the {rule}. Ditches are then left out.")
        self.records.append(record("water", "derived", "mask", rule))
        if not topography.lake.any():
            return topography.water
        size_m = self.window.cell_size_m
        derived = terrain_layers(found["elevation"], size_m, None, found["upslope_area"])
        return np.asarray(topography.lake | (derived["upslope_area_m2"] > STREAM_AREA_M2))

    def _report(self, found: dict[str, Values]) -> None:
        for name, unit in (("upslope_area", "m²"), ("slope", "degrees")):
            if name not in self._sources:
                self.records.append(record(name, "derived", unit, "from the DEM"))
            elif count := int((self.land & np.isnan(found[name])).sum()):
                label = self._sources.layers[name].label
                self.warnings.append(
                    f"{counted(count, 'cell')} with no data in {label}: derived from the DEM."
                )
