"""What holds for every catchment and every weather."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gridnut as gn
from gridnut.analysis.runs import daily_runoff_mm, exporter, exports_kg_ha, run_model
from gridnut.core.solutes import by_solute
from gridnut.model.preparation import prepare_run
from gridnut.model.water.catchment import Water
from tests.synthetic import boreal_weather, drained, every_measure, hillslope

NORMALS = {"stands.degree_days": 1150, "stands.summer_temperature_c": 11}


@given(
    seed=st.integers(0, 10_000),
    shape=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    snow=st.sampled_from(["spafhy", "inca"]),
    m_mm=st.floats(3, 200),
    wetness=st.floats(0.2, 4),
    warming_c=st.floats(-6, 8),
    cut_share=st.sampled_from([0.3, 1.0]),
    spinup_years=st.integers(0, 2),
    method=st.sampled_from(["boreal", "boreal", "paper"]),
)
def test_mass_closes_and_nothing_goes_negative(
    seed, shape, snow, m_mm, wetness, warming_c, cut_share, spinup_years, method
):
    catchment, weather = drained(hillslope(*shape, seed)), boreal_weather(seed=seed)
    weather["precipitation_mm"] *= wetness
    weather["air_temperature_c"] += warming_c
    weather["vapour_pressure_kpa"] *= 0.9 * np.exp(0.07 * warming_c)
    changes = {"hydrology.snow": snow, "hydrology.m_mm": m_mm, "spinup_years": spinup_years}
    run = gn.simulate(
        catchment,
        weather,
        parameters=changes | {"method": method},
        harvests=gn.Harvest(catchment.volume_m3_ha > 150, "2001-07-15", cut_share),
        measures=every_measure(catchment) if method == "boreal" else (),
        monthly_fields=True,
    )
    residual = dict(run.summary["budget_residual"])
    # A float32 store of 300 mm rounds by 1e-5 mm at each of some 3,000 changes, which adds up to
    # 5e-4 mm at random. That shows only in a lone cell with next to no rain.
    assert residual.pop("water") < 1e-6 + 5e-4 / float(weather["precipitation_mm"].sum())
    assert max(residual.values()) < 1e-9
    may_be_negative = ("_c", "deficit_mm", "budget_mm", "budget_kg_ha", "years_since_cut")
    may_be_missing = ("ditch_spacing_m", "water_table_m", "water_table_map_m", "concentration_mg_l")
    for dataset in (run.dataset, run.state):
        for name, values in dataset.data_vars.items():
            assert name.endswith(may_be_missing) or np.isfinite(values).all(), name
            assert name.endswith(may_be_negative) or not (values < 0).any(), name


def test_the_budget_holds_the_series_own_sums():
    run = gn.simulate(hillslope(), weather := boreal_weather(), parameters={"spinup_years": 0})
    water = run["water_budget_mm"].to_series()
    assert water["precipitation"] == pytest.approx(weather["precipitation_mm"].sum())
    assert water["snow"] == pytest.approx(run["swe_mm"].values[-1], rel=1e-6)
    signs = np.where(run["nutrient_role"] == "input", 1, -1)
    assert run["nutrient_budget_kg_ha"].values @ signs == pytest.approx([0, 0], abs=1e-12)


def test_threads_change_nothing():
    catchment, weather = drained(hillslope(40, 37)), boreal_weather(end="2001-12-31")
    cut = gn.Harvest(catchment.age_yr > 80, "2001-03-01")
    one, *more = (gn.simulate(catchment, weather, harvests=cut, threads=n) for n in (1, 2, 3))
    for run in more:
        xr.testing.assert_equal(run.dataset, one.dataset)
        xr.testing.assert_identical(run.state, one.state)


@pytest.mark.parametrize("windy", [False, True])
def test_running_ahead_of_the_groundwater_changes_nothing(monkeypatch, windy):
    catchment, weather = drained(hillslope(40, 37)), boreal_weather(end="2001-12-31")
    if windy:
        weather["wind_m_s"] = 2 + abs(weather["air_temperature_c"]) / 10
    options = {"parameters": {"hydrology.m_mm": 8}, "monthly_fields": True}
    ahead = gn.simulate(catchment, weather, **options)
    rising = (ahead["return_flow_mm"] > 0).to_series().resample("MS")
    assert (rising.max() & ~rising.first()).any()  # so some block had to go back

    def always_reached(water, setup, start=Water.__init__):
        start(water, setup)
        water._wettest_mm[:] = -np.inf

    monkeypatch.setattr(Water, "__init__", always_reached)
    day_by_day = gn.simulate(catchment, weather, **options)
    xr.testing.assert_equal(ahead.dataset, day_by_day.dataset)
    xr.testing.assert_equal(ahead.state, day_by_day.state)


def test_the_order_of_cells_changes_nothing():
    catchment, weather = hillslope(20, 21), boreal_weather()
    turned = catchment.isel(y=slice(None, None, -1)).transpose("x", "y")
    one, other = (gn.simulate(c, weather)["export_map_kg_ha_yr"] for c in (catchment, turned))
    xr.testing.assert_allclose(one, other.sortby("y", ascending=False), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("last_day", ["2001-12-31", "2002-05-31", "2002-08-31", "2000-04-30"])
@pytest.mark.parametrize("normals", [NORMALS, {}])
def test_a_run_resumes_exactly_in_any_month(last_day, normals):
    catchment, weather = drained(hillslope()), boreal_weather()
    options = {"start": "2000-03-01", "parameters": normals}
    cuts = [
        gn.Harvest(catchment.age_yr > 90, "2002-07-01"),
        gn.Harvest(catchment.age_yr < 50, "2002-01-01", share=0.4),
        *every_measure(catchment),
    ]
    whole = gn.simulate(catchment, weather, harvests=cuts, **options)
    first = gn.simulate(catchment, weather, harvests=cuts, end=last_day, **options)
    before = first.state.copy(deep=True)
    second = gn.simulate(catchment, weather, harvests=cuts, state=first.state)
    joined = np.concatenate([first["export_kg_ha"], second["export_kg_ha"]], axis=-1)
    np.testing.assert_array_equal(joined, whole["export_kg_ha"])
    xr.testing.assert_identical(second.state, whole.state)
    xr.testing.assert_identical(first.state, before)


def varied(seed):
    """A drained slope with every measure, in weather that warms from year to year."""
    catchment, weather = drained(hillslope(6, 9, seed)), boreal_weather("1998-01-01", seed=seed)
    weather["air_temperature_c"] += np.linspace(0, 4, weather.sizes["time"])
    return catchment, weather, {"start": "2000-01-01", "measures": every_measure(catchment)}


@given(seed=st.integers(0, 10_000), months=st.integers(1, 47))
@settings(max_examples=8)
def test_a_later_end_changes_no_earlier_month(seed, months):
    catchment, weather, options = varied(seed)
    long = gn.simulate(catchment, weather, **options)["export_kg_ha"]
    last = pd.Timestamp("2000-01-01") + pd.DateOffset(months=months, days=-1)
    short = gn.simulate(catchment, weather.sel(time=slice(last)), **options)["export_kg_ha"]
    np.testing.assert_array_equal(short, long[:, :months])


@given(
    seed=st.integers(0, 10_000),
    share=st.sampled_from([0.2, 0.7, 0.95, 1.0]),
    spacing_m=st.sampled_from([20, 60, 500]),
    depth_m=st.sampled_from([0.11, 0.3, 1.0]),
)
@settings(max_examples=8)
def test_a_small_change_of_a_setting_gives_a_small_change_of_load(seed, share, spacing_m, depth_m):
    catchment, weather, _ = varied(seed)

    def loads(factor):
        ditched = drained(catchment, spacing_m * factor)
        ditched["ditch_depth_m"] = 0 * ditched["ditch_spacing_m"] + depth_m * factor
        cut = gn.Harvest(catchment.land, "2000-02-01", share * factor)
        run = gn.simulate(
            ditched, weather, measures=cut, parameters={"hydrology.m_mm": 20 * factor}
        )
        return by_solute(run.dataset, "export_kg_ha").sum("month")

    np.testing.assert_allclose(loads(0.998), loads(1), rtol=0.01)


@given(
    seed=st.integers(0, 10_000),
    shares=st.lists(st.integers(1, 20), min_size=2, max_size=2, unique=True),
)
@settings(max_examples=8)
def test_cutting_more_never_adds_less_nitrogen(seed, shares):
    catchment, weather, _ = varied(seed)
    cuts = (gn.Harvest(catchment.land, "1998-03-01", part / 20) for part in sorted(shares))
    less, more = (
        gn.simulate(catchment, weather, measures=cut)["export_kg_ha"][0].sum() for cut in cuts
    )
    assert less < more


def test_a_boreal_birch_forest_does_not_look_clean():
    conifers = hillslope(deciduous_volume_m3_ha=0.0)
    birches = hillslope(pine_volume_m3_ha=0.0, spruce_volume_m3_ha=0.0)
    one, other = (
        gn.simulate(each, boreal_weather())["doc_export_kg_ha"] for each in (conifers, birches)
    )
    np.testing.assert_allclose(one, other, rtol=0.01)  # They grow by other curves.


def test_a_replay_equals_a_run_with_that_immobilisation():
    catchment, weather = hillslope(), boreal_weather()
    cuts = [gn.Harvest(catchment.age_yr > 70, "2001-01-01")]
    given = {
        "method": "paper",
        "nutrients.n": {"immobilisation_mineral": 0.8, "immobilisation_peat": 0.7},
        "nutrients.p": {"immobilisation_mineral": 0.9, "immobilisation_peat": 0.6},
    }
    run = run_model(prepare_run(catchment, weather, parameters=given), cuts).dataset
    setup = prepare_run(catchment, weather, parameters={"method": "paper"})
    np.testing.assert_array_equal(exporter(setup, cuts)([[0.8, 0.7], [0.9, 0.6]]), run.export_kg_ha)
    np.testing.assert_array_equal(daily_runoff_mm(setup, cuts), run.runoff_mm)
    tables = np.array([[[0.5, 0.5], [0.5, 0.5]], [[0.8, 0.7], [0.9, 0.6]]])
    np.testing.assert_array_equal(exports_kg_ha(setup, cuts, tables)[1], run.export_kg_ha)


def test_given_wind_and_co2_act_as_their_parameters_do():
    catchment, weather = hillslope(), boreal_weather()
    windy = weather.assign(wind_m_s=xr.full_like(weather.radiation_w_m2, 4.0), co2_ppm=550.0)
    by_parameter = {"weather.wind_m_s": 4.0, "weather.co2_ppm": 550.0}
    et = gn.simulate(catchment, windy)["et_mm"]
    xr.testing.assert_equal(et, gn.simulate(catchment, weather, parameters=by_parameter)["et_mm"])
    assert not et.equals(gn.simulate(catchment, weather)["et_mm"])
