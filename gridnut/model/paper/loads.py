"""The paper method's month: all that leaves the root zone goes on toward the outlet."""

from operator import itemgetter
from typing import Any

from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.land import Month
from gridnut.model.loads import LEACHED, Loads


class PaperLoads(Loads):
    def step(self, month: Month, pool: ThreadPool) -> dict[str, Any]:
        fluxes = self._balance_root_zone(month, pool)
        drainage_kg_ha, surface_kg_ha = itemgetter(*LEACHED)(self._mineral.of_cells)
        if month.index < 0:
            self._spin_up_transport(month, drainage_kg_ha)
            return fluxes
        water_mm = month.runoff_mm, month.groundwater_volume_mm
        return fluxes | self.transport.step(drainage_kg_ha, surface_kg_ha, *water_mm)
