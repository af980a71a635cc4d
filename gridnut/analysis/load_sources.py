"""Whose load it is: the outlet's load by source, from runs that add one source at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.runs import run_model
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.solutes import SOLUTES, by_solute
from gridnut.files.measures.kinds import MEASURES, Measure
from gridnut.model.boreal.paths import land_use_kg_ha_yr
from gridnut.model.setup import Setup
from gridnut.model.water_bodies import STRUCTURES

_USES = {"field": "fields", "built": "built land"}


def load_sources(
    setup: Setup, measures: Sequence[Measure], run: xr.Dataset, threads: int | None = None
) -> pd.DataFrame:
    """A row for each source, in kg a year. The rows sum to the load at the outlet.

    Sources interact a little, and each row holds what its source adds to those above it.
    """
    steps: dict[str, tuple[Setup, list[Measure]]] = {"natural background": (setup, [])}
    if setup.is_drained.any():
        # In the same groups of cells, so that the runs differ by the ditches alone.
        none = {"ditch_spacing_m": np.full(setup.cell_count, np.nan)}
        undrained = replace(
            setup, cells={**setup.cells, **none}, group_means={**setup.group_means, **none}
        )
        steps = {"natural background": (undrained, [])}
        steps["old drainage"] = setup, []
    done: list[Measure] = []
    for kind in (kind for kind in MEASURES if kind not in STRUCTURES):
        if own := [each for each in measures if each.kind == kind]:
            done = [each for each in measures if each in done or each in own]
            steps[own[0].word] = setup, done
    runs = [run_model(*step, threads=threads).dataset for step in list(steps.values())[:-1]]
    from_forest = [_from_forest(_budget(each)) for each in (*runs, run)]
    rows = dict(zip(steps, np.diff(from_forest, axis=0, prepend=0), strict=True))

    budget = _budget(run)
    if "land_use" in budget:
        uses = {name: kg_ha.sum(axis=1) for name, kg_ha in land_use_kg_ha_yr(setup).items()}
        for name, kg_ha in uses.items():
            rows[_USES[name]] = budget["land_use"] * kg_ha / np.maximum(sum(uses.values()), 1e-30)
        if (retained := budget["retention_in_water"] + budget["lakes"]).any():
            if budget["deposition_on_water"].any():
                rows["deposition on water"] = budget["deposition_on_water"]
            rows["retained in water bodies"] = 0 - retained
    per_kg_ha = run.attrs["summary"]["area_ha"] * DAYS_PER_YEAR / run.sizes["time"]
    columns = [f"{SOLUTES[name].key}_kg_yr" for name in budget.index]
    return per_kg_ha * pd.DataFrame(
        np.array([*rows.values()]), pd.Index(rows, name="source"), columns
    )


def _budget(run: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(by_solute(run, "nutrient_budget_kg_ha").to_pandas())


def _from_forest(budget: pd.DataFrame) -> pd.Series:
    """What reaches water from forest and mires."""
    entering = budget.filter(["export", "retention_in_water", "lakes"]).sum(axis=1)
    return entering - budget.filter(["land_use", "deposition_on_water"]).sum(axis=1)
