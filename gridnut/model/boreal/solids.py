"""Suspended solids, from published yearly coefficients. Erosion itself is not simulated."""

from typing import Any

import numpy as np

from gridnut.core.balances import SolidsStores, declared
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.processes.disturbance import yearly_solids_kg_ha
from gridnut.model.setup import Setup


class Solids:
    """Solids come loose evenly through the year, and leave with the runoff."""

    def __init__(self, setup: Setup) -> None:
        self._ditches = setup.parameters.ditches
        start = {k: setup.saved.get(k, v.start) for k, v in declared(SolidsStores).items()}
        self._background_kg_ha = float(start.pop("background_solids_kg_ha"))
        self._months, self._loose_kg_ha = (
            np.full(setup.cell_count, v, float) for v in start.values()
        )
        self._any_cleaned = bool(
            np.any(self._months < declared(SolidsStores)["months_since_cleaning"].start)
        )

    def clean(self, cells: Array, years_ago: float) -> None:
        self._months[cells], self._any_cleaned = round(MONTHS_PER_YEAR * years_ago), True

    def step(self, runoff_mm: float) -> tuple[float, Array | None]:
        """The month's export in kg/ha, and each cell's part of it that cleaned ditches gave."""
        share = -float(np.expm1(-runoff_mm / self._ditches.solids_washout_mm))
        self._background_kg_ha += self._ditches.background_solids_kg_ha / MONTHS_PER_YEAR
        exported_kg_ha = share * self._background_kg_ha
        self._background_kg_ha -= exported_kg_ha
        if not self._any_cleaned:
            return exported_kg_ha, None
        yearly_kg_ha = yearly_solids_kg_ha(self._months, self._ditches.cleaning_solids_kg_ha)
        self._loose_kg_ha += yearly_kg_ha / MONTHS_PER_YEAR
        self._months += self._months < MONTHS_PER_YEAR * len(self._ditches.cleaning_solids_kg_ha)
        washed_kg_ha = share * self._loose_kg_ha
        self._loose_kg_ha -= washed_kg_ha
        return exported_kg_ha + float(washed_kg_ha.mean()), washed_kg_ha

    def stores(self) -> dict[str, Any]:
        values = self._months.copy(), self._loose_kg_ha.copy(), self._background_kg_ha
        return dict(zip(declared(SolidsStores), values, strict=True))
