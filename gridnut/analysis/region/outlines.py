"""The user's polygons, sorted into basins: the pieces in which terrain is derived."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from gridnut.analysis.region.options import RegionOptions
from gridnut.analysis.region.partition import SMALL
from gridnut.core.errors import InputError
from gridnut.files.paths import file_name
from gridnut.files.rasters.relief import SURROUNDINGS_M
from gridnut.files.vectors import areas_of, burn, read_vectors
from gridnut.files.window import Cells, Window
from gridnut.lumped.streams.reaches import label
from gridnut.model.terrain.flow import Integers

_NAME_FIELDS = ("name", "nimi", "catchment", "basin", "id", "tunnus")


class Outline(NamedTuple):
    """A catchment that the user drew, or with no name an area to cut by its drainage."""

    basin: int
    name: str | None
    shape: Any


class Ownership(NamedTuple):
    """The cells of this basin and of others. `drawn` numbers the user's catchments from 1."""

    own: Cells
    others: Cells
    drawn: Integers


@dataclass(frozen=True)
class Basin:
    """`outlines` are all that lie in or near it. A cell goes to the last over its centre."""

    number: int
    name: str
    window: Window
    outlines: tuple[Outline, ...]

    def ownership(self, window: Window) -> Ownership:
        shapes = [outline.shape for outline in self.outlines]
        last = np.nan_to_num(burn(shapes, window, range(1, len(shapes) + 1))).astype(np.int32)
        own = np.array([False, *(outline.basin == self.number for outline in self.outlines)])[last]
        named = np.array([False, *(outline.name is not None for outline in self.outlines)])[last]
        return Ownership(own, (last > 0) & ~own, np.where(own & named, last, 0))


def plan_basins(
    extent: Window, options: RegionOptions, *, bounded: bool
) -> tuple[list[Basin], list[str]]:
    """The basins and any warnings. `bounded` says that a mask or an outlet sets the region."""
    warnings: list[str] = []
    catchments = _polygons(options.catchments, extent, warnings)
    basins = _polygons(options.basins, extent, warnings)
    whole = shapely.box(*extent.bounds)
    names, shapes = (list(basins), list(basins.values())) if basins else (["region"], [whole])
    nearest_basin = shapely.STRtree(shapes)

    def placed(name: str | None, shape: Any) -> Outline:
        return Outline(int(nearest_basin.nearest(shape.representative_point())), name, shape)

    outlines = [Outline(number, None, shape) for number, shape in enumerate(shapes)]
    if catchments and not (basins or bounded):
        outlines = []
    # The smaller polygon comes later and wins, so that nested gauged catchments all survive.
    outlines.sort(key=lambda outline: -outline.shape.area)
    outlines += [placed(*pair) for pair in sorted(catchments.items(), key=lambda p: -p[1].area)]
    gaps = _gaps([outline.shape for outline in outlines], SMALL * options.catchment_km2 * 1e6)
    outlines = [placed(None, gap) for gap in gaps] + outlines

    drawn = np.array([outline.shape for outline in outlines])
    near, owners = shapely.STRtree(drawn), np.array([outline.basin for outline in outlines])
    planned = []
    for number, name in enumerate(names):
        own = shapely.total_bounds(drawn[owners == number])
        window = extent.overlap(extent.covering(tuple(own)))
        reaching = np.sort(near.query(shapely.box(*window.bounds).buffer(2 * SURROUNDINGS_M)))
        planned.append(Basin(number, name, window, tuple(outlines[i] for i in reaching)))
    return planned, warnings


def _polygons(path: str | None, extent: Window, warnings: list[str]) -> dict[str, Any]:
    """The polygons on the DEM, by name."""
    if path is None:
        return {}
    features = areas_of(read_vectors(path, extent.crs), file_name(path))
    names = _names(features)
    shapes = features.geometry.buffer(0).to_numpy()  # drops the lines that mending a ring leaves
    inside = shapely.area(shapely.clip_by_rect(shapes, *extent.bounds)) / shapely.area(shapes)
    if not inside.any():
        raise InputError(
            f"The polygons of {file_name(path)} lie outside the DEM, which is at "
            f"{extent.extent()}. Check the file's place and CRS."
        )
    if cut_off := np.count_nonzero(inside < 0.99):
        warnings.append(
            f"{cut_off} of the {len(names)} polygons of {file_name(path)} reach beyond the DEM. "
            "What lies beyond is left out."
        )
    twice_m2 = shapely.area(shapes).sum() - shapely.union_all(shapes).area
    if twice_m2 > extent.cell_size_m**2:
        warnings.append(
            f"The polygons of {file_name(path)} overlap on {twice_m2 / 1e4:.1f} ha. Those cells "
            "go to the smaller polygon."
        )
    return {name: shape for name, shape, share in zip(names, shapes, inside, strict=True) if share}


def _names(features: Any) -> list[str]:
    for field in _NAME_FIELDS:
        if field in features and features[field].notna().all():
            names = [label(value) for value in features[field]]
            if all(names) and len(set(names)) == len(names):
                return names
    return [str(row + 1) for row in features.index]


def _gaps(shapes: list[Any], largest_m2: float) -> list[Any]:
    """Small holes between polygons, which are digitising errors."""
    parts = shapely.get_parts(shapely.union_all(shapes))
    holes = (shapely.Polygon(ring) for part in parts for ring in part.interiors)
    return [hole for hole in holes if hole.area < largest_m2]
