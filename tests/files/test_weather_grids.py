import pickle

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr
from pyproj import CRS

from gridnut.core.errors import InputError
from gridnut.core.grid import centroid_lon_lat
from gridnut.files.tables import Hints
from gridnut.files.weather import read_weather
from gridnut.files.weather.source import open_weather
from gridnut.model.weather import complete_weather
from tests.synthetic import boreal_weather, hillslope

# Its 15 columns of 16 m start at x = 600,000, so a third of it lies west of x = 600,080.
CATCHMENT = hillslope()
EAST, NORTH = centroid_lon_lat(CATCHMENT["land"])
TRUTH = boreal_weather("2003-01-01", "2004-12-31")
AIR, RAIN, SUN, VAPOUR = TRUTH.values()
SATURATION = 0.6112 * np.exp(17.67 * AIR / (AIR + 243.5))


def axis(name, centres, values=None):
    return xr.DataArray(np.zeros(len(centres)) if values is None else values, {name: centres})


def fmi_grid(values, west=0.0, east=0.0):
    across = axis("Lon", [598_580.0, 599_580, 600_580, 601_580], [50, west, east, 50])
    up = axis("Lat", [6_998_900.0, 6_999_900, 7_000_900], [50, 0, 50])
    return (values + up + across).rename(time="Time")


def test_fmi_files_by_year_and_variable(tmp_path):
    fields = {
        "Tday": fmi_grid(AIR, west=3),
        "Tmin": fmi_grid(AIR - 4),
        "Tmax": fmi_grid(AIR + 4),
        "RRday": fmi_grid(RAIN.where(RAIN > 0, -1)),
        "Globrad": fmi_grid(SUN * 86.4),
        "Rh": fmi_grid(100 * VAPOUR / SATURATION),
    }
    for name, field in fields.items():
        for year, part in field.groupby("Time.year"):
            part.to_dataset(name=name).to_netcdf(tmp_path / f"{name.lower()}_{year}.nc")
    weather = read_weather(tmp_path, catchment=CATCHMENT)
    warmer = AIR + 1
    expected = TRUTH.assign(
        air_temperature_c=warmer,
        min_temperature_c=AIR - 4,
        max_temperature_c=AIR + 4,
        vapour_pressure_kpa=VAPOUR
        / SATURATION
        * 0.6112
        * np.exp(17.67 * warmer / (warmer + 243.5)),
    )
    xr.testing.assert_allclose(weather, expected)
    assert weather.attrs["layers"][0]["note"] == "mean of 2 grid cells"
    assert len(weather.attrs["input_checksums"]) == 12
    loaded = open_weather(tmp_path, Hints()).within(CATCHMENT)
    assert len(loaded.grids) == 6
    xr.testing.assert_equal(loaded.at(CATCHMENT), weather)


def test_cells_without_values_are_left_out_of_the_mean():
    grid = xr.Dataset({"Tday": fmi_grid(AIR, west=np.nan, east=2)})
    weather = read_weather(grid, catchment=CATCHMENT)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR + 2)
    assert "as little as 67% of the catchment" in weather.attrs["warnings"][0]


def test_a_grid_in_metres_is_not_simply_taken_as_finnish():
    # The same numbers in Sweden's CRS lie at 17° E, which is near x = 0 in Finland's.
    swedish = CATCHMENT.rio.write_crs("EPSG:3006")
    grid = xr.Dataset({"Tday": fmi_grid(AIR)})
    weather = read_weather(grid, catchment=swedish)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR)
    assert "taken to be SWEREF99 TM" in weather.attrs["warnings"][0]
    place = axis("Lon", [-5e4, 5e4, 5.5e5, 6.5e5], [-11, -11, 0, 0]) + axis("Lat", [6.9e6, 7.1e6])
    wide = xr.Dataset({"Tday": AIR + place})
    with pytest.raises(InputError, match=r"states no CRS, and covers.*crs=EPSG:CODE"):
        read_weather(wide, catchment=swedish)
    for crs, colder in (("EPSG:3006", 0), ("EPSG:3067", 11)):
        weather = read_weather(wide, catchment=swedish, columns={"crs": crs})
        np.testing.assert_allclose(weather["air_temperature_c"], AIR - colder)


def test_era5_in_degrees_as_zarr(tmp_path):
    place = axis("latitude", NORTH + np.array([0.11, 0.01, -0.09]), [9, 0, 9])
    place = place + axis("longitude", EAST + np.array([-0.12, -0.02, 0.08]), [9, 0, 9])
    grid = xr.Dataset({"t2m": AIR + 273.15 + place, "tp": (RAIN + place) / 1000})
    grid.rename(time="valid_time").to_zarr(tmp_path / "era5.zarr", zarr_format=2)
    weather = read_weather(tmp_path / "era5.zarr", catchment=CATCHMENT)
    xr.testing.assert_allclose(weather, TRUTH[["air_temperature_c", "precipitation_mm"]])


def test_a_declared_crs_and_standard_names():
    # The old Finnish grid has its eastings some 3,000 km higher, and its northings 3 km.
    place = axis("y", [7_000_000.0, 7_003_000], [9, 0]) + axis("x", [3_597e3, 3_600e3], [9, 0])
    attributes = {"standard_name": "air_temperature", "units": "K", "grid_mapping": "ykj"}
    grid = xr.Dataset({"v1": (AIR + 273.15 + place).assign_attrs(attributes)})
    grid["ykj"] = ((), 0, CRS(2393).to_cf())
    weather = read_weather(grid, catchment=CATCHMENT)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR, atol=1e-9)


def test_a_curved_grid_gives_its_nearest_cell():
    offsets = np.array([[-0.2, 0.01], [0.2, 0.4]])
    where = {"lon": (("j", "i"), EAST + offsets), "lat": (("j", "i"), NORTH + offsets / 2)}
    grid = xr.Dataset({"tas": AIR + 273.15 + xr.DataArray([[9, 0], [9, 9]], where, ("j", "i"))})
    weather = read_weather(grid, catchment=CATCHMENT)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR, atol=1e-9)


def projection(calendar, days):
    time = xr.date_range("2051-01-01 12:00", periods=days, calendar=calendar, use_cftime=True)
    return xr.Dataset(
        {
            "tas": ("time", 270 + np.arange(days) / 100, {"units": "K"}),
            "pr": ("time", np.full(days, 2 / 86_400), {"units": "kg m-2 s-1"}),
            "rsds": ("time", np.full(days, 150.0), {"units": "W m-2"}),
            "sfcWind": ("time", np.full(days, 3.0), {"units": "m s-1"}),
        },
        {"time": time},
    )


@pytest.mark.parametrize(("calendar", "year_days"), [("noleap", 365), ("360_day", 360)])
def test_model_calendars_keep_the_yearly_precipitation(tmp_path, calendar, year_days):
    projection(calendar, 2 * year_days).to_netcdf(tmp_path / "projection.nc")
    weather = complete_weather(read_weather(tmp_path / "projection.nc"), latitude_deg=62)
    assert weather.indexes["time"].equals(pd.date_range("2051-01-01", "2052-12-31"))
    np.testing.assert_allclose(
        weather["precipitation_mm"].groupby("time.year").sum(), 2 * year_days
    )
    assert (weather["air_temperature_c"].diff("time") > 0).all()
    assert (weather["wind_m_s"] == 3).all()
    assert "calendar" in weather.attrs["warnings"][0]
    assert not any("interpolated" in warning for warning in weather.attrs["warnings"])


def test_a_table_in_a_calendar_of_360_days(tmp_path):
    projection("360_day", 360).to_dataframe().to_csv(tmp_path / "projection.csv")
    weather = read_weather(tmp_path / "projection.csv")
    assert weather.sizes["time"] == 365
    assert weather["precipitation_mm"].sum() == pytest.approx(720)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.assign_coords(Lon=grid["Lon"] + 9000), "does not cover the catchment"),
        (lambda grid: grid * np.nan, "no values over the catchment"),
        (lambda grid: grid.expand_dims(member=2), "along 'member'"),
        (lambda grid: grid.drop_vars("Time"), "no time axis"),
        (lambda grid: grid.drop_vars("Lon"), "does not say where its cells are"),
        (lambda grid: grid.rename(Tday="foo"), "Its variables are foo"),
    ],
)
def test_faulty_grids(change, message):
    with pytest.raises(InputError, match=message):
        read_weather(change(xr.Dataset({"Tday": fmi_grid(AIR)})), catchment=CATCHMENT)


def test_a_grid_is_read_once_for_many_catchments(tmp_path):
    across = axis("Lon", np.arange(590_080.0, 610_000, 100), np.arange(200) / 100)
    up = axis("Lat", np.arange(6_999_000.0, 7_001_000, 100), np.arange(20) / 10)
    xr.Dataset({"Tday": AIR[:30] + up + across}).to_netcdf(tmp_path / "tday.nc")
    source = open_weather(tmp_path / "tday.nc", Hints())
    parts = [CATCHMENT.isel(x=slice(5)), CATCHMENT.isel(x=slice(5, None))]
    expected = [source.at(part) for part in parts]
    loaded = pickle.dumps(source.within(CATCHMENT))
    assert len(loaded) < (tmp_path / "tday.nc").stat().st_size / 20
    (tmp_path / "tday.nc").unlink()
    for part, weather in zip(parts, expected, strict=True):
        xr.testing.assert_identical(pickle.loads(loaded).at(part), weather)
    assert not expected[0].equals(expected[1])


def test_a_grid_needs_a_catchment():
    with pytest.raises(InputError, match="Pass catchment="):
        read_weather(xr.Dataset({"Tday": fmi_grid(AIR)}))


def test_a_broken_download(tmp_path):
    (tmp_path / "tday.nc").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match=r"tday\.nc cannot be read"):
        read_weather(tmp_path / "tday.nc")
