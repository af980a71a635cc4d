"""Files on a server, of which only the byte ranges that are needed are read.

GDAL's own HTTP reader takes a reply that broke off for the end of the file, and may then give zeros
for cells or leave features out. So the bytes of rasters and ZIP files come through the client, and
other vectors, for which there is no such way, are read twice.
"""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
import pyogrio
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from gridnut.core.errors import InputError
from gridnut.files.archives import extract
from gridnut.files.fetch.client import (
    LONGEST_CONNECT_S,
    USER_AGENT,
    Client,
    SourceError,
    TransientError,
    printable,
)
from gridnut.files.projections import crs_from_wkt
from gridnut.files.rasters.files import RasterFile
from gridnut.files.window import Values, Window

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_LEAST_SPAN_BYTES = 65_536
_ZIP_SPAN_BYTES = 1_048_576
_SHAPEFILE_SIGNATURE = (9994).to_bytes(4)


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


class _RemoteBytes(io.RawIOBase):
    """A fault cannot pass through GDAL, so it is kept in `faults`."""

    def __init__(self, url: str, client: Client, size: int, faults: list[BaseException]) -> None:
        self._url, self._client = url, client
        self._size, self._faults, self._position = size, faults, 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._faults or self._position >= self._size:
            return 0
        try:
            ask = partial(self._client.span, self._url, self._position, len(buffer))
            content = self._client.retrying(ask)[0]
        except (SourceError, InputError, KeyboardInterrupt) as fault:
            self._faults.append(fault)
            return 0
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


@contextmanager
def _opened(url: str, client: Client) -> Iterator[Any]:
    size, name = client.retrying(partial(client.probe, url)), "remote.tif"
    faults: list[BaseException] = []

    def opener(path: str, mode: str = "rb") -> io.BufferedReader:
        if path != name:  # GDAL looks for files beside it.
            raise FileNotFoundError(path)
        return io.BufferedReader(_RemoteBytes(url, client, size, faults), _LEAST_SPAN_BYTES)

    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(name, driver="GTiff", opener=opener) as file,
        ):
            if not faults:
                yield file
    except RasterioError as error:
        faults.append(
            SourceError(f"it cannot be read as a GeoTIFF ({printable(error.__cause__ or error)})")
        )
    if faults:
        raise faults[0]


@contextmanager
def unzipped(url: str, layer: str, client: Client) -> Iterator[str]:
    """The path of one shapefile from a ZIP on a server. Its other members are never fetched."""
    faults: list[BaseException] = []
    remote = _RemoteBytes(url, client, client.retrying(partial(client.probe, url)), faults)
    with TemporaryDirectory(dir=client.folder) as folder:
        try:
            stream = io.BufferedReader(remote, _ZIP_SPAN_BYTES)
            extract(stream, Path(folder), lambda name: Path(name).stem.lower() == layer.lower())
        except OSError:
            faults.append(SourceError("it cannot be read as a ZIP file"))
        if faults:
            raise faults[0]
        path = next(Path(folder).rglob("*.[sS][hH][pP]"), None)
        if not path or not path.read_bytes().startswith(_SHAPEFILE_SIGNATURE):
            raise SourceError(f"it holds no shapefile named {layer}")
        yield str(path)


def read_twice(url: str, client: Client, read: Callable[[], "GeoDataFrame"]) -> "GeoDataFrame":
    """The features on which two readings of a vector file agree."""
    options = {
        "GDAL_HTTP_USERAGENT": USER_AGENT,
        "GDAL_HTTP_CONNECTTIMEOUT": LONGEST_CONNECT_S,
        "GDAL_HTTP_LOW_SPEED_TIME": math.ceil(client.network.timeout_s),
        "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
        "GDAL_HTTP_MAX_RETRY": client.network.attempts - 1,
        "GDAL_HTTP_RETRY_DELAY": client.network.first_wait_s,
        "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
        # GDAL would otherwise remember a faulty reply, and give it to the next reading.
        "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/",
    }

    def attempt() -> "GeoDataFrame":
        client.probe(url)
        with reading(TransientError):
            if not (features := read()).equals(read()):
                raise TransientError("two readings of it differ, so replies are breaking off")
        return features

    earlier = {key: pyogrio.get_gdal_config_option(key) for key in options}
    pyogrio.set_gdal_config_options(options)
    try:
        return client.retrying(attempt)
    finally:
        pyogrio.set_gdal_config_options(earlier)


@contextmanager
def reading(kind: type[SourceError] = SourceError) -> Iterator[None]:
    """A reader's error as the fault of one source, without its advice for files of one's own."""
    try:
        yield
    except InputError as error:
        raise kind(printable(str(error).rpartition(". ")[0] or error, 300)) from None
