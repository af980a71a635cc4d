"""The list of files that gridnut keeps in each folder that it writes.

It tells gridnut's files from the user's, and shows whether a store is still whole.
"""

import json
import os
import zlib
from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from gridnut.core.errors import InputError

MANIFEST = ".gridnut-files.json"
_VERSION = 1


def write_manifest(folder: Path, *, with_checksums: bool = False) -> None:
    names = [name for name in files_in(folder) if name != MANIFEST]
    manifest: dict[str, Any] = {"version": _VERSION, "files": names}
    if with_checksums:
        paths = {name: folder / name for name in names if (folder / name).is_file()}
        manifest["sizes"] = {name: path.stat().st_size for name, path in paths.items()}
        manifest["crc32"] = {name: zlib.crc32(path.read_bytes()) for name, path in paths.items()}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=0), encoding="utf-8")


def own_files(folder: Path) -> set[str] | None:
    """What gridnut wrote in the folder, or None if the folder has no readable manifest."""
    manifest = _read(folder)
    return None if manifest is None else {MANIFEST, *manifest["files"]}


def damaged_files(folder: Path, *, quickly: bool = False) -> list[str]:
    """The listed files that are missing or changed, or the manifest itself if it is.

    quickly: compare only sizes, for a store that is too large to read through.
    """
    if (manifest := _read(folder)) is None:
        return [MANIFEST]
    sizes, checksums = manifest.get("sizes", {}), {} if quickly else manifest.get("crc32", {})

    def is_whole(name: str) -> bool:
        path = folder / name
        return (
            path.exists()
            and (name not in sizes or sizes[name] == path.stat().st_size)
            and (name not in checksums or checksums[name] == zlib.crc32(path.read_bytes()))
        )

    return [name for name in manifest["files"] if not is_whole(name)]


def files_in(folder: Path) -> list[str]:
    """Files, links and empty folders, relative to the folder."""
    found = []
    for parent, folders, files in os.walk(folder):
        here = Path(parent).relative_to(folder)
        links = [name for name in folders if Path(parent, name).is_symlink()]
        found += [(here / name).as_posix() for name in files + links]
        if not folders and not files and here.name:
            found.append(here.as_posix())
    return sorted(found)


def _read(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["version"] <= _VERSION:
            return {**manifest, "files": list(manifest["files"])}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    raise InputError(f"A newer gridnut wrote {folder}. Upgrade gridnut, or choose another folder.")


def zarr_attributes(store: Path) -> dict[str, Any]:
    """A Zarr store's root attributes, or none. This avoids the cost of importing zarr."""
    places = {".zattrs": (), ".zmetadata": ("metadata", ".zattrs"), "zarr.json": ("attributes",)}
    for name, keys in places.items():
        with suppress(OSError, ValueError, LookupError, TypeError):
            return dict(reduce(getitem, keys, json.loads((store / name).read_bytes())))
    return {}
