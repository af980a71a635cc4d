"""Weather files, opened once and then asked for the weather of any catchment."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import xarray as xr

from gridnut.core.cf import cf_ready
from gridnut.core.errors import InputError, Problems
from gridnut.core.progress import task
from gridnut.files.quantities.contents import tables_of
from gridnut.files.quantities.readings import Reading, file_range
from gridnut.files.quantities.recognition import check_chosen_were_read
from gridnut.files.quantities.registry import WEATHER_QUANTITIES
from gridnut.files.tables import Hints
from gridnut.files.tables.text import TABLE_SUFFIXES as TABLE_SUFFIXES
from gridnut.files.tables.text import TEXT_SUFFIXES, files_in
from gridnut.files.weather.assembly import assemble
from gridnut.files.weather.grids import (
    Grid,
    GridReadings,
    Loaded,
    joined_in_time,
    loaded_within,
    read_grid,
)
from gridnut.files.weather.sites import Network, read_network

GRID_SUFFIXES = (".nc", ".nc4", ".cdf", ".zarr")
Source = str | PathLike[str] | xr.Dataset


@dataclass(frozen=True)
class WeatherSource:
    """Tables are held in memory, and grids are read when asked. It can be sent to dask workers."""

    networks: list[Network]
    grids: list[Grid]
    hints: Hints

    @property
    def depends_on_place(self) -> bool:
        return bool(self.grids) or any(len(network.sites) > 1 for network in self.networks)

    def within(self, area: xr.Dataset) -> "WeatherSource":
        """The same source for the catchments in `area['land']`, with its grids read only once."""
        try:
            loaded = [loaded_within(grid, area, self.hints) for grid in self.grids]
        except InputError:
            return self  # Each catchment will report the fault.
        # Grids keep their names if any of the user's choices go by them.
        is_by_file = any(file for file, _, _ in self.hints.entries())
        return replace(self, grids=[*loaded] if is_by_file else joined_in_time(loaded))

    def at(self, catchment: xr.Dataset | None) -> xr.Dataset:
        """Daily weather: grids averaged over `catchment['land']`, and the nearest stations."""
        readings: list[Reading] = []
        checksums: dict[str, str] = {}
        warnings: list[str] = []
        problems = Problems()
        for network in self.networks:
            with problems.collecting():
                nearest, notes = network.nearest(catchment)
                readings += nearest
                warnings += notes
                checksums |= network.checksums
        for averaged in self._averaged_grids(catchment, problems):
            readings += averaged.readings
            warnings += averaged.warnings
            checksums |= averaged.checksums
        problems.raise_if_any()
        name = file_range(list(dict.fromkeys(r.file for r in readings)) or list(checksums))
        check_chosen_were_read(self.hints, readings, [*checksums])
        if not readings:
            raise InputError(f"{name} has no values: every one is empty or marked as missing.")
        weather = assemble(readings) if self.depends_on_place else self._everywhere.copy(deep=True)
        warnings = list(dict.fromkeys(warnings + weather.attrs["warnings"]))
        weather = weather.assign_attrs(warnings=warnings, name=name, input_checksums=checksums)
        return cf_ready(weather)

    @cached_property
    def _everywhere(self) -> xr.Dataset:
        """The weather of tables with one site each, which all catchments of a region share."""
        return assemble([each for network in self.networks for each in network.nearest(None)[0]])

    def _averaged_grids(
        self, catchment: xr.Dataset | None, problems: Problems
    ) -> list[GridReadings]:
        averaged: list[GridReadings] = []
        if self.grids:
            with task("Reading weather grids", len(self.grids)) as advance:
                for grid in self.grids:
                    with problems.collecting():
                        averaged.append(read_grid(grid, catchment, self.hints))
                    advance()
        return averaged


def open_weather(source: Source | Sequence[Source], hints: Hints) -> WeatherSource:
    sources = [source] if isinstance(source, str | PathLike | xr.Dataset) else source
    if not isinstance(sources, Sequence) or not sources:
        raise InputError("Give the weather as a file, a list of files or an xarray Dataset.")
    hints.check_keys(WEATHER_QUANTITIES)
    networks, problems = [], Problems()
    grids: list[Grid] = [Loaded("Dataset", s) for s in sources if isinstance(s, xr.Dataset)]
    named = [Path(each) for each in sources if not isinstance(each, xr.Dataset)]
    for path in dict.fromkeys(file for each in named for file in weather_files(each)):
        with problems.collecting():
            if not path.exists():
                raise InputError(f"The weather file {path} does not exist. Check the path.")
            if path.is_dir() and path.suffix.lower() not in GRID_SUFFIXES and not _is_zarr(path):
                raise InputError(f"The weather folder {path} has no CSV, xlsx or NetCDF files.")
            files = files_in(path.absolute(), GRID_SUFFIXES + TABLE_SUFFIXES + TEXT_SUFFIXES)
            found = [f for f in files if f.name.lower().endswith(GRID_SUFFIXES) or path.is_dir()]
            grids += found
            # Text beside grids is their description.
            for table in tables_of([] if found else files, WEATHER_QUANTITIES, hints):
                networks.append(read_network(table, path.parent, hints))
    problems.raise_if_any()
    return WeatherSource(networks, grids, hints)


def weather_files(path: Path) -> list[Path]:
    """The files that a path, a folder or a pattern such as 'Tday_*.nc' stands for."""
    path = path.expanduser()
    if path.is_dir() and not _is_zarr(path):
        files = [file for file in path.iterdir() if file.name[0] not in ".~"]
        found = [file for file in files if file.suffix.lower() in GRID_SUFFIXES + TABLE_SUFFIXES]
        found = found or [file for file in files if file.suffix.lower() == ".zip"]
    elif path.exists():
        found = []
    else:
        # Brackets in a folder's name are no pattern.
        pattern = glob.escape(str(path)).replace("[*]", "*").replace("[?]", "?")
        found = [Path(file) for file in glob.glob(pattern)]  # noqa: PTH207
    return sorted(found) or [path]


def weather_in(folder: Path) -> list[Path]:
    """The files or the folder that are named 'weather' in a folder."""
    suffixes = ("", *GRID_SUFFIXES, *TABLE_SUFFIXES)
    return sorted(
        path
        for path in folder.glob("[Ww][Ee][Aa][Tt][Hh][Ee][Rr]*")
        if path.stem.lower() == "weather" and path.suffix.lower() in suffixes
    )


def _is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))
