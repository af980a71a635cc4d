"""Maps in ZIP and KMZ files, unpacked into a folder that lasts as long as the process."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path

from gridnut.core.errors import InputError

MOST_UNPACKED_BYTES = 10e9
FOLDER_FORMATS = (".zarr", ".gdb")


def is_zip(path: str | Path) -> bool:
    """By its content, since downloads come under other suffixes too."""
    try:
        with Path(path).open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except (OSError, ValueError):
        return False


def unpacked(path: str) -> str:
    """A ZIP file's content, past any folders that only wrap it. Other paths stay as they are."""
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


def passing_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="gridnut-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _folder_of(file: Path, *_version: int) -> Path:
    # Named as the file, but so that it is not taken for a map itself.
    folder = passing_folder() / file.stem.replace(".", "_")
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise OSError(f"it holds over {MOST_UNPACKED_BYTES / 1e9:g} GB")
            names = (name for name in archive.namelist() if not _is_litter(name))
            folder.mkdir()
            archive.extractall(folder, names)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{file.name} is a ZIP file that cannot be unpacked ({error}). Unpack it yourself, or "
            "download it again."
        ) from None
    return folder


def _is_litter(name: str) -> bool:
    return "__MACOSX" in name or Path(name).name.startswith(("._", ".DS_Store"))
