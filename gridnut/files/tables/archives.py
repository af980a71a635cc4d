"""The files in a ZIP archive, which are read in place."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gridnut.core.errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
TEXT_SUFFIXES = (".txt", ".dat")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


class Member(NamedTuple):
    archive: Path
    inner_path: str

    @property
    def name(self) -> str:
        return f"{self.archive.name}/{self.inner_path}"

    def read_bytes(self, limit: int) -> bytes:
        try:
            with zipfile.ZipFile(self.archive) as archive:
                if archive.getinfo(self.inner_path).file_size <= limit:
                    return archive.read(self.inner_path)
            cause = f"it unpacks to over {limit // 10**6:,} MB"
        except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            cause = str(error)
        raise InputError(f"{self.name} cannot be read: {cause}. Unpack the ZIP file yourself.")


def files_in(path: Path, suffixes: tuple[str, ...]) -> list[Path | Member]:
    """An archive's files with these endings, whatever it is called. Any other file as it is."""
    try:
        if not path.is_file():
            return [path]
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return [path]
    if _WORKBOOK_PARTS & set(names):
        return [path]
    members: list[Path | Member] = [
        Member(path.absolute(), name)
        for name in sorted(names)
        if name.lower().endswith(suffixes) and PurePosixPath(name).name[0] not in ".~"
    ]
    if not members:
        raise InputError(f"{path.name} is a ZIP file with no {', '.join(suffixes)} file in it.")
    return members
