"""From a cell to the water under the boreal method: what the ground and uncut strips hold back.

All that depends on where a cell lies is a factor here, apart from what the cell releases.
"""

from collections.abc import Mapping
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
from gridnut.core.grid import cell_size_m
from gridnut.core.parameters.protection import of_solutes
from gridnut.core.variables import LAND_USES
from gridnut.model.boreal.solids import Eroded
from gridnut.model.boreal.sources import ditch_shares
from gridnut.model.loads import LEACHED
from gridnut.model.processes.protection import connection, strip_share
from gridnut.model.processes.transport import retained_share
from gridnut.model.setup import Setup
from gridnut.model.terrain.paths import least_on_path

SOLIDS = DISSOLVED_COUNT  # its row
RELEASED = (*LEACHED, "added_load_kg_ha", "organic_release_kg_ha", "leachate_load_kg_ha")


class Leaving(NamedTuple):
    """A month's loads in kg/ha that have passed the strips, on (solute, cell)."""

    drainage: Array  # of the nutrients, which goes on through the ground
    direct: Array  # all that reaches water at once
    organic: Array  # the organic part of that
    eroded: Array  # by cell: the solids from measures in it, which carry nutrients


class LandPaths:
    def __init__(self, setup: Setup) -> None:
        self._setup, parameters, count = setup, setup.parameters, setup.cell_count
        self._ditched, distance_m = (
            setup.groups.to_cells(ditch_shares(setup)),
            setup.paths.distance_m,
        )
        organic = parameters.organic
        retained = retained_share(distance_m, organic.retention_slope, organic.retention_intercept)
        self.organic_passing = 1 - (1 - self._ditched) * retained
        self._connection = connection(distance_m, self._ditched, parameters.erosion)
        self.in_solids = np.array([each.solids_content for each in parameters.nutrients.each])
        self._set_strips(np.full(count, setup.saved.get("strip_m", 0.0)))
        self._land_use_kg_ha = land_use_kg_ha_yr(setup)
        rows = (NUTRIENT_COUNT,), (SOLUTE_COUNT,), (DISSOLVED_COUNT,), ()
        self.leaving = Leaving._make(np.zeros((*n, count)) for n in rows)

    def leave_strips(self, cells: Array, width_m: Array, is_bare: Array | None) -> None:
        """is_bare: after a cut, the cells that now filter nothing. Other measures cut no strip."""
        setup, strip_m = self._setup, self._strip_m
        if is_bare is None:
            self._set_strips(np.where(cells, np.maximum(strip_m, width_m), strip_m))
            return
        strip_m = np.where(cells, width_m, strip_m)
        nearest_m = setup.cells["straight_line_distance_m"] - cell_size_m(setup.catchment) / 2
        uncut_m = np.where(is_bare, np.maximum(strip_m, nearest_m), np.inf)
        if uncut_m.min() < strip_m.max():
            water = setup.catchment["water"].values
            on_grid = np.nan_to_num(setup.on_grid(uncut_m), nan=np.inf)
            strip_m = np.minimum(
                strip_m, least_on_path(setup.network, water, on_grid)[setup.places]
            )
        self._set_strips(strip_m)

    def step(self, released: Mapping[str, Array], eroded: Eroded) -> dict[str, Array]:
        """Fill `leaving` from what the cells release. Returns sums over the cells."""
        leaving, count = self.leaving, self._setup.cell_count
        loads = tuple(released[name] for name in RELEASED)
        retained = _pass_dissolved(loads, self.organic_passing, self._held, leaving)
        leaving.direct[SOLIDS], loosened = eroded.background, 0.0
        leaving.eroded[:] = 0 if eroded.from_ditches is None else eroded.from_ditches
        if eroded.from_soil is not None:
            passing = self._connection * (1 - self._held[SOLIDS] if self._held.size else 1)
            leaving.eroded[:] += passing * eroded.from_soil
            retained[SOLIDS] = loosened = (1 - passing) @ eroded.from_soil
        if loosened := loosened + leaving.eroded.sum():
            leaving.direct[SOLIDS] += leaving.eroded
            leaving.direct[:NUTRIENT_COUNT] += np.outer(self.in_solids, leaving.eroded)
            retained[:NUTRIENT_COUNT] += self.in_solids * retained[SOLIDS]
        erosion, from_land_use = np.zeros(SOLUTE_COUNT), np.zeros(SOLUTE_COUNT)
        erosion[:NUTRIENT_COUNT] = self.in_solids * loosened
        erosion[SOLIDS] = loosened + count * eroded.background
        for yearly_kg_ha in self._land_use_kg_ha.values():
            leaving.direct[:] += eroded.steady_yr * yearly_kg_ha
            from_land_use += eroded.steady_yr * yearly_kg_ha.sum(axis=1)
        return {
            "erosion_kg_ha": erosion,
            "land_use_kg_ha": from_land_use,
            "retention_kg_ha": retained,
        }

    def stores(self) -> dict[str, Any]:
        return {"strip_m": self._strip_m}

    def _set_strips(self, width_m: Array) -> None:
        """Ditches lead their water past a strip."""
        self._strip_m, self._held = width_m, np.empty((SOLUTE_COUNT, 0))
        if width_m.any():
            self._held = strip_share(width_m, self._setup.parameters.strips) * (1 - self._ditched)


def land_use_kg_ha_yr(setup: Setup) -> dict[str, Array]:
    """What each land use that the catchment has adds to the forest's load, on (solute, cell)."""
    return {
        name: np.outer(of_solutes(export), cells)
        for name, export in setup.parameters.land_use
        if (cells := setup.cells["land_use"] == LAND_USES[name]).any()
    }


@compiled
def _pass_dissolved(
    released: tuple[Array, ...], passing: Array, held: Array, leaving: Leaving
) -> Array:
    """Returns what is retained. `held` has no cells where no strip is left."""
    drainage, surface, added, organic, leachate = released
    retained = np.zeros(SOLUTE_COUNT)
    for s in range(DISSOLVED_COUNT):
        lost, direct, of_organic = 0.0, leaving.direct[s], leaving.organic[s]
        for cell in range(len(passing)):
            released = organic[s, cell] + leachate[s, cell]
            of_organic[cell] = passing[cell] * released
            lost = add_up(lost, released - of_organic[cell])
        for cell in range(held.shape[1]):
            caught = held[s, cell] * passing[cell] * leachate[s, cell]
            of_organic[cell] -= caught
            lost = add_up(lost, caught)
        if s < NUTRIENT_COUNT:
            for cell in range(len(passing)):
                leaving.drainage[s, cell] = drainage[s, cell]
                direct[cell] = of_organic[cell] + surface[s, cell]
            for cell in range(held.shape[1]):
                mineral = drainage[s, cell] + surface[s, cell]
                share = held[s, cell] * added[s, cell] / mineral if mineral > 0 else 0.0
                leaving.drainage[s, cell] -= share * drainage[s, cell]
                direct[cell] -= share * surface[s, cell]
                lost = add_up(lost, share * mineral)
        else:
            for cell in range(len(passing)):
                direct[cell] = of_organic[cell]
        retained[s] = lost
    return retained
