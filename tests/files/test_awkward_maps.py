"""Ordinary rasters, polygons and options that are easy to misread."""

import shutil
import zipfile

import numpy as np
import pytest
import shapely

import gridnut as gn
from gridnut.files.polygons import read_polygons
from gridnut.files.vectors import burn
from gridnut.files.window import Window
from gridnut.model.terrain.breaching import breached
from tests.files.rasters import made
from tests.files.test_harvest_files import (
    CATCHMENT,
    NORTH,
    WEST,
    A,
    B,
    block,
    cells,
    mask,
    polygons,
    read,
)

pytestmark = pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
WINDOW = Window.of(CATCHMENT)
ONLY_A = {("2001-01", 1): cells(*A)}


def zipped(path, files, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/._cut.shp", "litter")
        for file in list(files):
            archive.write(file, inside + file.name)
    return path


@pytest.mark.parametrize("name", ["d.geojson", "d.gpkg", "d.shp"])
def test_declarations_whose_fields_begin_alike(tmp_path, name):
    fields = {
        "DECLARATIONREFERENCE": ["1-2001-1"],
        "DECLARATIONSTATE": ["40"],
        "CUTTINGPURPOSE": [3],
        "CUTTINGREALIZATIONPRACTICE": [5],
        "DECLARATIONARRIVALDATE": ["2001-10-20T15:30:00+03:00"],
        "DECLARATIONARRIVALYEAR": ["2001"],
        "DECLARATIONARRIVALMETHOD": [2],
    }
    found = read(polygons(tmp_path / name, [block(*A)], **fields))
    np.testing.assert_equal(found, {("2001-10", 1): cells(*A)})


def test_a_longer_name_is_another_field_and_cut_names_are_not_guessed(tmp_path):
    fields = {"harvest_damage": ["storm"], "year": [2001], "harvest_shareholder": ["Oy"]}
    np.testing.assert_equal(read(polygons(tmp_path / "c.gpkg", [block(*A)], **fields)), ONLY_A)
    fields = {"harvest_date_planned": ["2001-01-01"], "harvest_date_done": ["2002-01-01"]}
    with pytest.raises(gn.InputError, match=r"c\.shp: The fields harvest_da, harvest__1 were cut"):
        read(polygons(tmp_path / "c.shp", [block(*A)], **fields))


def test_spikes_and_lines_hold_no_area(tmp_path):
    west, south, east, north = block(*A).bounds
    spike = [(east, south + 20), (east + 120, south + 20), (east, south + 20)]
    spiked = shapely.Polygon([(west, south), (east, south), *spike, (east, north), (west, north)])
    mixed = shapely.GeometryCollection([block(*A), block(*B).boundary])
    rasters = made.write_folder(tmp_path / "rasters")
    for shapes in ([spiked], [mixed], [block(*A), block(*B).boundary]):
        path = polygons(tmp_path / "c.geojson", shapes)
        np.testing.assert_equal(read(path, date="2001-01-01"), ONLY_A)
        np.testing.assert_array_equal(gn.Harvest(path, "2001-01-01").cells(CATCHMENT), cells(*A))
        assert gn.open_catchment(rasters, boundary=path)["land"].sum() == 15


def test_stands_that_meet_on_the_cells_centres_share_no_cell():
    corners = [(WEST + 8 + 48 * i, NORTH - 56 - 48 * j) for i in range(3) for j in range(3)]
    counts = [np.isfinite(burn([shapely.box(x, y, x + 48, y + 48)], WINDOW)) for x, y in corners]
    assert np.sum(counts, axis=0).max() == 1 and [each.sum() for each in counts] == [9] * 9


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_text_in_geojson(tmp_path, encoding):
    path = polygons(tmp_path / "s.geojson", [block(*A)], name=["Pyhäjärvi"])
    path.write_bytes(path.read_text("utf-8").encode(encoding))
    assert read_polygons(path, WINDOW)[0]["name"].tolist() == ["Pyhäjärvi"]


@pytest.mark.parametrize(
    ("encoding", "declared"), [("utf-8", "UTF-8"), ("cp1252", "1252"), ("cp1252", None)]
)
def test_text_in_a_shapefile(tmp_path, encoding, declared):
    path = polygons(tmp_path / "s.shp", [block(*A)], name=["Pyh__j__rvi"])
    stored = "Pyhäjärvi".encode(encoding).ljust(11)
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"Pyh__j__rvi", stored))
    path.with_suffix(".cpg").write_text(declared) if declared else path.with_suffix(".cpg").unlink()
    assert read_polygons(path, WINDOW)[0]["name"].tolist() == ["Pyhäjärvi"]


@pytest.mark.parametrize(
    ("inner", "outer", "inside"),
    [
        ("c.shp", "c.zip", "a/b/"),
        ("c.gpkg", "c.ZIP", ""),
        ("doc.kml", "c.kmz", ""),
        ("c.tif", "c.nc", "a/"),
    ],
)
def test_a_harvest_in_a_zip_file(tmp_path, inner, outer, inside):
    file = tmp_path / "in" / inner
    file.parent.mkdir()
    mask(file, cells(*A)) if inner == "c.tif" else polygons(file, [block(*A)], 4326)
    path = zipped(tmp_path / outer, file.parent.iterdir(), inside)
    np.testing.assert_equal(read(path, date="2001-01-01"), ONLY_A)


def test_rasters_in_zip_files(tmp_path):
    folder = made.write_folder(tmp_path / "maps")
    whole = zipped(tmp_path / "valley.zip", folder.iterdir(), "download/")
    zipped(folder / "dem.zip", [shutil.move(folder / "dem.tif", tmp_path / "L4131.tif")])
    named = {"elevation": folder / "dem.zip"}
    for source, layers in ((whole, None), (folder, None), (folder, named)):
        found = gn.open_catchment(source, layers=layers)
        np.testing.assert_array_equal(found["elevation_m"], made.valley())
    whole.write_bytes(whole.read_bytes()[:5000])
    assert "valley.zip is a ZIP file that cannot be unpacked" in made.refusal(whole)


@pytest.mark.parametrize("name", ["stands.xml", "cut.dwg", "cut.csv", "cut", "notes.zip"])
def test_another_format_is_told_what_is_read(tmp_path, name):
    (path := tmp_path / name).write_text("<Stands/>")
    if name == "notes.zip":
        zipped(path, [shutil.copy(path, tmp_path / "notes.doc")])
    for attempt in (lambda: read(path, date="2001-01-01"), lambda: read_polygons(path, WINDOW)):
        with pytest.raises(gn.InputError, match=f"{name}.*GeoPackage, shapefile.*GeoTIFF"):
            attempt()


def test_stands_from_a_raster_of_their_numbers(tmp_path):
    stands = read_polygons(mask(tmp_path / "s.tif", 7 * cells(*A) + 9 * cells(*B)), WINDOW)[0]
    assert dict(zip(stands["id"], stands.area / 256, strict=True)) == {7: 15, 9: 16}


@pytest.mark.parametrize(("stream", "land"), [(1, -1), (1, -128), (-1, 0), (2, 255)])
def test_a_stream_on_any_background(tmp_path, stream, land):
    made.write_folder(tmp_path, stream=made.patched(land, np.s_[:, made.STREAM], stream))
    assert gn.open_catchment(tmp_path)["water"].sum() == made.ROWS


def test_land_that_is_all_stream_is_pointed_out(tmp_path):
    made.write_folder(tmp_path, stream=made.patched(2, np.s_[:, made.STREAM], 1))
    assert made.warned(gn.open_catchment(tmp_path), "stream.tif marks 100% of the land as stream")


def test_an_unknown_soil_code_on_few_cells_is_a_warning(tmp_path):
    soil = made.patched(195618, np.s_[4, 4:6], 195999)
    catchment = gn.open_catchment(made.write_folder(tmp_path, soilclass=soil))
    assert set(made.on_land(catchment, "soil_class")) == {3}
    assert made.warned(catchment, "not known for soil: 195999")
    soil[:5] = 195999
    assert "not known for soil: 195999" in made.refusal(made.write_folder(tmp_path, soilclass=soil))


@pytest.mark.parametrize("bank_m", [[1.5], [3, 3], [2, 6, 2]])
def test_a_mapped_stream_passes_under_a_road(tmp_path, bank_m):
    row, column = np.indices((made.ROWS, made.COLUMNS))
    dem = 300 - 0.05 * row + 0.02 * np.abs(column - made.STREAM)
    dem[12 : 12 + len(bank_m), 1:] += np.array(bank_m)[:, None]
    dem[12:, 0] -= 3  # Dammed water would leave round the road's western end.
    made.write_folder(tmp_path, dem=dem)
    catchment = gn.open_catchment(tmp_path, outlet=made.centre(made.ROWS - 1, made.STREAM))
    assert catchment["land"].sel(y=slice(None, NORTH - 160)).sum() >= 10 * (made.COLUMNS - 2)
    assert made.warned(catchment, "Mapped water crosses a bank")
    assert float(catchment["elevation_m"].max()) > 299 + max(bank_m)


def test_a_line_beside_its_ravine_and_a_ditch_over_a_gentle_ridge_are_left():
    row, column = np.indices((20, 9))
    ravine, line = 100 - 0.1 * row + 3.0 * np.abs(column - 4), column == np.where(row == 9, 5, 4)
    ridge = 100 - 0.7 * np.abs(row - 10)
    for dem in (ravine, ridge):
        np.testing.assert_array_equal(breached(dem, line, 16), dem)


@pytest.mark.parametrize(
    ("name", "layers", "year"),
    [
        ("tilavuus_vmi1x_1519_M4", None, 2019),
        ("tilavuus_2009", None, 2009),
        ("tilavuus_2009", {"volume": {"year": 2012}}, 2012),
        ("tilavuus", None, None),
    ],
)
def test_the_year_of_the_inventory(tmp_path, name, layers, year):
    made.write_folder(tmp_path, vol=None, **{name: 150})
    assert gn.open_catchment(tmp_path, layers=layers).attrs.get("inventory_year") == year


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check . --start 2001-01-01 --start=2002-01-01", "--start is given 2 times"),
        ("run . --intervals --no-intervals", "--intervals or --no-intervals is given 2 times"),
        ("streams a.csv --out a --out b", "--out is given 2 times"),
        ("check . --set spinup_years=1 --set spinup_years=2", "spinup_years twice, as '1' and '2'"),
    ],
)
def test_no_option_drops_an_earlier_value(cli, arguments, message):
    status, printed = cli(*arguments.split())
    assert status == 2 and message in printed


def test_a_feature_that_gdal_would_pass_over_is_an_error(tmp_path):
    path = polygons(tmp_path / "c.geojson", [block(*A), block(*B)])
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    with pytest.raises(gn.InputError, match="2 features, of which 1 can be read"):
        read(path, date="2001-01-01")


def test_a_local_midnight_stays_in_its_month(tmp_path):
    dates = ["2001-01-01T00:00:00+02:00", "2001-07-01T00:00:00+03:00"]
    path = polygons(tmp_path / "c.geojson", [block(*A), block(*B)], date=dates)
    assert list(read(path)) == [("2001-01", 1), ("2001-07", 1)]


def test_a_document_that_is_named_like_a_layer_is_left_alone(tmp_path):
    zipped(made.write_folder(tmp_path) / "catchment.qgz", [])
    catchment = gn.open_catchment(tmp_path)
    assert catchment["land"].all()
    catchment.to_netcdf(tmp_path / "saved.nc")
