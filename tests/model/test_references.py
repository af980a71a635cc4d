"""Real catchments against other programs: SpaFHy, and a prototype of the nutrients."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import gridnut as gn

PERIOD = {"start": "2005-01-01", "end": "2015-12-31"}
AS_SPAFHY = {"method": "paper", "spinup_years": 0, "stands.canopy_growth": False}
both_catchments = pytest.mark.parametrize("name", ["porkkavaara", "pallas"])


@both_catchments
def test_daily_water_matches_spafhy(name, shared, request):
    run = gn.simulate(*request.getfixturevalue(name), **PERIOD, parameters=AS_SPAFHY)
    reference = pd.read_csv(shared / "reference" / f"spafhy_{name}_daily.csv")
    for flow in ("runoff_mm", "baseflow_mm", "surface_runoff_mm", "et_mm"):
        np.testing.assert_allclose(run[flow], reference[flow], rtol=0, atol=0.05)
        assert float(run[flow].sum()) == pytest.approx(reference[flow].sum(), rel=1e-3)
    for store, tolerance in {"swe_mm": 0.2, "deficit_mm": 0.2, "root_zone_moisture": 1e-3}.items():
        np.testing.assert_allclose(run[store], reference[store], rtol=0, atol=tolerance)


def test_maps_match_spafhy(porkkavaara, shared):
    run = gn.simulate(*porkkavaara, **PERIOD, parameters=AS_SPAFHY)
    maps = {
        "et_mm_yr": "et_map_mm_yr",
        "drainage_mm_yr": "drainage_map_mm_yr",
        "surface_runoff_mm_yr": "surface_runoff_map_mm_yr",
        "root_zone_moisture": "root_zone_moisture_map",
    }
    rows, columns = np.nonzero(run["land"].values)
    centres = list(zip(run["x"].values[columns], run["y"].values[rows], strict=True))
    for file, name in maps.items():
        with rasterio.open(shared / "reference" / f"spafhy_porkkavaara_{file}.tif") as raster:
            reference = np.concatenate(list(raster.sample(centres)))
        ours = run[name].values[rows, columns]
        np.testing.assert_allclose(ours, reference, rtol=0.01, atol=0.005 * reference.mean())


@both_catchments
@pytest.mark.parametrize("row", range(3))
def test_uncut_nutrients_match_the_prototype(name, row, shared, request):
    table = pd.read_csv(shared / "reference" / "nutrient_crosscheck.csv")
    expected = table[(table["catchment"] == name) & (table["cut"] == "none")].iloc[row]
    parameters = {
        "method": "paper",
        # The prototype does not hold the regression within its range.
        "nutrients.conifer_range": (0, 1),
        "transport.distance": "straight_line",
        "nutrients.soil_temperature": expected["soil_temperature"],
        "nutrients.immobilise_deposition": bool(expected["immobilise_deposition"]),
    }
    run = gn.simulate(*request.getfixturevalue(name), **PERIOD, parameters=parameters)
    decade = run.dataset.sel(month=slice("2006", None))
    assert decade["monthly_runoff_mm"].sum() / 10 == pytest.approx(expected["runoff_mm_yr"], 0.02)
    for flow in ("release", "deposition", "uptake", "drainage_load", "surface_load", "export"):
        columns = [f"{n}_{flow.removesuffix('_load')}" for n in "np"]
        ours = decade[f"{flow}_kg_ha"].sum("month").values / 10
        assert ours == pytest.approx(expected[columns].to_list(), rel=0.02)


def test_porkkavaara_is_the_papers_catchment(porkkavaara):
    summary = gn.simulate(
        *porkkavaara,
        start="2006-01-01",
        end="2006-12-31",
        parameters={"transport.distance": "straight_line"},
    ).summary
    assert round(summary["area_ha"]) == 72
    assert summary["mean_distance_to_water_m"] == pytest.approx(226, abs=1)


@both_catchments
def test_budgets_close_and_the_map_sums_to_the_outlet(name, request):
    run = gn.simulate(*request.getfixturevalue(name), start="2006-01-01", end="2015-12-31")
    residual = run.summary["budget_residual"]
    assert residual["water"] < 1e-6
    assert max(residual["n"], residual["p"], residual["doc"]) < 1e-9
    outlet = [run.summary[f"{n}_export_kg_ha_yr"] for n in "np"]
    assert run["export_map_kg_ha_yr"].mean(["y", "x"]).values == pytest.approx(outlet, rel=1e-9)


def test_ten_years_equal_five_and_five(porkkavaara, tmp_path):
    whole = gn.simulate(*porkkavaara, start="2006-01-01", end="2015-12-31")
    first = gn.simulate(*porkkavaara, start="2006-01-01", end="2010-12-31")
    gn.save_state(first.state, tmp_path / "state.zarr")
    second = gn.simulate(
        *porkkavaara, end="2015-12-31", state=gn.open_state(tmp_path / "state.zarr")
    )
    for name in ("runoff_mm", "export_kg_ha"):
        joined = np.concatenate([first[name], second[name]], axis=-1)
        np.testing.assert_array_equal(joined, whole[name])
