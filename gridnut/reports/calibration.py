"""The reports of a calibration and of a regression fitted to several."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.calibration.observed import RUNOFF
from gridnut.analysis.calibration.regression import RegressionRecord
from gridnut.analysis.calibration.tables import (
    Compared,
    comparisons,
    fitted_parameters,
    parameter_table,
    score_table,
    series_tables,
)
from gridnut.analysis.calibration.verdict import Outcome, outcomes
from gridnut.analysis.calibration.water import TOPMODEL_M
from gridnut.core.solutes import Solute, solutes_in
from gridnut.files.table_writers import PARAMETER_FILE, write_parameters
from gridnut.reports.drawing import Chart, Series
from gridnut.reports.numbers import estimate, interval, listed, number, rounded
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import model_report, signed_percent, title_of
from gridnut.reports.streams import write_folder
from gridnut.reports.workbook import write_tables

_OBJECTIVES = {
    "slope": "a slope of 1 through the origin (Laurén et al. 2021)",
    "rmse": "the least RMSE",
    "nse": "the highest NSE",
    "kge": "the highest KGE",
}
_WEIGHED = (
    "That best match was then weighed against the default level. A sample under a detection limit "
    "counts in the fit only as lying under it, and in the scores as half of it."
)
# The first that a calibration has decides its opening words.
_VERDICTS = {
    "failed": ("Do not use this fit.", "It fails for {}."),
    "better": ("Use this fit.", "It predicts {} better than before."),
    "mean only": (
        "Use this fit for the mean only.",
        "For {} it corrects the mean, but not the months.",
    ),
    "no better": ("This fit gains little.", "It predicts {} no better than before."),
    "untested": ("This fit is untested.", "No measured values were held apart to test {}."),
}
_SCORES = (
    "NSE and KGE are 1 for a perfect match, and an NSE under 0 is worse than the observed mean. "
    "Bias is the error of the total. Here each month counts alike, while the means at the top of "
    "the page are weighted by runoff. The validation took no part in the fit, so it is the one "
    "to judge the model by."
)
_LIMITS = (
    "Fitted values make up for the model's other errors too. Use them with the same inputs and "
    "settings, and in this catchment only.",
    "Samples from an uncut catchment say little of how well the model predicts a harvest.",
)
_HEADINGS = {
    "value": "Value",
    "constant": "Constant",
    "conifer": "Conifers",
    "bog": "Pine mires",
    "poor": "Poor sites",
    "rmse": "RMSE",
    "adjusted_r2": "Adjusted R²",
    "catchments": "Catchments",
}
_LEVEL_HEADINGS = {
    "value": "Value",
    "constant": "Level",
    "rmse": "RMSE",
    "catchments": "Catchments",
}
_LEVELS = "A typical level is the catchments' geometric mean. Its RMSE is that of the logarithm."
_TERMS = (
    "Conifers is their share of the stem volume. Pine mires and poor mineral sites are shares of "
    "the land. A point on the dashed line is a catchment that the regression gets right."
)
_REGRESSION_LIMITS = (
    "The regression holds for catchments like those that it was fitted to, and within their range "
    "of conifers, pine mires and poor sites.",
    "Its RMSE is measured on the same catchments, so the error in a new one is somewhat larger.",
)


def calibration_answer(dataset: xr.Dataset) -> Report:
    summary = dataset.attrs["summary"]
    table, found = parameter_table(dataset).loc[_fitted_keys(summary)], outcomes(dataset)
    shown = {
        "Parameter": table.index,
        "Before": list(map(number, table["before"])),
        "After": list(map(estimate, table["after"], table["low"], table["high"])),
        "95 % interval": list(map(interval, table["low"], table["high"])),
    }
    return model_report(
        dataset,
        "Calibration",
        verdict=_verdict(summary, found),
        headline=_headline(found),
        advice=_advice(dataset),
        key_figures=[
            *_runoff_figures(found.get(RUNOFF)),
            *(_export(summary, s) for s in solutes_in(dataset)),
        ],
        table=pd.DataFrame(shown),
        limits=_LIMITS,
    )


def write_calibration(dataset: xr.Dataset, folder: Path) -> Report:
    summary, scores = dataset.attrs["summary"], score_table(dataset)
    write_parameters(fitted_parameters(dataset), folder)
    if failed := failed_in(dataset):
        file, note = (
            folder / PARAMETER_FILE,
            f"# NOT RECOMMENDED: the fit failed for {listed(failed)}.",
        )
        file.write_text(f"{note}\n{file.read_text(encoding='utf-8')}", encoding="utf-8")
    tables = {"scores": scores.reset_index(), **series_tables(dataset)}
    tables["fitted_parameters"] = parameter_table(dataset).reset_index()
    sections = [
        Section("The fit", [_method(summary), *map(fit_chart, comparisons(dataset))]),
        Section("Scores", [_SCORES, Listing(_scores_shown(scores))]),
    ]
    return write_folder(
        dataset, folder, "calibration", tables, calibration_answer(dataset), sections
    )


def fit_chart(compared: Compared) -> Chart:
    label, unit, solute, values = compared
    (step,) = values.dims
    seen = np.flatnonzero(values["observed"].notnull().values)
    values = values.isel({step: slice(seen[0], seen[-1] + 1)})
    dates, is_fitted = values[step].values, values["is_fitted"]
    bounds: dict[str, Any] = {
        name: values[name].values for name in ("low", "high") if name in values
    }
    series = [
        Series("Before", dates, values["before"].values, kind="dashed", colour="grey"),
        Series("After", dates, values["after"].values, colour=solute or "water", **bounds),
    ]
    parts = (("Observed, fitted", is_fitted, "ink"), ("Observed, held apart", ~is_fitted, "green"))
    for name, chosen, colour in parts:
        if (observed := values["observed"].where(chosen)).notnull().any():
            points = Series(name, dates, observed.values, kind="points", colour=colour)
            series.append(replace(points, kind="line") if step == "time" else points)
    caption = "The band is the 95 % interval of the calibrated model." if bounds else ""
    return Chart(label, unit, series, wide=True, caption=caption)


def failed_in(dataset: xr.Dataset) -> list[str]:
    verdicts = dataset.attrs["summary"].get("verdicts", {})
    return [subject for subject, verdict in verdicts.items() if verdict == "failed"]


def _verdict(summary: Mapping[str, Any], outcome_of: Mapping[str, Outcome]) -> str:
    """Whether to use the fit, and why. A result that an earlier release stored has no verdict."""
    subjects: dict[str, list[str]] = {verdict: [] for verdict in _VERDICTS}
    for subject, verdict in summary.get("verdicts", {}).items():
        outcome = outcome_of[subject]
        figures = f" (bias {signed_percent(outcome.bias[1])}, NSE {number(outcome.nse[1], 2)})"
        subjects[verdict].append(subject + figures * (verdict in ("failed", "mean only")))
    found = [verdict for verdict, names in subjects.items() if names]
    reasons = [_VERDICTS[verdict][1].format(listed(subjects[verdict])) for verdict in found]
    return " ".join([_VERDICTS[found[0]][0], *reasons]) if found else ""


def _advice(dataset: xr.Dataset) -> str:
    if not (failed := failed_in(dataset)):
        return ""
    advice = "Check the observations, the weather and what was done in the catchment."
    others = [name for name in dataset.attrs["summary"]["verdicts"] if name not in failed]
    options = " ".join(f"--fit {TOPMODEL_M if name == RUNOFF else name}" for name in others)
    return f"{advice} To fit only the rest, add {options}." if others else advice


def _headline(found: Mapping[str, Outcome]) -> str:
    changes: dict[str, list[str]] = {}
    for subject, outcome in found.items():
        nse_before, nse = (number(value, 2) for value in outcome.nse)
        before, after = map(signed_percent, outcome.bias)
        change = f"mean {subject} is off by {after} ({before} before; monthly NSE {nse})"
        if subject == RUNOFF:
            change = f"daily runoff has an NSE of {nse} ({nse_before} before)"
        changes.setdefault(outcome.period, []).append(change)
    return " ".join(f"In the {period}, {listed(parts)}." for period, parts in changes.items())


def _runoff_figures(outcome: Outcome | None) -> list[KeyFigure]:
    if outcome is None:
        return []
    before, after = (number(value, 2) for value in outcome.nse)
    note = f"in the {outcome.period}; {before} before"
    return [KeyFigure("Daily runoff", after, "NSE", note=note, colour="water")]


def _export(summary: Mapping[str, Any], solute: Solute) -> KeyFigure:
    key = f"{solute.key}_export_kg_ha_yr"
    low, high = summary["intervals"][key]
    sections = f"nutrients.{solute.key}.", f"organic.{solute.key}."
    is_fitted = any(name.startswith(sections) for name in summary["fitted"])
    note = f"{rounded(summary['uncalibrated'][key])} before" if is_fitted else "not fitted"
    label, unit = f"{title_of(solute)} export", "kg/ha a year"
    return KeyFigure(label, summary[key], unit, low=low, high=high, note=note, colour=solute.name)


def _fitted_keys(summary: Mapping[str, Any]) -> list[str]:
    """The fitted parameters. The boreal method lists immobilisation, but keeps it fixed."""
    is_boreal = summary["method"].get("model") == "boreal"
    return [key for key in summary["fitted"] if not (is_boreal and ".immobilisation_" in key)]


def _method(summary: Mapping[str, Any]) -> str:
    method, sentences = summary["method"], []
    sections = {key.partition(".")[0] for key in _fitted_keys(summary)}
    monthly, aim = f"monthly {method['compare']}", _OBJECTIVES[method["objective"]]
    if sections - {"nutrients", "organic"}:
        water_aim = _OBJECTIVES[method["water_objective"]]
        sentences.append(f"The water balance was fitted to daily runoff, for {water_aim}.")
    if "organic" in sections:
        aim = "the same flow-weighted mean" if method["objective"] == "slope" else aim
        sentences += [f"Each level was matched to {monthly}, for {aim}.", _WEIGHED]
    elif "nutrients" in sections:
        sentences.append(f"Immobilisation was fitted to {monthly}, for {aim}.")
    return " ".join([*sentences, f"The values are in {PARAMETER_FILE}."])


def _scores_shown(scores: pd.DataFrame) -> pd.DataFrame:
    before, after = (scores.xs(model, level="model") for model in ("before", "after"))
    shown = {"Values": after["count"]}
    for name in ("nse", "kge"):
        shown |= {f"{name.upper()} before": before[name], f"{name.upper()} after": after[name]}
    shown |= {
        "Bias before": before["bias"].map(signed_percent),
        "Bias after": after["bias"].map(signed_percent),
        "RMSE after": after["rmse"],
    }
    return pd.DataFrame(shown).rename_axis(["Series", "Period"]).reset_index()


def write_regression(regression: RegressionRecord, folder: Path) -> Report:
    write_parameters(regression.parameters, folder)
    report = regression_report(regression)
    tables = {"regression": regression.table.reset_index(), "catchments": regression.catchments}
    write_tables(tables, report, {}, folder)
    report.write(folder / "report.html")
    return report


def regression_report(regression: RegressionRecord) -> Report:
    table, catchments = regression.table, regression.catchments
    title, headings = "Immobilisation by regression", _HEADINGS
    headline = "With parameters.toml, these take the place of Table 3 of Laurén et al. (2021)."
    blocks: list[Block] = [_LEVELS]
    if regression.method == "paper":
        blocks = [_TERMS, *(_chart(str(value), row, catchments) for value, row in table.iterrows())]
    else:
        title, headings = "Typical organic levels", _LEVEL_HEADINGS
        headline = "With parameters.toml, these take the place of the default level of 1."
    return Report(
        title=title,
        subtitle=f"From {len(catchments)} calibrated catchments",
        headline=headline,
        table=table.reset_index()[list(headings)].rename(columns=headings),
        sections=[Section("The catchments", [*blocks, Listing(catchments)])],
        warnings=regression.warnings,
        limits=_REGRESSION_LIMITS,
    )


def _chart(value: str, fit: pd.Series, catchments: pd.DataFrame) -> Chart:
    known, terms = catchments.dropna(subset=[value]), ["conifer", "bog", "poor"]
    predicted = fit["constant"] + known[terms].to_numpy() @ fit[terms].to_numpy(float)
    ends = [known[value].min(), known[value].max()]
    key, _, kind = value.partition("_")
    nutrient = key.upper()
    series = [
        Series("", ends, ends, kind="dashed", colour="grey"),
        Series("", known[value].to_numpy(), predicted, kind="points", colour=nutrient),
    ]
    title = f"{nutrient}, {kind}"
    return Chart(title, "by regression", series, x_label="calibrated", from_zero=False)
