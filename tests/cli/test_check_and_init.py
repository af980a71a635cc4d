import re
import tomllib

import pytest

from gridnut.files.example import example_folder
from gridnut.files.project import open_project
from gridnut.files.stores import write_store
from tests.synthetic import boreal_weather, hillslope


@pytest.fixture
def folder(tmp_path):
    """A prepared catchment, a weather download under a name of its own, and another table."""
    write_store(hillslope(), tmp_path / "slope.zarr", "catchment")
    boreal_weather().to_dataframe().to_csv(tmp_path / "Sää 'Oulu'.csv")
    (tmp_path / "runoff.csv").write_text("date,runoff [mm]\n2001-01-01,1\n")
    return tmp_path


def test_init_then_check(cli, folder):
    assert cli("init", folder)[0] == 0
    written = tomllib.loads((folder / "gridnut.toml").read_text(encoding="utf-8"))
    assert (written["source"], written["weather"]) == ("slope.zarr", "Sää 'Oulu'.csv")
    status, printed = cli("check", folder, "--start", "2001-01-01", "--set", "spinup_years=1")
    assert status == 0
    for line in ("4.6 ha of land in 180 cells", "2001-01-01 to 2003-12-31", "spinup_years = 1"):
        assert line in printed


def test_init_never_overwrites(cli, folder):
    (folder / "gridnut.toml").write_text("# mine")
    status, printed = cli("init", folder)
    assert (status, (folder / "gridnut.toml").read_text()) == (2, "# mine")
    assert "already exists" in printed


def test_every_example_in_a_new_file_can_be_used(cli, folder):
    cli("init", folder)
    file = folder / "gridnut.toml"
    text = re.sub(r"(?m)^# (?=[\w.]+ = |\[\[)", "", file.read_text(encoding="utf-8"))
    file.write_text(text, encoding="utf-8")
    project = open_project(file)
    assert project.option_problems == ()
    assert project.parameters().hydrology.m_mm == 20
    assert len(project.measures(hillslope())) == 2


def test_init_elsewhere_for_real_rasters(cli, shared, tmp_path):
    file = tmp_path / "project.toml"
    assert cli("init", shared / "data/pallas", "--out", file, "--crs", "EPSG:3067")[0] == 0
    assert "height: keskipituus_vmi1x_1519.tif" in file.read_text(encoding="utf-8")
    status, printed = cli("check", file)
    assert status == 0
    assert re.search(r"height +keskipituus_vmi1x_1519.tif +dm", printed)
    assert re.search(r"radiation_w_m2 +weather.csv: radiation +kJ/m²", printed)


def test_check_lists_everything_at_once(cli, shared):
    real = shared / "data/porkkavaara"
    options = (
        "--weather",
        real / "weather.csv",
        "--start",
        "1950-01-01",
        "--set",
        "spinup_years=-1",
    )
    status, printed = cli("check", real / "rasters", *options)
    assert status == 2
    for part in ("3 problems", "no CRS", "1950-01-01", "'spinup_years' is '-1'"):
        assert part in printed
    assert re.search(r"volume +vol\S* +m³/ha", printed)


def test_check_finds_what_only_a_run_would(cli, folder):
    cli("init", folder)
    status, printed = cli("check", folder, "--start", "2001-01-05", "--end", "2001-01-20")
    assert status == 2
    assert "no whole month" in printed


def test_check_reads_harvests_and_scenarios(cli, folder):
    cli("init", folder)
    with (folder / "gridnut.toml").open("a") as file:
        file.write("[[harvests]]\ndate = 2001-02-10\nmax_distance_m = 40\n")
        file.write("[[scenarios]]\nname = 'Old'\ndate = 2001-01-01\nmin_age = 80\n")
    status, printed = cli("check", folder)
    assert status == 2
    assert "Harvest: 0.9 ha on 2001-02-01" in printed  # 3 columns of 12 cells
    assert "Did you mean 'min_age_yr'" in printed


def test_check_of_a_region_reads_headers_and_its_table(cli, tmp_path):
    example = example_folder().as_posix()
    text = f"source = '{example}/rasters'\nweather = '{example}/weather.csv'\nstart = 1930-01-01\n"
    (tmp_path / "gridnut.toml").write_text(text + "[region]\nworker = 2", encoding="utf-8")
    status, printed = cli("check", tmp_path)
    assert status == 2
    for part in ("Region: 200 × 200 cells", "2 problems", "1930-01-01", "Did you mean 'workers'"):
        assert part in printed


def test_check_without_weather_says_so(cli, folder):
    status, printed = cli("check", folder / "slope.zarr")
    assert status == 0
    assert "Weather: none was given" in printed


def test_a_setting_needs_a_value(cli, folder):
    status, printed = cli("check", folder / "slope.zarr", "--set", "spinup_years")
    assert status == 2
    assert "--set spinup_years=VALUE" in printed
