"""A stand's growth, a year at a time, and what a cut leaves of it."""

from typing import NamedTuple

import numpy as np

from gridnut.core.compiling import exp, kernel, log, on_arrays
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.forest import Curve, Stands, StandSize


class Stand(NamedTuple):
    age_yr: float
    volume_m3_ha: float
    basal_area_m2_ha: float
    height_m: float
    closure: float
    conifer_lai: float
    deciduous_lai: float


VOLUME, CONIFER_LAI = map(Stand._fields.index, ("volume_m3_ha", "conifer_lai"))


class LocalCurve(NamedTuple):
    """A growth curve in the catchment's climate."""

    asymptote: float
    rate_per_yr: float
    shape: float


def local_curve(curve: Curve, degree_days: float, stands: Stands) -> LocalCurve:
    climate = np.clip(degree_days, stands.coldest_degree_days, stands.warmest_degree_days)
    warmth = (climate - stands.reference_degree_days) / stands.degree_days_per_warmth
    return LocalCurve(curve.a * exp(curve.b * warmth), curve.r * exp(curve.c * warmth), curve.p)


@kernel
def size_at(age_yr: float, curve: LocalCurve) -> float:
    """Height or yield (Laurén et al. 2021, eqs A1 and A2). `sizes_at` is the same for arrays."""
    return curve.asymptote * exp(curve.shape * log(1 - exp(-curve.rate_per_yr * age_yr)))


sizes_at = on_arrays(size_at)


@kernel
def increment(ages_yr: tuple[float, float], curve: LocalCurve) -> float:
    return size_at(ages_yr[1], curve) - size_at(ages_yr[0], curve)


@kernel
def by_stocking(volume_m3_ha: float, thinned_m3_ha: float) -> float:
    """Growth relative to a full stand's. A light thinning costs little, and a heavy one much."""
    missing = thinned_m3_ha / (volume_m3_ha + thinned_m3_ha)
    return 1 - missing * missing


@kernel
def grown(
    stand: Stand,
    age_yr: float,
    added_m3_ha: float,
    added_height_m: float,
    conifer_share: float,
    stands: Stands,
) -> Stand:
    """The stand at a later age. Basal area, leaf area and closure level off as the volume rises."""
    before, after = stand.volume_m3_ha, stand.volume_m3_ha + added_m3_ha
    canopy_grows = 1.0 if stands.canopy_growth else 0.0
    basal_area = stands.full_basal_area_m2_ha * _gain(before, after, stands.basal_area_scale_m3_ha)
    lai = canopy_grows * stands.full_lai * _gain(before, after, stands.lai_scale_m3_ha)
    closure = canopy_grows * stands.full_closure * _gain(before, after, stands.closure_scale_m3_ha)
    return Stand(
        age_yr,
        after,
        stand.basal_area_m2_ha + basal_area,
        stand.height_m + canopy_grows * added_height_m,
        min(stand.closure + closure, 1.0),
        stand.conifer_lai + lai * conifer_share,
        stand.deciduous_lai + lai * (1 - conifer_share),
    )


@kernel
def _gain(before_m3_ha: float, after_m3_ha: float, scale_m3_ha: float) -> float:
    return exp(-before_m3_ha / scale_m3_ha) - exp(-after_m3_ha / scale_m3_ha)


_THINNED = np.array([name not in ("age_yr", "height_m") for name in Stand._fields])[:, None]
_LEAVES = np.array([name.endswith("lai") for name in Stand._fields])[:, None]


def _column(size: StandSize) -> Array:
    return np.array([[getattr(size, name)] for name in Stand._fields])


def at_least(stands: Array, smallest: StandSize) -> Array:
    return np.asarray(np.maximum(stands, _column(smallest)))


def clear_cut(stands: Array, left: StandSize) -> Array:
    cut = np.broadcast_to(_column(left), stands.shape).copy()
    cut[VOLUME] = np.minimum(stands[VOLUME], left.volume_m3_ha)
    return cut


def partial_cut(stands: Array, share: float) -> Array:
    return np.where(_THINNED, stands * (1 - share), stands)


def with_regeneration(thinned: Array, share: float, left: StandSize) -> Array:
    """Wide gaps get the herbs and birch of a clear-cut, so that a heavy cut tends toward one."""
    return np.where(_LEAVES, thinned + share**2 * _column(left), thinned)
