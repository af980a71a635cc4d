"""Measures chosen by rules, as the tables of a project give them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field, model_validator

from gridnut.core.errors import InputError, Problems
from gridnut.core.grid import cell_area_ha
from gridnut.core.parameters import Parameters
from gridnut.files.measures.files import read_measures
from gridnut.files.measures.kinds import MEASURES, Harvest, Measure, Pond
from gridnut.files.measures.settings import (
    Keys,
    defaults_of,
    kind_named,
    make_measure,
    model_of,
    normalised_kind,
)
from gridnut.files.paths import located
from gridnut.files.toml import Day, PathText, TomlTable, checked, prefixed
from gridnut.files.window import Cells, Values
from gridnut.model.forest import felled_m3_ha

# The tables of a project or a scenario, each with the kind that it has unless it names one.
HEADINGS = {"harvests": Harvest.kind, "measures": None}
_Classes = Annotated[
    list[Annotated[int, Field(ge=1, le=10)]],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Rule(Keys):
    """A cell is treated when it meets every condition. Targets then take some of those cells."""

    kind: str | None = None
    file: PathText = None
    point: tuple[float, float] | None = None
    layer: str | None = None
    date_field: str | None = None
    missing_ok: bool = False
    date: Day = None
    distance: Literal["straight_line", "flow_path"] = "straight_line"
    min_distance_m: float = Field(0, ge=0)
    max_distance_m: float | None = Field(None, gt=0)
    site: Literal["peat", "mineral"] | None = None
    drained: bool | None = None
    fertility: _Classes | None = None
    min_volume_m3_ha: float = Field(0, ge=0)
    min_age_yr: float = Field(0, ge=0)
    area_ha: float | None = Field(None, gt=0)
    volume_m3: float | None = Field(None, gt=0)
    order: Literal["random", "nearest", "farthest", "largest_volume"] = "random"
    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.date is None and self.file is None:
            raise ValueError("it needs a date, such as date = 2010-01-01")
        if self.kind is None and self.file is None:
            raise ValueError(f"it needs a kind, one of: {', '.join(MEASURES)}")
        if self.volume_m3 and self.kind != Harvest.kind:
            raise ValueError("volume_m3 is wood to cut, so it is for a harvest. Give area_ha")
        if self.point and (self.kind != Pond.kind or self.file):
            raise ValueError("point is the place of a pond, and takes the place of a file")
        if self.area_ha and self.volume_m3:
            raise ValueError("give area_ha or volume_m3, not both")
        if self.max_distance_m and self.max_distance_m <= self.min_distance_m:
            raise ValueError("max_distance_m must be more than min_distance_m")
        if {"order", "seed"} & self.model_fields_set and not self.target:
            raise ValueError("order and seed choose among cells, so they need area_ha or volume_m3")
        return self

    @property
    def target(self) -> float | None:
        return self.area_ha or self.volume_m3

    def matching(self, catchment: xr.Dataset) -> Cells:
        distance_m = catchment[f"{self.distance}_distance_m"].values
        cells = (distance_m >= self.min_distance_m) & (distance_m < (self.max_distance_m or np.inf))
        cells &= catchment["volume_m3_ha"].values >= self.min_volume_m3_ha
        cells &= catchment["age_yr"].values >= self.min_age_yr
        if self.site:
            cells &= (catchment["site_main_class"].values > 1) == (self.site == "peat")
        if self.drained is not None:
            cells &= (np.asarray(catchment.get("ditch_spacing_m", np.nan)) > 0) == self.drained
        if self.fertility is not None:
            cells &= np.isin(catchment["fertility_class"].values, self.fertility)
        return np.asarray(cells)

    def ranking(self, catchment: xr.Dataset) -> Values | None:
        """Cells with the lowest values are taken first."""
        distance_m = catchment[f"{self.distance}_distance_m"].values
        volume = catchment["volume_m3_ha"].values
        return {"nearest": distance_m, "farthest": -distance_m, "largest_volume": -volume}.get(
            self.order
        )


def measures_from(
    tables: Sequence[TomlTable],
    catchment: xr.Dataset,
    *,
    folder: Path,
    origin: str,
    kind: str | None = None,
    missing_ok: bool = False,
    parameters: Parameters | None = None,
) -> list[Measure]:
    """The measures of the tables. `origin` names their place in messages.

    kind: of the tables that name none.
    missing_ok: the tables are for a wider area, so those that treat nothing here are left out.
    """
    problems = Problems()
    measures: list[Measure] = []
    for number, table in enumerate(tables, start=1):
        place = f"{origin}, {kind or 'measure'} {number}" if len(tables) > 1 else origin
        with problems.collecting():
            with prefixed(place):
                own = kind_named(table["kind"]) if "kind" in table else kind
            rule = checked(model_of(own, Rule), table | {"kind": own}, place)
            candidates = _candidates(rule, catchment, folder, place, missing_ok)
            if rule.target and candidates:
                candidates = _within_target(
                    rule, catchment, candidates, measures, place, Parameters.of(parameters)
                )
            measures += candidates
    problems.raise_if_any()
    return [measure for measure in measures if not missing_ok or np.any(measure.where)]


def scenarios_from(
    tables: Sequence[TomlTable],
    catchment: xr.Dataset,
    *,
    folder: Path,
    origin: str,
    parameters: Parameters | None = None,
) -> dict[str, list[Measure]]:
    """A scenario has a name, and the keys of one measure or tables of harvests and measures."""
    problems = Problems()
    scenarios: dict[str, list[Measure]] = {}
    for number, table in enumerate(tables, start=1):
        name = str(table.get("name", f"Scenario {number}"))
        if name in scenarios:
            problems.add(f"{origin}: two scenarios are named '{name}'. Give each its own name.")
        place = f"{origin}, scenario '{name}'"
        scenarios[name] = []
        for heading, kind in HEADINGS.items():
            with problems.collecting():
                rules = _scenario_rules(table, heading, place)
                scenarios[name] += measures_from(
                    rules, catchment, folder=folder, origin=place, kind=kind, parameters=parameters
                )
    problems.raise_if_any()
    return scenarios


def cut_volume_m3(catchment: xr.Dataset, share: float, parameters: Parameters) -> Values:
    """What a cut takes from each cell of the inventory."""
    volume_m3_ha = np.nan_to_num(catchment["volume_m3_ha"].values.astype(float))
    return np.asarray(felled_m3_ha(volume_m3_ha, share, parameters) * cell_area_ha(catchment))


def up_to(
    target: float, cells: Cells, amounts: Values, *, seed: int, ranking: Values | None = None
) -> Cells:
    """Those of the cells, taken in order, whose amounts sum nearest to the target.

    The order is the ranking's. Its ties, or all the cells without it, are in seeded random order.
    """
    order = np.random.default_rng(seed).permutation(np.flatnonzero(cells))
    if ranking is not None:
        order = order[np.argsort(ranking.flat[order], kind="stable")]
    taken = amounts.flat[order]
    chosen = np.zeros(cells.shape, bool)
    chosen.flat[order[np.cumsum(taken) - taken / 2 <= target]] = True
    return chosen


def _scenario_rules(table: TomlTable, heading: str, place: str) -> list[TomlTable]:
    """Keys beside the scenario's name hold for all of its measures that have them."""
    shared = {key: value for key, value in table.items() if key not in ("name", *HEADINGS)}
    if not table.keys() & HEADINGS.keys():
        return [shared] if shared and heading == "harvests" else []
    rules = table.get(heading, [])
    rules = [rules] if isinstance(rules, Mapping) else rules
    if not isinstance(rules, list) or not all(isinstance(rule, Mapping) for rule in rules):
        raise InputError(f"{place}: write each one as a [[scenarios.{heading}]] table.")
    merged = []
    for rule in rules:
        kind = normalised_kind((shared | rule).get("kind", HEADINGS[heading]))
        others = model_of(None).model_fields.keys() - defaults_of(kind) if kind in MEASURES else ()
        merged.append({key: shared[key] for key in shared if key not in others} | rule)
    return merged


def _candidates(
    rule: Rule, catchment: xr.Dataset, folder: Path, place: str, missing_ok: bool
) -> list[Measure]:
    settings = rule.model_dump(exclude=set(Rule.model_fields), exclude_none=True)
    if rule.file is None:
        assert rule.kind and rule.date
        with prefixed(place):
            where = rule.point or catchment["land"]
            measures = [make_measure(rule.kind, where, rule.date, settings)]
    else:
        settings |= rule.model_dump(include={"kind", "date", "layer", "date_field"})
        path, missing_ok = located(rule.file, folder), missing_ok or rule.missing_ok
        measures = read_measures(path, catchment, missing_ok=missing_ok, **settings)
    allowed = rule.matching(catchment)
    return [measure.changed(where=measure.place(catchment) & allowed) for measure in measures]


def _within_target(
    rule: Rule,
    catchment: xr.Dataset,
    candidates: list[Measure],
    earlier: list[Measure],
    place: str,
    parameters: Parameters,
) -> list[Measure]:
    assert rule.target is not None
    amounts = np.zeros(catchment["land"].shape)
    for measure in candidates:
        share = getattr(measure, "share", 1)
        each = (
            cell_area_ha(catchment) if rule.area_ha else cut_volume_m3(catchment, share, parameters)
        )
        amounts = np.maximum(amounts, each * measure.shares(catchment, parameters.method))
    # So that the same rule on a later date finds land that is still untreated.
    for measure in earlier:
        if measure.kind == candidates[0].kind and getattr(measure, "share", 1) == 1:
            amounts[measure.shares(catchment, parameters.method) > 0] = 0
    ranking = rule.ranking(catchment)
    chosen = up_to(rule.target, amounts > 0, amounts, seed=rule.seed, ranking=ranking)
    unit = "ha" if rule.area_ha else "m³"
    shortfall = (
        f"{place}: the target is {rule.target:g} {unit}, but the cells that meet the conditions "
        f"have only {amounts.sum():.1f} {unit}. All of them are taken."
    )
    notes = (shortfall,) if amounts.sum() < 0.99 * rule.target else ()
    return [
        each.changed(where=each.place(catchment) & chosen, warnings=each.warnings + notes)
        for each in candidates
    ]
