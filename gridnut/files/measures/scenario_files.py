"""The explorer's files: a GeoPackage with a layer for each scenario, and a row for each measure."""

import re
import shutil
import warnings
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from pyproj import CRS

from gridnut.core.errors import InputError
from gridnut.files.folders import PathLike, output_file, safe_name
from gridnut.files.gis_writers import write_geopackage
from gridnut.files.measures.kinds import Measure
from gridnut.files.measures.settings import defaults_of, kind_named, make_measure
from gridnut.files.toml import prefixed
from gridnut.files.vectors import VectorFile, describe_vectors, layer_names

Scenarios = Mapping[str, Sequence[Measure]]
_SAME_PLACE_M2 = 0.01
# What a GeoPackage's layer cannot be called. Such a name gets a leading underscore.
_RESERVED = re.compile(r"[\W_]|gpkg|sqlite_|rtree_|layer_styles$", re.IGNORECASE)


def is_saved_scenario(file: VectorFile) -> bool:
    return {"scenario", "kind", "date", "buffer_m"} <= set(file.fields)


def scenario_layers(path: PathLike, only: str | None = None) -> dict[str, str]:
    """The layer of each scenario, by the scenario's name. Any other kind of file has none.

    only: the name of the one scenario or layer that is wanted.
    """
    if Path(path).suffix.lower() != ".gpkg" or not Path(path).expanduser().is_file():
        return {}
    layers = {}
    for layer in layer_names(Path(path).expanduser()):
        file = describe_vectors(path, layer)
        if is_saved_scenario(file) and file.crs and len(rows := file.read(file.crs)):
            name = str(rows["scenario"].iloc[0])
            # A layer that was renamed in a GIS gives the scenario its new name.
            layers[name if layer in (_layer_name(name), safe_name(name)) else layer] = layer
    if only:
        return {k: v for k, v in layers.items() if only.lower() in (k.lower(), v.lower())}
    return layers


def read_scenarios(path: PathLike, crs: CRS) -> dict[str, list[Measure]]:
    """The scenarios of a saved file, with each measure's place as its shapes in `crs`."""
    if not (layers := scenario_layers(path)):
        cause = "holds no saved scenarios" if Path(path).expanduser().exists() else "does not exist"
        raise InputError(f"{Path(path).name} {cause}. Give a GeoPackage that the explorer saved.")
    scenarios = {}
    for name, layer in layers.items():
        file = describe_vectors(path, layer)
        with prefixed(file.name):
            scenarios[name] = list(_measures(file.read(crs)))
    return scenarios


def _measures(rows: Any) -> Iterator[Measure]:
    for index, row in rows.iterrows():
        kind = kind_named(row["kind"])
        settings = row.filter(defaults_of(kind)).dropna().to_dict()
        yield make_measure(kind, rows.geometry[[index]], row["date"], settings)


def write_scenarios(scenarios: Scenarios, path: PathLike, crs: CRS, *, replace: bool) -> None:
    """Add the scenarios to a file, or with `replace` put them in place of those that it holds."""
    exists = Path(path).expanduser().is_file()
    if Path(path).suffix.lower() != ".gpkg":
        raise InputError(f"Scenarios are saved as a GeoPackage, so end the name {path} in .gpkg.")
    if exists and not scenario_layers(path):
        raise InputError(f"{path} is not a file of scenarios, so it is kept. Choose another name.")
    held = read_scenarios(path, crs) if exists and not replace else {}
    with output_file(path) as staged:
        if held:
            shutil.copyfile(Path(path).expanduser(), staged)
        taken = {name.lower() for name in (*held, *(layer_names(staged) if held else ()))}
        for name, measures in scenarios.items():
            versions = [held[each] for each in held if each == name or each.startswith(f"{name} (")]
            if any(_are_the_same(measures, version) for version in versions):
                continue
            free = free_name(name, taken)
            taken.add(free.lower())
            write_geopackage(_rows(free, measures, crs), staged, _layer_name(free))
            if free != name:
                note = f"{Path(path).name} has another '{name}', so this one is saved as '{free}'."
                warnings.warn(f"{note} With replace=True, the earlier ones go.", stacklevel=3)


def free_name(name: str, taken: Container[str]) -> str:
    """The name, or else "name (2)" and so on. `taken` is in lower case: layers ignore case."""
    names = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(each for each in names if each.lower() not in taken)


def _layer_name(name: str) -> str:
    return f"_{name}" if _RESERVED.match(name) else name


def _fields(measure: Measure) -> dict[str, Any]:
    day = f"{pd.Timestamp(measure.date):%Y-%m-%d}"
    return {"date": day, "buffer_m": measure.buffer_m, **measure.settings}


def _rows(name: str, measures: Sequence[Measure], crs: CRS) -> Any:
    from geopandas import GeoDataFrame

    rows = [{"scenario": name, **_fields(measure)} for measure in measures]
    return GeoDataFrame(rows, geometry=[measure.where.union_all() for measure in measures], crs=crs)


def _area_of(measure: Measure) -> Any:
    shape = measure.where.union_all()
    return shape if shape.area else shape.buffer(1)


def _are_the_same(these: Sequence[Measure], those: Sequence[Measure]) -> bool:
    return len(these) == len(those) and all(
        _fields(this) == _fields(that) and (_area_of(this) ^ _area_of(that)).area < _SAME_PLACE_M2
        for this, that in zip(these, those, strict=True)
    )
