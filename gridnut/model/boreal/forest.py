"""The boreal method's cuts: gaps regenerate, and a thinned stand grows less."""

import numpy as np

from gridnut.core.compiling.blocks import Array
from gridnut.model.forest import Forest
from gridnut.model.processes.stands import VOLUME, with_regeneration


class BorealForest(Forest):
    def cut(self, chosen: Array, share: float) -> Array:
        chosen = chosen & (self.cells["stand"][VOLUME] > self._parameters.clear_cut.volume_m3_ha)
        lost_m3_ha = super().cut(chosen, share)
        thinned_m3_ha = self.cells["thinned_m3_ha"] + lost_m3_ha
        self.cells.set(thinned_m3_ha=np.where(chosen & (share == 1), 0, thinned_m3_ha))
        return lost_m3_ha

    def _left_by_cut(self, stands: Array, share: float) -> Array:
        left = super()._left_by_cut(stands, share)
        return left if share == 1 else with_regeneration(left, share, self._parameters.clear_cut)
