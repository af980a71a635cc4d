"""What cuts, ditches and a rising water table let through to the water."""

import numpy as np

from gridnut.core.compiling import ONE, ZERO, clip, kernel
from gridnut.core.compiling.blocks import Array


@kernel
def leak(years: float, opens: float, is_open: float, closing: float, closed: float) -> float:
    """From 0 to 1 and back: roots die and fresh residues bind N, and later vegetation returns."""
    return clip(
        min((years - opens) / (is_open - opens), (closed - years) / (closed - closing)), ZERO, ONE
    )


def bared_again(
    bared: Array, years: Array, newly: Array, years_ago: float, closing: Array, closed: Array
) -> tuple[Array, Array]:
    """The bare share of the ground and its age, when a cut meets what is left of an earlier one."""
    left = bared * np.clip((closed - years) / (closed - closing), 0, 1) * (1 - newly)
    total = left + newly
    age = (left * years + newly * years_ago) / np.maximum(total, 1e-9)
    return np.where(newly > 0, total, bared), np.where(newly > 0, age, years)


@kernel
def escaping_share(gap: float, under_vegetation: float, when_bare: float) -> float:
    """Of the mineral load that leaves the root zone. Living roots and microbes catch the rest."""
    return under_vegetation + (when_bare - under_vegetation) * gap


@kernel
def aerated_m(usual_table_m: float, root_depth_m: float, gap: float) -> float:
    """Peat that decays out of living roots' reach, so its release is lost (Laurén et al. 2021b)."""
    return max(usual_table_m - root_depth_m * (ONE - gap), ZERO)


@kernel
def flooded_m(usual_table_m: float, table_m: float) -> float:
    """Aerated peat that has turned anoxic, and so releases ammonium, phosphate and DOC."""
    return max(usual_table_m - table_m, ZERO)


def yearly_solids_kg_ha(months_since_cleaning: Array, by_year: tuple[float, ...]) -> Array:
    year = np.minimum(months_since_cleaning // 12, len(by_year)).astype(np.intp)
    return np.asarray(np.array([*by_year, 0.0])[year])
