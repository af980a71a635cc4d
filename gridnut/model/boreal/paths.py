"""From a cell to the water under the boreal method: what the ground and uncut strips hold back.

All that depends on where a cell lies is a factor here, apart from what the cell releases. So the
loads that reach water at once are summed by lane, and shared out to the cells only when asked for.
"""

from typing import Any, NamedTuple

import numpy as np

from gridnut.core.compiling import compiled
from gridnut.core.compiling.blocks import (
    DISSOLVED_COUNT,
    NUTRIENT_COUNT,
    SOLUTE_COUNT,
    Array,
    add_up,
)
from gridnut.core.parameters.protection import of_solutes
from gridnut.core.variables import LAND_USES
from gridnut.model.boreal.solids import Eroded
from gridnut.model.boreal.sources import ditch_shares
from gridnut.model.boreal.strips import Strips
from gridnut.model.loads import LEACHED
from gridnut.model.processes.protection import connection
from gridnut.model.processes.transport import retained_share
from gridnut.model.setup import Setup

SOLIDS = DISSOLVED_COUNT  # its row
RELEASED = (*LEACHED, "added_load_kg_ha", "organic_release_kg_ha", "leachate_load_kg_ha")


class Direct(NamedTuple):
    """Loads in kg/ha that reach water at once, on (solute, cell)."""

    total: Array
    organic: Array  # the organic part of that
    eroded: Array  # by cell: the solids from measures in it, which carry nutrients


class LandPaths:
    drainage_kg_ha: Array  # the month's, past the strips: by lane, or by cell if there are strips

    def __init__(self, setup: Setup) -> None:
        parameters, groups = setup.parameters, setup.groups
        ditched, distance_m = groups.to_cells(ditch_shares(setup)), setup.paths.distance_m
        self._groups, self.strips, organic = groups, Strips(setup, ditched), parameters.organic
        retained = retained_share(distance_m, organic.retention_slope, organic.retention_intercept)
        self.organic_passing = 1 - (1 - ditched) * retained
        self._passing_cells = groups.summed(self.organic_passing)
        self._connection = connection(distance_m, ditched, parameters.erosion)
        self.in_solids = np.zeros(SOLUTE_COUNT)  # kg of each solute in a kg of eroded soil
        self.in_solids[:NUTRIENT_COUNT] = [n.solids_content for n in parameters.nutrients.each]
        self.in_solids[SOLIDS] = 1
        self._land_use_kg_ha = sum(land_use_kg_ha_yr(setup).values(), np.zeros((SOLUTE_COUNT, 1)))
        self._all_land_use_kg_ha = self._land_use_kg_ha.sum(axis=1)
        # The sums since `forget_direct`
        self._organic_kg_ha = np.zeros((DISSOLVED_COUNT, groups.count))
        self._surface_kg_ha = np.zeros((NUTRIENT_COUNT, groups.count))
        self._eroded_kg_ha = np.zeros(setup.cell_count)
        self._background_kg_ha = self._steady_yr = 0.0

    def step(self, released: Array, eroded: Eroded) -> dict[str, Array]:
        """From a month's RELEASED loads on (load, solute, lane) to sums over the cells.

        The export among them is the direct load alone.
        """
        weights = self._groups.sizes, self._passing_cells
        self.drainage_kg_ha, retained, organic, surface = _add_month(
            released, *weights, self._organic_kg_ha, self._surface_kg_ha
        )
        if self.strips.held is not None:
            self.drainage_kg_ha, caught = self.strips.filter(released, self.organic_passing)
            retained, organic, surface = (
                retained + caught.sum(axis=0),
                organic - caught[0],
                surface - caught[1],
            )
        self._background_kg_ha += eroded.background
        self._steady_yr += eroded.steady_yr
        loosened, settled = self._erode(eroded)
        erosion, from_land_use = (
            loosened * self.in_solids,
            eroded.steady_yr * self._all_land_use_kg_ha,
        )
        erosion[SOLIDS] += self._groups.cell_count * eroded.background
        on_the_way = settled * self.in_solids
        return {
            "erosion_kg_ha": erosion,
            "land_use_kg_ha": from_land_use,
            "retention_kg_ha": retained + on_the_way,
            "export_kg_ha": organic + surface + erosion - on_the_way + from_land_use,
            "organic_export_kg_ha": organic[:DISSOLVED_COUNT],
        }

    def direct(self) -> Direct:
        """Each cell's direct loads since `forget_direct`."""
        total = np.outer(self.in_solids, self._eroded_kg_ha)
        total += self._steady_yr * self._land_use_kg_ha
        total[SOLIDS] += self._background_kg_ha
        total[:NUTRIENT_COUNT] += self._groups.to_cells(self._surface_kg_ha)
        organic = self.organic_passing * self._groups.to_cells(self._organic_kg_ha)
        if self.strips.held is not None:
            total[:NUTRIENT_COUNT] -= self.strips.caught_surface_kg_ha
            organic -= self.strips.caught_organic_kg_ha
        total[:DISSOLVED_COUNT] += organic
        return Direct(total, organic, self._eroded_kg_ha.copy())

    def forget_direct(self) -> None:
        self._organic_kg_ha[:] = self._surface_kg_ha[:] = self._eroded_kg_ha[:] = 0
        self._background_kg_ha = self._steady_yr = 0.0
        self.strips.forget_caught()

    def stores(self) -> dict[str, Any]:
        return {"strip_m": self.strips.width_m}

    def _erode(self, eroded: Eroded) -> tuple[float, float]:
        """Returns the sums of the solids that measures loosen, and that settle on the way."""
        loosened = settled = 0.0
        if eroded.from_ditches is not None:
            self._eroded_kg_ha += eroded.from_ditches
            loosened += eroded.from_ditches.sum()
        if eroded.from_soil is not None:
            held = 0 if self.strips.held is None else self.strips.held[SOLIDS]
            passing = self._connection * (1 - held)
            self._eroded_kg_ha += passing * eroded.from_soil
            loosened, settled = loosened + eroded.from_soil.sum(), (1 - passing) @ eroded.from_soil
        return loosened, settled


def land_use_kg_ha_yr(setup: Setup) -> dict[str, Array]:
    """What each land use that the catchment has adds to the forest's load, on (solute, cell)."""
    return {
        name: np.outer(of_solutes(export), cells)
        for name, export in setup.parameters.land_use
        if (cells := setup.cells["land_use"] == LAND_USES[name]).any()
    }


@compiled
def _add_month(
    released: Array, cells: Array, passing_cells: Array, all_organic: Array, all_surface: Array
) -> tuple[Array, Array, Array, Array]:
    """Returns the drainage by lane, and the sums of the retained, organic and surface loads.

    cells, passing_cells: each lane's cells, and their sum of the organic load's passing share.
    """
    drainage, surface, organic, leachate = released[0], released[1], released[3], released[4]
    drained, totals = np.empty(all_surface.shape), np.zeros((3, SOLUTE_COUNT))
    for s in range(DISSOLVED_COUNT):
        retained = passed = 0.0
        for lane in range(len(cells)):
            load = organic[s, lane] + leachate[s, lane]
            all_organic[s, lane] += load
            retained = add_up(retained, (cells[lane] - passing_cells[lane]) * load)
            passed = add_up(passed, passing_cells[lane] * load)
        totals[0, s], totals[1, s] = retained, passed
    for n in range(NUTRIENT_COUNT):
        passed = 0.0
        for lane in range(len(cells)):
            drained[n, lane] = drainage[n, lane]
            all_surface[n, lane] += surface[n, lane]
            passed = add_up(passed, cells[lane] * surface[n, lane])
        totals[2, n] = passed
    return drained, totals[0], totals[1], totals[2]
