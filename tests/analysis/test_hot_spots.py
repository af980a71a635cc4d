import geopandas
import matplotlib
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import gridnut as gn
from tests.browser import check_report
from tests.files.test_harvest_files import block, cells
from tests.synthetic import boreal_weather, hillslope

matplotlib.use("agg")
CATCHMENT, WEATHER = hillslope(), boreal_weather()
CELL_HA = 0.0256
PARTS = [((0, 12), (0, 15)), ((2, 9), (3, 8)), ((0, 3), (200, 203))]
NAMES = ["=all", "<b>middle</b>", "outside"]
STANDS = geopandas.GeoDataFrame({"name": NAMES}, geometry=[block(*p) for p in PARTS], crs=3067)


@pytest.fixture(scope="module")
def spots():
    return gn.hot_spots(CATCHMENT, WEATHER)


def simulated(part, date="2000-01-01", share=1.0):
    harvest = gn.Harvest(CATCHMENT["land"].copy(data=cells(*part)), date, share)
    return gn.run_scenarios(CATCHMENT, WEATHER, {"cut": harvest}).table


def test_sums_equal_the_simulation_of_the_whole_and_come_near_that_of_a_part(spots):
    """A part's sum is an approximation. test_paper_findings.py bounds it on whole catchments."""
    sums = spots.sums(STANDS.to_crs(4326))
    assert list(sums["name"]) == NAMES[:2]
    for (_, stand), part, tolerance in zip(sums.iterrows(), PARTS, (1e-6, 0.1), strict=False):
        cut = simulated(part).loc["cut"]
        assert stand["land_ha"] == pytest.approx(cut["cut_area_ha"])
        assert stand["cut_volume_m3"] == pytest.approx(cut["cut_volume_m3"])
        for n in "np":
            assert 4 * stand[f"{n}_added_kg_yr"] == pytest.approx(cut[f"{n}_added_kg"], tolerance)
            assert stand[f"{n}_added_g_m3"] == pytest.approx(cut[f"{n}_added_g_m3"], tolerance)
    uncut = gn.simulate(CATCHMENT, WEATHER).summary
    assert sums["n_export_kg_yr"][0] == pytest.approx(uncut["n_export_kg_ha_yr"] * uncut["area_ha"])


def test_sums_over_wet_peat_and_stands_by_the_stream_are_within_10_percent(porkkavaara):
    period = {"start": "2006-01-01", "end": "2015-12-31"}
    catchment, spots = porkkavaara[0], gn.hot_spots(*porkkavaara, **period)
    stands = spots.stands.set_index("stand")
    shapes = {"peat": catchment["site_main_class"] > 1, "streams": catchment["water"]}
    # Wet ground adds the least itself, and takes the most water from cuts elsewhere.
    shapes["wet"] = stands.geometry[
        stands.query("may_be_cut")["added_doc_kg_ha_committed"].idxmin()
    ]
    cuts = {name: gn.Harvest(where, "2006-01-01") for name, where in shapes.items()}
    table = gn.run_scenarios(*porkkavaara, cuts, **period).table
    columns = [f"added_{key}_kg_committed" for key in ("n", "p", "doc")]
    for name, where in shapes.items():
        np.testing.assert_allclose(
            spots.sums(where)[columns].sum(), table.loc[name, columns], rtol=0.1
        )


def test_the_worst_stands_say_why():
    rows, columns = np.indices((12, 15))
    ditched = (rows < 4) & (columns < 4)
    layers = {"site_main_class": np.where(ditched, 2, 1), "soil_class": np.where(ditched, 4, 2)}
    layers |= {
        "fertility_class": np.where(ditched, 2, 4),
        "volume_m3_ha": np.where(rows > 9, 10, 200.0),
    }
    layers |= {
        "ditch_spacing_m": np.where(ditched, 40, np.nan),
        "ditch_depth_m": np.where(ditched, 1, np.nan),
    }
    parts = [((0, 4), (0, 4)), ((0, 4), (8, 12)), ((4, 8), (11, 15)), ((10, 12), (0, 15))]
    stands = gn.hot_spots(hillslope(**layers), WEATHER, stands=[block(*p) for p in parts]).stands
    assert stands["rank"][0] == 1
    assert list(stands["why_high"]) == ["drained peat, near water, fertile", "", "", ""]
    assert list(stands["why_not"]) == ["", "", "", "under 30 m³/ha"]


def test_a_later_partial_cut():
    spots = gn.hot_spots(CATCHMENT, WEATHER, date="2002-03-01", share=0.4)
    expected_kg = simulated(PARTS[0], "2002-03-01", 0.4).loc["cut", "n_added_kg"]
    assert 4 * spots.sums(STANDS)["n_added_kg_yr"][0] == pytest.approx(expected_kg)
    with pytest.raises(gn.InputError, match="outside the period"):
        gn.hot_spots(CATCHMENT, WEATHER, date="2030-01-01")


def test_neighbours_share_no_cell_even_on_their_border(spots):
    west, south, east, north = block(*PARTS[0]).bounds
    middle = west + 16 * 7.5
    halves = [shapely.box(west, south, middle, north), shapely.box(middle, south, east, north)]
    sums = spots.sums(geopandas.GeoDataFrame(geometry=halves))
    assert sums["land_ha"].sum() == pytest.approx(180 * CELL_HA)


def test_polygons_elsewhere_are_an_error(spots):
    with pytest.raises(gn.InputError, match="No polygon"):
        spots.sums(STANDS[2:])


def test_the_folder_is_ready_for_a_gis(spots, tmp_path):
    STANDS.to_file(tmp_path / "stands.gpkg")
    folder = spots.save(tmp_path / "out", polygons=tmp_path / "stands.gpkg", netcdf=True)
    expected = {
        "export": (spots.dataset["export_map_kg_ha_yr"], "kg ha-1 year-1"),
        "added_per_ha": (spots.dataset["added_map_kg_ha_yr"], "kg ha-1 year-1"),
        "added_per_m3": (1000 * spots.dataset["added_map_kg_m3"], "g m-3"),
    }
    for kind, (values, unit) in expected.items():
        with rasterio.open(folder / "maps" / f"p_{kind}.tif") as raster:
            np.testing.assert_allclose(raster.read(1), values.sel(nutrient="P"), rtol=1e-6)
            assert (raster.crs.to_epsg(), raster.units) == (3067, (unit,))
            assert raster.descriptions[0].startswith("Phosphorus")
        assert (folder / "maps" / f"p_{kind}.qml").is_file()
    stored = geopandas.read_file(folder / "stands.gpkg", layer="stands")
    np.testing.assert_allclose(stored["n_added_g_m3"], spots.sums(STANDS)["n_added_g_m3"])
    assert list(pd.read_csv(folder / "stands.csv")["name"]) == ["'=all", "<b>middle</b>"]
    with xr.open_dataset(folder / "results.nc") as netcdf:
        np.testing.assert_array_equal(netcdf["added_map_kg_m3"], spots.dataset["added_map_kg_m3"])
    assert "<b>middle</b>" in check_report(folder / "report.html")


def test_a_notebook_gets_a_summary_and_maps(spots):
    assert "January 2000" in spots._repr_html_()
    assert spots.plot.map("added_per_m3", nutrient="P").get_title("left").startswith("Phosphorus")
    assert len(spots.plot.maps().axes) == 9
    assert spots.explore().get_root().render().count("L.imageOverlay") == 10
