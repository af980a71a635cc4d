import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import gridnut as gn
from tests.browser import check_report
from tests.files.test_harvest_files import block, polygons
from tests.synthetic import boreal_weather, hillslope

DAILY = "date runoff_mm baseflow_mm surface_runoff_mm et_mm swe_mm root_zone_moisture deficit_mm"
MONTHLY = "date runoff_mm n_export_kg_ha p_export_kg_ha n_mg_l p_mg_l"


def write_project(folder, text=""):
    """A project on the hillslope, with four years of weather."""
    gn.save_catchment(hillslope(), folder / "catchment.zarr")
    boreal_weather().to_dataframe().to_csv(folder / "weather.csv")
    (folder / "p.toml").write_text('source = "catchment.zarr"\n' + text, encoding="utf-8")
    return folder / "p.toml"


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_project(tmp_path)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_porkkavaara_gives_the_whole_folder(cli, shared, tmp_path):
    data, out = shared / "data" / "porkkavaara", tmp_path / "out"
    options = ["--crs", "EPSG:3067", "--start", "2006-01-01", "--end", "2015-12-31", "--out", out]
    status, printed = cli("run", data / "rasters", "--weather", data / "weather.csv", *options)
    assert status == 0, printed
    daily, monthly = (pd.read_csv(out / f"outlet_{step}.csv") for step in ("daily", "monthly"))
    assert list(daily)[: len(DAILY.split()) + 2] == [
        *DAILY.split(),
        "snow_depth_cm",
        "soil_temperature_c",
    ]
    assert list(monthly)[:6] == MONTHLY.split()
    assert (len(daily), monthly["date"].iloc[-1]) == (3652, "2015-12-01")
    assert daily["runoff_mm"].sum() == pytest.approx(monthly["runoff_mm"].sum())
    summary = summary_of(out)
    assert summary["area_ha"] == pytest.approx(72, abs=0.5)  # Laurén et al., Table 1
    for n in "np":
        export = summary[f"{n}_export_kg_ha_yr"]
        low, high = summary["intervals"][f"{n}_export_kg_ha_yr"]
        assert low < export < high
        assert monthly[f"{n}_export_kg_ha"].sum() / 10 == pytest.approx(export, rel=2e-4)
        with rasterio.open(out / "maps" / f"{n}_export.tif") as raster:
            assert raster.read(1, masked=True).mean(dtype=float) == pytest.approx(export, rel=1e-6)
    result = gn.open_result(out)
    assert result.summary == summary
    assert result.dataset.attrs["input_checksums"]
    text = check_report(out / "report.html")
    for said in (f"{summary['n_export_kg_ha_yr']:.2g}", "95 % interval", *summary["warnings"]):
        assert said in text
        assert said in printed


def test_a_resumed_run_goes_on_where_the_first_ended(cli, project, tmp_path):
    normals = ["--set", "stands.degree_days=1100", "--set", "stands.summer_temperature_c=11"]
    assert cli("run", project, *normals, "--out", "whole")[0] == 0
    assert (
        cli("run", project, *normals, "--end", "2001-12-31", "--save-state", "--out", "a")[0] == 0
    )
    assert cli("run", project, *normals, "--resume", "a", "--out", "b")[0] == 0
    whole, second = (gn.open_result(tmp_path / name)["export_kg_ha"] for name in ("whole", "b"))
    xr.testing.assert_allclose(second, whole.sel(month=slice("2002", None)), rtol=1e-9)
    status, printed = cli("run", project, "--resume", "whole", "--out", "c")
    assert status == 2 and "--save-state" in printed


def test_options_reach_the_run(cli, project, tmp_path):
    polygons(tmp_path / "cut.gpkg", [block((0, 12), (0, 5))])
    cut = ["--harvest", "cut.gpkg", "--harvest-date", "2000-01-01"]
    cut += ["--harvest-share", "0.5", "--harvest-buffer", "20"]
    extras = ["--monthly-fields", "--netcdf", "--no-intervals", "--threads", "1"]
    status, printed = cli("run", project, *cut, *extras)
    assert status == 0, printed
    out = tmp_path / "gridnut-run"
    # The second column lies 8 to 24 m from the stream, so a quarter of it is cut.
    half_m3 = (
        0.5 * 0.0256 * ((hillslope()["volume_m3_ha"].values[:, 1:5] - 5) * [0.25, 1, 1, 1]).sum()
    )
    assert summary_of(out)["harvested_m3"] == pytest.approx(half_m3)
    assert "intervals" not in summary_of(out)
    with xr.open_dataset(out / "results.nc") as run:
        np.testing.assert_allclose(
            run["cell_export_kg_ha"].mean(["y", "x"]), run["export_kg_ha"], 1e-5
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "hydrology.m=3"], "hydrology.m_mm"),
        (["--start", "1990-01-01"], "1990-01-01"),
        (["--harvest", "none.gpkg", "--harvest-date", "2001-01-01"], "none.gpkg does not exist"),
        (["--out", "catchment.zarr"], "would replace the input"),
    ],
)
def test_bad_input_leaves_nothing_behind(cli, project, tmp_path, options, message):
    before = sorted(tmp_path.rglob("*"))
    status, printed = cli("run", project, *options)
    assert status == 2 and message in printed
    assert sorted(tmp_path.rglob("*")) == before


def test_a_run_loads_no_library_that_it_does_not_need(project):
    heavy = {"geopandas", "pysheds"}
    script = (
        "import atexit, sys; from gridnut.cli import start; "
        f"atexit.register(lambda: print(sorted({heavy} & set(sys.modules)))); "
        "sys.argv[1:] = ['run', 'p.toml', '--netcdf']; start()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "[]"
