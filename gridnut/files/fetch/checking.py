"""Which sources of a catalogue answer."""

import datetime
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import shapely

from gridnut.files.fetch.catalogue import Source, read_catalogue
from gridnut.files.fetch.client import Client, Fault
from gridnut.files.fetch.pieces import KINDS, address_of
from gridnut.files.fetch.request import Request
from gridnut.files.projections import DEGREES, moved, parse_crs

_MARGIN_M = 50
# The weather of last year is published some months into this one.
_YEARS_AGO = 2


class Answer(NamedTuple):
    """`fault` is empty for a source that works."""

    country: str
    source: Source
    address: str
    fault: str


def check_sources(catalogue: str | PathLike[str] | None, country: str | None) -> Iterator[Answer]:
    """Each source is asked once, for one day at a spot in the middle of its country."""
    known = read_catalogue(catalogue)
    day = datetime.date(datetime.date.today().year - _YEARS_AGO, 7, 1)
    with TemporaryDirectory() as folder:
        client = Client(known.network.model_copy(update={"attempts": 1}), Path(folder))
        with client.session:
            for each in known.of(country):
                crs, middle = parse_crs(each.crs), shapely.Polygon(each.outline).centroid
                spot = moved(middle.coords[0], DEGREES, crs) * 2
                request = Request(spot, crs, day, day).around(spot, _MARGIN_M)
                for source in each.sources:
                    source = source.nearest(day)
                    source = source.model_copy(update={"year": source.year or day.year})
                    fault = _fault_of(source, request, client)
                    yield Answer(each.name, source, address_of(source, request), fault)


def _fault_of(source: Source, request: Request, client: Client) -> str:
    try:
        KINDS[source.kind].check(source, request, client)
    except Fault as fault:
        return str(fault)
    return ""
