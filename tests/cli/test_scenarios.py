import geopandas
import pandas as pd
import pytest

from tests.browser import check_report
from tests.cli.test_run import summary_of, write_project
from tests.files.test_harvest_files import block, polygons

SCENARIOS = """
[[scenarios]]
name = "One hectare"
date = 2001-01-01
area_ha = 1

[[scenarios]]
name = "Stands"
file = "stands.gpkg"
date = 2001-01-01
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    polygons(tmp_path / "stands.gpkg", [block((0, 5), (0, 4)), block((5, 10), (0, 2))], id=[7, 9])
    return tmp_path


def test_a_project_and_a_harvest_file_give_scenarios_maps_and_sums(cli, folder):
    harvest = ["--harvest", "stands.gpkg", "--harvest-date", "2001-01-01", "--harvest-buffer", "10"]
    project = write_project(folder, SCENARIOS)
    status, printed = cli("scenarios", project, *harvest, "--stands", "stands.gpkg", "--out", "out")
    assert status == 0, printed
    table = pd.read_csv("out/scenarios.csv", index_col="scenario")
    # The buffer takes the stream's ten cells, and an eighth of each of the next ten.
    cells = {"Uncut": 0, "Harvest": 18.75, "One hectare": 39, "Stands": 30}
    assert (table["cut_area_ha"] / 0.0256).to_dict() == pytest.approx(cells)
    assert (table["n_added_kg_high"][1:] > table["n_added_kg"][1:]).all()
    assert list(geopandas.read_file("out/stands.gpkg", layer="stands")["id"]) == [7, 9]
    assert (folder / "out" / "maps" / "n_added_per_m3.tif").is_file()
    assert "One hectare" in printed
    assert "Leave these stands" in check_report(folder / "out" / "report.html")


def test_with_no_scenarios_the_papers_are_run(cli, folder):
    assert cli("scenarios", write_project(folder))[0] == 0
    assert len(summary_of(folder / "gridnut-scenarios")["scenarios"]) == 1 + 25
    assert "not harvest plans" in check_report(folder / "gridnut-scenarios" / "report.html")


def test_a_projects_past_cuts_are_neither_a_scenario_nor_an_own_plan(cli, folder):
    project = write_project(
        folder, '[[harvests]]\nfile = "stands.gpkg"\ndate = 1998-01-01\n' + SCENARIOS
    )
    assert cli("scenarios", project, "--no-intervals")[0] == 0
    scenarios = summary_of(folder / "gridnut-scenarios")["scenarios"]
    assert list(scenarios) == ["Uncut", "One hectare", "Stands"]
    assert cli("run", project, "--no-intervals", "--out", "run")[0] == 0
    export = "n_export_kg_ha_yr"
    assert scenarios["Uncut"][export] == pytest.approx(summary_of(folder / "run")[export])
    assert cli("plan", project, "--volume", 50)[0] == 0
    assert "added_n_kg_yr_own" not in summary_of(folder / "gridnut-plan")


def test_a_faulty_rule_stops_the_command(cli, folder):
    status, printed = cli("scenarios", write_project(folder, SCENARIOS + "bufer_m = 10"))
    assert status == 2
    assert "scenario 'Stands': unknown key 'bufer_m'. Did you mean 'buffer_m'?" in printed
    assert not (folder / "gridnut-scenarios").exists()


def test_the_demo_ends_with_a_plan(cli, folder):
    status, printed = cli("demo", "--out", "demo")
    assert status == 0, printed
    reports = [line for line in printed.splitlines() if line.startswith("Report: ")]
    assert reports[-1].endswith("plan/report.html") and "Leave stands" in printed
    assert summary_of(folder / "demo")["area_ha"] == pytest.approx(167, abs=1)
    added = pd.read_csv("demo/comparison/scenarios.csv", index_col="scenario")["n_added_kg"]
    assert 0 < added["With 30 m buffers"] < added["As planned"]
    assert "Synthetic data" in check_report(folder / "demo" / "comparison" / "report.html")
