"""Uncut strips between treated cells and the water, which hold back a share of the added load."""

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
from gridnut.model.processes.protection import strip_share
from gridnut.model.setup import Setup
from gridnut.model.terrain.paths import least_on_path


class Strips:
    """Arrays are by cell, since like cells may lie behind different strips."""

    def __init__(self, setup: Setup, ditched: Array) -> None:
        self._setup, self._ditched, count = setup, ditched, setup.cell_count
        self._lanes = setup.groups.to_cells(np.arange(setup.groups.count, dtype=np.uint32))
        self.held: Array | None = None  # the share on (solute, cell), from the first strip on
        self.caught_organic_kg_ha = np.zeros((DISSOLVED_COUNT, count))
        self.caught_surface_kg_ha = np.zeros((NUTRIENT_COUNT, count))
        self._set(np.full(count, setup.saved.get("strip_m", 0.0)))

    def leave(self, cells: Array, width_m: Array, is_bare: Array | None) -> None:
        """is_bare: after a cut, the cells that now filter nothing. Other measures cut no strip."""
        setup, strip_m = self._setup, self.width_m
        if is_bare is None:
            self._set(np.where(cells, np.maximum(strip_m, width_m), strip_m))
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
        self._set(strip_m)

    def filter(self, released: Array, organic_passing: Array) -> tuple[Array, Array]:
        """Add to what has been caught, from a month's RELEASED loads.

        Returns the drainage that passes, and the sums of the organic, surface and drainage loads
        that were caught.
        """
        assert self.held is not None
        caught = self.caught_organic_kg_ha, self.caught_surface_kg_ha
        return _filter(released, self._lanes, organic_passing, self.held, *caught)

    def forget_caught(self) -> None:
        if self.held is not None:
            self.caught_organic_kg_ha[:] = self.caught_surface_kg_ha[:] = 0

    def _set(self, width_m: Array) -> None:
        """Ditches lead their water past a strip."""
        self.width_m = width_m
        if self.held is not None or width_m.any():
            self.held = strip_share(width_m, self._setup.parameters.strips) * (1 - self._ditched)


@compiled
def _filter(
    released: Array,
    lanes: Array,
    passing: Array,
    held: Array,
    caught_organic: Array,
    caught_surface: Array,
) -> tuple[Array, Array]:
    drainage, surface, added, leachate = released[0], released[1], released[2], released[4]
    drained, totals = np.empty(caught_surface.shape), np.zeros((3, SOLUTE_COUNT))
    for s in range(DISSOLVED_COUNT):
        total = 0.0
        for cell in range(len(lanes)):
            caught = held[s, cell] * passing[cell] * leachate[s, lanes[cell]]
            caught_organic[s, cell] += caught
            total = add_up(total, caught)
        totals[0, s] = total
    for n in range(NUTRIENT_COUNT):
        of_surface = of_drainage = 0.0
        for cell in range(len(lanes)):
            lane = lanes[cell]
            mineral = drainage[n, lane] + surface[n, lane]
            share = held[n, cell] * added[n, lane] / mineral if mineral > 0 else 0.0
            drained[n, cell] = drainage[n, lane] - share * drainage[n, lane]
            caught_surface[n, cell] += share * surface[n, lane]
            of_surface = add_up(of_surface, share * surface[n, lane])
            of_drainage = add_up(of_drainage, share * drainage[n, lane])
        totals[1, n], totals[2, n] = of_surface, of_drainage
    return drained, totals
