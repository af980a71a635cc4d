"""What measures do to the land. Their places have been resolved to cells by now."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd

from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.grouping import split
from gridnut.model.land import Land
from gridnut.model.processes.stands import Stand, opened_by
from gridnut.model.setup import Setup

_REGENERATION_YR = 10  # A stand this much older than a past clear-cut was mapped before it.


class Action(Protocol):
    """A measure without its place."""

    without_ditches: ClassVar[str]

    @property
    def month(self) -> pd.Timestamp: ...
    @property
    def word(self) -> str: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    def act(self, site: "Site") -> None: ...


class Treatment(NamedTuple):
    cells: Array  # true for each land cell that is treated
    measure: Action
    shares: Array  # of each cell, which a narrow buffer makes less than 1
    strip_m: Array  # the width of the strip that the measure leaves below each cell


# By the index of the month. What was done before the spin-up stands in the month before it.
Schedule = Mapping[int, Sequence[Treatment]]


def split_for(schedule: Schedule, setup: Setup) -> Setup:
    """The set-up with no group whose cells are treated differently."""
    groups = split(setup.groups, (each.shares for month in schedule.values() for each in month))
    return setup if groups is setup.groups else replace(setup, groups=groups)


class Soil:
    """What measures do to the soil. This one ignores it all, as a run of the water alone may."""

    def bare(self, share: Array, felled_lai: Array, years_ago: Any) -> None:
        """A cut bares this share of each cell's ground, and leaves residues."""

    def erode_ditches(self, cells: Array, depth_m: float, years_ago: float) -> None:
        """The ditches of these cells have been cleaned."""

    def prepare(self, shares: Array, method: str, years_ago: float) -> None:
        """These shares of the cells have been mounded or harrowed."""

    def fertilise(self, shares: Array, kg_ha: Mapping[str, float], years_ago: float) -> None:
        """Fertiliser is spread, with these doses by the nutrients' keys."""

    def forget_cuts(self, cells: Array) -> None:
        """A known cut replaces the one that a young stand's age suggested."""

    def forget_inputs(self) -> None:
        """What was added before the first month is part of the stores that the run starts with."""


class Ground:
    """The soil, and what measures do to the paths from it. This one ignores it all too."""

    soil = Soil()

    def leave_strips(self, cells: Array, width_m: Array, *, is_cut: bool) -> None:
        """Strips of these widths stand between the treated cells and the water."""

    def build(self, kind: str, cells: Array, area_m2: float | None) -> None:
        """A pond or a wetland is built on each patch of these cells."""


def treat(treatments: Sequence[Treatment], land: Land, ground: Ground, pool: ThreadPool) -> None:
    for treatment in treatments:
        treatment.measure.act(Site(treatment, land, ground, pool))
    if treatments:
        land.follow_stands(pool)


class Site:
    """The cells of one treatment, and what its measure can do to them."""

    def __init__(self, treatment: Treatment, land: Land, ground: Ground, pool: ThreadPool) -> None:
        self._cells, _, self._shares, self._strip_m = treatment
        self._land, self._ground, self._soil, self._pool = land, ground, ground.soil, pool
        index = land.setup.index_of(treatment.measure.month)
        self._years_before_start = max(-index, 0) / MONTHS_PER_YEAR
        self._years_before_spin_up = max(land.setup.all_months.start - index, 0) / MONTHS_PER_YEAR

    def fell(self, share: float, *, remove_residues: bool) -> None:
        forest, cutting = self._land.forest, self._land.setup.parameters.cutting
        before = Stand(*forest.cells["stand"])
        if not self._years_before_start:
            lost_m3_ha = forest.harvest(self._cells, share, self._shares)
            stocked = np.minimum(lost_m3_ha / (share * cutting.baring_m3_ha), self._shares)
            lai = before.conifer_lai + before.deciduous_lai
        else:
            # The maps show a past cut, unless they are older or show an old stand on a clear-cut.
            is_unseen = self._land.setup.cells["inventory_age_yr"] >= self._years_before_start
            if share < 1:
                forest.cut(self._cells & is_unseen, share, self._shares)
            else:
                is_old = is_unseen | (before.age_yr > self._years_before_start + _REGENERATION_YR)
                is_whole = self._shares == 1
                forest.cut(self._cells & np.where(is_whole, is_old, is_unseen), share, self._shares)
                forest.regrow(is_whole & is_old, self._years_before_start, self._pool)
                self._soil.forget_cuts(self._cells)
            stocked, lai = self._shares * (forest.cells["vigour"] > 0), cutting.usual_lai
        kept = cutting.residues_after_removal if remove_residues else 1
        self._soil.bare(
            opened_by(share) * stocked, kept * share * stocked * lai, self._years_before_spin_up
        )
        self._ground.leave_strips(self._cells, self._strip_m, is_cut=True)

    def prepare_soil(self, method: str) -> None:
        self._soil.prepare(self._shares, method, self._years_before_spin_up)

    def clean_ditches(self, depth_m: float | None) -> None:
        ditched = self._cells & self._land.setup.is_drained
        depth_m = depth_m or self._land.setup.parameters.ditches.new_depth_m
        self._land.water.ditches.clean(ditched, depth_m, round(self._years_before_start))
        self._soil.erode_ditches(ditched, depth_m, self._years_before_spin_up)

    def block_ditches(self) -> None:
        self._land.water.ditches.block(self._cells)

    def fertilise(self, kg_ha: Mapping[str, float]) -> None:
        self._soil.fertilise(self._shares, kg_ha, self._years_before_spin_up)
        self._ground.leave_strips(self._cells, self._strip_m, is_cut=False)

    def build(self, kind: str, area_m2: float | None) -> None:
        self._ground.build(kind, self._cells, area_m2)
