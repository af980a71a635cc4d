"""Gridded weather in NetCDF or Zarr, averaged over a catchment."""

import hashlib
import re
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError, counted
from gridnut.files.quantities.readings import Reading, file_range, without_missing_codes
from gridnut.files.quantities.recognition import Found, recognise
from gridnut.files.quantities.registry import WEATHER_QUANTITIES
from gridnut.files.tables import Column, Hints
from gridnut.files.tables.dates import OUTSIDE_YEARS, DateParts
from gridnut.files.tables.text import Member
from gridnut.files.weather.calendars import Calendar
from gridnut.files.weather.footprint import Footprint, footprint, window_over

_STEPS_PER_READ = 2000


class Loaded(NamedTuple):
    name: str
    dataset: xr.Dataset


Grid = Path | Member | Loaded


class GridReadings(NamedTuple):
    readings: list[Reading]
    checksums: dict[str, str]
    warnings: list[str]


@contextmanager
def _opened(grid: Grid) -> Iterator[xr.Dataset]:
    if isinstance(grid, Loaded):
        yield grid.dataset
        return
    source = grid.path if isinstance(grid, Member) else grid
    engine = "zarr" if source.is_dir() else "netcdf4"
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(source, engine=engine, decode_timedelta=False, cache=False) as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, KeyError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{grid.name} cannot be read as NetCDF or Zarr: {cause}. Download it again, or "
            "export its values to CSV."
        ) from None


def loaded_within(grid: Grid, area: xr.Dataset, hints: Hints) -> Loaded:
    """Load the part of a grid that covers an area."""
    hints = hints.for_file(grid.name)
    with _opened(grid) as dataset:
        time, _, _ = _time_axis(dataset, grid.name)
        fields = {str(field.name): field for field, _ in _fields(dataset, time, grid.name, hints)}
        window: dict[str, slice] = {}
        for field in {field.dims: field for field in fields.values()}.values():
            window |= window_over(dataset, field, time, area, hints)
        unused = [name for name, each in dataset.items() if time in each.dims and each.ndim > 2]
        part = dataset.drop_vars(set(unused) - set(fields)).isel(window)
        # A copy has no tie to the file, or to a larger array.
        return Loaded(grid.name, part.compute().copy(deep=True))


def joined_in_time(grids: list[Loaded]) -> list[Grid]:
    """Concatenate the grids of consecutive periods, which makes repeated averaging quicker."""
    joined: list[Grid] = []
    alike: dict[str, list[Loaded]] = {}
    for grid in grids:
        form = [(name, field.dims, field.attrs) for name, field in grid.dataset.items()]
        alike.setdefault(repr(form), []).append(grid)
    for parts in alike.values():
        names, datasets = zip(*parts, strict=True)
        time, _, _ = _time_axis(datasets[0], names[0])
        try:
            whole = xr.concat(datasets, time, "minimal", "minimal", "equals", join="exact")
        except (ValueError, TypeError):
            joined += parts
        else:
            is_series = whole.indexes[time].is_unique
            joined += [Loaded(file_range(list(names)), whole)] if is_series else parts
    return joined


def read_grid(grid: Grid, catchment: xr.Dataset | None, hints: Hints) -> GridReadings:
    """Average each weather variable over the catchment, reading only the cells that cover it."""
    file, readings, digest = grid.name, [], hashlib.sha256()
    hints = hints.for_file(file)
    with _opened(grid) as dataset:
        time, stamps, calendar = _time_axis(dataset, file)
        notes, footprints = calendar.warnings, dict[Hashable, Footprint]()
        for field, found in _fields(dataset, time, file, hints):
            if field.dims not in footprints:
                footprints[field.dims] = footprint(dataset, field, time, catchment, file, hints)
            cells = footprints[field.dims]
            notes += cells.warnings
            means, least_share = _weighted_means(field.isel(cells.window), time, cells.weights)
            if least_share < 0.9:
                notes.append(
                    f"{file}, '{field.name}' has values over as little as {least_share:.0%} of the "
                    "catchment. Their mean was taken for all of it."
                )
            digest.update(means.tobytes())
            values = without_missing_codes(pd.Series(means, stamps))
            count = int((cells.weights > 0).sum())
            note = f"mean of {counted(count, 'grid cell')}" if cells.window else ""
            reading = replace(found.reading(file, values, note), name=str(field.name))
            if values.empty:
                fault = (
                    f"{reading.label} has no values over the catchment. Check the catchment's "
                    "CRS, and that the grid does not count the place as sea or as abroad."
                )
                reading = replace(reading, fault=fault)
            step_type = _step_type(dataset, field, time)
            readings.append(replace(reading, calendar=calendar.name, step_type=step_type))
    return GridReadings(readings, {file: digest.hexdigest()}, notes)


def _fields(
    grid: xr.Dataset, time: str, file: str, hints: Hints
) -> list[tuple[xr.DataArray, Found]]:
    fields = [f for f in grid.data_vars.values() if time in f.dims and f.dtype.kind in "fiu"]
    found = recognise(_headings(fields, hints), WEATHER_QUANTITIES, hints.columns)
    if not found and not hints.columns:
        raise InputError(
            f"{file} has no weather that gridnut recognises. Its variables are "
            f"{', '.join(map(str, grid.data_vars))}. Say which is which: "
            "--column 'precipitation=NAME [mm]' (columns in Python and project files)."
        )
    return [(fields[each.column.number - 1], each) for each in found]


def _step_type(grid: xr.Dataset, field: xr.DataArray, time: str) -> str:
    """'daily' for daily statistics, or else ECMWF's step type, 'accum' or 'instant', if stated.

    ECMWF's attribute survives when hours are aggregated to days, so signs of that come first.
    """
    history = f"{field.attrs.get('cell_methods')} {grid.attrs.get('history')}"
    has_period = {"time_shift", "bounds"} & {*grid[time].attrs, *grid[time].encoding}
    if has_period or re.search(r"time: (sum|mean|m..imum)|daily_|day(sum|mean)|shifttime", history):
        return "daily"
    is_older_sum = "grib_to_netcdf" in history and field.name in ("tp", "ssrd")
    return str(field.attrs.get("GRIB_stepType", "accum" * is_older_sum))


def _headings(fields: list[xr.DataArray], hints: Hints) -> list[Column]:
    """A variable goes by its own name if that is known, and else by its CF standard name."""
    headings: list[Column] = []
    for field in fields:
        name, attributes = str(field.name), field.attrs
        if not recognise([Column(name)], WEATHER_QUANTITIES, hints.columns):
            name = str(attributes.get("standard_name", name))
            methods = str(attributes.get("cell_methods", ""))
            for extreme in ("min", "max"):
                if name == "air_temperature" and f"time: {extreme}imum" in methods:
                    name = f"{extreme}_temperature"
        headings.append(Column(name, str(attributes.get("units", "")), number=len(headings) + 1))
    return headings


def _time_axis(grid: xr.Dataset, file: str) -> tuple[str, pd.DatetimeIndex, Calendar]:
    """The time dimension, its times in the standard calendar, and the calendar that it had."""
    for dimension, index in grid.indexes.items():
        if not isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex) or index.empty or index.hasnans:
            continue
        parts = DateParts(*(np.asarray(p, np.int64) for p in (index.year, index.month, index.day)))
        calendar = Calendar(getattr(index, "calendar", "standard"))
        days = calendar.days(parts)
        if days.hasnans:
            raise InputError(
                f"{file} has dates such as {index[days.isna()][0]}. They are {OUTSIDE_YEARS}, or "
                "not in a standard, noleap or 360_day calendar. Leave them out."
            )
        minutes = np.asarray(index.hour) * 60 + np.asarray(index.minute)
        return str(dimension), days + pd.to_timedelta(minutes, "min"), calendar
    raise InputError(
        f"{file} has no time axis. Give its time coordinate a unit such as 'days since 1970-01-01'."
    )


def _weighted_means(
    field: xr.DataArray, time: str, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each step's mean over the cells that have a value, and the least share that those cover."""
    means, least = [], weights.sum()
    for first in range(0, field.sizes[time], _STEPS_PER_READ):
        block = field.isel({time: slice(first, first + _STEPS_PER_READ)}).transpose(time, ...)
        values = block.to_numpy().astype(float).reshape(block.shape[0], -1)
        if str(field.name).lower() == "rrday":
            values[values == -1] = 0  # FMI's mark for a dry day must not enter the mean.
        valid = (values > -98) & (values < 1e19)
        covered = valid @ weights.ravel()
        least = covered.min(where=covered > 0, initial=least)
        with np.errstate(invalid="ignore"):
            means.append(np.where(valid, values, 0) @ weights.ravel() / covered)
    return np.concatenate(means), float(least / weights.sum())
