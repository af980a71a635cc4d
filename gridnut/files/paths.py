"""Paths and web addresses as users give them, and the messages for files that cannot be read."""

import os
import re
from os import PathLike, fspath
from pathlib import Path, PurePath
from urllib.parse import unquote, urlsplit

from gridnut.core.errors import InputError

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".gtiff", ".vrt", ".img", ".asc", ".dat", ".txt", ".jp2"),
    *(".bil", ".flt", ".grd", ".sdat", ".rst", ".map", ".nc", ".nc4", ".zarr"),
)
OTHER_FORMAT = (
    "in no format that gridnut reads. Give polygons and lines as GeoPackage, shapefile, GeoJSON, "
    "FlatGeobuf, GML (.gml), KML or KMZ, and rasters as GeoTIFF, VRT, .img, ESRI ASCII, NetCDF or "
    "Zarr. They may be in a ZIP file."
)


def is_url(path: object) -> bool:
    return isinstance(path, str) and path.lower().startswith(("http://", "https://"))


def existing(path: str) -> str:
    """The path, which must exist unless it is a URL."""
    if not is_url(path) and not Path(path).exists():
        raise InputError(f"{path} does not exist. Check the path.")
    return path


def file_name(path: str) -> str:
    """The last part of a path or URL. A URL's query is left out, since it can hold a key."""
    return PurePath(unquote(urlsplit(path).path) if is_url(path) else path).name


def without_secrets(path: str) -> str:
    """A path or URL for a message, without a password or a key."""
    if not is_url(path):
        return path
    parts = urlsplit(path)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def suffix_of(path: str) -> str:
    return PurePath(file_name(path)).suffix.lower()


def path_of(source: object) -> str | None:
    """The path or URL, or None where the source is the shapes themselves."""
    if not isinstance(source, str | PathLike) or str(source).lstrip().startswith("{"):
        return None
    return fspath(source) if is_url(source) else str(Path(source).expanduser())


def located(path: str | os.PathLike[str], folder: Path) -> str:
    """A path relative to a folder, with either kind of slash. A URL is returned unchanged."""
    text = os.fspath(path).strip()
    if re.match("https?://", text, re.IGNORECASE):
        return text
    if not os.path.lexists(folder / text):
        text = text.replace("\\", "/")
    return str(folder / os.path.expanduser(text))  # noqa: PTH111 (Path's raises for '~lock')


def unreadable(path: str, error: BaseException, kind: str) -> InputError:
    """The error for a map that GDAL or xarray could not read."""
    cause = str(error.__cause__ or error).replace(path, file_name(path)).strip().rstrip(".")
    is_other = kind == "a raster" and suffix_of(path) not in RASTER_SUFFIXES
    if (is_other or "not recognized as" in cause) and not is_url(path):
        return InputError(f"{file_name(path)} cannot be read: it is damaged, or {OTHER_FORMAT}")
    fix = (
        "Check the address, and that the server answers range requests"
        if is_url(path)
        else "Check that it is whole, with the files that belong to it, or export it again"
    )
    return InputError(f"{file_name(path)} cannot be read as {kind} ({cause}). {fix}.")
