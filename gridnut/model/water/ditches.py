"""The ditches of a catchment: how deep they are, as they age and are cleaned or blocked."""

import numpy as np

from gridnut.core.balances import DitchStores, declared
from gridnut.core.compiling import on_arrays
from gridnut.core.compiling.blocks import Array, Blocks
from gridnut.core.variables import DRAINAGE
from gridnut.model.processes.ditches import (
    deficit_mm,
    ditch_flow_mm,
    ditch_share,
    shallowing_m,
    top_under_ditch_m2_s,
)
from gridnut.model.setup import Setup
from gridnut.model.water.layout import PeatCells


class DitchNetwork:
    """The depth and age of the ditches. Its private arrays hold the drained lanes alone."""

    def __init__(self, setup: Setup) -> None:
        self._groups, lanes = setup.groups, setup.lanes
        self._drained, self._ditches = lanes["is_drained"], setup.parameters.ditches
        self._peat = setup.parameters.peat.of_cells(lanes["fertility_class"][self._drained])
        spacing_m, depth_m, year = (lanes[name][self._drained] for name in DRAINAGE)
        if "dug_depth_m" in setup.saved:
            self._dug_m, self._age_yr = (
                self._of_drained(setup.saved[k]) for k in declared(DitchStores)
            )
        else:
            # A depth without a year is taken as today's. A later year is that of a later cleaning.
            is_dated = year <= setup.days[0].year
            self._age_yr = np.where(is_dated, setup.days[0].year - year, self._ditches.usual_age_yr)
            depth_m = depth_m + np.where(is_dated, 0, shallowing_m(self._age_yr, self._ditches))
            self._dug_m = np.where(np.isnan(depth_m), self._ditches.new_depth_m, depth_m)
        self._spacing_m = spacing_m
        peat = setup.parameters.peat.of_cells(lanes["fertility_class"])
        curve = peat["table_m_per_root_mm"], peat["table_m_per_mm"]
        seepage_m = np.asarray(setup.parameters.peat.seepage_depth_m)
        self.cells = Blocks(
            PeatCells,
            setup.groups,
            is_peatland=lanes["is_peatland"],
            seepage_mm=setup.parameters.peat.seepage_mm,
            per_seepage_depth_m=1 / seepage_m,
            seepage_deficit_mm=deficit_mm(seepage_m, *curve),
            top_m2_s=peat["top_transmissivity_m2_s"],
            per_top_depth_m=1 / peat["top_depth_m"],
            deep_conductivity_m_s=peat["deep_conductivity_m_s"],
        )
        self._set(flow_mm_per_m3_s=on_arrays(ditch_flow_mm)(1.0, 1.0, spacing_m))
        self._set_depths()

    def new_year(self) -> None:
        if self._age_yr.size:
            self._age_yr += 1
            self._set_depths()

    def clean(self, cells: Array, depth_m: float, years_ago: int) -> None:
        chosen = self._of_drained(cells)
        self._dug_m[chosen] = np.maximum(self._depth_m[chosen], depth_m)
        self._age_yr[chosen] = years_ago
        self._set_depths()

    def block(self, cells: Array) -> None:
        chosen = self._of_drained(cells)
        self._dug_m[chosen] = np.minimum(self._depth_m[chosen], self._ditches.blocked_depth_m)
        self._set_depths()

    def stores(self) -> dict[str, Array]:
        stores = zip(declared(DitchStores), (self._dug_m, self._age_yr), strict=True)
        return {name: self._spread(values) for name, values in stores}

    @property
    def _depth_m(self) -> Array:
        least_m = np.minimum(self._dug_m, self._ditches.blocked_depth_m)
        return np.asarray(
            np.maximum(self._dug_m - shallowing_m(self._age_yr, self._ditches), least_m)
        )

    def _set_depths(self) -> None:
        peat, depth_m = self._peat, self._depth_m
        drained_top_m = np.minimum(depth_m, peat["top_depth_m"])
        curve = peat["table_m_per_root_mm"], peat["table_m_per_mm"]
        self._set(
            depth_m=depth_m,
            ditch_share=ditch_share(self._spacing_m, depth_m, peat),
            top_under_ditch_m2_s=top_under_ditch_m2_s(depth_m, peat),
            top_deficit_mm=deficit_mm(drained_top_m, *curve),
        )

    def _set(self, **fields: Array) -> None:
        if self._drained.any():
            self.cells.set(**{name: self._spread(values) for name, values in fields.items()})

    def _of_drained(self, of_cells: Array) -> Array:
        return np.asarray(self._groups.to_lanes(of_cells)[self._drained])

    def _spread(self, values: Array) -> Array:
        of_all = np.zeros(len(self._drained))
        of_all[self._drained] = values
        return of_all
