"""Parts that several reports share: budgets, inputs, limits and scores against observations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.solutes import SOLUTES, Solute, solute_named, solutes_in
from gridnut.files.stores import RESULT_STORE, write_netcdf, write_store
from gridnut.files.table_writers import write_json
from gridnut.model.fitted_range import OUTSIDE
from gridnut.reports.drawing import Bars
from gridnut.reports.limits import PAPER_WARNING, limits_of, method_of
from gridnut.reports.numbers import listed, number, percent
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section

_SETTINGS = {
    "buffer_m": "{:g}\u00a0m buffer",
    "buffer_wetness_m": "buffer to {:g}\u00a0m above water",
    "preparation": "{}",
    "area_m2": "{:g}\u00a0m²",
    "depth_m": "{:g}\u00a0m deep",
    **{f"{s.key}_kg_ha": f"{{:g}}\u00a0kg {s.name}/ha" for s in SOLUTES.values()},
}
_ROLES = {"input": "In", "output": "Out", "storage_change": "Change in"}
_ROLE_COLOURS = {"input": "green", "output": "orange", "storage_change": "grey"}
ByPeriod = Mapping[str, Mapping[str, float]]
_PERIODS = {"fit": "Fitted days", "validation": "Days not fitted"}


def solutes_of(result: xr.Dataset) -> list[Solute]:
    """The solutes that a result has maps of."""
    return solutes_in(result, "export_map_kg_ha_yr")


def solute_in(result: xr.Dataset, name: str) -> Solute:
    """The solute that a user named, if the result holds it."""
    solute, held = solute_named(name), solutes_of(result)
    if solute not in held:
        names = listed(each.name for each in held)
        raise InputError(f"This result holds only {names}. The boreal method gives {solute.name}.")
    return solute


def period_of(result: xr.Dataset) -> str:
    summary = result.attrs["summary"]
    return f"{str(summary['start'])[:10]} to {str(summary['end'])[:10]}"


def horizon_of(result: xr.Dataset) -> str:
    """The time over which a committed load is counted."""
    years = result.attrs.get("horizon_years") or result.attrs["parameters"]["horizon_years"]
    return f"in {years:g}\u00a0year{'s' * (years != 1)}"


def report_on(result: xr.Dataset, subject: str, **parts: Any) -> Report:
    """A report with the result's name, period and warnings."""
    return Report(
        title=str(result.attrs.get("name") or "Catchment"),
        subtitle=f"{subject}, {period_of(result)}",
        # A page shows the last warning first.
        warnings=sorted(result.attrs.get("warnings", ()), key=lambda text: OUTSIDE in text),
        synthetic=bool(result.attrs.get("synthetic")),
        **parts,
    )


def model_report(
    result: xr.Dataset,
    subject: str,
    *,
    measures: bool = False,
    limits: Sequence[str] = (),
    **parts: Any,
) -> Report:
    """A report on the gridded model, which names its method and that method's limits.

    measures: whether to list the limits that concern forestry measures.
    limits: this report's own limits, which come before the method's.
    """
    method, report = method_of(result), report_on(result, subject, **parts)
    return replace(
        report,
        subtitle=f"{report.subtitle}, {method} method",
        warnings=[*report.warnings, *[PAPER_WARNING] * (measures and method == "paper")],
        limits=(*limits, *limits_of(result, measures=measures)),
    )


def write_result(
    result: xr.Dataset,
    report: Report,
    tables: Mapping[str, pd.DataFrame],
    folder: Path,
    kind: str,
    *,
    netcdf: bool = False,
) -> None:
    """Write the files that every result folder has.

    tables: each becomes NAME.csv and a sheet of results.xlsx.
    """
    from gridnut.reports.workbook import write_tables  # Here, so that a summary does not wait.

    write_tables(tables, report, result.attrs, folder)
    write_json(result.attrs["summary"], folder / "summary.json")
    write_store(result, folder / RESULT_STORE, kind)
    if netcdf:
        write_netcdf(result, folder / "results.nc", kind)
    report.write(folder / "report.html")


def title_of(solute: Solute) -> str:
    """The solute in a heading: "Nitrogen", or the short name of a long one, such as "DOC"."""
    return short_title(solute) if " " in solute.word else solute.word.capitalize()


def short_title(solute: Solute) -> str:
    return solute.name[0].upper() + solute.name[1:]


def budget_bars(title: str, unit: str, budget: xr.DataArray) -> Bars:
    """A bar for each term of a budget. Its `*_role` coordinate tells inputs from outputs."""
    terms = budget[budget.dims[0]].values
    roles = next(role.values for name, role in budget.coords.items() if str(name).endswith("_role"))
    labels = [
        f"{_ROLES[role]}{'' if role == 'storage_change' else ':'} {term.replace('_', ' ')}"
        for term, role in zip(terms, roles, strict=True)
    ]
    return Bars(title, unit, labels, budget.values, colour=[_ROLE_COLOURS[role] for role in roles])


def cut_name(share: float, buffer_m: float = 0) -> str:
    cut = "clear-cut" if share == 1 else f"partial cut of {percent(share)}"
    return f"{cut}, {buffer_m:g}\u00a0m buffer" if buffer_m else cut


def measure_rows(measures: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A table row for each measure of a summary that treats some land."""
    return [
        {"Month": each["date"][:7], "Measure": _measure_name(each), "Area, ha": each["area_ha"]}
        for each in measures
        if each["area_ha"]
    ]


def _measure_name(measure: Mapping[str, Any]) -> str:
    name = cut_name(measure["share"]) if "share" in measure else measure["kind"].replace("_", " ")
    settings = (
        _SETTINGS.get(key, f"{key} {{}}").format(value)
        for key, value in measure.items()
        if value and value != "none" and key not in ("kind", "date", "area_ha", "share")
    )
    return ", ".join([name.capitalize(), *settings])


def closure_sentence(residuals: Mapping[str, float]) -> str:
    """Says how well the budgets close, from a summary's `budget_residual`."""
    names = {solute.key: solute.word for solute in SOLUTES.values()}
    if all(abs(value) < 1e-6 for value in residuals.values()):
        verdict = "Each budget closes to better than a millionth of its inputs"
    else:
        verdict = "Some of the inputs are not accounted for"
    parts = [f"{names.get(key, key)} {abs(value):.0e}" for key, value in residuals.items()]
    shares = ", ".join(parts).replace("0e+00", "0").replace("-", "−")
    return f"What comes in must go out or be stored. {verdict} (remainders: {shares})."


def inputs_section(attrs: Mapping[str, Any], *leading: Block) -> Section:
    """The section on a result's map layers, parameters and input files, after `leading`."""
    blocks = list(leading)
    if layers := attrs.get("layers"):
        frame = pd.DataFrame(layers).fillna("").rename(columns=str.capitalize)
        blocks.append(Listing(frame, "Map layers", folded=True))
    if parameters := attrs.get("parameters"):
        frame = pd.DataFrame(dotted(parameters), columns=["Parameter", "Value"])
        blocks.append(Listing(frame, "All parameters", folded=True, printed=False))
    if checksums := attrs.get("input_checksums"):
        frame = pd.DataFrame(checksums.items(), columns=["File", "SHA-256"])
        blocks.append(Listing(frame, "Checksums of the input files", folded=True, printed=False))
    return Section("Inputs", blocks)


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as (dotted key, value as text)."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", "not set" if value is None else str(value)


def signed_percent(share: float) -> str:
    if not np.isfinite(share):
        return "–"
    return f"{round(100 * share):+d}\u00a0%".replace("-", "−").replace("+0", "0")


def nse_figure(label: str, periods: ByPeriod) -> KeyFigure:
    """The Nash-Sutcliffe efficiency in validation, or in calibration if there was no validation."""
    period = "validation" if "validation" in periods else "fit"
    scores = periods[period]
    note = f"on {_PERIODS[period].lower()}; the mean is off by {signed_percent(scores['bias'])}"
    return KeyFigure(label, number(scores["nse"], 2), note=note, colour="ink")


def score_listings(scores: Mapping[str, ByPeriod], fitted: Mapping[str, float]) -> list[Listing]:
    rows = [
        (name, _PERIODS[period], s["count"], s["nse"], s["kge"], s["correlation"], 100 * s["bias"])
        for name, periods in scores.items()
        for period, s in periods.items()
    ]
    headings = ["Series", "Period", "Values", "NSE", "KGE", "Correlation", "Bias, %"]
    values = pd.DataFrame(fitted.items(), columns=["Parameter", "Value"])
    listings = [
        Listing(pd.DataFrame(rows, columns=headings), "Scores"),
        Listing(values, "Fitted parameters", folded=True),
    ]
    return [listing for listing in listings if len(listing.frame)]
