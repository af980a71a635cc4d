"""From an outlet or a boundary to a project folder."""

import datetime
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gridnut.core.dates import Date, as_day
from gridnut.core.errors import InputError, Problems
from gridnut.core.grid import M2_PER_HA
from gridnut.core.progress import task
from gridnut.files.catchment import open_catchment
from gridnut.files.fetch.catalogue import POLYGONS, Country, Request, Source, read_catalogue
from gridnut.files.fetch.client import Client
from gridnut.files.fetch.downloads import Download, Fetcher, layer_table
from gridnut.files.fetch.folder import BOUNDARY_FILE, observed, refuse_edited_project, write_project
from gridnut.files.fetch.place import Place, download_terrain, find_place
from gridnut.files.folders import check_destination, output_folder
from gridnut.files.paths import located, path_of
from gridnut.files.project import open_project
from gridnut.files.projections import Point
from gridnut.files.rasters.area import LARGEST_KM2
from gridnut.files.rasters.catalogue import LAYERS
from gridnut.files.rasters.mosaics import DEFAULT_CELL_SIZE_M
from gridnut.files.rasters.relief import SURROUNDINGS_M
from gridnut.model.future import DRAWN_FROM_YEARS, check_last_day

PathText = str | PathLike[str]
# What the flow is derived from, and a stand layer, whose cells the model's grid follows.
_DELINEATING = ("elevation", "water", "lake", "soil", "volume")
_COMPRESSED_CELL_BYTES = 1  # a low estimate, to refuse a vast area at once
_BOUNDARY_MARGIN_M = 2 * SURROUNDINGS_M


@dataclass(frozen=True)
class Fetched:
    """A fetched project. `warnings` say what was left out, and what should be checked."""

    folder: Path
    area_ha: float
    warnings: list[str]

    @property
    def is_region(self) -> bool:
        return _is_region(self.area_ha)

    def open(self) -> tuple[xr.Dataset, xr.Dataset]:
        """The catchment and its weather, as `simulate` takes them."""
        inputs = open_project(self.folder).open()
        return inputs.catchment, inputs.weather


def fetch(
    out: PathText,
    *,
    start: Date,
    end: Date,
    outlet: str | Sequence[float] | None = None,
    boundary: Any = None,
    observations: bool = False,
    dem: PathText | None = None,
    country: str | None = None,
    catalogue: PathText | None = None,
    max_gb: float | None = None,
) -> Fetched:
    """Download the open data of a catchment or a region, and write them as a project folder.

    out: the folder to write.
    start, end: the first and the last day. For days in the future, 30 past years are fetched.
    outlet: longitude and latitude, or x and y in the national CRS.
    boundary: in place of an outlet, polygons or a mask, as a file or as shapes.
    observations: also fetch the nearest water samples and discharge.
    dem: your own terrain model, as a file, a folder, a pattern or a web address.
    country: needed only for a place that could lie in two.
    catalogue: a TOML file that changes or adds sources.
    max_gb: the most to download; 5 by default.

    If it is broken off, the same call carries on from what it already has.
    """
    known = read_catalogue(catalogue)
    if max_gb is not None and not max_gb > 0:
        raise InputError(f"--max-gb is {max_gb}. Give a number over 0.")
    network = known.network.model_copy(update={"max_gb": max_gb or known.network.max_gb})
    place = find_place(outlet, boundary, known.of(country))
    days = as_day(start, "The start").date(), as_day(end, "The end").date()
    request = Request(place.shape.bounds, place.crs, *days)
    sources = _sources_to_ask(place.country, request, dem, observations)
    inputs = [path for path in map(path_of, (boundary, dem, catalogue)) if path]
    folder = check_destination(out, inputs=inputs)
    refuse_edited_project(folder)
    options = {"name": folder.name, "crs": place.country.crs, "start": days[0], "end": days[1]}
    with output_folder(out, inputs=inputs) as staged, _download_folder(folder) as kept:
        if boundary is None:
            options["outlet"] = [round(metres, 1) for metres in request.centre]
        else:
            options["boundary"] = BOUNDARY_FILE
            gpd.GeoDataFrame(geometry=[place.shape], crs=place.crs).to_file(staged / BOUNDARY_FILE)
        fetcher = Fetcher(Client(network, kept))
        with fetcher.client.session:
            downloads, area_ha = _download_all(
                fetcher, sources, place, request, staged / BOUNDARY_FILE
            )
        write_project(staged, downloads, options)
    return Fetched(Path(out).expanduser(), area_ha, list(dict.fromkeys(fetcher.warnings)))


@contextmanager
def _download_folder(folder: Path) -> Iterator[Path]:
    """A hidden folder beside the project. After a failure it is kept, to resume from."""
    downloads = folder.with_name(f".{folder.name}.gridnut-download")
    downloads.mkdir(exist_ok=True)
    try:
        yield downloads
    except BaseException:
        if not any(path.is_file() for path in downloads.rglob("*")):
            shutil.rmtree(downloads)
        raise
    shutil.rmtree(downloads)


def _sources_to_ask(
    country: Country, request: Request, dem: PathText | None, observations: bool
) -> list[Source]:
    """Choose the sources, and raise all errors of the request before anything is downloaded."""
    problems = Problems()
    sources = [s.nearest(request.start) for s in country.sources]
    sources = [s for s in sources if observations or s.kind != "stations"]
    if dem is not None:
        address = located(dem, Path.cwd())
        own = {"address": address, "licence": "", "credit": "", "unit": "m", "required": True}
        sources = [s for s in sources if s.gives != "elevation"]
        sources.insert(0, Source(name="elevation", kind="raster", gives="elevation", **own))
    if not any(s.gives == "elevation" for s in sources):
        problems.add(
            f"The catalogue has no open terrain model of {country.name}. Give your own model of "
            "the bare ground with --dem FILE."
        )
    if observations and not any(s.kind == "stations" for s in sources):
        problems.add(f"The catalogue has no stations in {country.name}. Leave out --observations.")
    first_year = max((s.first_year for s in sources if s.required), default=0)
    if request.end < request.start:
        problems.add(f"The end {request.end} is before the start {request.start}. Swap them.")
    if request.start.year < first_year:
        problems.add(f"The weather of {country.name} begins in {first_year}. Give a later start.")
    with problems.collecting():
        check_last_day(pd.Timestamp(request.end))
    problems.raise_if_any()
    return sources


def _download_all(
    fetcher: Fetcher, sources: list[Source], place: Place, request: Request, boundary: Path
) -> tuple[list[Download], float]:
    """Every source's files, and the area of the catchment."""
    maps = [s for s in sources if s.gives in LAYERS]
    if isinstance(place.shape, shapely.Point):
        terrain = [s for s in maps if s.gives in _DELINEATING]
        maps = [s for s in maps if s not in terrain]
        wide, downloads, found = download_terrain(fetcher, terrain, request)
        fetcher.warnings += found.warnings
        area_ha, bounds = found.outlet["area_ha"], found.area.window.bounds
    else:
        wide, downloads = request.around(request.bounds, _BOUNDARY_MARGIN_M), []
        area_ha, bounds = place.shape.area / M2_PER_HA, request.bounds
        cells = shapely.box(*wide.bounds).area / DEFAULT_CELL_SIZE_M**2
        fetcher.client.expect(
            cells * _COMPRESSED_CELL_BYTES * sum(s.kind == "raster" for s in sources)
        )
    downloads += fetcher.download(maps, wide, "Fetching maps")
    if not any(download.source.gives == "soil" for download in downloads):
        fetcher.warnings.append(
            'No soil map covers the area. Name one under [layers], or set soil = "medium" there.'
        )
    weather = [s for s in sources if s.kind in ("grids", "series")]
    recorded = wide.around(bounds, 0)
    if request.end >= datetime.date.today():
        recorded = _past_years(fetcher, weather, recorded)
    downloads += fetcher.download(weather, recorded, "Fetching weather")
    shapes = [s for s in sources if s.gives in POLYGONS]
    shapes = [s for s in shapes if s.gives != "basins" or _is_region(area_ha)]
    downloads += fetcher.download(shapes, wide.around(bounds, 0), "Fetching stands")
    if stations := [s for s in sources if s.kind == "stations"]:
        at = recorded.around(_outlet(place, downloads, boundary) * 2, 0)
        downloads += fetcher.download(stations, at, "Fetching observations")
        fetcher.warnings += _station_warnings(downloads)
    return downloads, area_ha


def _past_years(fetcher: Fetcher, weather: list[Source], request: Request) -> Request:
    """For a period that ends in the future, the published years that its weather is drawn from."""
    required = [source for source in weather if source.required]
    grids = [source for source in required if source.kind == "grids"]
    newest, oldest = (
        datetime.date.today().year - 1,
        max((s.first_year for s in required), default=1),
    )

    def years(first: int, last: int) -> Request:
        return request._replace(start=datetime.date(first, 1, 1), end=datetime.date(last, 12, 31))

    def is_published(year: int, sources: list[Source]) -> bool:
        return year >= oldest and all(fetcher.has(s, years(year, year)) for s in sources)

    with task("Looking for past weather"):
        recent = range(newest, newest - DRAWN_FROM_YEARS, -1)
        first = last = next((year for year in recent if is_published(year, required)), newest)
        while last - first + 1 < DRAWN_FROM_YEARS and is_published(first - 1, grids):
            first -= 1
    fetcher.warnings.append(
        f"The period ends in the future. Its weather after {last} will be drawn from the years "
        f"{first} to {last}."
    )
    return years(min(first, request.start.year), last)


def _outlet(place: Place, downloads: list[Download], boundary: Path) -> Point:
    """The outlet. For a boundary it is the cell that drains most, and for a region the middle."""
    point: Point = place.shape.centroid.coords[0]
    if place.shape.area:
        with suppress(InputError):
            cells = open_catchment(crs=place.crs, boundary=boundary, layers=layer_table(downloads))
            drained = cells["upslope_area_m2"]
            row, column = np.unravel_index(np.nanargmax(drained), drained.shape)
            point = float(cells["x"][column]), float(cells["y"][row])
    return point


def _station_warnings(downloads: list[Download]) -> list[str]:
    used, warnings = observed(downloads), []
    for download in downloads:
        if download.station and download not in used:
            warnings.append(
                f"{download.name} is from {download.station}. It is not listed under "
                "[calibration], since it may measure another stream."
            )
        elif download.station:
            warnings.append(
                f"{download.name} is from {download.station}. Check that it stands for your stream "
                "before you calibrate."
            )
    return warnings


def _is_region(area_ha: float) -> bool:
    return area_ha > LARGEST_KM2 * 100
