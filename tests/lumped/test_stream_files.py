import json

import numpy as np
import pandas as pd
import pytest

import gridnut as gn
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

REACHES = "reach,downstream,length_m,area_ha\nupper,lower,4000,864\nlower,,9000,432\n"
HEADER = "date,reach,discharge_m3_s,no3_mg_l,air_temperature_c\n"
INFLOWS = HEADER + "2001-01-01,upper,2,1.5,4\n2001-01-02,upper,1,0.5,6\n"


@pytest.fixture
def streams(cli, tmp_path):
    def run(inflows=INFLOWS, reaches=REACHES, *options):
        for name, text in (("in.csv", inflows), ("reaches.csv", reaches)):
            (tmp_path / name).write_text(text, encoding="utf-8")
        files = (tmp_path / "in.csv", "--reaches", tmp_path / "reaches.csv")
        return cli("streams", *files, "--out", tmp_path / "out", *options)

    return run


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize(
    "inflows",
    [
        INFLOWS,
        "Date;Q [L/s];NO3-N (µg/L);Temperature\n13.1.2001;2000;1500;4\n14.1.2001;1000;500;6,0\n",
        "date,reach,runoff_mm,no3_kg,temperature\n2001-01-01,upper,20,259.2,4\n"
        "2001-01-02,upper,10,43.2,6\n",
        "date,runoff [mm],no3 [kg/ha],temperature\n2001-01-01,9,0.2,4\n"
        "2001-01-02,5,0.03333333333,6\n",
    ],
)
def test_the_same_load_in_any_unit(streams, tmp_path, inflows):
    status, printed = streams(inflows)
    assert (status, "Warning" in printed) == (0, False), printed
    entered_kg = summary_in(tmp_path / "out")["n_inflow_kg_yr"] * 2 / 365.25
    assert entered_kg == pytest.approx(86.4 * (2 * 1.5 + 0.5))


@pytest.mark.parametrize(
    ("inflows", "reaches", "words"),
    [
        (INFLOWS, REACHES.replace("lower,,", "lower,upper,"), "loop"),
        (INFLOWS, REACHES.replace(",lower,", ",sea,"), "'sea' is named as downstream"),
        (INFLOWS, REACHES + "upper,,1,1\n", "'upper' is listed twice"),
        (INFLOWS, REACHES.replace("4000", "-4000"), "reaches.csv, line 2, column 'length_m'"),
        (INFLOWS, REACHES.replace("4000", ""), "length_m is missing"),
        (INFLOWS, REACHES.replace("length_m", "length"), "unit is missing"),
        (INFLOWS.replace("upper", "uper"), REACHES, "Did you mean 'upper'?"),
        (INFLOWS.replace("01-02", "01-01"), REACHES, "line 3 repeats 2001-01-01"),
        (INFLOWS.replace("01-02", "01-03"), REACHES, "is missing at 'upper' on 2001-01-02"),
        (INFLOWS.replace(",2,", ",-999,"), REACHES, "line 2, column 'discharge_m3_s'"),
        (INFLOWS.replace("air_temperature_c", "x"), REACHES, "water_temperature_c"),
        (INFLOWS.replace("no3_mg_l", "no3 [mg/kg]"), REACHES, "mg/L"),
        (INFLOWS.replace("discharge_m3_s", "runoff_mm"), REACHES.replace("864", ""), "area_ha"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(streams, tmp_path, inflows, reaches, words):
    status, printed = streams(inflows, reaches)
    assert (status, words in printed) == (2, True), printed
    assert not (tmp_path / "out").exists()


def test_a_column_that_is_not_understood_is_named(streams):
    assert "not used: 'nitraatti'" in streams(INFLOWS.replace("no3_mg_l", "nitraatti"))[1]


def test_names_stay_text_in_the_report_and_the_tables(streams, tmp_path):
    name = "=<script>x</script>"
    inflows = INFLOWS + INFLOWS.removeprefix(HEADER).replace("upper", name)
    assert streams(inflows, REACHES.replace("lower", name))[0] == 0
    assert name in check_report(tmp_path / "out" / "report.html")
    daily = pd.read_csv(tmp_path / "out" / "reaches_daily.csv")
    assert daily["reach"].tolist() == ["upper", "upper", f"'{name}", f"'{name}"]


def test_a_runs_outlet_closes_from_the_cells_to_the_mouth(cli, tmp_path):
    result = gn.simulate(hillslope(), boreal_weather(end="2001-12-31"))
    exported_kg = result["export_kg_ha"].sum("month") * result.summary["area_ha"]
    routed = gn.route_streams(None, result)
    budget = routed["nutrient_budget_kg"]
    accounted = budget.where(budget["nutrient_role"] != "input").sum("nutrient_term")
    assert accounted.values == pytest.approx(exported_kg.values, rel=1e-12)
    doc_kg = result["doc_export_kg_ha"].sum() * result.summary["area_ha"]
    assert routed["doc_nutrient_budget_kg"].sel(nutrient_term="inflow") == pytest.approx(doc_kg)
    assert routed["bed_area_m2"].item() == 12 * 16

    junction = pd.DataFrame([{"reach": "a", "downstream": "", "length_m": 0}])
    passed = gn.route_streams(junction, result).isel(reach=0) / result.summary["area_ha"]
    organic = result["daily_organic_export_kg_ha"].sel(nutrient="N")
    mineral = result["daily_export_kg_ha"].sel(nutrient="N") - organic
    np.testing.assert_allclose(passed["organic_n_kg"], organic, atol=1e-10)
    np.testing.assert_allclose(passed["no3_kg"], mineral * 0.1 / 0.15, atol=1e-10)
    np.testing.assert_allclose(passed["doc_kg"], result["doc_daily_export_kg_ha"], atol=1e-9)

    status, _ = cli("streams", result.save(tmp_path / "run"), "--out", tmp_path / "out")
    assert status == 0
    assert summary_in(tmp_path / "out")["n_load_kg_yr"] == routed.attrs["summary"]["n_load_kg_yr"]


def test_the_columns_of_each_table_can_be_named(streams, tmp_path):
    inflows = INFLOWS.replace("discharge_m3_s", "Weir").replace("date", "Mitattu")
    choices = ["discharge=Weir [m3/s]", "in.csv:date=Mitattu", "reaches.csv:length=Pituus [m]"]
    options = [word for choice in choices for word in ("--column", choice)]
    status, printed = streams(inflows, REACHES.replace("length_m", "Pituus"), *options)
    assert status == 0, printed
    entered_kg = summary_in(tmp_path / "out")["n_inflow_kg_yr"] * 2 / 365.25
    assert entered_kg == pytest.approx(86.4 * (2 * 1.5 + 0.5))
