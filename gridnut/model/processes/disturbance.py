"""Leaching after cuts, drainage and a rise of the water table."""

import numpy as np

from gridnut.core.compiling import ONE, ZERO, clip, kernel
from gridnut.core.compiling.blocks import Array


@kernel
def leaching_factor(
    years: float, rising: float, full: float, falling: float, ended: float
) -> float:
    """The leaching factor, 0 to 1, against the years since the harvest.

    It rises as roots die and fresh residues stop binding N, and falls as vegetation returns.
    """
    return clip(
        min((years - rising) / (full - rising), (ended - years) / (ended - falling)), ZERO, ONE
    )


def merged_bare_ground(
    bared: Array, years: Array, newly: Array, years_ago: float, falling: Array, ended: Array
) -> tuple[Array, Array]:
    """The bare share of the ground and its age, when a cut meets what is left of an earlier one."""
    left = bared * np.clip((ended - years) / (ended - falling), 0, 1) * (1 - newly)
    total = left + newly
    age = (left * years + newly * years_ago) / np.maximum(total, 1e-9)
    return np.where(newly > 0, total, bared), np.where(newly > 0, age, years)


@kernel
def escaping_share(leaching: float, under_vegetation: float, when_bare: float) -> float:
    """The escape fraction of the root zone's mineral load. Roots and microbes retain the rest."""
    return under_vegetation + (when_bare - under_vegetation) * leaching


def saturated_share(deposition_kg_ha: Array, saturating_kg_ha: Array) -> Array:
    """How much of mineral soil's retention a high deposition has used up."""
    excess = (deposition_kg_ha / saturating_kg_ha) ** 3
    return np.asarray(excess / (1 + excess))


@kernel
def aerated_m(usual_table_m: float, root_depth_m: float, leaching: float) -> float:
    """Aerated peat below the living roots, whose release is lost (Laurén et al. 2021b)."""
    return max(usual_table_m - root_depth_m * (ONE - leaching), ZERO)


@kernel
def flooded_m(usual_table_m: float, table_m: float) -> float:
    """Aerated peat that has turned anoxic, and so releases ammonium, phosphate and DOC."""
    return max(usual_table_m - table_m, ZERO)


def yearly_solids_kg_ha(months_since_cleaning: Array, by_year: tuple[float, ...]) -> Array:
    year = np.minimum(months_since_cleaning // 12, len(by_year)).astype(np.intp)
    return np.asarray(np.array([*by_year, 0.0])[year])
