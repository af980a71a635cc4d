"""A stand's growth, a year at a time, and what a cut leaves of it."""

from typing import Any, NamedTuple

import numpy as np

from gridnut.core.compiling import exp, kernel, log, on_arrays
from gridnut.core.compiling.blocks import Array
from gridnut.core.parameters.forest import Curve, Stands, StandSize

Share = Any  # one number, or one for each cell


class Stand(NamedTuple):
    age_yr: float
    volume_m3_ha: float
    basal_area_m2_ha: float
    height_m: float
    closure: float
    conifer_lai: float
    deciduous_lai: float


AGE, VOLUME, HEIGHT, CONIFER_LAI, DECIDUOUS_LAI = map(
    Stand._fields.index, ("age_yr", "volume_m3_ha", "height_m", "conifer_lai", "deciduous_lai")
)
_PIONEER_CLOSURE_PER_LAI, _PIONEER_M_PER_LAI = 0.25, 1.0


class LocalCurve(NamedTuple):
    """A growth curve in the catchment's climate."""

    asymptote: float
    rate_per_yr: float
    shape: float


def local_curve(curve: Curve, degree_days: float, stands: Stands) -> LocalCurve:
    climate = min(max(degree_days, stands.coldest_degree_days), stands.warmest_degree_days)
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
def by_size(size: float, largest: float) -> float:
    """Growth relative to the curve's. It fades near the largest size that a stand can have."""
    nearness = size / largest
    nearness *= nearness
    nearness *= nearness
    return max(1 - nearness * nearness, 0.0)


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


def gradual_cut(stands: Array, share: Share, young: StandSize) -> Array:
    """The stand moves by `share` toward that of a clear-cut. Age is that of the old trees."""
    left = stands + share * (_column(young) - stands)
    left[AGE], left[HEIGHT] = stands[AGE], stands[HEIGHT]
    left[HEIGHT] += _renewed_by(share) * (young.height_m - stands[HEIGHT])
    return np.asarray(left)


def renewed_by_cut(
    renewed: Array, age_yr: Array, share: Share, seedling_yr: float
) -> tuple[Array, Array]:
    """The share of the ground with a young stand after a cut, and that stand's mean age."""
    newly = _renewed_by(share)
    total = newly + (1 - newly) * renewed
    return total, age_yr + (seedling_yr - age_yr) * newly / total


def opened_by(share: Share) -> Share:
    """The share of the ground that a cut leaves without living roots.

    The trees that a light cut leaves reach into its gaps, and the few of a heavy cut reach little.
    """
    return share * share * (3 - 2 * share)


def _renewed_by(share: Share) -> Share:
    """Seedlings need wide gaps, which only a heavy cut makes."""
    return opened_by(share * share)


def pioneers_after(pioneer_lai: Array, gap_lai: Array, warmth: Array) -> Array:
    """Herbs and saplings grow into the leaf area that a cut took, and yield it to the trees."""
    return np.asarray(gap_lai - np.maximum(gap_lai - pioneer_lai, 0) * np.exp(-warmth))


def with_pioneers(closure: Array, height_m: Array, pioneer_lai: Array) -> tuple[Array, Array]:
    """The closure and the height of a canopy that includes them."""
    open_share = (1 - closure) * np.exp(-_PIONEER_CLOSURE_PER_LAI * pioneer_lai)
    return 1 - open_share, np.maximum(height_m, _PIONEER_M_PER_LAI * pioneer_lai)
