"""The report of a plan, and the files in its folder."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED
from gridnut.analysis.planner.result import PlanRecord
from gridnut.core.errors import counted
from gridnut.core.solutes import SOLUTES, Solute
from gridnut.files.gis_writers import polygons_of
from gridnut.reports.drawing import Map
from gridnut.reports.figures import plan as figures
from gridnut.reports.figures.hot_spots import hot_spot_maps
from gridnut.reports.figures.plan import leading_solute
from gridnut.reports.gis import GisLayer, write_features, write_map, write_maps, write_project
from gridnut.reports.limits import method_of, with_caveat
from gridnut.reports.numbers import listed, number, percent, rounded
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import (
    dotted,
    horizon_of,
    inputs_section,
    model_report,
    solutes_of,
    title_of,
    write_result,
)
from gridnut.reports.stands import (
    stand_features,
    stand_section,
    without_shapes,
    worst_stands_sentence,
    write_stands,
)

_MOST_ROWS, _MOST_ROWS_UNFOLDED, _MOST_NAMED_STANDS = 500, 12, 8
_UNLIKE_VOLUMES = 0.1
_AMOUNTS = {"cut_area_ha": "Area, ha", "harvested_m3": "Wood, m³"}
_CATCHMENT_HEADINGS = {
    "catchment": "Catchment",
    **_AMOUNTS,
    **{COMMITTED.format(s.key): f"{s.name} added, kg" for s in SOLUTES.values()},
    **{f"cap_{s.key}_kg_yr": f"{s.name} cap, kg a year" for s in SOLUTES.values()},
}
_LIMITS = (
    "The plan knows only the limits that it was given: not ownership, roads, the law or nature "
    "values. Where no stands were given, they are drawn from the inventory's maps.",
    "The euros rest on the prices and costs under “economy” in the parameters, of which many are "
    "assumptions, and on the model's growth curves. No real sale has been used to test them.",
)
_STRUCTURES = (
    "What ponds and wetlands catch is an assumption that no observations have tested. The plan "
    "counts only what they catch of its cuts' load, and they catch some of today's load too."
)
_PAPER_LIMIT = (
    "With the paper method, stands are chosen by the load that arrives within the run. That "
    "favours late cuts, and those far from water. This page counts the later load too."
)


def plan_answer(plan: PlanRecord) -> Report:
    dataset, summary = plan.dataset, plan.summary
    stands = f"{summary['stands_cut']} of {summary['stands']} stands"
    built = (counted(count, kind) for kind, count in plan.structures["kind"].value_counts().items())
    note = ", ".join([stands, f"{number(summary['cut_area_ha'])} ha", *built])
    leading = figures.leading_solute(summary)
    paper = [_PAPER_LIMIT] * (method_of(dataset) == "paper")
    ranked_by = figures.ranking_solute(summary)
    ranking = plan.ranking.assign(is_settled=plan.stands["cut"])
    ranking = ranking[~ranking["drawn"] | ranking["drawn"].all()]
    return model_report(
        dataset,
        "Harvest plan",
        measures=True,
        headline=_headline(plan),
        advice=worst_stands_sentence(stand_features(ranking, ranked_by), ranked_by),
        key_figures=[
            KeyFigure("Wood", summary["harvested_m3"], "m³", note=note),
            *_money_figures(summary, leading),
            *(_added(dataset, solute) for solute in solutes_of(dataset)),
        ],
        limits=(*_LIMITS, *paper),
    )


def plan_report(plan: PlanRecord) -> Report:
    dataset, summary, solutes = plan.dataset, plan.summary, solutes_of(plan.dataset)
    leading, by_value = figures.leading_solute(summary), _has_programmes(summary)
    what = [*_structure_tables(plan, leading), *_schedule_tables(plan, leading)]
    if len(plan.catchments) > 1:
        used = plan.catchments[plan.catchments["harvested_m3"] > 0]
        is_long = len(used) > _MOST_ROWS_UNFOLDED
        what += _table(used, _CATCHMENT_HEADINGS, "The catchments that are cut in", folded=is_long)
    about = (
        "This is what a clear-cut of each whole stand, at the start, would add at the outlet "
        f"{horizon_of(dataset)}."
    )
    compared: list[Block] = [
        "The prediction is a sum over the maps of added load, from which the stands were chosen. "
        "The random stands are a mean of several plans of the same volume, which keep the plan's "
        "limits apart from any cap. A line joins the best plans that can be had."
    ]
    for solute in solutes:
        curve = replace(figures.trade_off_chart(plan, solute), wide=True)
        compared += [figures.load_bars(dataset, solute)]
        compared += [curve] * (not by_value or solute != leading)
    asked = {key: _as_text(value) for key, value in summary["request"].items()}
    request = pd.DataFrame(dotted(asked), columns=["The request", ""])
    request.loc[len(request)] = "Protected land", f"{number(summary['protected_ha'])} ha"
    request.loc[len(request)] = "No plan is better by more than", f"{summary['gap']:.1%}"
    atlas = figures.plan_atlas(plan)
    sections = [
        *([_cost_section(plan, leading)] if by_value else []),
        Section("What to do", what),
        replace(
            stand_section(atlas, about, figures.ranking_solute(summary)), title="All the stands"
        ),
        Section("Other plans", compared),
        inputs_section(dataset.attrs, Listing(request)),
    ]
    return replace(plan_answer(plan), atlas=atlas, sections=sections)


def _has_programmes(summary: Mapping[str, Any]) -> bool:
    return "programmes" in summary["request"]


def _euros(value: float) -> str:
    """To three significant digits, which is more than the prices bear."""
    return number(float(f"{round(value):.3g}"), 1)


def _money_figures(summary: Mapping[str, Any], solute: Solute) -> list[KeyFigure]:
    if "net_value_eur" not in summary:
        return []
    lost = f"{_lost_share(summary)} of the most profitable plan's"
    if eur_kg := summary[f"avoided_{solute.key}_eur_kg"]:
        lost += f"; {rounded(eur_kg)}\u00a0€ per kg of {solute.name} avoided"
    # The net value counts forest that is left standing, and so can be far above the income.
    income = f"discounted; the plan's own income is {_euros(summary['income_eur'])}\u00a0€"
    return [
        KeyFigure("Net value", _euros(summary["net_value_eur"]), "€", note=income, colour="ink"),
        KeyFigure(
            "Value given up", _euros(summary["lost_value_eur"]), "€", note=lost, colour="ink"
        ),
    ]


def _lost_share(summary: Mapping[str, Any]) -> str:
    share = summary["lost_value_eur"] / (abs(summary["net_value_eur_profitable"]) or 1)
    return f"{100 * share:.1f}\u00a0%".replace(".0", "")


def _cost_section(plan: PlanRecord, solute: Solute) -> Section:
    summary, economy = plan.summary, plan.dataset.attrs["parameters"]["economy"]
    text = (
        f"Each point on the line is the least {solute.word} that can be had for so many euros. A "
        "plan's value is its stumpage less its costs, and what the forest that it leaves is worth "
        "beside that of the most profitable plan. All is discounted at "
        f"{100 * economy['discount_rate']:g}\u00a0% a year. This plan's own discounted income is "
        f"{_euros(summary['income_eur'])}\u00a0€."
    )
    if summary["later_m3"] or summary["later_m3_profitable"]:
        text += (
            " The loads include the later cuts of continuous cover, which take another "
            f"{number(summary['later_m3'])}\u00a0m³ in this plan and "
            f"{number(summary['later_m3_profitable'])}\u00a0m³ in the most profitable one."
        )
    text += _cheaper(plan, solute)
    chart = replace(figures.trade_off_chart(plan, solute), wide=True)
    return Section("What sparing the water costs", [chart, text])


def _cheaper(plan: PlanRecord, solute: Solute) -> str:
    """The last kilograms often cost the most, so a reader may prefer a smaller loss."""
    curve, key = plan.trade_off, COMMITTED.format(solute.key)
    saved_kg = curve[key][0] - plan.summary[f"{key}_predicted"]
    lost_eur = curve["lost_value_eur"][curve[key][0] - curve[key] >= 0.9 * saved_kg].min()
    if not 1 < lost_eur < plan.summary["lost_value_eur"] / 2:
        return ""
    return f" Nine tenths of its saving can be had for about {_euros(lost_eur)}\u00a0€."


def _as_text(value: Any) -> Any:
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    return f"{value:.10g}" if isinstance(value, float) else value


def _headline(plan: PlanRecord) -> str:
    summary, solute = plan.summary, figures.leading_solute(plan.summary)
    key, volume_m3 = COMMITTED.format(solute.key), summary["harvested_m3"]
    names = [str(name) for name in plan.stands["stand"][plan.stands["cut"]]]
    which = f"{len(names)} stands"
    if 0 < len(names) <= _MOST_NAMED_STANDS:
        which = f"stand{'s' * (len(names) > 1)} {listed(names)}"
    sentences = [
        f"In the model, cutting {number(volume_m3)} m³ from {which} adds {rounded(summary[key])} "
        f"kg of {solute.word} {horizon_of(plan.dataset)}."
    ]
    if not _has_programmes(summary):
        random = _against(summary[key], summary[f"{key}_random"])
        sentences.append(f"That is {random} random stands of the same volume.")
    if not plan.structures.empty:
        sentences.append("That counts on ponds or wetlands, whose retention is an assumption.")
    if f"{key}_own" in summary:
        own = summary[f"{key}_own"] / summary["harvested_m3_own"]
        own *= volume_m3 + summary.get("later_m3", 0)
        sentences.append(f"Per cubic metre it is {_against(summary[key], own)} your own plan.")
    if f"{key}_profitable" in summary:
        sentences.insert(0 if _has_programmes(summary) else len(sentences), _cost(summary, solute))
    return " ".join(sentences)


def _cost(summary: Mapping[str, Any], solute: Solute) -> str:
    key = COMMITTED.format(solute.key)
    if summary["lost_value_eur"] < 1:
        return "This is also the most profitable plan."
    change = _against(summary[key], summary[f"{key}_profitable"], solute.word)
    text = (
        f"For {_euros(summary['lost_value_eur'])}\u00a0€, or {_lost_share(summary)} of the value, "
        f"this plan adds {change} the most profitable one."
    )
    own_m3, other_m3 = (
        summary[f"harvested_m3{form}"] + summary[f"later_m3{form}"] for form in ("", "_profitable")
    )
    if abs(other_m3 / own_m3 - 1) > _UNLIKE_VOLUMES:
        per_m3 = _against(summary[key] / own_m3, summary[f"{key}_profitable"] / other_m3)
        text += (
            f" With any later cuts, that one takes {number(other_m3)} m³ and this one "
            f"{number(own_m3)}, so per cubic metre it is {per_m3.rpartition(' ')[0]}."
        )
    return text


def _against(load: float, other: float, what: str = "") -> str:
    """As in '31 % less nitrogen than'."""
    what = f" {what}".rstrip()
    if not other > 0:
        return f"{'no less' if load >= other else 'less'}{what} than"
    if abs(change := load / other - 1) < 0.005:
        return f"about the same{what} as"
    return f"{percent(abs(change))} {'less' if change < 0 else 'more'}{what} than"


def _added(dataset: xr.Dataset, solute: Solute) -> KeyFigure:
    summary, key = dataset.attrs["summary"], COMMITTED.format(solute.key)
    low, high = summary.get(f"{key}_interval", (None, None))
    label, unit = f"{title_of(solute)} added", f"kg {horizon_of(dataset)}"
    note = f"random stands add {rounded(summary[f'{key}_random'])}"
    if _has_programmes(summary):
        note = f"the most profitable plan adds {rounded(summary[f'{key}_profitable'])}"
    if f"{key}_own" in summary:
        own_m3 = number(summary["harvested_m3_own"])
        note += f"; your own plan adds {rounded(summary[f'{key}_own'])} from {own_m3}\u00a0m³"
    note = with_caveat(solute, note)
    return KeyFigure(label, summary[key], unit, low=low, high=high, note=note, colour=solute.name)


def _schedule_tables(plan: PlanRecord, solute: Solute) -> list[Block]:
    """One for each date. The later cuts of a date with no others take only a sentence."""
    cuts = plan.schedule.astype({"stand": str}).reset_index(drop=True)
    cuts["what"], load = figures.treatments(cuts), COMMITTED.format(solute.key)
    headings = {"stand": "Stand", "what": "What", **_AMOUNTS}
    headings |= {"basal_area_left_m2_ha": "Leave, m²/ha", "income_eur": "Income, €"}
    headings |= {load: f"{solute.name} added, kg"}
    blocks: list[Block] = [
        "The income is discounted. The loads are predicted from the maps, and include a stand's "
        "later cuts. “Leave” is the least basal area after a partial cut."
    ]
    for date, own in cuts.groupby("date"):
        month, stands = f"{pd.Timestamp(date):%B %Y}", counted(len(own), "stand")
        if own["harvested_m3"].isna().all():
            blocks.append(f"{month}: a further selection cut in {stands} ({listed(own['stand'])}).")
        else:
            title = f"{month}: {number(own['harvested_m3'].sum())} m³ from {stands}"
            blocks += _table(own, headings, title)
    return blocks


def _structure_tables(plan: PlanRecord, solute: Solute) -> list[Block]:
    if plan.structures.empty:
        return []
    headings = {"kind": "What", "stand": "In stand", "area_m2": "Area, m²", "cost_eur": "Cost, €"}
    headings[f"caught_{solute.key}_kg_committed"] = f"{title_of(solute)} caught, kg"
    title = f"{pd.Timestamp(plan.structures['date'][0]):%B %Y}, before any cut: build these"
    return [*_table(plan.structures.astype({"stand": str}), headings, title), _STRUCTURES]


def _table(
    frame: pd.DataFrame, headings: Mapping[str, str], title: str, *, folded: bool = False
) -> list[Block]:
    shown = frame.filter(headings).dropna(axis=1, how="all").rename(columns=headings)
    more = [f"The first {_MOST_ROWS} rows are shown. The CSV files hold all {len(shown)}."]
    return [Listing(shown[:_MOST_ROWS], title, folded=folded), *more * (len(shown) > _MOST_ROWS)]


def _write_cuts(plan: PlanRecord, path: Path) -> GisLayer:
    """The cut cells' own outlines, so that `run --harvest` spares buffers and protected land."""
    dataset, shading = plan.dataset, figures.cut_map(plan.dataset)
    numbers = dataset["stand_number"].where(dataset["cut_period"] > 0)
    outlines = polygons_of(numbers)
    codes = pd.Series(shading.values.values.ravel()).groupby(numbers.values.ravel()).first()
    outlines = outlines.assign(map_class=codes.to_numpy(int)).set_index(outlines["id"] - 1)
    cuts = outlines[["geometry"]].join(plan.schedule, how="right").reset_index(drop=True)
    cuts["map_class"] = outlines["map_class"][plan.schedule.index].to_numpy()
    classes = {code: about for code, about in (shading.classes or {}).items() if code}
    shading = replace(shading, unit="", values=cuts["map_class"].to_xarray(), classes=classes)
    return write_features(cuts, path, "plan", label="stand", shading=shading)


def write_plan(plan: PlanRecord, folder: Path) -> None:
    dataset = plan.dataset
    stands = write_stands(plan.stands, folder, leading_solute(plan.summary))
    features = [_write_cuts(plan, folder / "plan.gpkg"), stands._replace(is_visible=False)]
    if not plan.structures.empty:
        path = folder / "structures.gpkg"
        features.insert(0, write_features(plan.structures, path, "structures", label="kind"))
    write_project(
        folder, dataset, features, write_maps(hot_spot_maps(dataset, "committed_per_m3"), folder)
    )
    masks = defaultdict[str, Any](bool)
    for harvest in plan.harvests:
        masks[f"_{harvest.month:%Y-%m}_{100 * harvest.share:g}"] |= harvest.cells(dataset)
    for name, cells in masks.items():
        mask = Map("Cut", "", cells.where(cells), classes={1: ("Cut", "#8a4b12")})
        write_map(mask, folder / f"harvest_mask{name * (len(masks) > 1)}.tif")
    tables = {"schedule": plan.schedule, "stands": without_shapes(plan.stands)}
    tables |= {"trade_off": plan.trade_off, "catchments": plan.catchments}
    write_result(dataset, plan_report(plan), tables, folder, "plan")
