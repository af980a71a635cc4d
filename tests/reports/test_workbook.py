import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gridnut.reports.page import KeyFigure, Report
from gridnut.reports.workbook import heading_of, write_tables


@pytest.mark.parametrize(
    ("column", "heading"),
    [
        ("added_n_g_m3_committed", "N added (committed), g/m³"),
        ("doc_export_kg_ha_yr_low", "DOC export, kg/ha a year, lower 95 % bound"),
        ("mean_discharge_m3_s", "Mean discharge, m³/s"),
        ("mineral_p_mg_l", "Mineral P, mg/L"),
        ("age_yr", "Age, years"),
        ("net_value_eur", "Net value, €"),
        ("may_be_cut", "May be cut"),
        ("why_high", "Load raised by"),
        ("Pinta-ala_ha", "Pinta-ala_ha"),
    ],
)
def test_a_heading_has_words_and_a_unit(column, heading):
    assert heading_of(column) == heading


def test_numbers_and_dates_are_real_and_users_text_stays_text(tmp_path):
    names = ["=1+1", "007", "2020-01-01", "#N/A", "+358", "ä\x07"]
    table = pd.DataFrame({"stand": names, "date": ["2027-08-01", *[None] * 5], "=A1": "=B1"})
    table["harvested_m3"] = [1234.5678, np.nan, np.inf, 0, -1, 2]
    figures = [KeyFigure("Wood", 12.5, "m³", low=10, high=15)]
    report = Report(title="=T()", subtitle="", headline="", key_figures=figures, warnings=["=W()"])
    attrs = {"parameters": {"soil": {"depth_m": 0.4}}, "input_checksums": {"dem.tif": "12e3"}}
    write_tables({"stands": table}, report, attrs, tmp_path)

    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == ["Summary", "Stands", "Inputs and warnings"]
    summary, stands, inputs = (list(sheet.values) for sheet in book)
    assert summary[-1][:5] == ("Wood", 12.5, "m³", 10, 15)
    assert stands[0] == ("Stand", "Date", "=A1", "Wood, m³")
    assert stands[1] == ("=1+1", datetime.datetime(2027, 8, 1), "=B1", 1234.5678)
    assert [row[0] for row in stands[1:]] == [*names[:-1], "ä "]
    assert [row[3] for row in stands[2:]] == [None, None, 0, -1, 2]
    assert {"=W()", "12e3", 0.4} <= {row[2] for row in inputs}
    kinds = {cell.data_type for sheet in book for row in sheet for cell in row}
    assert not kinds & {"f", "e"}
    assert len(pd.read_csv(tmp_path / "stands.csv")) == 6


def test_a_table_too_large_for_a_sheet_is_named_in_the_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr("gridnut.reports.workbook._MOST_CELLS", 2)
    report = Report(title="", subtitle="", headline="")
    write_tables({"stands": pd.DataFrame({"stand": [1, 2, 3]})}, report, {}, tmp_path)
    sheets = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    assert "Stands" not in sheets
    assert "stands.csv is too large" in sheets["Inputs and warnings"]["Value"][0]
