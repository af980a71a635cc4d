"""Between measures and drafts, which are measures as the explorer's page holds them.

A draft has a `kind`, a `date`, `settings` as they were typed, the rows of its `stands`, and drawn
`areas`. An area is a list of rings, its outline first, with corners as [latitude, longitude].
A pond's draft also has a `point`, or None until it is placed, and only that is its place.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries
from pyproj import Transformer

from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.files.measures.kinds import MEASURES, Measure, Pond, Wetland
from gridnut.files.measures.settings import defaults_of, make_measure
from gridnut.reports.workbook import heading_of

Draft = dict[str, Any]
_SAME_AREA_M2 = 0.01
_LABELS = {"share": "Share cut (1 is all)", "residues": "Logging residues"}


def label_of(setting: str) -> str:
    return _LABELS.get(setting) or heading_of(setting)


def form_of(kind: str, parameters: Parameters) -> list[dict[str, Any]]:
    """The fields of a kind of measure, with the values that hold if none is changed."""
    types, values = get_type_hints(MEASURES[kind]), defaults_of(kind)
    with suppress(InputError):  # A measure may fill in a default itself, as fertiliser's dose.
        values = _settings(make_measure(kind, shapely.box(0, 0, 1, 1), "2000-01-01", {}))
    if kind in (Pond.kind, Wetland.kind):  # They need the water, so no buffer applies.
        del values["buffer_m"]
    when_empty = {"depth_m": _text(parameters.ditches.new_depth_m), "area_m2": "by upstream area"}
    return [
        {
            "name": name,
            "label": label_of(name),
            "value": _text(value),
            "placeholder": when_empty.get(name, ""),
            "choices": list(_choices(types[name])),
        }
        for name, value in values.items()
    ]


def filled_in(draft: Draft, measure: Measure) -> Iterator[str]:
    """A note for each empty field that stands for a value."""
    for name, text in draft["settings"].items():
        if not text.strip() and (value := getattr(measure, name)):
            yield f"“{label_of(name)}” is empty, so {_text(value)} is used."


class Places:
    """Converts drafts, whose places are the map's stands and areas in degrees."""

    def __init__(self, stands: GeoSeries) -> None:
        self._stands = stands
        self._projection = Transformer.from_crs("EPSG:4326", stands.crs, always_xy=True)

    def measure_of(self, draft: Draft) -> Measure:
        if not draft["date"]:
            raise InputError("The date is not complete. Give a day, a month and a year.")
        drawn = [
            shapely.make_valid(shapely.Polygon(outline, holes))
            for outline, *holes in (map(self._in_metres, area) for area in draft["areas"])
        ]
        shapes = [*self._stands.iloc[draft["stands"]], *drawn]
        if "point" in draft:
            shapes = [shapely.Point(self._in_metres([draft["point"]])[0])]
        where = GeoSeries(shapes, crs=self._stands.crs)
        typed = {name: text.strip() for name, text in draft["settings"].items()}
        settings = {name: _with_decimal_point(name, text) for name, text in typed.items() if text}
        return make_measure(draft["kind"], where, draft["date"], settings)

    def draft_of(self, measure: Measure) -> Draft:
        """Each part of its place becomes stands if it consists of whole stands, or else an area."""
        draft: Draft = {
            "kind": measure.kind,
            "date": f"{pd.Timestamp(measure.date):%Y-%m-%d}",
            "settings": {name: _text(value) for name, value in _settings(measure).items()},
            "stands": [],
            "areas": [],
        }
        place = measure.where.union_all()
        if isinstance(measure, Pond):
            return draft | {"point": self._in_degrees(place.representative_point())[0]}
        for part in shapely.get_parts(place):
            near = self._stands.sindex.query(part, "intersects")
            inside = near[self._stands.iloc[near].difference(part).area < _SAME_AREA_M2]
            if (part - self._stands.iloc[inside].union_all()).area < _SAME_AREA_M2 < part.area:
                draft["stands"] += inside.tolist()
            else:
                draft["areas"].append(list(map(self._in_degrees, shapely.get_rings(part))))
        return draft

    def _in_metres(self, corners: list[list[float]]) -> np.ndarray:
        latitudes, longitudes = np.transpose(corners)
        return np.column_stack(self._projection.transform(longitudes, latitudes))

    def _in_degrees(self, shape: shapely.LinearRing | shapely.Point) -> list[list[float]]:
        x_m, y_m = shape.xy
        longitudes, latitudes = self._projection.transform(x_m, y_m, direction="INVERSE")
        return list(np.column_stack([latitudes, longitudes]).tolist())


def has_place(draft: Mapping[str, Any]) -> bool:
    return bool(draft.get("point", draft["stands"] or draft["areas"]))


def _settings(measure: Measure) -> dict[str, Any]:
    return {name: getattr(measure, name) for name in defaults_of(measure.kind)}


def _choices(hint: Any) -> Iterator[str]:
    """The words that a Literal allows, also inside a union."""
    for each in get_args(hint):
        yield from [each] if isinstance(each, str) else _choices(each)


def _text(value: Any) -> str:
    return "" if value is None else f"{value}".removesuffix(".0")


def _with_decimal_point(name: str, text: str) -> str:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"“{text}” in “{label_of(name)}” can be read in two ways. Write "
            f"{text.replace(',', '')} or {text.replace(',', '.')}."
        )
    return text.replace(",", ".")
