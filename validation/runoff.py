"""Daily runoff at four gauges."""

from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.scores import bias, nse
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table
from validation.sites import COLOURS, METHODS, default_run, folder_of

LAST_FITTED_YEAR = {"Porkkavaara": 2012, "Pallas": 2014, "C2": 2012, "C4": 2014}
OF_DOUBTFUL_VOLUME = ("Pallas",)
_SHOWN_YEAR = {"Porkkavaara": "2013", "Pallas": "2015", "C2": "2017", "C4": "2020"}


def days(shared: Path, name: str, method: str) -> pd.DataFrame:
    """Simulated and observed runoff, on all days of the run."""
    seen = gn.read_observations(folder_of(shared, name) / "runoff_observed.csv")["runoff_mm"]
    model = default_run(shared, name, method)["runoff_mm"].to_series()
    return pd.DataFrame({"model": model, "seen": seen.to_series()}, model.index)


def scores(shared: Path, name: str, method: str) -> dict[str, float]:
    """At Pallas, the NSE is that of the runoff scaled to the observed volume."""
    both = days(shared, name, method)
    later = slice(str(LAST_FITTED_YEAR[name] + 1), None)
    model, seen = both["model"], both["seen"]
    volume, later_volume = bias(model, seen), bias(model[later], seen[later])
    if name in OF_DOUBTFUL_VOLUME:
        model = model / (1 + volume)
    shifted = max(nse(model.shift(lag), seen) for lag in (-2, -1, 1, 2))
    return {
        "nse": nse(model, seen),
        "later_nse": nse(model[later], seen[later]),
        "bias": volume,
        "later_bias": later_volume,
        "gain_by_shift": shifted - nse(model, seen),
    }


def section(shared: Path, figures: Path) -> str:
    rows, charts = [], []
    for name, last in LAST_FITTED_YEAR.items():
        series = []
        for method in METHODS:
            found, shown = (
                scores(shared, name, method),
                days(shared, name, method).loc[_SHOWN_YEAR[name]],
            )
            fits = (f"{found[key]:.2f}" for key in ("nse", "later_nse"))
            biases = (percent(found[key]) for key in ("bias", "later_bias"))
            rows.append((name, method, last + 1, *fits, *biases, f"{found['gain_by_shift']:+.2f}"))
            series.insert(0, Series(method, shown.index, shown["model"], colour=COLOURS[method]))
        series.append(Series("observed", shown.index, shown["seen"], colour="ink"))
        charts.append(Chart(f"{name}, {_SHOWN_YEAR[name]}", "mm a day", series, wide=True))
    headings = ("catchment", "method", "later years from", "NSE, all years", "NSE, later years")
    return markdown(
        "Runoff",
        "Porkkavaara (72 ha, 63.9° N) was gauged in 2012 and 2013, and Pallas (426 ha, 68.0° N) "
        "from 2013 to 2016. C2 (12 ha of forest on till) and C4 (18 ha, 44 % mire) lie in Krycklan "
        "in northern Sweden, and were gauged from 2005 to 2019 and from 2007 to 2021. The last "
        "column is what the daily NSE would gain if the simulation were moved by one or two days.",
        table((*headings, "bias, all years", "bias, later years", "gain by a shift"), rows),
        picture(charts, figures / "runoff.png", "Observed and simulated daily runoff"),
        bullets(
            "At Porkkavaara the one later year, 2013, has too little runoff in summer and autumn.",
            "At Pallas both methods give far more runoff than the gauge, in every season, "
            "so its NSE is for runoff scaled to the observed volume. Evapotranspiration would have "
            "to exceed that of southern Finland to close the gap. Water may pass the weir "
            "underground, or the gauged area or the precipitation may be wrong. The data cannot "
            "tell these apart.",
        ),
    )
