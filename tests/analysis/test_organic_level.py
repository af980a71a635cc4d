"""Calibration under the boreal method."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gridnut as gn
from gridnut.analysis.calibration.posterior import posterior
from gridnut.files.example import example_folder
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope
from validation.calibration import CLEARLY_WORSE, later_biases
from validation.streams import all_streams

CATCHMENT, WEATHER = hillslope(), boreal_weather(end="2003-12-31")
DEFAULT = gn.Parameters().organic
LEVELS = {"organic.n.level": 1.6, "organic.p.level": 0.5, "organic.doc.level": 0.7}


@pytest.fixture(scope="module")
def truth():
    return gn.simulate(CATCHMENT, WEATHER, parameters=LEVELS)


@pytest.fixture(scope="module")
def samples(truth):
    """Weekly, with an error of 10 %."""
    table = truth["daily_concentration_mg_l"].to_pandas().T.rename(columns=str.lower)
    table = table.assign(doc=truth["doc_daily_concentration_mg_l"]).add_suffix("_mg_l")[::7]
    return table * np.random.default_rng(0).gamma(100, 0.01, table.shape)


@pytest.fixture(scope="module")
def calibration(samples):
    return gn.calibrate(CATCHMENT, WEATHER, samples.to_xarray())


def test_the_levels_and_the_loads_come_back_inside_their_intervals(calibration, truth):
    for key, level in LEVELS.items():
        fitted = calibration.table.loc[key]
        assert fitted["low"] < level < fitted["high"]
        assert 0.8 < np.log(fitted["after"]) / np.log(level) < 1
    assert calibration.table.drop(list(LEVELS)).eval("before == after").all()
    for key in (f"{solute}_export_kg_ha_yr" for solute in ("n", "p", "doc")):
        low, high = calibration.summary["intervals"][key]
        assert calibration.summary[key] == pytest.approx(truth.summary[key], rel=0.12)
        assert low < truth.summary[key] < high
        assert high < 2.1 * low or key.startswith("solids")  # which were not sampled
    assert repr(calibration).startswith("Use this fit. It predicts N, P and DOC better")


def test_solids_have_a_level_too(truth):
    observed = (3 * truth["solids_daily_concentration_mg_l"][::7]).to_dataset(name="solids_mg_l")
    fit, key = gn.calibrate(CATCHMENT, WEATHER, observed), "solids_export_kg_ha_yr"
    assert fit.summary[key] == pytest.approx(3 * truth.summary[key], rel=0.1)


def test_loads_can_be_compared_and_one_solute_chosen(samples, truth):
    observed = truth.dataset[["runoff_mm"]].assign(samples.to_xarray())
    fit = gn.calibrate(CATCHMENT, WEATHER, observed, fit="doc", compare="loads", objective="nse")
    assert fit.table["after"].to_dict() == pytest.approx({"organic.doc.level": 0.7}, rel=0.08)


def test_a_fit_that_spoils_the_validation_is_not_recommended(samples, cli, tmp_path):
    gn.save_catchment(CATCHMENT, tmp_path / "catchment.zarr")
    WEATHER.to_dataframe().to_csv(tmp_path / "weather.csv")
    shifted = samples["doc_mg_l"] * np.where(samples.index >= "2003", 1 / 0.7, 1)
    samples.assign(doc_mg_l=shifted).to_csv(tmp_path / "samples.csv")
    inputs = tmp_path / "catchment.zarr", "--weather", tmp_path / "weather.csv"
    _, text = cli(
        "calibrate", *inputs, "--observed", tmp_path / "samples.csv", "--out", tmp_path / "fit"
    )
    assert "Do not use this fit. It fails for DOC (bias -" in text
    assert "DOC concentration worse" in text
    assert "--fit N --fit P." in text
    assert "Use the values" not in text
    written = (tmp_path / "fit" / "parameters.toml").read_text()
    assert written.startswith("# NOT RECOMMENDED")
    assert tomllib.loads(written)["organic"]["doc"]["level_sd"] > DEFAULT.doc.level_sd


def test_the_right_mean_with_the_wrong_months_is_no_improvement():
    usual = gn.simulate(CATCHMENT, WEATHER).dataset
    mean_mg_l = 100 * usual["doc_export_kg_ha"].sum() / usual["monthly_runoff_mm"].sum()
    days = usual.indexes["month"].rename("time")
    steady = mean_mg_l.item() * np.random.default_rng(0).lognormal(0, 0.03, len(days))
    fit = gn.calibrate(CATCHMENT, WEATHER, pd.DataFrame({"doc_mg_l": steady}, days).to_xarray())
    assert fit.scores["nse"]["DOC concentration", "validation", "after"] < -8
    assert repr(fit).startswith("Do not use this fit.")


def months_of(observed, limit=0.0):
    """Months in which the model gives 1."""
    index = pd.date_range("2001-01-01", periods=len(observed), freq="MS")
    is_under = np.asarray(observed) < limit
    least, most = np.where(is_under, 0, observed), np.where(is_under, limit, observed)
    columns = {"observed": (least + most) / 2, "least": least, "most": most}
    return pd.DataFrame({**columns, "is_censored": is_under, "simulated": 1.0}, index)


def estimated(months, prior_sd=0.4):
    measured = months["observed"][~months["is_censored"]]
    return posterior(months, np.log(measured.mean()) if len(measured) else 0, prior_sd, 0.3)


def test_few_samples_move_a_level_less_than_many():
    scattered = 2 * np.random.default_rng(0).lognormal(0, 0.4, 240)
    few, many = (estimated(months_of(2 * v / v.mean())) for v in (scattered[:6], scattered))
    assert 0 < few.mean < 0.75 * np.log(2) < 0.9 * np.log(2) < many.mean < np.log(2)
    assert 0.1 * 0.95 < many.sd < few.sd < 0.4


def test_censored_samples_say_only_that_the_level_is_lower():
    truth = 0.8 * np.random.default_rng(1).lognormal(-0.045, 0.3, 120)
    silent, partly = (estimated(months_of(truth, limit)) for limit in (10, 0.9))
    assert (silent.mean, silent.sd) == pytest.approx((0, 0.4), abs=0.01)
    # Half of the limit for the censored two thirds would give 0.66.
    assert np.exp(partly.mean) == pytest.approx(0.8, rel=0.08)
    assert estimated(months_of(truth / 10, limit=0.3)).mean < np.log(0.4)


def test_a_file_of_samples_under_a_high_limit_leaves_the_level_and_is_no_test(samples, tmp_path):
    pd.Series("<200", samples.index, name="total P (ug/L)").to_csv(tmp_path / "samples.csv")
    fit = gn.calibrate(CATCHMENT, WEATHER, tmp_path / "samples.csv")
    assert fit.parameters.organic.p.level == pytest.approx(1, abs=0.03)
    assert fit.parameters.organic.p.level_sd >= 0.95 * DEFAULT.p.level_sd
    assert fit.summary["verdicts"] == {"P": "untested"}
    assert not any("Check the unit" in text for text in fit.summary["warnings"])


def test_the_error_of_a_level_covers_the_truth_where_years_persist():
    rng, covered = np.random.default_rng(0), []
    for truth in rng.normal(0, 0.4, 120):
        years = lfilter([0.15 * 0.75**0.5], [1, -0.5], rng.normal(size=14))[-4:]
        errors = rng.normal(0, 0.1) + np.repeat(years, 12) + rng.normal(-0.045, 0.3, 48)
        found = estimated(months_of(np.exp(truth + errors)))
        covered.append(abs(found.mean - truth) < 1.96 * found.sd)
    assert 0.89 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("factor", [0.3, 2.0])
def test_a_level_is_reached_where_most_nitrogen_is_mineral(factor):
    rich = {"nutrients.n.rain_mg_l": 8.0, "organic.n.level_sd": 0.8}
    run = gn.simulate(CATCHMENT, WEATHER, parameters=rich).dataset.sel(nutrient="N", drop=True)
    assert run["organic_export_kg_ha"].sum() < 0.5 * run["export_kg_ha"].sum()
    observed = (factor * run["daily_concentration_mg_l"][::7]).to_dataset(name="n_mg_l")
    fit = gn.calibrate(CATCHMENT, WEATHER, observed, parameters=rich)
    key = "n_export_kg_ha_yr"
    assert fit.summary[key] == pytest.approx(factor * run.attrs["summary"][key], rel=0.1)


def test_the_same_samples_do_not_count_twice(samples, calibration):
    again = gn.calibrate(CATCHMENT, WEATHER, samples.to_xarray(), parameters=calibration.parameters)
    assert again.parameters == calibration.parameters


def test_the_example_can_be_calibrated():
    files = sorted((example_folder() / "observed").glob("*.csv"))
    assert all(file.read_text(encoding="utf-8").startswith("# Synthetic") for file in files)
    fit = gn.calibrate(*gn.open_example(), files, end="2009-12-31", fit=["N", "P", "DOC"])
    assert repr(fit).startswith("Use this fit.")


def test_later_loads_of_real_streams_get_better_on_the_whole(shared):
    streams = [all_streams(shared)[name] for name in ("C2", "birkenes", "dorset_hp5")]
    errors = later_biases(streams)[["before", "after"]].abs()
    assert errors["after"].mean() < errors["before"].mean()
    assert (errors["after"] - errors["before"]).max() < CLEARLY_WORSE


@pytest.mark.xfail(strict=True, reason="Its nitrate rose after the fitted years.")
def test_no_later_load_at_hubbard_brook_gets_clearly_worse(shared):
    errors = later_biases([all_streams(shared)["hubbard_w6"]])[["before", "after"]].abs()
    assert (errors["after"] - errors["before"]).max() < CLEARLY_WORSE


def test_observed_loads_have_doc():
    days = pd.date_range("2010-01-01", "2010-01-31", name="time")
    loads = gn.observed_loads(pd.DataFrame({"runoff_mm": 2, "doc_mg_l": 20}, days).to_xarray())
    assert loads["doc_export_kg_ha"].item() == pytest.approx(31 * 2 * 20 * 0.01)


def test_the_file_names_the_method_and_repeats_the_fit(calibration, tmp_path):
    folder = calibration.save(tmp_path / "fit")
    stored = tomllib.loads((folder / "parameters.toml").read_text())
    assert (stored.pop("version"), stored["method"]) == (3, "boreal")
    assert gn.Parameters.of(stored) == calibration.parameters
    assert "doc_concentration_after_mg_l" in pd.read_csv(folder / "fit_monthly.csv")
    assert "DOC concentration" in check_report(folder / "report.html")


def test_refit_takes_the_geometric_mean_of_the_levels(calibration, tmp_path):
    def site(cells, level, method="boreal"):
        attrs = json.loads(json.dumps(calibration.dataset.attrs))
        attrs["summary"]["cells"], attrs["parameters"]["method"] = cells, method
        attrs["summary"]["fitted"]["organic.doc.level"]["after"] = level
        return type(calibration)(calibration.dataset.assign_attrs(attrs))

    sites = [site(1, 1), site(2, 2), site(3, 4)]
    regression = gn.refit_regression(sites)
    doc = regression.parameters.organic.doc
    assert (doc.level, doc.level_sd) == pytest.approx((2, np.hypot(np.log(2), 0.1)))
    assert "geometric mean" in (regression.save(tmp_path / "out") / "report.html").read_text()
    with pytest.raises(gn.InputError, match="paper method"):
        gn.refit_regression([*sites, site(4, 1, "paper")])
