"""A file's cells as text, whatever its separator or spreadsheet format."""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile

import numpy as np
import pandas as pd

from gridnut.core.errors import InputError, suggestion
from gridnut.files.tables.providers import Hints
from gridnut.files.tables.text import MAX_BYTES, decode

_MOST_CELLS = 50_000_000
# Comma comes last, since it is also a decimal mark.
_SEPARATORS = "\t;|,"
_OTHER_FORMATS = (
    b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"II*\0", b"\x89", b"CDF\x01", b"CDF\x02", b"GRIB\0",
    b"7z\xbc", b"Rar!", b"PAR1", b"SQLite", b"<?xml", b"<!DOCTYPE", b"<html", b'{"', b"[{", b"{\n",
)  # fmt: skip


Rows = dict[int, list[str]]  # the fields of each line that is not empty, by its number


def lines_of(content: bytes, hints: Hints) -> tuple[list[str], str, list[str]]:
    """A file's lines, their separator, and any warnings. A workbook gives those of one sheet."""
    if content.startswith(_OTHER_FORMATS):
        raise InputError(
            f"{hints.file} is not in a format that gridnut reads as a table. Save it as CSV or "
            "xlsx, which may be in a ZIP file. Weather can also be NetCDF or Zarr (.nc, .zarr)."
        )
    is_workbook = content.startswith(b"PK\x03\x04")
    text, notes = _sheet_text(content, hints) if is_workbook else (decode(content), [])
    # Loggers pad their files with NUL, and DOS programs end them with Ctrl-Z.
    text = re.sub("[\0\x1a\ufeff]", "", unicodedata.normalize("NFC", text))
    lines = re.split("\r\n|\r|\n", text)
    return lines, "\t" if is_workbook else _separator(lines), notes


def split_cells(lines: list[str], separator: str, name: str) -> Rows:
    if separator == " ":
        lines = [" ".join(line.replace("# ", "#", 1).split()) for line in lines]
    # A lone quote in a comment would swallow the lines below it.
    text = "\n".join(line.replace('"', "") if line.startswith("#") else line for line in lines)
    # pandas pads short rows and lets a field span lines, so fields and lines are counted here.
    quoted = rf'(?m)(?<![^\n{separator}]) *"(?:[^"]++|"")*+"'
    records = re.sub(quoted, lambda field: "x" + "\r" * field[0].count("\n"), text).split("\n")
    widths = [record.count(separator) + 1 for record in records]
    numbers = np.cumsum([1] + [record.count("\r") + 1 for record in records[:-1]]).tolist()
    if max(widths) * len(widths) > _MOST_CELLS or max(widths) > 20_000:
        raise InputError(
            f"{name} is over the limit of {_MOST_CELLS:,} cells or 20,000 columns. Keep only the "
            "rows and columns that you need."
        )
    try:
        frame = pd.read_csv(
            io.StringIO(f"{separator * max(widths)}\n{text}\n"),
            sep=separator,
            names=range(max(widths) + 1),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != " ",
        )
    except pd.errors.ParserError:
        opened = (n for n, r in zip(numbers, records, strict=True) if '"' in r)
        raise InputError(
            f'{name}, line {next(opened, 1)}: a field never ends. Close or remove its quote ("), '
            "and check that the file is a table."
        ) from None
    fields = zip(numbers, frame.to_numpy()[1:].tolist(), widths, strict=True)
    rows = {number: list(map(str.strip, row[:width])) for number, row, width in fields}
    if not (rows := {number: row for number, row in rows.items() if any(row)}):
        raise InputError(f"{name} is empty. Export or download it again.")
    return rows


def _separator(lines: list[str]) -> str:
    """The first separator that splits most of the last lines. Titles stand at the other end."""
    filled = (line for line in reversed(lines) if line.strip() and line[0] not in "#`")
    sample = [re.sub('"[^"]*"', "x", line) for line, _ in zip(filled, range(50), strict=False)]
    for least in (len(sample) / 2, 1):
        for separator in _SEPARATORS:
            if sum(separator in line for line in sample) > least:
                return separator
    return " " if sum(" " in line.strip() for line in sample) > len(sample) / 2 else ","


def _sheet_text(content: bytes, hints: Hints) -> tuple[str, list[str]]:
    """The chosen sheet, or else the longest, with tabs between its cells."""
    name = hints.file
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):
            sheets = pd.read_excel(
                io.BytesIO(content),
                None,
                header=None,
                dtype=object,
                na_filter=False,
                engine="openpyxl",
            )
    # A damaged workbook raises whatever the zip or XML parser under pandas raises.
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as an xlsx workbook: {error}. Save the table as CSV."
        ) from None
    title, notes = hints.columns.get("sheet"), []
    if title is None:
        title = max(sheets, key=lambda each: (sheets[each] != "").any(axis=1).sum())
        if sum(not sheet.empty for sheet in sheets.values()) > 1:
            notes.append(
                f"{name} has several sheets. Only the longest, '{title}', was read. Choose another "
                f"with {hints.advice('sheet=NAME')}."
            )
    elif title not in sheets:
        raise InputError(f"{name} has no sheet '{title}'. {suggestion(title, sheets)}")
    return sheets[title].map(_cell_text).to_csv(sep="\t", header=False, index=False), notes


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value:.4f}"  # With three decimals, the point could be a thousands mark.
    return " ".join(str(value).split())
