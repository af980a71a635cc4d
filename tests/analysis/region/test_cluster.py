"""Real workers in their own processes, and runs that die or fail."""

import json
import signal
import subprocess
import sys

import pytest
import rasterio
import xarray as xr
from distributed import Client, LocalCluster

from gridnut.analysis.region import catchments
from tests.analysis.region.conftest import EXAMPLE, QUICK

COMMAND = ["region", EXAMPLE / "region.toml", "--end", "2007-12-31", "--hot-spots"]
COMMAND += ["--set", "horizon_years=2", "--set", "spinup_years=1", "--workers", 1]

# Makes the process write half a part and then die, once, when four parts are done.
DIE_IN_MID_WRITE = """
import os, pathlib, signal, numpy
def savez(file, savez=numpy.savez, **arrays):
    flag = pathlib.Path({flag!r})
    if len(list(flag.parent.glob("*.work/parts/catchments/*/[!.]*"))) >= 4 and not flag.exists():
        flag.touch()
        file.write(b"PK half")
        file.flush()
        os.kill(os.getpid(), signal.SIGKILL)
    savez(file, **arrays)
numpy.savez = savez
"""
DIE_IN_THE_OUTPUT = """
import os, signal, gridnut.api.region as files
files.write_json = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
"""


def assert_same(out, serial):
    with xr.open_zarr(out / "results.zarr", chunks=None) as found:
        xr.testing.assert_equal(found.set_coords(list(serial.dataset.coords)), serial.dataset)
    for name in ("catchments.csv", "reaches.csv", "outlet_monthly.csv"):
        assert (out / name).read_bytes() == (serial.folder / name).read_bytes()


def work(out):
    return json.loads((out / "summary.json").read_text())["work"]


def killed(code, out):
    arguments = list(map(str, [*COMMAND, "--out", out]))
    script = f"{code}\nfrom gridnut.cli import main\nmain({arguments!r})"
    return subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL


def test_a_scheduler_that_loses_a_worker_in_mid_write_equals_a_serial_run(run, serial, tmp_path):
    flag = tmp_path / "died"
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        client.run(exec, DIE_IN_MID_WRITE.format(flag=str(flag)), {})
        region = run(tmp_path / "out", scheduler=cluster.scheduler_address)
    assert flag.exists()
    assert region.complete
    assert_same(region.folder, serial)
    assert not list(tmp_path.glob("out.work/parts/*/*/.*"))


def test_a_killed_run_does_only_what_is_missing_and_spoils_no_output(run, serial, cli, tmp_path):
    out = tmp_path / "out"
    assert killed(DIE_IN_MID_WRITE.format(flag=str(tmp_path / "died")), out)
    assert not out.exists()
    assert cli(*COMMAND, "--out", out)[0] == 0
    assert work(out) == {"kept": 4, "simulated": serial.summary["catchments"] - 4, "changed": 0}
    assert_same(out, serial)
    assert killed(DIE_IN_THE_OUTPUT, out)
    assert_same(out, serial)
    run(out)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["died", "out", "out.work"]


def test_changed_inputs_and_parameters_are_noticed(run, rasters, tmp_path):
    out, quick = tmp_path / "out", {"hot_spots": False, "end": "2006-12-31"}
    count = run(out, rasters, **quick).summary["catchments"]
    with rasterio.open(rasters / "age.tif", "r+") as raster:
        values = raster.read(1)
        values[100, 100] += 1
        raster.write(values, 1)
    assert run(out, rasters, **quick).summary["work"] == {
        "kept": count - 1,
        "simulated": 1,
        "changed": 1,
    }
    changed = run(out, rasters, parameters=QUICK | {"hydrology.m_mm": 20}, **quick)
    assert changed.summary["work"]["changed"] == count


def test_a_failed_catchment_is_named_and_the_others_finish(run, serial, cli, tmp_path, monkeypatch):
    largest = serial.catchments.sort_values("area_ha").iloc[-1]
    simulated, out = catchments._simulated, tmp_path / "out"

    def fail_in_the_largest(inputs, setup, measures):
        if setup.cell_count * 0.0256 == pytest.approx(largest["area_ha"]):
            raise OSError("the disk is on fire")
        return simulated(inputs, setup, measures)

    with monkeypatch.context() as patch:
        patch.setattr(catchments, "_simulated", fail_in_the_largest)
        status, text = cli(*COMMAND, "--out", out)
    summary = json.loads((out / "summary.json").read_text())
    assert status == 3
    assert f"Catchment {largest['name']} failed: OSError: the disk is on fire" in text
    assert (summary["complete"], list(summary["failed"])) == (False, [largest["name"]])
    assert summary["area_ha"] == pytest.approx(serial.summary["area_ha"] - largest["area_ha"])
    assert "incomplete" in (out / "report.html").read_text(encoding="utf-8").lower()
    run(out)
    assert work(out)["simulated"] == 1
    assert_same(out, serial)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--catchment-km2", 1000], "catchment_km2"),
        (["--basins", "missing.gpkg"], "missing.gpkg"),
        (["--start", "1990-01-01"], "1990"),
        (["--set-stream", "denitrificaton=x"], "Did you mean"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, options, words):
    status, text = cli(*COMMAND, *options, "--out", tmp_path / "out")
    assert (status, words in text, list(tmp_path.iterdir())) == (2, True, [])
