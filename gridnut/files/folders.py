"""Writing output so that it appears whole or not at all, and replaces none of the user's files."""

import os
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from filelock import FileLock, Timeout

from gridnut.core.errors import InputError
from gridnut.files.manifests import files_in, own_files, write_manifest, zarr_attributes

PathLike = str | os.PathLike[str]
_LONGEST_NAME = 60
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def safe_name(text: str) -> str:
    """A file name, valid on any system, for a name that a user gave.

    A name that had to be changed ends in a checksum, so that two names never share a file.
    """
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.sub(r"[^a-z0-9_]+", "-", letters)[:_LONGEST_NAME].strip("-")
    if name and name == text and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{name or 'unnamed'}-{sha256(text.encode(errors='replace')).hexdigest()[:6]}"


def check_destination(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a folder that gridnut may not replace, and return its full path.

    Call it before long work, so that the refusal does not come after it.
    """
    with _reporting_failure(path):
        folder = _apart_from_inputs(path, inputs)
        if folder.is_file():
            raise InputError(f"The output folder {path} is a file. Choose another name.")
        if folder.is_dir() and any(folder.iterdir()) and own_files(folder) is None:
            raise InputError(
                f"The output folder {path} holds files that gridnut did not write. "
                "Choose a new or empty folder."
            )
        if Path.cwd().is_relative_to(folder) or os.path.ismount(folder):
            raise InputError(
                f"The output folder {path} cannot be replaced, since it is a mount point or you "
                f"are working in it. Choose a folder inside it, such as {Path(path, 'results')}."
            )
        parent = next(parent for parent in folder.parents if parent.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(
                f"Cannot write {path}: {parent} is not a folder that you can write to. "
                "Choose another place."
            )
    return folder


@contextmanager
def output_folder(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield an empty folder, which takes the place of `path` when the block ends without error.

    Files that the user added to an earlier output folder are kept.
    """
    folder = check_destination(path, inputs=inputs)
    with _reporting_failure(path), _workspace(folder) as (staged, earlier):
        staged.mkdir()
        yield staged
        # A store has a manifest of its own, since users copy it out of its folder.
        for store in {group.parent for group in staged.rglob(".zgroup")} - {staged}:
            write_manifest(store, with_checksums=True)
        write_manifest(staged, with_checksums=(staged / ".zgroup").exists())
        if check_destination(path).exists():
            _refuse_another_kind(folder, staged)
            _keep_added_files(folder, staged)
            shutil.copymode(folder, staged)
            folder.rename(earlier)
        staged.rename(folder)


@contextmanager
def output_file(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` when the block ends."""
    with _reporting_failure(path):
        file = _apart_from_inputs(path, inputs)
        if file.is_dir():
            raise InputError(f"The output file {path} is a folder. Choose another name.")
        with _workspace(file) as (staged, _):
            staged.mkdir()
            yield staged / file.name
            (staged / file.name).replace(file)


def _apart_from_inputs(path: PathLike, inputs: Iterable[PathLike]) -> Path:
    """The full path of an output, which must not contain any of the inputs."""
    target = Path(path).expanduser().resolve()
    for source in inputs:
        if Path(source).resolve().is_relative_to(target):
            raise InputError(
                f"The output {path} would replace the input {source}. Choose another place for it."
            )
    return target


@contextmanager
def _reporting_failure(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that the disk has room, that "
            "you may write there, and that no other program has its files open."
        ) from error


@contextmanager
def as_os_error(*kinds: type[Exception]) -> Iterator[None]:
    """Raise a library's own error for a failed write, as on a full disk, as an OSError."""
    try:
        yield
    except kinds as error:
        raise OSError(" ".join(str(error).split())) from error


@contextmanager
def _workspace(target: Path) -> Iterator[tuple[Path, Path]]:
    """Lock the target, and yield temporary paths for its new and its earlier version."""
    workspace = target.with_name(f".{target.name}.gridnut-partial")
    staged, earlier = workspace / "new", workspace / "earlier"

    def tidy() -> None:
        # A run that was stopped between its two renames has left the earlier output here.
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        for leftover in (staged, earlier):
            shutil.rmtree(leftover, ignore_errors=True)

    workspace.mkdir(parents=True, exist_ok=True)
    lock = FileLock(workspace / "lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is writing {target}. Wait for it, or choose another place."
        ) from None
    try:
        tidy()
        yield staged, earlier
    finally:
        tidy()
        lock.release()
        shutil.rmtree(workspace, ignore_errors=True)


def _refuse_another_kind(folder: Path, staged: Path) -> None:
    """Refuse to replace one kind of output with another, such as results with a state."""

    def kind(place: Path) -> str:
        found = zarr_attributes(place).get("gridnut_format")
        return f"a {found}" if found else "results"

    if own_files(folder) and kind(folder) != kind(staged):
        raise InputError(
            f"{folder} holds {kind(folder)}, which would be replaced by {kind(staged)}. "
            "Choose another name."
        )


def _keep_added_files(folder: Path, staged: Path) -> None:
    """Carry the files that the user added to an output folder over to its new version."""
    own = own_files(folder) or set()
    for name in files_in(folder):
        # A GIS caches a raster's statistics in NAME.aux.xml, which would be wrong for the new one.
        if name.removesuffix(".aux.xml") in own:
            continue
        source, copy = folder / name, staged / name
        if source.is_dir() and not source.is_symlink():
            copy.mkdir(parents=True, exist_ok=True)
        elif os.path.lexists(copy):
            raise InputError(
                f"The output would replace {source}, which gridnut did not write. "
                "Move that file, or choose another folder."
            )
        else:
            copy.parent.mkdir(parents=True, exist_ok=True)
            _link_or_copy(source, copy)


def _link_or_copy(source: Path, copy: Path) -> None:
    try:
        os.link(source, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, copy, follow_symlinks=False)
