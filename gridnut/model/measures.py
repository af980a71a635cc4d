"""What a measure can do to its cells."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.threads import Team
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.processes.stands import Stand
from gridnut.model.setup import Setup

if TYPE_CHECKING:
    from gridnut.model.boreal.pools import Ground
    from gridnut.model.land import Land

_REGENERATION_YR = 10  # A stand this much older than a past clear-cut was mapped before it.


class Action(Protocol):
    """A measure without its place."""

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


# By the index of the month. What was done before the spin-up stands in the month before it.
Schedule = Mapping[int, Sequence[Treatment]]


class Site:
    """`ground` is None in the paper method, whose only measure is a cut within the run."""

    def __init__(
        self, treatment: Treatment, setup: Setup, land: "Land", ground: "Ground | None", team: Team
    ) -> None:
        self._cells, self._setup, self._land, self._team = treatment.cells, setup, land, team
        self._any_ground = ground
        index = setup.index_of(treatment.measure.month)
        self._years_before_start = max(-index, 0) / MONTHS_PER_YEAR
        self._years_before_spin_up = max(setup.all_months.start - index, 0) / MONTHS_PER_YEAR

    def fell(self, share: float, *, remove_residues: bool) -> None:
        forest, cutting = self._land.forest, self._setup.parameters.cutting
        before = Stand(*forest.cells["stand"])
        if not self._years_before_start:
            lost_m3_ha = forest.harvest(self._cells, share)
            bared = np.minimum(lost_m3_ha / cutting.baring_m3_ha, share)
            felled_lai = bared * (before.conifer_lai + before.deciduous_lai)
        else:
            # The maps show the forest at the start, unless they show an old stand on a clear-cut.
            if share == 1:
                is_old = before.age_yr > self._years_before_start + _REGENERATION_YR
                forest.cut(self._cells & is_old, share)
                forest.regrow(self._cells & is_old, self._years_before_start, self._team)
                self._ground.forget_cuts(self._cells)
            bared = share * (self._cells & (forest.cells["vigour"] > 0))
            felled_lai = bared * cutting.usual_lai
        if self._any_ground:
            kept = cutting.residues_after_removal if remove_residues else 1
            self._ground.bare(bared, kept * felled_lai, self._years_before_spin_up)

    def clean_ditches(self) -> None:
        self._land.water.ditches.clean(self._cells, round(self._years_before_start))
        self._ground.solids.clean(self._cells, self._years_before_spin_up)

    def block_ditches(self) -> None:
        self._land.water.ditches.block(self._cells)

    def fertilise(self, kg_ha: Mapping[str, float]) -> None:
        self._ground.fertilise(self._cells, kg_ha, self._years_before_spin_up)

    @property
    def _ground(self) -> "Ground":
        assert self._any_ground, "the schedule admits such measures to the boreal method alone"
        return self._any_ground
