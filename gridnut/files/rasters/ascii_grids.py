"""ESRI ASCII grids, which people edit by hand. GDAL reads a damaged one without complaint."""

import codecs
import re
from pathlib import Path

from gridnut.core.errors import InputError

_LARGEST_CHECKED_BYTES = 50e6
_HEADER = re.compile(rb"(\s*(?!nan|null)[a-z_]+[ \t]+\S+)+", re.IGNORECASE)
_NUMBER_BYTES = b"0123456789+-.,e \t\r\n\x1a"
_NODATA_WORDS = re.compile(rb"nan|null|inf|1[.,]#\w+")


def gdal_location(path: Path) -> Path | str:
    """The path, or past the byte-order mark that Notepad adds and GDAL does not know."""
    return f"/vsisubfile/{len(codecs.BOM_UTF8)},{path}" if _has_mark(path) else path


def sidecar_wkt(path: Path) -> str | None:
    """The .prj of a grid that is opened past its byte-order mark, where GDAL cannot find it."""
    sidecar = path.with_suffix(".prj")
    return sidecar.read_text(errors="replace") if _has_mark(path) and sidecar.is_file() else None


def check_values(path: Path, shape: tuple[int, int]) -> None:
    """One value too few would shift all later cells, and a word would be read as 0."""
    if not path.is_file() or path.stat().st_size > _LARGEST_CHECKED_BYTES:
        return
    text = path.read_bytes().removeprefix(codecs.BOM_UTF8).lower()
    header = _HEADER.match(text)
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


def _has_mark(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(8).lower() in (codecs.BOM_UTF8 + b"ncols", codecs.BOM_UTF8 + b"nrows")
    except OSError:
        return False
