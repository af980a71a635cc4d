"""Weather tables: one site's series, several sites in one table, or a list of station files."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError, Problems, some_of
from gridnut.files.quantities.contents import Contents
from gridnut.files.quantities.qualifiers import checked_for_mixing
from gridnut.files.quantities.readings import Reading
from gridnut.files.quantities.registry import WEATHER_QUANTITIES
from gridnut.files.tables import Column, Hints, Table, read_table
from gridnut.files.tables.table import distinct
from gridnut.files.weather.calendars import Calendar, calendar_of
from gridnut.files.weather.footprint import DEGREES, chosen_crs, distances_km, if_far
from gridnut.model.weather import SLOW

_AXIS_NAMES = (("longitude", "lon", "long", "x", "easting"), ("latitude", "lat", "y", "northing"))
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
    return _series_table(table)


def _station_list(table: Table, files: Column, folder: Path, hints: Hints) -> Network:
    positions, crs = _positions(table)
    names = (table.site_column or files).cells
    sites: dict[Position, Site] = {}
    checksums, warnings, problems = {table.name: table.sha256}, [], Problems()
    for line, file in files.cells.items():
        with problems.collecting():
            series = read_table(folder / file.replace("\\", "/"), replace(hints, site=None))
            station, position = _series_table(series), tuple(positions.loc[line])
            readings, _ = station.nearest(None)
            sites.setdefault(position, Site(names[line], position, [])).readings.extend(readings)
            checksums[file] = series.sha256
            warnings += station.warnings
    problems.raise_if_any()
    return Network(table.name, list(sites.values()), crs, checksums, table.warnings + warnings)


def _series_table(table: Table) -> Network:
    contents = Contents(table, WEATHER_QUANTITIES)
    if not contents.found and not contents.hints:
        raise contents.nothing_found("weather", "precipitation=NAME [mm]")
    readings = list(contents.readings())
    stamps, calendar = _stamps(contents, is_slow=all(each.variable in SLOW for each in readings))
    groups, crs = _stamps_by_site(table, stamps)
    sites = []
    for name, position, own in groups:
        checked = [
            checked_for_mixing(contents, r, own) if len(groups) == 1 else r for r in readings
        ]
        dated = [replace(reading.dated(own), calendar=calendar.name) for reading in checked]
        sites.append(Site(name, position, [r for r in dated if len(r.values) or r.fault]))
    warnings = table.warnings + calendar.warnings
    return Network(table.name, sites, crs, {table.name: table.sha256}, warnings)


def _stamps(contents: Contents, *, is_slow: bool) -> tuple[pd.Series, Calendar]:
    timeline = contents.timeline
    if is_slow and (middles := timeline.middles()) is not None:
        return middles, Calendar("standard")
    calendar = calendar_of(timeline.dates)
    days = calendar.days(timeline.dates) if calendar.name == "360_day" else None
    return timeline.stamps(days), calendar


def _stamps_by_site(
    table: Table, stamps: pd.Series
) -> tuple[list[tuple[str, Position, pd.Series]], str | None]:
    """Rows belong to several sites only if those share dates: a station may move or be renamed."""
    names = table.site_column.cells if table.site_column else pd.Series("", table.lines)
    if not stamps.is_unique and _axes(table):
        positions, crs = _positions(table)
        groups = stamps.groupby([positions["x"], positions["y"]])
        if _share_dates(stamps, groups.ngroup()):
            return [
                (names[own.index[0]] or f"{x:.10g}, {y:.10g}", (x, y), own)
                for (x, y), own in groups
            ], crs
    if len(sites := distinct(names)) > 1:
        several = f"{table.name} holds several stations ({some_of(sites, 10)})"
        if _share_dates(stamps, names):
            raise InputError(
                f"{several}. Choose one with --station NAME (station in Python and project files), "
                "or add the columns longitude and latitude to have the nearest taken."
            )
        table.warnings.append(f"{several}, on different days. They were read as one.")
    position, crs = _one_position(table)
    return [(names.iloc[-1] or "its one station", position, stamps)], crs


def _share_dates(stamps: pd.Series, sites: pd.Series) -> bool:
    return bool((sites.groupby(stamps).nunique() > 1).any())


def _one_position(table: Table) -> tuple[Position, str | None]:
    """From the last row, or from above the header. It serves only to warn of a far station."""
    with suppress(InputError):
        positions, crs = _positions(table.only(table.lines == table.lines[-1]))
        return tuple(positions.iloc[0]), crs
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


def _positions(table: Table) -> tuple[pd.DataFrame, str | None]:
    """Each line's x and y, and their CRS."""
    positions = pd.DataFrame()
    for key, names in zip("xy", _AXIS_NAMES, strict=True):
        positions[key] = table.numbers(axis := table.require(*names))
        if positions[key].hasnans:
            cause = "is not a coordinate. Give every station its position."
            raise table.fault(positions[key].isna(), axis, cause)
    if (positions.abs().to_numpy() <= (360, 90)).all():
        return positions, DEGREES
    crs = table.hints.columns.get("crs") or table.provider.columns.get("crs")
    return positions, crs and chosen_crs(crs).to_string()
