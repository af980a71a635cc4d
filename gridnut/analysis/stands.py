"""The stands to choose among: the user's polygons, or pieces of the gridded inventory.

Every cell starts as a piece. In each round, two pieces merge where each is the other's cheapest
partner by Ward's criterion. Position is among the traits, which keeps the pieces compact.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.ndimage import find_objects, uniform_filter
from scipy.sparse import coo_array

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError, some_of, suggestion
from gridnut.core.grid import cell_area_ha, cell_size_m
from gridnut.core.progress import task
from gridnut.files.gis_writers import polygons_of
from gridnut.files.measures.kinds import Harvest
from gridnut.files.paths import path_of
from gridnut.files.polygons import land_cells_in, read_polygons
from gridnut.files.vectors import burn, field_of, is_vector
from gridnut.files.window import Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SMALLEST_HA, LARGEST_HA = 1.0, 4.0
# The difference in each trait that weighs as much as `_DISTANCE_M` between two pieces.
_SCALES = {"volume_m3_ha": 40.0, "age_yr": 25.0, "fertility_class": 1.5}
_PEAT_WEIGHT = 1.5
_DISTANCE_M = 45.0
_LAYERS = ("stands", "stand")
_NAME_FIELDS = ("stand", "stand_id", "standid", "id", "kuvio", "standnumber", "name")


def segment(grid: xr.Dataset) -> Array:
    """Stand numbers from 1 on (y, x), and 0 off land. No stand crosses a `catchment_id`."""
    catchments = np.where(grid["land"].values, grid["catchment_id"].values, 0)
    layers = [grid[name].values / scale for name, scale in _SCALES.items()]
    layers.append(_PEAT_WEIGHT * (grid["site_main_class"].values > 1))
    labels, count = np.zeros(catchments.shape, np.int32), 0
    windows = find_objects(catchments)
    with task("Drawing stands", len(windows)) as advance:
        for number, window in enumerate(windows, start=1):
            if window:
                inside = catchments[window] == number
                traits = _traits([layer[window] for layer in layers], inside, cell_size_m(grid))
                pieces = _merged(traits, _borders(inside), cell_area_ha(grid))
                labels[window][inside] = count + 1 + pieces
                count += pieces.max() + 1
            advance()
    return labels


def _traits(layers: list[Array], inside: Array, size_m: float) -> Array:
    """On (trait, cell). An inventory is noisy from cell to cell, so each is a local mean."""
    weight = uniform_filter(inside.astype(float), 3)[inside]
    means = [uniform_filter(np.where(inside, layer, 0.0), 3)[inside] / weight for layer in layers]
    return np.array([*means, *(np.array(np.nonzero(inside)) * size_m / _DISTANCE_M)])


def _borders(inside: Array) -> coo_array:
    """The length of the border between each two cells, in cell sides."""
    index = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
    first = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    second = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    both = (first >= 0) & (second >= 0)
    return coo_array((np.ones(both.sum()), (first[both], second[both])), (inside.sum(),) * 2)


def _merged(sums: Array, borders: coo_array, cell_ha: float) -> Array:
    piece = np.arange(sums.shape[1])
    cells: Array = np.ones(piece.size)
    while (pairs := _partners(sums / cells, cells * cell_ha, borders)).size:
        target = np.arange(cells.size)
        target[pairs[1]] = pairs[0]
        renumbered = (np.cumsum(target == np.arange(cells.size)) - 1)[target]
        piece, cells = renumbered[piece], np.bincount(renumbered, cells)
        sums = np.array([np.bincount(renumbered, trait) for trait in sums])
        one, other = renumbered[borders.row], renumbered[borders.col]
        apart = one != other
        ends = np.minimum(one, other)[apart], np.maximum(one, other)[apart]
        borders = coo_array((borders.data[apart], ends), (cells.size,) * 2).tocsr().tocoo()
    return piece


def _partners(means: Array, area_ha: Array, borders: coo_array) -> Array:
    """The pairs to merge next, as two rows. One of a pair is always too small to be a stand."""
    sizes = area_ha[borders.row], area_ha[borders.col]
    allowed = (np.minimum(*sizes) < SMALLEST_HA) & (np.add(*sizes) <= LARGEST_HA)
    one, other = borders.row[allowed], borders.col[allowed]
    difference = sum((trait[one] - trait[other]) ** 2 for trait in means)
    cost = difference / (1 / area_ha[one] + 1 / area_ha[other]) / borders.data[allowed]
    # With ties, as in a uniform forest, a piece could be in two pairs.
    cost = (cost + 1e-9) * (1 + 1e-3 * np.random.default_rng(0).random(cost.size))
    cheapest = np.full(area_ha.size, np.inf)
    np.minimum.at(cheapest, one, cost)
    np.minimum.at(cheapest, other, cost)
    mutual = (cost == cheapest[one]) & (cost == cheapest[other])
    return np.array([one[mutual], other[mutual]])


@dataclass(frozen=True, eq=False)
class Stands:
    """labels: on (y, x), 1 + the stand's index on its land cells and 0 elsewhere.

    polygons: the user's own, a row for each stand.
    """

    labels: Array
    names: Array
    polygons: "GeoDataFrame | None" = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def cliques(self) -> sparse.csr_array:
        """On (group, stand): groups in which all touch one another, at a side or a corner.

        A limit of one cut to a group solves much faster than a limit to each pair.
        """
        padded = np.pad(self.labels, ((0, 1), (0, 1)))
        corners = [padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]]
        mixed = (corners[0] != corners[1]) | (corners[0] != corners[2]) | (corners[0] != corners[3])
        meetings = np.unique(np.sort([corner[mixed] for corner in corners], axis=0).T, axis=0)
        groups = {frozenset(meeting) - {0} for meeting in meetings.tolist()}
        covered = {group - {stand} for group in groups for stand in group}
        kept = sorted(sorted(group) for group in groups - covered if len(group) > 1)
        rows = np.repeat(np.arange(len(kept)), [len(group) for group in kept] or 0)
        columns = np.array([stand - 1 for group in kept for stand in group], int)
        return sparse.csr_array((np.ones(rows.size), (rows, columns)), (len(kept), len(self)))

    def named(self, names: list[str], key: str) -> Array:
        """True for these stands. `key` is the option that names them."""
        texts = pd.Index(map(name_of, self.names))
        if unknown := [name for name in names if name not in texts]:
            raise InputError(
                f"{key} names {some_of(unknown, 10)}, but no such stand has land here. The "
                f"stands are called {some_of(texts)}: see a plan's stands.csv."
            )
        return np.asarray(texts.isin(names))

    def locked(self, way: str) -> list[str]:
        """The names of the polygons whose field `lock` is 'in', or 'out'."""
        if self.polygons is None:
            return []
        if unknown := sorted(set(locks := locks_of(self.polygons)) - {"in", "out", ""}):
            raise InputError(
                f"The stands' field 'lock' holds '{unknown[0]}'. Write in, out or nothing."
            )
        return [name_of(name) for name in self.names[locks == way]]


def locks_of(polygons: "GeoDataFrame") -> Array:
    """The field `lock`: 'in', 'out' or ''."""
    if (column := field_of(polygons, ["lock"])) is None:
        return np.full(len(polygons), "")
    locks = column.astype(object).where(column.notna(), "").map(str).str.strip().str.lower()
    return np.asarray(locks, str)


def name_of(value: object) -> str:
    """Stands and catchments are matched by text, in which 7, 7.0 and '7' are the same."""
    whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if whole else value).strip()  # type: ignore[call-overload]


def named_polygons(grid: xr.Dataset, source: Any) -> tuple["GeoDataFrame", Array]:
    """The polygons that hold land, and their names. With no source, stands are drawn."""
    if source is None:
        labels = segment(grid.assign(catchment_id=grid["land"].astype("int32")))
        outlines = polygons_of(grid["land"].copy(data=labels))
        return outlines[["geometry"]], outlines["id"].to_numpy()
    polygons, title = read_polygons(source, Window.of(grid), "stands", _LAYERS)
    polygons = polygons.iloc[np.unique(land_cells_in(polygons, grid)[0])]
    if polygons.empty:
        raise _no_land_error(title, grid)
    return polygons, _names(polygons, None, title)


def stands_of(grid: xr.Dataset, source: Any, name_field: str | None) -> Stands:
    if source is None:
        if name_field:
            raise InputError("stand_field names a field of the stands' polygons. Give stands too.")
        labels = segment(grid)
        return Stands(labels, np.arange(1, labels.max() + 1))
    window, land = Window.of(grid), grid["land"].values
    polygons, title = read_polygons(source, window, "stands", _LAYERS)
    numbers = np.arange(1, len(polygons) + 1)
    # Where polygons overlap, the smaller keeps the cells.
    order = np.argsort(-polygons.area.to_numpy(), kind="stable")
    labels, under = (
        np.nan_to_num(burn(polygons.geometry.iloc[each], window, numbers[each])).astype(int) * land
        for each in (order, order[::-1])
    )
    present = np.unique(labels[labels > 0])
    if not present.size:
        raise _no_land_error(title, grid)
    notes = []
    if overlap := np.count_nonzero(labels != under):
        notes.append(f"{title}: stands overlap in {overlap} cells, which go to the smaller stand.")
    polygons = polygons.iloc[present - 1].reset_index(drop=True)
    labels = np.where(labels > 0, np.searchsorted(present, labels) + 1, 0).astype(np.int32)
    return Stands(labels, _names(polygons, name_field, title), polygons, tuple(notes))


def protected_cells(grid: xr.Dataset, source: Any) -> Array:
    """The land cells of a mask, or any that a polygon reaches into and does not only border."""
    window, path, land = Window.of(grid), path_of(source), grid["land"].values
    if isinstance(source, xr.DataArray) or (path and not is_vector(path)):
        return Harvest(source, grid.attrs["summary"]["start"]).cells(grid).values
    inner = read_polygons(source, window, "protected")[0].buffer(-0.01)
    return np.asarray(land & np.isfinite(burn(inner[~inner.is_empty], window, all_touched=True)))


def _no_land_error(title: str, grid: xr.Dataset) -> InputError:
    return InputError(
        f"No polygon of {title} holds a cell of the land, which is at {Window.of(grid).extent()}. "
        "Check their place and CRS."
    )


def _names(polygons: "GeoDataFrame", field: str | None, title: str) -> Array:
    for name in [field] if field else _NAME_FIELDS:
        column = field_of(polygons, [name])
        if column is not None and column.notna().all() and column.map(name_of).is_unique:
            whole = column.dtype.kind in "iu"
            return np.asarray(column if whole else column.map(name_of).astype(object))
    if field is None:
        return np.arange(1, len(polygons) + 1)
    if column is None:
        fields = map(str, polygons.columns.drop(polygons.geometry.name))
        raise InputError(f"{title} has no field '{field}'. {suggestion(field.lower(), fields)}")
    raise InputError(
        f"{title}: '{field}' is empty or the same for some stands. Name another field."
    )
