import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import centroid_lon_lat
from gridnut.files.project import open_project
from gridnut.files.tables import Hints
from gridnut.files.weather import read_weather
from gridnut.files.weather.source import open_weather
from gridnut.model.weather import complete_weather
from tests.synthetic import boreal_weather, hillslope

TRUTH = boreal_weather("2001-01-01", "2001-12-31")
AIR, RAIN, SUN, VAPOUR = (TRUTH[name].values for name in TRUTH)
SATURATION = 0.6112 * np.exp(17.67 * AIR / (AIR + 243.5))
DEW_POINT = 243.5 / (17.67 / np.log(VAPOUR / 0.6112) - 1)
BASE = {"date": TRUTH["time"].values, "t_mean": AIR, "rainfall": RAIN}


@pytest.fixture
def write(tmp_path):
    def file(columns, name="weather.csv"):
        path = tmp_path / name
        if isinstance(columns, str):
            path.write_text(columns, encoding="utf-8")
        else:
            pd.DataFrame(columns).to_csv(path, index=False)
        return path

    return file


def on(weather, day):
    return {name: float(values) for name, values in weather.sel(time=day).items()}


def test_fmi_grid_extract(shared):
    weather = read_weather(shared / "data/porkkavaara/weather.csv")
    assert on(weather, "1961-01-02") == pytest.approx(
        {
            "air_temperature_c": -3.3,
            "max_temperature_c": -2.2,
            "min_temperature_c": -4.8,
            "precipitation_mm": 0,
            "radiation_w_m2": 116_000 / 86_400,
            "vapour_pressure_kpa": 0.459,
        }
    )
    assert np.isnan(weather["vapour_pressure_kpa"][0])  # -999 in the file
    assert weather.sizes["time"] == 20_423


@pytest.mark.parametrize(
    ("file", "day", "expected"),
    [
        ("storelva/weather.csv", "1990-01-03", (-3.2, 0.05)),
        ("sleepers/daily.csv", "1992-01-02", (-5.479, 0.762)),
        ("pallas/weather.csv", "1961-01-02", (-7.7, 4)),
        ("formats/fmi_daily_fi_precip.csv", "1995-01-04", (-3.2, 0.1)),
        ("formats/fmi_daily_fi_precip.csv", "1995-01-17", (0.8, 0)),
        ("formats/fmi_daily_fi_old.csv", "2018-11-01", (8.5, None)),
        ("formats/fmi_daily_en_temperature.csv", "2011-07-29", (20.7, None)),
    ],
)
def test_real_files(shared, file, day, expected):
    values = on(read_weather(shared / "data" / file), day)
    assert (values["air_temperature_c"], values.get("precipitation_mm")) == expected


def test_hyytiala_gives_light_and_deficit(shared):
    values = on(read_weather(shared / "data/hyytiala/daily.csv"), "2000-01-02")
    assert values["radiation_w_m2"] == pytest.approx(1.821 / 4.56 / 0.5)
    assert values["vapour_pressure_kpa"] == pytest.approx(0.4729 - 0.016, abs=1e-4)


def test_fmi_variables_in_separate_files(write):
    rain = "Year,m,d,Time,Time zone,Precipitation amount (mm)\n"
    rain += "2020,5,1,00:00,UTC,-1\n2020,5,2,00:00,UTC,4.2\n2020,5,3,00:00,UTC,-\n"
    air = "Vuosi;Kk;Pv;Ilman lämpötila (degC)\n2020;5;1;-1\n2020;5;2;3,5\n2020;5;3;4\n"
    weather = read_weather([write(rain, "rain.csv"), write(air, "air.csv")])
    np.testing.assert_equal(weather["precipitation_mm"].values, [0, 4.2, np.nan])
    np.testing.assert_equal(weather["air_temperature_c"].values, [-1, 3.5, 4])
    assert set(weather.attrs["input_checksums"]) == {"rain.csv", "air.csv"}


def test_years_in_a_folder_or_a_pattern(write, tmp_path):
    table = pd.DataFrame(BASE)
    write(table[:200], "part_1.csv"), write(table[190:], "part_2.csv")
    for source in (tmp_path, tmp_path / "part_*.csv"):
        np.testing.assert_allclose(read_weather(source)["precipitation_mm"], RAIN)
    write(table[190:].assign(t_mean=AIR[190:] + 1), "part_2.csv")
    with pytest.raises(InputError, match=r"part_1.csv and part_2.csv.*2001-07-10"):
        read_weather(tmp_path)


def test_era5_land(write):
    columns = {
        "system:index": TRUTH["time"].dt.strftime("%Y%m%d"),
        "temperature_2m": AIR + 273.15,
        "dewpoint_temperature_2m": DEW_POINT + 273.15,
        "total_precipitation_sum": np.where(RAIN > 0, RAIN / 1000, -1e-8),
        "surface_solar_radiation_downwards_sum": SUN * 86_400,
    }
    xr.testing.assert_allclose(read_weather(write(columns)), TRUTH)


@pytest.mark.parametrize(
    ("heading", "values", "variable"),
    [
        ("hpa", VAPOUR * 10, "vapour_pressure_kpa"),
        ("Vapour pressure (Pa)", VAPOUR * 1000, "vapour_pressure_kpa"),
        ("RH [%]", 100 * VAPOUR / SATURATION, "vapour_pressure_kpa"),
        ("relative_humidity", VAPOUR / SATURATION, "vapour_pressure_kpa"),
        ("VPD (hPa)", 10 * (SATURATION - VAPOUR), "vapour_pressure_kpa"),
        ("Dew point", DEW_POINT, "vapour_pressure_kpa"),
        ("huss", 0.622 * VAPOUR / (101.3 - 0.378 * VAPOUR), "vapour_pressure_kpa"),
        ("radiation", SUN * 86.4, "radiation_w_m2"),
        ("radiation", SUN, "radiation_w_m2"),
        ("global_radiation", SUN * 0.0864, "radiation_w_m2"),
        ("Radiation [MJ m-2 d-1]", SUN * 0.0864, "radiation_w_m2"),
        ("radiation_j_cm2", SUN * 8.64, "radiation_w_m2"),
    ],
)
def test_forms_of_humidity_and_radiation(write, heading, values, variable):
    weather = read_weather(write(BASE | {heading: values}))
    np.testing.assert_allclose(weather[variable], TRUTH[variable])


def test_a_unit_taken_from_the_values_is_reported(write):
    weather = read_weather(write(BASE | {"t_mean": AIR + 273.15}))
    np.testing.assert_allclose(weather["air_temperature_c"], AIR, atol=1e-9)
    assert "values fit K" in weather.attrs["warnings"][0]
    assert weather.attrs["layers"][0]["unit"] == "K"


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"hpa": 1000 + AIR}, "'hpa'.*not possible"),  # air pressure
        ({"hpa": 100 * VAPOUR / SATURATION}, "'hpa'.*not possible"),
        ({"Radiation [W/m2]": SUN * 86.4}, "not possible.*They fit kJ/m²"),
        ({"rainfall": RAIN.cumsum()}, "'rainfall'.*not possible"),
        ({"rainfall": np.where(np.arange(365) == 31, -3, RAIN)}, "-3 mm.*2001-02-01"),
        ({"t_mean": np.where(np.arange(365) == 31, 85, AIR)}, "85 °C.*2001-02-01"),
        ({"t_min": AIR + 4, "t_max": AIR - 4}, "changed places"),
        ({"wind [furlongs]": RAIN}, "'furlongs' is not a unit of wind"),
        ({"date": np.sort(np.r_[BASE["date"][:-1], BASE["date"][4]])}, "repeated.*2001-01-05"),
        ({"date": pd.date_range("1980", periods=365, freq="MS")}, "is not daily"),
    ],
)
def test_a_name_does_not_prove_the_meaning(write, columns, message):
    with pytest.raises(InputError, match=rf"weather\.csv.*{message}"):
        read_weather(write(BASE | columns))


def test_all_faulty_columns_are_listed_at_once(write):
    with pytest.raises(InputError) as raised:
        read_weather(write(BASE | {"rainfall": RAIN.cumsum(), "hpa": 1000 + AIR}))
    assert len(raised.value.problems) == 2


def test_hints_name_and_drop_columns(write):
    path = write({"date": BASE["date"], "Luft": AIR * 1.8 + 32, "Regn": RAIN, "hpa": 1000 + AIR})
    hints = {
        "air_temperature": "luft [°F]",
        "precipitation": "Regn (mm)",
        "vapour_pressure": "none",
    }
    xr.testing.assert_allclose(
        read_weather(path, columns=hints), TRUTH[["air_temperature_c", "precipitation_mm"]]
    )
    with pytest.raises(InputError, match="no values under 'Rain'"):
        read_weather(path, columns=hints | {"precipitation": "Rain"})
    with pytest.raises(InputError, match="Did you mean 'precipitation'"):
        read_weather(path, columns={"precipitaton": "Regn"})


def test_mean_temperature_from_the_extremes(write):
    path = write({"date": BASE["date"], "tmin": AIR - 3, "tmax": AIR + 5, "prcp": RAIN})
    weather = complete_weather(read_weather(path), latitude_deg=62)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR + 1)
    assert "no mean temperature" in weather.attrs["warnings"][0]


def test_what_gridnut_reads_it_can_read_again(write):
    xr.testing.assert_allclose(read_weather(TRUTH), TRUTH)
    xr.testing.assert_allclose(read_weather(write(TRUTH.to_dataframe().reset_index())), TRUTH)


def test_weather_comes_back_from_netcdf(write, tmp_path):
    read_weather(write(TRUTH.to_dataframe().reset_index())).to_netcdf(tmp_path / "weather.nc")
    xr.testing.assert_allclose(read_weather(tmp_path / "weather.nc"), TRUTH)


def test_rows_may_come_in_any_order(write):
    weather = read_weather(write(pd.DataFrame(BASE).sample(frac=1, random_state=0)))
    np.testing.assert_allclose(weather["air_temperature_c"], AIR)


def test_the_nearest_station_of_a_table(write):
    catchment = hillslope()
    east, north = centroid_lon_lat(catchment["land"])
    # At 63° N, 0.3° of longitude is 15 km and 0.2° of latitude is 22 km.
    stations = [
        BASE | {"station": "North", "lon": east, "lat": north + 0.2, "t_mean": AIR - 1, "rg": SUN},
        BASE | {"station": "East", "lon": east + 0.3, "lat": north},
    ]
    path = write(pd.concat(map(pd.DataFrame, stations)))
    weather = pickle.loads(pickle.dumps(open_weather(path, Hints()))).at(catchment)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR)
    notes = [layer["note"] for layer in weather.attrs["layers"]]
    assert notes == ["East, 15 km away", "East, 15 km away", "North, 22 km away"]
    with pytest.raises(InputError, match="holds 2 places"):
        read_weather(path)


def test_a_list_of_station_files(write):
    write(BASE, "near.csv"), write(BASE | {"t_mean": AIR - 1}, "far.csv")
    stations = write("x,y,file\n650000,7000000,far.csv\n610000,7000000,near.csv\n", "stations.csv")
    np.testing.assert_allclose(
        read_weather(stations, catchment=hillslope())["air_temperature_c"], AIR
    )


def test_stations_without_positions_are_refused(write):
    path = write(pd.concat(pd.DataFrame(BASE | {"station": name}) for name in ("Oulu", "Kemi")))
    with pytest.raises(InputError, match=r"several stations \(Kemi, Oulu\)"):
        read_weather(path)


def test_a_project_file_makes_choices_for_each_file(write):
    write("Rain at the weir\ndate,101\n2001-01-01,4\n", "rain.txt")
    write("date,101\n2001-01-01,-3\n", "air.txt")
    choices = (
        '"rain.txt:header" = 2\n"rain.txt:precipitation" = 101\n"air.txt:air_temperature" = 101'
    )
    project = write(f'weather = ["rain.txt", "air.txt"]\n[columns]\n{choices}', "gridnut.toml")
    weather = open_project(project).weather_source().at(None)
    assert on(weather, "2001-01-01") == {"air_temperature_c": -3, "precipitation_mm": 4}


def test_catchments_that_share_one_table_each_get_weather_of_their_own(tmp_path):
    TRUTH.to_dataframe().rename_axis("date").to_csv(tmp_path / "weather.csv")
    source = open_weather(tmp_path / "weather.csv", Hints())
    first = source.at(None)
    first["precipitation_mm"].values[:] = 0
    first.attrs["warnings"].append("changed")
    second = source.at(None)
    np.testing.assert_allclose(second["precipitation_mm"], RAIN)
    assert "changed" not in second.attrs["warnings"]
