"""The stands to choose among: the user's polygons, and pieces of the gridded inventory.

To draw stands, every cell starts as a piece. In each round, two pieces merge where each is the
other's cheapest partner by Ward's criterion. Position is a trait, which keeps the pieces compact.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, filterfalse, islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.ndimage import find_objects, uniform_filter
from scipy.sparse import coo_array

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError, counted, some_of, suggestion
from gridnut.core.grid import cell_area_ha, cell_size_m
from gridnut.core.progress import task
from gridnut.core.variables import CATCHMENT, Variable
from gridnut.files.gis_writers import polygons_of
from gridnut.files.measures.kinds import Harvest
from gridnut.files.paths import path_of
from gridnut.files.polygons import land_cells_in, read_polygons
from gridnut.files.rasters.catalogue import SPECIES
from gridnut.files.rasters.stand_estimates import StandEstimates
from gridnut.files.vectors import burn, field_of, is_vector
from gridnut.files.window import Window
from gridnut.model.setup import Setup

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SMALLEST_HA, LARGEST_HA = 1.0, 4.0
# The difference in each trait that weighs as much as `_DISTANCE_M` between two pieces.
_SCALES = {"volume_m3_ha": 40.0, "age_yr": 25.0, "fertility_class": 1.5}
_PEAT_WEIGHT = 1.5
_DISTANCE_M = 45.0
_SLIVER_HA = 0.25
# A stand's own figures: the fields that may hold each, and the layer that it stands for.
_RECORDS = {
    "volume": (("volume_m3_ha", "volume", "tilavuus"), "volume_m3_ha"),
    "age": (("age_yr", "meanage", "age", "ika"), "age_yr"),
}
_CLASS_FIELDS = ("developmentclass", "development_class", "kehitysluokka")
# The Forest Centre's classes of open ground, seed trees and seedlings, with assumed ages.
_YOUNG_CLASSES_YR = {"A0": 1, "S0": 1, "T1": 5, "T2": 12, "Y1": 12}
_FASTEST_M_YR = 0.5
_LAYERS = ("stands", "stand")
_NAME_FIELDS = ("stand", "stand_id", "standid", "id", "kuvio", "standnumber", "name")


def segment(grid: xr.Dataset) -> Array:
    """Stand numbers from 1 on (y, x), and 0 off land. No stand crosses a `catchment_id`."""
    catchments = np.where(grid["land"].values, grid["catchment_id"].values, 0)
    layers = [grid[name].values / scale for name, scale in _SCALES.items()]
    layers.append(_PEAT_WEIGHT * (grid["site_main_class"].values > 1))
    labels, drawn = np.zeros(catchments.shape, np.int32), 0
    windows = find_objects(catchments)
    with task("Drawing stands", len(windows)) as advance:
        for number, window in enumerate(windows, start=1):
            if window:
                inside = catchments[window] == number
                traits = _traits([layer[window] for layer in layers], inside, cell_size_m(grid))
                pieces = _merged(traits, _borders(inside), cell_area_ha(grid))
                labels[window][inside] = drawn + 1 + pieces
                drawn += pieces.max() + 1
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

    polygons: the user's own, which are the first stands. The others are drawn.
    """

    labels: Array
    names: Array
    polygons: "GeoDataFrame | None" = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_drawn(self) -> Array:
        return np.arange(len(self)) >= (0 if self.polygons is None else len(self.polygons))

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
        return [name_of(name) for name in self.names[~self.is_drawn][locks == way]]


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


def stands_of(grid: xr.Dataset, source: Any, name_field: str | None, only_own: bool) -> Stands:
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
    stands = Stands(labels, _names(polygons, name_field, title), polygons, tuple(notes))
    return stands if only_own else _with_the_rest(stands, grid, title)


def _with_the_rest(own: Stands, grid: xr.Dataset, title: str) -> Stands:
    """With stands drawn on the land that the user's leave out, apart from slivers."""
    land = grid["land"].values
    pieces = segment(grid.assign(land=grid["land"] & (own.labels == 0)))
    is_kept = np.bincount(pieces.ravel()) * cell_area_ha(grid) >= _SLIVER_HA
    is_kept[0] = False
    if not is_kept.any():
        return own
    labels = np.where(is_kept[pieces], len(own) + np.cumsum(is_kept)[pieces], own.labels)
    names = [name_of(name) for name in own.names]
    drawn = filterfalse(set(names).__contains__, (f"D{number}" for number in count(1)))
    names += islice(drawn, is_kept.sum())
    own_share, drawn_share = ((each[land] > 0).mean() for each in (own.labels, is_kept[pieces]))
    note = (
        f"{title} covers {100 * own_share:.0f} % of the land. On {100 * drawn_share:.0f} %, stands "
        "were drawn from the inventory and named D1, D2 and so on. They may be cut too, unless "
        "you give --only-own-stands (only_own_stands)."
    )
    return Stands(labels, np.array(names, object), own.polygons, (*own.warnings, note))


def stand_records(grid: xr.Dataset, source: Any) -> "GeoDataFrame | None":
    """The `volume` and `age` that the user's stands record, which are NaN where they do not."""
    if source is None:
        return None
    polygons, title = read_polygons(source, Window.of(grid), "stands", _LAYERS)
    if "may_be_cut" in polygons or "why_not" in polygons:  # gridnut's own table records nothing.
        return None
    records = polygons[[polygons.geometry.name]].assign(volume=np.nan, age=np.nan)
    for name, (fields, layer) in _RECORDS.items():
        if (column := field_of(polygons, fields)) is not None:
            records[name] = _numbers(column, CATCHMENT[layer], title)
    if (column := field_of(polygons, _CLASS_FIELDS)) is not None:
        young_yr = column.map(lambda code: _YOUNG_CLASSES_YR.get(str(code).strip().upper(), np.nan))
        records["volume"] = records["volume"].fillna(0 * young_yr)
        records["age"] = young_yr.astype(float).fillna(records["age"])
    records = records.dropna(subset=["volume"])
    return None if records.empty else records.iloc[np.argsort(-records.area.to_numpy())]


def _numbers(column: pd.Series, variable: Variable, title: str) -> pd.Series:
    texts = column.astype(object).where(column.notna(), "").map(str).str.strip()
    values = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if (wrong := (texts != "") & ~values.between(variable.lowest, variable.highest)).any():
        raise InputError(
            f"{title}: the field '{column.name}' holds '{texts[wrong].iloc[0]}'. It is read as "
            f"{variable.description.lower()} in {variable.unit}, from {variable.lowest:g} to "
            f"{variable.highest:g}. Correct it, empty it, or rename the field."
        )
    return values


def with_records(setup: Setup, records: "GeoDataFrame | None") -> Setup:
    """The set-up with the recorded stands in place of the maps', as the forest at the start."""
    if records is None or not (pairs := land_cells_in(records, setup.catchment)).size:
        return setup
    rows = np.full(setup.cell_count, -1)
    np.maximum.at(rows, pairs[1], pairs[0])  # The smaller of two polygons comes later.
    is_recorded = (rows := rows[setup.order]) >= 0
    volume_m3_ha, age_yr = (records[name].to_numpy()[rows] for name in ("volume", "age"))
    cells = dict(setup.cells)
    age_yr = np.where(np.isnan(age_yr), cells["age_yr"] + cells["inventory_age_yr"], age_yr)
    species = np.array([cells[f"{name}_volume_m3_ha"] + 1e-9 for name in SPECIES])
    shares = dict(zip(SPECIES, species / species.sum(axis=0), strict=True))
    given = {f"{name}_volume": share * volume_m3_ha for name, share in shares.items()}
    given |= {"age": age_yr, "height": np.minimum(cells["height_m"], _FASTEST_M_YR * age_yr)}
    layers = {}
    for field, values in StandEstimates(given, setup.is_peatland).layers.items():
        name = next(name for name in CATCHMENT if name.startswith(field))  # with its unit
        cells[name] = np.where(is_recorded, values, cells[name])
        layers[name] = setup.catchment[name].copy(data=setup.on_grid(cells[name]))
    cells["inventory_age_yr"] = np.where(is_recorded, 0, cells["inventory_age_yr"])
    note = (
        f"In {counted(len(set(pairs[0])), 'stand')}, the volume (m³/ha) or development class that "
        "your file records is taken as the forest at the start, in place of the maps."
    )
    catchment = setup.catchment.assign(layers)
    return replace(setup.with_layers(cells), catchment=catchment, warnings=(*setup.warnings, note))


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
