"""Reading one layer onto a window of the model grid, and filling its gaps."""

from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rasterio.features import shapes

from gridnut.core.errors import InputError, suggestion
from gridnut.files.rasters.catalogue import FIELDS, LAYERS, USES_BY_NAME
from gridnut.files.rasters.coding import Coding
from gridnut.files.rasters.mosaics import Mosaic
from gridnut.files.rasters.overrides import Override
from gridnut.files.rasters.reading import coverage_warnings, read_mosaics
from gridnut.files.vectors import VectorFile, areas_of, burn, field_of
from gridnut.files.window import Cells, Values, Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

NEAR_M = 100.0
MOST_FAR_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class LayerSource:
    coding: Coding
    override: Override
    mosaics: tuple[Mosaic, ...] = ()
    vectors: tuple[VectorFile, ...] = ()

    @property
    def label(self) -> str:
        return self.coding.label

    @property
    def has_values(self) -> bool:
        """False for `ditch_spacing = true`, which asks for the layer to be derived."""
        return bool(self.mosaics or self.vectors) or self.override.value is not None

    def read(self, window: Window) -> Values:
        """NaN where there is no value. A mask is over 0 where it is marked."""
        layer = LAYERS[self.coding.layer]
        if self.override.value is not None:
            return np.full(window.shape, self.override.value)
        values = read_mosaics(self.mosaics, window, layer.kind, self.coding.decode)
        for file in self.vectors:
            burned = self._burned(file, window)
            values = np.fmax(values, burned) if layer.is_mask else _fill_nan(values, burned)
        return values if self.override.fill is None else _fill_nan(values, self.override.fill)

    def coverage_warnings(self, window: Window, needed: Cells) -> list[str]:
        """For a layer that only marks some cells. `fill` says that gaps are meant."""
        is_meant = self.override.fill is not None or self.vectors
        taken_as = f"having no {self.coding.layer}"
        return (
            []
            if is_meant
            else coverage_warnings(self.mosaics, self.label, window, needed, taken_as)
        )

    def holds(self, code: float, window: Window) -> Cells:
        """Where the rasters store this code."""
        return read_mosaics(self.mosaics, window, "class", lambda v: (v == code) * 1.0) > 0

    def _burned(self, file: VectorFile, window: Window) -> Values:
        features = file.read(window.crs, window.bounds)
        is_water = self.coding.layer == "water"
        features = features if is_water else areas_of(features)
        if features.empty:
            return np.full(window.shape, np.nan)
        if LAYERS[self.coding.layer].is_mask and not self.override.field:
            return _water(features, window) if is_water else burn(features.geometry, window)
        attribute = self._field(file, features).dropna()
        attribute = attribute[attribute.map(str).astype(object).str.strip() != ""]
        shapes = features.geometry[attribute.index]
        return burn(shapes, window, self.coding.decode_attributes(attribute))

    def _field(self, file: VectorFile, features: "GeoDataFrame") -> pd.Series:
        layer = self.coding.layer
        names = [
            *FIELDS.get(layer, ()),
            layer,
            *LAYERS[layer].spellings[0].names,
        ]
        wanted = [self.override.field.lower()] if self.override.field else names
        if (found := field_of(features, wanted)) is not None:
            return found
        if uses := [use for name, use in USES_BY_NAME.items() if name in file.name.lower()]:
            return pd.Series(uses[0], features.index)
        raise InputError(
            f"{file.name} has no attribute '{wanted[0]}'. Name the one that holds {layer} with "
            f"`field` under [layers] in a project file. {suggestion(wanted[0], file.fields)}"
        )


def _fill_nan(values: Values, others: Values | float) -> Values:
    return np.where(np.isnan(values), others, values)


def _water(features: "GeoDataFrame", window: Window) -> Values:
    """Rasterise streams. A polygon marks every cell it touches, so narrow rivers stay whole."""
    is_area = features.geometry.area > 0
    areas = features.geometry[is_area].buffer(-window.cell_size_m / 1000)
    wide = burn(areas[~areas.is_empty], window, all_touched=True)
    return np.fmax(wide, burn(features.geometry[~is_area], window))


def enclosed_areas_m2(missing: Cells, cell_size_m: float) -> Values:
    """For each cell of a gap that has data all around it, the gap's area. Elsewhere 0."""
    framed = np.pad(missing, 1, constant_values=True)
    if len(list(islice(shapes(framed.view(np.uint8), framed, connectivity=8), 2))) < 2:
        return np.zeros(missing.shape)
    from scipy.ndimage import label

    gaps, _ = label(framed, np.ones((3, 3)))
    areas_m2 = np.bincount(gaps.ravel()) * cell_size_m**2
    areas_m2[[0, gaps[0, 0]]] = 0
    return np.asarray(areas_m2[gaps[1:-1, 1:-1]], np.float64)


def nearest_values(values: Values) -> tuple[Values, Values]:
    """Each cell's nearest value that is not NaN, and how many cells away it is."""
    from scipy.ndimage import distance_transform_edt

    cells, where = distance_transform_edt(np.isnan(values), return_indices=True)
    return values[tuple(where)], cells


def fill_gaps(
    values: Values, needed: Cells, window: Window, source: LayerSource, exempt: Cells | None = None
) -> Values:
    """Fill small gaps from the nearest cell, and refuse large ones outside `exempt`."""
    missing = needed & np.isnan(values)
    if not missing.any():
        return values
    layer = source.coding.layer
    if np.isnan(values[needed]).all():
        covers = "".join(f"It covers {m.window.extent()}. " for m in source.mosaics[:1])
        raise InputError(
            f"{source.label} has no data in the catchment. {covers}The catchment lies at "
            f"{window.place(needed)}. Check the file's area and its CRS."
        )
    closed, cells = nearest_values(values)
    far = missing & (cells > max(NEAR_M / window.cell_size_m, 1.5))
    if (far if exempt is None else far & ~exempt).sum() > MOST_FAR_SHARE * needed.sum():
        other_fix = "" if layer == "elevation" else f", or set `fill` for {layer} under [layers]"
        raise InputError(
            f"{source.label} has no data for {missing.sum() / needed.sum():.0%} of the catchment, "
            f"as at {window.place(far)}. Add the missing sheets{other_fix}."
        )
    return np.where(missing, closed, values)
