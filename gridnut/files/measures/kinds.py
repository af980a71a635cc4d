"""The measures as users state them: a place, a date, and what is done to the land there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import Date, as_day
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_size_m
from gridnut.core.variables import DRAINAGE
from gridnut.files.polygons import marked_cells, portable_place
from gridnut.files.window import Window
from gridnut.model.setup import METHODS
from gridnut.model.terrain.drainage import (
    depth_to_water_m,
    nearest_of,
    network_of,
    patches,
    share_beyond,
)
from gridnut.model.water_bodies import structure_areas_m2

if TYPE_CHECKING:
    from gridnut.model.measures import Site

# A mask on the grid, shapely geometries, GeoJSON, a GeoDataFrame, or a file of polygons or a mask.
Place = Any
_USUAL_N_KG_HA, _MOST_KG_HA = 150.0, 1000
_MOST_POND_M2 = 1e6
_SNAP_M = 25.0  # A structure this near a stream is taken to lie on it.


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


def cropped(measure: "Measure", catchment: xr.Dataset) -> Place | None:
    """The part of a measure's place that lies on the catchment's grid, in memory, or None."""
    if not isinstance(where := measure.where, xr.DataArray):
        return measure.place(catchment)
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
    leaves_strip: ClassVar[bool] = False  # its buffer spares parts of cells, and filters
    where: Place
    date: Date
    buffer_m: float
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        as_day(self.date, f"The {self.word} date")
        object.__setattr__(self, "where", checked_place(self.where, self.word))
        if not self.buffer_m >= 0:
            raise InputError(f"The buffer width {self.buffer_m} must be 0 m or more.")

    def check(self, catchment: xr.Dataset) -> None:  # noqa: B027
        """Raise an error if it cannot be carried out in this catchment."""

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

    def place(self, catchment: xr.Dataset) -> xr.DataArray:
        """The land cells of its place, with those in the buffer."""
        land = catchment["land"]
        chosen = cells_of(self.where, land, self.word).transpose("y", "x").values
        return land.copy(data=land.values & chosen)

    def cells(self, catchment: xr.Dataset) -> xr.DataArray:
        """The land cells that are treated, without those whose centre lies in the buffer."""
        place = self.place(catchment)
        outside_buffer = catchment["straight_line_distance_m"].values >= self.buffer_m
        return place.copy(data=place.values & outside_buffer & ~self._too_wet(catchment))

    def shares(self, catchment: xr.Dataset, method: str = "boreal") -> Array:
        """The share of each cell that is treated, on (y, x). The paper method has whole cells."""
        if not (self.buffer_m and self.leaves_strip and METHODS[method].has_water_protection):
            return np.asarray(1.0 * self.cells(catchment).values)
        chosen = self.place(catchment).values & ~self._too_wet(catchment)
        return np.asarray(chosen * share_beyond(catchment, self.buffer_m))

    def strip_m(self, catchment: xr.Dataset) -> Array:
        """The width of the strip that it leaves between each cell and the water, on (y, x)."""
        width_m = np.full(catchment["land"].shape, float(self.buffer_m))
        if (is_wet := self._too_wet(catchment)).any():
            to_wet_m = (nearest_of(is_wet)[0] - 0.5) * cell_size_m(catchment)
            width_m = np.fmax(width_m, catchment["straight_line_distance_m"].values - to_wet_m)
        return width_m

    def _too_wet(self, catchment: xr.Dataset) -> Array:
        least_m = getattr(self, "buffer_wetness_m", 0)
        return depth_to_water_m(catchment) < least_m if least_m else np.zeros((), bool)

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
    buffer_m: the width of the strip along water that stays uncut, and filters what the cut adds.
    warnings: what its reader repaired or left out. They pass on to the result.
    residues: "left" or "removed": what becomes of the tops and branches.
    buffer_wetness_m: ground whose depth to water is less than this stays uncut too.
    preparation: "none", "mounding" or "harrowing". Prepared soil erodes.
    """

    kind = "harvest"
    leaves_strip = True
    where: Place
    date: Date
    share: float = 1.0
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()
    residues: Literal["left", "removed"] = "left"
    buffer_wetness_m: float = 0.0
    preparation: Literal["none", "mounding", "harrowing"] = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.share <= 1:
            raise InputError(
                f"The cut share {self.share} must be over 0 and at most 1. Write 30 % as 0.3."
            )
        if self.residues not in ("left", "removed"):
            raise InputError(f"The residues must be 'left' or 'removed', not {self.residues!r}.")
        if self.preparation not in ("none", "mounding", "harrowing"):
            raise InputError(
                "The preparation must be 'none', 'mounding' or 'harrowing', not "
                f"{self.preparation!r}."
            )
        _check_size("buffer_wetness_m", self.buffer_wetness_m, 0, 100)

    @property
    def is_in_paper(self) -> bool:
        return (self.residues, self.preparation, self.buffer_wetness_m) == ("left", "none", 0)

    def act(self, site: "Site") -> None:
        site.fell(self.share, remove_residues=self.residues == "removed")
        if self.preparation != "none":
            site.prepare_soil(self.preparation)


@dataclass(frozen=True, eq=False)
class DitchCleaning(Measure):
    """The ditches of an area are dug deep again. Add a `Pond` to catch their solids.

    where: the land that the ditches drain, and not the ditches alone. See `Harvest` for its forms.
    depth_m: by default `ditches.new_depth_m`. A ditch that is deeper stays so.
    """

    kind = "ditch_cleaning"
    without_ditches = "does nothing"
    where: Place
    date: Date
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()
    depth_m: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_size("depth_m", self.depth_m, *DRAINAGE["ditch_depth_m"][2:4])

    def act(self, site: "Site") -> None:
        site.clean_ditches(self.depth_m)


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
    leaves_strip = True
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


@dataclass(frozen=True, eq=False, init=False)
class Pond(Measure):
    """A sedimentation pond on a stream or ditch. It catches solids and the P in them.

    point: x and y, a shapely point, or any place of `Harvest`, with one pond for each patch.
    area_m2: of each pond. By default it is sized for the area upstream.
    """

    kind = "pond"
    where: Place
    date: Date
    area_m2: float | None = None
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def __init__(
        self,
        point: Place = None,
        date: Date = "",
        area_m2: float | None = None,
        buffer_m: float = 0.0,
        warnings: tuple[str, ...] = (),
        *,
        where: Place = None,
    ) -> None:
        _check_size("area_m2", area_m2, 1, _MOST_POND_M2)
        where = point if where is None else where
        if isinstance(where, tuple | list) and [isinstance(v, Real) for v in where] == [True] * 2:
            where = {"type": "Point", "coordinates": where}
        where = where if isinstance(where, xr.DataArray) else portable_place(where, points=True)
        vars(self).update(where=where, date=date, area_m2=area_m2, buffer_m=0.0, warnings=warnings)
        as_day(date, "The pond date")

    def place(self, catchment: xr.Dataset) -> xr.DataArray:
        """The cells that its points or shapes touch."""
        if isinstance(self.where, xr.DataArray):
            return super().place(catchment)
        land = catchment["land"]
        return land.copy(data=land.values & marked_cells(self.where, land, touched=True))

    def cells(self, catchment: xr.Dataset) -> xr.DataArray:
        """The stream cells at which the ponds lie."""
        place = self.place(catchment)
        if not (place.any() and (catchment["water"] & catchment["land"]).any()):
            return place
        return place.copy(
            data=structure_areas_m2(catchment, network_of(catchment), place.values, 1, 0) > 0
        )

    def check(self, catchment: xr.Dataset) -> None:
        _check_on_stream(self, catchment)

    def act(self, site: "Site") -> None:
        site.build(self.kind, self.area_m2)


@dataclass(frozen=True, eq=False)
class Wetland(Measure):
    """Land that the water of a stream or ditch is led over, such as an overland-flow field.

    where: as for `Harvest`. Each patch takes the largest stream that it touches.
    """

    kind = "wetland"
    where: Place
    date: Date
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def cells(self, catchment: xr.Dataset) -> xr.DataArray:
        return self.place(catchment)  # It needs the water, so a buffer does not apply.

    def check(self, catchment: xr.Dataset) -> None:
        _check_on_stream(self, catchment)

    def act(self, site: "Site") -> None:
        site.build(self.kind, 0)


def _check_size(name: str, value: object, least: float, most: float) -> None:
    if value is not None and not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name} is {value!r}. Give a number from {least:g} to {most:,.0f}.")


def _check_on_stream(structure: Measure, catchment: xr.Dataset) -> None:
    cells, window = structure.place(catchment).values, Window.of(catchment)
    which = f"The {structure.word} of {structure.month:%Y-%m}"
    if not cells.any():
        raise InputError(
            f"{which} lies on no cell of the catchment's land, which is at {window.extent()}. "
            "Check its place and CRS, and put it on a stream or ditch."
        )
    streams = catchment["water"].values & catchment["land"].values
    if not streams.any():
        raise InputError(f"{which} needs a stream or ditch, and the catchment has none.")
    away, nearest = nearest_of(streams)
    numbers, is_near = patches(cells), away <= max(1.5, _SNAP_M / window.cell_size_m)
    if (is_off := cells & ~np.isin(numbers, numbers[is_near])).any():
        closest = np.where(is_off, away, np.inf).argmin()
        stream = np.arange(cells.size).reshape(cells.shape) == nearest.flat[closest]
        raise InputError(
            f"{which} lies {away.flat[closest] * window.cell_size_m:.0f} m from the nearest stream "
            f"or ditch, which is at {window.place(stream)}. Move it onto one."
        )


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
    parts = ((measure, cropped(measure, catchment)) for measure in measures)
    near = (measure.changed(where=part) for measure, part in parts if part is not None)
    return [measure for measure in near if measure.shares(catchment).any()]
