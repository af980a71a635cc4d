"""Downloading each source to a file, and checking which sources answer."""

import datetime
import shutil
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from hashlib import sha256
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import shapely

from gridnut.core.errors import InputError
from gridnut.core.progress import task
from gridnut.files.fetch import features, maps, stations, weather
from gridnut.files.fetch.catalogue import Request, Source, read_catalogue
from gridnut.files.fetch.client import Client, NoDataError, SourceError, T, TransientError
from gridnut.files.manifests import damaged_files, write_manifest
from gridnut.files.paths import is_url, without_secrets
from gridnut.files.projections import DEGREES, moved, parse_crs
from gridnut.files.rasters.catalogue import LAYERS

_CHECK_MARGIN_M = 50
# The weather of last year is published some months into this one.
_CHECK_YEARS_AGO = 2


class Kind(NamedTuple):
    folder: str
    suffix: str
    save: Callable[[Source, Request, Client, Path], stations.Station | None]
    check: Callable[[Source, Request, Client], None]


KINDS = {
    "raster": Kind("maps", ".tif", maps.save_raster, maps.check_file),
    "vectors": Kind("maps", ".gpkg", maps.save_vectors, maps.check_file),
    "features": Kind("maps", ".gpkg", features.save_pages, features.check_pages),
    "grids": Kind("weather", ".nc", weather.save_grid, maps.check_file),
    "series": Kind("weather", ".csv", weather.save_series, weather.check_series),
    "stations": Kind("observations", ".csv", stations.save_nearest, stations.check_stations),
}
# A catchment may well have no lake, and nobody may have declared a cut in it.
_OFTEN_ABSENT = ("water", "lake", "peat", "soil", "land_use", "declarations")
_TRY_AGAIN = (
    "Run the command again to carry on. `gridnut fetch --check` shows which sources work, and "
    "--catalogue mends an address that has moved."
)


class Download(NamedTuple):
    """A downloaded file. `name` is its path in the project, and `file` its temporary path."""

    source: Source
    name: str
    file: Path
    address: str
    station: stations.Station | None


class Fetcher:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.warnings: list[str] = []
        self._failed: set[str] = set()

    def download(self, sources: Iterable[Source], request: Request, title: str) -> list[Download]:
        """Download sources. A failure stops the work only if the source is required."""
        wanted = [source for source in sources if source.name not in self._failed]
        steps = [_by_year(source, request) for source in wanted]
        found: list[Download] = []
        with task(title, sum(map(len, steps))) as advance:
            for years in steps:
                downloads = []
                try:
                    for source, asked in years:
                        downloads.append(
                            _first_to_work(source, partial(self._download_file, request=asked))
                        )
                        advance()
                    found += downloads
                except SourceError as fault:
                    self._report(source, asked, fault)
        return found

    def has(self, source: Source, request: Request) -> bool:
        """Whether a source of weather has the whole period. What it downloads is kept."""
        try:
            for yearly, asked in _by_year(source, request):
                _first_to_work(yearly, partial(self._download_file, request=asked))
        except TransientError as fault:
            self._report(yearly, asked, fault)
        except SourceError:
            return False
        return True

    def _download_file(self, source: Source, request: Request) -> Download:
        kind = KINDS[source.kind]
        stem = source.name
        if source.year:
            edition = source.years.get(source.year, "")
            stem += edition if edition.startswith("_") else f"_{source.year}"
        name = Path(kind.folder, stem + kind.suffix)
        if name.name != stem + kind.suffix:
            raise InputError(f"'{stem}' in the catalogue cannot be the name of a file. Change it.")
        # Maps are kept also when the next attempt has another period.
        period = () if kind.folder == "maps" else (request.start, request.end)
        key = sha256(repr((source, request.bounds, period)).encode()).hexdigest()
        file, station = self.client.folder / key[:16] / name.name, None
        # A file on disk may have been mended since, and a station is more than its file.
        if source.kind == "stations" or not is_url(source.address) or damaged_files(file.parent):
            unfinished = self.client.folder / "unfinished" / name.name
            shutil.rmtree(unfinished.parent, ignore_errors=True)
            unfinished.parent.mkdir()
            station = kind.save(source, request, self.client, unfinished)
            file.parent.mkdir(exist_ok=True)
            unfinished.replace(file)
            write_manifest(file.parent, with_checksums=True)
        return Download(source, name.as_posix(), file, address_of(source, request), station)

    def _report(self, source: Source, request: Request, fault: SourceError) -> None:
        what = source.name + f" ({source.gives})" * (source.gives != source.name)
        told = f"{what} from {address_of(source, request)}: {fault}."
        is_empty = isinstance(fault, NoDataError)
        if source.required:
            fix = "Check the place." if is_empty else _TRY_AGAIN
            if source.kind == "grids" and request.end.year >= date.today().year - 1:
                fix = f"If {request.end.year} is not published yet, give an earlier --end. {fix}"
            raise InputError(f"Cannot fetch {told} {fix}") from None
        if not is_empty:
            self._failed.add(source.name)
        if not (is_empty and source.gives in _OFTEN_ABSENT):
            self.warnings.append(f"Left out {told}")


def _first_to_work(source: Source, action: Callable[[Source], T]) -> T:
    """Try a source, and then its fallback. If both fail, the first error is raised."""
    errors = []
    for alternative in source.alternatives:
        try:
            return action(alternative)
        except SourceError as error:
            errors.append(error)
    raise errors[0]


def address_of(source: Source, request: Request) -> str:
    return without_secrets(source.filled(source.address, **request.placeholders))


def layer_table(downloads: Iterable[Download], *, in_project: bool = False) -> dict[str, Any]:
    """The [layers] table of the downloads that are maps. A layer's files have one coding."""
    found = [download for download in downloads if download.source.gives in LAYERS]
    table: dict[str, Any] = {}
    for source in (download.source for download in found):
        files = [
            p.name if in_project else str(p.file) for p in found if p.source.gives == source.gives
        ]
        named = files if len(files) > 1 else files[0]
        classes = {str(code): of for of, codes in source.classes.items() for code in codes}
        coding = source.coding | ({"classes": classes} if classes else {})
        table.setdefault(source.gives, {"file": named, **coding} if coding else named)
    return table


def _by_year(source: Source, request: Request) -> list[tuple[Source, Request]]:
    """Split a request for yearly grids. The last year, the likeliest to lack, comes first."""
    if source.kind != "grids":
        return [(source, request)]
    return [
        (
            source.model_copy(update={"year": year}),
            request._replace(
                start=max(request.start, date(year, 1, 1)), end=min(request.end, date(year, 12, 31))
            ),
        )
        for year in range(request.end.year, request.start.year - 1, -1)
    ]


class Answer(NamedTuple):
    """The result of checking a source. `fault` is empty if it works."""

    country: str
    source: Source
    address: str
    fault: str


def check_sources(catalogue: str | PathLike[str] | None, country: str | None) -> Iterator[Answer]:
    """Each source is asked once, for one day at a spot in the middle of its country."""
    known = read_catalogue(catalogue)
    day = datetime.date(datetime.date.today().year - _CHECK_YEARS_AGO, 7, 1)
    with TemporaryDirectory() as folder:
        client = Client(known.network.model_copy(update={"attempts": 1}), Path(folder))
        with client.session:
            for each in known.of(country):
                crs, middle = parse_crs(each.crs), shapely.Polygon(each.outline).centroid
                spot = moved(middle.coords[0], DEGREES, crs) * 2
                request = Request(spot, crs, day, day).around(spot, _CHECK_MARGIN_M)
                for source in each.sources:
                    source = source.nearest(day)
                    source = source.model_copy(update={"year": source.year or day.year})
                    fault = _problem_with(source, request, client)
                    yield Answer(each.name, source, address_of(source, request), fault)


def _problem_with(source: Source, request: Request, client: Client) -> str:
    try:
        _first_to_work(source, lambda each: KINDS[each.kind].check(each, request, client))
    except SourceError as fault:
        return str(fault)
    return ""
