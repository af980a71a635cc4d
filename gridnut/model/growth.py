"""The yearly loop: what each stand will grow in a year, and the nutrients that this takes."""

from typing import Annotated, NamedTuple

import numpy as np

from gridnut.core.balances import Float32Field, Float64ByNutrient, ForestStores
from gridnut.core.compiling import block_step, compiled, kernel
from gridnut.core.compiling.blocks import LANES, NUTRIENT_COUNT, Array, lane_sum
from gridnut.core.compiling.threads import BlockRange
from gridnut.core.parameters.forest import STAND_TERMS, GroundVegetation, Needles, Stands
from gridnut.core.parameters.nutrients import Nutrient
from gridnut.model.processes.stands import (
    CONIFER_LAI,
    VOLUME,
    LocalCurve,
    Stand,
    by_size,
    by_stocking,
    grown,
    increment,
)
from gridnut.model.processes.uptake import (
    LAYERS,
    Biomass,
    components,
    ground_demand_kg_ha,
    layer_kg_ha,
    needle_demand_kg_ha,
    recovery,
    wood_demand_kg_ha,
)

_COMPONENTS = len(Biomass._fields)
_StandFields = Annotated[Array, "f8", len(Stand._fields)]
_Curve = Annotated[Array, "f4", len(LocalCurve._fields)]


class ForestCells(ForestStores):
    stand: _StandFields
    grown: _StandFields  # the stand after a whole year's growth
    demand_kg_ha: Float64ByNutrient  # in a year of normal warmth
    step_yr: Float32Field  # 1, but for stands that regrow from a cut before the start
    is_peatland: Float32Field
    curve: Annotated[Array, "i4"]  # which of the growth curves the stand follows
    height_curve: _Curve
    yield_curve: _Curve


class GroundCells:
    is_open: Float32Field
    fits: Annotated[Array, "f4", len(LAYERS), len(STAND_TERMS) + 1]
    shrub_share: Float32Field
    field_fills_total: Float32Field


class Growth(NamedTuple):
    stands: Stands
    needles: Needles
    ground: GroundVegetation
    nutrients: tuple[Nutrient, ...]


@compiled
def plan_year(blocks: BlockRange, forest: Array, ground: Array, growth: Growth) -> None:
    """Set `grown` and `demand_kg_ha` from `stand`."""
    before, after = np.empty((_COMPONENTS, LANES)), np.empty((_COMPONENTS, LANES))
    for b in range(blocks.first, blocks.stop):
        c = forest[b]
        _grow(c, growth.stands)
        for stands, years, biomass in ((c.stand, 0.0, before), (c.grown, 1.0, after)):
            young = c.renewed_share, c.renewed_age_yr
            _ground_biomass(ground[b], stands, *young, years, growth.ground, biomass)
        for n in range(NUTRIENT_COUNT):
            _demand(c, n, before, after, growth.nutrients[n], growth)


@block_step
def _grow(c: ForestCells, stands: Stands) -> None:
    """The old trees, and the young stand in their gaps."""
    has_gaps = lane_sum(c.renewed_share) > 0
    for i in range(LANES):
        stand = _stand(c.stand, i)
        ages = stand.age_yr, stand.age_yr + c.step_yr[i]
        young, renewed = (
            (c.renewed_age_yr[i], c.renewed_age_yr[i] + c.step_yr[i]),
            c.renewed_share[i],
        )
        stocking = by_stocking(stand.volume_m3_ha, c.thinned_m3_ha[i])
        added_m3_ha = (1 - renewed) * stocking * increment(ages, _curve(c.yield_curve, i))
        added_m = (1 - renewed) * increment(ages, _curve(c.height_curve, i))
        if has_gaps:
            added_m3_ha += renewed * increment(young, _curve(c.yield_curve, i))
            added_m += renewed * increment(young, _curve(c.height_curve, i))
        added_m3_ha *= c.vigour[i] * by_size(stand.volume_m3_ha, stands.largest_volume_m3_ha)
        added_m *= c.vigour[i] * by_size(stand.height_m, stands.largest_height_m)
        later = grown(stand, ages[1], added_m3_ha, added_m, c.conifer_share[i], stands)
        g = c.grown
        g[0, i], g[1, i], g[2, i], g[3, i], g[4, i], g[5, i], g[6, i] = later


@block_step
def _ground_biomass(
    c: GroundCells,
    stands: Array,
    renewed: Array,
    renewed_yr: Array,
    years: float,
    ground: GroundVegetation,
    kg_ha: Array,
) -> None:
    for i in range(LANES):
        stand, is_open = _stand(stands, i), c.is_open[i] > 0
        young_yr = renewed_yr[i] + years
        age = (
            ground.open_age_yr if is_open else stand.age_yr + renewed[i] * (young_yr - stand.age_yr)
        )
        volume = ground.open_volume_m3_ha if is_open else stand.volume_m3_ha
        basal_area = ground.open_basal_area_m2_ha if is_open else stand.basal_area_m2_ha
        full = components(
            layer_kg_ha(_fit(c, 0, i), age, volume, basal_area),
            layer_kg_ha(_fit(c, 1, i), age, volume, basal_area),
            layer_kg_ha(_fit(c, 2, i), age, volume, basal_area),
            c.shrub_share[i],
            c.field_fills_total[i] > 0,
        )
        under_old = recovery(stand.age_yr, ground.share_after_cut, ground.recovery_yr)
        in_gaps = recovery(young_yr, ground.share_after_cut, ground.recovery_yr)
        share = 1.0 if is_open else under_old + renewed[i] * (in_gaps - under_old)
        kg_ha[0, i], kg_ha[1, i], kg_ha[2, i] = share * full[0], share * full[1], share * full[2]


@block_step
def _demand(
    c: ForestCells, n: int, before: Array, after: Array, nutrient: Nutrient, growth: Growth
) -> None:
    """Eq. A12."""
    for i in range(LANES):
        wood = wood_demand_kg_ha(
            c.stand[VOLUME, i], c.grown[VOLUME, i], c.is_spruce[i] > 0, nutrient
        )
        spruce_lai = c.spruce_share[i] * c.stand[CONIFER_LAI, i]
        pine_lai = c.stand[CONIFER_LAI, i] - spruce_lai
        litter = needle_demand_kg_ha(pine_lai, spruce_lai, nutrient.needle_content, growth.needles)
        c.demand_kg_ha[n, i] = wood + litter
    for i in range(LANES):
        c.demand_kg_ha[n, i] += ground_demand_kg_ha(
            _biomass(before, i), _biomass(after, i), c.is_peatland[i] > 0, nutrient, growth.ground
        )


@kernel
def _biomass(kg_ha: Array, i: int) -> Biomass:
    return Biomass(kg_ha[0, i], kg_ha[1, i], kg_ha[2, i])


@kernel
def _stand(s: Array, i: int) -> Stand:
    return Stand(s[0, i], s[1, i], s[2, i], s[3, i], s[4, i], s[5, i], s[6, i])


@kernel
def _curve(curves: Array, i: int) -> LocalCurve:
    return LocalCurve(curves[0, i], curves[1, i], curves[2, i])


@kernel
def _fit(c: GroundCells, layer: int, i: int) -> tuple[float, ...]:
    f = c.fits[layer]
    return f[0, i], f[1, i], f[2, i], f[3, i], f[4, i], f[5, i], f[6, i], f[7, i], f[8, i], f[9, i]
