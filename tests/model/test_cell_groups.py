"""Like cells that are simulated once."""

import dataclasses
import pickle

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely import box

import gridnut as gn
from gridnut.core.solutes import by_solute
from tests.synthetic import boreal_weather, drained, every_measure, hillslope

WEATHER, GROUPS = boreal_weather(), {"cell_groups": 150}


def three_kinds():
    """Its cells are copies of three, but each has a path of its own."""
    varied, kind = (
        hillslope(12, 15),
        xr.DataArray(np.arange(180).reshape(12, 15) % 3, dims=("y", "x")),
    )
    copied = [
        name for name in varied if "distance" not in name and "drop" not in name and name != "water"
    ]
    return varied.assign(
        {name: varied[name].copy(data=varied[name].values[3, kind]) for name in copied}
    )


def with_lake_and_fields(catchment):
    lake = (catchment.y < catchment.y[8]) & (catchment.x < catchment.x[3])
    use = xr.where((catchment.y > catchment.y[2]) & (catchment.x > catchment.x[9]), 2, 1)
    return catchment.assign(lake=lake, land=~lake, water=catchment.water | lake, land_use=use)


# The last cut leaves its strip within the spin-up's last year.
@pytest.mark.parametrize(
    ("method", "catchment", "date"),
    [
        ("boreal", three_kinds(), "2001-03-01"),
        ("paper", three_kinds(), "2001-03-01"),
        ("boreal", with_lake_and_fields(three_kinds()), "1999-07-01"),
    ],
)
def test_copies_give_what_every_cell_gives(method, catchment, date):
    cut = gn.Harvest(catchment.y > catchment.y.mean() + 0 * catchment.x, date, buffer_m=20)
    every, few = (
        gn.simulate(
            catchment,
            WEATHER,
            measures=cut,
            parameters={"method": method, "cell_groups": count},
            monthly_fields=True,
        )
        for count in (None, 3)
    )
    assert 3 < few.summary["cell_groups"] <= 9
    assert "cell_groups" not in every.summary
    assert "cell_groups = 3" in str(few.summary["warnings"])
    for name in (
        "runoff_mm",
        "export_map_kg_ha_yr",
        "et_map_mm_yr",
        "harvested_map_m3_ha",
        "export_kg_ha",
        "cell_export_kg_ha",
        "spinup_drainage_load_kg_ha",
    ):
        np.testing.assert_allclose(few[name], every[name], rtol=1e-3, atol=1e-4, err_msg=name)


@given(seed=st.integers(0, 10_000), count=st.integers(1, 500))
@settings(max_examples=8)
def test_budgets_close_and_the_map_sums_to_the_outlet(seed, count):
    catchment = drained(hillslope(20, 20, seed))
    run = gn.simulate(
        catchment, WEATHER, measures=every_measure(catchment), parameters={"cell_groups": count}
    )
    residual = dict(run.summary["budget_residual"])
    assert residual.pop("water") < 1e-6
    assert max(residual.values()) < 1e-9
    by_map = by_solute(run.dataset, "export_map_kg_ha_yr").mean(["y", "x"]) * 1461 / 365.25
    np.testing.assert_allclose(by_map, by_solute(run.dataset, "export_kg_ha").sum("month"))


def test_a_scenario_is_its_own_run_and_a_state_goes_on():
    catchment = hillslope(20, 20)
    cut = gn.Harvest(catchment.age_yr > 90, "2001-07-01")
    whole = gn.simulate(catchment, WEATHER, measures=cut, parameters=GROUPS)
    compared = gn.run_scenarios(catchment, WEATHER, {"cut": cut}, parameters=GROUPS).dataset
    np.testing.assert_allclose(compared["export_kg_ha"].sel(scenario="cut"), whole["export_kg_ha"])
    first = gn.simulate(catchment, WEATHER, measures=cut, parameters=GROUPS, end="2001-12-31")
    rest = gn.simulate(catchment, WEATHER, state=first.state, parameters=GROUPS)
    np.testing.assert_allclose(rest["export_kg_ha"], whole["export_kg_ha"][:, 24:], rtol=1e-4)


def test_a_plan_cuts_the_volume_that_a_stand_records():
    """The stand's cells are copies of others on the map, and must part from them."""
    catchment = three_kinds()
    west, south = catchment.x.values[0] - 8, catchment.y.values[-1] - 8
    square = box(west + 16, south, west + 16 + 96, south + 96)
    own = gpd.GeoDataFrame({"volume": [400]}, geometry=[square], crs=3067)
    options = {"stands": own, "only_own_stands": True, "parameters": {"cell_groups": 12}}
    plan = gn.plan(catchment, WEATHER, volume_m3=100, end="2000-12-31", **options)
    left_m3_ha = gn.Parameters().clear_cut.volume_m3_ha
    assert plan.summary["harvested_m3"] == approx((400 - left_m3_ha) * 0.96**2, rel=0.03)


def test_600_groups_stand_for_pallas(pallas):
    period = {"start": "2006-01-01", "end": "2009-12-31"}
    every, few = (
        gn.hot_spots(*pallas, parameters={"cell_groups": n}, **period) for n in (None, 600)
    )
    for name in ("export_map_kg_ha_yr", "doc_export_map_kg_ha_yr"):
        assert float(few.dataset[name].mean()) == approx(
            float(every.dataset[name].mean()), rel=0.01
        )
    exact, near = (each.sums(every.stands[["geometry"]]) for each in (every, few))
    has_wood = exact["cut_volume_m3"] > 40 * exact["land_ha"]
    errors = (near["added_n_kg_committed"] / exact["added_n_kg_committed"] - 1)[has_wood].abs()
    assert errors.quantile(0.95) < 0.05


def test_groups_keep_the_wetness_and_the_hydrograph_of_pallas(pallas):
    period = {"start": "2006-01-01", "end": "2007-12-31"}
    every, few = (
        gn.simulate(*pallas, parameters={"cell_groups": n}, **period) for n in (None, 600)
    )
    assert few.summary["mean_twi"] == approx(every.summary["mean_twi"], rel=1e-9)
    errors = few["runoff_mm"] - every["runoff_mm"]
    assert float((errors**2).mean() / every["runoff_mm"].var()) < 0.005


def test_a_result_is_pickled_with_its_state():
    run = gn.simulate(three_kinds(), WEATHER, end="2000-12-31", parameters={"cell_groups": 3})
    xr.testing.assert_identical(pickle.loads(pickle.dumps(run)).state, run.state)
    assert run.state is run.state
    assert dataclasses.replace(run, state=None).state is None
