"""The default coefficients against observations. docs/validation.md has the figures."""

import pytest

import gridnut as gn
from validation import hyytiala, krycklan, lettosuo, measures, runoff
from validation.sites import default_run

DEFAULTS = gn.Parameters()


@pytest.mark.parametrize(
    ("name", "least_nse"), [("Porkkavaara", 0.75), ("Pallas", 0.72), ("C2", 0.65), ("C4", 0.65)]
)
def test_runoff_is_on_time_over_all_gauged_years(shared, name, least_nse):
    found = runoff.scores(shared, name, "boreal")
    assert found["nse"] >= least_nse
    assert found["gain_by_shift"] <= 0.03


def known_miss(*values, reason):
    return pytest.param(*values, marks=pytest.mark.xfail(strict=True, reason=reason))


@pytest.mark.parametrize(
    "name",
    [
        "Porkkavaara",
        "C2",
        "C4",
        known_miss("Pallas", reason="Over half too high, for an unknown reason"),
    ],
)
def test_the_volume_of_runoff_is_within_a_tenth(shared, name):
    assert abs(runoff.scores(shared, name, "boreal")["bias"]) <= 0.1


def test_evapotranspiration_and_soil_temperature_in_later_years(shared):
    found = hyytiala.scores(shared, "boreal")
    assert found["et_nse"] >= 0.5
    assert max(found["soil_rmse_c"], found["krycklan_rmse_c"]) <= 1.5


@pytest.mark.parametrize("snow", ["spafhy", "inca"])
def test_the_papers_soil_temperature_beats_air_temperature_by_30_percent(shared, snow):
    run, seen = (
        hyytiala.simulated(shared, gn.Parameters.of({"method": "paper", "hydrology.snow": snow})),
        hyytiala.observed(shared),
    )
    soil, air = (
        hyytiala.monthly_rmse_c(run[f"{name}_temperature_c"], seen["soil_temperature_c"])
        for name in ("soil", "air")
    )
    assert soil <= 0.7 * air


@pytest.mark.parametrize("solute", ["N", "DOC"])
@pytest.mark.parametrize(("name", "least_nse"), [("C2", 0.7), ("C4", 0.55)])
def test_loads_and_concentrations_in_later_years(shared, name, least_nse, solute):
    found = krycklan.scores(shared, name, solute, "boreal")
    assert abs(found["bias"]) <= 0.2
    assert found["nse"] >= least_nse
    assert found["r"] >= 0.6
    assert krycklan.coverage(shared, name, solute) >= 0.9


@pytest.mark.parametrize("name", ["C2", "C4"])
def test_phosphorus_loads(shared, name):
    assert abs(krycklan.scores(shared, name, "P", "boreal")["bias"]) <= 0.3
    assert krycklan.coverage(shared, name, "P") >= 0.9


@pytest.mark.parametrize(
    ("key", "least", "most"), [("n", 0.29, 2.3), ("p", 0.017, 0.146), ("doc", 30, 100)]
)
def test_finnish_catchments_are_in_the_published_range_and_the_colder_is_clearer(
    shared, key, least, most
):
    runs = [default_run(shared, name, "boreal") for name in ("Porkkavaara", "Pallas")]
    loads = [run.attrs["summary"][f"{key}_export_kg_ha_yr"] for run in runs]
    assert all(least < load < most for load in loads)
    warm, cold = (load / run["runoff_mm"].mean() for load, run in zip(loads, runs, strict=True))
    assert cold < warm


def test_the_water_table_of_drained_peat_in_later_years(shared):
    depths = lettosuo.depths_m(shared)["2015":]
    assert ((depths["cut"] - depths["seen"]) ** 2).mean() ** 0.5 <= 0.09
    assert depths["cut"].corr(depths["seen"]) >= 0.7
    assert lettosuo.late_summer_rise_m(depths) > 0.05


def test_a_cut_gives_organic_matter_first_and_mineral_nitrogen_after(shared):
    added = measures.after_cutting_c2(shared, DEFAULTS)
    least, most = (measures.at_trollberget(shared, site)["N"].mean() for site in ("dc1", "dc2"))
    first, second, third = added["N"]
    assert least < added["N"].mean() < most
    assert second >= 1.5 * first
    assert third >= 1.3 * first
    assert list(added["mineral N"] > added["N"] / 2) == [False, True, True]
    assert 1.2 <= added["DOC"].iloc[0] <= 1.5


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("clear-cut, mineral soil", {"N": (3, 10), "P": (0.1, 0.8)}),
        ("clear-cut, fertile drained peat", {"N": (18, 35), "P": (0.3, 0.9)}),
        ("ditch cleaning", {"N": (-1, 1), "P": (0, 2.2), "solids": (500, 1500)}),
        ("150 kg N/ha, mineral soil", {"N": (0, 30)}),
        ("45 kg P/ha, drained peat", {"P": (0, 2.8)}),
    ],
)
def test_ten_year_totals_are_in_the_fields_range(shared, name, ranges):
    totals = measures.added_kg_ha(shared, name, DEFAULTS).sum()
    assert all(least < totals[key] < most for key, (least, most) in ranges.items()), totals


@pytest.mark.parametrize("site", ["mineral soil", "fertile drained peat"])
def test_a_cut_fades_and_a_partial_cut_gives_a_part(shared, site):
    whole, part = (
        measures.added_kg_ha(shared, f"{cut}, {site}", DEFAULTS)["N"]
        for cut in ("clear-cut", "70 % cut")
    )
    assert whole[10] < 0.25 * whole.max()
    assert 0.3 < part.sum() / whole.sum() < 0.8


def test_fertile_drained_peat_gives_far_more_nitrogen_than_mineral_soil(shared):
    peat, mineral = (
        measures.added_kg_ha(shared, f"clear-cut, {site}", DEFAULTS)["N"].sum()
        for site in ("fertile drained peat", "mineral soil")
    )
    assert peat > 2.3 * mineral


def test_poor_peat_gives_less_nitrogen_than_fertile(shared):
    poor, fertile = (
        measures.added_kg_ha(shared, f"clear-cut, {kind} drained peat", DEFAULTS)["N"].sum()
        for kind in ("poor", "fertile")
    )
    assert poor < fertile
