"""One band of a file that GDAL reads, local or over HTTP: its header, and windows of its values."""

import codecs
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterBlockError, RasterioError

from gridnut.core.errors import InputError
from gridnut.files.paths import file_name, is_url, suffix_of, unreadable
from gridnut.files.projections import crs_from_wkt
from gridnut.files.window import Slices, Values, Window

# For ESRI ASCII grids, which people edit by hand.
_LARGEST_CHECKED_BYTES = 50e6
_ASCII_HEADER = re.compile(rb"(\s*(?!nan|null)[a-z_]+[ \t]+\S+)+", re.IGNORECASE)
_NUMBER_BYTES = b"0123456789+-.,e \t\r\n\x1a"
_NODATA_WORDS = re.compile(rb"nan|null|inf|1[.,]#\w+")
_GDAL_OPTIONS = {
    # GDAL guesses an ASCII grid's type from its first values, and then rounds the rest.
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_HTTP_CONNECTTIMEOUT": 20,
    "GDAL_HTTP_TIMEOUT": 120,
    "GDAL_HTTP_MAX_RETRY": 2,
    "GDAL_HTTP_RETRY_DELAY": 1,
}


@dataclass(frozen=True)
class RasterFile:
    """A band's header. The transform has north up, even where the file stores south first."""

    path: str
    band: int | str
    transform: Affine
    shape: tuple[int, int]
    crs: CRS | None
    nodata: float | None
    south_first: bool = False
    gain: float = 1.0
    offset: float = 0.0
    unit: str = ""  # as the file declares it

    @property
    def name(self) -> str:
        return file_name(self.path) + ("" if self.band == 1 else f" ({self.band})")

    @property
    def window(self) -> Window:
        assert self.crs is not None, "files are given a CRS before they are placed"
        return Window(self.transform, self.shape, self.crs)

    @property
    def centre(self) -> tuple[float, float]:
        a, b, c, d, e, f = self.transform[:6]
        row, column = self.shape[0] / 2, self.shape[1] / 2
        return a * column + b * row + c, d * column + e * row + f

    def read(self, part: Window) -> Values:
        """The values of a part of the file's own window, with NaN for its declared nodata."""
        rows, columns = self.window.slices(part)
        if self.south_first:
            rows = slice(self.shape[0] - rows.stop, self.shape[0] - rows.start)
        stored = self._stored((rows, columns))
        values = stored.astype(np.float64)
        values[~(np.abs(values) < 1e30)] = np.nan
        if self.nodata is not None and abs(self.nodata) < 1e30:
            values[stored == self.nodata] = np.nan
        if (self.gain, self.offset) != (1, 0):
            values = values * self.gain + self.offset
        return values[::-1] if self.south_first else values

    def _stored(self, slices: Slices) -> NDArray[Any]:
        spans = tuple((span.start, span.stop) for span in slices)
        with _opened(self.path, _ValueReader) as file:
            stored: NDArray[Any] = file.read(self.band, window=spans)
            if MaskFlags.per_dataset in file.mask_flag_enums[int(self.band) - 1]:
                return np.where(file.read_masks(self.band, window=spans), stored, np.nan)
        return stored

    def stored_part(self) -> Window:
        """The part that can hold data: a sparse GeoTIFF leaves its empty blocks out."""
        if suffix_of(self.path) not in (".tif", ".tiff") or self.south_first:
            return self.window
        with _opened(self.path) as file:
            height, width = file.block_shapes[0]
            counts = (-(-self.shape[0] // height), -(-self.shape[1] // width))
            blocks = [at for at in np.ndindex(counts) if _is_stored(file, int(self.band), *at)]
        if not blocks:
            return self.window._replace(shape=(0, 0))
        (top, left), (bottom, right) = np.min(blocks, axis=0), np.max(blocks, axis=0) + 1
        rows, columns = slice(top * height, bottom * height), slice(left * width, right * width)
        return self.window.overlap(self.window.part(rows, columns))


def describe_raster(path: str, band: int | None = None) -> RasterFile:
    name = file_name(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with _opened(path) as file:
            if file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(
                    f"{name} has no map coordinates. Export it again as a GeoTIFF, or put its "
                    "world file beside it."
                )
            if (band or 1) > file.count or (band is None and file.count > 1):
                raise InputError(
                    f"{name} has {file.count} bands. Save the right one as a file of its own, "
                    "or choose it with `band` under [layers] in a project file."
                )
            if file.driver == "AAIGrid" and not is_url(path):
                _check_ascii_grid(Path(path), file.shape)
            wkt = file.crs.to_wkt() if file.crs else None
            index = (band or 1) - 1
            transform, south_first = north_up(file.transform, file.height)
            return RasterFile(
                path=path,
                band=index + 1,
                transform=transform,
                shape=file.shape,
                crs=crs_from_wkt(_sidecar_wkt(Path(path)) or wkt),
                nodata=file.nodatavals[index],
                south_first=south_first,
                gain=file.scales[index],
                offset=file.offsets[index],
                unit=file.units[index] or _height_unit(wkt),
            )


def _height_unit(wkt: str | None) -> str:
    """The unit of a CRS's vertical axis, if it has one."""
    with suppress(CRSError, IndexError):
        return CRS.from_user_input(wkt or "").axis_info[2].unit_name
    return ""


def north_up(transform: Affine, rows: int) -> tuple[Affine, bool]:
    """The transform with the rows running south, and whether they had to be turned for that."""
    a, b, c, d, e, f = transform[:6]
    if e > 0 and b == d == 0:
        return Affine(a, 0, c, 0, -e, f + e * rows), True
    return transform, False


class _ValueReader(rasterio.DatasetReader):  # type: ignore[misc]
    """Leaves out the CRS, which takes most of the time of opening a file."""

    def read_crs(self) -> None:
        return None


@contextmanager
def _opened(path: str, opener: Callable[[str], Any] = rasterio.open) -> Iterator[Any]:
    options: dict[str, object] = dict(_GDAL_OPTIONS)
    if is_url(path):
        # A GeoTIFF needs no sidecar files, and asking a server for each of them is slow.
        whole = suffix_of(path) in (".tif", ".tiff")
        options["GDAL_DISABLE_READDIR_ON_OPEN"] = "EMPTY_DIR" if whole else "TRUE"
    # As a path, a local name with ! or ? in it is not taken for an archive or a URL.
    location = path if is_url(path) else _gdal_location(Path(path))
    try:
        with rasterio.Env(**options), opener(str(location)) as file:
            yield file
    except (RasterioError, UnicodeError) as error:
        raise unreadable(path, error, "a raster") from None


def _is_stored(file: Any, band: int, row: int, column: int) -> bool:
    try:
        return bool(file.block_size(band, row, column))
    except RasterBlockError:
        return False


def _gdal_location(path: Path) -> Path | str:
    """The path for GDAL, skipping the byte-order mark that Notepad adds to an ASCII grid."""
    return f"/vsisubfile/{len(codecs.BOM_UTF8)},{path}" if _has_byte_order_mark(path) else path


def _sidecar_wkt(path: Path) -> str | None:
    """The .prj of a grid with a byte-order mark, which GDAL does not find by itself."""
    sidecar = path.with_suffix(".prj")
    return (
        sidecar.read_text(errors="replace")
        if _has_byte_order_mark(path) and sidecar.is_file()
        else None
    )


def _check_ascii_grid(path: Path, shape: tuple[int, int]) -> None:
    """Refuse a damaged ASCII grid. GDAL would read a word as 0, and shift cells after a gap."""
    if not path.is_file() or path.stat().st_size > _LARGEST_CHECKED_BYTES:
        return
    text = path.read_bytes().removeprefix(codecs.BOM_UTF8).lower()
    header = _ASCII_HEADER.match(text)
    body = text[header.end() if header else 0 :].rstrip(b"\x1a")
    if body.translate(None, _NUMBER_BYTES):
        body = _NODATA_WORDS.sub(b"0", body)
    values = body.split()
    if body.translate(None, _NUMBER_BYTES):
        index = next(i for i, value in enumerate(values) if value.translate(None, _NUMBER_BYTES))
        raise InputError(
            f"{path.name} has '{values[index][:20].decode(errors='replace')}' in row "
            f"{index // shape[1] + 1} of its grid. Put a number or the NODATA_value there."
        )
    if len(values) != shape[0] * shape[1]:
        raise InputError(
            f"{path.name} holds {len(values)} values, but its header promises {shape[0]} rows of "
            f"{shape[1]}. Export or download it again."
        )


def _has_byte_order_mark(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(8).lower() in (codecs.BOM_UTF8 + b"ncols", codecs.BOM_UTF8 + b"nrows")
    except OSError:
        return False
