"""Groups of like cells, of which one representative each is simulated (`cell_groups`).

Each cell gets its group's mean wetness and stand. The kernels then run once for a group, and sums
weight it by its area. A cell keeps its own path to the outlet.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gridnut.core.balances import (
    BorealStores,
    DitchStores,
    ForestStores,
    MineralStores,
    WaterStores,
    declared,
)
from gridnut.core.compiling import compiled
from gridnut.core.compiling.blocks import Array, Groups
from gridnut.core.parameters import Parameters
from gridnut.core.variables import DRAINAGE
from gridnut.model import sites
from gridnut.model.processes.groundwater import capped_twi
from gridnut.model.processes.stands import Stand

_CLASSES = ("soil_class", "site_main_class", "fertility_class")
_AVERAGED = (
    *("twi", "elevation_m", "age_yr", "height_m", "basal_area_m2_ha", "canopy_closure"),
    *("volume_m3_ha", "pine_volume_m3_ha", "spruce_volume_m3_ha", "deciduous_volume_m3_ha"),
    *("lai_pine", "lai_spruce", "lai_deciduous", *DRAINAGE),
)
# Cells that a state holds apart in these stay apart. What lies on their paths is always their own.
_OF_LANES = (
    *declared(WaterStores, DitchStores, ForestStores, MineralStores, BorealStores),
    *(*Stand._fields, "ground_site"),
)
_MOST_SPLIT_SHARE = 0.5  # of the groups in a round, so that the most varied are split most often


def grouped(
    cells: Mapping[str, Array], parameters: Parameters, saved: Mapping[str, Any]
) -> tuple[Groups, dict[str, Array]]:
    """The groups, and by cell their means of the layers. No group spans two classes."""
    if not parameters.cell_groups or parameters.cell_groups >= len(cells["twi"]):
        return Groups(len(cells["twi"])), {}
    cells = {**cells, "twi": capped_twi(cells["twi"], parameters.hydrology)}
    is_drained, volume_m3_ha = np.isfinite(cells["ditch_spacing_m"]), cells["volume_m3_ha"]
    is_peat = (cells["site_main_class"] > sites.MINERAL_SITE) | is_drained
    # Below a stocking of 1, a cut bares the ground in proportion to its wood.
    stocking = (volume_m3_ha - parameters.clear_cut.volume_m3_ha) / parameters.cutting.baring_m3_ha
    # The equations have a step or a kink between these classes, so a mean across them is biased.
    classes = [
        *(cells[name] for name in _CLASSES),
        *(np.isfinite(cells[name]) for name in DRAINAGE),
        sites.grows_as_spruce(cells),
        sites.leading_species(cells) * ~is_peat,
        stocking > 1,
        cells["inventory_age_yr"] > 0,
    ]
    labels = _divided(_labels(classes), _traits(cells, stocking), parameters.cell_groups)
    sizes = np.bincount(labels)
    means = {name: np.bincount(labels, cells[name]) / sizes for name in _AVERAGED}
    # Blocks skip many steps if they hold only mineral soil, and only dry ground.
    lanes = _labels([np.bincount(labels, is_peat) > 0, means["twi"], np.arange(len(sizes))])
    groups = split(
        Groups(len(labels), lanes.take(labels)), (saved[k] for k in _OF_LANES if k in saved)
    )
    return groups, {name: values.take(labels) for name, values in means.items()}


def split(groups: Groups, by: Iterable[Array]) -> Groups:
    """Smaller groups, within which each of these arrays over the cells has one value."""
    if groups.of_cell is None:
        return groups
    varied = [
        row
        for each in by
        for row in np.atleast_2d(each)
        if not np.array_equal(groups.to_cells(groups.to_lanes(row)), row, equal_nan=True)
    ]
    return Groups(groups.cell_count, _labels([groups.of_cell, *varied])) if varied else groups


def _labels(keys: Iterable[Array]) -> Array:
    """Numbers the combinations of the keys' values, in their sorted order."""
    labels = np.zeros((), np.intp)
    for key in keys:
        ranks = np.unique(key, return_inverse=True)[1] if key.dtype.kind == "f" else key
        labels = labels * (int(ranks.max()) + 1) + ranks
        if labels.max() > 2**31:
            labels = np.unique(labels, return_inverse=True)[1]
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _traits(cells: Mapping[str, Array], stocking: Array) -> Array:
    """On (trait, cell), each scaled so that a step of 1 changes the loads about as much."""
    twi, conifer_lai = cells["twi"], cells["lai_pine"] + cells["lai_spruce"]
    return np.array(
        [
            # Wet ground counts double, since it makes the peaks of the runoff.
            0.7 * (twi + np.maximum(twi, twi.mean())),
            np.log(cells["age_yr"] + 2),
            np.sqrt(cells["volume_m3_ha"]) / 5,
            7 * stocking.clip(0, 1),
            cells["height_m"] / 6,
            3 * np.sqrt(conifer_lai),
            cells["lai_deciduous"],
            np.log(np.nan_to_num(cells["ditch_spacing_m"], nan=1)),
        ]
    )


def _divided(labels: Array, traits: Array, count: int) -> Array:
    """Halve the most varied groups at the mean of their most varied trait, up to `count`."""
    while (known := labels.max() + 1) < count:
        sizes = np.bincount(labels)[:, None]
        sums, squares = _sums_and_squares(labels, traits, known)
        scatter = squares - sums * sums / sizes
        most, trait = scatter.max(axis=1), scatter.argmax(axis=1)
        chosen = np.argsort(-most, kind="stable")
        chosen = chosen[: min(count - known, int(_MOST_SPLIT_SHARE * known) + 1)]
        chosen = chosen[most[chosen] > 1e-9 * sizes[chosen, 0]]
        if not chosen.size:
            break
        upper_label = np.arange(known)
        upper_label[chosen] = known + np.arange(chosen.size)
        _relabel_above(labels, traits, trait, sums / sizes, upper_label)
    return labels


@compiled
def _sums_and_squares(labels: Array, traits: Array, count: int) -> tuple[Array, Array]:
    """On (group, trait)."""
    sums, squares = np.zeros((count, len(traits))), np.zeros((count, len(traits)))
    for cell, group in enumerate(labels):
        for k in range(len(traits)):
            sums[group, k] += traits[k, cell]
            squares[group, k] += traits[k, cell] ** 2
    return sums, squares


@compiled
def _relabel_above(labels: Array, traits: Array, trait: Array, means: Array, upper: Array) -> None:
    """Give their group's `upper` label to the cells that lie above its mean in its `trait`."""
    for cell, group in enumerate(labels):
        is_above = traits[trait[group], cell] > means[group, trait[group]]
        labels[cell] = group + is_above * (upper[group] - group)
