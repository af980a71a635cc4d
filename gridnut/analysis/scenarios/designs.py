"""Ready-made scenarios: alternatives to a planned harvest, and those of Laurén et al. (2021)."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from gridnut.core.dates import Date
from gridnut.core.parameters import Parameters
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.files.measures.rules import cut_volume_m3, measures_from, up_to
from gridnut.files.window import Cells, Values

_LEAST_VOLUME_M3_HA = 100
_REACHES_M = (10, 50, 70, 90, 110, 130, 150, 170, 190)
_RANDOM_PLACEMENTS = 10
# The paper cuts 15 000 m³ at random, of a little over 21 692 m³ in stands that may be cut.
_RANDOM_VOLUME_SHARE = 2 / 3
DESCRIPTION = (
    "These scenarios follow Laurén et al. (2021, Table 2). They test where cutting matters and are "
    "not harvest plans. Each clear-cuts only stands of over 100 m³/ha, and distances are straight "
    "lines to water. Far and near cut the same area. Peat and mineral soil cut the same volume, "
    "and so do poor sites (fertility class 4 or more) and fertile ones. Nine cuts reach ever "
    "farther from the water, and ten take two thirds of the wood at random."
)


def alternatives(catchment: xr.Dataset, planned: Sequence[Measure]) -> dict[str, Sequence[Measure]]:
    volume_m3 = cut_volume_m3(catchment, 1, Parameters())

    def same_wood(order: str) -> Sequence[Measure]:
        rule = {"order": order, "min_volume_m3_ha": 100}
        tables = [
            rule | {"date": cut.month, "volume_m3": volume_m3[cut.cells(catchment).values].sum()}
            for cut in planned
        ]
        return measures_from(
            tables, catchment, folder=Path(), origin="The same wood", kind="harvest"
        )

    return {
        "As planned": planned,
        "With 30 m buffers": [cut.changed(buffer_m=30) for cut in planned],
        "Thinned by 30 %": [cut.changed(share=0.3) for cut in planned],
        "Same wood, near water": same_wood("nearest"),
        "Same wood, far from water": same_wood("farthest"),
    }


def paper_design(catchment: xr.Dataset, date: Date) -> dict[str, list[Harvest]]:
    """Clear-cuts of stands over 100 m³/ha. Distances to water are straight lines, as in the paper.

    Three pairs contrast places: far and near at equal area, and peat and mineral soil and poor and
    fertile sites at equal volume.
    """
    land = catchment["land"]
    mature = land.values & (catchment["volume_m3_ha"].values > _LEAST_VOLUME_M3_HA)
    distance_m = catchment["straight_line_distance_m"].values
    peat, poor = catchment["site_main_class"].values > 1, catchment["fertility_class"].values > 3
    volume_m3, near = cut_volume_m3(catchment, 1, Parameters()), distance_m < 100
    pairs = [
        ({"Far, >100 m": distance_m > 100, "Near, <35 m": distance_m < 35}, np.ones(land.shape)),
        ({"Peat, <100 m": peat & near, "Mineral, <100 m": ~peat & near}, volume_m3),
        ({"Poor sites": poor, "Fertile sites": ~poor}, volume_m3),
    ]
    cells: dict[str, Cells] = {}
    for pair, amounts in pairs:
        cells |= _matched({name: where & mature for name, where in pair.items()}, amounts)
    cells |= {f"<{reach} m": mature & (distance_m < reach) for reach in _REACHES_M}
    random_m3 = _RANDOM_VOLUME_SHARE * volume_m3[mature].sum()
    for seed in range(1, _RANDOM_PLACEMENTS + 1):
        cells[f"Random {seed}"] = up_to(random_m3, mature, volume_m3, seed=seed)
    return {name: [Harvest(land.copy(data=where), date)] for name, where in cells.items()}


def _matched(pair: dict[str, Cells], amounts: Values) -> dict[str, Cells]:
    """Both areas with the same amount: cells are dropped at random from the larger."""
    sizes = [amounts[where].sum() for where in pair.values() if where.any()]
    return {
        name: up_to(min(sizes, default=0), where, amounts, seed=0) for name, where in pair.items()
    }
