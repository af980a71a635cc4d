"""The measures as users state them: a place, a date, and what is done to the land there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel, ConfigDict, create_model

from gridnut.core.dates import Date, as_day
from gridnut.core.errors import InputError, suggestion
from gridnut.core.grid import cell_size_m
from gridnut.files.polygons import marked_cells, portable_place
from gridnut.files.toml import checked

if TYPE_CHECKING:
    from gridnut.model.measures import Site

# A mask on the grid, shapely geometries, GeoJSON, a GeoDataFrame, or a file of polygons or a mask.
Place = Any
_USUAL_N_KG_HA, _MOST_KG_HA = 150.0, 1000


def checked_place(where: object, what: str) -> Place:
    if not isinstance(where, xr.DataArray | np.ndarray) or where.dtype == object:
        return portable_place(where)
    if not isinstance(where, xr.DataArray) or set(where.dims) != {"y", "x"}:
        raise InputError(
            f"A {what}'s cells must be a DataArray on (y, x), such as catchment.age_yr > 80."
        )
    return where


def cells_of(where: Place, land: xr.DataArray, what: str) -> xr.DataArray:
    """True for the cells of `land`'s grid that lie in the place."""
    if not isinstance(where, xr.DataArray):
        return land.copy(data=marked_cells(where, land))
    chosen = where if where.dtype == bool else where.fillna(0) != 0
    if all(np.array_equal(chosen[axis].values, land[axis].values) for axis in ("y", "x")):
        return chosen
    for axis in ("y", "x"):
        offsets = (where[axis].values - land[axis].values[0]) / cell_size_m(land)
        skips_cells = np.abs(np.diff(offsets)).min(initial=2) > 1.5 and offsets.size > 1
        if skips_cells or not np.allclose(offsets, offsets.round(), rtol=0, atol=1e-3):
            raise InputError(
                f"A {what}'s cells are on another grid than the catchment. Build them from "
                "the catchment's layers, or read the file with gridnut.read_harvests."
            )
    return chosen.reindex(
        y=land["y"].values,
        x=land["x"].values,
        method="nearest",
        tolerance=cell_size_m(land) / 2,
        fill_value=False,
    )


def cropped(where: Place, catchment: xr.Dataset) -> Place | None:
    """The part of a place that lies on the catchment's grid, in memory, or None."""
    if not isinstance(where, xr.DataArray):
        return cells_of(where, catchment["land"], "measure")
    near = {
        axis: (where[axis].values >= catchment[axis].values.min() - 1)
        & (where[axis].values <= catchment[axis].values.max() + 1)
        for axis in ("y", "x")
    }
    part = where.isel(near).compute()
    return part if part.size else None


class Measure(ABC):
    """Something done to the land, which takes effect at the start of the month of its date.

    A kind of measure is a frozen dataclass with these four fields. Its other fields are the keys
    of its tables in a project file, and the attributes of its polygons.
    """

    kind: ClassVar[str]  # as project files spell it
    without_ditches: ClassVar[str] = ""  # what a warning says where no land is drained
    where: Place
    date: Date
    buffer_m: float
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        as_day(self.date, f"The {self.word} date")
        object.__setattr__(self, "where", checked_place(self.where, self.word))
        if not self.buffer_m >= 0:
            raise InputError(f"The buffer width {self.buffer_m} must be 0 m or more.")

    @abstractmethod
    def act(self, site: "Site") -> None: ...

    @property
    def is_in_paper(self) -> bool:
        """Whether the paper method can carry it out."""
        return False

    @property
    def word(self) -> str:
        return self.kind.replace("_", " ")

    @property
    def month(self) -> pd.Timestamp:
        """The day on which it takes effect."""
        return as_day(self.date, f"The {self.word} date").replace(day=1)

    def cells(self, catchment: xr.Dataset) -> xr.DataArray:
        """The land cells that are treated, with the buffer left out."""
        land = catchment["land"]
        chosen = cells_of(self.where, land, self.word).transpose("y", "x").values
        outside_buffer = catchment["straight_line_distance_m"].values >= self.buffer_m
        return land.copy(data=land.values & chosen & outside_buffer)

    @property
    def settings(self) -> dict[str, Any]:
        """Its kind, and what tells it from others of that kind in the same cells and month."""
        shared = Measure.__annotations__
        return {"kind": self.kind} | {k: v for k, v in vars(self).items() if k not in shared}

    def changed(self, **fields: Any) -> Self:
        """A copy with other values: `harvest.changed(date="2012-01-01")`."""
        return replace(self, **fields)  # type: ignore[type-var]


@dataclass(frozen=True, eq=False)
class Harvest(Measure):
    """A cut, which takes effect at the start of the month of its date.

    where: a mask on the catchment's grid such as `catchment.age_yr > 80`, a shapely geometry,
        GeoJSON, a GeoDataFrame, or a file of polygons or of a mask.
    share: 1 is a clear-cut; less is a partial cut of that share of the stand.
    buffer_m: cells whose centre is nearer than this to water, in a straight line, stay uncut.
    warnings: what its reader repaired or left out. They pass on to the result.
    residues: "left" or "removed": what becomes of the tops and branches.
    """

    kind = "harvest"
    where: Place
    date: Date
    share: float = 1.0
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()
    residues: Literal["left", "removed"] = "left"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.share <= 1:
            raise InputError(
                f"The cut share {self.share} must be over 0 and at most 1. Write 30 % as 0.3."
            )
        if self.residues not in ("left", "removed"):
            raise InputError(f"The residues must be 'left' or 'removed', not {self.residues!r}.")

    @property
    def is_in_paper(self) -> bool:
        return self.residues == "left"

    def act(self, site: "Site") -> None:
        site.fell(self.share, remove_residues=self.residues == "removed")


@dataclass(frozen=True, eq=False)
class DitchCleaning(Measure):
    """The ditches of an area are dug to their full depth again, with sedimentation ponds.

    where: the land that the ditches drain, and not the ditches alone. See `Harvest` for its forms.
    """

    kind = "ditch_cleaning"
    without_ditches = "does nothing"
    where: Place
    date: Date
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def act(self, site: "Site") -> None:
        site.clean_ditches()


@dataclass(frozen=True, eq=False)
class Rewetting(Measure):
    """The ditches of drained peatland are blocked. The trees stay, unless a harvest takes them."""

    kind = "rewetting"
    without_ditches = "does nothing"
    where: Place
    date: Date
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def act(self, site: "Site") -> None:
        site.block_ditches()


@dataclass(frozen=True, eq=False)
class Fertilisation(Measure):
    """Fertiliser is spread. The growth that it brings is not simulated.

    n_kg_ha, p_kg_ha: the dose of each element. With neither, it is the usual 150 kg of N.
    """

    kind = "fertilisation"
    where: Place
    date: Date
    n_kg_ha: float | None = None
    p_kg_ha: float | None = None
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_kg_ha is None and self.p_kg_ha is None:
            object.__setattr__(self, "n_kg_ha", _USUAL_N_KG_HA)
        for key, dose in self._doses.items():
            if not (isinstance(dose, Real) and 0 <= float(dose) <= _MOST_KG_HA):
                raise InputError(
                    f"The dose {key}_kg_ha is {dose!r}. Give kilograms of the element per hectare, "
                    f"from 0 to {_MOST_KG_HA}."
                )

    def act(self, site: "Site") -> None:
        site.fertilise(self._doses)

    @property
    def _doses(self) -> dict[str, Any]:
        doses = {k: v for k, v in vars(self).items() if k.endswith("_kg_ha") and v is not None}
        return {name.removesuffix("_kg_ha"): dose for name, dose in doses.items()}


MEASURES: dict[str, type[Measure]] = {kind.kind: kind for kind in Measure.__subclasses__()}
Measures = Measure | Iterable[Measure]


def as_measures(*given: Measures) -> list[Measure]:
    """Single measures and lists of them, such as `harvests=` and `measures=`, as one list."""
    measures: list[Any] = []
    for each in given:
        is_list = isinstance(each, Iterable) and not isinstance(each, str | xr.DataArray)
        measures += each if is_list else [each]  # type: ignore[arg-type]
    for measure in measures:
        if not isinstance(measure, Measure):
            raise InputError(
                f"A measure must be a gridnut.Harvest or the like, not a {type(measure).__name__}: "
                "Harvest(catchment.age_yr > 80, '2010-01-01'), or from gridnut.read_harvests."
            )
    return measures


def measures_within(measures: Iterable[Measure], catchment: xr.Dataset) -> list[Measure]:
    """Those of a wider area's measures that treat something in this catchment, cropped to it."""
    parts = ((measure, cropped(measure.where, catchment)) for measure in measures)
    near = (measure.changed(where=part) for measure, part in parts if part is not None)
    return [measure for measure in near if measure.cells(catchment).any()]


class Keys(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def normalised_kind(kind: object) -> str:
    """'Ditch cleaning' as ditch_cleaning, and 'fertilization' as fertilisation."""
    return "_".join(str(kind).lower().replace("-", " ").replace("iz", "is").split())


def kind_named(text: object) -> str:
    if (kind := normalised_kind(text)) not in MEASURES:
        raise InputError(f"'{text}' is no kind of measure. {suggestion(kind, MEASURES)}")
    return kind


def defaults_of(kind: str) -> dict[str, Any]:
    """The settings of a kind, each with its default, or None where it has none."""
    return {
        field.name: None if field.default is MISSING else field.default
        for field in fields(MEASURES[kind])  # type: ignore[arg-type]
        if field.name not in ("where", "date", "warnings")
    }


def model_of(kind: str | None, base: type[Keys] = Keys) -> type[Any]:
    """`base` with the settings of a kind, or of all kinds, as optional keys."""
    return _model((kind,) if kind else tuple(MEASURES), base)


@cache
def _model(kinds: tuple[str, ...], base: type[Keys]) -> type[Any]:
    keys: dict[str, Any] = {
        name: (get_type_hints(MEASURES[kind])[name] | None, None)
        for kind in kinds
        for name in defaults_of(kind)
    }
    return create_model(base.__name__, __base__=base, **keys)


def make_measure(kind: str, where: Any, date: Date, settings: Mapping[str, Any]) -> Measure:
    """A measure from settings that may still be text."""
    title = f"the {kind.replace('_', ' ')}"
    values = checked(model_of(kind), settings, title).model_dump(exclude_none=True)
    for field in fields(MEASURES[kind]):  # type: ignore[arg-type]
        if field.default is MISSING and field.name not in (*values, "where", "date"):
            raise InputError(f"{title} has no {field.name}. Add it.")
    return MEASURES[kind](where, date, **values)  # type: ignore[call-arg]
