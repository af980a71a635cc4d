"""The report of a plan, and the files in its folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED
from gridnut.analysis.planner.result import PlanRecord
from gridnut.core.solutes import SOLUTES, Solute
from gridnut.files.gis_writers import polygons_of
from gridnut.reports.drawing import Map
from gridnut.reports.figures import plan as figures
from gridnut.reports.figures.hot_spots import hot_spot_maps
from gridnut.reports.figures.plan import leading_solute
from gridnut.reports.gis import write_features, write_map, write_maps, write_project
from gridnut.reports.limits import method_of
from gridnut.reports.numbers import listed, number, percent
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import (
    cut_name,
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
    worst_stands_sentence,
    write_stands,
)

_MOST_ROWS, _MOST_ROWS_UNFOLDED, _MOST_NAMED_STANDS = 500, 12, 8
_AMOUNTS = {
    "cut_area_ha": "Cut, ha",
    "harvested_m3": "Wood, m³",
    **{COMMITTED.format(s.key): f"{s.name} added, kg" for s in SOLUTES.values()},
}


_STAND_HEADINGS = {"stand": "Stand", **_AMOUNTS}
_CATCHMENT_HEADINGS = {
    "catchment": "Catchment",
    **_AMOUNTS,
    **{f"cap_{s.key}_kg_yr": f"{s.name} cap, kg a year" for s in SOLUTES.values()},
}
_LIMIT = (
    "The plan knows only the limits that it was given: not ownership, roads, prices or nature "
    "values. Where no stands were given, they are drawn from the inventory's maps."
)
_PAPER_LIMIT = (
    "With the paper method, stands are chosen by the load that arrives within the run. That "
    "favours late cuts, and those far from water. This page counts the later load too."
)


def plan_answer(plan: PlanRecord) -> Report:
    dataset, summary = plan.dataset, plan.summary
    stands = f"{summary['stands_cut']} of {summary['stands']} stands"
    note = f"{stands}, {number(summary['cut_area_ha'])} ha"
    leading = figures.leading_solute(summary)
    paper = [_PAPER_LIMIT] * (method_of(dataset) == "paper")
    return model_report(
        dataset,
        "Harvest plan",
        measures=True,
        headline=_headline(plan),
        advice=worst_stands_sentence(stand_features(plan.stands, leading), leading),
        key_figures=[
            KeyFigure("Wood", summary["harvested_m3"], "m³", note=note),
            *(_added(dataset, solute) for solute in solutes_of(dataset)),
        ],
        limits=(_LIMIT, *paper),
    )


def plan_report(plan: PlanRecord) -> Report:
    dataset, summary, solutes = plan.dataset, plan.summary, solutes_of(plan.dataset)
    what = _cut_tables(plan.stands)
    if len(plan.catchments) > 1:
        used = plan.catchments[plan.catchments["harvested_m3"] > 0]
        what += _table(used, _CATCHMENT_HEADINGS, "The catchments that are cut in")
    about = f"This is what cutting each stand adds at the outlet {horizon_of(dataset)}."
    against = (
        "The prediction is a sum over the maps of added load, from which the stands were chosen. "
        "The random stands are a mean of several plans of the same volume. The line joins the best "
        "plans for other volumes. Both keep the plan's limits, apart from any cap."
    )
    compared: list[Block] = [against]
    for solute in solutes:
        compared += (
            figures.load_bars(dataset, solute),
            replace(figures.trade_off_chart(plan, solute), wide=True),
        )
    asked = {key: _as_text(value) for key, value in summary["request"].items()}
    request = pd.DataFrame(dotted(asked), columns=["The request", ""])
    request.loc[len(request)] = "Protected land", f"{number(summary['protected_ha'])} ha"
    request.loc[len(request)] = "No plan is better by more than", f"{summary['gap']:.1%}"
    atlas = figures.plan_atlas(plan)
    sections = [
        Section("What to cut", what),
        stand_section(atlas, about, figures.leading_solute(summary)),
        Section("Other plans", compared),
        inputs_section(dataset.attrs, Listing(request)),
    ]
    return replace(plan_answer(plan), atlas=atlas, sections=sections)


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
        f"In the model, cutting {number(volume_m3)} m³ from {which} adds {number(summary[key], 2)} "
        f"kg of {solute.word} {horizon_of(plan.dataset)}. That is "
        f"{_against(summary[key], summary[f'{key}_random'])} random stands of the same volume."
    ]
    if f"{key}_own" in summary:
        own = summary[f"{key}_own"] * volume_m3 / summary["harvested_m3_own"]
        sentences.append(f"Per cubic metre it is {_against(summary[key], own)} your own plan.")
    return " ".join(sentences)


def _against(load: float, other: float) -> str:
    if not other > 0:
        return "no less than" if load >= other else "less than"
    if abs(change := load / other - 1) < 0.005:
        return "about the same as"
    return f"{percent(abs(change))} {'less' if change < 0 else 'more'} than"


def _added(dataset: xr.Dataset, solute: Solute) -> KeyFigure:
    summary, key = dataset.attrs["summary"], COMMITTED.format(solute.key)
    low, high = summary.get(f"{key}_interval", (None, None))
    label, unit = f"{title_of(solute)} added", f"kg {horizon_of(dataset)}"
    note = f"random stands add {number(summary[f'{key}_random'])}"
    return KeyFigure(label, summary[key], unit, low=low, high=high, note=note, colour=solute.name)


def _cut_tables(stands: pd.DataFrame) -> list[Block]:
    """One for each month and kind of cut."""
    cuts = pd.DataFrame(stands[stands["cut"]]).astype({"stand": str})
    blocks: list[Block] = ["The loads of single stands are predicted from the maps."]
    for (date, share, buffer_m), group in cuts.groupby(["date", "share", "buffer_m"]):
        cut = f"{cut_name(share, buffer_m).capitalize()}, {pd.Timestamp(date):%B %Y}"
        blocks += _table(group, _STAND_HEADINGS, f"{cut}: {len(group)} of the stands")
    return blocks


def _table(frame: pd.DataFrame, headings: Mapping[str, str], title: str) -> list[Block]:
    shown = frame.filter(headings).dropna(axis=1, how="all").rename(columns=headings)
    table = Listing(shown[:_MOST_ROWS], title, folded=len(shown) > _MOST_ROWS_UNFOLDED)
    more = [f"The first {_MOST_ROWS} rows are shown. The CSV files hold all {len(shown)}."]
    return [table, *more * (len(shown) > _MOST_ROWS)]


def write_plan(plan: PlanRecord, folder: Path) -> None:
    dataset = plan.dataset
    table = pd.DataFrame(plan.stands.drop(columns=plan.stands.geometry.name))
    # The cut cells' own outlines, so that `run --harvest` spares the buffers and protected areas.
    outlines = polygons_of(dataset["stand_number"].where(dataset["cut_period"] > 0))
    cuts = table.drop(columns=["cut", "may_be_cut"]).iloc[outlines.pop("id") - 1]
    cuts = outlines.join(cuts.reset_index(drop=True))
    features = [
        write_features(cuts, folder / "plan.gpkg", "plan"),
        write_stands(plan.stands, folder, leading_solute(plan.summary)),
    ]
    write_project(
        folder, dataset, features, write_maps(hot_spot_maps(dataset, "committed_per_m3"), folder)
    )
    for harvest in plan.harvests:
        several = f"_{harvest.month:%Y-%m}_{100 * harvest.share:g}" * (len(plan.harvests) > 1)
        mask = Map("Cut", "", harvest.where.where(harvest.where), classes={1: ("Cut", "#8a4b12")})
        write_map(mask, folder / f"harvest_mask{several}.tif")
    tables = {"stands": table, "trade_off": plan.trade_off, "catchments": plan.catchments}
    write_result(dataset, plan_report(plan), tables, folder, "plan")
