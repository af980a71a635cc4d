"""Measures from polygons, whose fields give their kinds, dates and settings."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import M2_PER_HA, cell_area_ha
from gridnut.files.measures.kinds import (
    MEASURES,
    Harvest,
    Measure,
    defaults_of,
    kind_named,
    make_measure,
    normalised_kind,
)
from gridnut.files.polygons import land_cells_in, polygons_of_file
from gridnut.files.tables.dates import DateError, parse_dates
from gridnut.files.tables.numbers import parse_number
from gridnut.files.toml import prefixed
from gridnut.files.vectors import VectorFile, burn, describe_vectors, field_of
from gridnut.files.window import Window

DECLARATIONS_LAYER = "forestusedeclaration"
PRACTICE = "cuttingrealizationpractice"
_ARRIVAL = ("declarationarrivaldate", "standarrivaldate", "declarationarrivalyear")
# The codes for fellings that leave no stand: clear-cut, strip and seed-tree felling, clearing for
# other land use, and regeneration after damage.
_CLEAR_CUT_CODES = (4, 5, 8, 9, 10, 15, 16, 18, 19, 21, 22, 25)
_OTHER_NAMES = {
    "kind": ("measure", "toimenpide"),
    "date": ("harvest_date", "cut_date", "pvm", "year", "harvest_year", "vuosi"),
    "share": ("cut_share", "harvest_share", "osuus"),
}
_MOST_LOST_SHARE = 0.1


def texts_of(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").map(str).astype(object).str.strip()


def days_of(column: pd.Series | None) -> pd.Series:
    fix = "or give one date for all: --harvest-date 2010-01-01 (`date` in Python and projects)."
    if column is None:
        raise InputError(f"its polygons have no date. Add a field named 'date', {fix}")
    if str(getattr(column.dtype, "tz", "")) == "UTC":
        # Files and GDAL turn local times into UTC, where a Nordic midnight is the day before.
        column = column + pd.Timedelta(hours=3)
    texts = texts_of(column)
    if blank := int((texts == "").sum()):
        raise InputError(f"'{column.name}' is empty for {blank} polygons. Fill it in, {fix}")
    # A year alone, or a year and month, stands for its first day.
    cells = texts.str.replace(r"^(\d{4})(\.0)?$", r"\1-01", regex=True)
    cells = cells.str.replace(r"^(\d{4}-\d\d)$", r"\1-01", regex=True)
    try:
        days = parse_dates(list(cells), None).days()
        row = int(days.isna().argmax()) if days.hasnans else None
    except DateError as error:
        row = error.row
    if row is not None:
        raise InputError(
            f"'{texts.iloc[row]}' in the field '{column.name}' is not a date, or can be read in "
            f"two ways. Write dates as 2010-01-31, {fix}"
        )
    return pd.Series(days, column.index)


def value_of(text: str) -> float | str:
    """A number, NaN where it is marked as missing, or else the text in lower case."""
    with suppress(ValueError):
        return parse_number(text.removesuffix("%"), ".") / (100 if text.endswith("%") else 1)
    return text.lower()


def declared_cuts(
    features: pd.DataFrame, day: pd.Timestamp | None, share: float | None, notes: list[str]
) -> pd.DataFrame:
    """The `date` and `share` of the declarations that are cut. `share` is for the thinnings."""
    clear = pd.to_numeric(field_of(features, [PRACTICE]), errors="coerce").isin(_CLEAR_CUT_CODES)
    if share is None and not clear.all():
        notes.append(
            f"{(~clear).sum()} of the {clear.size} declarations in the catchment are not "
            "clear-cuts, and are left out. To cut them in part, give a share: --harvest-share 0.3."
        )
        features, clear = features[clear], clear[clear]
    cuts = pd.DataFrame({"date": day, "share": np.where(clear, 1.0, share or 1.0)}, features.index)
    if day is not None or cuts.empty:
        return cuts
    notes.append(
        "a declaration is an intention. Each is cut in the month it arrived, or in January of "
        "its completion year where that is later."
    )
    arrivals = (field_of(features, [name], _holds_days) for name in _ARRIVAL)
    days = days_of(next((column for column in arrivals if column is not None), None))
    if (years := field_of(features, ["completionyear"])) is not None:
        years = pd.to_numeric(years, errors="coerce")
        later = (years > days.dt.year) & (years < 2200)
        days[later] = [pd.Timestamp(int(year), 1, 1) for year in years[later]]
    return cuts.assign(date=days)


def _holds_days(column: pd.Series) -> bool:
    whole_date = r"\d{1,4}[-./]\d\d?[-./]\d{2,4}(\b|T)|(19|20)\d\d[01]\d[0-3]\d$"
    return bool(texts_of(column).str.match(whole_date).all())


def drop_lapsed_declarations(cuts: Iterable[Measure], notes: list[str]) -> None:
    """Keep the last clear-cut of a cell. A renewed declaration means that the first lapsed."""
    later = np.False_
    for cut in sorted(cuts, key=lambda cut: cut.month, reverse=True):
        if isinstance(cut, Harvest) and cut.share == 1:
            cells = np.asarray(cut.where)
            if (cells & later).any():
                notes.append("cells declared for a clear-cut twice are cut at the later date.")
            cells &= ~later
            later = later | cells


def polygon_measures(
    source: Any,
    catchment: xr.Dataset,
    kind: str | None,
    layer: str | None,
    day: pd.Timestamp | None,
    given: Mapping[str, Any],
    missing_ok: bool,
) -> list[Measure]:
    """One measure for each kind, month and setting, on the cells whose centres it holds."""
    file, window = describe_vectors(source, layer, [DECLARATIONS_LAYER]), Window.of(catchment)
    features = polygons_of_file(file, window).reset_index(drop=True)
    features = features.iloc[np.unique(land_cells_in(features, catchment)[0])]
    if features.empty and missing_ok:
        return []
    if features.empty:
        raise InputError(
            f"The polygons of {file.name} lie outside the catchment, or hold no cell's centre. "
            f"The catchment is at {window.extent()}. Check their place and CRS."
        )
    is_declared = field_of(features, [PRACTICE]) is not None
    is_declared &= kind in (None, Harvest.kind)
    notes = [] if is_declared or missing_ok else _untreated_area_notes(file, features, catchment)
    measures: list[Measure] = []
    with prefixed(file.name):
        if is_declared:
            cuts = declared_cuts(features, day, given.get("share"), notes)
            own = {name: given[name] for name in defaults_of(Harvest.kind) if name in given}
            tables = {Harvest.kind: cuts.assign(**{n: own[n] for n in own if n != "share"})}
        else:
            groups = _by_kind(features, kind, notes).items()
            tables = {name: _settings(rows, name, day, given, notes) for name, rows in groups}
        for name, table in tables.items():
            measures += _rasterised(name, table, features.geometry, catchment["land"])
    if not (measures or missing_ok):
        raise InputError(f"{file.name} changes nothing: {' '.join(notes) or 'every share is 0.'}")
    if is_declared:
        drop_lapsed_declarations(measures, notes)
    warnings = tuple(f"{file.name}: {note}" for note in dict.fromkeys(notes))
    return [each.changed(warnings=warnings) for each in measures if np.any(each.where)]


def _field(features: pd.DataFrame, name: str) -> pd.Series | None:
    return field_of(features, [name, *_OTHER_NAMES.get(name, ())])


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
    day: pd.Timestamp | None,
    given: Mapping[str, Any],
    notes: list[str],
) -> pd.DataFrame:
    """The date and the settings of each polygon: as given, or from its fields, or the default."""
    table, given = pd.DataFrame(index=features.index), {"date": day, **given}
    for name, default in {"date": None, **defaults_of(kind)}.items():
        column = _field(features, name)
        if given.get(name) is not None:
            table[name] = given[name]
            if column is not None:
                notes.append(f"the given {name} is used in place of the field '{column.name}'.")
        elif name == "date":
            table[name] = days_of(column)
        elif column is not None:
            values = texts_of(column).map(value_of).astype(object)
            if (blank := values.isna()).any() and default is not None:
                notes.append(f"polygons with no '{column.name}' take {default} ({blank.sum()}).")
            table[name] = values.where(~blank, default)
    return table[table["share"] != 0] if "share" in table else table


def _rasterised(
    kind: str, table: pd.DataFrame, shapes: Any, land: xr.DataArray
) -> Iterator[Measure]:
    """The polygons as measures. Where they overlap in a month, the heavier treatment holds."""
    for month, rows in table.groupby(pd.to_datetime(table["date"]).dt.to_period("M")):
        rows = rows.assign(date=0)
        ranks = rows.groupby(list(rows), dropna=False).ngroup().sort_values()
        burned = burn(shapes[ranks.index], Window.of(land), ranks)
        for index, rank in ranks.drop_duplicates().items():
            settings = rows.loc[index].drop("date").dropna().to_dict()
            yield make_measure(kind, land.copy(data=burned == rank), month.start_time, settings)
