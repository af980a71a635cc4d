"""Ordinary rasters, polygons and options that are easy to misread."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import gridnut as gn
from gridnut.files.measures.attributes import days_of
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
    warnings,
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
    ("encoding", "declared"),
    [("utf-8", "UTF-8"), ("utf-8", None), ("utf-8", "1252"), ("cp1252", "1252"), ("cp1252", None)],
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
    ("arguments", "line", "warning"),
    [
        ("--start 2006-01-01 --start=2007-01-01", "Period: 2007-01-01", "--start is given 2 times"),
        ("--start 2007-01-01 --start 2007-01-01", "Period: 2007-01-01", None),
        ("--set spinup_years=1 --set spinup_years=4", "spinup_years = 4", "--set spinup_years is"),
    ],
)
def test_the_last_value_of_an_option_counts(cli, arguments, line, warning):
    status, printed = cli("check", gn.example_folder(), *arguments.split())
    assert status == 0 and line in printed
    assert warning in printed if warning else "2 times" not in printed


def test_all_files_of_measures_count(cli, tmp_path):
    rasters = made.write_folder(tmp_path / "rasters")
    files = [
        polygons(tmp_path / f"{year}.gpkg", [block(*A)], when=[f"{year}-05-01"])
        for year in (2007, 2008)
    ]
    options = ["--weather", gn.example_folder() / "weather.csv", "--harvest-date-field", "When"]
    printed = cli("check", rasters, *options, "--harvest", files[0], "--harvest", files[1])[1]
    assert "on 2007-05-01" in printed and "on 2008-05-01" in printed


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


@pytest.mark.parametrize(
    ("longitude_deg", "stamp", "day"),
    [
        (27, "2000-12-31T22:00:00Z", "2001-01-01"),  # midnight in Helsinki
        (21, "2001-06-30T21:00:00+00:00", "2001-07-01"),  # and in its summer time
        (12, "2001-06-30 22:00:00 UTC", "2001-07-01"),  # Stockholm
        (12, "2001-06-30T21:12:40Z", "2001-06-30"),  # late evening there
        (27, "993934800000", "2001-07-01"),  # the second case, from ArcGIS
        (-80, "2001-06-30T22:00:00Z", "2001-06-30"),  # afternoon in Ontario
        (-80, "2001-07-01T02:10:00Z", "2001-06-30"),
        (-80, "2001-07-01T00:00:00Z", "2001-07-01"),  # a bare date
        (135, "2001-06-30T15:00:00Z", "2001-07-01"),  # midnight in Japan
        (-80, "2001-07-01T00:30:00+03:00", "2001-07-01"),  # as it is written
    ],
)
def test_an_instant_in_utc_takes_the_catchments_own_day(longitude_deg, stamp, day):
    features, notes = pd.DataFrame({"date": [stamp]}), []
    assert days_of(features, features["date"], longitude_deg, notes)[0] == pd.Timestamp(day)
    assert bool(notes) == (day[:7] not in stamp)


@pytest.mark.parametrize("name", ["c.geojson", "c.gpkg"])
def test_a_year_of_two_digits_is_pointed_out_or_refused(tmp_path, name):
    path = polygons(tmp_path / name, [block(*A)], date=["15.3.98"])
    assert list(read(path)) == [("1998-03", 1)]
    assert "has no century, and is read as 1998-03-15" in warnings(path)
    for date in ("01/02/03", "10-11-12"):
        with pytest.raises(gn.InputError, match="two ways"):
            read(polygons(tmp_path / f"two ways {name}", [block(*A)], date=[date]))


def test_swedish_completed_cuts_and_notifications(tmp_path):
    kinds = ["Föryngringsavverkning", "Avverkning för att bevara naturvärden"]
    shapes, dates = [block(*A), block(*B)], ["2001-10-14", "2002-04-03"]
    done = polygons(tmp_path / "done.gpkg", shapes, Avverktyp=kinds, Arendear=1999, Avvdatum=dates)
    np.testing.assert_equal(read(done), {("2001-10", 1): cells(*A), ("2002-04", 1): cells(*B)})
    planned = polygons(tmp_path / "planned.shp", shapes, Avverktyp=kinds, Inkomdatum=dates)
    np.testing.assert_equal(read(planned), {("2001-10", 1): cells(*A)})
    assert "intention" in warnings(planned) and "1 of the 2" in warnings(planned)


def test_a_field_of_dates_is_listed_and_can_be_named(tmp_path):
    path = polygons(tmp_path / "c.gpkg", [block(*A)], Hogstdato=["2001-01-09"], year=[1990])
    np.testing.assert_equal(read(path, date_field="Hogstdato"), ONLY_A)
    with pytest.raises(gn.InputError, match=r"no field 'dato'\. Its fields are: hogstdato, year"):
        read(path, date_field="dato")


@pytest.mark.parametrize("layer", ["stream", "lake", "peat", "ditch_spacing"])
@pytest.mark.parametrize("gap", ["cropped", "nodata"])
def test_a_mask_that_covers_only_the_north_is_pointed_out(tmp_path, layer, gap):
    made.write_folder(tmp_path, maintype=3)
    values = made.patched(0, np.s_[:, made.STREAM], 40)
    values[18:] = np.nan
    made.write(tmp_path / f"{layer}.tif", values[:18] if gap == "cropped" else values, nodata=-9999)
    # 12 rows of 21 cells of 0.0256 ha
    assert made.warned(gn.open_catchment(tmp_path), f"{layer}.tif has no data for 6.5 ha (4")


def test_a_mask_whose_background_is_nodata_covers_its_whole_sheet(tmp_path):
    made.write_folder(tmp_path, stream=made.patched(np.nan, np.s_[:, made.STREAM], 1))
    assert not made.warned(gn.open_catchment(tmp_path), "sheet")


def test_a_harvest_mask_that_covers_a_part_is_pointed_out(tmp_path):
    path = mask(tmp_path / "cut.tif", cells(*A)[:6])
    assert "cut.tif has no data for 2.3 ha (50%)" in warnings(path, date="2001-01-01")


def test_lines_that_stop_half_way_down_the_valley_are_pointed_out(tmp_path):
    made.write_folder(tmp_path, shape=(90, made.COLUMNS), stream=None)
    line = shapely.LineString([made.centre(0, made.STREAM), made.centre(30, made.STREAM)])
    made.write_shapes(tmp_path / "streams.gpkg", [line])
    assert made.warned(gn.open_catchment(tmp_path), "streams.gpkg has no stream within 400 m")


@pytest.mark.parametrize(
    ("crs", "unit", "metres"),
    [("EPSG:3067", "ft", 0.3048), ("EPSG:3067+6360", None, 0.3048006), ("EPSG:3067", "cm", 0.01)],
)
def test_a_dem_is_converted_from_the_unit_that_it_declares(tmp_path, crs, unit, metres):
    path = made.write(made.write_folder(tmp_path) / "dem.tif", made.valley() / metres, crs=crs)
    if unit:
        with rasterio.open(path, "r+") as file:
            file.units = [unit]
    catchment = gn.open_catchment(tmp_path)
    np.testing.assert_allclose(catchment["elevation_m"], made.valley(), rtol=1e-6)
    assert made.warned(catchment, "dem.tif declares the unit")


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_polygons_with_no_crs_are_pointed_out(tmp_path):
    made.write_shapes(made.write_folder(tmp_path) / "lake.shp", [block(*A)])
    (tmp_path / "lake.prj").unlink()
    assert made.warned(gn.open_catchment(tmp_path), "No CRS in lake.shp: read as EPSG:3067")


@pytest.mark.parametrize(("bank_m", "gap_cells"), [(2.5, 1), (2.5, 2), (0, 1)])
def test_a_stream_that_breaks_off_at_a_road_is_pointed_out(tmp_path, bank_m, gap_cells):
    dem, stream = made.valley(), made.patched(0, np.s_[:, made.STREAM], 1)
    dem[12] += bank_m
    stream[12 : 12 + gap_cells] = 0
    catchment = gn.open_catchment(made.write_folder(tmp_path, dem=dem, stream=stream))
    assert made.warned(catchment, "ends on both sides of a bank") == bool(bank_m)


@pytest.mark.parametrize("seed", range(4))
def test_searching_fine_cells_by_blocks_finds_the_same_banks(seed, monkeypatch):
    random, (row, column) = np.random.default_rng(seed), np.indices((60, 30))
    bank_m = random.uniform(1.5, 3) * np.exp(-(((row - 30 + 0.3 * column) / 3) ** 2))
    dem, water = bank_m + random.normal(0.01 * row, 0.05), np.abs(column - 15) < 2
    by_blocks = breached(dem, water, 3)
    monkeypatch.setattr("gridnut.model.terrain.breaching._BLOCKS_ACROSS_A_BANK", 1000)
    np.testing.assert_array_equal(by_blocks, breached(dem, water, 3))
    assert (by_blocks < dem).any()


def test_a_coordinate_that_is_no_number_is_an_error(tmp_path):
    path = polygons(tmp_path / "c.geojson", [block(*A), block(*B)])
    path.write_text(path.read_text().replace("600000.0", "null", 1))
    with pytest.raises(gn.InputError, match="a coordinate that is no number"):
        read(path, date="2001-01-01", missing_ok=True)


@pytest.mark.parametrize("rows", [15, 29])
def test_a_catchment_mask_that_ends_half_way_is_pointed_out(tmp_path, rows):
    row, column = np.indices((rows, made.COLUMNS))
    made.write(made.write_folder(tmp_path) / "cmask.tif", abs(row - 14) + abs(column - 10) < 15)
    assert made.warned(gn.open_catchment(tmp_path), "cmask.tif ends in a straight") == (rows == 15)
