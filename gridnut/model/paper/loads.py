"""The paper method's month: all that leaves the root zone goes on toward the outlet."""

from typing import Any

from gridnut.core.compiling.blocks import NUTRIENT_COUNT
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.land import Month
from gridnut.model.loads import Loads


class PaperLoads(Loads):
    solute_count = NUTRIENT_COUNT

    def step(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        fluxes = self._balance_root_zone(month, pool)
        cells = self._mineral.of_cells
        return fluxes | self._carry(
            month, cells["drainage_load_kg_ha"], cells["surface_load_kg_ha"]
        )
