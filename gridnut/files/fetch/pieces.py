"""Each source's file, fetched once and kept until the project is whole."""

import shutil
from collections.abc import Callable, Iterable
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from gridnut.core.errors import InputError
from gridnut.core.progress import task
from gridnut.files.fetch import features, maps, stations, weather
from gridnut.files.fetch.catalogue import Source
from gridnut.files.fetch.client import Client, Empty, Fault
from gridnut.files.fetch.request import Request
from gridnut.files.paths import is_url, shown
from gridnut.files.rasters.catalogue import LAYERS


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
_OFTEN_ABSENT = ("water", "lake", "peat", "soil", "declarations")
_TRY_AGAIN = (
    "Run the command again to carry on. `gridnut fetch --check` shows which sources work, and "
    "--catalogue mends an address that has moved."
)


class Piece(NamedTuple):
    """`name` is the file's place in the project, and `file` is where it waits until then."""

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

    def pieces(self, sources: Iterable[Source], request: Request, title: str) -> list[Piece]:
        """A source comes whole or not at all, and only a required one stops the work."""
        wanted = [source for source in sources if source.name not in self._failed]
        steps = [_by_year(source, request) for source in wanted]
        found: list[Piece] = []
        with task(title, sum(map(len, steps))) as advance:
            for years in steps:
                pieces = []
                try:
                    for source, asked in years:
                        pieces.append(self._piece(source, asked))
                        advance()
                    found += pieces
                except Fault as fault:
                    self._report(source, asked, fault)
        return found

    def _piece(self, source: Source, request: Request) -> Piece:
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
        if source.kind == "stations" or not is_url(source.address) or not file.exists():
            unfinished = self.client.folder / "unfinished" / name.name
            shutil.rmtree(unfinished.parent, ignore_errors=True)
            unfinished.parent.mkdir()
            station = kind.save(source, request, self.client, unfinished)
            file.parent.mkdir(exist_ok=True)
            unfinished.replace(file)
        return Piece(source, name.as_posix(), file, address_of(source, request), station)

    def _report(self, source: Source, request: Request, fault: Fault) -> None:
        what = source.name + f" ({source.gives})" * (source.gives != source.name)
        told = f"{what} from {address_of(source, request)}: {fault}."
        is_empty = isinstance(fault, Empty)
        if source.required:
            fix = "Check the place." if is_empty else _TRY_AGAIN
            if source.kind == "grids" and request.end.year >= date.today().year - 1:
                fix = f"If {request.end.year} is not published yet, give an earlier --end. {fix}"
            raise InputError(f"Cannot fetch {told} {fix}") from None
        if not is_empty:
            self._failed.add(source.name)
        if not (is_empty and source.gives in _OFTEN_ABSENT):
            self.warnings.append(f"Left out {told}")


def address_of(source: Source, request: Request) -> str:
    return shown(source.filled(source.address, **request.placeholders))


def layer_table(pieces: Iterable[Piece], *, in_project: bool = False) -> dict[str, Any]:
    """The [layers] table of the pieces that are maps. A layer's files share the first's coding."""
    found = [piece for piece in pieces if piece.source.gives in LAYERS]
    table: dict[str, Any] = {}
    for source in (piece.source for piece in found):
        files = [
            p.name if in_project else str(p.file) for p in found if p.source.gives == source.gives
        ]
        named = files if len(files) > 1 else files[0]
        classes = {str(code): of for of, codes in source.classes.items() for code in codes}
        coding = source.coding | ({"classes": classes} if classes else {})
        table.setdefault(source.gives, {"file": named, **coding} if coding else named)
    return table


def _by_year(source: Source, request: Request) -> list[tuple[Source, Request]]:
    """Grids come a year a file. The last is asked for first, as it is the likeliest to lack."""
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
