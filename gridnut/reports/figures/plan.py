"""The figures of a plan, for its report and for notebooks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from gridnut.analysis.columns import COMMITTED
from gridnut.core.solutes import LEADING, SOLUTES, Solute
from gridnut.reports.atlas import Atlas, overview, water_of
from gridnut.reports.drawing import Bars, Chart, Map, Series, draw_panels
from gridnut.reports.drawing.legends import colour_of, paler
from gridnut.reports.figures.comparison import UNCUT
from gridnut.reports.figures.hot_spots import hot_spot_atlas, hot_spot_map
from gridnut.reports.numbers import number
from gridnut.reports.parts import cut_name, horizon_of, solutes_of, title_of
from gridnut.reports.web_map import explore

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

    from gridnut.analysis.planner.result import PlanRecord


def plot_plan(plan: PlanRecord) -> Figure:
    charts = (trade_off_chart(plan, solute) for solute in solutes_of(plan.dataset))
    cost = _cost_map(plan.dataset, leading_solute(plan.summary))
    return draw_panels([cut_map(plan.dataset), cost, *charts])


def explore_plan(plan: PlanRecord) -> folium.Map:
    costs = (_cost_map(plan.dataset, solute) for solute in solutes_of(plan.dataset))
    return explore([cut_map(plan.dataset), *costs])


def plan_atlas(plan: PlanRecord) -> Atlas:
    grids = overview(plan.dataset)
    atlas = hot_spot_atlas(grids, plan.stands, leading_solute(plan.summary))
    assert atlas.areas is not None
    stands = atlas.areas.frame
    stands.loc[stands["cut"], "notes"] += "Cut in the plan."
    layers = (_outlined(layer, grids) for layer in atlas.layers)
    return replace(atlas, layers=[cut_map(grids), *layers])


def leading_solute(summary: Mapping[str, Any]) -> Solute:
    """The first solute that was minimised or capped."""
    request = summary["request"]
    weights = request.get("minimise") if "volume_m3" in request else None
    for solute in SOLUTES.values():
        is_capped = "volume_m3" not in request and any(f"cap_{solute.key}_" in k for k in request)
        if is_capped or (isinstance(weights, dict) and weights.get(solute.name)):
            return solute
    return LEADING


def cut_map(dataset: xr.Dataset) -> Map:
    """Each date has a colour, which is paler for a partial cut."""
    summary, land = dataset.attrs["summary"], dataset["land"]
    codes = 2 * dataset["cut_period"].values + (dataset["cut_share"].values == 1)
    classes = {0: UNCUT}
    for period, date in enumerate(summary["harvested_m3_by_date"], 1):
        colour = colour_of(None, period)
        classes[2 * period] = f"Partial cut in {date[:7]}", paler(colour)
        classes[2 * period + 1] = f"{cut_name(1).capitalize()} in {date[:7]}", colour
    return Map(
        "The plan",
        f"{number(summary['cut_area_ha'])} ha, {number(summary['harvested_m3'])} m³",
        land.copy(data=np.where(land.values, codes, np.nan)),
        classes={code: about for code, about in classes.items() if code in codes},
        water=water_of(dataset),
    )


def _cost_map(dataset: xr.Dataset, solute: Solute) -> Map:
    return _outlined(hot_spot_map(dataset, "committed_per_m3", solute), dataset)


def _outlined(figure: Map, dataset: xr.Dataset) -> Map:
    return replace(figure, outline=dataset["cut_period"] > 0, outline_label="The plan")


def load_bars(dataset: xr.Dataset, solute: Solute) -> Bars:
    summary, key = dataset.attrs["summary"], COMMITTED.format(solute.key)
    rows = [("The plan, simulated", summary[key], solute.name)] * summary["simulated"]
    rows.append(("The plan, predicted", summary[f"{key}_predicted"], solute.name))
    rows.append(("Random stands", summary[f"{key}_random"], "grey"))
    if f"{key}_own" in summary:
        label = f"Your plan, {number(summary['harvested_m3_own'])} m³"
        rows.append((label, summary[f"{key}_own"], "blue"))
    labels, values, colours = zip(*rows, strict=True)
    unit = f"kg {horizon_of(dataset)}"
    return Bars(f"{title_of(solute)} added", unit, labels, values, colour=colours)


def trade_off_chart(plan: PlanRecord, solute: Solute) -> Chart:
    summary, curve, key = plan.summary, plan.trade_off, COMMITTED.format(solute.key)
    points = [("The plan", "", "", solute.name), ("Random stands", "", "_random", "grey")]
    points += [("Your plan", "_own", "_own", "blue")] * (f"{key}_own" in summary)
    series = [Series("Best plans", curve["harvested_m3"], curve[key], colour="ink")]
    for label, of_volume, of_load, colour in points:
        x, y = [summary[f"harvested_m3{of_volume}"]], [summary[key + of_load]]
        series.append(Series(label, x, y, kind="points", colour=colour))
    title, unit = f"{title_of(solute)} added, by volume", f"kg {horizon_of(plan.dataset)}"
    return Chart(title, unit, series, x_label="Wood, m³")
