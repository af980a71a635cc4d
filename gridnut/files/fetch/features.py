"""Polygons from a service that gives GeoJSON in pages: WFS, or OGC API Features."""

import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.errors import ShapelyError

from gridnut.files.fetch.catalogue import Request, Source
from gridnut.files.fetch.client import Client, SourceError, TransientError
from gridnut.files.fetch.maps import save_features
from gridnut.files.projections import DEGREES

# A box that is asked for in degrees is a little wider than the one in metres.
_NEAR_SHARE = 0.2
_MATCHED = re.compile(rb'numberMatched="(\d+)"')


class _Page(NamedTuple):
    features: gpd.GeoDataFrame
    total: int | None


def save_pages(source: Source, request: Request, client: Client, file: Path) -> None:
    """Save all pages. A short page need not be the last, since servers limit their pages."""
    total = _counted(source, request, client) if source.count else None
    pages: list[gpd.GeoDataFrame] = []
    offset, limit = 0, source.page_size
    while not (pages and total and offset >= total):
        page, limit = _next_page(source, request, client, offset, limit, total or 0)
        total = page.total or total
        if page.features.empty:
            break
        if any(page.features.equals(earlier) for earlier in pages):
            raise SourceError("the server gives the same page again in place of the next one")
        pages.append(page.features)
        offset, limit = offset + len(page.features), min(2 * limit, source.page_size)
    features = pd.concat(pages or [page.features], ignore_index=True)
    if pages and (field := source.coding.get("field", "geometry")).lower() not in features:
        raise SourceError(f"its features have no field '{field}'")
    save_features(features, source, file)


def _next_page(
    source: Source, request: Request, client: Client, offset: int, limit: int, least: int
) -> tuple[_Page, int]:
    """A page and its size. One that keeps failing is halved, as some servers fail on large ones."""
    parse, retry = partial(_page, request=request, offset=offset, least=least), True
    while True:
        address = source.filled(source.address, offset=offset, limit=limit, **request.placeholders)
        try:
            return client.page(address, parse, retry=retry), limit
        except TransientError:
            if limit == 1 or "{limit}" not in source.address:
                raise
            limit, retry = limit // 2, False


def check_pages(source: Source, request: Request, client: Client) -> None:
    address = source.filled(source.address, offset=0, limit=1, **request.placeholders)
    client.page(address, partial(_page, request=request, offset=0, least=0))


def _counted(source: Source, request: Request, client: Client) -> int | None:
    """How many features there are, for a service whose pages do not say."""
    address = source.filled(source.count, **request.placeholders)
    try:
        return client.page(address, lambda body: int(_MATCHED.findall(body)[0]), as_json=False)
    except SourceError:  # WFS lets a server decline to count.
        return None


def _page(reply: Any, request: Request, offset: int, least: int) -> _Page:
    total = reply.get("numberMatched", reply.get("totalFeatures"))
    total = total if isinstance(total, int) else None
    if not reply["features"]:
        if offset < (expected := max(least, total or 0)):
            raise TransientError(f"a page is empty after {offset:,} of its {expected:,} features")
        return _Page(gpd.GeoDataFrame(), total)
    try:
        features = gpd.GeoDataFrame.from_features(reply["features"]).rename(columns=str.lower)
    except ShapelyError:
        raise TransientError("a page holds shapes that cannot be read") from None
    # Whatever it was asked for, and whatever it says, a server may answer in degrees.
    in_degrees = bool((np.abs(features.total_bounds) <= 180).all())
    features = features.set_crs(DEGREES if in_degrees else request.crs).to_crs(request.crs)
    box = shapely.box(*request.bounds)
    if not features.envelope.intersects(box.buffer(_NEAR_SHARE * box.length)).any():
        raise SourceError("its coordinates lie outside the area that was asked for")
    return _Page(features.loc[:, ~features.columns.duplicated()], total)
