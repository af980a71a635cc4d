"""Weather past the record, and stands that grow from their inventory to the start."""

import numpy as np
import pytest
import xarray as xr

import gridnut as gn
from tests.synthetic import boreal_weather, hillslope

RECORD = boreal_weather("1980-01-01", "2016-11-30")
DECADE = "2027-01-01", "2036-12-31"
SHORT = {"start": "2027-01-01", "end": "2028-12-31"}


def source_years(weather):
    """The recorded year that each year repeats, by the temperatures of its last 300 days."""

    def by_year(days):
        return {year: v.values[-300:].tobytes() for year, v in days.groupby("time.year")}

    recorded = {days: year for year, days in by_year(RECORD.air_temperature_c).items()}
    return [recorded[days] for days in by_year(weather.air_temperature_c).values()]


def test_each_of_the_last_30_whole_years_is_drawn_once_in_30():
    weather = gn.future_weather(RECORD, "2046-01-01", "2075-12-31")
    assert sorted(source_years(weather)) == list(range(1986, 2016))
    assert weather.sizes["time"] == 30 * 365 + 7 and not weather.to_dataframe().isna().any(
        axis=None
    )
    assert "drawn at random from 1986 to 2015" in str(weather.attrs["warnings"])


@pytest.mark.parametrize("seed", range(3))
def test_a_years_draw_depends_on_the_seed_alone(seed):
    years = source_years(gn.future_weather(RECORD, *DECADE, seed=seed))
    part = gn.future_weather(RECORD, "2030-01-01", "2099-12-31", seed=seed)
    assert source_years(part)[:7] == years[3:]
    assert source_years(gn.future_weather(RECORD, *DECADE, seed=seed + 1)) != years


def test_only_drawn_days_are_shifted_and_relative_humidity_stays():
    period = "2016-01-01", "2018-12-31"
    usual = gn.future_weather(RECORD, *period).to_dataframe()
    changed = gn.future_weather(RECORD, *period, np.arange(1, 13) / 2, 10).to_dataframe()
    assert changed[:"2016-11-30"].equals(
        RECORD.to_dataframe()["2016":].set_axis(changed.index[:335])
    )
    usual, changed = usual["2016-12-01":], changed["2016-12-01":]
    warming_c = changed.air_temperature_c - usual.air_temperature_c
    np.testing.assert_allclose(warming_c, usual.index.month / 2)
    np.testing.assert_allclose(changed.precipitation_mm, 1.1 * usual.precipitation_mm)

    def humidity(days):  # FAO-56, eq. 11
        celsius = days.air_temperature_c
        return days.vapour_pressure_kpa / (0.6108 * np.exp(17.27 * celsius / (celsius + 237.3)))

    np.testing.assert_allclose(humidity(changed), humidity(usual), rtol=0.01)


@pytest.mark.parametrize(
    ("weather", "options", "words"),
    [
        (RECORD.where(RECORD.time.dt.year != 2001), {}, "drawn from 1986 to 2015.*from 2001-01-01"),
        (RECORD.sel(time="2016"), {}, "whole calendar years"),
        (RECORD, {"warming_c": [1, 2]}, "one number, or twelve"),
        (RECORD, {"warming_c": np.nan}, "warming_c"),
        (RECORD, {"precipitation_percent": -120}, "precipitation_percent"),
        (RECORD, {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_drawn_is_refused(weather, options, words):
    with pytest.raises(gn.InputError, match=words):
        gn.future_weather(weather, *DECADE, **options)


def test_a_run_goes_on_past_the_record_and_warming_takes_its_snow():
    usual = gn.simulate(hillslope(), RECORD, **SHORT)
    warm = gn.simulate(hillslope(), RECORD, **SHORT, parameters={"future.warming_c": 4})
    assert warm["swe_mm"].mean() < 0.8 * usual["swe_mm"].mean()
    assert "+4 °C" in str(warm.summary["warnings"])
    recorded = gn.simulate(
        hillslope(), RECORD, start="2015-01-01", parameters={"future.warming_c": 4}
    )
    assert "change nothing here" in str(recorded.summary["warnings"])


def test_weather_that_is_drawn_beforehand_gives_the_same_run(tmp_path):
    gn.future_weather(RECORD, **SHORT, warming_c=2).to_netcdf(tmp_path / "drawn.nc")
    given = gn.simulate(hillslope(), xr.load_dataset(tmp_path / "drawn.nc")).summary
    drawn = gn.simulate(hillslope(), RECORD, **SHORT, parameters={"future.warming_c": 2}).summary
    assert given["normals"] == pytest.approx(drawn["normals"])
    # Only the weather of the spin-up differs.
    assert given["n_export_kg_ha_yr"] == pytest.approx(drawn["n_export_kg_ha_yr"], rel=0.1)


@pytest.mark.parametrize("method", ["boreal", "paper"])
def test_the_spread_between_draws_widens_the_interval(method):
    drawn = gn.future_weather(RECORD, **SHORT)

    def width(weather):
        run = gn.simulate(hillslope(), weather, intervals=True, parameters={"method": method})
        low, high = run.summary["intervals"]["n_export_kg_ha_yr"]
        return high / low

    assert width(drawn) > width(drawn.drop_attrs(deep=False))


def test_the_command_line_shifts_the_years(cli, tmp_path):
    options = ["--start", "2027-01-01", "--end", "2027-06-30", "--wetter", "10", "--seed", 3]
    status, printed = cli("check", gn.example_folder(), *options, "--warming", "3," * 11 + "0")
    assert status == 0 and "(seed 3), changed by +2.75 °C and +10 %" in printed


def test_calibration_takes_no_drawn_years():
    observed = RECORD[["precipitation_mm"]].rename(precipitation_mm="runoff_mm")
    with pytest.raises(gn.InputError, match="is needed"):
        gn.calibrate(hillslope(), RECORD, observed, start="2015-01-01", end="2018-12-31")


def test_stands_grow_from_the_inventory_as_they_do_in_a_run():
    maps = hillslope(site_main_class=1, soil_class=2)
    dated = maps.assign_attrs(inventory_year=2019)
    today = gn.simulate(dated, RECORD, **SHORT)
    through = gn.simulate(maps, RECORD, start="2019-01-01", end="2027-01-31").state
    np.testing.assert_allclose(today["age_yr"], maps["age_yr"] + 8)
    growth_m3_ha = float(through["volume_m3_ha"].mean() - maps["volume_m3_ha"].mean())
    grown_m3_ha = float((today["volume_m3_ha"] - maps["volume_m3_ha"]).mean())
    assert grown_m3_ha == pytest.approx(growth_m3_ha, rel=0.1)


def test_cuts_since_the_inventory_are_applied_and_earlier_ones_are_not():
    dated = hillslope(site_main_class=1, age_yr=15.0).assign_attrs(inventory_year=2019)

    def today(date, share):
        return gn.simulate(dated, RECORD, **SHORT, harvests=gn.Harvest(dated.land, date, share))

    uncut_m3_ha = gn.simulate(dated, RECORD, **SHORT)["volume_m3_ha"]
    np.testing.assert_allclose(today("2017-01-01", 0.4)["volume_m3_ha"], uncut_m3_ha)
    np.testing.assert_allclose(today("2021-01-01", 0.4)["volume_m3_ha"], 0.6 * uncut_m3_ha, 0.05)
    np.testing.assert_allclose(today("2021-01-01", 1)["age_yr"], 1 + 6)
