"""Snowmelt nitrate against the samples of Sleepers River W-9."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gridnut as gn
from gridnut.core.scores import all_scores
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table

AREA_HA = 40.5
FITTED, LATER = slice("1992", "1998"), slice("1999", "2004")
LATEST = slice("2005", "2013")
SOILS = {1: "one stock", 2: "two stocks"}


def _days(shared: Path) -> pd.DataFrame:
    files = (shared / "data" / "sleepers" / name for name in ("daily.csv", "later.csv"))
    return pd.concat(pd.read_csv(file, index_col=0, parse_dates=True) for file in files)


def melts(shared: Path, fit: bool) -> xr.Dataset:
    fit_end = f"{FITTED.stop}-12-31" if fit else None
    return gn.snowmelt_nitrate(_days(shared), area_ha=AREA_HA, fit=fit, fit_end=fit_end)


def _day_of_year_mean(shared: Path, days: pd.DatetimeIndex) -> list[float]:
    """Of the fitted years' samples that lie within a week of each day of the year."""
    samples = _days(shared)["no3_n_mg_l"][FITTED]
    return [samples[abs(samples.index.day_of_year - day) <= 7].mean() for day in days.day_of_year]


def _rows(shared: Path, results: dict[str, xr.Dataset], period: slice) -> Iterator[tuple[str, ...]]:
    observed = results["fitted"]["observed_mg_l"].sel(time=period)
    models = {
        f"{name}, {soil}": result["stream_mg_l"].sel(stocks=stocks, time=period)
        for name, result in results.items()
        for stocks, soil in SOILS.items()
    }
    models["day-of-year mean"] = _day_of_year_mean(shared, observed.indexes["time"])
    for name, values in models.items():
        scores = all_scores(values, observed)
        fits = (f"{scores[key]:.2f}" for key in ("correlation", "nse"))
        yield f"{period.start} to {period.stop}", name, percent(scores["bias"]), *fits


def section(shared: Path, figures: Path) -> str:
    results = {"defaults": melts(shared, False), "fitted": melts(shared, True)}
    later = results["fitted"].sel(time=LATER)
    rows = [row for period in (LATER, LATEST) for row in _rows(shared, results, period)]
    charts = []
    for _, melt in later.groupby("melt"):
        day = np.arange(melt.sizes["time"])
        series = [Series(soil, day, melt["stream_mg_l"].sel(stocks=n)) for n, soil in SOILS.items()]
        series.append(Series("observed", day, melt["observed_mg_l"], kind="points", colour="ink"))
        title = f"From {melt.indexes['time'][0]:%Y-%m-%d}"
        charts.append(Chart(title, "mg N/L", series, x_label="day of the melt"))
    fitted_count = int(results["fitted"]["observed_mg_l"].sel(time=FITTED).count())
    return markdown(
        "Snowmelt nitrate: Sleepers River",
        f"Sleepers River W-9 drains {AREA_HA} ha of hardwood forest in Vermont. [The snowmelt "
        "model](lumped.md#nitrate-in-snowmelt) is driven by its runoff, precipitation, snow "
        f"surveys and the nitrate in its precipitation. It is fitted to {fitted_count} weekly "
        f"stream samples in the melts of {FITTED.start} to {FITTED.stop}, and scored on the "
        "samples of two later periods. "
        "The day-of-year mean uses no model: it is the mean of the fitted years' samples within a "
        "week of the same day of the year.",
        table(("melts of", "model", "bias", "correlation", "NSE"), rows),
        picture(charts, figures / "sleepers.png", "Nitrate in the later melts of Sleepers River"),
        bullets(
            "The second period was not in view when the model was built, so it is the fairer test.",
            "Once the model is fitted, the second stock of soil nitrate gains next to nothing.",
            "Every melt starts from the same soil, so the model misses most of the difference "
            "between years. Weekly samples cannot test the height of a pulse that lasts days.",
            "The model's own brook is in the same state. No boreal stream has been tried.",
        ),
    )
