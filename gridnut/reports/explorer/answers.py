"""What the drawn measures add, as the texts that the explorer's panel shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from geopandas import GeoDataFrame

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
from gridnut.core.errors import some_of
from gridnut.core.grid import M2_PER_HA, cell_area_ha
from gridnut.core.solutes import solutes_in
from gridnut.files.measures.kinds import Harvest, Measure
from gridnut.reports.limits import method_of
from gridnut.reports.numbers import number

Answer = dict[str, Any]


def estimated(maps: xr.Dataset, measures: Sequence[Measure]) -> Answer:
    """Sums of the hot-spot maps, if the measures are the clear-cut that the maps are for."""
    mapped = Harvest(maps["land"], maps.attrs["cut"]["date"])
    if any(
        m.settings != mapped.settings or m.month != mapped.month or m.buffer_m for m in measures
    ):
        return {"status": "simulating"}
    cut = np.any([each.cells(maps).values for each in measures], axis=0)
    per_ha = {"harvested_m3": maps["harvestable_map_m3_ha"].values} | maps_of(maps, COMMITTED)
    return _answer("estimate", maps, measures, {name: cut * per_ha[name] for name in per_ha})


def simulated(baseline: Baseline, measures: Sequence[Measure]) -> Answer:
    maps, uncut = baseline.added_maps(measures), baseline.dataset
    notes = [each for each in maps.attrs["warnings"] if each not in uncut.attrs["warnings"]]
    return _answer("simulated", uncut, measures, wood_and_loads(maps)) | {"notes": notes}


def cautions(measure: Measure, baseline: Baseline, stands: GeoDataFrame) -> Iterator[str]:
    """Notes on a measure that is simulated, but may not be what the user meant."""
    setup = baseline.setup
    if measure.month < setup.days[0] and setup.method.has_history:
        yield (
            f"The {measure.word} of {measure.month:%Y-%m} is before the period, which starts on "
            f"{setup.days[0]:%Y-%m-%d}. It counts as done already, so only what it still adds is "
            "shown, and no wood."
        )
    if isinstance(measure, Harvest):
        barred = stands[~stands["may_be_cut"]]
        inside_ha = barred.intersection(measure.where.union_all()).area / M2_PER_HA
        hit = barred[inside_ha > cell_area_ha(setup.catchment) / 2]
        if len(hit):
            names = some_of(map("{} ({})".format, hit["stand"], hit["why_not"]))
            yield f"Stand{'s' * (len(hit) > 1)} {names} may not be cut. The totals include the cut."


def _answer(
    status: str, uncut: xr.Dataset, measures: Sequence[Measure], per_ha: Mapping[str, Any]
) -> Answer:
    treated = np.max([measure.shares(uncut, method_of(uncut)) for measure in measures], axis=0)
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
