from functools import partial

import numpy as np
import pytest
import xarray as xr

import gridnut as gn
from gridnut.analysis import runs as replay
from gridnut.analysis.intervals import interval, load_members, with_intervals
from gridnut.analysis.runs import run_model
from gridnut.model.preparation import prepare_run
from tests.synthetic import boreal_weather, hillslope

CATCHMENT, WEATHER = hillslope(), boreal_weather(end="2001-12-31")
CUT = gn.Harvest(CATCHMENT.volume_m3_ha > 150, "2000-06-01")
KEYS = [f"nutrients.{n}.immobilisation_{kind}" for n in "np" for kind in ("mineral", "peat")]
PAPER = {"method": "paper"}
ensemble = partial(gn.ensemble, CATCHMENT, WEATHER, parameters=PAPER)


@pytest.fixture(scope="module")
def members():
    return ensemble(harvests=CUT, members=600)


def test_draws_have_the_errors_of_table_3(members):
    spread = (members.immobilisation.median("member") - members.immobilisation_interval[0]) / 1.96
    np.testing.assert_allclose(spread, [[0.019, 0.019], [0.054, 0.070]], rtol=0.04)


def test_a_member_is_an_ordinary_run_and_its_reference_shares_the_draw(members):
    member = members.isel(member=7)
    parameters = dict(zip(KEYS, member.immobilisation.values.ravel().tolist(), strict=True))
    cut, uncut = (
        gn.simulate(CATCHMENT, WEATHER, parameters=PAPER | parameters, harvests=each)
        for each in (CUT, ())
    )
    np.testing.assert_allclose(member.export_kg_ha, cut["export_kg_ha"], rtol=1e-9)
    np.testing.assert_allclose(member.concentration_mg_l, cut["concentration_mg_l"], rtol=1e-9)
    added_kg_ha = (cut["export_kg_ha"] - uncut["export_kg_ha"]).sum("month")
    np.testing.assert_allclose(member.added_kg, added_kg_ha * 12 * 15 * 0.0256, rtol=1e-8)
    assert member.export_kg_ha_yr[0] == pytest.approx(cut.summary["n_export_kg_ha_yr"])


def test_the_cheap_intervals_are_those_of_the_full_ensemble(members):
    setup = prepare_run(CATCHMENT, WEATHER, parameters=PAPER)
    cut, uncut = load_members(setup, [CUT]), load_members(setup)
    run = with_intervals(run_model(setup, [CUT]).dataset, cut)
    summary = run.attrs["summary"]
    yearly = np.transpose([summary["intervals"][f"{n}_export_kg_ha_yr"] for n in "np"])
    pairs = [
        (run.export_kg_ha_interval, members.export_kg_ha_interval),
        (run.concentration_mg_l_interval, members.concentration_mg_l_interval),
        (yearly, members.export_kg_ha_yr_interval),
        (interval((cut - uncut).sum("month")) * summary["area_ha"], members.added_kg_interval),
    ]
    for cheap, full in pairs:
        # Most of this is the sampling noise of 600 members.
        assert np.max(np.abs(cheap - full.values) / (full[1] - full[0]).values) < 0.08


def test_with_one_kind_of_site_the_bounds_are_runs_at_1_96_errors():
    mineral = hillslope(site_main_class=1, fertility_class=3)
    bounds = interval(load_members(prepare_run(mineral, WEATHER, parameters=PAPER)).sum("month"))
    for bound, sign in (("low", 1), ("high", -1)):
        parameters = {KEYS[0]: 0.894 + sign * 1.96 * 0.019, KEYS[2]: 0.882 + sign * 1.96 * 0.054}
        run = gn.simulate(mineral, WEATHER, parameters=PAPER | parameters)["export_kg_ha"].sum(
            "month"
        )
        assert (abs(bounds.sel(bound=bound) - run.values) < 0.01 * (bounds[1] - bounds[0])).all()


@pytest.mark.parametrize("value", [0.0, 0.999, 1.0])
def test_intervals_hold_the_run_at_the_ends_of_the_range(value):
    setup = prepare_run(CATCHMENT, WEATHER, parameters=PAPER | dict.fromkeys(KEYS, value))
    total = run_model(setup).dataset["export_kg_ha"].sum("month").values
    low, high = interval(load_members(setup).sum("month"))
    assert ((low >= 0) & (low <= total + 1e-9) & (total <= high + 1e-9) & (low < high)).all()


def test_a_catchment_too_large_to_record_gets_the_same_members(monkeypatch):
    setup = prepare_run(CATCHMENT, WEATHER, parameters=PAPER)
    recorded = load_members(setup, [CUT])
    replayed = replay.exporter(setup, [CUT])(setup.immobilisation)
    monkeypatch.setattr(replay, "_MOST_RECORDED_CELL_MONTHS", 0)
    monkeypatch.setattr(replay, "_MOST_CELLS_SIDE_BY_SIDE", 0)
    xr.testing.assert_allclose(load_members(setup, [CUT]), recorded, rtol=1e-9)
    np.testing.assert_allclose(replay.exporter(setup, [CUT])(setup.immobilisation), replayed, 1e-9)


def test_the_seed_decides_the_result_and_the_workers_do_not():
    from distributed import Client

    alone = ensemble(members=100, seed=3, threads=1)
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        xr.testing.assert_equal(ensemble(members=100, seed=3, client=client), alone)
    other = ensemble(members=100, seed=4)
    assert not np.allclose(other.immobilisation, alone.immobilisation)


@pytest.mark.parametrize("option", [{"members": 5}, {"members": 10**7}, {"seed": -1}, {"seed": ""}])
def test_bad_options_are_refused(option):
    with pytest.raises(gn.InputError, match="must be a whole number"):
        ensemble(**option)


def test_a_boreal_ensemble_has_the_errors_that_it_is_given():
    errors = {"organic.doc": {"level_sd": 0.2, "monthly_sd": 0, "response_sd": 0.5}}
    errors["uncertainty"] = {"other_measures_sd": 0, "sd_per_distance": 0}
    members = ensemble(parameters=errors, measures=CUT, members=1000)
    cut, uncut = (gn.simulate(CATCHMENT, WEATHER, measures=each) for each in (CUT, ()))
    added_kg = (cut["doc_export_kg_ha"] - uncut["doc_export_kg_ha"]).sum() * cut.summary["area_ha"]
    spread = np.exp([-1.96, 1.96])
    np.testing.assert_allclose(
        members["doc_added_kg_interval"], added_kg.item() * spread**0.5, 0.03
    )
    yearly = ensemble(parameters=errors, members=1000)["doc_export_kg_ha_yr_interval"]
    np.testing.assert_allclose(yearly, uncut.summary["doc_export_kg_ha_yr"] * spread**0.2, 0.02)
    assert members["nutrient"].values.tolist() == ["N", "P"]
