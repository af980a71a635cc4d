"""The part of a national raster or vector file that lies in a window, read by byte ranges."""

import re
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import rasterio
import shapely
from pyproj import CRS

from gridnut.core.grid import gdal_crs
from gridnut.core.progress import task
from gridnut.files.fetch.catalogue import Request, Source
from gridnut.files.fetch.client import (
    Client,
    NoDataError,
    NoRangesError,
    SourceError,
    TransientError,
    printable,
)
from gridnut.files.fetch.ranges import RemoteRaster, geopackage_features, reading, unzipped
from gridnut.files.paths import is_url, suffix_of
from gridnut.files.projections import parse_crs
from gridnut.files.rasters.files import RasterFile
from gridnut.files.rasters.layer_files import named_candidates
from gridnut.files.rasters.mosaics import mosaics_of
from gridnut.files.rasters.overrides import Override
from gridnut.files.rasters.reading import describe
from gridnut.files.vectors import describe_vectors
from gridnut.files.window import Values, Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
_PIECE_CELLS = 2048
_GEOTIFF = {"driver": "GTiff", "tiled": True, "compress": "deflate", "BIGTIFF": "IF_SAFER"}
_SHEET_NAME = re.compile(r"(\w[\w.-]*/+)*\w[\w.-]*\.tiff?", re.ASCII)


def save_raster(source: Source, request: Request, client: Client, file: Path) -> None:
    """Save the part of a raster under the request, with the provider's own values and cells."""
    address = source.filled(source.address)
    tiles = [_described(path, source, client) for path in _sheets(address, source, request, client)]
    mosaics = mosaics_of(tiles, request.crs)
    if len(mosaics) > 1:
        raise SourceError("its tiles do not share one grid of cells. Merge them first")
    whole = mosaics[0].window
    window = whole.overlap(whole.covering(request.bounds_in(whole.crs)))
    if not window.size:
        raise NoDataError(f"it covers {whole.extent()}, and not this area")

    def read(piece: Window) -> Values:
        with nullcontext() if is_url(address) else reading():
            return mosaics[0].read(piece)

    # The inventory's nodata is also a code, for land that is not forest, so it is kept.
    declared = tiles[0].nodata
    nodata = declared if declared is not None and abs(declared) < 1e6 else np.nan
    grid = {"height": window.shape[0], "width": window.shape[1], "transform": window.transform}
    band = {"count": 1, "dtype": "float32", "nodata": nodata, "crs": gdal_crs(window.crs)}
    pieces, has_data = list(window.pieces(_PIECE_CELLS)), False
    with (
        rasterio.open(file, "w", **_GEOTIFF, **grid, **band) as saved,
        task(source.name, len(pieces)) as advance,
    ):
        for piece in pieces:
            values = read(piece)
            has_data |= bool(np.isfinite(values).any())
            spans = tuple((span.start, span.stop) for span in window.slices(piece))
            saved.write(np.nan_to_num(values, nan=nodata).astype(np.float32), 1, window=spans)
            advance()
    if not has_data:
        raise NoDataError("it has no data in this area")


def save_vectors(source: Source, request: Request, client: Client, file: Path) -> None:
    address, name = source.filled(source.address), source.layer or source.name
    crs = parse_crs(source.crs) if source.crs else None

    def read(shapes: Any, layer: str | None = None) -> "GeoDataFrame":
        with reading():
            found = describe_vectors(shapes, layer)
            return found._replace(crs=crs or found.crs).read(request.crs, request.bounds)

    if not is_url(address):
        client.probe(address)
        features = read(address, name)
    elif suffix_of(address) == ".gpkg":
        features = read(geopackage_features(address, name, crs, request, client))
    elif suffix_of(address) == ".zip":
        with unzipped(address, name, client) as path:
            features = read(path)
    else:
        with client.downloaded(address) as whole:
            features = read(whole)
    save_features(features, source, file)


def save_features(features: "GeoDataFrame", source: Source, file: Path) -> None:
    if features.empty:
        raise NoDataError("it has nothing in this area")
    # A GeoPackage takes a field of this name for its own row numbers, which must be unique.
    features = features.drop(columns="fid", errors="ignore")
    features.to_file(file, driver="GPKG", layer=source.layer or source.name, index=False)


def check_file(source: Source, request: Request, client: Client) -> None:
    first = _sheets(source.filled(source.address), source, None, client)[0]
    with suppress(NoRangesError) if source.kind == "grids" else nullcontext():
        client.probe(first)


def _described(path: str, source: Source, client: Client) -> RasterFile:
    if is_url(path):
        tile: RasterFile = RemoteRaster.at(path, client)
    else:
        client.probe(path)
        with reading():
            tile = describe(path)
    return replace(tile, crs=parse_crs(source.crs)) if source.crs else tile


def _sheets(address: str, source: Source, request: Request | None, client: Client) -> list[str]:
    """The files that make up a source: one, a local folder or pattern, or the sheets of a VRT."""
    if not is_url(address):
        if source.kind != "raster" or ("*" not in address and not Path(address).is_dir()):
            return [address]
        with reading():
            found = named_candidates(source.gives, Override(file=(address,)))
        paths = [candidate.path for candidate in found]
    elif suffix_of(address) == ".vrt":
        names = client.retrying(partial(_listed_sheets, address, request, client))
        if strays := [name for name in names if not _SHEET_NAME.fullmatch(name)]:
            raise SourceError(
                f"it names '{printable(strays[0])}', which is no GeoTIFF in its own folder"
            )
        folder = address.partition("?")[0].rpartition("/")[0]
        paths = [f"{folder}/{re.sub('/+', '/', name)}" for name in names]
    else:
        paths = [address]
    if not paths:
        raise NoDataError("it has no sheet in this area")
    return paths


def _listed_sheets(address: str, request: Request | None, client: Client) -> list[str]:
    """The sheets that a VRT lists for the area.

    GDAL is not given the VRT, since it would open any file that one names.
    """
    with client.downloaded(address) as file:
        try:
            index = ElementTree.parse(file).getroot()
            x, width, _, y, _, height = map(float, index.findtext("GeoTransform", "").split(","))
            crs = CRS.from_user_input(index.findtext("SRS", ""))
            area = shapely.box(*request.bounds_in(crs)) if request else None
            names = []
            for sheet in index.findall("VRTRasterBand/*[DstRect]"):
                at = {key: float(value) for key, value in sheet.findall("DstRect")[0].items()}
                west, north = x + at["xOff"] * width, y + at["yOff"] * height
                box = shapely.box(
                    west, north + at["ySize"] * height, west + at["xSize"] * width, north
                )
                if area is None or area.intersects(box):
                    names.append(sheet.findtext("SourceFilename", "").removeprefix("./"))
        except (ElementTree.ParseError, ValueError, KeyError, RuntimeError):
            raise TransientError("it is not a whole VRT") from None
    return names
