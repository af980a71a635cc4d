"""The observations of the nearest station that has enough, from an OData service."""

import math
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

import pandas as pd

from gridnut.core.errors import InputError, counted
from gridnut.files.fetch.catalogue import Request, Source
from gridnut.files.fetch.client import Client, NoDataError, SourceError, TransientError, printable
from gridnut.files.observations import read_observations
from gridnut.files.projections import DEGREES, moved

_MOST_STATIONS_ASKED = 25
_LEAST_MONTHS = 6  # Calibration needs samples in as many.
Row = dict[str, Any]


class Station(NamedTuple):
    distance_km: float
    name: str
    code: str

    def __str__(self) -> str:
        return f"station {self.name} ({self.code}), {self.distance_km:.1f} km from the outlet"


def save_nearest(source: Source, request: Request, client: Client, file: Path) -> Station:
    """Save the observations of the station nearest to the request's centre, the outlet."""
    for station in (asked := _stations(source, request, client)[:_MOST_STATIONS_ASKED]):
        address = source.filled(source.address, site=station.code, **request.placeholders)
        table = _table(_rows(address, client, source, ("date", "value")), source)
        if len(table) and table["date"].dt.to_period("M").nunique() >= _LEAST_MONTHS:
            table.to_csv(file, index=False)
            try:
                read_observations(file)
            except InputError as error:
                raise SourceError(printable(error, 300).rstrip(".")) from None
            return station
    raise NoDataError(
        f"of {counted(len(asked), 'station')} nearest the outlet, within {source.search_km:g} km, "
        f"none has values in {_LEAST_MONTHS} months of the period"
    )


def check_stations(source: Source, request: Request, client: Client) -> None:
    _stations(source.model_copy(update={"search_km": 1}), request, client)
    address = source.filled(source.address, site=0, **request.placeholders)
    _rows(address, client, source, ("date", "value"))


def _stations(source: Source, request: Request, client: Client) -> list[Station]:
    area = request.around(request.centre * 2, source.search_km * 1000)
    address, stations = source.filled(source.sites, **area.placeholders), []
    for row in _rows(address, client, source, ("site", "name", "x", "y")):
        point = _number(row["x"]), _number(row["y"])
        point = moved(point, DEGREES, request.crs) if abs(point[1]) <= 90 else point
        if (distance_km := math.dist(point, request.centre) / 1000) <= source.search_km:
            code = quote(str(row["site"]), safe="")
            stations.append(Station(distance_km, printable(row["name"]), code))
    return sorted(stations)


def _rows(address: str, client: Client, source: Source, needed: tuple[str, ...]) -> list[Row]:
    """All pages, with the source's `fields` under their keys."""
    rows: list[Row] = []
    asked = [address]

    def parse(reply: Any) -> tuple[list[Row], str | None]:
        link = reply.get("odata.nextLink") or reply.get("@odata.nextLink")
        if link and not reply["value"]:
            raise TransientError("a page is empty, though more pages follow")
        page = [
            {key: row[name] for key, name in source.fields.items() if key in needed or name in row}
            for row in reply["value"]
        ]
        # Only the link's query is used, so that a reply cannot send gridnut anywhere else.
        return page, link and f"{address.partition('?')[0]}?{urlsplit(link).query}"

    while True:
        page, following = client.page(asked[-1], parse)
        rows += page
        if not following:
            return rows
        if following in asked:
            raise SourceError("its pages lead round in a circle")
        asked.append(following)


def _table(rows: list[Row], source: Source) -> pd.DataFrame:
    """A row for each value, with a column for each quantity. The reader averages a day's values."""
    names = {code: name for name, code in source.columns.items()}
    records = []
    for row in rows:
        name = names.get(str(row.get("code")).strip()) if names else source.name
        day = pd.to_datetime(str(row["date"])[:10], format="%Y-%m-%d", errors="coerce")
        if name and pd.notna(day) and math.isfinite(value := _number(row["value"])):
            is_below = any(mark in str(row.get("flag") or "") for mark in source.below_limit)
            heading = f"{name} [{printable(row.get('unit') or source.unit, 20)}]"
            records.append({"date": day, heading: f"{'<' * is_below}{value:.10g}"})
    return pd.DataFrame(sorted(records, key=lambda record: record["date"]))


def _number(value: object) -> float:
    """OData writes decimals as text, at times with a comma."""
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan
