"""The files and the report of a snowmelt's nitrate."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.files.table_writers import write_parameters
from gridnut.lumped.snowmelt.melt import STOCKS
from gridnut.lumped.snowmelt.parameters import SnowmeltParameters
from gridnut.lumped.streams.results import long_table
from gridnut.reports.drawing import Chart, Series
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

_LABELS = {1: "One stock", 2: "Two stocks"}
_LIMITS = (
    "These are model results, not measurements. The default coefficients of Daly's SCATS belong to "
    "one melt in one Vermont brook, and the nitrate in the soil is a guess. Fit them to your own "
    "samples. The model has been tested on one other stream, also in Vermont.",
    "Every melt starts from the same soil. Nitrate is only mixed and stored: nothing is taken up, "
    "nitrified or denitrified.",
    "Nitrate is counted as its nitrogen. Divide a concentration of the whole ion by 4.43.",
)


def write_snowmelt(result: xr.Dataset, folder: Path) -> Report:
    tables = {"snowmelt_daily": daily_table(result)}
    summary = result.attrs["summary"]
    if summary["fitted"]:
        write_parameters(SnowmeltParameters.of(result.attrs["parameters"]), folder, "snowmelt")
    scores = {label: summary[STOCKS[n]].get("scores_by_period", {}) for n, label in _LABELS.items()}
    budgets: list[Block] = [closure_sentence(summary["budget_residual"])]
    for stocks, label in _LABELS.items():
        budget = result["nutrient_budget_kg"].sel(stocks=stocks)
        budgets.append(budget_bars(f"Nitrate: {label.lower()}", "kg N", budget))
    text = (
        "With one stock, all the soil's nitrate moves with its water. With two, a stored stock "
        "takes some up while the soil is wet, and gives it back when the flow rises."
    )
    sections = [
        Section(
            "In the stream",
            [text, _stream_chart(result), *score_listings(scores, summary["fitted"])],
        ),
        _largest_melt(result),
        Section("Budgets", budgets),
    ]
    return write_folder(result, folder, "snowmelt", tables, _answer(result), sections)


def daily_table(result: xr.Dataset) -> pd.DataFrame:
    table = long_table(result, "time")
    for stocks, prefix in STOCKS.items():
        own = long_table(result.sel(stocks=[stocks]), "stocks", "time")
        table = table.join(own.drop(columns=["stocks", "date"]).add_prefix(f"{prefix}_"))
    return table


def _answer(result: xr.Dataset) -> Report:
    summary = result.attrs["summary"]
    one, two = (summary[key] for key in STOCKS.values())
    melts = "the melt" if summary["melts"] == 1 else f"{summary['melts']} melts"
    figures = [
        KeyFigure(
            "Nitrate in the snow", summary["pack_kg"], "kg N", note=f"in {melts}", colour="water"
        )
    ]
    for label, pulse in zip(_LABELS.values(), (one, two), strict=True):
        note = f"on {pulse['peak_date']}"
        figures.append(
            KeyFigure(f"{label}: peak", pulse["peak_mg_l"], "mg N/L", note=note, colour="N")
        )
        figures.append(KeyFigure(f"{label}: stream load", pulse["load_kg"], "kg N"))
        if pulse.get("scores_by_period"):
            figures.append(nse_figure(f"{label}: NSE", pulse["scores_by_period"]))
    return report_on(
        result,
        f"Nitrate through {melts}",
        headline=(
            f"In the model, nitrate in the stream peaks at {number(two['peak_mg_l'], 2)} mg N/L on "
            f"{two['peak_date']} with two stocks in the soil, and at {number(one['peak_mg_l'], 2)} "
            f"mg N/L on {one['peak_date']} with one."
        ),
        key_figures=figures,
        limits=_LIMITS,
    )


def _stream_chart(result: xr.Dataset) -> Chart:
    """Nitrate in the stream. Several melts are drawn end to end, without the months between."""
    several = result.attrs["summary"]["melts"] > 1
    x = np.arange(result.sizes["time"]) if several else result["time"]
    is_last = result["melt"] < result["melt"].shift(time=-1)
    stream = result["stream_mg_l"].where(~is_last)
    series = [Series(label, x, stream.sel(stocks=n)) for n, label in _LABELS.items()]
    if result["observed_mg_l"].notnull().any():
        series.append(Series("Observed", x, result["observed_mg_l"], kind="points", colour="ink"))
    x_label = "days of melt, one spring after another" * several
    return Chart("Nitrate in the stream", "mg N/L", series, x_label=x_label, wide=True)


def _largest_melt(result: xr.Dataset) -> Section:
    """The melt whose snowpack held the most nitrate."""
    largest = result["melt"][int(result["pack_kg"].data.argmax())]
    melt = result.sel(stocks=2, time=result["melt"] == largest)
    days = melt.indexes["time"]

    def lines(**labels: str) -> list[Series]:
        return [Series(label, days, melt[name]) for name, label in labels.items()]

    meltwater = Series("", days, melt["meltwater_mg_l"], kind="columns", colour="water")
    stocks = lines(mobile_kg="Mobile", stored_kg="Stored", pack_kg="In the snow")
    charts = [
        Chart("Nitrate in meltwater", "mg N/L", [meltwater]),
        Chart(
            "Water", "m³ a day", lines(flow_m3="Stream", soil_flow_m3="Soil flow", melt_m3="Melt")
        ),
        Chart("Nitrate with two stocks", "kg N", stocks, wide=True),
    ]
    return Section(f"The melt of {days[-1].year}", charts)
