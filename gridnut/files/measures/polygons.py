"""Measures from polygons, whose fields give their kinds, dates and settings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import M2_PER_HA, cell_area_ha, centroid_lon_lat
from gridnut.files.measures.attributes import (
    FIELD_NAMES,
    REGISTERS,
    days_of,
    declared_cuts,
    declared_days,
    drop_lapsed_declarations,
    named_field,
    register_of,
    texts_of,
    value_of,
)
from gridnut.files.measures.kinds import MEASURES, Harvest, Measure, Pond
from gridnut.files.measures.scenario_files import is_saved_scenario
from gridnut.files.measures.settings import defaults_of, kind_named, make_measure, normalised_kind
from gridnut.files.polygons import land_cells_in
from gridnut.files.toml import prefixed
from gridnut.files.vectors import VectorFile, areas_of, burn, describe_vectors, field_of
from gridnut.files.window import Window

_MOST_LOST_SHARE = 0.1


def polygon_measures(
    source: Any,
    catchment: xr.Dataset,
    kind: str | None,
    layer: str | None,
    day: pd.Timestamp | None,
    given: Mapping[str, Any],
    missing_ok: bool,
    date_field: str | None = None,
) -> list[Measure]:
    """One measure for each kind, month and setting, on the cells whose centres it holds."""
    file = describe_vectors(source, layer, [register.layer for register in REGISTERS])
    window, longitude_deg = Window.of(catchment), centroid_lon_lat(catchment["land"])[0]
    features = _with_ponds_as_cells(file.read(window.crs, window.bounds), kind, window)
    features = areas_of(features, file.name).reset_index(drop=True)
    features = features.iloc[np.unique(land_cells_in(features, catchment)[0])]
    if features.empty and missing_ok:
        return []
    if features.empty:
        raise InputError(
            f"The polygons of {file.name} lie outside the catchment, or hold no cell's centre. "
            f"The catchment is at {window.extent()}. Check their place and CRS."
        )
    register = register_of(features) if kind in (None, Harvest.kind) else None
    notes = [] if register or missing_ok else _untreated_area_notes(file, features, catchment)
    measures: list[Measure] = []

    def dates(rows: pd.DataFrame) -> Any:
        column = named_field(rows, date_field) if date_field else _field(rows, "date")
        if day is not None or rows.empty:
            if column is not None and not register:
                notes.append(f"the given date is used in place of the field '{column.name}'.")
            return day
        if register and not date_field:
            return declared_days(rows, register, longitude_deg, notes)
        return days_of(rows, column, longitude_deg, notes)

    with prefixed(file.name):
        if register:
            shares = declared_cuts(features, register, given.get("share"), notes)
            own = {name: given[name] for name in defaults_of(Harvest.kind) if name in given}
            columns = own | {"share": shares, "date": dates(features.loc[shares.index])}
            tables = {Harvest.kind: pd.DataFrame(columns)}
        else:
            groups = _by_kind(features, kind, notes).items()
            tables = {
                name: _settings(rows, name, dates(rows), given, notes) for name, rows in groups
            }
        parts = list(tables.items())
        if is_saved_scenario(file):  # Each row is a measure of its own, and their order counts.
            rows = {row: (name, table.loc[[row]]) for name, table in parts for row in table.index}
            parts = [rows[row] for row in sorted(rows)]
        for name, table in parts:
            measures += _rasterised(name, table, features.geometry, catchment["land"], notes)
    if not (measures or missing_ok):
        raise InputError(f"{file.name} changes nothing: {' '.join(notes) or 'every share is 0.'}")
    if register:
        drop_lapsed_declarations(measures, notes)
    warnings = tuple(f"{file.name}: {note}" for note in dict.fromkeys(notes))
    return [each.changed(warnings=warnings) for each in measures if np.any(each.where)]


def _field(features: pd.DataFrame, name: str) -> pd.Series | None:
    return field_of(features, [name, *FIELD_NAMES.get(name, ())])


def _with_ponds_as_cells(features: Any, kind: str | None, window: Window) -> Any:
    """A pond may be a point, or too small to hold a cell's centre."""
    import shapely

    column = _field(features, "kind")
    named = "" if column is None else texts_of(column).map(normalised_kind)
    is_pond = pd.Series((named == Pond.kind) | (kind == Pond.kind), features.index, bool)
    if is_pond.any():
        points = features.geometry[is_pond].representative_point()
        rows, columns = np.floor(window.position(points.x.to_numpy(), points.y.to_numpy()))
        cells = shapely.box(*window.point(rows + 1, columns), *window.point(rows, columns + 1))
        features.loc[is_pond, features.geometry.name] = cells
    return features


def _untreated_area_notes(file: VectorFile, reaching: Any, catchment: xr.Dataset) -> list[str]:
    """Warnings about drawn areas that will not be treated."""
    notes, count = [], file.count_features()
    if lost := count - len(reaching):
        notes.append(
            f"{lost} of its {count} shapes lie outside the catchment or hold no cell's centre, "
            "and are left out."
        )
    burned = np.isfinite(burn(reaching.geometry, Window.of(catchment)))
    used_ha = np.count_nonzero(burned & catchment["land"].values) * cell_area_ha(catchment)
    drawn_ha = reaching.union_all().area / M2_PER_HA
    if drawn_ha - used_ha > max(_MOST_LOST_SHARE * drawn_ha, 4 * cell_area_ha(catchment)):
        notes.append(
            f"{used_ha:.1f} ha are treated of the {drawn_ha:.1f} ha drawn. The rest lies outside "
            "the catchment, in lakes or between the cells' centres."
        )
    return notes


def _by_kind(features: pd.DataFrame, kind: str | None, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Group polygons by kind of measure. A field 'kind' that names no measure is ignored."""
    column = _field(features, "kind")
    if column is None or (kind and not texts_of(column).map(normalised_kind).isin(MEASURES).any()):
        if kind is None:
            raise InputError(
                "its polygons name no measure. Give `kind`, or add a field named 'kind' that "
                f"holds one of: {', '.join(MEASURES)}."
            )
        return {kind: features}
    kinds = texts_of(column).map(lambda text: kind_named(text or kind or ""))
    if kind and (others := int((kinds != kind).sum())):
        notes.append(
            f"{others} of its polygons have another '{column.name}' than {kind}, and are left "
            "out. To carry out all, give the file to --measure, or to [[measures]] with no kind."
        )
    return {name: rows for name, rows in features.groupby(kinds) if kind in (None, name)}


def _settings(
    features: pd.DataFrame,
    kind: str,
    dates: Any,
    given: Mapping[str, Any],
    notes: list[str],
) -> pd.DataFrame:
    """The date and the settings of each polygon: as given, or from its fields, or the default."""
    table = pd.DataFrame({"date": dates}, features.index)
    for name, default in defaults_of(kind).items():
        column = _field(features, name)
        if given.get(name) is not None:
            table[name] = given[name]
            if column is not None:
                notes.append(f"the given {name} is used in place of the field '{column.name}'.")
        elif column is not None:
            values = texts_of(column).map(value_of).astype(object)
            if (blank := values.isna()).any() and default is not None:
                notes.append(f"polygons with no '{column.name}' take {default} ({blank.sum()}).")
            table[name] = values.where(~blank, default)
    return table[table["share"] != 0] if "share" in table else table


def _rasterised(
    kind: str, table: pd.DataFrame, shapes: Any, land: xr.DataArray, notes: list[str]
) -> Iterator[Measure]:
    """The polygons as measures. Where they overlap in a month, the heavier treatment holds."""
    for month, rows in table.groupby(pd.to_datetime(table["date"]).dt.to_period("M")):
        rows = rows.assign(date=0)
        ranks = rows.groupby(list(rows), dropna=False).ngroup().sort_values()
        burned = burn(shapes[ranks.index], Window.of(land), ranks)
        lowest = burn(shapes[ranks.index[::-1]], Window.of(land), ranks[::-1])
        if (land.values & (lowest < burned)).any():
            notes.append(
                "where polygons of one kind and month overlap, only the one with the highest "
                "settings is carried out. To carry out each, put them in separate files or layers."
            )
        for index, rank in ranks.drop_duplicates().items():
            settings = rows.loc[index].drop("date").dropna().to_dict()
            yield make_measure(kind, land.copy(data=burned == rank), month.start_time, settings)
