"""Measures of a kind that the readers have never seen, and places in every form."""

import json
import pickle
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from typing import Any, Literal

import geopandas
import numpy as np
import pytest
import shapely

import gridnut as gn
from gridnut.files.measures.files import read_measures
from gridnut.files.measures.kinds import MEASURES, Measure, measures_within
from gridnut.files.measures.rules import measures_from, scenarios_from
from gridnut.files.polygons import read_polygons
from gridnut.files.project import open_project
from gridnut.files.window import Window
from tests.files.test_harvest_files import CATCHMENT, A, B, block, cells, mask, polygons


@dataclass(frozen=True, eq=False)
class Liming(Measure):
    kind = "soil_liming"
    where: Any
    date: Any
    lime_dose_t_ha: float
    season: Literal["summer", "winter"] = "summer"
    buffer_m: float = 0.0
    warnings: tuple[str, ...] = ()

    def act(self, site):
        pass


@pytest.fixture(autouse=True)
def liming(monkeypatch):
    monkeypatch.setitem(MEASURES, Liming.kind, Liming)


def from_toml(text, folder):
    tables = tomllib.loads(text)["measures"]
    return measures_from(tables, CATCHMENT, folder=folder, origin="p.toml")


def test_a_table_takes_the_fields_of_its_kind(tmp_path):
    text = "[[measures]]\nkind = 'Soil liming'\ndate = 2001-05-01\nmax_distance_m = 40\n"
    (lime,) = from_toml(text + "lime_dose_t_ha = 3", tmp_path)
    assert (type(lime), lime.lime_dose_t_ha, lime.season) == (Liming, 3, "summer")
    np.testing.assert_array_equal(lime.cells(CATCHMENT), cells((0, 12), (0, 3)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "needs a kind, one of: harvest"),
        ("kind = 'soil_limin'", "Did you mean 'soil_liming'"),
        ("kind = 'soil_liming'", "has no lime_dose_t_ha"),
        ("kind = 'soil_liming'\nlime_dose = 1", "Did you mean 'lime_dose_t_ha'"),
        ("kind = 'soil_liming'\nlime_dose_t_ha = 1\nshare = 0.5", "unknown key 'share'"),
        ("kind = 'soil_liming'\nlime_dose_t_ha = 1\nvolume_m3 = 5", "for a harvest"),
    ],
)
def test_faulty_tables(tmp_path, keys, message):
    with pytest.raises(gn.InputError, match=f"p.toml.*{message}"):
        from_toml(f"[[measures]]\ndate = 2001-05-01\n{keys}", tmp_path)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["plan.gpkg", "plan.shp"])
def test_polygons_name_their_kinds_and_settings(tmp_path, name):
    fields = {"Kind": ["harvest", "Soil liming"], "date": ["2001-02-01", "2002-06-15"]}
    fields |= {"share": [0.4, None], "lime_dose_t_ha": [None, "2,5"], "season": [None, "Winter"]}
    path = polygons(tmp_path / name, [block(*A), block(*B)], **fields, buffer_m=[20, None])
    cut, lime = from_toml(f"[[measures]]\nfile = '{name}'", tmp_path)
    assert (cut.share, lime.lime_dose_t_ha, lime.season) == (0.4, 2.5, "winter")
    np.testing.assert_array_equal(cut.cells(CATCHMENT), cells((1, 4), (2, 5)))
    np.testing.assert_array_equal(lime.cells(CATCHMENT), cells(*B))
    (only,) = gn.read_harvests(path, CATCHMENT)
    assert "1 of its polygons have another 'kind' than harvest" in only.warnings[0]


def test_a_field_of_other_kinds_is_left_alone(tmp_path):
    path = polygons(tmp_path / "c.gpkg", [block(*A)], kind=["spruce"], date=["2001-01-01"])
    assert gn.read_harvests(path, CATCHMENT)[0].warnings == ()
    with pytest.raises(gn.InputError, match=r"c\.gpkg: 'spruce' is no kind of measure"):
        read_measures(path, CATCHMENT)


def test_a_scenario_shares_each_key_with_the_measures_that_have_it(tmp_path):
    text = """[[scenarios]]
        date = 2001-01-01
        share = 0.5
        harvests = [{}]
        measures = [{kind = "soil_liming", lime_dose_t_ha = 2}]"""
    found = scenarios_from(tomllib.loads(text)["scenarios"], CATCHMENT, folder=tmp_path, origin="")
    cut, lime = found["Scenario 1"]
    assert (cut.share, lime.lime_dose_t_ha, f"{lime.month:%Y}") == (0.5, 2, "2001")


FRAME = geopandas.GeoDataFrame({"Stand": [7]}, geometry=[block(*A)], crs=3067)
PLACES = {
    "geometry": lambda _: block(*A),
    "geometry in degrees": lambda _: FRAME.to_crs(4326).geometry[0],
    "geometries": lambda _: [block((1, 2), (0, 5)), block((2, 4), (0, 5))],
    "GeoJSON geometry": lambda _: shapely.geometry.mapping(block(*A)),
    "GeoJSON feature": lambda _: json.loads(FRAME.to_json(to_wgs84=True))["features"][0],
    "GeoJSON text with a CRS": lambda _: FRAME.to_crs(3035).to_json(),
    "GeoDataFrame": lambda _: FRAME.to_crs(2393).rename_geometry("outline"),
    "GeoSeries": lambda _: FRAME.geometry.to_crs(3857),
    "mask": lambda _: CATCHMENT["land"].copy(data=cells(*A)),
    "file": lambda folder: polygons(folder / "a.gpkg", [block(*A)], 4326),
    "mask file": lambda folder: str(mask(folder / "a.tif", cells(*A))),
}


@pytest.mark.parametrize("form", PLACES)
def test_a_place_in_any_form(tmp_path, form):
    place = PLACES[form](tmp_path)
    cut = pickle.loads(pickle.dumps(gn.Harvest(place, "2001-01-01")))
    (read,) = gn.read_harvests(place, CATCHMENT, date="2001-01-01")
    for each in (cut, read, *measures_within([cut], CATCHMENT)):
        np.testing.assert_array_equal(each.cells(CATCHMENT), cells(*A))
    assert measures_within([cut], CATCHMENT.isel(y=slice(6, None))) == []
    if form != "mask file":
        area_m2 = read_polygons(place, Window.of(CATCHMENT))[0].area.sum()
        assert area_m2 == pytest.approx(15 * 256, rel=1e-4)


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("nowhere.gpkg", "does not exist"),
        (3, "3 is not a place"),
        ({"type": "Polygon"}, "is not a place"),
        (block(*A).boundary, "points or lines"),
        (cells(*A), "must be a DataArray"),
    ],
)
def test_what_is_no_place_is_refused_at_once(place, message):
    with pytest.raises(gn.InputError, match=message):
        gn.Harvest(place, "2001-01-01")


def test_a_catchment_has_rio_without_an_import():
    code = "import gridnut as gn; print(gn.open_example()[0].rio.crs)"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"EPSG:3067"


def test_measures_from_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    polygons(tmp_path / "a, b.gpkg", [block(*A)], kind=["harvest"], date=["2001-01-01"])
    polygons(tmp_path / "b.gpkg", [block(*B)])
    lime = "soil_liming,file=b.gpkg, date=2002-03-01,lime_dose_t_ha=1.5"
    project = open_project(".", measure=["a, b.gpkg", lime], harvest=["a, b.gpkg", "a, b.gpkg"])
    *cuts, lime = project.measures(CATCHMENT)
    assert [int(cut.cells(CATCHMENT).sum()) for cut in cuts] == [15, 15, 15]
    assert (lime.lime_dose_t_ha, int(lime.cells(CATCHMENT).sum())) == (1.5, 16)
    assert {"a, b.gpkg", "b.gpkg"} <= {path.name for path in project.input_paths}


def test_a_rule_can_ask_for_drained_land(tmp_path):
    catchment = CATCHMENT.assign(ditch_spacing_m=(("y", "x"), np.where(cells(*A), 40, np.nan)))
    table = {"kind": "harvest", "date": "2001-01-01", "drained": True}
    for grid, count in ((catchment, 15), (CATCHMENT, 0)):
        (cut,) = measures_from([table], grid, folder=tmp_path, origin="")
        assert cut.cells(grid).sum() == count


def test_a_file_for_a_wider_area_may_treat_nothing(tmp_path):
    polygons(tmp_path / "far.gpkg", [block((0, 3), (300, 305))], cuttingrealizationpractice=[5])
    assert from_toml("[[measures]]\nfile = 'far.gpkg'\nmissing_ok = true", tmp_path) == []


def test_the_models_own_measures_from_one_file_and_from_flags(tmp_path):
    fields = {
        "kind": ["Harvest", "ditch cleaning", "rewetting", "fertilization"],
        "date": ["1995-03-01", "2001-01-01", "2002-01-01", "2003-01-01"],
        "residues": ["Removed", None, None, None],
        "n_kg_ha": [None, None, None, 150],
    }
    path = polygons(tmp_path / "plan.gpkg", [block(*A)] * 4, **fields)
    found = {each.kind: each for each in gn.read_measures(path, CATCHMENT)}
    assert set(found) == {"harvest", "ditch_cleaning", "rewetting", "fertilisation"}
    assert (found["harvest"].residues, found["harvest"].month.year) == ("removed", 1995)
    assert found["fertilisation"].n_kg_ha == 150
    (cut,) = open_project(tmp_path, harvest=[path], harvest_residues="left").measures(CATCHMENT)
    assert cut.residues == "left"
