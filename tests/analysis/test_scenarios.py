import csv
import json

import geopandas
import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gridnut as gn
from gridnut.files.stores import open_store
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

matplotlib.use("agg")
CATCHMENT, WEATHER = hillslope(), boreal_weather()
CELL_HA, AREA_HA = 0.0256, 180 * 0.0256
NEAR = CATCHMENT["straight_line_distance_m"] < 60  # four columns of twelve cells
SCENARIOS = {
    "near": gn.Harvest(NEAR, "2001-07-15"),
    "twice": [gn.Harvest(NEAR, "2000-01-01"), gn.Harvest(~NEAR, "2003-01-01", share=0.5)],
    "nothing": [],
    "late": gn.Harvest(NEAR, "2030-01-01"),
    "buffered": gn.Harvest(NEAR, "2001-01-01", buffer_m=500),
}
ODD_NAMES = [
    "<script>alert(1)</script><img src=x onerror=alert(1)>",
    "=SUM(A1:A9)",
    "../../elsewhere",
    "C:\\temp\\Mäki $x^2$ {{7*7}}",
]


def compare(scenarios, **options):
    return gn.run_scenarios(CATCHMENT, WEATHER, scenarios, **options)


@pytest.fixture(scope="module")
def comparison():
    return compare(SCENARIOS, intervals=True)


def added_by_month_kg(harvests):
    cut, uncut = (gn.simulate(CATCHMENT, WEATHER, harvests=h) for h in (harvests, ()))
    return (cut["export_kg_ha"] - uncut["export_kg_ha"]).sel(nutrient="N") * AREA_HA, cut, uncut


def test_the_table_follows_from_two_plain_runs(comparison):
    added, cut, uncut = added_by_month_kg(SCENARIOS["near"])
    row, kg = comparison.table.loc["near"], float(added.sum())
    assert kg > 0
    expected = {
        "cut_area_ha": 48 * CELL_HA,
        "cut_volume_m3": cut.summary["harvested_m3"],
        "n_export_kg_ha_yr": cut.summary["n_export_kg_ha_yr"],
        "n_added_kg": kg,
        "n_added_percent": 100
        * kg
        / (float(uncut["export_kg_ha"].sel(nutrient="N").sum()) * AREA_HA),
        "n_specific_kg_ha_yr": kg / (48 * CELL_HA) / 2.5,
        "n_added_g_m3": 1000 * kg / cut.summary["harvested_m3"],
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_years_count_from_the_first_cut(comparison):
    added, _, _ = added_by_month_kg(SCENARIOS["near"])
    years = comparison.yearly.loc["near"]
    spans = [("2001-07", "2002-06"), ("2002-07", "2003-06"), ("2003-07", "2003-12")]
    expected_kg = np.array([added.sel(month=slice(*span)).sum() for span in spans])
    assert years["months"].to_dict() == {1: 12, 2: 12, 3: 6}
    np.testing.assert_allclose(years["n_added_kg"], expected_kg)
    np.testing.assert_allclose(years["n_specific_kg_ha"], expected_kg / (48 * CELL_HA))


def test_a_hectare_counts_from_its_own_cut(comparison):
    row, years = comparison.table.loc["twice"], comparison.yearly.loc["twice"]
    hectare_years = (48 * 4 + 132 * 1) * CELL_HA
    assert row["n_specific_kg_ha_yr"] == pytest.approx(row["n_added_kg"] / hectare_years)
    cut_so_far_ha = years["n_added_kg"] / years["n_specific_kg_ha"]
    np.testing.assert_allclose(cut_so_far_ha, np.array([48, 48, 48, 180]) * CELL_HA)


@pytest.mark.parametrize("name", ["nothing", "late", "buffered"])
def test_a_scenario_that_cuts_nothing_is_the_reference_exactly(comparison, name):
    same, uncut = (comparison.dataset.sel(scenario=s, drop=True) for s in (name, "Uncut"))
    xr.testing.assert_identical(same, uncut)
    assert comparison.table.loc[name, ["cut_area_ha", "n_added_kg", "p_added_kg"]].eq(0).all()


def test_harvests_that_miss_are_warned_of_by_name(comparison):
    late, buffered = comparison.dataset.attrs["warnings"][-2:]
    assert late.startswith("Scenario 'late'") and "outside the period" in late
    assert buffered.startswith("Scenario 'buffered'") and "does nothing" in buffered


@settings(max_examples=8)
@given(st.integers(1, 47), st.sampled_from([0.2, 1.0]), st.integers(0, 99))
def test_nothing_differs_before_the_cut_and_budgets_close(month, share, seed):
    date = pd.Timestamp("2000-01-01") + pd.DateOffset(months=month)
    where = NEAR.copy(data=np.random.default_rng(seed).random(NEAR.shape) < 0.5)
    dataset = compare({"cut": gn.Harvest(where, date, share)}).dataset
    eve = date - pd.Timedelta(days=1)
    before = dataset[["runoff_mm", "export_kg_ha"]].sel(time=slice(eve), month=slice(eve))
    xr.testing.assert_equal(*(before.sel(scenario=s, drop=True) for s in ("cut", "Uncut")))
    assert dataset["cut_volume_m3"].sel(scenario="cut") > 0
    residual = dataset.attrs["summary"]["scenarios"]["cut"]["budget_residual"]
    assert abs(residual["water"]) < 1e-6
    assert max(abs(residual["n"]), abs(residual["p"])) < 1e-9


def test_intervals_of_the_added_load_agree_with_a_full_ensemble():
    paper = {"parameters": {"method": "paper"}}
    comparison = compare({"near": SCENARIOS["near"]}, intervals=True, **paper)
    full = gn.ensemble(CATCHMENT, WEATHER, harvests=SCENARIOS["near"], members=400, **paper)
    found = comparison.dataset["added_kg_interval"].sel(scenario="near")
    error = abs(found - full["added_kg_interval"]) / full["added_kg_interval"].sel(bound="high")
    assert error.max() < 0.08
    row = comparison.table.loc["near"]
    assert row["n_added_kg_low"] < row["n_added_kg"] < row["n_added_kg_high"]


def test_each_solute_lies_within_its_own_interval(comparison):
    row = comparison.table.loc["near"]
    for column in (
        c.format(s) for c in ("{}_added_kg", "added_{}_kg_committed") for s in ("n", "p", "doc")
    ):
        assert row[column] / 4 < row[f"{column}_low"] < row[column] < row[f"{column}_high"]


def test_the_scheduler_does_not_change_the_result(comparison):
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        on_cluster = compare(SCENARIOS, intervals=True, client=client)
    xr.testing.assert_equal(on_cluster.dataset, comparison.dataset)
    alone = compare(SCENARIOS, intervals=True, threads=1)
    xr.testing.assert_equal(alone.dataset, comparison.dataset)


def test_any_measure_makes_a_scenario():
    peat = CATCHMENT["site_main_class"] > 1
    ditched = CATCHMENT.assign(
        ditch_spacing_m=40 * peat.where(peat), ditch_depth_m=1.0 * peat.where(peat)
    )
    scenarios = {
        "cleaned": gn.DitchCleaning(peat, "2001-09-01"),
        "rewetted": gn.Rewetting(peat, "2001-09-01"),
        "fertilised": gn.Fertilisation(~peat, "2003-06-01"),
    }
    table = gn.run_scenarios(ditched, WEATHER, scenarios).table
    peat_ha = int(peat.sum()) * CELL_HA
    np.testing.assert_allclose(table["treated_area_ha"], [0, peat_ha, peat_ha, AREA_HA - peat_ha])
    assert not table[["cut_area_ha", "harvested_m3"]].any(axis=None)
    # Finér et al. (2010): 0 to 30 kg of N a hectare from fertiliser, 420 kg of solids in year 1.
    assert 3 < table["added_n_kg_ha_committed"]["fertilised"] < 30
    assert table["solids_added_kg"]["cleaned"] > 420 * peat_ha
    assert table["added_p_kg_committed"]["rewetted"] > 0


def test_past_measures_are_part_of_every_run():
    past, cut = gn.Harvest(~NEAR, "1998-06-01"), SCENARIOS["near"]
    dataset = compare({"near": cut}, past=past).dataset
    for name, measures in {"Uncut": [past], "near": [past, cut]}.items():
        plain = gn.simulate(CATCHMENT, WEATHER, measures=measures)["export_kg_ha"]
        np.testing.assert_array_equal(dataset["export_kg_ha"].sel(scenario=name), plain)
    with pytest.raises(gn.InputError, match="no past measure"):
        compare({"near": cut}, past=cut)


def test_faulty_scenarios_are_listed_together():
    shifted = gn.Harvest(NEAR.assign_coords(x=NEAR.x + 5), "2001-01-01")
    with pytest.raises(gn.InputError) as raised:
        compare({"Uncut": SCENARIOS["near"], "a": NEAR, " ": [], "b": shifted})
    parts = (
        "name of the reference",
        "'a': A measure must be",
        "some text",
        "'b': A harvest's cells",
    )
    assert [part in str(raised.value) for part in parts] == [True] * 4
    with pytest.raises(gn.InputError, match="by name"):
        compare([SCENARIOS["near"]])


def test_the_folder_holds_what_the_comparison_does(comparison, tmp_path):
    folder = comparison.save(tmp_path / "out", netcdf=True)
    table = pd.read_csv(folder / "scenarios.csv", index_col="scenario")
    np.testing.assert_allclose(table, comparison.table, rtol=1e-9)
    stored, names = open_store(folder / "results.zarr", "comparison"), list(comparison.dataset)
    xr.testing.assert_equal(stored[names], comparison.dataset[names])
    with xr.open_dataset(folder / "results.nc") as netcdf:
        assert list(netcdf["scenario"].values) == ["Uncut", *SCENARIOS]
    cuts = geopandas.read_file(folder / "cuts.gpkg", layer="cuts")
    assert list(cuts["scenario"]) == ["near", "twice"]
    np.testing.assert_allclose(cuts.area / 1e4, cuts["cut_area_ha"])
    text = check_report(folder / "report.html")
    for part in ("Partial cut of 50", "outside the period", "95 % interval", "Limits of the model"):
        assert part in text


def test_one_harvest_gets_its_answer_in_kilograms():
    one = compare({"near": SCENARIOS["near"]})
    committed_kg = one.table.loc["near", "added_n_kg_committed"]
    assert f"{committed_kg:.2g} kg of nitrogen" in one._repr_html_().replace("\u00a0", " ")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_comparison_with_no_cut_still_has_its_report(tmp_path):
    folder = compare({"nothing": []}).save(tmp_path / "out")
    assert "No scenario treats any land" in (folder / "report.html").read_text(encoding="utf-8")


def test_names_stay_text(tmp_path):
    odd = compare(dict.fromkeys(ODD_NAMES, SCENARIOS["near"]))
    folder = odd.save(tmp_path / "deep" / "out")
    assert [path for path in tmp_path.rglob("*") if not path.is_relative_to(folder)] == [
        folder.parent
    ]
    assert len(list((folder / "maps" / "scenarios").glob("*/n_export.tif"))) == 1 + len(ODD_NAMES)
    for file in ("scenarios.csv", "scenarios_yearly.csv", "scenarios_monthly.csv"):
        with (folder / file).open(encoding="utf-8", newline="") as rows:
            names = {row["scenario"] for row in csv.DictReader(rows)}
        assert names == {"Uncut", "'=SUM(A1:A9)", ODD_NAMES[0], *ODD_NAMES[2:]}
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert list(summary["scenarios"])[1:] == ODD_NAMES
    text = check_report(folder / "report.html")
    assert all(name in text for name in ODD_NAMES)
    assert "<script>alert" not in odd._repr_html_()
    assert "<script>alert" not in odd.explore().get_root().render()
    axes = odd.plot.bars()
    axes.figure.canvas.draw()
    assert [label.get_text() for label in axes.get_yticklabels()] == ODD_NAMES


def test_plots_draw_the_results(comparison):
    bars = comparison.plot.bars("added_kg", nutrient="P")
    np.testing.assert_allclose(
        [b.get_width() for b in bars.patches], comparison.table.p_added_kg[1:]
    )
    heights = [column.get_height() for column in comparison.plot.years("near").patches]
    np.testing.assert_allclose(heights[:2], comparison.yearly.loc["near"].n_specific_kg_ha[:2])
    assert len(comparison.plot.series(["near", "twice"]).lines) == 3
    assert len(comparison.plot.maps().axes) == 5
    assert len(comparison.plot.budgets("near").axes) == 5
    with pytest.raises(gn.InputError, match="Did you mean 'near'"):
        comparison.plot.years("nea")
