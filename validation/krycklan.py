"""Loads and concentrations of N, P and DOC in two undisturbed streams."""

from pathlib import Path

import pandas as pd

from gridnut.core.scores import bias, correlation, nse
from gridnut.core.solutes import SOLUTES, of_solute, solutes_in
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table
from validation.sites import COLOURS, METHODS, default_run
from validation.streams import all_streams

FIRST_LATER_YEAR = {"C2": "2016", "C4": "2020"}


def months(shared: Path, name: str, solute: str, method: str) -> pd.DataFrame:
    """The scored months. "constant" is the earlier mean concentration times the boreal runoff."""
    seen, later = all_streams(shared)[name].months[solute], FIRST_LATER_YEAR[name]
    run = default_run(shared, name, "boreal" if method == "constant" else method)
    runoff_mm = run["monthly_runoff_mm"].to_series()
    if solute == "P":
        earlier = seen
    else:
        earlier, seen = seen[seen.index < later], seen[later:]
    if method == "constant":
        kg_ha = runoff_mm * earlier["kg_ha"].sum() / earlier["mm"].sum()
    else:
        kg_ha = of_solute(run, "export_kg_ha", SOLUTES[solute]).to_series()
    return seen.assign(model_kg_ha=kg_ha, model_mg_l=100 * kg_ha / runoff_mm)


def scores(shared: Path, name: str, solute: str, method: str) -> dict[str, float]:
    both = months(shared, name, solute, method)
    loads = both["model_kg_ha"], both["kg_ha"]
    r = correlation(both["model_mg_l"].round(9), both["mg_l"])
    return {"bias": bias(*loads), "nse": nse(*loads), "r": r}


def coverage(shared: Path, name: str, solute: str) -> float:
    """The share of the scored months' concentrations that lie within the 95 % interval."""
    seen = months(shared, name, solute, "boreal")["mg_l"]
    bounds = of_solute(
        default_run(shared, name, "boreal"), "concentration_mg_l_interval", SOLUTES[solute]
    )
    return float(seen.between(*bounds.sel(month=seen.index.values).values).mean())


def section(shared: Path, figures: Path) -> str:
    rows, charts, covered = [], [], []
    for solute in ("N", "P", "DOC"):
        for name in FIRST_LATER_YEAR:
            runs = {method: default_run(shared, name, method) for method in reversed(METHODS)}
            runs = {m: run for m, run in runs.items() if SOLUTES[solute] in solutes_in(run)}
            for method in (*reversed(runs), "constant"):
                found = scores(shared, name, solute, method)
                r = "none" if method == "constant" else f"{found['r']:.2f}"
                rows.append(
                    (solute, name, method, percent(found["bias"]), f"{found['nse']:.2f}", r)
                )
            covered.append(coverage(shared, name, solute))
            seen = all_streams(shared)[name].months[solute]["mg_l"]
            shown = slice(max(seen.index[0], pd.Timestamp("2016")), seen.index[-1])
            series = [
                Series("observed", seen[shown].index, seen[shown], kind="points", colour="ink")
            ]
            for method, run in runs.items():
                mg_l = of_solute(run, "concentration_mg_l", SOLUTES[solute]).to_series()[shown]
                series.insert(-1, Series(method, mg_l.index, mg_l, colour=COLOURS[method]))
            charts.append(Chart(f"{solute} at {name}", "mg/L", series))
    return markdown(
        "N, P and DOC through time: Krycklan",
        "The samples are filtered grab samples from Krycklan C2 and C4. A month's observed load is "
        "the gauged runoff times the samples, interpolated from day to day, and its concentration "
        "is weighted by flow. N and DOC are scored on the later years: 2016 to 2019 at C2, and "
        "2020 and 2021 at C4. The rows marked *constant* multiply the boreal method's runoff by "
        "the stream's own mean concentration in the earlier years, which a model of an unsampled "
        "stream would not know.",
        table(
            (
                "solute",
                "stream",
                "method",
                "load, bias",
                "monthly load, NSE",
                "monthly concentration, r",
            ),
            rows,
        ),
        picture(charts, figures / "krycklan.png", "Monthly concentrations at C2 and C4"),
        bullets(
            "**The earlier years of these streams were part of the fit.** The later years test the "
            "course through time, and [the first section](#streams-in-regions-that-the-fit-has-not-"
            "seen) tests the level elsewhere.",
            "**P is no independent test.** Its ratios to DOC were fitted to the same few years "
            "that are scored, from 2018 at C2 and from 2019 at C4. Most earlier samples at C2 lie "
            "under the detection limit.",
            f"The boreal method's 95 % intervals hold {100 * min(covered):.0f} % of the monthly "
            "concentrations, for the stream and solute where they hold the fewest.",
        ),
    )
