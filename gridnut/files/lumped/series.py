"""Daily series and reach tables for the streams and the lumped models."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gridnut.core.cf import cf_ready, with_nested_attributes
from gridnut.core.errors import InputError, Problems
from gridnut.core.variables import Variable
from gridnut.files.quantities.marks import measured
from gridnut.files.quantities.recognition import recognise
from gridnut.files.quantities.registry import NOISE, OFFSETS, QUANTITIES
from gridnut.files.stores import RESULT_STORE, open_store
from gridnut.files.tables import Column, Hints, Table, read_table
from gridnut.files.tables.timeline import Timeline
from gridnut.lumped.streams.reaches import REACH_COLUMNS

Source = str | PathLike[str]
LARGEST_TABLE_CELLS = 20_000_000
_QUANTITIES = {
    each.variable: key for key, each in QUANTITIES.items() if each.variable in REACH_COLUMNS
}


def daily_series(
    source: object,
    wanted: Mapping[str, str],
    limits: Mapping[str, Variable],
    by: tuple[str, ...] = (),
    **form: Any,
) -> xr.Dataset:
    """Daily series from a table file, a DataFrame with dates, a Dataset, or a run or its folder.

    wanted: each variable's quantity in the registry.
    by: the names of a column that tells several series apart. The first is their dimension.
    """
    if isinstance(source, str | PathLike):
        if Path(source).expanduser().is_dir():
            return open_run(source)
        return _read_daily(read_table(source, Hints(**form)), wanted, limits, by)
    if isinstance(source, pd.DataFrame):
        dated = (source.set_index("date") if "date" in source else source).rename_axis(index="time")
        if pd.api.types.is_string_dtype(dated.index):
            dated.index = pd.to_datetime(dated.index, format="ISO8601", errors="coerce")
        if by and by[0] in dated:
            dated = dated.set_index(by[0], append=True)
            if dated.index.has_duplicates:
                raise InputError(f"The table repeats a date. Keep one row a day for each {by[0]}.")
        return xr.Dataset.from_dataframe(dated)
    dataset = source if isinstance(source, xr.Dataset) else getattr(source, "dataset", None)
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            "Daily series must be a file, a DataFrame, an xarray Dataset or the result of a run, "
            f"not a {type(source).__name__}."
        )
    return with_nested_attributes(dataset)


def table_attributes(table: Table, unused: Sequence[Column]) -> dict[str, Any]:
    """Where a table came from, and what in it was repaired or passed over."""
    warnings = list(table.warnings)
    if headings := [f"'{column.heading[:40]}'" for column in unused if column.sample]:
        warnings.append(f"{table.name}: these columns were not used: {', '.join(headings[:10])}.")
    return {
        "source": table.name,
        "name": Path(table.name).stem,
        "warnings": warnings,
        "input_checksums": {table.name: table.sha256},
    }


def _read_daily(
    table: Table, wanted: Mapping[str, str], limits: Mapping[str, Variable], by: Sequence[str]
) -> xr.Dataset:
    """A table's series on consecutive days, with NaN in gaps."""
    timeline = Timeline(table)
    days = pd.DatetimeIndex(timeline.stamps().to_numpy()).floor("D")
    values, others = _read_quantities(table, wanted, limits)
    levels, group = {"time": days}, table.find(*by)
    if group:
        levels = {by[0]: pd.Index(group.cells.tolist(), dtype=object)} | levels
    rows = pd.MultiIndex.from_arrays(list(levels.values()))
    if rows.has_duplicates:
        row = int(rows.duplicated().argmax())
        hint = f", or tell the series apart in a column '{by[0]}'" if by and not group else ""
        raise InputError(
            f"{table.name}, line {table.lines[row]} repeats {days[row]:%Y-%m-%d}. Keep one row "
            f"for each day{hint}."
        )
    axes = {name: level.unique() for name, level in levels.items()}
    axes["time"] = pd.date_range(days.min(), days.max(), unit="ns")
    shape = tuple(map(len, axes.values()))
    if np.prod(shape) > LARGEST_TABLE_CELLS:
        raise InputError(
            f"{table.name} spans {np.prod(shape):,} days in all its series, and the limit is "
            f"{LARGEST_TABLE_CELLS:,}. Check its dates, or split it."
        )
    places = tuple(axes[name].get_indexer(level) for name, level in levels.items())
    unused = [column for column in others if column != group and not timeline.is_part(column)]
    series = xr.Dataset(coords=axes, attrs=table_attributes(table, unused))
    for name, column in values.items():
        series[name] = tuple(axes), np.full(shape, np.nan)
        series[name].data[places] = column
    return series


def _read_quantities(
    table: Table, wanted: Mapping[str, str], limits: Mapping[str, Variable]
) -> tuple[dict[str, NDArray[np.float64]], list[Column]]:
    """The variables that the table has, and its other columns. wanted: each one's quantity."""
    variable_of = {quantity: variable for variable, quantity in wanted.items()}
    table.hints.check_keys(variable_of)
    found = recognise(table.columns, variable_of, table.hints.columns)
    values, problems = {}, Problems()
    for each in found:
        known, column = QUANTITIES[each.quantity], each.column
        variable = variable_of[each.quantity]
        with problems.collecting():
            if each.rivals:
                raise InputError(f"{table.name} has {variable} in two columns. Remove one.")
            if (unit := known.unit(each.stated_unit or each.usual_unit)) is None:
                raise InputError(
                    f"{table.name}, column '{column.heading}': its unit is missing or unclear. Put "
                    f"it in brackets after the name: {', '.join(list(known.units)[:5])}."
                )
            label = f"{table.name}, '{column.name}'"
            numbers, _, warnings = measured(table, column, each.quantity, label)
            table.warnings.extend(warnings)
            scaled = numbers * known.units[unit] + OFFSETS.get(unit, 0)
            scaled[(scaled < 0) & (scaled >= -NOISE.get(known.variable, 0))] = 0
            lowest, highest = limits[variable].lowest, limits[variable].highest
            if (rows := (scaled < lowest) | (scaled > highest)).any():
                span = f"{lowest:g} to {highest:g} {limits[variable].unit}"
                raise table.fault(rows, column, f"is not from {span}. Correct it, or its unit.")
            values[variable] = scaled.to_numpy()
    problems.raise_if_any()
    read = {each.column for each in found}
    return values, [column for column in table.columns if column not in read]


def open_run(source: Source, kind: str = "result") -> xr.Dataset:
    folder = Path(source).expanduser()
    store = folder / RESULT_STORE
    return open_store(store if store.is_dir() else folder, kind)


def checked_area_ha(area_ha: object) -> float:
    if not (isinstance(area_ha, int | float | np.number) and 0 < area_ha <= 1e9):
        raise InputError("Give the area as a positive number of hectares (--area-ha, area_ha=).")
    return float(area_ha)


def with_provenance(result: xr.Dataset, *inputs: xr.Dataset | pd.DataFrame | None) -> xr.Dataset:
    """A result with its inputs' warnings and checksums. The first input names it."""
    attributes = [given.attrs for given in inputs if given is not None]
    warnings = [text for attrs in (*attributes, result.attrs) for text in attrs.get("warnings", ())]
    checksums = [attrs.get("input_checksums", {}) for attrs in attributes]
    result.attrs["warnings"] = result.attrs["summary"]["warnings"] = list(dict.fromkeys(warnings))
    result = result.assign_attrs(
        name=attributes[0].get("name", ""),
        input_checksums={name: sha for files in checksums for name, sha in files.items()},
        synthetic=any(attrs.get("synthetic") for attrs in attributes),
    )
    return cf_ready(result)


def read_reaches(source: Source | pd.DataFrame, **form: Any) -> pd.DataFrame:
    """Read a reach table from CSV or xlsx. A DataFrame is returned as it is."""
    if isinstance(source, pd.DataFrame):
        return source
    table = read_table(source, Hints(**form))
    ids = table.require("reach", "reach_id", "id", "name")
    below = table.find("downstream", "downstream_id", "downstream_reach", "next", "to")
    values, others = _read_quantities(table, _QUANTITIES, REACH_COLUMNS)
    links = {"reach": ids.cells.tolist()} | ({"downstream": below.cells.tolist()} if below else {})
    reaches = pd.DataFrame({**links, **values})
    reaches.attrs = table_attributes(table, [c for c in others if c not in (ids, below)])
    return reaches
