import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import gamma

import gridnut as gn
from gridnut.lumped.streams.inflows import land_inflows, own_reach
from gridnut.lumped.streams.processes import gamma_response
from gridnut.lumped.streams.reach import NH4, NO3, Rates, pass_loads
from tests.synthetic import boreal_weather, hillslope

DAY = 86_400
EQUATIONS = ("first_order", "mass_transfer")


def one_reach(**columns):
    return pd.DataFrame([{"reach": "a", "downstream": "", "length_m": 20_000.0} | columns])


def steady(days=200, **values):
    values = {"discharge_m3_s": 2.0, "air_temperature_c": 12.0} | values
    series = {name: ("time", np.broadcast_to(value, days)) for name, value in values.items()}
    return xr.Dataset(series, {"time": pd.date_range("2001-01-01", periods=days)})


def random_network(seed, count=8, days=90):
    """A forest of reaches, with junctions, dry spells and inflows that share a reach."""
    rng = np.random.default_rng(seed)
    reaches = pd.DataFrame(
        {
            "reach": np.arange(count),
            "downstream": [rng.integers(-1, index) if index else -1 for index in range(count)],
            "length_m": rng.choice([0, 3, 500, 20_000, 400_000], count),
            "routing_k_days": rng.choice([0, 0.4, 9], count),
            "routing_n": rng.uniform(0.5, 4, count),
        }
    ).sample(frac=1, random_state=seed)
    shape = (count + 2, days)
    wet = rng.random(shape) < 0.6
    series = {name: rng.exponential(5, shape) * wet for name in ("no3_kg", "nh4_kg", "p_kg")}
    series |= {"discharge_m3_s": rng.lognormal(-1, 2, shape) * wet}
    series |= {"air_temperature_c": rng.uniform(-10, 25, shape)}
    inflows = xr.Dataset(
        {name: (("inflow", "time"), values) for name, values in series.items()},
        {"time": pd.date_range("2001-01-01", periods=days), "inflow": np.arange(shape[0])},
    )
    return reaches, inflows.assign_coords(reach=("inflow", rng.integers(0, count, shape[0])))


@pytest.mark.parametrize("air_c", [12.0, -8.0])
@pytest.mark.parametrize("equation", EQUATIONS)
def test_a_reach_comes_to_the_analytic_steady_state(equation, air_c):
    inflows = steady(no3_mg_l=1.5, nh4_mg_l=0.4, p_mg_l=0.02, air_temperature_c=air_c)
    parameters = {"denitrification": equation, "nitrification_per_day": 0.3}
    last = gn.route_streams(one_reach(bed_area_m2=2e5), inflows, parameters=parameters)
    last = last.isel(reach=0, time=-1)

    flow, volume = 2 * DAY, 2 * 20_000 / (0.2 * 2**0.4)
    warmth = 1.047 ** (max(air_c, 0) - 20)
    nh4 = 0.4 * flow / (flow + 0.3 * warmth * volume)
    cleared = 0.145 * volume if equation == "first_order" else 0.21 * 2e5
    no3 = (1.5 * flow + 0.3 * warmth * volume * nh4) / (flow + cleared * warmth)
    found = [last[name] for name in ("discharge_m3_s", "nh4_mg_l", "no3_mg_l", "p_mg_l")]
    np.testing.assert_allclose(found, [2, nh4, no3, 0.02], rtol=1e-9)


def test_tributaries_mix_and_reaches_in_series_multiply():
    reaches = pd.DataFrame(
        {
            "reach": [*"cab"],
            "downstream": ["", "c", "c"],
            "length_m": 900,
            "bed_area_m2": DAY / 0.21,
        }
    )
    a, b = (steady(discharge_m3_s=q, no3_mg_l=c) for q, c in ((1.0, 4.0), (3.0, 2.0)))
    inflows = xr.concat([a, b], pd.Index(["a", "b"], name="reach"))
    parameters = {"denitrification": "mass_transfer", "water_temperature_c": 20}
    routed = gn.route_streams(reaches, inflows, parameters=parameters)
    # Each bed clears 1 m³/s, so a reach passes Q / (Q + 1): 2 and 4.5 g/s, then 4/5 of their sum.
    np.testing.assert_allclose(routed["no3_mg_l"][:, -1], [6.5 * 0.8 / 4, 2, 1.5])
    np.testing.assert_allclose(routed["mouth_share"].sel(nutrient="N"), [2 / 6.5, 4.5 / 6.5], 1e-3)


def test_a_day_is_integrated_exactly():
    rng = np.random.default_rng(1)
    rates = Rates(*rng.choice([1e-5, 0.2, 3.0, 40.0], (3, 12)))
    inflow = rng.exponential(1, (4, 12))
    outflow, _, _ = pass_loads(inflow, rates)
    pools = [0.0, 0.0]
    for day, (flush, nitrify, denitrify) in enumerate(zip(*rates, strict=True)):
        change = np.zeros((4, 4))
        change[:, :2] = [
            [-flush - denitrify, nitrify],
            [0, -flush - nitrify],
            [flush, 0],
            [0, flush],
        ]
        source = [inflow[NO3, day], inflow[NH4, day], 0, 0]
        solved = solve_ivp(
            lambda t, y, a, b: a @ y + b,
            (0, 1),
            [*pools, 0, 0],
            args=(change, source),
            rtol=1e-10,
            atol=1e-14,
        )
        pools = solved.y[:2, -1]
        np.testing.assert_allclose(outflow[[NO3, NH4], day], solved.y[2:, -1], rtol=1e-6)


def test_a_fifth_more_or_less_bed_changes_removal_by_less_than_a_fifth():
    weather = boreal_weather(end="2000-12-31")
    discharge = 0.2 + weather["precipitation_mm"].rolling(time=9, min_periods=1).mean() / 3
    inflows = weather.assign(discharge_m3_s=discharge, no3_mg_l=2.0)

    def removed(scale):
        reach = one_reach(bed_area_m2=scale * 2e5)
        routed = gn.route_streams(reach, inflows, parameters={"denitrification": "mass_transfer"})
        return routed.attrs["summary"]["denitrified_kg_yr"]

    assert 1.05 < removed(1.2) / removed(1) < 1.19
    assert 0.81 < removed(0.8) / removed(1) < 0.95


@given(st.integers(0, 10_000), st.sampled_from(EQUATIONS))
def test_any_network_closes_and_its_shares_add_up(seed, equation):
    reaches, inflows = random_network(seed)
    routed = gn.route_streams(reaches, inflows, parameters={"denitrification": equation})
    assert max(map(abs, routed.attrs["summary"]["budget_residual"].values())) < 1e-12
    assert all((routed[name] >= 0).all() for name in ("discharge_m3_s", "no3_kg", "nh4_kg"))
    entered = routed["nutrient_budget_kg"].sel(nutrient="N", nutrient_term="inflow")
    assert entered == pytest.approx(float((inflows["no3_kg"] + inflows["nh4_kg"]).sum()))
    at_mouths = routed["load_kg_yr"].where(routed["downstream"] == "").sum("reach")
    np.testing.assert_allclose(routed["delivered_kg_yr"].sum("inflow"), at_mouths, rtol=1e-9)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_an_inflow_delivers_what_the_mouths_lose_without_its_load(equation):
    reaches, inflows = random_network(3)
    parameters = {"denitrification": equation, "nitrification_per_day": 0.5}
    routed = gn.route_streams(reaches, inflows, parameters=parameters)
    for inflow in (0, 4, 9):
        loads = inflows[["no3_kg", "nh4_kg"]].where(inflows["inflow"] != inflow, 0)
        without = gn.route_streams(reaches, inflows.assign(loads), parameters=parameters)
        lost = routed.attrs["summary"]["n_load_kg_yr"] - without.attrs["summary"]["n_load_kg_yr"]
        assert routed["delivered_kg_yr"].sel(nutrient="N", inflow=inflow) == pytest.approx(lost)


def test_a_steady_concentration_stays_steady_through_a_flood():
    flood = np.r_[np.full(30, 0.01), 80, 200, np.zeros(28)]
    routed = gn.route_streams(one_reach(), steady(60, discharge_m3_s=flood, p_mg_l=0.03))
    np.testing.assert_allclose(routed["p_mg_l"], 0.03)


def test_a_lake_delays_a_load_but_not_the_water():
    lake = one_reach(length_m=0, lake_area_m2=2 * DAY * 50 / 4)  # at 4 m, it holds 50 days' flow
    routed = gn.route_streams(lake, steady(p_mg_l=0.03), parameters={"lake_depth_m": 4})
    np.testing.assert_allclose(routed["discharge_m3_s"], 2)
    filling = 0.03 * (1 - np.exp(-(np.arange(200) + 0.5) / 50))
    np.testing.assert_allclose(routed["p_mg_l"][0], filling, atol=1e-6)


def test_gamma_routing_spreads_a_pulse_and_groundwater_passes_it_by():
    assert gamma_response(2.5, 1.7).sum() == pytest.approx(1, abs=1e-14)
    inflows = steady(40, discharge_m3_s=np.eye(40)[0], groundwater_m3_s=0.25)
    routed = gn.route_streams(one_reach(length_m=0, routing_n=2.5, routing_k_days=1.7), inflows)
    expected = np.diff(gamma(2.5, scale=1.7).cdf(np.arange(41))) + 0.25
    np.testing.assert_allclose(routed["discharge_m3_s"][0], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("columns", "parameters", "expected_m2"),
    [
        ({"bed_area_m2": 123.0, "width_m": 9}, {}, 123),
        ({"width_m": 9}, {"width_m": 2}, 180_000),
        ({}, {"width_m": 2}, 40_000),
        ({"width_m": 3, "lake_area_m2": 1e6, "lake_length_m": 5000}, {}, 1_045_000),
        ({}, {}, 7 * 2 * 20_000),
    ],
)
def test_bed_area_comes_from_the_best_source(columns, parameters, expected_m2):
    parameters = parameters | {"denitrification": "mass_transfer"}
    inflows = steady(2000, discharge_m3_s=4.0)
    routed = gn.route_streams(one_reach(**columns), inflows, parameters=parameters)
    assert routed["bed_area_m2"].item() == pytest.approx(expected_m2, rel=1e-3)
    assert bool(routed.attrs["warnings"]) == (expected_m2 == 280_000)


def test_bed_area_from_a_water_layer():
    catchment = hillslope(rows=12)
    catchment["lake"][:2, 5] = catchment["water"][:2, 5] = True
    catchment["land"][:2, 5] = False
    catchment.attrs["summary"] = {"area_ha": 4.6}
    assert own_reach(catchment, 1.5)["bed_area_m2"].item() == 12 * 16 * 1.5 + 2 * 16**2


def test_land_gives_a_months_load_in_step_with_runoff_and_splits_its_nitrogen():
    days = pd.date_range("2001-01-01", "2001-02-28")
    runoff_mm = np.zeros((days.size, 1))
    runoff_mm[[3, 9], 0] = 1, 3
    land = xr.Dataset(
        {
            "runoff_mm": (("time", "inflow"), runoff_mm),
            "air_temperature_c": (("time", "inflow"), runoff_mm * 0),
            "export_kg_ha": (("month", "nutrient", "inflow"), [[[0.4], [0.04]], [[0.28], [0]]]),
            "area_ha": ("inflow", [50.0]),
        },
        {"time": days, "nutrient": ["N", "P"], "inflow": ["x"], "reach": ("inflow", ["a"])},
    )
    shares = {"no3_share": 0.2, "nh4_share": 0.1}
    routed = gn.route_streams(one_reach(length_m=0), land_inflows(land), parameters=shares)
    day = routed.isel(reach=0, time=9)
    found = [day[name] for name in ("no3_kg", "nh4_kg", "organic_n_kg", "p_kg", "discharge_m3_s")]
    np.testing.assert_allclose(found, [3, 1.5, 10.5, 1.5, 1500 / DAY])
    # A month without runoff still hands over all its load.
    np.testing.assert_allclose(land_inflows(land)["n_kg"][0, 31:], 0.5)


def test_months_are_sums_of_days():
    reaches, inflows = random_network(5)
    daily, monthly = (gn.route_streams(reaches, inflows, step=step) for step in ("day", "month"))
    np.testing.assert_allclose(monthly["n_kg"], daily["n_kg"].resample(time="MS").sum())
    by_month = daily["discharge_m3_s"].resample(time="MS").mean()
    np.testing.assert_allclose(monthly["discharge_m3_s"], by_month)
