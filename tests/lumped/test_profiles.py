import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.lumped.profiles.columns import COLUMNS
from gridnut.lumped.profiles.processes import temperature_response
from tests.browser import check_report
from tests.synthetic import boreal_weather

WEATHER = boreal_weather()
SHARES = {
    "mineral_60": 0.25,
    "mineral_120": 0.3,
    "mineral_340": 0.15,
    "peat_90": 0.2,
    "peat_170": 0.1,
}
ROUTING = {"streams.routing_n": 2.0, "streams.routing_k_days": 1.5, "groundwater_share": 0.1}
REACHES = pd.DataFrame(
    {"reach": ["up", "down"], "downstream": ["down", ""], "length_m": 9000, "area_ha": [600, 400]}
)


def profiles(weather=WEATHER, **options):
    place = {} if "reaches" in options else {"area_ha": 1000}
    return gn.soil_profiles(weather, **{"latitude_deg": 63} | place | options)


def constant_weather(rain_mm, days=730):
    values = {"air_temperature_c": 20.0, "precipitation_mm": rain_mm, "radiation_w_m2": 0.0}
    series = {name: ("time", np.full(days, value)) for name, value in values.items()}
    return xr.Dataset(series, {"time": pd.date_range("2001-01-01", periods=days)})


@pytest.fixture(scope="module")
def truth():
    return profiles(shares=SHARES, parameters=ROUTING).isel(reach=0)


def test_thin_columns_answer_a_summer_storm_and_deep_ones_do_not():
    calm = WEATHER.copy(deep=True)
    calm["precipitation_mm"].loc["2002-05-15":"2002-08-15"] = 0
    stormy = calm.copy(deep=True)
    stormy["precipitation_mm"].loc["2002-08-01"] = 90
    extra = profiles(stormy)["column_runoff_mm"] - profiles(calm)["column_runoff_mm"]
    answer_mm = extra.sel(time=slice("2002-08-01", "2002-08-14")).sum("time").to_series()
    assert answer_mm["mineral_60"] > 10
    assert answer_mm["mineral_340"] < 0.5
    assert answer_mm.filter(like="mineral").round(3).is_monotonic_decreasing


def test_steady_rain_holds_the_water_table_where_the_drain_equation_puts_it():
    soil = {"conductivity_m_day": 0.5, "conductivity_depth_cm": 1e5, "drain_spacing_m": 40}
    last = profiles(constant_weather(0.5), parameters={"mineral": soil}).isel(time=-1)
    last = last.sel(column="mineral_170")
    assert last["column_runoff_mm"] == pytest.approx(0.5, rel=1e-3)
    # q = 4 K h² / L², with the drain on the base.
    head_cm = 100 * np.sqrt(0.0005 * 40**2 / (4 * 0.5))
    assert 170 - last["water_table_cm"] == pytest.approx(head_cm, abs=0.5)


def test_without_turnover_the_stream_has_the_rains_nitrate():
    idle = dict.fromkeys(("mineralisation", "nitrification", "uptake", "denitrification"), 0)
    parameters = {"factors": idle, "peat.macropore_share": 0.5}
    result = profiles(constant_weather(20.0), parameters=parameters)
    assert result["no3_mg_l"][0, -1] == pytest.approx(0.3, rel=0.02)


def test_deposition_follows_its_trend_or_its_series():
    def deposited_kg_ha(weather, **parameters):
        budget = profiles(weather, parameters=parameters)["nutrient_budget_kg_ha"]
        return budget.sel(nutrient_term="deposition").item()

    # 1,000 mm a year at 0.6 mg/L is 6 kg/ha, and the years are 2001 and 2002.
    weather = constant_weather(1000 / 365)
    halving = {"rain_trend_per_year": np.log(0.5) / 10, "rain_year": 1991}
    assert deposited_kg_ha(weather, **halving) == pytest.approx(3 + 3 * 0.5**0.1)
    series = weather.assign(rain_n_mg_l=("time", np.repeat([1.0, 0.2], 365)))
    assert deposited_kg_ha(series, **halving) == pytest.approx(10 + 2)


def test_rates_double_in_ten_degrees():
    assert [temperature_response(c, 2.0, 20.0) for c in (0.0, 20.0, 30.0)] == pytest.approx(
        [0.25, 1, 2]
    )


def test_macropores_bring_a_storm_through_dry_soil():
    def summer_runoff_mm(share):
        result = profiles(parameters={"mineral.macropore_share": share})
        runoff_mm = result["column_runoff_mm"].sel(column="mineral_170")
        return runoff_mm[runoff_mm["time"].dt.month == 8].sum()

    assert summer_runoff_mm(0.5) > 1.5 * summer_runoff_mm(0)


def test_deeper_drainage_of_peat_raises_its_nitrate_export():
    results = [profiles(parameters={"peat.drain_depth_cm": cm}) for cm in (30, 60, 100, 150)]
    exports = [result["column_no3_kg_ha"].sel(column="peat_170").sum() for result in results]
    assert (np.diff(exports) > 0).all()
    assert (np.diff([result.attrs["summary"]["peat_load_share"] for result in results]) > 0).all()


@given(st.integers(0, 10_000), st.sampled_from(["first_order", "mass_transfer"]))
def test_water_and_nitrogen_close(seed, equation):
    rng = np.random.default_rng(seed)
    parameters = {
        "spinup_years": seed % 2,
        "streams.denitrification": equation,
        "groundwater_share": rng.random(),
        "factors.uptake": 10 ** rng.uniform(-2, 3),
        "mineral.macropore_share": rng.random(),
        "mineral.percolation_cm_day": 10 ** rng.uniform(-1, 3),
        "mineral.conductivity_m_day": 10 ** rng.uniform(-2, 4),
        "peat.drain_depth_cm": rng.uniform(0, 340),
    }
    weather = boreal_weather(end="2001-03-31", seed=seed)
    result = profiles(weather, reaches=REACHES, parameters=parameters)
    assert max(map(abs, result.attrs["summary"]["budget_residual"].values())) < 1e-10
    assert all((result[name] >= 0).all() for name in ("column_runoff_mm", "column_no3_kg_ha"))


def test_peats_share_of_the_load_is_that_of_its_columns(truth):
    load = (truth["column_no3_kg_ha"].sum("time") * truth["share"]).to_series()
    expected = load.filter(like="peat").sum() / load.sum()
    assert truth.attrs["summary"]["peat_load_share"] == pytest.approx(expected, abs=0.01)


def test_known_shares_come_back_from_a_synthetic_hydrograph(truth):
    fitted = profiles(observations=truth[["discharge_m3_s"]])
    np.testing.assert_allclose(fitted["share"], truth["share"], atol=0.03)
    found = fitted.attrs["summary"]["fitted"]
    assert [found[key] for key in ROUTING] == pytest.approx(list(ROUTING.values()), rel=0.2)


def test_the_five_depths_come_back_through_noise_when_the_share_of_peat_is_known():
    shares = dict(zip(list(COLUMNS)[:5], (0.3, 0.1, 0.25, 0.15, 0.2), strict=True))
    exact = profiles(shares=shares, parameters=ROUTING)[["discharge_m3_s"]].isel(reach=0)
    noisy = exact * np.random.default_rng(0).normal(1, 0.02, exact.sizes["time"])
    fitted = profiles(observations=noisy, parameters={"peat_share": 0})
    np.testing.assert_allclose(fitted["share"], [*shares.values(), *[0] * 5], atol=0.03)


def test_rates_are_fitted_on_one_period_only_and_what_is_set_is_held():
    given = {"shares": SHARES, "fit_end": "2001-12-31", "parameters": {"factors": {"uptake": 1}}}
    target = profiles(shares=SHARES, parameters={"factors.nitrification": 4})
    samples = target[["no3_mg_l"]].isel(reach=0, time=slice(None, None, 14))
    fitted = profiles(observations=samples, **given).attrs["summary"]
    assert fitted["scores"]["no3_mg_l"]["validation"]["nse"] > 0.98
    assert "factors.uptake" not in fitted["fitted"]
    spoiled = samples.where(samples["time"].dt.year < 2002, 9.0)
    assert profiles(observations=spoiled, **given).attrs["summary"]["fitted"] == fitted["fitted"]


def test_columns_from_another_model_are_mixed_by_fitted_shares(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days, rng = WEATHER.indexes["time"][:200], np.random.default_rng(0)
    till, peat = rng.exponential(2, (2, days.size))
    tables = [
        pd.DataFrame({"date": days, "column": name, "runoff_mm": mm, "no3_mg_l": mg_l})
        for name, mm, mg_l in (("till", till, 0.5), ("Peat A", peat, 3.0))
    ]
    pd.concat(tables).to_csv("columns.csv", index=False)
    pd.DataFrame({"date": days, "runoff_mm": 0.7 * till + 0.3 * peat}).to_csv("q.csv", index=False)
    WEATHER[["air_temperature_c", "precipitation_mm"]].to_dataframe().to_csv("weather.csv")
    common = ("profiles", "weather.csv", "--area-ha", 100, "--column-series", "columns.csv")
    unrouted = ("--set", "streams.routing_k_days=0", "--set", "groundwater_share=0")
    status, printed = cli(*common, *unrouted, "--observed", "q.csv", "--out", "fit")
    assert status == 0, printed
    assert cli(*common, "--from-fit", "fit", "--out", "again")[0] == 0

    from_peat = 0.9 * peat.sum() / (0.9 * peat.sum() + 0.35 * till.sum())
    for folder in ("fit", "again"):
        summary = json.loads((tmp_path / folder / "summary.json").read_text())
        assert summary["shares"] == pytest.approx({"till": 0.7, "Peat A": 0.3}, abs=1e-4)
        assert summary["peat_load_share"] == pytest.approx(from_peat, abs=1e-4)
    assert "Discharge NSE" in check_report(tmp_path / "fit" / "report.html")


def gauged(days, start="2001-01-01"):
    dates = pd.date_range(start, periods=days)
    return pd.DataFrame({"date": dates, "runoff_mm": np.linspace(1, 2, days)})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"area_ha": None}, "--area-ha"),
        ({"area_ha": float("nan")}, "positive number"),
        ({"latitude_deg": None}, "--latitude"),
        ({"shares": {"peat_70": 1}}, "no column 'peat_70'"),
        ({"shares": {"peat_90": 0.5}}, "sum to 0.5"),
        ({"shares": SHARES, "parameters": {"peat_share": 0.9}}, "peat 0.3 of the area"),
        ({"reaches": REACHES.drop(columns="area_ha")}, "without area_ha"),
        ({"reaches": REACHES.assign(downstream="")}, "2 mouths"),
        ({"reaches": REACHES, "nitrate_at": "dwn"}, "Did you mean 'down'"),
        ({"observations": gauged(20)}, "20 observations"),
        ({"observations": gauged(90, "1980-01-01")}, "No observation is on"),
        ({"observations": gauged(90), "fit_start": "2020-01-01"}, "both in the run"),
        ({"parameters": {"peat.field_capacity": 0.95}}, "must rise in this order"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(gn.InputError, match=words):
        profiles(**options)
