"""The files and the report of a routed stream network."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from gridnut.core.solutes import SOLUTES, Solute, of_solute
from gridnut.files.table_writers import write_csv
from gridnut.lumped.streams.reaches import label
from gridnut.lumped.streams.results import inflow_table, long_table, reach_table
from gridnut.reports import parts
from gridnut.reports.drawing import Bars, Chart, Series
from gridnut.reports.numbers import number
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import budget_bars, closure_sentence, report_on, title_of

_MOST_BARS, _MOST_ROWS = 12, 200
_EQUATIONS = {"first_order": "first-order", "mass_transfer": "mass-transfer"}
_FORMS = {"n": (("Nitrate", "no3_mg_l", "green"), ("Ammonium", "nh4_mg_l", "blue"))}
_HEADINGS = {
    "reach": "Reach",
    "downstream": "Flows into",
    "length_m": "Length, m",
    "bed_area_m2": "Bed, m²",
    "mean_discharge_m3_s": "Flow, m³/s",
    **{f"{s.key}_load_kg_yr": f"{s.name}, kg a year" for s in SOLUTES.values()},
    "n_mean_mg_l": "N, mg/L",
    "denitrified_kg_yr": "Denitrified, kg a year",
}
_LIMITS = (
    "These are model results, not measurements. Each reach is one mixed tank, after Etheridge et "
    "al. (2014), and its default rates are those fitted to one Finnish river.",
    "Only nitrate is removed. Organic nitrogen, phosphorus and organic carbon pass through, also "
    "in lakes, so retention by settling and decay is left out.",
    "Where only total nitrogen is given, its nitrate and ammonium are shares that you set "
    "(no3_share, nh4_share). Removal follows them almost in proportion. A run of the boreal method "
    "gives its own share of mineral nitrogen.",
    "The reaches start empty, so the first days' discharge and loads are too low.",
)


def write_folder(
    result: xr.Dataset,
    folder: Path,
    kind: str,
    tables: Mapping[str, pd.DataFrame],
    answer: Report,
    sections: list[Section],
) -> Report:
    """Write the folder of a result that has no maps. Returns the opening of its report."""
    page = replace(answer, sections=[*sections, parts.inputs_section(result.attrs)])
    parts.write_result(result, page, tables, folder, kind)
    return answer


def write_streams(routed: xr.Dataset, folder: Path) -> Report:
    series = "daily" if routed.attrs["summary"]["step"] == "day" else "monthly"
    tables = {"reaches": reach_table(routed), "inflows": inflow_table(routed)}
    write_csv(long_table(routed, "reach", "time"), folder / f"reaches_{series}.csv")
    return write_folder(routed, folder, "streams", tables, _answer(routed), stream_sections(routed))


def _solutes_entering(routed: xr.Dataset) -> list[Solute]:
    return [s for s in SOLUTES.values() if routed.attrs["summary"].get(f"{s.key}_inflow_kg_yr")]


def _answer(routed: xr.Dataset) -> Report:
    summary = routed.attrs["summary"]
    mouth = "the mouth" if summary["mouths"] == 1 else f"the {summary['mouths']} mouths"
    equation = _EQUATIONS[routed.attrs["parameters"]["denitrification"]]
    percent = 100 * summary["denitrified_share"]
    figures = [
        KeyFigure(
            f"{title_of(s)} at {mouth}", summary[f"{s.key}_load_kg_yr"], "kg a year", colour=s.name
        )
        for s in _solutes_entering(routed)
    ]
    headline = f"On average, {number(summary['discharge_m3_s'])} m³/s leaves by {mouth}."
    if summary["n_inflow_kg_yr"]:
        note = f"{equation} equation"
        figures.append(
            KeyFigure("Denitrified", summary["denitrified_kg_yr"], "kg a year", note=note)
        )
        headline = (
            f"In the model, {number(summary['n_inflow_kg_yr'])} kg of nitrogen a year enter the "
            f"streams, and {number(percent, 2)}\u00a0% of it is denitrified on the way to {mouth}."
        )
    figures.append(KeyFigure("Mean discharge", summary["discharge_m3_s"], "m³/s", colour="water"))
    return report_on(
        routed,
        "Loads along the streams",
        headline=headline,
        key_figures=figures,
        limits=_LIMITS,
    )


def stream_sections(routed: xr.Dataset) -> list[Section]:
    """The mouth's series, the sources of its load, the reaches and the budgets."""
    flow = routed["mean_discharge_m3_s"].where(routed["downstream"] == "", -1)
    mouth = routed.isel(reach=int(flow.data.argmax()))
    reaches = reach_table(routed).nlargest(_MOST_ROWS, "mean_discharge_m3_s")
    title = f"The {_MOST_ROWS} largest" if routed.sizes["reach"] > _MOST_ROWS else "All reaches"
    shown = reaches.filter(list(_HEADINGS)).rename(columns=_HEADINGS)
    table = Listing(shown, title, folded=len(shown) > _MOST_BARS)
    budgets: list[Block] = [closure_sentence(routed.attrs["summary"]["budget_residual"])]
    for solute in _solutes_entering(routed):
        budget = of_solute(routed, "nutrient_budget_kg", solute)
        budgets.append(budget_bars(title_of(solute), "kg", budget))
    name, count = label(mouth["reach"].item()), routed.attrs["summary"]["mouths"]
    which = "the mouth" if count == 1 else f"the largest of the {count} mouths"
    above = routed.isel(inflow=(inflow_mouths(routed) == name).to_numpy())
    sources = [_sources(above, s) for s in _solutes_entering(routed) if above.sizes["inflow"] > 1]
    return [
        Section(f"At {which}: reach {name}", _reach_charts(mouth)),
        *([Section(f"Where the load at reach {name} comes from", sources)] if sources else []),
        Section("Reach by reach", ["Loads and concentrations are those at a reach's foot.", table]),
        Section("Budgets of the streams", budgets),
    ]


def inflow_mouths(routed: xr.Dataset) -> pd.Series:
    """For each inflow, the name of the reach by which its water leaves the network."""
    names = [label(reach) for reach in routed["reach"].values]
    below = pd.Series(routed["downstream"].values, names, dtype=object)
    last = below.where(below != "", names)
    while (last != (further := last.map(last))).any():  # Each round doubles the reaches passed.
        last = further
    entered = [label(reach) for reach in routed["inflow_reach"].values]
    return last[entered].set_axis(routed["inflow"].values)


def _reach_charts(reach: xr.Dataset) -> list[Chart]:
    def line(title: str, name: str, colour: str) -> Series:
        return Series(title, reach["time"], reach[name], colour=colour)

    charts = [Chart("Discharge", "m³/s", [line("", "discharge_m3_s", "water")], wide=True)]
    for solute in _solutes_entering(reach):
        forms = [line(*form) for form in _FORMS.get(solute.key, ())]
        total = line("Total" if forms else "", f"{solute.key}_mg_l", solute.name)
        charts.append(Chart(title_of(solute), "mg/L", [total, *forms], wide=True))
    return charts


def _sources(routed: xr.Dataset, solute: Solute) -> Bars:
    delivered = of_solute(routed, "delivered_kg_yr", solute).to_series()
    largest = delivered.nlargest(_MOST_BARS)
    caption = "By inflow, after what is lost on the way."
    if len(largest) < len(delivered):
        caption += f" These are the largest {len(largest)} of {len(delivered)}."
    labels = [str(name) for name in largest.index]
    title = title_of(solute)
    return Bars(title, "kg a year", labels, largest.to_numpy(), colour=solute.name, caption=caption)
