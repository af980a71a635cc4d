"""The boreal method's stands: a clear-cut is the heaviest partial cut, and pioneers fill gaps."""

import numpy as np

from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.threads import ThreadPool
from gridnut.model.forest import Forest
from gridnut.model.processes import stands as growth
from gridnut.model.processes.stands import AGE, CONIFER_LAI, DECIDUOUS_LAI, VOLUME


class BorealForest(Forest):
    def cut(self, chosen: Array, share: float, parts: Array | float = 1.0) -> Array:
        taken = share * np.where(chosen, parts, 1)
        cells, young = self.cells, self._parameters.clear_cut
        stands = cells["stand"]
        chosen = chosen & (stands[VOLUME] > young.volume_m3_ha)
        left = growth.gradual_cut(stands, taken, young)
        renewed, young_yr = growth.renewed_by_cut(
            cells["renewed_share"], cells["renewed_age_yr"], taken, young.age_yr
        )
        # Where nothing old is left, the young trees are the stand.
        is_new = renewed >= 1
        left[AGE] = np.where(is_new, young_yr, left[AGE])
        lost_m3_ha = self._leave(chosen, left)
        after = {
            "thinned_m3_ha": np.where(is_new, 0, cells["thinned_m3_ha"] + lost_m3_ha),
            "renewed_share": np.where(is_new, 0, renewed),
            "renewed_age_yr": young_yr,
            "gap_lai": np.maximum(cells["gap_lai"] + _lai(stands) - _lai(left), 0),
            "pioneer_lai": (1 - taken) * cells["pioneer_lai"],
        }
        cells.set(**{name: np.where(chosen, new, cells[name]) for name, new in after.items()})
        return lost_m3_ha

    def new_year(self, degree_days: float) -> None:
        cells = self.cells.array
        stands, years = cells["stand"].swapaxes(0, 1), np.minimum(cells["growth_share"], 1)
        lai_before = _lai(stands)
        super().new_year(degree_days)
        cells["renewed_age_yr"] += years
        if cells["gap_lai"].any():
            cells["gap_lai"], cells["pioneer_lai"] = self._filled(
                cells["gap_lai"] - (_lai(stands) - lai_before), cells["pioneer_lai"], years
            )

    def regrow(self, chosen: Array, years: float | Array, pool: ThreadPool) -> None:
        cells, lai_before = self.cells, _lai(self.cells["stand"])
        super().regrow(chosen, years, pool)
        gap_lai = cells["gap_lai"] - (_lai(cells["stand"]) - lai_before)
        gap_lai, pioneer_lai = self._filled(gap_lai, cells["pioneer_lai"], years * chosen)
        young_yr = cells["renewed_age_yr"] + years * chosen
        cells.set(gap_lai=gap_lai, pioneer_lai=pioneer_lai, renewed_age_yr=young_yr)

    def canopy(self) -> dict[str, Array]:
        trees, pioneer_lai = super().canopy(), self.cells.array["pioneer_lai"]
        if not pioneer_lai.any():
            return trees
        closure, height_m = growth.with_pioneers(trees["closure"], trees["height_m"], pioneer_lai)
        leaves = trees["deciduous_lai"] + pioneer_lai
        return trees | {"closure": closure, "height_m": height_m, "deciduous_lai": leaves}

    def _filled(self, gap_lai: Array, pioneer_lai: Array, years: Array) -> tuple[Array, Array]:
        warmth = years * self._degree_days / self._parameters.cutting.regrowth_degree_days
        gap_lai = np.maximum(gap_lai, 0)
        return gap_lai, growth.pioneers_after(pioneer_lai, gap_lai, warmth)


def _lai(stands: Array) -> Array:
    return np.asarray(stands[CONIFER_LAI] + stands[DECIDUOUS_LAI])
