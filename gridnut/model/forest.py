"""The stands of a catchment: how they start, grow and are cut."""

from typing import Any

import numpy as np

from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import Array, Blocks
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.forest import STAND_TERMS, Curves, Stands
from gridnut.model.growth import ForestCells, GroundCells, Growth, plan_year
from gridnut.model.processes.stands import (
    VOLUME,
    LocalCurve,
    Stand,
    at_least,
    clear_cut,
    local_curve,
    partial_cut,
    sizes_at,
)
from gridnut.model.processes.uptake import (
    LAYERS,
    SITES,
    SITES_WHERE_FIELD_FILLS_TOTAL,
    stand_polynomial,
)
from gridnut.model.setup import METHODS, Setup
from gridnut.model.sites import OPEN_MIRE, SPRUCE_MIRE, grows_as_spruce, leading_species

_CANOPY = ("closure", "conifer_lai", "deciduous_lai", "height_m")


def felled_m3_ha(volume_m3_ha: Array, share: float, parameters: Parameters) -> Array:
    """The wood that a cut takes. A clear-cut leaves a little standing."""
    spare_m3_ha = np.maximum(volume_m3_ha - parameters.clear_cut.volume_m3_ha, 0)
    takes_all = share < 1 and not METHODS[parameters.method].has_gradual_cuts
    return np.asarray(share * (volume_m3_ha if takes_all else spare_m3_ha))


class Forest:
    """The stands, cut as in Laurén et al. (2021)."""

    def __init__(self, setup: Setup, pool: ThreadPool) -> None:
        parameters = self._parameters = setup.parameters
        start = setup.saved or _from_inventory(setup)
        self._ground_site = setup.groups.to_lanes(start["ground_site"])
        self.harvested_m3_ha, self.harvested_sum_m3_ha = np.zeros(setup.cell_count), 0.0
        self.harvested_parts = np.zeros(setup.cell_count)  # of each cell that has given wood
        self.cells = Blocks(
            ForestCells,
            setup.groups,
            stand=np.array([start[name] for name in Stand._fields]),
            step_yr=1,
            curve=_curve_numbers(setup.groups.to_lanes(start["is_spruce"]), setup),
            is_peatland=setup.lanes["is_peatland"],
        )
        self.cells.start_from(start)
        self._set_curves(start.get("growth_degree_days", setup.normals.degree_days))
        self._ground_degree_days = start.get("ground_degree_days", setup.normals.degree_days)
        ground = _ground_vegetation(self._ground_site, self._ground_degree_days, setup)
        self._ground = Blocks(GroundCells, setup.groups, **ground)
        self._growth = Growth(
            constants(parameters.stands),
            constants(parameters.needles),
            constants(parameters.ground_vegetation),
            tuple(map(constants, parameters.nutrients.each)),
        )
        self.regrow(setup.cells["inventory_age_yr"] > 0, setup.cells["inventory_age_yr"], pool)
        self.plan_year(pool)

    def plan_year(self, pool: ThreadPool) -> None:
        """Work out the year's growth and nutrient demand for the stands as they are now."""
        pool.run(plan_year, self.cells.array, self._ground.array, self._growth)

    def new_year(self, degree_days: float) -> None:
        """Give the stands what the past year grew, and the curves of the new normal degree days."""
        cells = self.cells.array
        growth = cells["grown"] - cells["stand"]
        growth *= np.minimum(cells["growth_share"], 1)[:, None]
        cells["stand"] += growth
        cells["growth_share"] = 1
        if degree_days != self._degree_days:
            self._set_curves(degree_days)

    def canopy(self) -> dict[str, Array]:
        """What the water balance sees of the stands, on (block, lane)."""
        stands = self.cells.array["stand"]
        return {name: stands[:, Stand._fields.index(name)] for name in _CANOPY}

    def add_warmth(self, share_of_year: float) -> None:
        """A stand that started or was cut this year grows by its share of the degree days."""
        if share_of_year > 0:
            self.cells.array["growth_share"] += share_of_year

    def harvest(self, chosen: Array, share: float, parts: Array | float = 1.0) -> Array:
        """Cut, and count the wood as harvested."""
        self.harvested_m3_ha += (lost_m3_ha := self.cut(chosen, share, parts))
        self.harvested_sum_m3_ha += float(lost_m3_ha.sum())
        self.harvested_parts = np.maximum(self.harvested_parts, parts * (lost_m3_ha != 0))
        return lost_m3_ha

    def cut(self, chosen: Array, share: float, parts: Array | float = 1.0) -> Array:
        """Cut the chosen cells, and return the m³/ha that every cell lost.

        parts: of each cell, outside a buffer. The paper method's cells are cut whole.
        """
        stands, young = self.cells["stand"], self._parameters.clear_cut
        return self._leave(
            chosen, clear_cut(stands, young) if share == 1 else partial_cut(stands, share)
        )

    def _leave(self, chosen: Array, left: Array) -> Array:
        stands = self.cells["stand"]
        left = np.where(chosen, at_least(left, self._parameters.smallest_stand), stands)
        self.cells.set(stand=left, growth_share=np.where(chosen, 0, self.cells["growth_share"]))
        return np.asarray(stands[VOLUME] - left[VOLUME])

    def regrow(self, chosen: Array, years: float | Array, pool: ThreadPool) -> None:
        """Grow the chosen stands by some years at once."""
        if chosen.any():
            self.cells.set(step_yr=years)
            self.plan_year(pool)
            self.cells.set(
                stand=np.where(chosen, self.cells["grown"], self.cells["stand"]), step_yr=1
            )

    def stores(self) -> dict[str, Any]:
        stands = dict(zip(Stand._fields, self.cells.by_lane("stand"), strict=True))
        return (
            stands
            | self.cells.stores()
            | {
                "ground_site": self._ground_site,
                "growth_degree_days": self._degree_days,
                "ground_degree_days": self._ground_degree_days,
            }
        )

    def _set_curves(self, degree_days: float) -> None:
        stands, self._degree_days = self._parameters.stands, degree_days
        cells = self.cells.array
        for name, curves in (
            ("height_curve", stands.height_m),
            ("yield_curve", stands.yield_m3_ha),
        ):
            table = _curves(curves, degree_days, stands).astype(np.float32)
            cells[name] = table.take(cells["curve"], axis=1).swapaxes(0, 1)


def _from_inventory(setup: Setup) -> dict[str, Any]:
    lanes, limits = setup.lanes, setup.parameters.stands
    conifer_lai = lanes["lai_pine"] + lanes["lai_spruce"]
    stems = [lanes[name] for name in ("age_yr", "volume_m3_ha", "basal_area_m2_ha", "height_m")]
    measured = [*stems, lanes["canopy_closure"], conifer_lai, lanes["lai_deciduous"]]
    stand = Stand(*at_least(np.array(measured), setup.parameters.smallest_stand))
    is_spruce = grows_as_spruce(lanes)
    curves = _curves(limits.height_m, setup.normals.degree_days, limits)[
        :, _curve_numbers(is_spruce, setup)
    ]
    usual_m = sizes_at(stand.age_yr, LocalCurve(*curves))
    vigour = np.clip(stand.height_m / usual_m, limits.least_vigour, limits.most_vigour)
    main_class = lanes["site_main_class"]
    mire = np.where(main_class == SPRUCE_MIRE, SITES.index("spruce_mire"), SITES.index("pine_mire"))
    return {
        **stand._asdict(),
        "vigour": np.where(main_class == OPEN_MIRE, 0.0, vigour),
        "conifer_share": stand.conifer_lai / (stand.conifer_lai + stand.deciduous_lai),
        "spruce_share": np.divide(
            lanes["lai_spruce"], conifer_lai, out=is_spruce.astype(float), where=conifer_lai > 0
        ),
        "is_spruce": is_spruce,
        "ground_site": np.where(lanes["is_peatland"], mire, leading_species(lanes)).astype(np.int8),
    }


def _curves(curves: Curves, degree_days: float, stands: Stands) -> Array:
    """The fields of LocalCurve, on (field, curve)."""
    names = "mineral_pine", "mineral_spruce", "peat_pine", "peat_spruce"
    return np.array([local_curve(getattr(curves, k), degree_days, stands) for k in names]).T


def _curve_numbers(is_spruce: Array, setup: Setup) -> Array:
    return np.asarray(2 * setup.lanes["is_peatland"] + (is_spruce > 0))


def _ground_vegetation(site_of_lane: Array, degree_days: float, setup: Setup) -> dict[str, Array]:
    ground, lanes = setup.parameters.ground_vegetation, setup.lanes
    sites = [getattr(ground, name) for name in SITES]
    fits = np.empty((len(LAYERS), len(STAND_TERMS) + 1, setup.groups.count), np.float32)
    is_open = lanes["site_main_class"] == OPEN_MIRE
    for index, site in enumerate(sites):
        (here,) = np.nonzero(site_of_lane == index)
        factors = {
            "la": np.clip(setup.latitude_deg, *ground.latitude_range_deg),
            "lo": np.clip(setup.longitude_deg, *ground.longitude_range_deg),
            "E": np.clip(lanes["elevation_m"][here], *ground.elevation_range_m),
            "F": lanes["fertility_class"][here].astype(float),
            "ts": degree_days,
            "n": np.where(is_open[here], ground.open_stems_ha, ground.stems_ha),
            "w": ground.drainage_class,
        }
        for layer, name in enumerate(LAYERS):
            fits[layer][:, here] = stand_polynomial(getattr(site, name), factors, here.size)
    return {
        "is_open": is_open,
        "fits": fits,
        "shrub_share": np.array([site.shrub_share for site in sites])[site_of_lane],
        "field_fills_total": np.isin(SITES, SITES_WHERE_FIELD_FILLS_TOTAL)[site_of_lane],
    }
