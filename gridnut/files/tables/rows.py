"""A file's rows as text, whatever its encoding, separator or spreadsheet format."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from typing import NamedTuple

from gridnut.core.errors import InputError
from gridnut.files.tables.text import MAX_BYTES, decode

# Comma comes last, since it is also a decimal mark.
_SEPARATORS = "\t;|,"
_OTHER_FORMATS = (
    b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"II*\0", b"\x89", b"CDF\x01", b"CDF\x02", b"GRIB\0",
    b"7z\xbc", b"Rar!", b"PAR1", b"SQLite", b"<?xml", b"<!DOCTYPE", b"<html", b'{"', b"[{", b"{\n",
)  # fmt: skip


class Rows(NamedTuple):
    cells: list[list[str]]
    separator: str = ""
    warnings: tuple[str, ...] = ()


def split_rows(content: bytes, name: str) -> Rows:
    """One list of cells for each line of the file, so that a row's index gives its line."""
    if content.startswith(b"PK\x03\x04"):
        return _sheet_rows(content, name)
    if content.startswith(_OTHER_FORMATS):
        raise InputError(
            f"{name} is not in a format that gridnut reads as a table. Save it as CSV or xlsx, "
            "which may be in a ZIP file. Weather can also be NetCDF or Zarr, named .nc or .zarr."
        )
    # Loggers pad their files with NUL, and DOS programs end them with Ctrl-Z.
    text = re.sub("[\0\x1a\ufeff]", "", unicodedata.normalize("NFC", decode(content)))
    lines = re.split("\r\n|\r|\n", text)
    separator = _separator(lines)
    if separator == " ":
        lines = [line.strip().replace("\t", " ").replace("# ", "#", 1) for line in lines]
    # A lone quote in a comment would swallow the lines below it.
    lines = [line.replace('"', "") if line.startswith("#") else line for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if reader.line_num == len(lines) > len(rows) + 1 and row[-1].endswith("\n"):
                raise csv.Error
            rows.append(row)
            while len(rows) < reader.line_num:
                rows.append([])
    except csv.Error:
        raise InputError(
            f'{name}, line {len(rows) + 1}: a field never ends. Close or remove its quote ("), '
            "and check that the file is a table."
        ) from None
    return Rows(rows, separator)


def _separator(lines: list[str]) -> str:
    """The first separator that splits most of the last lines. Titles stand at the other end."""
    filled = (line for line in reversed(lines) if line.strip() and line[0] not in "#`")
    sample = [re.sub('"[^"]*"', "x", line) for line, _ in zip(filled, range(50), strict=False)]
    for least in (len(sample) / 2, 1):
        for separator in _SEPARATORS:
            splits = sum(separator in line for line in sample)
            if splits > least:
                return separator
    return " " if sum(" " in line.strip() for line in sample) > len(sample) / 2 else ","


def _sheet_rows(content: bytes, name: str) -> Rows:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = [list(map(_cell_text, row)) for row in sheet.values]
    # A damaged workbook raises whatever the zip or XML parser under openpyxl raises.
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as an xlsx workbook: {error}. Save the table as CSV."
        ) from None
    lengths = {title: sum(map(any, rows)) for title, rows in sheets.items()}
    longest = max(lengths, key=lengths.__getitem__, default="")
    several = sum(length > 0 for length in lengths.values()) > 1
    note = f"{name} has several sheets. Only the longest, '{longest}', was read."
    return Rows(sheets.get(longest, []), warnings=(note,) if several else ())


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value:.4f}"  # With three decimals, the point could be a thousands mark.
    return "" if value is None else unicodedata.normalize("NFC", str(value))
