"""Loads and concentrations of N, P and DOC in two undisturbed streams."""

from functools import cache
from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.scores import bias, correlation, nse
from gridnut.core.solutes import SOLUTES, of_solute, solutes_in
from gridnut.reports.drawing import Chart, Series
from validation import runoff
from validation.page import bullets, markdown, percent, picture, table
from validation.sites import COLOURS, METHODS, default_run, folder_of

FIRST_LATER_YEAR = {"C2": "2016", "C4": "2020"}
_P_FROM = {"C2": "2018", "C4": "2019"}  # Most earlier samples at C2 are under the detection limit.
_LONGEST_GAP = pd.Timedelta(days=62)
_LEAST_DAYS = 25


@cache
def observed_months(shared: Path, name: str, solute: str) -> pd.DataFrame:
    """The gauge's runoff times the samples, which are interpolated from day to day."""
    column = f"{SOLUTES[solute].key}_mg_l"
    samples = (
        gn.read_observations(folder_of(shared, name) / "samples.csv")[column].to_series().dropna()
    )
    runoff_mm = runoff.days(shared, name, "boreal")["seen"]
    dates = samples.index.to_series().reindex(runoff_mm.index)
    mg_l = samples.reindex(runoff_mm.index).interpolate(limit_area="inside")
    mg_l = mg_l.where(dates.bfill() - dates.ffill() <= _LONGEST_GAP)
    by_month = (
        pd.DataFrame({"kg_ha": 0.01 * mg_l * runoff_mm, "mm": runoff_mm}).dropna().resample("MS")
    )
    months = by_month.mean()[by_month.size() >= _LEAST_DAYS]
    months = months.mul(months.index.days_in_month, axis=0)
    return months.assign(mg_l=100 * months["kg_ha"] / months["mm"])


def months(shared: Path, name: str, solute: str, method: str) -> pd.DataFrame:
    """The scored months. "constant" is the earlier mean concentration times the boreal runoff."""
    seen, later = observed_months(shared, name, solute), FIRST_LATER_YEAR[name]
    run = default_run(shared, name, "boreal" if method == "constant" else method)
    runoff_mm = run["monthly_runoff_mm"].to_series()
    if solute == "P":
        earlier = seen = seen[_P_FROM[name] :]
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
    for solute in SOLUTES:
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
            seen = observed_months(shared, name, solute)["mg_l"]
            shown = slice(max(seen.index[0], pd.Timestamp("2016")), seen.index[-1])
            series = [
                Series("observed", seen[shown].index, seen[shown], kind="points", colour="ink")
            ]
            for method, run in runs.items():
                mg_l = of_solute(run, "concentration_mg_l", SOLUTES[solute]).to_series()[shown]
                series.insert(-1, Series(method, mg_l.index, mg_l, colour=COLOURS[method]))
            charts.append(Chart(f"{solute} at {name}", "mg/L", series))
    return markdown(
        "N, P and DOC in undisturbed streams",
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
            "**The organic coefficients have seen this one region.** The later years test their "
            "course through time. They do not test the level anywhere else, so "
            "[calibrate](calibration.md) if you have samples.",
            "**P is no independent test.** Its ratios to DOC were fitted to the same few years "
            "that are scored, from 2018 at C2 and from 2019 at C4. Most earlier samples at C2 lie "
            "under the detection limit, and against those the model is far too high.",
            "NutSpaFHy itself, uncalibrated and over 2012 to 2023, gives 1.67 times the observed "
            "N load at C2 and 0.60 times at C4, with monthly NSEs of −1.95 and 0.04.",
            f"The boreal method's 95 % intervals hold {100 * min(covered):.0f} to "
            f"{100 * max(covered):.0f} % of these monthly concentrations, by stream and solute.",
        ),
    )
