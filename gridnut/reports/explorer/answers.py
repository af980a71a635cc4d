"""What the drawn measures add, as the texts that the panel shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.columns import (
    COMMITTED,
    PER_M3,
    UNCUT,
    YEARLY,
    maps_of,
    with_rates,
    wood_and_loads,
)
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.grid import cell_area_ha
from gridnut.core.solutes import solutes_in
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.reports.numbers import number

Answer = dict[str, Any]


def estimated(maps: xr.Dataset, measures: Sequence[Measure]) -> Answer:
    """From the maps of a clear-cut at the start, in proportion to the share that is cut."""
    cuts = [each for each in measures if isinstance(each, Harvest)]
    left = np.prod([1 - cut.share * cut.cells(maps).values for cut in cuts], axis=0)
    per_ha = {"harvested_m3": maps["harvestable_map_m3_ha"].values}
    per_ha |= maps_of(maps, COMMITTED) if len(cuts) == len(measures) else {}
    return _answer("estimate", maps, measures, {k: (1 - left) * v for k, v in per_ha.items()})


def simulated(baseline: Baseline, measures: Sequence[Measure]) -> Answer:
    maps, uncut = baseline.added_maps(measures), baseline.dataset
    notes = [each for each in maps.attrs["warnings"] if each not in uncut.attrs["warnings"]]
    return _answer("simulated", uncut, measures, wood_and_loads(maps)) | {"notes": notes}


def _answer(
    status: str, uncut: xr.Dataset, measures: Sequence[Measure], per_ha: Mapping[str, Any]
) -> Answer:
    treated = np.any([measure.cells(uncut).values for measure in measures], axis=0)
    per_ha = {**per_ha, "cut_area_ha": treated, **maps_of(uncut, UNCUT)}
    sums = {name: np.nansum(values) * cell_area_ha(uncut) for name, values in per_ha.items()}
    sums, loads = with_rates(pd.DataFrame([sums])).iloc[0].to_dict(), {}
    for solute in solutes_in(uncut):
        committed, per_m3, yearly, today = (
            sums.get(name.format(solute.key), np.nan) for name in (COMMITTED, PER_M3, YEARLY, UNCUT)
        )
        in_run = yearly * uncut.sizes["time"] / DAYS_PER_YEAR
        percent = 100 * yearly / (today or np.nan)
        loads[solute.name] = [number(each) for each in (committed, per_m3, in_run, percent)]
    area, wood = number(sums["cut_area_ha"]), number(sums["harvested_m3"])
    return {"status": status, "area": area, "wood": wood, "loads": loads}
