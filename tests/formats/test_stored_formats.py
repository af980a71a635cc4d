"""What each release stored must open whole in every later one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridnut as gn
from gridnut.files.stores import FORMAT_VERSION
from gridnut.files.table_writers import write_parameters
from validation.standins import valley


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    folder = tmp_path / str(request.param)
    shutil.unpack_archive(Path(__file__).with_name(f"v{request.param}.zip"), folder)
    return folder


def test_a_prepared_catchment_opens(stored):
    catchment = gn.open_catchment(stored / "catchment.zarr")
    assert int(catchment["land"].sum()) == 58
    assert len(catchment.data_vars) >= 25
    assert catchment.rio.crs.to_epsg() == 3067


def test_a_result_opens_with_the_values_of_its_own_tables(stored, tmp_path):
    result = gn.open_result(stored / "run")
    summary = {"method": "paper"} | json.loads((stored / "run" / "summary.json").read_bytes())
    assert result.summary == summary
    assert result.state.attrs["method"] == summary["method"]
    table = pd.read_csv(stored / "run" / "outlet_monthly.csv")
    np.testing.assert_allclose(result["export_kg_ha"].sel(nutrient="N"), table["n_export_kg_ha"])
    parameters = gn.Parameters.of(result.dataset.attrs["parameters"])
    assert (parameters.method, parameters.hydrology.m_mm) == (summary["method"], 20)
    assert (result.save(tmp_path / "again", state=True) / "report.html").is_file()


def test_a_project_runs_and_a_state_goes_on_as_if_unbroken(stored, cli):
    assert cli("check", stored)[0] == 0
    first = gn.open_result(stored / "run")
    # Defaults may change between releases, so the runs take the stored run's values.
    values = gn.Parameters.of(first.dataset.attrs["parameters"]).flattened()
    values |= {f"stands.{name}": value for name, value in first.summary["normals"].items()}
    if stored.name == "2":  # Its state knows of no strips.
        values |= {"strips.n": 0, "strips.p": 0}
    write_parameters(gn.Parameters.of(values), stored)
    run = ["run", stored, "--end", "2007-12-31", "--parameters", stored / "parameters.toml"]
    assert cli(*run, "--out", stored / "whole")[0] == 0
    resumed = ["--start", "2007-01-01", "--resume", stored / "run", "--out", stored / "rest"]
    assert cli(*run, *resumed)[0] == 0
    whole, rest = (gn.open_result(stored / name)["export_kg_ha"] for name in ("whole", "rest"))
    # A state of the boreal method of version 2 was made by equations that have since changed.
    if stored.name == "2":
        np.testing.assert_allclose(
            rest.sum("month"), whole.sel(month="2007").sum("month"), rtol=0.3
        )
    else:
        np.testing.assert_allclose(rest, whole.sel(month="2007"), rtol=1e-3)


DAMAGE = {
    "deleted": lambda chunk: chunk.unlink(),
    "emptied": lambda chunk: chunk.write_bytes(b""),
    "cut short": lambda chunk: chunk.write_bytes(chunk.read_bytes()[:-9]),
    "no folder": lambda chunk: shutil.rmtree(chunk.parent),
}
OPENERS = {
    "catchment.zarr": lambda folder: gn.open_catchment(folder / "catchment.zarr"),
    "run/results.zarr": lambda folder: gn.open_result(folder / "run"),
    "run/state.zarr": lambda folder: gn.open_state(folder / "run"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("store", OPENERS)
def test_a_damaged_store_is_refused(stored, store, damage):
    chunk = max((stored / store).glob("*/0*"), key=lambda chunk: chunk.stat().st_size)
    DAMAGE[damage](chunk)
    with pytest.raises(gn.InputError, match=f"is damaged.*{chunk.parent.name}/"):
        OPENERS[store](stored)


def test_a_new_store_shows_one_changed_bit_wherever_it_is_copied(stored, tmp_path):
    saved = gn.open_result(stored / "run").save(tmp_path / "new", state=True)
    state = shutil.copytree(saved / "state.zarr", tmp_path / "alone.zarr")
    assert gn.open_state(state).sizes
    chunk = max(state.glob("*/0*"), key=lambda chunk: chunk.stat().st_size)
    *start, last = chunk.read_bytes()
    chunk.write_bytes(bytes([*start, last ^ 1]))
    with pytest.raises(gn.InputError, match="is damaged"):
        gn.open_state(state)


def test_a_state_that_holds_no_numbers_fails_the_budget(example):
    first = gn.simulate(*example, start="2006-01-01", end="2006-01-31")
    state = first.state.map(lambda v: v * np.nan if "cell" in v.dims or "y" in v.dims else v)
    state = first.state.assign({k: state[k] for k in state if first.state[k].dtype.kind == "f"})
    with pytest.raises(gn.InputError, match="not numbers"):
        gn.simulate(*example, start="2006-02-01", end="2006-02-28", state=state)


def test_a_level_that_0_2_calibrated_is_kept_with_a_warning(shared, tmp_path, cli):
    # 511ce92 fitted this level to Birkenes, and then gave 63.9 kg of DOC per hectare and year.
    folder, file = shared / "data" / "streams" / "birkenes", tmp_path / "parameters.toml"
    file.write_text('version = 2\nmethod = "boreal"\norganic.doc.level = 0.2127', encoding="utf-8")
    gn.save_catchment(valley(folder), tmp_path / "valley.zarr")
    options = ["--weather", folder / "weather.csv", "--parameters", file, "--out", tmp_path / "run"]
    status, printed = cli("run", tmp_path / "valley.zarr", *options)
    assert status == 0
    assert "Calibrate again" in " ".join(printed.split())
    summary = gn.open_result(tmp_path / "run").summary
    assert summary["doc_export_kg_ha_yr"] == pytest.approx(63.9, rel=0.15)
