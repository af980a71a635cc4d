import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from gridnut.core.errors import InputError
from gridnut.files.weather import read_weather
from gridnut.model import meteorology
from gridnut.model import meteorology as estimates
from gridnut.model.weather import complete_weather, covered_period
from tests.synthetic import boreal_weather

MJ_PER_W = 0.0864
BARE = ["air_temperature_c", "precipitation_mm"]


def with_gap(variable, first, last):
    weather = boreal_weather("2001-01-01", "2001-12-31")
    weather[variable].loc[first:last] = np.nan
    return weather


@pytest.mark.parametrize(
    ("day", "latitude", "expected_mj"),
    [(246, -20, 32.2), (135, -22.9, 25.1), (105, 13.73, 38.06)],
    ids=["example 8", "example 10", "example 17"],
)
def test_fao56_extraterrestrial_radiation(day, latitude, expected_mj):
    top = meteorology.top_of_atmosphere_w_m2(day, latitude)
    assert top * MJ_PER_W == pytest.approx(expected_mj, abs=0.05)


def test_fao56_example_10_radiation_from_sunshine():
    top = meteorology.top_of_atmosphere_w_m2(135, -22.9)
    radiation = estimates.radiation_from_sunshine(top, 7.1 / 10.9)
    assert radiation * MJ_PER_W == pytest.approx(14.5, abs=0.06)


def test_fao56_examples_15_and_20_lyon_in_july():
    values = {"min_temperature_c": 14.8, "max_temperature_c": 26.6}
    values |= {"air_temperature_c": 20.7, "precipitation_mm": 0.0}
    lyon = xr.Dataset(values, {"time": pd.to_datetime(["2001-07-15"])})
    weather = complete_weather(lyon, latitude_deg=45.72)
    assert weather["radiation_w_m2"].item() * MJ_PER_W == pytest.approx(22.3, abs=0.05)
    assert weather["vapour_pressure_kpa"].item() == pytest.approx(1.68, abs=0.005)
    assert ["FAO-56" in warning for warning in weather.attrs["warnings"]] == [True, True]


@given(st.floats(-90, 90))
def test_estimates_are_physical_at_any_latitude(latitude):
    weather = complete_weather(boreal_weather(end="2000-12-31")[BARE], latitude_deg=latitude)
    assert ((weather["radiation_w_m2"] >= 0) & (weather["radiation_w_m2"] < 450)).all()
    saturation = meteorology.saturation_pressure_kpa(weather["air_temperature_c"])
    assert (weather["vapour_pressure_kpa"] <= saturation).all()


@pytest.mark.parametrize(
    ("file", "latitude", "extremes", "tolerance"),
    [
        ("pallas/weather.csv", 68.0, ["min_temperature_c", "max_temperature_c"], 0.1),
        ("pallas/weather.csv", 68.0, [], 0.1),
        ("hyytiala/daily.csv", 61.85, [], 0.2),
    ],
)
def test_estimates_against_the_real_values(shared, file, latitude, extremes, tolerance):
    real = read_weather(shared / "data" / file)
    estimated = complete_weather(real[BARE + extremes], latitude_deg=latitude)
    for name in ("radiation_w_m2", "vapour_pressure_kpa"):
        assert float(estimated[name].mean() / real[name].mean()) == pytest.approx(1, abs=tolerance)
        assert xr.corr(estimated[name], real[name]) > 0.88


def test_clean_weather_passes_unchanged():
    weather = boreal_weather()
    part = complete_weather(weather, start="2001-03-01", end="2002-02-28", latitude_deg=62)
    xr.testing.assert_equal(part, weather.sel(time=slice("2001-03-01", "2002-02-28")))
    assert part.attrs["warnings"] == []


@pytest.mark.parametrize("variable", ["air_temperature_c", "radiation_w_m2", "vapour_pressure_kpa"])
def test_a_short_gap_is_interpolated(variable):
    weather = with_gap(variable, "2001-06-02", "2001-06-06")
    before, after = weather[variable].sel(time=["2001-06-01", "2001-06-07"]).values
    filled = complete_weather(weather, latitude_deg=62)
    week = filled[variable].loc["2001-06-01":"2001-06-07"]
    np.testing.assert_allclose(week, np.linspace(before, after, 7))
    assert "5 days (2001-06-02" in filled.attrs["warnings"][0]
    assert weather[variable].isnull().sum() == 5


def test_precipitation_is_never_interpolated():
    weather = with_gap("precipitation_mm", "2001-06-02", "2001-06-02")
    weather["precipitation_mm"].loc[["2001-06-01", "2001-06-03"]] = 20
    filled = complete_weather(weather, latitude_deg=62)
    assert filled["precipitation_mm"].loc["2001-06-02"] == 0
    assert "1 day (2001-06-02). It was taken as 0 mm" in filled.attrs["warnings"][0]


def test_a_long_gap_matters_only_in_the_period():
    weather = with_gap("air_temperature_c", "2001-06-02", "2001-06-07")
    with pytest.raises(InputError, match="air temperature from 2001-06-02 to 2001-06-07"):
        complete_weather(weather, latitude_deg=62)
    assert complete_weather(weather, start="2001-07-01", latitude_deg=62).sizes["time"] == 184


def test_absent_rows_are_a_gap_in_every_variable():
    weather = boreal_weather().drop_sel(time=pd.date_range("2001-02-01", "2001-02-28"))
    with pytest.raises(InputError, match="from 2001-02-01 to 2001-02-28") as raised:
        complete_weather(weather, latitude_deg=62)
    assert len(raised.value.problems) == 4


def test_many_short_gaps_are_refused():
    weather = boreal_weather()
    weather["precipitation_mm"][1::4] = np.nan
    with pytest.raises(InputError, match="25% of the days"):
        complete_weather(weather, latitude_deg=62)


def test_the_covered_period_needs_temperature_and_precipitation():
    weather = with_gap("precipitation_mm", "2001-01-01", "2001-01-31")
    assert covered_period(weather) == (pd.Timestamp("2001-02-01"), pd.Timestamp("2001-12-31"))


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ({"start": "1999-12-31"}, "covers 2000-01-01 to 2003-12-31, but is needed from 1999-12-31"),
        ({"end": "2004-01-01"}, "needed to 2004-01-01"),
        ({"start": "2002-01-01", "end": "2001-01-01"}, "is after the end"),
        ({"start": "1/2/2001"}, "is not a date"),
    ],
)
def test_faulty_periods(period, message):
    with pytest.raises(InputError, match=message):
        complete_weather(boreal_weather(), latitude_deg=62, **period)


def test_a_dataset_built_by_hand_is_checked():
    weather = boreal_weather()
    with pytest.raises(InputError, match="Check its unit"):
        complete_weather(weather + 273.15, latitude_deg=62)
    with pytest.raises(InputError, match="has no precipitation"):
        complete_weather(weather.drop_vars("precipitation_mm"), latitude_deg=62)


def test_co2_may_be_a_few_values_years_apart():
    weather = boreal_weather("2001-01-01", "2001-12-31")
    weather["co2_ppm"] = ("time", np.r_[400, np.full(363, np.nan), 410])
    assert complete_weather(weather, latitude_deg=62)["co2_ppm"][182] == pytest.approx(405)
