"""Calibration under the boreal method."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import gridnut as gn
from gridnut.analysis.calibration.objectives import error_of_mean
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

CATCHMENT, WEATHER = hillslope(), boreal_weather(end="2003-12-31")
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
    assert calibration.table["after"][list(LEVELS)].to_dict() == pytest.approx(LEVELS, rel=0.04)
    assert calibration.table.drop(list(LEVELS)).eval("before == after").all()
    for key, (low, high) in calibration.summary["intervals"].items():
        assert calibration.summary[key] == pytest.approx(truth.summary[key], rel=0.04)
        assert low < truth.summary[key] < high < 1.6 * low


def test_loads_can_be_compared_and_one_solute_chosen(samples, truth):
    observed = truth.dataset[["runoff_mm"]].assign(samples.to_xarray())
    fit = gn.calibrate(CATCHMENT, WEATHER, observed, fit="doc", compare="loads", objective="nse")
    assert fit.table["after"].to_dict() == pytest.approx({"organic.doc.level": 0.7}, rel=0.08)


def test_a_fit_that_spoils_the_validation_is_warned_of(samples, calibration):
    later = samples.index >= "2003"
    shifted = samples[["doc_mg_l"]].mul(np.where(later, 1 / 0.7, 1), axis=0)
    for fit, warned in (
        (gn.calibrate(CATCHMENT, WEATHER, shifted.to_xarray()), 1),
        (calibration, 0),
    ):
        assert sum("DOC concentration worse" in text for text in fit.summary["warnings"]) == warned


def test_the_error_of_a_level_covers_the_truth_about_as_often_as_it_claims():
    rng, simulated = np.random.default_rng(0), 1 + 0.5 * np.sin(np.arange(48) / 2)
    covered = []
    for observed in simulated * rng.gamma(25, 1 / 25, (400, 48)):
        level = observed @ simulated / (simulated @ simulated)
        covered.append(abs(np.log(level)) < 1.96 * error_of_mean(level * simulated, observed))
    assert 0.92 <= np.mean(covered) <= 0.99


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
