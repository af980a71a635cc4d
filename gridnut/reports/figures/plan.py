"""The figures of a plan, for its report and for notebooks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED
from gridnut.analysis.planner.result import PROGRAMME_CODES, PlanRecord
from gridnut.core.solutes import LEADING, SOLUTES, Solute
from gridnut.reports.atlas import Atlas, overview, water_of
from gridnut.reports.drawing import Bars, Chart, Map, Series, draw_panels
from gridnut.reports.drawing.legends import colour_of, rgb
from gridnut.reports.figures.comparison import UNCUT
from gridnut.reports.figures.hot_spots import hot_spot_atlas, hot_spot_map
from gridnut.reports.numbers import number, percent
from gridnut.reports.parts import horizon_of, solutes_of, title_of
from gridnut.reports.web_map import explore

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

# Each programme's name, and the share of white in its colour.
_METHODS = {
    "clear_cut": ("Clear-cut", 0.0),
    "continuous_cover": ("Selection cut", 0.33),
    "partial_cut": ("Partial cut", 0.5),
    "thinning": ("Thinning", 0.62),
}
_DATE_COLOURS = ("orange", "purple", "green", "red", "blue", "yellow")
_CODES_A_DATE = 10


def plot_plan(plan: PlanRecord) -> Figure:
    charts = (trade_off_chart(plan, solute) for solute in solutes_of(plan.dataset))
    cost = _cost_map(plan.dataset, leading_solute(plan.summary))
    return draw_panels([cut_map(plan.dataset), cost, *charts])


def explore_plan(plan: PlanRecord) -> folium.Map:
    costs = (_cost_map(plan.dataset, solute) for solute in solutes_of(plan.dataset))
    return explore([cut_map(plan.dataset), *costs])


def plan_atlas(plan: PlanRecord) -> Atlas:
    """The plan, over the same ranking of stands as a comparison shows."""
    grids, stands = overview(plan.dataset), plan.ranking.assign(cut=plan.stands["cut"])
    atlas = hot_spot_atlas(grids, stands, ranking_solute(plan.summary))
    assert atlas.areas is not None
    cuts = plan.stands[plan.stands["cut"]]
    notes = "In the plan: " + treatments(cuts).str.lower() + ", " + cuts["date"].str[:4] + ". "
    barred = ("Ruled out: " + plan.stands["why_not"] + ". ")[~plan.stands["may_be_cut"]]
    notes = pd.concat([notes, barred[plan.ranking["may_be_cut"]]]).reindex(stands.index).fillna("")
    atlas.areas.frame["notes"] = notes + atlas.areas.frame["notes"]
    layers = (_outlined(layer, grids) for layer in atlas.layers)
    return replace(atlas, layers=[cut_map(grids), *layers])


def treatments(cuts: pd.DataFrame) -> pd.Series:
    """What is done in each row, as in 'Thinning of 30 %, 15 m buffer'."""
    texts = [
        _METHODS[programme][0]
        + f" of {percent(share)}" * (share < 1)
        + f", {buffer_m:g}\u00a0m buffer" * (buffer_m > 0)
        for programme, share, buffer_m in cuts[["programme", "share", "buffer_m"]].to_numpy()
    ]
    return pd.Series(texts, cuts.index, str)


def leading_solute(summary: Mapping[str, Any]) -> Solute:
    """The first solute that was minimised or capped."""
    request = summary["request"]
    weights = request.get("minimise") if "volume_m3" in request else None
    for solute in SOLUTES.values():
        is_capped = "volume_m3" not in request and any(f"cap_{solute.key}_" in k for k in request)
        if is_capped or (isinstance(weights, dict) and weights.get(solute.name)):
            return solute
    return LEADING


def ranking_solute(summary: Mapping[str, Any]) -> Solute:
    """The clear-cut that ranks the stands prepares no soil, so it says nothing of solids."""
    solute = leading_solute(summary)
    return solute if solute.is_dissolved else LEADING


def _cut_codes(dataset: xr.Dataset) -> xr.DataArray:
    """A number for each date and programme, and 0 for uncut land."""
    return (_CODES_A_DATE * dataset["cut_period"] + dataset["cut_programme"]).where(dataset["land"])


def cut_map(dataset: xr.Dataset) -> Map:
    """Each date has a colour, which is the paler the more the method leaves standing."""
    summary, codes, classes = dataset.attrs["summary"], _cut_codes(dataset), {0: UNCUT}
    dates = list(summary["harvested_m3_by_date"])
    length = len("2027" if len({date[:4] for date in dates}) == len(dates) else "2027-01")
    for (period, date), programme in product(enumerate(dates), _METHODS):
        name, white = _METHODS[programme]
        full = rgb(colour_of(_DATE_COLOURS[period % len(_DATE_COLOURS)]))
        colour = "#" + bytes(round(each + white * (255 - each)) for each in full).hex()
        code = _CODES_A_DATE * (period + 1) + PROGRAMME_CODES[programme]
        classes[code] = f"{date[:length]}: {name.lower()}", colour
    return Map(
        "The plan",
        f"{number(summary['cut_area_ha'])} ha, {number(summary['harvested_m3'])} m³",
        codes,
        classes={code: classes[code] for code in sorted(classes) if code in codes.values},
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
    if f"{key}_profitable" in summary:
        rows.append(("The most profitable plan", summary[f"{key}_profitable"], "yellow"))
    rows.append(("Random stands", summary[f"{key}_random"], "grey"))
    if f"{key}_own" in summary:
        label = f"Your plan, {number(summary['harvested_m3_own'])} m³"
        rows.append((label, summary[f"{key}_own"], "blue"))
    labels, values, colours = zip(*rows, strict=True)
    unit = f"kg {horizon_of(dataset)}"
    return Bars(f"{title_of(solute)} added", unit, labels, values, colour=colours)


def trade_off_chart(plan: PlanRecord, solute: Solute) -> Chart:
    summary, curve, key = plan.summary, plan.trade_off, COMMITTED.format(solute.key)
    unit = f"kg {horizon_of(plan.dataset)}"
    if "lost_value_eur" in curve:
        lost_eur, load_kg = curve["lost_value_eur"], curve[key]
        plans = [
            Series("Best plans", lost_eur, load_kg, colour="ink"),
            Series(
                "The most profitable", lost_eur[:1], load_kg[:1], kind="points", colour="yellow"
            ),
            Series(
                "This plan",
                [summary["lost_value_eur"]],
                [summary[f"{key}_predicted"]],
                kind="points",
                colour=solute.name,
            ),
        ]
        title = f"{title_of(solute)} added, against its cost"
        return Chart(title, unit, plans, x_label="Value given up, €")
    points = [("The plan", "", "", solute.name), ("Random stands", "", "_random", "grey")]
    points += [("Your plan", "_own", "_own", "blue")] * (f"{key}_own" in summary)
    series = [Series("Best plans", curve["harvested_m3"], curve[key], colour="ink")]
    for label, of_volume, of_load, colour in points:
        x, y = [summary[f"harvested_m3{of_volume}"]], [summary[key + of_load]]
        series.append(Series(label, x, y, kind="points", colour=colour))
    return Chart(f"{title_of(solute)} added, by volume", unit, series, x_label="Wood, m³")
