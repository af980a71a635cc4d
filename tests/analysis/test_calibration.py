import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridnut as gn
from gridnut.analysis.calibration import paper as immobilisation
from gridnut.analysis.calibration.paper import Curves, export_responses
from gridnut.analysis.runs import exporter
from gridnut.core.scores import slope
from gridnut.model.preparation import prepare_run
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

CATCHMENT, WEATHER = hillslope(), boreal_weather(end="2007-12-31")
PAPER = {"method": "paper"}
calibrate = partial(gn.calibrate, CATCHMENT, WEATHER, parameters=PAPER)
TRUTH = PAPER | {
    "hydrology.m_mm": 14.0,
    "nutrients.n.immobilisation_mineral": 0.93,
    "nutrients.n.immobilisation_peat": 0.85,
    "nutrients.p.immobilisation_mineral": 0.84,
    "nutrients.p.immobilisation_peat": 0.80,
}


@pytest.fixture(scope="module")
def truth():
    return gn.simulate(CATCHMENT, WEATHER, parameters=TRUTH)


def sampled(truth, runoff_noise, sample_noise):
    """Daily runoff and four samples a month, each with a relative error."""
    rng, days = np.random.default_rng(1), truth.dataset.indexes["time"]

    def noisy(values, sd):
        return values * rng.gamma(sd**-2, sd**2, days.size)

    table = pd.DataFrame({"runoff_mm": noisy(truth["runoff_mm"], runoff_noise)}, days)
    for n in "NP":
        mg_l = truth["concentration_mg_l"].sel(nutrient=n).to_series().reindex(days, method="ffill")
        is_sampled = days.day.isin([4, 11, 18, 25])
        table[f"{n.lower()}_mg_l"] = noisy(mg_l, sample_noise).where(is_sampled)
    return table.to_xarray()


@pytest.fixture(scope="module")
def observed(truth):
    return sampled(truth, 0.2, 0.15)


@pytest.fixture(scope="module")
def calibration(observed):
    return calibrate(observed)


def assert_recovers(calibration, truth):
    for key in ("n_export_kg_ha_yr", "p_export_kg_ha_yr"):
        assert abs(calibration.summary["uncalibrated"][key] / truth.summary[key] - 1) > 0.1
        assert calibration.summary[key] == pytest.approx(truth.summary[key], rel=0.03)


def test_the_papers_method_recovers_the_export_and_m(calibration, truth):
    assert_recovers(calibration, truth)
    assert calibration.parameters.hydrology.m_mm == pytest.approx(14, rel=0.1)
    assert calibration.scores["slope"]["N concentration", "fit", "after"] == pytest.approx(1, 1e-3)
    assert any("not separate peat from mineral" in w for w in calibration.summary["warnings"])


@pytest.mark.parametrize("objective", ["rmse", "nse"])
def test_other_objectives_recover_the_export(observed, truth, objective):
    method = {"objective": objective, "water_objective": objective}
    assert_recovers(calibrate(observed, **method), truth)


@pytest.mark.parametrize(
    "method", [{"compare": "loads"}, {"objective": "kge", "water_objective": "kge"}]
)
def test_loads_and_kge_recover_the_export_from_precise_observations(truth, method):
    """With the usual noise, these two miss the 3 %: see docs/uncertainty.md."""
    assert_recovers(calibrate(sampled(truth, 0.04, 0.03), **method), truth)


def test_the_validation_takes_no_part_in_the_fit(observed):
    spoilt = observed.where(observed["time"].dt.year < 2005, 1.3 * observed)
    one, other = (calibrate(o, fit_end="2004-12-31") for o in (observed, spoilt))
    assert one.parameters == other.parameters
    assert other.scores["bias"]["Daily runoff", "validation", "after"] == pytest.approx(
        -0.23, abs=0.03
    )


def test_other_water_parameters_can_be_fitted():
    wanted = {"hydrology.m_mm": 40.0, "snow.melt_mm_c": 3.5}
    runoff = gn.simulate(CATCHMENT, WEATHER, parameters=wanted).dataset[["runoff_mm"]]
    fit = ["hydrology.m_mm", "snow.melt_mm_c=1.7:6"]
    found = calibrate(runoff, fit=fit, parameters=None).table["after"]
    assert found.to_dict() == pytest.approx(wanted, rel=0.03)


def test_intervals_after_a_fit_cover_the_truth_about_as_often_as_they_claim():
    setup = prepare_run(CATCHMENT, WEATHER, parameters=PAPER)
    response = export_responses(exporter(setup))[0]
    model, rng, sd = Curves(response), np.random.default_rng(0), np.array([0.019, 0.019])
    centre, covered = np.array([0.89, 0.85]), []
    for _ in range(200):
        loads = model(centre + sd * rng.normal(size=2))
        seen = loads * rng.gamma(25, 1 / 25, loads.size)
        fit = immobilisation.fit_immobilisation(response, seen, "slope", centre, sd)
        covariance = np.outer(fit.sd, fit.sd) * [[1, fit.correlation], [fit.correlation, 1]]
        totals = model(rng.multivariate_normal(fit.values, covariance, 300).T).sum(axis=1)
        low, high = np.quantile(totals, [0.025, 0.975])
        covered.append(low <= loads.sum() <= high)
    assert 0.9 <= np.mean(covered) <= 0.99


def test_the_slope_is_through_the_origin():
    assert slope(np.array([1.0, 2, np.nan]), np.array([2.0, 5, 9])) == pytest.approx(12 / 5)


def test_loads_are_runoff_times_interpolated_samples():
    days = pd.date_range("2010-01-01", "2010-02-28")
    samples = pd.Series({days[0]: 1.0, days[30]: 4.0, days[-1]: 4.0})
    observations = pd.DataFrame({"runoff_mm": 2.0, "n_mg_l": samples}, days.rename("time"))
    loads = gn.observed_loads(observations.to_xarray())["export_kg_ha"].sel(nutrient="N")
    # A millimetre on a hectare is 10,000 L.
    np.testing.assert_allclose(loads, [31 * 2 * 2.5 * 0.01, 28 * 2 * 4 * 0.01])
    observations.loc[days[40:45], "runoff_mm"] = np.nan
    assert np.isnan(gn.observed_loads(observations.to_xarray())["export_kg_ha"][0, 1])


@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda o: o.assign_coords(time=o["time"] + np.timedelta64(9000, "D")), {}, "no day in"),
        (lambda o: o.isel(time=slice(60)), {}, "too few"),
        (lambda o: o.assign(n_mg_l=1000 * o["n_mg_l"]), {}, "wrong unit"),
        (lambda o: o.assign(runoff_mm=o["runoff_mm"] / 100), {}, "wrong unit"),
        (lambda o: o[["runoff_mm"]], {"fit": "P"}, "no total P"),
        (lambda o: o.assign(doc_mg_l=40 * o["n_mg_l"]), {"fit": "doc"}, "paper method has no DOC"),
        (lambda o: xr.Dataset(), {}, "no value of runoff"),
        (lambda o: o, {"fit": "hydrology.m"}, "hydrology.m_mm"),
        (lambda o: o, {"objective": "rsme"}, "Did you mean 'rmse'"),
    ],
)
def test_unusable_observations_are_named(observed, spoil, options, words):
    with pytest.raises(gn.InputError, match=words):
        calibrate(spoil(observed), **options)


def test_the_command_writes_parameters_that_run_reads(observed, calibration, cli, tmp_path):
    gn.save_catchment(CATCHMENT, tmp_path / "catchment.zarr")
    WEATHER.to_dataframe().to_csv(tmp_path / "weather.csv")
    observed.to_dataframe().to_csv(tmp_path / "observed.csv")
    project = tmp_path / "gridnut.toml"
    project.write_text('source = "catchment.zarr"\n[calibration]\nobserved = "observed.csv"\n')
    assert "observed.csv" in cli("check", project)[1]
    assert cli("calibrate", project, "--set", "method=paper", "--out", tmp_path / "fit")[0] == 0
    assert "validation" in check_report(tmp_path / "fit" / "report.html")
    values = tmp_path / "fit" / "parameters.toml"
    assert cli("run", project, "--parameters", values, "--out", tmp_path / "run")[0] == 0
    run = json.loads((tmp_path / "run" / "summary.json").read_text())
    for n in "np":
        key = f"{n}_export_kg_ha_yr"
        assert run[key] == pytest.approx(calibration.summary[key], rel=1e-3)
        assert run["intervals"][key] == pytest.approx(calibration.summary["intervals"][key], 0.01)


def test_the_regression_is_refitted_from_calibrated_catchments(calibration, cli, tmp_path):
    folders = []
    # By hand: the line is 0.89 + 0.25 poor, and its residuals are ±0.01.
    for poor, value in [(0, 0.9), (0.1, 0.905), (0.2, 0.93), (0.3, 0.975)]:
        summary = json.loads(json.dumps(calibration.summary))
        summary["make_up"]["poor"] = poor
        summary["fitted"]["nutrients.n.immobilisation_mineral"]["after"] = value
        changed = type(calibration)(calibration.dataset.assign_attrs(summary=summary))
        folders.append(changed.save(tmp_path / f"site {poor}"))
    line = gn.refit_regression(folders).parameters.nutrients.n.mineral_regression
    assert (line.constant, line.poor) == pytest.approx((0.89, 0.25))
    assert line.rmse == pytest.approx((4 * 0.01**2 / 2) ** 0.5)
    assert cli("refit", *folders, "--out", tmp_path / "regression")[0] == 0
    assert "Table 3" in check_report(tmp_path / "regression" / "report.html")
    for given, words in ((folders[:2], "3 or more"), (folders + folders[:1], "given twice")):
        status, text = cli("refit", *given, "--out", tmp_path / "none")
        assert (status, words in text) == (2, True)
