"""The options that a project file and the command line share."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from gridnut.files.paths import located, path_of
from gridnut.files.toml import Day, PathText, TomlTable, as_path
from gridnut.files.vectors import geojson_of


def _paths(value: Any) -> list[str]:
    return [as_path(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _boundary(value: Any) -> Any:
    return as_path(value) if path_of(value) is not None else geojson_of(value)


def _measure(value: Any) -> Any:
    """The table that --measure spells as 'ditch_cleaning,file=ditches.gpkg,date=2010-06-01'."""
    if not isinstance(value, str):
        return value
    table: TomlTable = {}
    for part in re.split(r",\s*(?=\w+\s*=)", value):
        if pair := re.fullmatch(r"\s*(\w+)\s*=(.*)", part):
            key, text = pair.groups()
        else:
            is_kind = re.fullmatch(r"[\w -]+", part) and not os.path.lexists(part)
            key, text = "kind" if is_kind else "file", part
        if key in table:
            raise ValueError(f"'{value}' gives {key} twice. Use --measure once for each measure")
        table[key] = text.strip()
    return table


def _name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _crs(value: Any) -> Any:
    return f"EPSG:{value}" if type(value) is int else value


PATH_KEYS = ("source", "boundary", "out", "parameter_file")


class Options(BaseModel):
    """The keys of a project file. The tables are checked by the code that uses them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str | None = None
    synthetic: bool = False
    source: PathText = None
    crs: Annotated[str | None, BeforeValidator(_crs)] = None
    outlet: Any = None
    boundary: Annotated[Any, BeforeValidator(_boundary)] = None
    cell_size: float | None = Field(None, gt=0, strict=True)
    weather: Annotated[list[str], BeforeValidator(_paths)] = []
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    station: Annotated[str | None, BeforeValidator(_name)] = None
    start: Day = None
    end: Day = None
    warming: Any = None
    wetter: Any = None
    seed: Any = None
    out: PathText = None
    harvest: Annotated[list[str], BeforeValidator(_paths)] = []
    harvest_layer: str | None = None
    harvest_date: Day = None
    harvest_date_field: str | None = None
    harvest_share: float | None = Field(None, gt=0, le=1, strict=True)
    harvest_buffer: float | None = Field(None, ge=0, strict=True)
    harvest_wetness: float | None = Field(None, ge=0, strict=True)
    harvest_preparation: str | None = None
    harvest_residues: str | None = None
    measure: list[Annotated[TomlTable, BeforeValidator(_measure)]] = []
    parameter_file: PathText = None
    columns: dict[str, Annotated[str, BeforeValidator(_name)]] = {}
    layers: TomlTable = {}
    parameters: TomlTable = {}
    harvests: list[TomlTable] = []
    measures: list[TomlTable] = []
    scenarios: list[TomlTable] = []
    plan: TomlTable = {}
    calibration: TomlTable = {}
    region: TomlTable = {}

    def given(self, folder: Path) -> TomlTable:
        """The options that were set, with their paths taken from a folder."""
        values = {key: getattr(self, key) for key in self.model_fields_set}
        for key in values.keys() & PATH_KEYS:
            values[key] = located(values[key], folder) if path_of(values[key]) else values[key]
        for key in values.keys() & {"weather", "harvest"}:
            values[key] = [located(path, folder) for path in values[key]]
        if self.measure:
            values["measure"] = [
                table | {"file": located(str(table["file"]), folder)} if "file" in table else table
                for table in self.measure
            ]
        return values
