import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridnut as gn
from gridnut.reports.numbers import aligned_numbers
from tests.synthetic import boreal_weather, hillslope

matplotlib.use("agg")


@pytest.fixture(scope="module")
def result():
    catchment = hillslope().assign_attrs(name="<i>Mäki</i>")
    return gn.simulate(catchment, boreal_weather(), end="2001-06-30", intervals=True)


def test_a_saved_result_opens_the_same(result, tmp_path):
    opened = gn.open_result(result.save(tmp_path / "out", state=True))
    xr.testing.assert_equal(opened.dataset, result.dataset)
    xr.testing.assert_equal(opened.state, result.state)
    assert repr(opened) == repr(result)


def test_the_summary_is_readable_and_warns_of_part_years(result):
    assert f"{result.summary['runoff_mm_yr']:.0f} mm a year" in repr(result)
    assert "&lt;i&gt;Mäki" in result._repr_html_()
    assert "does not cover whole years" in result._repr_html_()


def test_plots_draw_the_results(result):
    (line,) = result.plot.series("concentration_mg_l", nutrient="P").lines
    np.testing.assert_array_equal(line.get_ydata(), result["concentration_mg_l"].sel(nutrient="P"))
    assert result.plot.series("runoff_mm").get_ylabel() == "mm a day"
    assert result.plot.map("age_yr").get_title("left") == "Stand age"
    assert len(result.plot.budgets().axes) == 5
    with pytest.raises(gn.InputError, match="Did you mean 'runoff_mm'"):
        result.plot.series("runof_mm")


def test_the_files_hold_each_solute_and_the_days_add_up_to_the_months(result, tmp_path):
    folder = result.save(tmp_path / "out")
    days, months = (
        pd.read_csv(folder / f"outlet_{step}.csv", index_col="date", parse_dates=True)
        for step in ("daily", "monthly")
    )
    for key in ("n", "p", "doc"):
        kg_ha = (days[f"{key}_mg_l"] * days["runoff_mm"] / 100).resample("MS").sum()
        np.testing.assert_allclose(kg_ha, months[f"{key}_export_kg_ha"], rtol=1e-5)
        assert (folder / "maps" / f"{key}_export.tif").is_file()
    organic_kg_ha = result["organic_export_kg_ha"].sel(nutrient="N").values
    mineral_mg_l = 100 * (months["n_export_kg_ha"] - organic_kg_ha) / months["runoff_mm"]
    np.testing.assert_allclose(months["mineral_n_mg_l"], mineral_mg_l, atol=1e-7)
    assert "water_table_m" in days and "solids_export_kg_ha" in months
    sheet = pd.read_excel(folder / "results.xlsx", "Outlet monthly", index_col="Date")
    assert list(sheet.index) == list(months.index)
    np.testing.assert_allclose(sheet["P export, kg/ha"], months["p_export_kg_ha"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "boreal method" in page and "not tested against observations" in page


def test_a_page_of_the_paper_method_has_its_limits_and_warns_of_its_cuts(tmp_path):
    catchment = hillslope()
    cut = gn.Harvest(catchment["land"], "2000-06-01")
    paper = {"parameters": {"method": "paper"}, "end": "2000-12-31"}
    result = gn.simulate(catchment, boreal_weather(), harvests=cut, **paper)
    page = (result.save(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert "Logging residues and ditches are not modelled" in page and "Sweden" not in page
    assert "The paper method gives too little load" in repr(result)
    with pytest.raises(gn.InputError, match="The boreal method gives DOC"):
        result.plot.map(nutrient="DOC")


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1.392, 0.817, np.nan], ["1.39", "0.82", "–"]),
        ([640.2, 29.4, 0.0], ["640", "29", "0"]),
        ([120.0, 0.00123], ["120", "0.00123"]),
    ],
)
def test_a_column_has_the_same_decimals_where_it_can(values, texts):
    assert aligned_numbers(np.array(values)) == texts
