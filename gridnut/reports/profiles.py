"""The files and the report of a watershed of soil profiles."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.files.table_writers import write_csv
from gridnut.lumped.streams.results import long_table
from gridnut.reports.drawing import Bars, Chart, Series
from gridnut.reports.numbers import number
from gridnut.reports.page import Block, KeyFigure, Report, Section
from gridnut.reports.parts import (
    budget_bars,
    closure_sentence,
    nse_figure,
    report_on,
    score_listings,
)
from gridnut.reports.streams import write_folder

_GAUGED = {
    "discharge_m3_s": ("Discharge", "m³/s", "discharge_at", "water"),
    "no3_mg_l": ("Nitrate", "mg N/L", "nitrate_at", "N"),
}
_LIMITS = (
    "These are model results, not measurements. The mix of columns and the routing follow "
    "Vassiljev et al. (2018). The equations inside gridnut's own columns are simpler than theirs.",
    "The share of the load from drained peat rests on the area of peat and on its rates relative "
    "to mineral soil. One stream's samples cannot tell those rates apart, and they have not been "
    "tested on nitrate from drained peat.",
    "Different mixes of columns give nearly the same hydrograph. Read fitted shares as thin "
    "against deep soil, and not as a map.",
    "Only nitrate leaves the soil. Organic nitrogen, often most of a forest stream's, is left out.",
)


def write_profiles(result: xr.Dataset, folder: Path) -> Report:
    write_csv(long_table(result, "reach", "time"), folder / "reaches_daily.csv")
    tables = {"columns": column_table(result)}
    summary = result.attrs["summary"]
    scores = {_GAUGED[name][0]: periods for name, periods in summary["scores"].items()}
    budgets: list[Block] = [
        "Sums over the run. " + closure_sentence(summary["budget_residual"]),
        budget_bars("Nitrogen", "kg/ha", result["nutrient_budget_kg_ha"]),
        budget_bars("Water", "mm", result["water_budget_mm"]),
    ]
    sections = [
        Section(
            "In the stream", [*gauge_charts(result), *score_listings(scores, summary["fitted"])]
        ),
        Section("The columns", _column_bars(result)),
        Section("Budgets", budgets),
    ]
    return write_folder(result, folder, "profiles", tables, _answer(result), sections)


def column_table(result: xr.Dataset) -> pd.DataFrame:
    table = {
        "share": result["share"],
        "runoff_mm_yr": result["column_runoff_mm"].mean("time") * DAYS_PER_YEAR,
        "no3_kg_ha_yr": result["column_no3_kg_ha"].mean("time") * DAYS_PER_YEAR,
    }
    return xr.Dataset(table).to_dataframe().reset_index()


def _answer(result: xr.Dataset) -> Report:
    summary = result.attrs["summary"]
    export = summary["no3_export_kg_ha_yr"]
    area_percent, load_percent = (100 * summary[f"peat_{of}_share"] for of in ("area", "load"))
    figures = [
        KeyFigure("Nitrate export", export, "kg N/ha a year", colour="N"),
        KeyFigure(
            "From drained peat",
            round(load_percent),
            "%",
            note=f"on {area_percent:.0f} % of the area",
        ),
        KeyFigure("Runoff", summary["runoff_mm_yr"], "mm a year", colour="water"),
    ]
    for variable, periods in summary["scores"].items():
        figures.append(nse_figure(f"{_GAUGED[variable][0]} NSE", periods))
    return report_on(
        result,
        "Nitrate from soil profiles",
        headline=(
            f"In the model, this watershed exports {number(export * summary['area_ha'], 2)} kg of "
            f"nitrate nitrogen a year. Drained peat, on {area_percent:.0f}\u00a0% of the area, "
            f"gives {load_percent:.0f}\u00a0% of it."
        ),
        key_figures=figures,
        limits=_LIMITS,
    )


def gauge_charts(result: xr.Dataset) -> list[Chart]:
    """Discharge and nitrate where they were observed, over the days that have observations."""
    summary, charts = result.attrs["summary"], []
    by_name = result.assign_coords(reach=result["reach"].astype(str))
    for variable, (title, unit, place, colour) in _GAUGED.items():
        observed = result[f"observed_{variable}"]
        simulated = by_name[variable].sel(reach=summary[place])
        series, caption = [], ""
        if (dates := observed.dropna("time").indexes["time"]).size > 1:
            observed = observed.sel(time=slice(dates[0], dates[-1]))
            simulated = simulated.sel(time=observed["time"])
            is_daily = dates.size > observed.size / 2
            shown = observed if is_daily else observed.dropna("time")
            seen = Series("Observed", shown["time"], shown, colour="ink")
            series.append(seen if is_daily else replace(seen, kind="points"))
            caption = f"The fit used {summary['fit_start']} to {summary['fit_end']}."
        series.append(Series("Model", simulated["time"], simulated, colour=colour))
        charts.append(
            Chart(f"{title} at {summary[place]}", unit, series, wide=True, caption=caption)
        )
    return charts


def _column_bars(result: xr.Dataset) -> list[Bars]:
    table = column_table(result)
    names, colours = table["column"].tolist(), ["orange" if p else "green" for p in table["peat"]]
    leaching = table["no3_kg_ha_yr"].round(3)
    caption = "A column's name ends in its depth in cm." if "water_table_cm" in result else ""
    percent = (100 * table["share"]).round(1)
    return [
        Bars("Share of the area", "%", names, percent, colour=colours, caption=caption),
        Bars("Nitrate that leaves the column", "kg N/ha a year", names, leaching, colour=colours),
    ]
