"""Days from hourly files and from running sums."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.files.weather import read_weather
from tests.synthetic import boreal_weather

TRUTH = boreal_weather("2001-01-01", "2001-12-31")
AIR, RAIN, SUN = (TRUTH[name].values for name in list(TRUTH)[:3])
# On (day, hour). Each hour's amount is stamped at its end, so the first is at 01:00.
SHARES = np.random.default_rng(1).dirichlet(np.ones(24), 365)
HOURLY_M, HOURLY_J = RAIN[:, None] * SHARES / 1000, SUN[:, None] * SHARES * 86_400
HOURLY_C = AIR[:, None] + np.tile([-2, 2], 12)
ENDS = pd.date_range("2001-01-01 01:00", periods=365 * 24, freq="h")


def era5(*, running):
    sums = {"tp": (HOURLY_M, "m"), "ssrd": (HOURLY_J, "J m**-2")}
    fields = {
        name: (
            "valid_time",
            (values.cumsum(axis=1) if running else values).ravel(),
            {"units": unit, "GRIB_stepType": "accum"},
        )
        for name, (values, unit) in sums.items()
    }
    return xr.Dataset(fields, {"valid_time": ENDS})


def assert_true_sums(weather):
    year = weather.sel(time="2001")
    np.testing.assert_allclose(year["precipitation_mm"], RAIN, atol=1e-9)
    np.testing.assert_allclose(year["radiation_w_m2"], SUN)


@pytest.mark.parametrize(("running", "step"), [(False, 1), (True, 1), (True, 6)])
def test_era5_in_files_that_part_at_midnight(running, step):
    hours = era5(running=running).isel(valid_time=slice(step - 1, None, step))
    halves = [hours.sel(valid_time=slice(*part)) for part in ((None, "2001-06"), ("2001-07", None))]
    weather = read_weather(halves)
    assert_true_sums(weather)
    assert not weather.attrs["warnings"]


def test_era5_land_at_midnight_is_the_day_before():
    midnights = era5(running=True).isel(valid_time=slice(23, None, 24))
    weather = read_weather(midnights)
    assert_true_sums(weather)
    assert "moved one day back" in weather.attrs["warnings"][0]
    own_dates = read_weather(midnights[["tp"]], columns={"precipitation": "tp [m/d]"})
    assert own_dates.indexes["time"][0] == pd.Timestamp("2001-01-02")
    assert not own_dates.attrs["warnings"]


def daily(hours, how):
    days = hours.assign_coords(valid_time=ENDS - pd.Timedelta(hours=1)).resample(valid_time="D")
    return getattr(days, how)(keep_attrs=True)


def test_daily_statistics_of_era5_stay_on_their_dates():
    days = daily(era5(running=False), "sum")
    days["valid_time"].attrs["time_shift"] = "-1 days +23:00:00"
    assert_true_sums(read_weather(days))


def test_a_mean_of_hourly_sums_is_advised_its_true_total():
    means = daily(era5(running=False), "mean")[["tp"]]
    advice = rf"mean of hourly sums \(× 24 = {RAIN.sum():.0f} mm a year\)\. .*'tp \[m/h\]'"
    with pytest.raises(InputError, match=advice):
        read_weather(means)
    weather = read_weather(means, columns={"precipitation": "tp [m/h]"})
    np.testing.assert_allclose(weather["precipitation_mm"], RAIN)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: era5(running=True).resample(valid_time="D").mean(), "about half"),
        (lambda: era5(running=True).isel(valid_time=slice(11, None, 24)), "sum up to 12:00"),
        (lambda: era5(running=False).isel(valid_time=slice(5, None, 6)), "all 24 hours"),
    ],
)
def test_sums_of_part_of_the_day_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        read_weather(change())


STAMPS = {
    "one column": lambda at: {"time": at.strftime("%Y-%m-%dT%H:%M")},
    "digits": lambda at: {"TIMESTAMP_START": at.strftime("%Y%m%d%H%M")},
    "FMI": lambda at: {"Vuosi": at.year, "Kk": at.month, "Pv": at.day, "Klo": at.strftime("%H:%M")},
    "date and time": lambda at: {"Datum": at.date, "Tid (UTC)": at.time},
    "hours by number": lambda at: {"YEAR": at.year, "MO": at.month, "DY": at.day, "HR": at.hour},
    "American": lambda at: {"Date Time, GMT-05:00": at.strftime("%m/%d/%Y %I:%M:%S %p")},
}


def hourly_table(stamps, days=15):
    at = pd.date_range("2001-01-01", periods=days * 24, freq="h")
    values = {"temp": HOURLY_C, "rain [mm]": HOURLY_M * 1000, "rg [W/m2]": HOURLY_J / 3600}
    return pd.DataFrame(STAMPS[stamps](at) | {k: v[:days].ravel() for k, v in values.items()})


@pytest.fixture
def read(tmp_path):
    def weather(frame):
        frame.to_csv(tmp_path / "hours.csv", index=False)
        return read_weather(tmp_path / "hours.csv")

    return weather


@pytest.mark.parametrize("stamps", STAMPS)
def test_hourly_tables(read, stamps):
    weather = read(hourly_table(stamps))
    expected = TRUTH[list(TRUTH)[:3]].isel(time=slice(15))
    air_c = expected["air_temperature_c"]
    expected = expected.assign(min_temperature_c=air_c - 2, max_temperature_c=air_c + 2)
    xr.testing.assert_allclose(weather, expected)
    assert weather.attrs["layers"][0]["note"] == "24 values a day"


def test_a_rate_is_averaged_and_an_amount_is_summed(read):
    at = pd.date_range("2001-01-01", periods=2 * 144, freq="10min")
    for heading, expected_mm in (("rain [mm]", 14.4), ("rain [mm/h]", 2.4)):
        weather = read(pd.DataFrame({"time": at, heading: 0.1}))
        np.testing.assert_allclose(weather["precipitation_mm"], expected_mm)


def test_part_of_a_day_does_not_stand_for_the_day(read):
    table = hourly_table("one column")
    weather = read(table.drop(range(48, 60)))
    assert weather.sel(time="2001-01-03").to_dataarray().isnull().all()
    assert "only a part of 1 day" in weather.attrs["warnings"][0]
    with pytest.raises(InputError, match="only a part of most days"):
        read(table[np.isin(table.index % 24, range(8, 17))])
