"""ZIP and KMZ files. They are unpacked into a folder that is removed when the process ends."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import IO

from gridnut.core.errors import InputError

MOST_UNPACKED_BYTES = 10e9
FOLDER_FORMATS = (".zarr", ".gdb")


def is_zip(path: str | Path) -> bool:
    """Whether a file is a ZIP file, judged by its content, since downloads come under any name."""
    try:
        with Path(path).open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        return False


def unpacked(path: str) -> str:
    """The folder that a ZIP file was unpacked to. Any other path is returned unchanged.

    A folder that only wraps the content is skipped.
    """
    if not is_zip(path):
        return path
    file = Path(path).resolve()
    folder = _folder_of(file, file.stat().st_mtime_ns, file.stat().st_size)
    while len(inside := list(folder.iterdir())) == 1 and inside[0].is_dir():
        if (folder := inside[0]).suffix.lower() in FOLDER_FORMATS:
            break
    return str(folder)


def members(path: str, suffixes: tuple[str, ...]) -> list[str]:
    """The files of a ZIP file that have one of the suffixes."""
    folder = Path(unpacked(path))
    found = [folder, *sorted(folder.rglob("*"))]
    return [str(file) for file in found if file.suffix.lower() in suffixes]


def temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="gridnut-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _folder_of(file: Path, *_version: int) -> Path:
    # Named as the file, but so that it is not taken for a map itself.
    """Unpack a ZIP file once for each version of it."""
    folder = temporary_folder() / file.stem.replace(".", "_")
    try:
        extract(file, folder, lambda name: not _is_macos_metadata(name))
    except OSError as error:
        raise InputError(
            f"{file.name} is a ZIP file that cannot be unpacked ({error}). Unpack it yourself, or "
            "download it again."
        ) from None
    return folder


def extract(file: Path | IO[bytes], folder: Path, is_wanted: Callable[[str], bool]) -> None:
    """Unpack the wanted members of a ZIP file. Any failure is raised as an OSError."""
    try:
        with zipfile.ZipFile(file) as archive:
            wanted = [entry for entry in archive.infolist() if is_wanted(entry.filename)]
            if sum(entry.file_size for entry in wanted) > MOST_UNPACKED_BYTES:
                raise OSError(f"it holds over {MOST_UNPACKED_BYTES / 1e9:g} GB")
            folder.mkdir(exist_ok=True)
            archive.extractall(folder, wanted)
    except (EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise OSError(error) from None


def _is_macos_metadata(name: str) -> bool:
    return "__MACOSX" in name or Path(name).name.startswith(("._", ".DS_Store"))
