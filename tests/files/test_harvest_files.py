import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from gridnut.core.errors import InputError
from gridnut.files.measures.files import read_harvests
from tests.synthetic import hillslope

CATCHMENT = hillslope()
WEST, NORTH = 600000, 7000000


def block(rows, columns):
    """The polygon of the cells in these ranges of rows and columns."""
    return shapely.box(
        WEST + 16 * columns[0], NORTH - 16 * rows[1], WEST + 16 * columns[1], NORTH - 16 * rows[0]
    )


def cells(rows, columns):
    chosen = np.zeros((12, 15), bool)
    chosen[slice(*rows), slice(*columns)] = True
    return chosen


def polygons(path, shapes, crs=3067, layer=None, **fields):
    frame = geopandas.GeoDataFrame(fields, geometry=shapes, crs=3067).to_crs(crs)
    frame.to_file(path, "KML" if path.suffix == ".kml" else None, layer=layer)
    return path


def mask(path, values, size=16, west=WEST, nodata=None, crs="EPSG:3067"):
    values = np.asarray(values, "float32")
    grid = {"transform": Affine(size, 0, west, 0, -size, NORTH), "crs": crs, "nodata": nodata}
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    with rasterio.open(path, "w", driver, *values.shape[::-1], 1, dtype="float32", **grid) as file:
        file.write(values, 1)
    return path


def read(path, **options):
    harvests = read_harvests(path, CATCHMENT, **options)
    return {(f"{h.month:%Y-%m}", h.share): h.cells(CATCHMENT).values for h in harvests}


def warnings(path, **options):
    return " ".join(w for h in read_harvests(path, CATCHMENT, **options) for w in h.warnings)


A, B = ((1, 4), (0, 5)), ((6, 10), (8, 12))


@pytest.mark.parametrize(("fill", "nodata"), [(0, None), (np.nan, None), (-9999, None), (7, 7)])
def test_a_mask_marks_its_cells_whatever_the_background(tmp_path, fill, nodata):
    path = mask(tmp_path / "cut.tif", np.where(cells(*A), 1, fill), nodata=nodata)
    np.testing.assert_equal(read(path, date="2001-03-15"), {("2001-03", 1): cells(*A)})
    assert warnings(path, date="2001-03-15") == ""


def test_a_finer_mask_with_a_share_and_a_buffer(tmp_path):
    path = mask(tmp_path / "cut.tif", np.kron(cells(*A), np.ones((8, 8))), size=2)
    found = read(path, date="2001-01-01", share=0.3, buffer_m=30)
    np.testing.assert_equal(found, {("2001-01", 0.3): cells((1, 4), (2, 5))})


def test_a_mask_of_shares_is_not_taken_silently(tmp_path):
    path = mask(tmp_path / "cut.tif", 0.3 * cells(*A))
    assert "read as a mask" in warnings(path, date="2001-01-01")


def test_a_mask_needs_a_date_and_a_place_in_the_catchment(tmp_path):
    with pytest.raises(InputError, match=r"cut\.tif is a mask.*--harvest-date"):
        read(mask(tmp_path / "cut.tif", cells(*A)))
    with pytest.raises(InputError, match=r"far\.tif marks no cell.*outside"):
        read(mask(tmp_path / "far.tif", cells(*A), west=WEST + 5000), date="2001-01-01")


def test_a_nutspafhy_folder_cuts_at_the_end_of_each_month(tmp_path):
    mask(tmp_path / "201312_cut.asc", cells(*A), crs=None)
    mask(tmp_path / "20150630.asc", cells(*B), crs=None)
    np.testing.assert_equal(read(tmp_path), {("2014-01", 1): cells(*A), ("2015-07", 1): cells(*B)})
    mask(tmp_path / "late.asc", cells(*B))
    with pytest.raises(InputError, match=r"late\.asc, with no date"):
        read(tmp_path)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(("name", "crs"), [("c.gpkg", 3067), ("c.shp", 2393), ("c.geojson", 4326)])
def test_polygons_in_any_format_and_crs_carry_dates_and_shares(tmp_path, name, crs):
    shapes = shapely.force_3d([block(*A), block(*B)], 120)
    fields = {"Harvest_Date": ["2001-02-10", "15.11.2002"], "SHARE": [1, 0.4]}
    path = polygons(tmp_path / name, shapes, crs, **fields)
    np.testing.assert_equal(read(path), {("2001-02", 1): cells(*A), ("2002-11", 0.4): cells(*B)})
    assert warnings(path) == ""


@pytest.mark.parametrize(
    "date", [2002, 2002.0, "2002-01", "2002/01/20", 20020120, pd.Timestamp("2002-01-20 12:00")]
)
@pytest.mark.parametrize("share", [0.25, "0,25", "25 %"])
def test_dates_and_shares_as_people_write_them(tmp_path, date, share):
    path = polygons(tmp_path / "c.gpkg", [block(*A)], date=[date], share=[share])
    assert list(read(path)) == [("2002-01", 0.25)]


def test_options_stand_in_for_attributes_and_say_so(tmp_path):
    path = polygons(tmp_path / "c.gpkg", [block(*A), block(*B)], date=["2020-01-01", None])
    np.testing.assert_equal(read(path, date="2001-01-01"), {("2001-01", 1): cells(*A) | cells(*B)})
    assert "in place of the field 'date'" in warnings(path, date="2001-01-01")


def test_overlapping_polygons_cut_once_and_the_heavier_holds(tmp_path):
    shapes = [block((0, 2), (0, 4)), block((0, 2), (2, 6))]
    path = polygons(tmp_path / "c.gpkg", shapes, share=[0.5, 0.2])
    expected = {("2001-01", 0.5): cells((0, 2), (0, 4)), ("2001-01", 0.2): cells((0, 2), (4, 6))}
    np.testing.assert_equal(read(path, date="2001-01-01"), expected)
    assert "only the one with the highest settings" in warnings(path, date="2001-01-01")


def test_polygons_that_are_not_cut_are_counted(tmp_path):
    shapes = [block((0, 10), (10, 20)), block((0, 3), (300, 305))]
    said = warnings(polygons(tmp_path / "c.gpkg", shapes), date="2001-01-01")
    assert "1 of its 2 shapes lie outside" in said
    assert "1.3 ha are treated of the 2.6 ha drawn" in said


@pytest.mark.parametrize(
    ("shape", "fields", "message"),
    [
        (block((0, 3), (300, 305)), {"date": ["2001-01-01"]}, "outside the catchment"),
        (block(*A).boundary, {"date": ["2001-01-01"]}, "points or lines"),
        (block(*A), {}, "no date.*--harvest-date"),
        (block(*A), {"date": [""]}, "'date' is empty"),
        (block(*A), {"date": ["01/02/2001"]}, "'01/02/2001'.*two ways"),
        (block(*A), {"date": ["2001-02-30"]}, "'2001-02-30'.*not a date"),
        (block(*A), {"date": ["2001-01-01"], "share": [30]}, "Write 30 % as 0.3"),
        (block(*A), {"date": ["2001-01-01"], "share": ["all"]}, "share is 'all'"),
    ],
)
def test_faulty_polygons_name_the_file_and_the_fix(tmp_path, shape, fields, message):
    with pytest.raises(InputError, match=rf"c\.gpkg.*{message}"):
        read(polygons(tmp_path / "c.gpkg", [shape], **fields))


@pytest.mark.parametrize("spelling", [str.lower, str.upper])
def test_forest_use_declarations(tmp_path, spelling):
    thinned, renewed = ((0, 2), (8, 12)), ((10, 12), (0, 3))
    fields = {
        "cuttingrealizationpractice": [5, 5, 3, 5, 5],
        "declarationarrivaldate": pd.to_datetime(
            ["2001-05-20", "2001-10-02", "2001-05-03", "1998-01-01", "2001-05-01"], utc=True
        ),
        "completionyear": [None, "2003", None, None, "2001"],
    }
    path = polygons(tmp_path / "mki.gpkg", [block(*A)], layer="other")
    shapes = [block(*part) for part in (A, B, thinned, renewed, renewed)]
    fields = {spelling(name): values for name, values in fields.items()}
    polygons(path, shapes, layer=spelling("forestusedeclaration"), **fields)
    clear_cuts = {("2001-05", 1): cells(*A) | cells(*renewed), ("2003-01", 1): cells(*B)}
    np.testing.assert_equal(read(path), clear_cuts)
    assert "1 of the 5 declarations in the catchment are not clear-cuts" in warnings(path)
    np.testing.assert_equal(read(path, share=0.3), clear_cuts | {("2001-05", 0.3): cells(*thinned)})
