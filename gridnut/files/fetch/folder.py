"""The files of a fetched project: its data, its project file and its list of sources."""

import csv
import datetime
import hashlib
import shutil
from pathlib import Path
from typing import Any

import tomli_w

from gridnut.core.errors import InputError
from gridnut.files.fetch.downloads import Download, layer_table
from gridnut.files.project import PROJECT_FILE
from gridnut.files.toml import FORMAT_VERSION

SOURCE_LIST = "sources.csv"
BOUNDARY_FILE = "boundary.gpkg"
_COLUMNS = ("file", "gives", "unit", "credit", "licence", "address", "note", "fetched", "sha256")
_HEAD = f"# Written by gridnut fetch. {SOURCE_LIST} has the licence and credit of each file.\n"
_HARVESTS = """
# The forest owners' declarations of cuts. A declaration is an intention, and some are never
# carried out, so they are cut only if you take the # from the next three lines.
# [[harvests]]
# file = "{}"
# missing_ok = true
"""
_BASINS = """
# If the region's terrain does not fit in memory, take the # from the next two lines.
# [region]
# basins = "{}"
"""


def refuse_edited_project(folder: Path) -> None:
    """Refuse to replace a fetched project that the user has changed since."""
    if not folder.is_dir() or not any(folder.iterdir()):
        return
    try:
        with (folder / SOURCE_LIST).open(encoding="utf-8-sig", newline="") as file:
            listed = {row["file"]: row["sha256"] for row in csv.DictReader(file)}
    except (OSError, ValueError, KeyError, csv.Error):
        raise InputError(f"{folder} holds something else. Choose a new or empty folder.") from None
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if name in listed and _checksum(path) != listed[name]:
            raise InputError(
                f"{path} has been changed since it was fetched, and would be replaced. Choose "
                "another folder."
            )


def observed(downloads: list[Download]) -> list[Download]:
    """Of the stations that are near enough to the outlet, the nearest for flow and for samples."""
    chosen: dict[str, Download] = {}
    near = {
        download.name: download.station.distance_km for download in downloads if download.station
    }
    for download in sorted(
        (p for p in downloads if p.station), key=lambda download: near[download.name]
    ):
        if near[download.name] <= download.source.use_km:
            chosen.setdefault(download.source.gives, download)
    return list(chosen.values())


def write_project(folder: Path, downloads: list[Download], options: dict[str, Any]) -> None:
    """Write the data, the list of sources, and a project file with `options`."""
    rows: list[tuple[Any, ...]] = []
    for download in downloads:
        source, path = download.source, folder / download.name
        path.parent.mkdir(exist_ok=True)
        shutil.copy2(download.file, path)
        about = (source.gives, source.unit, source.filled(source.credit), source.licence)
        rows.append((download.name, *about, download.address, download.station or ""))
    (folder / PROJECT_FILE).write_text(_project_text(downloads, options), encoding="utf-8")
    own = [name for name in (BOUNDARY_FILE, PROJECT_FILE) if (folder / name).exists()]
    rows += [(name, *[""] * 6) for name in own]
    # Excel needs the mark at the start to read the units.
    with (folder / SOURCE_LIST).open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for row in rows:
            day = datetime.date.fromtimestamp((folder / row[0]).stat().st_mtime)
            writer.writerow([*row, day, _checksum(folder / row[0])])


def _project_text(downloads: list[Download], options: dict[str, Any]) -> str:
    files = {download.source.gives: download.name for download in downloads}
    keys = {"version": FORMAT_VERSION, **options, "source": "maps", "weather": "weather"}
    tables: dict[str, Any] = {"layers": layer_table(downloads, in_project=True)}
    if used := observed(downloads):
        tables["calibration"] = {"observed": [download.name for download in used]}
    if "stands" in files:
        tables["plan"] = {"stands": files["stands"]}
    hints = (("declarations", _HARVESTS), ("basins", _BASINS))
    choices = "".join(text.format(files[gives]) for gives, text in hints if gives in files)
    return f"{_HEAD}{tomli_w.dumps(keys)}{choices}\n{tomli_w.dumps(tables)}"


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
