"""Money, programmes and the user's own stands in a plan."""

import itertools
import json

import geopandas
import numpy as np
import pandas as pd
import pytest

import gridnut as gn
from gridnut.analysis.planner.forecast import catchment_forecast
from gridnut.analysis.planner.options import PlanOptions
from gridnut.analysis.planner.problem import problem_of
from gridnut.model.preparation import prepare_run
from tests.analysis.test_planner import CATCHMENT, CELL_HA, STANDS, WEATHER
from tests.browser import check_report
from tests.synthetic import hillslope

FUTURE = {"start": "2027-01-01", "end": "2029-12-31"}
QUICK = {"horizon_years": 3, "economy.later_cuts": 1, "economy.selection_cycle_yr": 10}
# Trees of 30 m are 39 cm thick, so 80 % of their wood is logs. These do not grow.
STILL = {"stands.least_vigour": 1e-9, "stands.most_vigour": 1e-9}
STILL |= {"clear_cut.volume_m3_ha": 1e-6, "smallest_stand.volume_m3_ha": 1e-6}
EVEN = hillslope(
    rows=9,
    columns=12,
    site_main_class=1,
    soil_class=2,
    age_yr=80.0,
    height_m=30.0,
    basal_area_m2_ha=25.0,
    volume_m3_ha=200.0,
    pine_volume_m3_ha=120.0,
    spruce_volume_m3_ha=0.0,
    deciduous_volume_m3_ha=80.0,
)
LOGS, PULPWOOD = 0.8 * (0.6 * 80 + 0.4 * 65), 0.2 * 32
FINAL_EUR_M3, PARTIAL_EUR_M3 = 1.03 * LOGS + 1.12 * PULPWOOD, 0.84 * LOGS + 0.92 * PULPWOOD
STAND_HA = 12 * CELL_HA


def plan(catchment=CATCHMENT, parameters=None, **request):
    request = {"stands": STANDS, **FUTURE} | request
    return gn.plan(catchment, WEATHER, parameters=QUICK | (parameters or {}), **request)


def choices(catchment, parameters, **request):
    setup = prepare_run(catchment, WEATHER, parameters=QUICK | parameters, **FUTURE)
    options = PlanOptions(**{"stands": STANDS} | request)
    return problem_of(catchment_forecast(setup, options, 1), options).choices.table


def test_the_values_equal_a_hand_calculation():
    request = {"volume_m3": 50, "date": "2028-01-01", "programmes": "all", "buffer_m": 0}
    table = choices(EVEN, STILL, **request, min_removal_m3_ha=0)
    per_ha = table.query("stand == 4").set_index("programme")[["income_eur", "gain_eur"]] / STAND_HA

    def clear_cut(wood_m3, years):
        return (wood_m3 * FINAL_EUR_M3 - 1750) / 1.03**years

    def partial_cut(wood_m3, years):
        return wood_m3 * PARTIAL_EUR_M3 / 1.03**years

    # What is left is best clear-cut as soon as it may be: after the run, or 10 years after a cut.
    waiting = clear_cut(200, 3)
    expected = {
        "clear_cut": (clear_cut(200, 1), 0),
        "thinning": (partial_cut(60, 1), clear_cut(140, 11)),
        "continuous_cover": (partial_cut(70, 1), partial_cut(45.5, 11) + clear_cut(84.5, 21)),
    }
    for name, (income_eur, later_eur) in expected.items():
        assert per_ha["income_eur"][name] == pytest.approx(income_eur, rel=1e-4)
        assert per_ha["gain_eur"][name] == pytest.approx(income_eur + later_eur - waiting, rel=1e-4)


def test_smaller_trees_fetch_less():
    table = choices(EVEN.assign(height_m=0 * EVEN["height_m"] + 20), STILL, volume_m3=50)
    price_eur_m3 = 0.72 * 1.03 * 74 + 0.28 * 1.12 * 32  # At 26 cm, 72 % is logs.
    assert table["income_eur"][0] / STAND_HA == pytest.approx(200 * price_eur_m3 - 1750)


def test_growth_makes_waiting_pay_at_a_low_rate_of_discount():
    young = EVEN.assign(age_yr=EVEN["age_yr"] / 2)

    def gain_eur(rate):
        return choices(young, {"economy.discount_rate": rate}, volume_m3=50)["gain_eur"].sum()

    assert gain_eur(0.01) < 0 < gain_eur(0.15)


@pytest.mark.parametrize(("seed", "percent"), [(0, 0), (1, 1), (2, 3)])
def test_the_trade_off_equals_exhaustive_search(seed, percent):
    catchment = hillslope(rows=9, columns=12, seed=seed)
    request = {"volume_m3": 100, "max_loss_percent": percent, "date": ["2027-01-01", "2029-01-01"]}
    request |= {"stands": STANDS[:5], "only_own_stands": True, "buffer_m": 0, "gap": 0.0}
    request |= {"min_removal_m3_ha": 20, "structures": "none"}
    table = choices(catchment, {}, **request)
    amounts = table[["harvested_m3", "gain_eur", "income_eur", "added_n_kg_committed"]].to_numpy()
    amounts = np.vstack([amounts, np.zeros(4)])  # The last row leaves a stand alone.
    each = ([*rows, -1] for rows in table.groupby("stand").indices.values())
    plans = pd.DataFrame(amounts[list(itertools.product(*each))].sum(axis=1), columns=[*"vgin"])
    plans = plans[plans.v >= 100]
    plans = plans[plans.v <= max(102, plans.v[plans.n.idxmin()])]
    best = plans.loc[plans.g.idxmax()]
    wanted = plans.loc[plans.n[best.g - plans.g <= best.i * percent / 100].idxmin()]
    found = plan(catchment, **request).summary
    assert len(plans) > 20
    assert found["added_n_kg_committed_predicted"] == pytest.approx(wanted.n)
    assert found["lost_value_eur"] == pytest.approx(best.g - wanted.g, abs=1e-6)
    assert found["net_value_eur"] == pytest.approx(best.i - (best.g - wanted.g))


def test_cuts_are_saleable_and_leave_the_basal_area():
    def programmes(catchment=EVEN, **limits):
        table = choices(catchment, STILL, volume_m3=50, programmes="all", **limits)
        return set(table["programme"])

    assert programmes() == {"clear_cut", "thinning", "continuous_cover"}
    assert programmes(min_removal_m3_ha=50) == {"clear_cut", "thinning"}  # The later cut takes 46.
    assert programmes(min_basal_area_m2_ha=12) == {"clear_cut", "thinning"}  # and it leaves 11
    assert programmes(min_removal_m3_ha=65) == {"clear_cut"}
    assert "thinning" not in programmes(EVEN.assign(age_yr=EVEN["age_yr"] + 40))


def test_the_later_cuts_are_committed():
    found = plan(EVEN, volume_m3=20, programmes="continuous cover", buffer_m=0, date="2027-01-01")
    assert [f"{each.month:%Y}" for each in found.harvests] == ["2027", "2037"]
    assert list(found.schedule["date"]) == ["2027-01-01", "2037-01-01"]
    scenarios = {"both": found.harvests, "first": found.harvests[:1]}
    period = {"start": "2027-01-01", "end": "2039-12-31", "parameters": QUICK}
    table = gn.run_scenarios(EVEN, WEATHER, scenarios, **period).table["added_n_kg_committed"]
    assert found.summary["added_n_kg_committed"] == pytest.approx(table["both"], rel=0.1)
    assert table["both"] > 1.5 * table["first"]


def test_a_pond_is_built_for_solids_where_the_loss_allows_it(tmp_path):
    rows, columns = np.indices((9, 12))
    valley = EVEN.assign(elevation_m=EVEN["elevation_m"].copy(data=150 + columns - 0.1 * rows))
    inputs = valley, WEATHER
    request = {"volume_m3": 500, "minimise": "solids", "programmes": "clear_cut", **FUTURE}
    request |= {"date": "2027-01-01", "buffer_m": 0, "parameters": QUICK, "structures": "pond"}
    request["stands"] = STANDS
    assert gn.plan(*inputs, max_loss_percent=0, **request).structures.empty
    idle = request | {"parameters": QUICK | {"pond.solids": 1}}  # which catches under 1 %
    assert gn.plan(*inputs, max_loss_percent=3, **idle).structures.empty
    found = gn.plan(*inputs, max_loss_percent=3, **request)
    ponds = found.structures
    assert len(ponds) and list(ponds["cost_eur"]) == pytest.approx(200 + 1.5 * ponds["area_m2"])
    income_eur = found.schedule["income_eur"].sum() - ponds["cost_eur"].sum()
    assert found.summary["income_eur"] == pytest.approx(income_eur)

    built = gn.read_measures(found.save(tmp_path / "plan") / "structures.gpkg", valley)
    scenarios = {"ponds": built, "both": [*built, *found.harvests]}
    table = gn.run_scenarios(*inputs, scenarios, **FUTURE, parameters=QUICK).table
    added_kg = table["added_solids_kg_committed"].diff()["both"]
    assert found.summary["added_solids_kg_committed"] == pytest.approx(added_kg, rel=0.15)


def test_an_old_request_keeps_its_small_cuts_and_is_warned_of_them():
    found = plan(volume_m3=30, share=0.1)
    assert set(found.schedule["programme"]) == {"partial_cut"}
    assert "remove under 40 m³/ha" in str(found.summary["warnings"])
    assert found.summary["lost_value_eur"] >= 0 and "net_value_eur" in found.trade_off


def test_dates_past_the_weather_set_the_period():
    summary = plan(volume_m3=30, date="2031-03-01", start=None, end=None).summary
    assert (summary["start"], summary["end"]) == ("2031-01-01", "2040-12-31")


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"programmes": "thinning", "min_removal_m3_ha": 90}, r"\(min_removal_m3_ha\)"),
        ({"programmes": "thinning", "min_basal_area_m2_ha": 40}, r"\(min_basal_area_m2_ha\)"),
        ({"programmes": "thining"}, "Did you mean 'thinning'"),
        ({"programmes": "thinning", "share": 1}, "No programme fits"),
        ({"max_loss_percent": 120}, "max_loss_percent"),
        ({"max_loss_percent": 5, "parameters": {"method": "paper"}}, "boreal method"),
        ({"parameters": {"economy.discount_rate": 3}}, "discount_rate"),
        ({"stands": STANDS.assign(VOLUME="much")}, "'VOLUME' holds 'much'"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(request_, words):
    with pytest.raises(gn.InputError, match=words):
        plan(EVEN, volume_m3=50, **request_)


def test_what_stands_record_counts_before_the_maps():
    stands = STANDS.assign(
        DEVELOPMENTCLASS=["A0", "t1", "04", *[None] * 6], VOLUME=[None, None, 305, *[None] * 6]
    )
    found = plan(EVEN, volume_m3=10, stands=stands).stands
    assert list(found["may_be_cut"][:4]) == [False, False, True, True]
    assert list(found["harvested_m3"][2:4]) == pytest.approx([300 * STAND_HA, 195 * STAND_HA])
    spots = gn.hot_spots(EVEN, WEATHER, stands=stands, parameters=QUICK).stands
    assert list(spots["harvested_m3"][:3]) == pytest.approx([0, 0, 300 * STAND_HA])


def test_stands_are_drawn_where_the_users_leave_off():
    found = plan(volume_m3=200, stands=STANDS[:1])
    assert found.stands["land_ha"].sum() == pytest.approx(108 * CELL_HA)
    assert list(found.stands["stand"][:2]) == ["A", "D1"]
    assert list(found.stands["drawn"][:2]) == [False, True]
    assert "covers 11 % of the land. On 89 %" in str(found.summary["warnings"])
    with pytest.raises(gn.InputError, match="these stands give only"):
        plan(volume_m3=200, stands=STANDS[:1], only_own_stands=True)


def test_a_plan_and_its_scenario_agree(cli, tmp_path):
    gaps = CATCHMENT["volume_m3_ha"] < 40
    catchment = CATCHMENT.assign(volume_m3_ha=CATCHMENT["volume_m3_ha"].where(~gaps, 0))
    gn.save_catchment(catchment, tmp_path / "catchment.zarr")
    WEATHER.to_dataframe().to_csv(tmp_path / "weather.csv")
    STANDS.to_file(tmp_path / "stands.gpkg")
    inputs = [tmp_path / "catchment.zarr", "--weather", tmp_path / "weather.csv"]
    inputs += ["--start", "2027-01-01", "--end", "2029-12-31", "--set", "horizon_years=3"]
    stands = ["--stands", tmp_path / "stands.gpkg"]
    worst = gn.hot_spots(catchment, WEATHER, stands=STANDS, parameters=QUICK, **FUTURE).stands
    worst = worst.sort_values("rank")["stand"].iloc[0]
    request = ["--volume", 150, "--max-loss", 2, "--buffer", 20, "--lock-in", worst]
    request += ["--programme", "clear_cut", "--programme", "thinning", "--structure", "none"]
    status, advice = cli("plan", *inputs, *stands, *request, "--out", tmp_path / "plan")
    assert status == 0, advice
    cuts = ["--harvest", tmp_path / "plan" / "plan.gpkg", "--no-intervals"]
    advice += cli("scenarios", *inputs, *stands, *cuts, "--out", tmp_path / "scenario")[1]
    assert not [line for line in advice.splitlines() if "Leave" in line and f" {worst}" in line]
    assert cli("run", *inputs, *cuts, "--out", tmp_path / "run")[0] == 0

    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert summary["lost_value_eur"] <= 0.02 * summary["net_value_eur_profitable"] + 1e-3
    scenario = pd.read_csv(tmp_path / "scenario" / "scenarios.csv").iloc[1]
    for name in ("cut_area_ha", "harvested_m3", "added_n_kg_committed"):
        assert scenario[name] == pytest.approx(summary[name], rel=1e-4)
    run = gn.open_result(tmp_path / "run").summary
    assert run["harvested_ha"] == pytest.approx(summary["cut_area_ha"])
    ranks = (pd.read_csv(tmp_path / each / "stands.csv")["rank"] for each in ("plan", "scenario"))
    assert list(next(ranks)) == list(next(ranks))
    curve = pd.read_csv(tmp_path / "plan" / "trade_off.csv")
    assert curve["net_value_eur"].is_monotonic_decreasing
    assert curve["added_n_kg_committed"].iloc[-1] < curve["added_n_kg_committed"][0]
    text = check_report(tmp_path / "plan" / "report.html")
    assert "the most profitable" in text and "What to do" in text
    assert set(geopandas.read_file(tmp_path / "plan" / "plan.gpkg", layer="plan")["stand"]) >= {
        worst
    }
