"""The boreal method's errors: outside the fitted range, with borrowed fits, and of added loads."""

import numpy as np
import pytest
from pytest import approx

import gridnut as gn
from gridnut.analysis.intervals import errors_in, load_members
from gridnut.core.parameters.boreal import Uncertainty
from gridnut.core.parameters.earlier import with_their_meaning
from gridnut.model.fitted_range import OUTSIDE, Conditions, extrapolation_sd, range_warnings
from gridnut.model.preparation import prepare_run
from gridnut.reports.numbers import estimate, interval
from gridnut.reports.run import run_answer
from tests.synthetic import boreal_weather, hillslope
from validation.fitted_range import fitted_range
from validation.streams import uncut_streams

CATCHMENT, WEATHER = hillslope(), boreal_weather(end="2001-12-31")
RANGE = Uncertainty(
    runoff_mm=(300, 1200),
    degree_days=(400, 1900),
    warmest_flat_degree_days=1100,
    slope_deg=(2, 15),
)
INSIDE = Conditions(runoff_mm=400, degree_days=1000, slope_deg=4, birch_share=0.1)
DEFAULT = gn.Parameters().organic


@pytest.mark.parametrize(
    ("changes", "way", "sd"),
    [
        ({"runoff_mm": 50}, "drier", np.log(500 / 250)),
        ({"runoff_mm": 1900}, "wetter", np.log(2100 / 1400)),
        ({"degree_days": 200}, "colder", np.log(2)),
        ({"degree_days": 1650}, "warmer", np.log(1.5)),
        ({"slope_deg": 0.5}, "flatter", np.log(4 / 2.5)),
        ({"slope_deg": 32}, "steeper", np.log(2)),
        ({"birch_share": 0.9}, "richer in birch", 0.35),
    ],
)
def test_each_way_out_of_the_range_widens_and_is_named(changes, way, sd):
    here = INSIDE._replace(**changes)
    (warning,) = range_warnings(here, RANGE, [])
    assert f"it is {way} (" in warning
    assert extrapolation_sd(here, RANGE) == approx(sd)


def test_the_error_grows_from_nothing_at_the_edge_before_there_is_a_warning():
    steep_and_warm = INSIDE._replace(degree_days=1900, slope_deg=10)
    just_out = INSIDE._replace(runoff_mm=1214)
    errors = [extrapolation_sd(each, RANGE) for each in (INSIDE, steep_and_warm, just_out)]
    assert errors == approx([0, 0, 0.01], abs=1e-4)
    assert range_warnings(just_out, RANGE, []) == []


def test_a_warm_wet_run_has_one_warning_at_the_top_and_wider_intervals():
    far = WEATHER.assign(
        air_temperature_c=WEATHER.air_temperature_c + 9,
        precipitation_mm=4 * WEATHER.precipitation_mm,
    )
    idle = gn.Harvest(CATCHMENT.land, "2030-01-01")
    usual, run = (gn.simulate(CATCHMENT, w, measures=idle, intervals=True) for w in (WEATHER, far))
    assert not any(OUTSIDE in text for text in usual.summary["warnings"])
    *others, on_top = run_answer(run.dataset).warnings
    assert all(words in on_top for words in ("wetter (", "warmer (", "growth curves"))
    assert not any(OUTSIDE in text or "growth curves" in text for text in others)
    low, high = run.summary["intervals"]["doc_export_kg_ha_yr"]
    sd = np.hypot(DEFAULT.doc.level_sd, run.summary["extrapolation_sd"])
    assert np.log(high / low) / 3.92 == approx(sd, rel=0.04)
    assert sd > 1.3 * DEFAULT.doc.level_sd


def test_scenarios_plans_and_ensembles_have_the_warning_once():
    wet = WEATHER.assign(precipitation_mm=4 * WEATHER.precipitation_mm)
    cut, brief = gn.Harvest(CATCHMENT.land, "2000-06-01"), {"parameters": {"horizon_years": 2}}
    results = (
        gn.run_scenarios(CATCHMENT, wet, {"A": cut}, **brief).dataset.attrs,
        gn.plan(CATCHMENT, wet, volume_m3=100, **brief).summary,
        gn.ensemble(CATCHMENT, wet, measures=cut).attrs,
    )
    assert [sum("it is wetter" in text for text in r["warnings"]) for r in results] == [1, 1, 1]


def test_a_fit_narrows_only_in_its_own_catchment():
    north, east, area_ha = prepare_run(CATCHMENT, WEATHER).place
    fit = {"organic.p.level": 0.5, "organic.p.level_sd": 0.1}

    def error_and_warned(changes):
        setup = prepare_run(
            CATCHMENT, WEATHER, parameters={"uncertainty.sd_per_distance": 0} | changes
        )
        return errors_in(setup).p.level_sd, any("another catchment" in w for w in setup.warnings)

    def fitted_in(*place):
        return error_and_warned(fit | {"organic.p.calibrated_in": place})

    wide = approx(np.hypot(DEFAULT.p.level_sd, np.log(2)))
    assert fitted_in(north, east, 1.03 * area_ha) == (0.1, False)
    assert fitted_in(north + 0.01, east, area_ha) == (wide, True)
    assert fitted_in(north, east, 2 * area_ha) == (wide, True)
    assert error_and_warned(with_their_meaning(fit)) == (wide, False)


def test_the_small_effect_of_ditch_cleaning_on_nitrogen_may_have_either_sign():
    catchment, weather = gn.open_example()
    cleaning = gn.DitchCleaning(catchment.land, "2006-01-01")
    options = {"start": "2006-01-01", "end": "2007-12-31", "parameters": {"horizon_years": 2}}
    compared = gn.run_scenarios(catchment, weather, {"A": cleaning}, intervals=True, **options)
    for name in ("added_kg_interval", "committed_kg_interval"):
        low, high = compared.dataset[name].sel(scenario="A", nutrient="N")
        assert low < 0 < high
        assert compared.dataset[name].sel(scenario="A", nutrient="P").min() > 0


def test_a_measure_that_does_nothing_has_no_error():
    undrained = CATCHMENT.assign(ditch_spacing_m=CATCHMENT.twi * np.nan)
    setup = prepare_run(undrained, WEATHER)
    cleaning = gn.DitchCleaning(CATCHMENT.land, "2000-06-01")
    np.testing.assert_allclose(load_members(setup, [cleaning]), load_members(setup))


@pytest.mark.parametrize(
    ("low", "value", "high", "text"),
    [
        (4641, 11137, 26722, "11 000: 4 600 to 27 000"),
        (0.0271, 0.0546, 0.1104, "0.055: 0.027 to 0.11"),
        (0.9012, 0.9043, 0.9074, "0.904: 0.901 to 0.907"),
        (-123.4, 8.76, 141.9, "8.8: −120 to 140"),
    ],
)
def test_no_more_digits_are_printed_than_an_interval_bears(low, value, high, text):
    assert f"{estimate(value, low, high)}: {interval(low, high)}".replace("\u202f", " ") == text


def test_the_default_range_is_that_of_the_fitted_streams(shared):
    assert gn.Parameters.of(fitted_range(uncut_streams(shared))).uncertainty == Uncertainty()
