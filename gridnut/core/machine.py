"""What this process may use of the machine: its cores, and a folder for the cache."""

import atexit
import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = Path(__file__).parents[1]
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The files that hold a quota and its period, in versions 2 and 1 of Linux's control groups.
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def usable_cores() -> int:
    """The cores that the process may run on, or fewer under a container's or a job's CPU quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for folder in _control_groups():
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # There is no such file, or the quota is "max".
                text = " ".join((folder / name).read_text(encoding="ascii") for name in names)
                quota, period = map(int, text.split())
                counts += [ceil(quota / period)] if quota > 0 else []
    return min(counts)


def _control_groups() -> list[Path]:
    """The process's own and those above them, whose quotas hold too."""
    folders = []
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(group.lstrip("/"))
                folders += [_CGROUPS / controllers / path for path in (own, *own.parents)]
    return folders


def cache_folder(*parts: str) -> Path:
    """A writable folder in the cache: under GRIDNUT_CACHE_DIR, the user's cache, or a stand-in."""
    root = Path(os.environ.get("GRIDNUT_CACHE_DIR") or user_cache_path("gridnut"))
    folder = root.joinpath(*parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _private_stand_in().joinpath(*parts)
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _private_stand_in() -> Path:
    # Not a fixed name in the shared temporary folder: another user could plant code there.
    folder = tempfile.mkdtemp(prefix="gridnut-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def source_checksum(*folders: Path) -> str:
    """Changes with any Python file in the folders, so that it can key what their code derived."""
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16]
