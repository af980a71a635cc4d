"""The catalogue of open data: gridnut's own, with a user's changes over it."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field
from pyproj import CRS

from gridnut.core.errors import InputError, Problems, suggestion
from gridnut.files.paths import located
from gridnut.files.projections import DEGREES, Point, moved, transformer
from gridnut.files.rasters.catalogue import LAYERS
from gridnut.files.toml import checked, read_toml
from gridnut.files.window import Bounds

BUILT_IN = Path(__file__).with_name("catalogue.toml")
POLYGONS = ("stands", "declarations", "basins")

_PLACEHOLDER = re.compile(r"\{(\w*)\}")
_BOX = [side + unit for side in ("west", "south", "east", "north") for unit in ("", "_deg")]
_ASKED = ("start", "end", "first_year", "last_year", "longitude", "latitude", *_BOX)
_PLACEHOLDERS = ("file", "year", "edition", "offset", "limit", "site", *_ASKED)
_SHAPES = (*LAYERS, *POLYGONS)
# By kind: what a source may give (None for any name), and the keys and `fields` that it needs.
_KINDS = {
    "raster": (tuple(LAYERS), (), ()),
    "vectors": (_SHAPES, (), ()),
    "features": (_SHAPES, (), ()),
    "grids": (None, ("unit",), ()),
    "series": (("weather",), ("columns",), ("date",)),
    "stations": (("samples", "flow"), ("sites",), ("site", "name", "x", "y", "date", "value")),
}


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Network(_Table):
    attempts: int = Field(ge=1, le=20)
    first_wait_s: float = Field(ge=0)
    timeout_s: float = Field(gt=0)
    max_gb: float = Field(gt=0)


class Source(_Table):
    """One source of data. `name` becomes its file's name, and `year` is the chosen edition's."""

    name: str = Field(pattern=r"^\w[\w-]*$")
    kind: Literal["raster", "vectors", "features", "grids", "series", "stations"]
    gives: str
    address: str
    licence: str
    credit: str
    required: bool = False
    checked_against: list[str] = []
    unconfirmed: str = ""
    file: str = ""
    layer: str = ""
    crs: str = ""
    unit: str = ""
    coding: dict[str, Any] = {}
    classes: dict[str, list[int | str]] = {}
    years: dict[int, str] = {}
    year: int | None = None
    first_year: int = 0
    zero: float | None = None
    fallback: str = ""
    count: str = ""
    page_size: int = Field(1000, ge=1)
    sites: str = ""
    fields: dict[str, str] = {}
    columns: dict[str, str] = {}
    below_limit: list[str] = []
    search_km: float = Field(25, gt=0)
    use_km: float = 0.5

    def filled(self, template: str, **values: object) -> str:
        """An address with its placeholders replaced. Those with no value stay."""
        own: dict[str, object] = {"file": self.file or self.name}
        if self.year:
            own |= {"year": self.year, "edition": self.years.get(self.year, "")}
        return _filled(template, own | values)

    @property
    def alternatives(self) -> list["Source"]:
        """The source itself, and then the same at its fallback address."""
        return (
            [self, self.model_copy(update={"address": self.fallback})] if self.fallback else [self]
        )

    def nearest(self, day: datetime.date) -> "Source":
        """The edition nearest the day. An inventory shows the forest of its year's summer."""
        if self.year or not self.years:
            return self
        year = min(self.years, key=lambda year: abs(datetime.date(year, 7, 1) - day))
        return self.model_copy(update={"year": year})


class Country(_Table):
    name: str
    crs: str
    outline: list[tuple[float, float]] = Field(min_length=3)
    sources: list[Source]


class Catalogue(NamedTuple):
    network: Network
    countries: list[Country]

    def of(self, country: str | None) -> list[Country]:
        """The named country, or all of them."""
        chosen = [each for each in self.countries if (country or each.name).lower() == each.name]
        if not chosen:
            names = [each.name for each in self.countries]
            raise InputError(
                f"The catalogue has no country '{country}'. {suggestion(country or '', names)}"
            )
        return chosen


def read_catalogue(path: str | PathLike[str] | None = None) -> Catalogue:
    """The built-in catalogue, changed by a user's file, or replaced if that says `replace`."""
    table, file = read_toml(BUILT_IN), Path(path or BUILT_IN).expanduser().absolute()
    if path:
        changes = read_toml(file)
        table = {"network": table["network"]} if changes.pop("replace", False) else table
        table = _merged(table, changes)
    if strays := [key for key, value in table.items() if not isinstance(value, dict)]:
        raise InputError(
            f"{file.name}: '{strays[0]}' stands outside all tables. Move it under [roots], or "
            "under the source that it belongs to."
        )
    network = checked(Network, table.pop("network", {}), f"{file.name}, [network]")
    roots = {name: str(root).rstrip("/") for name, root in table.pop("roots", {}).items()}
    problems, countries = Problems(), []
    for name, content in table.items():
        sources, keys = [], {"name": name.lower()}
        for key, value in content.items():
            if not isinstance(value, dict):
                keys[key] = value
                continue
            with problems.collecting():
                sources += _rows(key, value, roots, file, f"{file.name}, [{name}.{key}]")
        for repeated, count in Counter(source.name for source in sources).items():
            if count > 1:
                problems.add(
                    f"{file.name}, [{name}]: two sources are named '{repeated}'. Rename one."
                )
        with problems.collecting():
            countries.append(
                checked(Country, keys | {"sources": sources}, f"{file.name}, [{name}]")
            )
    problems.raise_if_any()
    if not countries:
        raise InputError(f"{file.name} leaves no country in the catalogue. Add one.")
    return Catalogue(network, countries)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, and `false` removes a table or a text."""
    merged = dict(base)
    for key, value in changes.items():
        if value is False and isinstance(base.get(key), dict | str):
            del merged[key]
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
        else:
            merged[key] = value
    return merged


def _rows(
    name: str, table: dict[str, Any], roots: Mapping[str, str], file: Path, origin: str
) -> list[Source]:
    """A source, or one for each of its `parts`, which share its keys."""
    parts = table.pop("parts", {name: {}})
    if not isinstance(parts, dict) or not all(isinstance(part, dict) for part in parts.values()):
        raise InputError(f"{origin}: each of `parts` must be a table of keys.")
    rows = []
    for part, keys in parts.items():
        source = checked(Source, table | keys | {"name": part}, origin)
        addresses = {
            key: located(_filled(address, roots), file.parent)
            for key in ("address", "fallback", "count", "sites")
            if (address := getattr(source, key))
        }
        for placeholder in _PLACEHOLDER.findall(" ".join(addresses.values())):
            if placeholder not in _PLACEHOLDERS:
                advice = suggestion(placeholder, [*roots, *_PLACEHOLDERS])
                raise InputError(f"{origin}: {{{placeholder}}} stands for nothing. {advice}")
        _check_kind(source, origin)
        rows.append(source.model_copy(update=addresses))
    return rows


def _check_kind(source: Source, origin: str) -> None:
    gives, keys, fields = _KINDS[source.kind]
    if gives and source.gives not in gives:
        raise InputError(
            f"{origin}: the kind '{source.kind}' cannot give '{source.gives}'. "
            f"{suggestion(source.gives, gives)}"
        )
    missing = [key for key in keys if not getattr(source, key)]
    if missing := missing + [f"fields.{key}" for key in fields if key not in source.fields]:
        raise InputError(f"{origin}: the kind '{source.kind}' needs {', '.join(missing)}. Add it.")


def _filled(template: str, values: Mapping[str, object]) -> str:
    return _PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), template)


class Request(NamedTuple):
    """The area and the period that a source is asked for."""

    bounds: Bounds
    crs: CRS
    start: datetime.date
    end: datetime.date

    @property
    def centre(self) -> Point:
        west, south, east, north = self.bounds
        return (west + east) / 2, (south + north) / 2

    def around(self, bounds: Bounds, margin_m: float) -> "Request":
        """The request for these bounds and a margin, in whole metres."""
        west, south = (math.floor(edge - margin_m) for edge in bounds[:2])
        east, north = (math.ceil(edge + margin_m) for edge in bounds[2:])
        return self._replace(bounds=(west, south, east, north))

    def bounds_in(self, crs: CRS) -> Bounds:
        if crs == self.crs:
            return self.bounds
        return transformer(self.crs, crs).transform_bounds(*self.bounds)

    @property
    def placeholders(self) -> dict[str, object]:
        """The values that an address in the catalogue can name."""
        sides = ("west", "south", "east", "north")
        degrees = dict(zip((f"{side}_deg" for side in sides), self.bounds_in(DEGREES), strict=True))
        degrees["longitude"], degrees["latitude"] = moved(self.centre, self.crs, DEGREES)
        return {
            **dict(zip(sides, self.bounds, strict=True)),
            **{name: f"{value:.5f}" for name, value in degrees.items()},
            "start": self.start,
            "end": self.end,
            "first_year": self.start.year,
            "last_year": self.end.year,
        }
