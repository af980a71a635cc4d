"""GeoTIFFs, GeoPackages and ZIP files on a server, of which only the needed bytes are read.

GDAL's own HTTP reader takes a reply that broke off for the end of the file, and may then give zeros
for cells or leave features out. So every byte comes through the client, which also counts it.
"""

import io
import uuid
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import apsw
import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from shapely.errors import ShapelyError

from gridnut.core.errors import InputError
from gridnut.files.archives import extract
from gridnut.files.fetch.catalogue import Request
from gridnut.files.fetch.client import Client, SourceError, printable
from gridnut.files.projections import crs_from_wkt
from gridnut.files.rasters.files import RasterFile
from gridnut.files.window import Values, Window

_ZIP_SPAN_BYTES = 1_048_576
_SHAPEFILE_SIGNATURE = (9994).to_bytes(4)
# A GeoPackage's geometry is a header of 8 bytes, an envelope of one of these sizes, and then WKB.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LAYER_QUERY = """SELECT table_name, column_name, definition FROM gpkg_geometry_columns
    JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE lower(table_name) = lower(?)"""


class _RemoteFile(io.RawIOBase):
    """A file on a server. An error cannot pass through GDAL, so it is kept in `errors`."""

    def __init__(self, url: str, client: Client, errors: list[BaseException]) -> None:
        self._url, self._client, self._errors = url, client, errors
        self._size, self._position = client.size_of(url), 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        try:
            count = 0 if self._errors else len(buffer)
            content = self._client.read(self._url, self._position, count)
        except (SourceError, InputError, KeyboardInterrupt) as error:
            self._errors.append(error)
            return 0
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


@dataclass(frozen=True, kw_only=True)
class RemoteRaster(RasterFile):
    """The first band of a GeoTIFF on a server."""

    client: Client

    @classmethod
    def at(cls, url: str, client: Client) -> "RemoteRaster":
        with _opened(url, client) as file:
            crs = crs_from_wkt(file.crs and file.crs.to_wkt())
            return cls(url, 1, file.transform, file.shape, crs, file.nodata, client=client)

    def read(self, part: Window) -> Values:
        spans = tuple((span.start, span.stop) for span in self.window.slices(part))
        with _opened(self.path, self.client) as file:
            stored = file.read(1, window=spans, masked=True).astype(np.float64).filled(np.nan)
            return np.asarray(stored * file.scales[0] + file.offsets[0])


@contextmanager
def _opened(url: str, client: Client) -> Iterator[Any]:
    name, errors = "remote.tif", list[BaseException]()
    client.size_of(url)

    def opener(path: str, mode: str = "rb") -> io.BufferedReader:
        if path != name:  # GDAL looks for files beside it.
            raise FileNotFoundError(path)
        return io.BufferedReader(_RemoteFile(url, client, errors))

    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(name, driver="GTiff", opener=opener) as file,
        ):
            if not errors:
                yield file
    except RasterioError as error:
        cause = printable(error.__cause__ or error)
        errors.append(SourceError(f"it cannot be read as a GeoTIFF ({cause})"))
    if errors:
        raise errors[0]


@contextmanager
def unzipped(url: str, layer: str, client: Client) -> Iterator[str]:
    """The path of one shapefile from a ZIP on a server. Its other members are never fetched."""
    errors: list[BaseException] = []
    remote = _RemoteFile(url, client, errors)
    with TemporaryDirectory(dir=client.folder) as folder:
        try:
            stream = io.BufferedReader(remote, _ZIP_SPAN_BYTES)
            extract(stream, Path(folder), lambda name: Path(name).stem.lower() == layer.lower())
        except OSError:
            errors.append(SourceError("it cannot be read as a ZIP file"))
        if errors:
            raise errors[0]
        path = next(Path(folder).rglob("*.[sS][hH][pP]"), None)
        if not path or not path.read_bytes().startswith(_SHAPEFILE_SIGNATURE):
            raise SourceError(f"it holds no shapefile named {layer}")
        yield str(path)


def geopackage_features(
    url: str, layer: str, crs: CRS | None, request: Request, client: Client
) -> gpd.GeoDataFrame:
    """The features that the layer's spatial index puts in the area. `crs` replaces its own."""
    files = _SqliteFiles(url, client)
    address, flags = "file:remote?immutable=1", apsw.SQLITE_OPEN_READONLY | apsw.SQLITE_OPEN_URI
    try:
        with closing(apsw.Connection(address, flags, files.name)) as database:
            if not (found := database.execute(_LAYER_QUERY, (layer,)).fetchone()):
                raise SourceError(f"it has no layer named {layer}")
            table, column, wkt = map(str, found)
            crs = crs or crs_from_wkt(wkt) or request.crs
            query, bounds = f"SELECT * FROM {_quoted(table)}", request.bounds_in(crs)
            if database.table_exists(None, index := f"rtree_{table}_{column}"):
                query += (
                    f" WHERE rowid IN (SELECT id FROM {_quoted(index)} WHERE "
                    "maxx >= {} AND maxy >= {} AND minx <= {} AND miny <= {})".format(*bounds)
                )
            names = database.execute("SELECT name FROM pragma_table_info(?)", (table,)).fetchall()
            rows = pd.DataFrame(database.execute(query).fetchall(), columns=[n for (n,) in names])
        blobs = rows.pop(column).dropna()
        wkb = [blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for blob in blobs]
        shapes = shapely.from_wkb(wkb, on_invalid="fix")
    except (apsw.Error, ShapelyError, LookupError, TypeError, NotImplementedError) as error:
        raise SourceError(f"it cannot be read as a GeoPackage ({printable(error)})") from None
    finally:
        files.unregister()
    features = gpd.GeoDataFrame(rows.loc[blobs.index], geometry=list(shapes), crs=crs)
    return features[features.intersects(shapely.box(*bounds))].rename(columns=str.lower)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class _SqliteFiles(apsw.VFS):
    """Stands for SQLite's file system and for the one file in it, which is on a server."""

    def __init__(self, url: str, client: Client) -> None:
        self.name, self._url, self._client = uuid.uuid4().hex, url, client
        self._size = client.size_of(url)
        super().__init__(self.name, base="")

    def xOpen(self, name: Any, flags: Any) -> Any:
        return self

    def xRead(self, count: int, first: int) -> bytes:
        return self._client.read(self._url, first, count)

    def xFileSize(self) -> int:
        return self._size

    def xSectorSize(self) -> int:
        """Older releases of apsw have no default for this or the next."""
        return 4096

    def xDeviceCharacteristics(self) -> int:
        return 0

    def xFileControl(self, *_: int) -> bool:
        return False

    def xClose(self) -> None:
        pass


@contextmanager
def reading() -> Iterator[None]:
    """A reader's error as the fault of one source, without its advice for files of one's own."""
    try:
        yield
    except InputError as error:
        raise SourceError(printable(str(error).rpartition(". ")[0] or error, 300)) from None
