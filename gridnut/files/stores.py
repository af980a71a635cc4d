"""gridnut's own Zarr stores: prepared catchments, results and states."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from gridnut import __version__
from gridnut.core.cf import cf_ready, plain
from gridnut.core.errors import InputError, some_of
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.earlier import LATER_EFFECTS_OFF, of_unknown_catchment
from gridnut.files.folders import PathLike, as_os_error, output_folder
from gridnut.files.manifests import MANIFEST, damaged_files, own_files, zarr_attributes

RESULT_STORE = "results.zarr"
STATE_STORE = "state.zarr"


def _name_the_method(dataset: xr.Dataset) -> xr.Dataset:
    """Mark a store of version 1 as made with the paper method, the only one it knew."""
    attrs, paper = dict(dataset.attrs), {"method": "paper"}
    if attrs["gridnut_format"] == "state":
        attrs = paper | attrs
    elif "nutrients" in attrs.get("parameters", {}):  # The grid model's, which alone has methods.
        attrs |= {name: paper | attrs[name] for name in ("parameters", "summary")}
        if recipe := attrs.get("recipe"):  # from which a region is run again
            attrs["recipe"] = recipe | {"parameters": paper | recipe["parameters"]}
    return dataset.assign_attrs(attrs)


def _keep_earlier_equations(dataset: xr.Dataset) -> xr.Dataset:
    """Give a store of version 2 the meaning that it had in the boreal method of its time."""
    attrs = dict(dataset.attrs)
    if attrs["gridnut_format"] == "state" and "dug_depth_m" in dataset:
        # Its groundwater lay under the undrained cells alone, but was a mean over all.
        attrs["deficit_mm"] /= max(float((dataset["dug_depth_m"] == 0).mean()), 1e-9)
    for holder in (attrs, attrs.get("recipe", {})):
        if holder.get("parameters", {}).get("method") == "boreal":
            given = holder["parameters"]
            whole = Parameters.of(LATER_EFFECTS_OFF | given | of_unknown_catchment(given))
            holder["parameters"] = whole.model_dump(mode="json")
    return dataset.assign_attrs(attrs)


# By format version, the step that makes a store of it into one of the next version.
_MIGRATIONS: dict[int, Callable[[xr.Dataset], xr.Dataset]] = {
    1: _name_the_method,
    2: _keep_earlier_equations,
}
FORMAT_VERSION = len(_MIGRATIONS) + 1


def store_kind(path: PathLike) -> str | None:
    """The kind of gridnut store at a path, or None when it is something else."""
    kind = zarr_attributes(Path(path)).get("gridnut_format")
    return None if kind is None else str(kind)


def open_store(path: PathLike, kind: str, *, lazy: bool = False) -> xr.Dataset:
    """A store of the given kind, in today's format. With `lazy` it is read as it is used."""
    version = _checked_version(Path(path), kind)
    _refuse_damaged(Path(path), quickly=lazy)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*onsolidated metadata")
            dataset = xr.open_dataset(path, engine="zarr", decode_timedelta=False)
        if not lazy:
            dataset.load()
    except Exception as error:  # Each codec has error types of its own.
        raise InputError(f"{path} is damaged ({error}). Make it again.") from None
    if "spatial_ref" in dataset.data_vars:
        dataset = dataset.set_coords("spatial_ref")
    for older in range(version, FORMAT_VERSION):
        dataset = _MIGRATIONS[older](dataset).assign_attrs(gridnut_format_version=older + 1)
    return cf_ready(dataset.drop_encoding())


def _checked_version(path: Path, kind: str) -> int:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    attributes = zarr_attributes(path)
    found, version = attributes.get("gridnut_format"), attributes.get("gridnut_format_version")
    if found != kind:
        held = f"holds a gridnut {found}" if found else "is not a store that gridnut wrote"
        raise InputError(f"{path} {held}. Give the path of a saved {kind}.")
    if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this gridnut reads versions up to "
            f"{FORMAT_VERSION}. Upgrade gridnut."
        )
    return version


def _refuse_damaged(store: Path, *, quickly: bool) -> None:
    """Zarr reads a missing chunk as empty, without an error."""
    damaged: list[Any] = []
    if (store / MANIFEST).exists():
        found = damaged_files(store, quickly=quickly)
        damaged += [name for name in found if not name.endswith(".png")]  # A picture is no data.
    # Up to version 2, the stores of a run were listed only by the run's folder.
    for folder in store.resolve().parents[:2]:
        prefix = f"{store.resolve().relative_to(folder).as_posix()}/"
        listed = {name for name in own_files(folder) or () if name.startswith(prefix)}
        if not (prefix + MANIFEST in listed or (store / MANIFEST).exists()):
            damaged += sorted(name for name in listed if not (folder / name).exists())
    if damaged := damaged or [p.relative_to(store) for p in store.glob("*/[0-9]*") if _is_cut(p)]:
        raise InputError(
            f"{store} is damaged, since files in it are missing or changed: {some_of(damaged)}. "
            f"Copy or make it again. If you changed it on purpose, delete its {MANIFEST}."
        )


def _is_cut(chunk: Path) -> bool:
    """Whether a chunk is shorter than its Blosc header says. Older manifests list no sizes."""
    if not chunk.is_file():
        return False
    with chunk.open("rb") as file:
        header = file.read(16)
    is_blosc = header.startswith(b"\x02\x01")
    return not header or (is_blosc and int.from_bytes(header[12:], "little") > chunk.stat().st_size)


def write_store(dataset: xr.Dataset, path: Path, kind: str) -> None:
    """Write a new Zarr store that `open_store(path, kind)` opens."""
    marked = labelled(dataset, kind)
    for variable in marked.variables.values():
        if variable.dtype.kind != "M":
            variable.encoding.pop("dtype", None)  # Zarr has the types that NetCDF lacks.
    # Zarr format 2, since GDAL reads it, and text and consolidated metadata are standard in it.
    marked.to_zarr(path, mode="w", zarr_format=2, consolidated=True)


@as_os_error(RuntimeError)
def write_netcdf(dataset: xr.Dataset, path: Path, kind: str) -> None:
    """Write a compressed NetCDF file. Attributes that are tables or lists become JSON text."""
    flat = labelled(dataset, kind)
    flat.attrs.setdefault("title", f"gridnut {kind}: {flat.attrs.get('name', 'catchment')}")
    flat.attrs.setdefault("history", f"Written by gridnut {__version__}")
    for name, value in flat.attrs.items():
        if isinstance(value, dict | list | None):
            flat.attrs[name] = json.dumps(value, ensure_ascii=False)
    for variable in flat.data_vars.values():
        if variable.ndim and variable.dtype.kind in "biuf":
            variable.encoding |= {"zlib": True, "complevel": 1}
    with warnings.catch_warnings():
        # Importing netCDF4 can warn about NumPy's struct sizes, which is harmless.
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        flat.to_netcdf(path, engine="netcdf4")


def labelled(dataset: xr.Dataset, kind: str) -> xr.Dataset:
    """The dataset with CF metadata, and the attributes that mark a gridnut store."""
    marked = cf_ready(dataset.drop_encoding())
    marked.attrs = plain(marked.attrs) | {
        "source": f"gridnut {__version__}",
        "gridnut_format": kind,
        "gridnut_format_version": FORMAT_VERSION,
    }
    for name in marked.coords:
        if marked[name].dtype.kind == "f":
            marked[name].encoding["_FillValue"] = None
    return marked


def save_state(state: xr.Dataset, path: PathLike) -> None:
    """Save `result.state` as a Zarr store."""
    if not isinstance(state, xr.Dataset):
        raise InputError("save_state takes a state: save_state(result.state, 'state.zarr').")
    with output_folder(path) as staged:
        write_store(state, staged, "state")


def open_state(path: PathLike) -> xr.Dataset:
    """Open a saved state, or the one in a run's folder, for `simulate(..., state=...)`."""
    folder = Path(path).expanduser()
    if (folder / STATE_STORE).is_dir():
        folder /= STATE_STORE
    elif (folder / MANIFEST).is_file() and (folder / "summary.json").is_file():
        raise InputError(
            f"{path} holds results but no state. Run it again with --save-state, or save it with "
            "result.save(folder, state=True)."
        )
    return open_store(folder, "state").load()
