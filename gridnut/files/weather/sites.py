"""Weather tables: one site's series, several sites in one table, or a list of station files."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gridnut.core.errors import InputError, Problems, some_of
from gridnut.files.quantities.contents import Contents
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.recognition import Hints
from gridnut.files.quantities.registry import WEATHER_QUANTITIES
from gridnut.files.tables import Column, Table, read_table
from gridnut.files.tables.sites import rows_of_site, site_column, sites_in
from gridnut.files.weather.calendars import Calendar, calendar_of
from gridnut.files.weather.footprint import DEGREES, distances_km, if_far
from gridnut.model.weather import SLOW

_AXIS_NAMES = (("longitude", "lon", "long", "x", "easting"), ("latitude", "lat", "y", "northing"))
_FMI_EXTRACT_NAMES = ("t_mean", "rainfall")
Position = tuple[float, float]


class Site(NamedTuple):
    name: str
    position: Position
    readings: list[Reading]


@dataclass(frozen=True)
class Network:
    """The sites of one table. `crs` is None for positions in the catchment's CRS."""

    file: str
    sites: list[Site]
    crs: str | None
    checksums: dict[str, str]
    warnings: list[str]

    def nearest(self, catchment: xr.Dataset | None) -> tuple[list[Reading], list[str]]:
        """Each quantity from the nearest site that has it, and any warnings."""
        if len(self.sites) == 1 and (catchment is None or self.crs is None):
            return self.sites[0].readings, self.warnings
        if catchment is None:
            raise InputError(
                f"{self.file} holds {len(self.sites)} places. Pass catchment=... to take the "
                "nearest, or choose one with --station NAME (station in Python)."
            )
        chosen: list[Reading] = []
        warnings = list(self.warnings)
        distances = distances_km([site.position for site in self.sites], self.crs, catchment)
        for index in np.argsort(distances, kind="stable"):
            site, had = self.sites[index], {reading.quantity for reading in chosen}
            note = f"{site.name}, {distances[index]:,.0f} km away" * (len(self.sites) > 1)
            if new := [replace(r, note=note) for r in site.readings if r.quantity not in had]:
                chosen += new
                what = f"The nearest {new[0].quantity} in {self.file} is from {site.name}"
                warnings += if_far(what, distances[index])
        return chosen, warnings


def read_network(table: Table, folder: Path, hints: Hints) -> Network:
    if (files := table.find("file", "weather")) and _axes(table):
        return _station_list(table, files, folder, hints)
    return _series_table(table, hints)


def _station_list(table: Table, files: Column, folder: Path, hints: Hints) -> Network:
    positions, crs = _positions(table)
    names = (site_column(table, None) or files).texts
    sites: dict[Position, Site] = {}
    checksums, warnings, problems = {table.name: table.sha256}, [], Problems()
    for row in np.flatnonzero(rows_of_site(table, hints.site, None)):
        with problems.collecting():
            path, position = folder / files.texts[row].replace("\\", "/"), tuple(positions[row])
            series = read_table(path, decimal=hints.decimal, date_order=hints.date_order)
            station = _series_table(series, replace(hints, site=None))
            readings, _ = station.nearest(None)
            sites.setdefault(position, Site(names[row], position, [])).readings.extend(readings)
            checksums[files.texts[row]] = series.sha256
            warnings += station.warnings
    problems.raise_if_any()
    return Network(table.name, list(sites.values()), crs, checksums, table.warnings + warnings)


def _series_table(table: Table, hints: Hints) -> Network:
    contents = Contents(table, WEATHER_QUANTITIES, hints)
    if not contents.found and not hints.columns:
        raise InputError(
            f"{table.name} has no weather that gridnut recognises. {table.listing} Rename them "
            "air_temperature and precipitation, or say which is which: "
            "--column 'precipitation=NAME [mm]' (columns in Python and project files)."
        )
    readings = contents.readings()
    stamps, calendar = _stamps(contents, is_slow=all(each.variable in SLOW for each in readings))
    for index, reading in enumerate(readings):
        if reading.name.lower() == "radiation" and all(map(table.find, _FMI_EXTRACT_NAMES)):
            readings[index] = replace(reading, usual_unit="kJ/m²")
    groups, crs = _rows_by_site(contents, stamps)
    sites = []
    for name, position, rows in groups:
        own = [(r, r.values.reindex(rows).dropna()) for r in readings]
        dated = [
            replace(reading, values=values.set_axis(stamps[values.index]), calendar=calendar.name)
            for reading, values in own
            if len(values) or reading.fault
        ]
        sites.append(Site(name, position, dated))
    warnings = table.warnings + calendar.warnings
    return Network(table.name, sites, crs, {table.name: table.sha256}, warnings)


def _stamps(contents: Contents, *, is_slow: bool) -> tuple[pd.DatetimeIndex, Calendar]:
    timeline = contents.timeline
    if is_slow and (middles := timeline.middles()) is not None:
        return middles, Calendar("standard")
    calendar = calendar_of(timeline.dates)
    days = calendar.days(timeline.dates) if calendar.name == "360_day" else timeline.days()
    return timeline.with_times(days), calendar


def _rows_by_site(
    contents: Contents, stamps: pd.DatetimeIndex
) -> tuple[list[tuple[str, Position, NDArray[np.intp]]], str | None]:
    """Rows belong to several sites only if those share dates: a station may move or be renamed."""
    table, rows = contents.table, np.flatnonzero(contents.rows)
    station = site_column(table, contents.hints.columns.get("site"))
    names = np.array(station.texts)[rows] if station else np.full(len(rows), "")
    is_repeated = not stamps[rows].is_unique
    if is_repeated and _axes(table):
        positions, crs = _positions(table)
        groups = pd.DataFrame(positions[rows]).groupby([0, 1])
        if _share_dates(stamps[rows], groups.ngroup().to_numpy()):
            return [
                (str(names[own[0]]) or f"{x:.10g}, {y:.10g}", (x, y), rows[own])
                for (x, y), own in groups.indices.items()
            ], crs
    if len(sites := sites_in(names.tolist())) > 1:
        several = f"{table.name} holds several stations ({some_of(sites, 10)})"
        if is_repeated and _share_dates(stamps[rows], names):
            raise InputError(
                f"{several}. Choose one with --station NAME (station in Python and project files), "
                "or add the columns longitude and latitude to have the nearest taken."
            )
        table.warnings.append(f"{several}, on different days. They were read as one.")
    position, crs = _one_position(table, rows[-1])
    return [(str(names[-1]) or "its one station", position, rows)], crs


def _share_dates(stamps: pd.DatetimeIndex, sites: NDArray[np.generic]) -> bool:
    pairs = pd.DataFrame({"stamp": stamps, "site": sites}).drop_duplicates()
    return bool(pairs["stamp"].duplicated().any())


def _one_position(table: Table, row: int) -> tuple[Position, str | None]:
    """From the columns, or from above the header. It serves only to warn of a far station."""
    with suppress(InputError):
        one_row = [c._replace(cells=c.cells[row : row + 1]) for c in table.columns]
        positions, crs = _positions(replace(table, columns=one_row))
        return (positions[0, 0], positions[0, 1]), crs
    longitude, latitude = (
        _noted(table.notes, axis) for axis in ("lon(g|gitude?)?", "lat(itude?)?")
    )
    is_known = abs(longitude) <= 360 and abs(latitude) <= 90
    return (longitude, latitude), DEGREES if is_known else None


def _noted(notes: list[list[str]], name: str) -> float:
    """The number after a name, or in the cell below it."""
    number = r"(-?\d+(?:[.,]\d+)?)(?![\d.,]*\s*°?\s*[SW]\b)"
    for row, below in zip(notes, [*notes[1:], []], strict=False):
        found = re.search(rf"\b{name}\b[\s:=;]+{number}", ";".join(row), re.IGNORECASE)
        for cell, under in zip(row, below, strict=False):
            if not found and re.match(rf"\s*{name}\b", cell, re.IGNORECASE):
                found = re.fullmatch(number, under.strip())
        if found:
            return float(found.groups()[-1].replace(",", "."))
    return np.nan


def _axes(table: Table) -> tuple[Column, Column] | None:
    x, y = (table.find(*names) for names in _AXIS_NAMES)
    return (x, y) if x and y else None


def _positions(table: Table) -> tuple[NDArray[np.float64], str | None]:
    axes = [table.require(*names) for names in _AXIS_NAMES]
    positions = np.column_stack([table.numbers(axis) for axis in axes])
    for axis, values in zip(axes, positions.T, strict=True):
        if rows := np.flatnonzero(np.isnan(values)).tolist():
            raise table.fault(rows, axis, "is not a coordinate. Give every station its position.")
    if (abs(positions) <= (360, 90)).all():
        return positions, DEGREES
    # FMI's grid extracts put metres of the old Finnish grid (YKJ) under these names.
    is_ykj = axes[0].key == "longitude" and (positions[:, 0] // 1e6 == 3).all()
    return positions, "EPSG:2393" if is_ykj else None
