"""Periods, normals, states and what a run refuses."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridnut as gn
from gridnut.model.budgets import Budget
from gridnut.model.preparation import prepare_run
from tests.synthetic import boreal_weather, hillslope


def test_dates_move_inward_to_whole_months():
    run = gn.simulate(hillslope(), boreal_weather(), start="2000-02-10", end="2002-03-30")
    assert (run.summary["start"], run.summary["end"]) == ("2000-03-01", "2002-02-28")
    assert any("whole months" in warning for warning in run.summary["warnings"])


def test_with_no_dates_the_weathers_whole_months_are_run():
    summary = gn.simulate(hillslope(), boreal_weather("2000-01-15", "2002-06-20")).summary
    assert (summary["start"], summary["end"]) == ("2000-02-01", "2002-05-31")
    assert not any("whole months" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "1999-01-01"}, "1999-01-01"),
        ({"end": "2305-12-31"}, "up to 2260"),
        ({"start": "2010-01-01"}, "covers 2000-01-01 to 2003-12-31"),
        ({"start": "2002-01-01", "end": "2001-01-01"}, "after its end"),
        ({"start": "2001-01-05", "end": "2001-02-20"}, "no whole month"),
        ({"start": "2003-06-01", "parameters": {"method": "paper"}}, "twelve months of weather"),
        ({"start": "1.2.2001"}, "year-month-day"),
        ({"parameters": {"hydrology.mm": 3}}, "Did you mean 'hydrology.m_mm'"),
        ({"parameters": {"hydrology.m_mm": -3}}, "hydrology.m_mm"),
        ({"threads": 0}, "threads"),
        ({"harvests": ["cut.tif"]}, "gridnut.Harvest"),
        ({"state": xr.Dataset()}, "open_state"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gn.InputError, match=message):
        gn.simulate(hillslope(), boreal_weather(), **options)


def test_a_catchment_that_was_changed_by_hand_is_checked():
    with pytest.raises(gn.InputError, match=r"no layer on .* for age_yr"):
        gn.simulate(hillslope().drop_vars("age_yr"), boreal_weather())
    with pytest.raises(gn.InputError, match="no land cell"):
        gn.simulate(hillslope(land=False), boreal_weather())
    with pytest.raises(gn.InputError) as refused:
        gn.simulate(hillslope(canopy_closure=60, soil_class=2.5, twi=np.nan), boreal_weather())
    assert len(refused.value.problems) == 3


def test_a_catchment_masked_with_where_runs():
    catchment = hillslope()
    part = catchment.where(catchment.flow_path_distance_m < 100)
    assert gn.simulate(part, boreal_weather()).summary["cells"] == 12 * 7


def stepped_weather():
    """15 °C from May to October of 2001, and 25 °C in 2000; 0 °C otherwise."""
    weather = boreal_weather(end="2002-04-30")
    summer = weather.time.dt.month.isin(range(5, 11))
    weather["air_temperature_c"] = xr.where(weather.time.dt.year == 2000, 25.0, 15.0) * summer
    return weather.drop_vars("vapour_pressure_kpa")


@pytest.mark.parametrize(
    ("start", "end", "degree_days", "summer_c"),
    [
        ("2000-01-01", "2001-12-31", 184 * 15, 20),
        ("2000-03-01", "2002-04-30", 184 * 10, 15),  # only 2001 is whole
        ("2000-03-01", "2000-05-31", 184 * 20, 25),  # none is, so the first twelve months
    ],
)
def test_the_papers_normals(start, end, degree_days, summer_c):
    setup = prepare_run(
        hillslope(), stepped_weather(), start=start, end=end, parameters={"method": "paper"}
    )
    assert setup.normals == pytest.approx((degree_days, summer_c))


@pytest.mark.parametrize("start", ["2000-01-01", "2001-01-01", "2002-01-01"])
def test_the_boreal_normals_are_the_means_of_the_past_years(start):
    setup = prepare_run(hillslope(), stepped_weather(), start=start, end="2002-12-31")
    in_2002 = setup.normals_in(setup.index_of(pd.Timestamp("2002-06-01")))
    assert in_2002 == pytest.approx((184 * 15, 20))


def test_a_cold_start_in_summer_knows_the_spring():
    options = {"end": "2001-07-31", "parameters": {"spinup_years": 0}}
    late, early = (
        gn.simulate(hillslope(), boreal_weather(), start=start, **options).state.attrs
        for start in ("2001-07-01", "2001-01-01")
    )
    for name in ("degree_days", "acclimation_c", "leaf_growth"):
        assert late[f"season_{name}"] == early[f"season_{name}"] > 0


def test_a_short_run_needs_no_year_of_weather_when_all_is_given():
    given = {"spinup_years": 0, "stands": {"degree_days": 1100, "summer_temperature_c": 11}}
    run = gn.simulate(hillslope(), boreal_weather("2000-06-01", "2000-07-31"), parameters=given)
    assert run.dataset.sizes["month"] == 2


def test_immobilisation_follows_table_3():
    main_class = np.repeat([1, 1, 1, 3], 45).reshape(12, 15)
    fertility = np.repeat([3, 3, 7, 5], 45).reshape(12, 15)
    volumes = {"pine_volume_m3_ha": 50, "spruce_volume_m3_ha": 30, "deciduous_volume_m3_ha": 20}
    catchment = hillslope(site_main_class=main_class, fertility_class=fertility, **volumes)
    setup = prepare_run(catchment, boreal_weather())
    # The shares of poor sites and of conifers, 0.25 and 0.8, are held at the ends of their ranges.
    n = [0.894 + 0.284 * 0.17, 0.652 + 0.282 * 0.81 - 0.150 * 0.25]
    np.testing.assert_allclose(setup.immobilisation, [n, [0.882, 0.846]])
    (warning,) = setup.warnings
    assert "poor mineral sites is 0.25, taken as 0.17" in warning


def test_a_share_that_rounds_to_the_end_of_its_range_gives_no_warning():
    fertility = np.repeat([5, 3], [31, 149]).reshape(12, 15)  # 0.172 is poor, and 0.17 the most
    setup = prepare_run(hillslope(site_main_class=1, fertility_class=fertility), boreal_weather())
    assert setup.immobilisation[0, 0] == pytest.approx(0.894 + 0.284 * 0.17)
    assert not setup.warnings


@pytest.mark.parametrize("method", ["paper", "boreal"])
def test_a_catchment_of_poor_sites_exports_nitrogen_after_a_cut(method):
    catchment = hillslope(site_main_class=1, fertility_class=5)
    cut = gn.Harvest(catchment.land, "2000-01-01")
    run = gn.simulate(catchment, boreal_weather(), parameters={"method": method}, harvests=cut)
    assert run["drainage_load_kg_ha"].sel(nutrient="N").sum() > 0.5


def test_a_catchment_outside_finland_gets_one_warning():
    warning, *_ = prepare_run(hillslope(elevation_m=900), boreal_weather()).warnings
    assert "elevation 0 to 400 m" in warning


@pytest.fixture(scope="module")
def state():
    return gn.simulate(hillslope(), boreal_weather(), end="2001-12-31").state


def test_a_state_fits_only_its_own_catchment_season_and_delays(state):
    with pytest.raises(gn.InputError, match="another catchment"):
        gn.simulate(hillslope(rows=11), boreal_weather(), state=state)
    with pytest.raises(gn.InputError, match="1 January of any year"):
        gn.simulate(hillslope(), boreal_weather(), state=state, start="2002-06-01")
    with pytest.raises(gn.InputError, match="other delays"):
        slow = {"transport.conductivity_m_s": 1e-5}
        gn.simulate(hillslope(), boreal_weather(), state=state, parameters=slow)


def test_a_state_goes_on_with_the_weather_of_other_years(state):
    run = gn.simulate(hillslope(), boreal_weather(), state=state, start="2000-01-01")
    assert "No time passes" in run.summary["warnings"][0]


def test_a_budget_shows_what_is_missing():
    assert Budget({"rain": 80, "snow": 20}, {"runoff": 60}, {"soil": 39}).residual == 0.01
    assert Budget({"in": np.array([2.0, 0.0])}, {"out": np.array([1.0, 0.0])}, {}).residual == [
        0.5,
        0,
    ]


def test_a_state_goes_on_where_the_wetness_is_rounded_differently():
    catchment, weather = hillslope(), boreal_weather()
    tied = catchment.assign(twi=catchment.twi.round())
    noise = np.random.default_rng(0).uniform(-1e-7, 1e-7, tied.twi.shape)
    state = gn.simulate(tied, weather, end="2000-12-31").state
    same, rounded = (
        gn.simulate(each, weather, state=state)["export_kg_ha"]
        for each in (tied, tied.assign(twi=tied.twi + noise))
    )
    np.testing.assert_allclose(rounded, same, rtol=1e-4)
    with pytest.raises(gn.InputError, match="drained land or wetness"):
        gn.simulate(tied.assign(twi=tied.twi + 1e7 * noise), weather, state=state)
