import ctypes
import itertools
import json
import os

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import OptimizeResult

import gridnut as gn
from gridnut.analysis.columns import wood_and_loads
from gridnut.analysis.planner import forecast, infeasibility, solver
from gridnut.analysis.stands import segment
from tests.browser import check_report
from tests.synthetic import boreal_weather, hillslope

CATCHMENT, WEATHER = hillslope(rows=9, columns=12), boreal_weather(end="2002-12-31")
SOLUTES = "n", "p", "doc"
SHORT = {"horizon_years": 3}
CELL_HA, YEARS = 0.0256, 1096 / 365.25
DISTANCE_M = CATCHMENT["straight_line_distance_m"].values
PLACES = dict(zip("ABCDEFGHI", itertools.product(range(3), repeat=2), strict=True))


def outline(row, column):
    """Of a stand of 3 rows and 4 columns."""
    west, north = 600000 + 64 * column, 7000000 - 48 * row
    return shapely.box(west, north - 48, west + 64, north)


def cells(name):
    rows, columns = np.indices(DISTANCE_M.shape)
    return (rows // 3 == PLACES[name][0]) & (columns // 4 == PLACES[name][1])


def touch(one, other):
    return np.abs(np.subtract(PLACES[one], PLACES[other])).max() == 1


STANDS = geopandas.GeoDataFrame(
    {"stand": list(PLACES)}, geometry=[outline(*place) for place in PLACES.values()], crs=3067
)


def plan(**request):
    return gn.plan(CATCHMENT, WEATHER, **{"stands": STANDS, "parameters": SHORT} | request)


def chosen(found):
    return set(found.stands.query("cut")["stand"])


@pytest.fixture(scope="module")
def amounts():
    """Each stand's volume, and its committed N, P and DOC, from the public hot-spot maps."""
    sums = gn.hot_spots(CATCHMENT, WEATHER, parameters=SHORT).sums(STANDS).set_index("stand")
    return pd.DataFrame(sums[["harvested_m3", *(f"added_{s}_kg_committed" for s in SOLUTES)]])


def subsets(amounts, allowed=lambda names: True):
    for count in range(1, len(amounts) + 1):
        for names in itertools.combinations(amounts.index, count):
            if allowed(names):
                yield set(names), *amounts.loc[list(names)].to_numpy().sum(axis=0)


def apart(names):
    return not any(itertools.starmap(touch, itertools.combinations(names, 2)))


@pytest.mark.parametrize(
    ("request_", "allowed", "weights"),
    [
        ({}, lambda names: True, (1, 0, 0)),
        ({"minimise": "P"}, lambda names: True, (0, 1, 0)),
        ({"minimise": "doc"}, lambda names: True, (0, 0, 1)),
        ({"minimise": "N=1,P=30"}, lambda names: True, (1, 30, 0)),
        ({"no_neighbours": True}, apart, (1, 0, 0)),
        ({"lock_in": "D", "lock_out": ["C"]}, lambda n: "D" in n and "C" not in n, (1, 0, 0)),
        ({"max_area_share": 0.34}, lambda names: len(names) <= 3, (1, 0, 0)),
    ],
)
def test_the_least_load_equals_exhaustive_search(amounts, request_, allowed, weights):
    plans = [each for each in subsets(amounts, allowed) if each[1] >= 140]
    best = min(plans, key=lambda each: np.dot(each[2:], weights))
    found = plan(volume_m3=140, **request_)
    assert chosen(found) == best[0]
    assert found.summary["harvested_m3"] == pytest.approx(best[1])
    assert found.summary["added_n_kg_committed_predicted"] == pytest.approx(best[2])


@pytest.mark.parametrize(("key", "column"), [("n", 2), ("doc", 4)])
def test_the_most_volume_under_a_cap_equals_exhaustive_search(amounts, key, column):
    cap_kg = 0.4 * amounts[f"added_{key}_kg_committed"].sum()
    best = max((each for each in subsets(amounts) if each[column] <= cap_kg), key=lambda e: e[1])
    found = plan(**{f"cap_{key}_kg_yr": cap_kg / 3})
    assert chosen(found) == best[0]
    assert found.summary[f"added_{key}_kg_yr"] <= cap_kg / 3


def test_neither_a_late_date_nor_a_slow_path_lets_more_wood_under_a_cap():
    def wood_m3(date="2000-01-01", **parameters):
        found = plan(cap_n_kg_yr=1.0, date=date, parameters=SHORT | parameters).summary
        return found["harvested_m3"]

    usual_m3 = wood_m3()
    assert wood_m3("2002-12-01") < 1.3 * usual_m3
    assert wood_m3(transport={"conductivity_m_s": 1e-6}) < 1.1 * usual_m3
    assert wood_m3("2002-12-01", method="paper") > 2 * usual_m3


def test_a_cap_holds_for_the_simulated_load_where_the_maps_run_low(monkeypatch):
    def low_maps(maps):
        return {k: v * (1 if k == "harvested_m3" else 0.6) for k, v in wood_and_loads(maps).items()}

    monkeypatch.setattr(forecast, "wood_and_loads", low_maps)
    assert 2 < plan(cap_n_kg_yr=1.0).summary["added_n_kg_committed"] <= 3


def test_the_shortcut_for_large_programs_stays_within_its_gap(amounts, monkeypatch):
    monkeypatch.setattr(solver, "RUNNERS_UP", 1)
    least = min(each[2] for each in subsets(amounts, apart) if each[1] >= 140)
    found = plan(volume_m3=140, no_neighbours=True, gap=0.01).summary
    assert least * (1 - 1e-9) <= found["added_n_kg_committed_predicted"] <= least / 0.99


def test_every_limit_holds_in_the_cells_that_are_cut():
    protected = CATCHMENT["land"].copy(data=DISTANCE_M > 170)
    found = plan(
        volume_m3=[40, 50],
        date=["2000-01-01", "2001-03-15"],
        share=[1, 0.5],
        buffer_m=[20, 40],
        protected=protected,
        min_volume_m3_ha=150,
        min_age_yr=65,
        no_neighbours=True,
        max_area_share=0.4,
        lock_in="A",
    )
    cuts = found.stands.query("cut")
    period = found.dataset["cut_period"].values
    assert "A" in chosen(found)
    assert not period[(DISTANCE_M < 20) | protected.values].any()
    assert np.mean(period > 0) <= 0.4
    assert all(apart(names) for _, names in cuts.groupby("date")["stand"])
    for name, date in zip(cuts["stand"], cuts["date"], strict=True):
        part, years = cells(name) & (period > 0), int(date[:4]) - 2000
        assert CATCHMENT["age_yr"].values[part].mean() + years >= 65
        assert CATCHMENT["volume_m3_ha"].values[part].mean() + 10 * years >= 150
    run = gn.simulate(CATCHMENT, WEATHER, harvests=found.harvests)
    harvested_m3 = run["harvested_m3"].to_series()
    assert harvested_m3["2000-01-01"] >= 40
    assert harvested_m3["2001-03-01"] >= 50
    assert harvested_m3.sum() == pytest.approx(found.summary["harvested_m3"])


def test_given_the_choice_the_planner_does_at_least_as_well():
    fixed, free = (
        plan(volume_m3=300, **choices).summary["added_n_kg_committed"]
        for choices in ({}, {"share": [1, 0.4], "buffer_m": [0, 20]})
    )
    assert free < fixed


def test_leaving_a_twentieth_standing_saves_only_a_few_per_cent():
    def g_m3(share):
        summary = plan(volume_m3=300, share=share).summary
        return 1000 * summary["added_n_kg_committed"] / summary["harvested_m3"]

    assert g_m3([1, 0.95]) == pytest.approx(g_m3(1), rel=0.05)


def test_the_trade_off_rises_and_random_and_own_plans_are_simulated():
    own = gn.Harvest(CATCHMENT["land"].copy(data=cells("A") | cells("D")), "2000-01-01")
    found = plan(volume_m3=100, own_plan=own)
    table = gn.run_scenarios(
        CATCHMENT, WEATHER, {"own": own, "plan": found.harvests}, parameters=SHORT
    ).table
    summary = found.summary
    assert summary["added_n_kg_yr_own"] == pytest.approx(table["n_added_kg"]["own"] / YEARS)
    assert summary["added_p_kg_yr"] == pytest.approx(table["p_added_kg"]["plan"] / YEARS)
    committed_kg = summary["added_n_kg_committed"]
    assert committed_kg == pytest.approx(table["added_n_kg_committed"]["plan"])
    assert committed_kg < summary["added_n_kg_committed_random"]
    low, high = summary["added_n_kg_committed_interval"]
    assert low < committed_kg < high
    assert found.trade_off["added_n_kg_committed"].is_monotonic_increasing
    for text in ("than your own plan", "your own plan adds", "own income is"):
        assert text in found._repr_html_()


def test_a_plan_that_only_postpones_its_load_says_so():
    def says_so(**parameters):
        parameters["method"] = "paper"
        return "postpones" in str(
            plan(volume_m3=40, parameters=SHORT | parameters).summary["warnings"]
        )

    # At this speed, water takes 100 m in some 30 years.
    assert says_so(transport={"conductivity_m_s": 1e-6})
    assert not says_so(transport={"conductivity_m_s": 1e-2})


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"volume_m3": 5000}, "Even with no limit"),
        ({"volume_m3": 300, "no_neighbours": True}, r"blocked by the ban .*\(no_neighbours\)\."),
        ({"volume_m3": 100, "min_age_yr": 500}, r"at most 0 m³ .*\(min_age_yr\)"),
        ({"volume_m3": 300, "cap_n_kg_yr": 0.3}, r"\(cap_n_kg_yr\)"),
        ({"volume_m3": 300, "no_neighbours": True, "max_area_share": 0.5}, "several limits"),
        ({"volume_m3": 9, "lock_in": ["A", "B"], "no_neighbours": True}, "locked in .*no_neigh"),
        ({"cap_n_kg_yr": 1e-6}, r"No stand can be cut.*\(cap_n_kg_yr\)"),
        ({"cap_doc_kg_yr": 5, "parameters": {"method": "paper"}}, "paper method has no DOC"),
        ({}, "Say what to plan for"),
        ({"volume": 5}, "Did you mean 'volume_m3'"),
        ({"volume_m3": -5}, "greater than 0"),
        ({"volume_m3": [5, 5]}, "each period needs a date"),
        ({"volume_m3": 5, "date": "1990-01-01"}, "outside the run"),
        ({"volume_m3": 5, "lock_in": "Z"}, "no such stand"),
        ({"volume_m3": 5, "lock_in": "A", "lock_out": "A"}, "both in and out"),
        ({"volume_m3": 5, "stands": "missing.gpkg"}, "missing.gpkg"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(request_, words):
    with pytest.raises(gn.InputError, match=words):
        plan(**request_)


@pytest.mark.parametrize(
    ("status", "words"), [(1, "No plan was found in 60 s, though"), (4, "solver failed.*lost")]
)
@pytest.mark.parametrize("request_", [{"volume_m3": 100}, {"cap_n_kg_yr": 5}])
def test_a_search_with_no_answer_does_not_say_that_nothing_can_be_cut(
    monkeypatch, status, words, request_
):
    def stopped(cost, **options):
        # To cut nothing is within any cap, so the search for the most wood always has that plan.
        x = np.zeros(cost.size) if "cap_n_kg_yr" in request_ else None
        return OptimizeResult(status=status, message="lost", x=x, fun=0, mip_dual_bound=-500)

    monkeypatch.setattr(solver, "milp", stopped)
    with pytest.raises(gn.InputError, match=words):
        plan(**request_)


@pytest.mark.skipif(os.name == "nt", reason="C's library has another name")
def test_what_the_solver_prints_through_c_is_not_shown(monkeypatch, capfd):
    c_library, milp = ctypes.CDLL(None), solver.milp
    monkeypatch.setattr(solver, "milp", lambda *a, **k: c_library.puts(b"HiGHS") and milp(*a, **k))
    plan(volume_m3=100)
    c_library.puts(b"after")
    c_library.fflush(None)
    assert capfd.readouterr().out == "after\n"


def test_no_volume_is_stated_where_the_search_for_it_was_cut_short(monkeypatch):
    def out_of_time(program, effort, wanted_m3):
        return solver.most_volume(program, effort._replace(seconds=0), wanted_m3)

    monkeypatch.setattr(infeasibility, "most_volume", out_of_time)
    with pytest.raises(gn.InputError, match=r"cannot be met .* ran out of time"):
        plan(volume_m3=300, no_neighbours=True)


def test_the_table_says_why_a_stand_may_not_be_cut():
    young = CATCHMENT.assign(age_yr=CATCHMENT["age_yr"].where(~cells("F"), 20))
    limits = {"protected": outline(0, 2), "lock_out": "B", "buffer_m": 60, "min_age_yr": 30}
    stands = gn.plan(young, WEATHER, stands=STANDS, parameters=SHORT, volume_m3=9, **limits).stands
    assert dict(stands.query("~may_be_cut")[["stand", "why_not"]].values) == {
        **dict.fromkeys("ADG", "within the buffer"),
        **{"B": "locked out", "C": "protected", "F": "younger than 30 years"},
    }
    assert stands["uncut_n_percent"].sum() == pytest.approx(100)
    assert stands.sort_values("rank")["added_n_g_m3_committed"][:3].is_monotonic_decreasing


def test_the_volume_that_can_be_had_is_that_of_exhaustive_search(amounts):
    most_m3 = int(max(each[1] for each in subsets(amounts, apart)))
    with pytest.raises(gn.InputError, match=f"at most {most_m3} m³ can be had"):
        plan(volume_m3=300, no_neighbours=True)


def test_drawn_stands_cover_the_land_in_uniform_pieces_of_1_to_4_ha(example):
    catchment = example[0]
    land, volume = catchment["land"].values, catchment["volume_m3_ha"].values
    labels = segment(catchment.assign(catchment_id=catchment["land"].astype("int32")))
    np.testing.assert_array_equal(labels > 0, land)
    area_ha = np.bincount(labels[land])[1:] * CELL_HA
    assert area_ha.max() <= 4
    assert area_ha[area_ha >= 1].sum() > 0.95 * area_ha.sum()
    rows, columns = np.indices(land.shape)
    squares = (rows // 8) * 1000 + columns // 8

    def spread(groups):
        return (
            volume[land] - pd.Series(volume[land]).groupby(groups[land]).transform("mean")
        ).std()

    assert spread(labels) < spread(squares)


def test_porkkavaaras_plan_beats_random_stands_and_run_repeats_it(shared, cli, tmp_path):
    data = shared / "data" / "porkkavaara"
    inputs = [data / "rasters", "--crs", "EPSG:3067", "--weather", data / "weather.csv"]
    inputs += ["--start", "2006-01-01", "--end", "2015-12-31"]
    assert cli("plan", *inputs, "--volume", 2000, "--out", tmp_path / "plan")[0] == 0
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert 2000 <= summary["harvested_m3"] < 2100
    assert summary["added_n_kg_committed"] < summary["added_n_kg_committed_random_range"][0]
    for n in "np":
        load = summary[f"added_{n}_kg_yr"]
        assert summary[f"added_{n}_kg_yr_predicted"] == pytest.approx(load, rel=0.1)
    for harvest in (["plan.gpkg"], ["harvest_mask.tif", "--harvest-date", "2006-01-01"]):
        cut = ["--harvest", tmp_path / "plan" / harvest[0], *harvest[1:], "--no-intervals"]
        assert cli("run", *inputs, *cut, "--out", tmp_path / "run")[0] == 0
        run = gn.open_result(tmp_path / "run").summary
        assert run["harvested_m3"] == pytest.approx(summary["harvested_m3"])
        added = run["n_export_kg_ha_yr"] * run["area_ha"] - summary["uncut_n_kg_yr"]
        assert added == pytest.approx(summary["added_n_kg_yr"])


def test_a_project_gives_the_request_and_names_stay_text(cli, tmp_path):
    names = ["=cmd()", "<img src=x onerror=alert(1)>", *"CDEFGHI"]
    locks = ["in", "IN", "out", *[None] * 6]
    STANDS.assign(stand=names, lock=locks).to_file(tmp_path / "stands.gpkg")
    gn.save_catchment(CATCHMENT, tmp_path / "catchment.zarr")
    WEATHER.to_dataframe().to_csv(tmp_path / "weather.csv")
    project = tmp_path / "gridnut.toml"
    project.write_text(
        'source = "catchment.zarr"\n[plan]\nstands = "stands.gpkg"\nvolume_m3 = 9000\n'
    )
    status, text = cli("plan", project, "--out", tmp_path / "out")
    assert (status, "can be had" in text, (tmp_path / "out").exists()) == (2, True, False)
    options = ["--volume", 60, "--volume", 60, "--date", "2000-01-01", "--date", "2001-01-01"]
    assert cli("plan", project, *options, "--buffer", 10, "--out", tmp_path / "out")[0] == 0
    assert names[1] in check_report(tmp_path / "out" / "report.html")
    table = pd.read_csv(tmp_path / "out" / "stands.csv")
    assert list(table["stand"][:3]) == ["'=cmd()", names[1], "C"]
    assert list(table["cut"][:3]) == [True, True, False]
    harvests = gn.read_harvests(tmp_path / "out" / "plan.gpkg", CATCHMENT)
    assert [f"{each.month:%Y}" for each in harvests] == ["2000", "2001"]
    assert not any(each.where[:, 0].any() for each in harvests)
    assert len(list((tmp_path / "out").glob("harvest_mask_*.tif"))) == 2
