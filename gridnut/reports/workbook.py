"""A result's tables as CSV files, and together as the sheets of results.xlsx.

A column's heading is made from its name, so a new table or column needs nothing here unless it
brings a new unit or abbreviation.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from gridnut import __version__
from gridnut.core.solutes import SOLUTES
from gridnut.files.gis_writers import xml_text
from gridnut.files.table_writers import write_csv
from gridnut.reports.numbers import decimals_for
from gridnut.reports.page import SYNTHETIC_NOTICE, Report

WORKBOOK = "results.xlsx"
_MOST_CELLS = 500_000  # in a sheet. More would take many seconds to write.
_UNITS = {
    "kg": "kg",
    "g": "g",
    "mg": "mg",
    "ug": "µg",
    "l": "L",
    "m": "m",
    "mm": "mm",
    "cm": "cm",
    "km": "km",
    "m2": "m²",
    "km2": "km²",
    "m3": "m³",
    "ha": "ha",
    "s": "s",
    "yr": "year",
    "c": "°C",
    "percent": "%",
    "eur": "€",
}
_UNIT = re.compile(rf"(_({'|'.join(_UNITS)})(?![^_]))+")
_BOUNDS = {"low": "lower 95 % bound", "high": "upper 95 % bound"}
_SOLUTE_KEYS = "|".join(solute.key for solute in SOLUTES.values())
# Words of a column's name, and what a heading says in their place.
_WORDS = {
    **{solute.key: solute.name for solute in SOLUTES.values()},
    "no3": "nitrate N",
    "nh4": "ammonium N",
    "nse": "NSE",
    "kge": "KGE",
    "rmse": "RMSE",
    "r2": "R²",
    "et": "evapotranspiration",
    "swe": "snow water equivalent",
    "harvested": "wood",
    "specific": "added per treated area",
    "committed": "(committed)",
    "downstream": "flows into",
    "why high": "load raised by",
    "why not": "may not be cut because",
    "mouth share": "share of the load at its mouth",
}
_WORD = re.compile(rf"\b({'|'.join(_WORDS)})\b")
_EXPLANATION = (
    "A committed load is all that a measure adds at the outlet within horizon_years, with what "
    "is then still on its way. Other added loads are those that arrive within the run."
)


def write_tables(
    tables: Mapping[str, pd.DataFrame], report: Report, attrs: Mapping[str, Any], folder: Path
) -> None:
    """Write each table as NAME.csv and as a sheet, between the key figures and the inputs."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    book, notes = Workbook(write_only=True), []
    _add_sheet(book, "Summary", _summary(report), [report.title, report.subtitle, report.headline])
    for name, table in tables.items():
        if table.size > _MOST_CELLS:
            notes.append(f"{name}.csv is too large for this workbook.")
        else:
            _add_sheet(book, name.replace("_", " ").capitalize()[:31], _readable(table))
    if any("committed" in str(column) for table in tables.values() for column in table):
        notes.append(_EXPLANATION)
    inputs = pd.DataFrame(_inputs(report, attrs, notes), columns=["Kind", "Name", "Value"])
    _add_sheet(book, "Inputs and warnings", inputs)
    content = io.BytesIO()  # On a full disk, openpyxl would print errors of its own.
    book.save(content)
    (folder / WORKBOOK).write_bytes(content.getvalue())


def heading_of(column: str) -> str:
    """The heading of a column: "added_n_g_m3_committed" gives "N added (committed), g/m³"."""
    if not re.fullmatch(r"[a-z0-9_]+", column):  # a name that the user gave
        return column
    name, _, last = column.rpartition("_")
    if not (bound := _BOUNDS.get(last) if _UNIT.search(name) else None):
        name = column
    unit = ""
    if found := _UNIT.search(name):
        name = name[: found.start()] + name[found.end() :]
        unit = "/".join(_UNITS[word] for word in found[0].split("_")[1:])
        unit = "years" if unit == "year" else unit.replace("/year", " a year")
    name = re.sub(rf"^added_({_SOLUTE_KEYS})(?![^_])", r"\1_added", name)
    words = _WORD.sub(lambda word: _WORDS[word[0]], name.replace("_", " "))
    return ", ".join(filter(None, [words[:1].upper() + words[1:], unit, bound]))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """With headings, real dates, and no column twice under its old and its new name."""
    columns: dict[str, pd.Series] = {}
    for name, column in table.items():
        if re.fullmatch(r"(.*_)?date", str(name)) and column.dtype.kind in "OSU":
            dates = pd.to_datetime(column, format="%Y-%m-%d", errors="coerce")
            column = dates if dates.count() == column.count() else column
        heading = heading_of(str(name))
        if heading in columns and not column.equals(columns[heading]):
            heading = f"{heading} ({name})"
        columns[heading] = column
    return pd.DataFrame(columns)


def _summary(report: Report) -> pd.DataFrame:
    rows = [(f.label, f.value, f.unit, f.low, f.high, f.note) for f in report.key_figures]
    bounds = map(str.capitalize, _BOUNDS.values())
    return pd.DataFrame(rows, columns=["Result", "Value", "Unit", *bounds, "Note"], dtype=object)


def _inputs(
    report: Report, attrs: Mapping[str, Any], notes: list[str]
) -> Iterator[tuple[str, str, Any]]:
    warnings = [*[SYNTHETIC_NOTICE] * report.synthetic, *report.warnings]
    for kind, texts in (("Warning", warnings), ("Note", notes), ("Limit", report.limits)):
        yield from ((kind, "", text) for text in texts)
    yield "Program", "gridnut", __version__
    for layer in attrs.get("layers") or ():
        name, *facts = layer.values()
        yield "Map layer", name, "; ".join(str(fact) for fact in facts if fact)
    for file, checksum in (attrs.get("input_checksums") or {}).items():
        yield "File and its SHA-256", file, checksum
    for parameters in pd.json_normalize(attrs.get("parameters") or {}).to_dict("records"):
        yield from (("Parameter", key, value) for key, value in parameters.items())


def _add_sheet(book: Any, title: str, table: pd.DataFrame, opening: Iterable[str] = ()) -> None:
    """`opening` is lines of text above the table."""
    sheet, lines = book.create_sheet(title), [*opening]
    if not lines:
        sheet.freeze_panes = "B2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for place, (_, column) in enumerate(table.items(), start=1):
        texts = [value for value in column[:200] if isinstance(value, str)]
        width = min(max([14, *map(len, texts)]) + 2, 60)
        sheet.column_dimensions[get_column_letter(place)].width = width
    for line in lines:
        sheet.append([_cell(sheet, line)])
    headings = [_cell(sheet, str(name)) for name in table.columns]
    for cell in headings:
        cell.font, cell.alignment = Font(bold=True), Alignment(vertical="top", wrap_text=True)
    sheet.append(headings)
    formats = [_number_format(column) for _, column in table.items()]
    for row in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, *each) for each in zip(row, formats, strict=True)])


def _number_format(column: pd.Series) -> str:
    """How a column is shown. The cells hold every digit."""
    if column.dtype.kind == "M":
        return "yyyy-mm-dd"
    decimals = decimals_for(column.to_numpy(float)) if column.dtype.kind == "f" else None
    return "" if decimals is None else f"0.{'0' * decimals}".rstrip(".")


def _cell(sheet: Any, value: Any, number_format: str = "") -> Any:
    if isinstance(value, bool | np.bool_):
        value = "yes" if value else "no"
    if pd.isna(value) is True or (isinstance(value, float) and math.isinf(value)):
        return None
    if isinstance(value, int | float | np.number | pd.Timestamp):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = number_format or cell.number_format
    else:
        cell = WriteOnlyCell(sheet, xml_text(str(value)))
        cell.data_type = "s"  # Otherwise "=A1" would be a formula, and "#N/A" an error.
    return cell
