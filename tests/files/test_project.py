import datetime
import pickle
from pathlib import Path

import numpy as np
import pytest

from gridnut.core.errors import InputError
from gridnut.files.project import open_project
from gridnut.files.stores import write_store
from tests.synthetic import boreal_weather, hillslope

BASE = 'source = "data/catchment.zarr"\nweather = "data/daily.csv"\n'


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_store(hillslope(), folder / "catchment.zarr", "catchment")
    boreal_weather().to_dataframe().to_csv(folder / "daily.csv")
    return folder


@pytest.fixture
def write(tmp_path, data):
    (tmp_path / "data").symlink_to(data)

    def file(text, name="project.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return file


def problems_of(file, **overrides):
    with pytest.raises(InputError) as raised:
        open_project(file, **overrides).open()
    return raised.value.problems


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file(write, encoding):
    text = 'name = "Pyhäjärvi"\nsynthetic = true\n' + BASE.replace(
        '"data/daily.csv"', r"'data\daily.csv'"
    )
    catchment, weather, _, harvests = open_project(write(text, encoding=encoding)).open()
    assert (catchment.attrs["name"], catchment.attrs["synthetic"]) == ("Pyhäjärvi", True)
    np.testing.assert_allclose(weather["precipitation_mm"], boreal_weather()["precipitation_mm"])
    assert harvests == []


def test_a_folder_stands_for_its_project_file(write):
    file = write(BASE + "start = 2001-01-01\nend = '2001-12-31'", "gridnut.toml")
    project = pickle.loads(pickle.dumps(open_project(file.parent)))
    assert (project.start, project.end) == (datetime.date(2001, 1, 1), datetime.date(2001, 12, 31))


def test_the_command_line_overrides_the_file(write, tmp_path):
    file = write(BASE + 'start = 2001-01-01\ncrs = 3067\nboundary = "b.gpkg"\nout = "results"')
    stored = open_project(file, start=None, weather=[])
    assert stored.catchment_options == {"crs": "EPSG:3067", "boundary": str(tmp_path / "b.gpkg")}
    assert stored.out_path(None, "default") == tmp_path / "results"
    typed = open_project(
        file, start="2002-01-01", outlet="1,2", weather=["here.csv"], cell_size=8.0
    )
    assert typed.start == datetime.date(2002, 1, 1)
    assert typed.catchment_options == {"crs": "EPSG:3067", "outlet": "1,2", "cell_size_m": 8}
    assert typed.options.weather == ["here.csv"]
    assert typed.out_path(Path("mine"), "default") == Path("mine")


def test_the_order_of_parameter_changes(write):
    write("version = 1\nspinup_years = 7\n[hydrology]\nm_mm = 11", "fitted.toml")
    other = write('"hydrology.m_mm" = 13', "other.toml")
    file = write(BASE + 'parameter_file = "fitted.toml"\n[parameters]\nhydrology.m_mm = 12')

    def values(**overrides):
        parameters = open_project(file, **overrides).parameters()
        return parameters.hydrology.m_mm, parameters.spinup_years

    assert values() == (12, 7)
    assert values(parameter_file=other) == (13, 2)
    assert values(parameter_file=other, parameters={"hydrology.m_mm": "14"}) == (14, 2)


def test_layers_and_columns(write, tmp_path):
    text = '[layers]\nheight = { file = "h.tif", scale = 0.1 }\n[columns]\nradiation = "none"'
    project = open_project(write(BASE + text), columns={"vapour_pressure": "none"})
    height = {"file": [str(tmp_path / "h.tif")], "scale": 0.1}
    assert project.catchment_options["layers"] == {"height": height}
    assert list(project.weather_source().at(None)) == ["air_temperature_c", "precipitation_mm"]


def test_harvest_tables(write):
    project = open_project(write(BASE + "[[harvests]]\ndate = 2001-03-01\nmin_volume_m3_ha = 150"))
    (harvest,) = project.open().measures
    np.testing.assert_array_equal(harvest.where, hillslope()["volume_m3_ha"] >= 150)


def test_every_file_that_is_read_counts_as_an_input(write, tmp_path):
    names = ["fitted.toml", "cut.geojson", "other.geojson"]
    for name in names:
        write("", name)
    text = 'parameter_file = "fitted.toml"\n[[harvests]]\nfile = "cut.geojson"\n'
    file = write(BASE + text + '[[scenarios]]\nname = "data"\nfile = "other.geojson"')
    names += ["project.toml", "data/catchment.zarr", "data/daily.csv"]
    assert set(open_project(file).input_paths) == {tmp_path / name for name in names}


def test_all_problems_are_listed_at_once(write):
    text = 'source = "nowhere"\nweather = "data/daily.csv"\nstrat = 2001-01-01\nend = 2330-12-31\n'
    text += 'cell_size = -1\n[parameters]\nhydrology.m = 3\nharvest = "cut.gpkg"'
    problems = problems_of(write(text), start="1.1.2001")
    expected = [
        "project.toml: harvest stands under [parameters]",
        "cell_size is -1",
        "unknown key 'strat'. Did you mean 'start'?",
        "'1.1.2001' is not a date",
        "Did you mean 'hydrology.m_mm'?",
        "nowhere",
        "cut.gpkg does not exist",
        "up to 2260",
    ]
    assert len(problems) == len(expected)
    assert all(part in problem for part, problem in zip(expected, problems, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "version = 4", "format version 4.*Upgrade"),
        (BASE + 'version = "one"', "Write version = 3"),
        ('weather = "C:\\Users\\weather.csv"', "line 1.*forward slashes"),
        ("crs = EPSG:3067", "line 1.*straight quotes"),
        (BASE + BASE, "each key.*once"),
        (BASE + "start = 2001", "start: .* is not a date"),
        (BASE + "[harvests]\ndate = 2001-01-01", "double brackets"),
        ("weather = 3", "3 is not a path"),
        (BASE + "layers = 3", r"under \[layers\]"),
        (BASE + "harvest_date = 2001-01-01", "needs a harvest"),
        (BASE + 'parameter_file = "lost.toml"', "lost.toml does not exist"),
        ('source = "data/catchment.zarr"', "No weather was given"),
    ],
)
def test_faulty_files(write, text, message):
    with pytest.raises(InputError, match=message):
        open_project(write(text)).open()


@pytest.mark.parametrize(
    ("text", "typed", "method", "is_warned"),
    [
        ("version = 1", {}, "boreal", False),
        ("version = 1\n[parameters]\nspinup_years = 1", {}, "boreal", False),
        ("version = 1", {"hydrology.m_mm": "12"}, "boreal", False),
        ("version = 1\n[parameters]\nhydrology.m_mm = 12", {}, "paper", True),
        ("version = 1\n[parameters]\nmethod = 'paper'", {}, "paper", False),
        ("[parameters]\nhydrology.m_mm = 12", {}, "boreal", False),
        ("parameter_file = 'old.toml'", {}, "paper", True),
        ("parameter_file = 'old.toml'", {"method": "boreal"}, "boreal", False),
        ("parameter_file = 'new.toml'", {}, "boreal", False),
    ],
)
def test_coefficients_of_version_1_keep_the_paper_method(write, text, typed, method, is_warned):
    write("version = 1\n\nnutrients.n.immobilisation_peat = 0.9", "old.toml")
    write("version = 2\n\nnutrients.n.immobilisation_peat = 0.9", "new.toml")
    catchment, _, parameters, _ = open_project(write(BASE + text), parameters=typed).open()
    assert parameters.method == method
    assert any("paper method" in warning for warning in catchment.attrs["warnings"]) == is_warned
