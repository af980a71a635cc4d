import json
from math import exp
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.core.compiling import constants
from gridnut.lumped.snowmelt.parameters import Exchange
from gridnut.lumped.snowmelt.processes import flush_kg, to_storage_kg
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

STORES = ("pack_kg", "mobile_kg", "stored_kg", "soil_water_m3")


def spring(**columns):
    """20 days on 10 ha: 200 mm of snow goes in 10 days, and the flow follows."""
    day = np.arange(20)
    table = {
        "date": pd.date_range("1994-04-04", periods=20),
        "swe_mm": np.maximum(200 - 20 * day, 0),
        "precipitation_mm": 0.0,
        "runoff_mm": 0.21 + 24 * np.exp(-(((day - 9) / 3.5) ** 2)),
    }
    return pd.DataFrame(table | columns)


def melt(table=None, **parameters):
    table = spring() if table is None else table
    return gn.snowmelt_nitrate(
        table, area_ha=10, parameters={"coefficient_area_ha": 10} | parameters
    )


def test_the_papers_meltwater_concentrations():
    result = melt(pack_mg_l=1.94)
    assert result["first_meltwater_mg_l"][1] == pytest.approx(8.67, abs=0.005)
    assert result["melted_percent"][5] == pytest.approx(50)
    assert result["meltwater_mg_l"][6] == pytest.approx(0.89, abs=0.005)
    first_tenth = 8.6703 * (1 - exp(-0.466)) / 0.466
    assert result["meltwater_mg_l"][1] == pytest.approx(first_tenth, rel=1e-3)


def test_the_pack_gives_all_its_nitrate_and_no_more():
    result = melt()
    released_kg = (result["meltwater_mg_l"] * result["melt_m3"]).sum() / 1000
    # The paper's 1.94 mg/L is of the whole ion, in which nitrogen is 14 parts of 62.
    assert released_kg == pytest.approx(1.94 * 14 / 62 * 20_000 / 1000, rel=1e-3)


def test_rain_mixes_with_meltwater():
    result = melt(spring(precipitation_mm=5.0, rain_no3_mg_l=3.0), pack_mg_l=1.94)
    assert result["infiltration_mg_l"][6] == pytest.approx((20 * 0.8905 + 5 * 3) / 25, rel=1e-3)


def test_the_exchange_follows_equations_7_to_9():
    assert flush_kg(10, 1000, constants(Exchange())) == pytest.approx(6.354 * exp(1))
    assert to_storage_kg(10, True, constants(Exchange())) == pytest.approx(3.0507)
    assert to_storage_kg(10, False, constants(Exchange())) == pytest.approx(3.1942)


def test_the_power_law_separates_within_the_whole_flow():
    result = melt(spring(runoff_mm=[0.1, 0.21, 10.21, 48.01, *[0.21] * 16]))
    np.testing.assert_allclose(
        result["soil_flow_m3"][:4], [0, 0, 0.34 * 1000**1.13, 4801], atol=1e-9
    )
    np.testing.assert_allclose(result["stream_mg_l"][:, :2], 0.11)


def test_silica_separates_between_its_two_ends():
    silica = np.full(20, np.nan)
    silica[[5, 9, 19]] = 2.0, 1.0, 3.0
    result = melt(spring(silica_mg_l=silica), **{"separation.method": "silica"})
    np.testing.assert_allclose(
        (result["soil_flow_m3"] / result["flow_m3"])[[5, 7, 9, 19]], [0.5, 0.75, 1, 0]
    )


def test_one_stock_is_a_mixed_tank():
    day = melt(spring(runoff_mm=[0.0, *[5.0] * 19])).sel(stocks=1).isel(time=1)
    soil_mg_l = (150 * 0.23 + 20 * day["meltwater_mg_l"]) / 170
    soil_share = day["soil_flow_m3"] / day["flow_m3"]
    assert day["stream_mg_l"] == pytest.approx(soil_share * soil_mg_l + (1 - soil_share) * 0.11)


def test_a_second_stock_flushes_on_the_rise_and_holds_back_on_the_fall():
    one, two = (melt(stored_kg_ha=5)["stream_mg_l"].sel(stocks=count) for count in (1, 2))
    assert (two[2:10] > 1.1 * one[2:10]).all()
    assert two[12] / two[9] < one[12] / one[9]
    still = {"flush_kg": 0, "flush_kg_cm": 0, "rising": (0, 0, 0), "falling": (0, 0, 0)}
    np.testing.assert_allclose(melt(exchange=still)["stream_mg_l"].sel(stocks=2), one)


def test_coefficients_scale_with_the_area():
    small, large = (gn.snowmelt_nitrate(spring(), area_ha=ha)["stream_mg_l"] for ha in (3, 900))
    np.testing.assert_allclose(small, large)


def winters(years=(1994, 1995)):
    """Surveys on the 1st and the 11th, and a collector emptied on those days and the 21st."""
    days = pd.date_range(f"{years[0] - 1}-10-01", f"{years[-1]}-12-31", name="date")
    table = pd.DataFrame({"precipitation_mm": 1.0, "runoff_mm": 1.0}, days)
    for year in years:
        surveys = {"01-01": 0, "02-01": 50, "04-01": 200, "04-11": 120, "05-01": 0, "11-11": 9}
        for day, mm in surveys.items():
            table.loc[f"{year}-{day}", "swe_mm"] = mm
        table.loc[f"{year}-04-05" : f"{year}-04-24", "runoff_mm"] = 14 - abs(np.arange(20) - 9.0)
    table.loc[days.day.isin([1, 11, 21]), "rain_no3_n_mg_l"] = 0.2
    return table


def test_every_winter_of_a_table_of_surveys_gives_its_melt():
    table = winters()
    table.loc["1995-02-11", "rain_no3_n_mg_l"] = 1.09
    result = melt(table)
    spans = result["time"].to_series().groupby(result["melt"].values).agg(["min", "max"])
    assert spans.astype(str).values.tolist() == [[f"{y}-04-01", f"{y}-05-08"] for y in (1994, 1995)]
    np.testing.assert_allclose(result["melt_m3"].sel(time=["1995-04-05", "1995-04-25"]), [800, 600])
    # The second pack fell on 89 days, and ten of them had 0.89 mg/L more.
    assert result.attrs["summary"]["pack_mg_l"] == pytest.approx([0.2, 0.3])
    alone = gn.snowmelt_nitrate(table, area_ha=10, start="1995-04-01", end="1995-05-08")
    assert alone.attrs["summary"]["pack_mg_l"] == pytest.approx([0.3])


def test_faults_of_one_winter_are_told_and_leave_the_others():
    table = winters()
    table.loc["1994-04-09", "runoff_mm"] = np.nan
    table.loc["1995-05-01", "swe_mm"] = np.nan
    result = melt(table)
    assert str(result["time"].values[-1]).startswith("1995-05-03")  # 120 mm at 8 a day, and a week
    assert "discharge on 1994-04-09" in result.attrs["warnings"][0]
    assert "last survey of 1995" in result.attrs["warnings"][1]


def test_a_fit_sees_only_its_melts_and_its_file_repeats_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, truth = winters(), {"soil_mg_l": 0.6, "groundwater_mg_l": 0.05, "stored_kg_ha": 0.001}
    stream = gn.snowmelt_nitrate(
        table, area_ha=10, parameters=truth | {"exchange.storing_factor": 0}
    )
    table["no3_n_mg_l"] = stream["stream_no3_n_mg_l"].to_series()[::2]
    table.loc["1995", "no3_n_mg_l"] *= 2
    table.to_csv("melts.csv")
    command = ("snowmelt", "melts.csv", "--area-ha", 10)
    assert cli(*command, "--fit", "--fit-end", "1994-12-31", "--out", "fit")[0] == 0
    scores = json.loads(Path("fit/summary.json").read_text())["two_stocks"]["scores_by_period"]
    assert scores["fit"]["nse"] > 0.95
    assert scores["validation"]["bias"] == pytest.approx(-0.5, abs=0.02)
    assert cli(*command, "--parameters", "fit/parameters.toml", "--out", "again")[0] == 0
    fitted, again = (pd.read_csv(f"{out}/snowmelt_daily.csv") for out in ("fit", "again"))
    np.testing.assert_allclose(again["stream_no3_n_mg_l"], fitted["two_stocks_stream_mg_l"])


@given(st.integers(0, 10_000), st.sampled_from([0.1, 10, 1e5]))
def test_any_melt_conserves_nitrate_and_keeps_its_stocks(seed, area_ha):
    rng = np.random.default_rng(seed)
    table = spring(
        swe_mm=np.maximum(150 + np.cumsum(rng.normal(-9, 15, 20)), 0),
        precipitation_mm=rng.exponential(5, 20),
        runoff_mm=rng.exponential(30, 20) * (rng.random(20) < 0.8),
    )
    result = gn.snowmelt_nitrate(table, area_ha=area_ha)
    assert all((result[name] >= 0).all() for name in STORES)
    assert max(map(abs, result.attrs["summary"]["budget_residual"].values())) < 1e-12


def test_a_run_drives_its_deepest_melt(cli, tmp_path):
    run = gn.simulate(hillslope(), boreal_weather(end="2001-12-31"))
    result = gn.snowmelt_nitrate(run, start="2000-09-01", end="2001-08-31")
    days = run.dataset.sel(time=result["time"])
    assert days["swe_mm"][0] == run["swe_mm"].sel(time=slice("2000-09", "2001-08")).max()
    assert days["swe_mm"][-1] == 0
    reaching_mm = (result["melt_m3"] + result["rain_m3"]) / (10 * run.summary["area_ha"])
    np.testing.assert_allclose(reaching_mm, days["snowpack_outflow_mm"], atol=1e-9)
    assert cli("snowmelt", run.save(tmp_path / "run"), "--out", tmp_path / "out")[0] == 0


def test_the_command_writes_a_table_and_a_report(cli, tmp_path):
    spring(no3_mg_l=[0.2, None, 0.5, 0.4] * 5).to_csv(tmp_path / "melt.csv", index=False)
    status, printed = cli(
        "snowmelt", tmp_path / "melt.csv", "--area-ha", 10, "--out", tmp_path / "o"
    )
    assert (status, "NSE" in printed) == (0, True)
    daily = pd.read_csv(tmp_path / "o" / "snowmelt_daily.csv")
    expected = gn.snowmelt_nitrate(spring(), area_ha=10)["stream_mg_l"].sel(stocks=2)
    np.testing.assert_allclose(daily["two_stocks_stream_mg_l"], expected)
    assert "Vermont" in check_report(tmp_path / "o" / "report.html")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (spring(), {"area_ha": None}, "--area-ha"),
        (spring().drop(columns="swe_mm"), {}, "lacks swe_mm"),
        (spring().drop(index=4), {}, "1994-04-09 follows 1994-04-07"),
        (spring(swe_mm=0.0), {}, "no snow melts"),
        (spring(runoff_mm=-1.0), {}, "runoff_mm is -1 on 1994-04-04"),
        (spring(), {"start": "1993-01-01"}, "covers 1994-04-04 to 1994-04-23"),
        (spring(), {"parameters": {"separation.method": "silica"}}, "silica_mg_l"),
        (spring(), {"fit": True}, "have 0 samples"),
        (spring(), {"fit_end": "1994-04-10"}, "--fit"),
        (spring(), {"parameters": {"pack_mgl": 1}}, "Did you mean 'pack_mg_l'"),
    ],
)
def test_bad_input_is_named(table, options, words):
    with pytest.raises(gn.InputError, match=words):
        gn.snowmelt_nitrate(table, **{"area_ha": 10} | options)
