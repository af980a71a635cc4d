import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridnut.core.errors import InputError
from gridnut.files.measures.rules import measures_from, scenarios_from
from tests.files.test_harvest_files import block, cells, polygons
from tests.synthetic import hillslope

CATCHMENT = hillslope()
CELL_HA = 0.0256
VOLUME = CATCHMENT["volume_m3_ha"].values
COLUMN = np.broadcast_to(np.arange(15), (12, 15))


def harvests(*tables, folder=Path()):
    dated = [{"date": "2001-01-01"} | table for table in tables]
    return measures_from(dated, CATCHMENT, kind="harvest", folder=folder, origin="p.toml")


def cut(**table):
    return harvests(table)[0].cells(CATCHMENT).values


def scenarios(text):
    tables = tomllib.loads(text)["scenarios"]
    return scenarios_from(tables, CATCHMENT, folder=Path(), origin="p.toml")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({}, COLUMN >= 0),
        ({"min_distance_m": 32, "max_distance_m": 80}, np.isin(COLUMN, (2, 3, 4))),
        ({"buffer_m": 20}, COLUMN >= 2),
        ({"site": "peat"}, CATCHMENT["soil_class"].values == 4),
        ({"site": "mineral", "min_volume_m3_ha": 100}, (CATCHMENT.soil_class < 4) & (VOLUME > 100)),
        ({"fertility": [2, 3]}, CATCHMENT["fertility_class"].values < 4),
        ({"min_age_yr": 50}, VOLUME > 100),
        ({"area_ha": 24 * CELL_HA, "order": "nearest", "buffer_m": 8}, np.isin(COLUMN, (1, 2))),
        ({"area_ha": 12 * CELL_HA, "order": "farthest"}, COLUMN == 14),
        ({"area_ha": CELL_HA, "order": "largest_volume"}, VOLUME.max() == VOLUME),
    ],
)
def test_conditions_choose_cells(table, expected):
    np.testing.assert_array_equal(cut(**table), expected)


@given(st.floats(10, 150), st.integers(0, 99), st.sampled_from([1.0, 0.3]))
def test_a_volume_target_is_met_to_half_a_cell(target_m3, seed, share):
    taken_m3 = share * (VOLUME - 5) * CELL_HA
    chosen = cut(volume_m3=target_m3, seed=seed, share=share)
    assert abs(taken_m3[chosen].sum() - target_m3) <= taken_m3.max() / 2


def test_a_seed_fixes_the_random_cells():
    np.testing.assert_array_equal(cut(area_ha=1, seed=1), cut(area_ha=1, seed=1))
    assert (cut(area_ha=1, seed=1) != cut(area_ha=1, seed=2)).any()


def test_a_later_target_takes_other_cells():
    first, second = harvests({"area_ha": 1}, {"area_ha": 1, "date": "2002-01-01"})
    assert (first.where & second.where).sum() == 0
    assert first.where.sum() == second.where.sum() == round(1 / CELL_HA)


def test_a_target_out_of_reach_is_a_warning():
    (harvest,) = harvests({"area_ha": 50})
    assert "the target is 50 ha" in harvest.warnings[0]
    assert "only 4.6 ha" in harvest.warnings[0]


def test_conditions_narrow_a_file_beside_the_project(tmp_path):
    polygons(tmp_path / "c.gpkg", [block((0, 4), (0, 6))])
    (harvest,) = harvests({"file": "c.gpkg", "max_distance_m": 40}, folder=tmp_path)
    np.testing.assert_array_equal(harvest.where, cells((0, 4), (0, 3)))


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError) as raised:
        harvests({"min_volume": 1}, {"area_ha": 1, "volume_m3": 1}, {"seed": 1}, {"share": 30})
    for part in (
        "'min_volume_m3_ha'?",
        "harvest 4: The cut share 30",
        "harvest 2: give area_ha or",
        "need area_ha",
    ):
        assert part in str(raised.value)


def test_a_scenario_is_one_harvest_or_several_that_share_keys():
    found = scenarios("""
        [[scenarios]]
        name = "One"
        date = 2001-01-01
        [[scenarios]]
        name = "Two"
        share = 0.5
        harvests = [{date = 2001-01-01}, {date = 2002-06-01, share = 1}]
        [[scenarios]]
        name = "None"
    """)
    shares = {name: [harvest.share for harvest in cuts] for name, cuts in found.items()}
    assert shares == {"One": [1], "Two": [0.5, 1], "None": []}


def test_scenarios_need_their_own_names_and_a_date():
    with pytest.raises(InputError, match=r"(?s)two scenarios are named 'a'.*needs a date"):
        scenarios('scenarios = [{name = "a"}, {name = "a", site = "peat"}]')


def test_in_a_region_a_catchment_may_have_nothing_to_cut(tmp_path):
    polygons(tmp_path / "far.gpkg", [block((0, 4), (300, 306))])
    polygons(tmp_path / "both.gpkg", [block((0, 4), (300, 306)), block((0, 1), (0, 2))])
    tables = [{"file": "far.gpkg", "area_ha": 1}, {"min_age_yr": 900}, {"file": "both.gpkg"}]
    dated = [table | {"date": "2001-01-01"} for table in tables]
    (harvest,) = measures_from(
        dated, CATCHMENT, kind="harvest", folder=tmp_path, origin="", missing_ok=True
    )
    assert (harvest.where.sum(), harvest.warnings) == (2, ())
