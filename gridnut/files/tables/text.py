"""The bytes and the text of a user's file, which may be inside a ZIP file."""

import codecs
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gridnut.core.errors import InputError
from gridnut.files.archives import is_zip, members, unpacked

MAX_BYTES = 100_000_000
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
TEXT_SUFFIXES = (".txt", ".dat")
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class Member(NamedTuple):
    """A file inside a ZIP file. Each process that needs it unpacks its own copy."""

    archive: Path
    inner_path: Path

    @property
    def name(self) -> str:
        return f"{self.archive.name}/{self.inner_path.as_posix()}"

    @property
    def path(self) -> Path:
        return Path(unpacked(str(self.archive)), self.inner_path)


def files_in(path: Path, suffixes: tuple[str, ...]) -> list[Path | Member]:
    """The files in a ZIP file that have these suffixes. Any other path is returned alone."""
    if not path.is_file() or not is_zip(path) or _is_workbook(path):
        return [path]
    folder = unpacked(str(path))
    found: list[Path | Member] = [
        Member(path.absolute(), file.relative_to(folder))
        for file in map(Path, members(str(path), suffixes))
        if file.name[0] not in ".~"
    ]
    if not found:
        raise InputError(f"{path.name} is a ZIP file with no {', '.join(suffixes)} file in it.")
    return found


def _is_workbook(path: Path) -> bool:
    """Spreadsheets are ZIP files too. A damaged one is left for their reader to report."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "mimetype"} & {*archive.namelist()})
    return path.suffix.lower() != ".zip"


def read_bytes(file: Path | Member) -> bytes:
    """The content of a file of at most MAX_BYTES."""
    path = file.path if isinstance(file, Member) else file
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give the path of one file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{file.name} is over the limit of {MAX_BYTES // 10**6} MB for tables and text. "
                "Keep only the rows and columns that you need."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252."""
    from bs4 import UnicodeDammit

    if content in (b"", *_BYTE_ORDER_MARKS):  # bs4 logs an empty text as a failure.
        return ""
    return (
        UnicodeDammit(content, user_encodings=["utf-8", "cp1252", "latin-1"]).unicode_markup or ""
    )
