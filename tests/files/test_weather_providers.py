"""Made-up weather in the layouts in which its providers hand it out."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.core.grid import centroid_lon_lat
from gridnut.files.weather import read_weather
from gridnut.model.weather import complete_weather
from tests.synthetic import boreal_weather, hillslope

TRUTH = boreal_weather("2001-01-01", "2001-12-31").round(1)
DAYS = TRUTH.indexes["time"]
AIR, RAIN, SUN = (TRUTH[name].values for name in list(TRUTH)[:3])
CATCHMENT = hillslope()
EAST, NORTH = centroid_lon_lat(CATCHMENT["land"])


def rows(form):
    """A line for each day. d and e are its start and end, and t, p and r its weather."""
    values = zip(DAYS, AIR, RAIN, SUN, strict=True)
    return "".join(
        form.format(
            d=d, e=d + pd.Timedelta(days=1), t=t, p=p, r=r, mj=r * 0.0864, t10=t * 10, p10=p * 10,
            rain=p * (t > 0), snow=p * (t <= 0), snow_cm=0.7 * p * (t <= 0),
            low=t - 3, high=t + 3,
        ) + "\n"
        for d, t, p, r in values
    )  # fmt: skip


def smhi(name, unit, value, hour):
    lines = rows(f"{{d:%F}} {hour}:00:01;{{e:%F}} {hour}:00:00;{{d:%F}};{value};G").split("\n")
    lines[0] += ";;Kvalitetskontrollerade historiska data (utom de senaste 3 mån)"
    lines[1] += ";;Tidsperiod (fr.o.m.) = 2001-01-01 00:00:00 (UTC)"
    return (
        "Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)\n"
        f"Skogen;14900;SMHIs stationsnät;2.0\n\n"
        f"Parameternamn;Beskrivning;Enhet\n{name};1 dygn;{unit}\n\n"
        "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);"
        f"Longitud (decimalgrader)\n"
        f"2001-01-01 00:00:00;2001-12-31 23:59:59;150.0;{NORTH};{EAST}\n\n"
        f"Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;"
        f"{name};Kvalitet;;Tidsutsnitt:\n"
    ) + "\n".join(lines)


FILES = {
    "SMHI": [
        smhi("Lufttemperatur", "celsius", "{t}", "00"),
        smhi("Nederbördsmängd", "millimeter", "{p}", "06"),
    ],
    "Seklima": [
        "Navn;Stasjon;Tid(norsk normaltid);Middeltemperatur (døgn);Nedbør (døgn);Snødybde\n"
        + rows("Skog;SN1;{d:%d/%m/%Y};{t};{p};-").replace(".", ",").replace("/", ".")
        + "Data er gyldig per 01.02.2011 (CC BY 4.0), Meteorologisk institutt (MET);;;;;\n"
    ],
    "Frost, long": [
        "sourceId,referenceTime,elementId,value,unit\n"
        + rows(
            "SN1:0,{d:%F}T00:00:00.000Z,mean(air_temperature P1D),{t},degC\n"
            "SN1:0,{d:%F}T00:00:00.000Z,sum(precipitation_amount P1D),{p},mm"
        )
    ],
    "Open-Meteo": [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        f"{NORTH},{EAST},150.0,0,GMT,GMT\n\n"
        "time,temperature_2m_mean (°C),precipitation_sum (mm),rain_sum (mm),snowfall_sum (cm)\n"
        + rows("{d:%F},{t},{p},{rain},{snow_cm}")
    ],
    "CAMELS": [
        "  63.20\n 150.00\n 1668000\nYear Mnth Day Hr\tPRCP(mm/day)\tSWE(mm)\tTemp(C)\n"
        + rows("{d:%Y %m %d} 12\t{p}\t0.00\t{t}")
    ],
    "NOAA, metric": [
        '"STATION","NAME","DATE","PRCP","SNOW","TAVG"\n'
        + rows('"USC00000001","FALLS, MN US","{d:%F}","{p}","{p10}","{t}"')
    ],
    "NOAA, by element": [
        "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"
        + rows("USW1,{d:%Y%m%d},TAVG,{t10:.0f},H,,S,\nUSW1,{d:%Y%m%d},PRCP,{p10:.0f},,,Z,0700")
    ],
    "FLUXNET": [
        "TIMESTAMP,TA_F_MDS,TA_F,TA_F_QC,PA_F,P_F\n" + rows("{d:%Y%m%d},-9999,{t},1,99,{p}")
    ],
    "Environment Canada": [
        "Longitude (x),Latitude (y),Station Name,Climate ID,Date/Time,Year,Month,Day,Max Temp (°C),"
        "Mean Temp (°C),Mean Temp Flag,Total Rain (mm),Total Snow (cm),Total Precip (mm)\n"
        + rows(f"{EAST},{NORTH},A,7025,{{d:%F,%Y,%m,%d}},{{high}},{{t}},,{{rain}},{{snow}},{{p}}")
    ],
    "NASA POWER": [
        f"-BEGIN HEADER-\nLocation: latitude  {NORTH}   longitude {EAST}\nParameter(s):\n"
        "T2M   Temperature at 2 Meters (C)\nPRECTOTCORR   Precipitation Corrected (mm/day)\n"
        "-END HEADER-\nYEAR,DOY,T2M,PRECTOTCORR\n" + rows("{d:%Y,%j},{t},{p}")
    ],
    "tenths, told above the header": [
        "TG : temperature (in 0.1 degrees Celsius)\nRR : precipitation in 0.1 mm\n\n"
        "# STN,YYYYMMDD,   TG,   RR\n" + rows("  260,{d:%Y%m%d},{t10:5.0f},{p10:5.0f}")
    ],
    "Campbell logger": [
        '"TOA5","Weir","CR1000","4321","CR1000.Std.22","CPU:met.CR1","777","Daily"\n'
        '"TIMESTAMP","RECORD","AirTC_Avg","Rain_mm_Tot"\n"TS","RN","Deg C","mm"\n'
        '"","","Avg","Tot"\n' + rows('"{d:%F} 00:00:00",{d:%j},{t},{p}')
    ],
    "rain and snow apart": [
        "date,temperature (°C),rain (mm),snowfall (mm)\n" + rows("{d:%F},{t},{rain},{snow}")
    ],
    "snow that the rainfall includes": [
        "date,t_mean,rainfall,snowfall\n" + rows("{d:%F},{t},{p},{snow}")
    ],
    "gaps filled": ["date,T_F,precip_f\n" + rows("{d:%F},{t},{p}")],
    "the kind of rain": [
        "date,temp\n" + rows("{d:%F},{t}"),
        "date,prcp,kind\n" + rows("{d:%F},{p},Rain").replace("Rain", "Snow", 50),
    ],
    "a trace of rain": ["date,temp,prcp\n" + rows("{d:%F},{t},{p}").replace(",0.0\n", ",T\n")],
    "air pressure as P": ["When,T,P [hPa],Sade\n" + rows("{d:%d.%m.%Y},{t},1003,{p}")],
}


@pytest.fixture
def write(tmp_path):
    def files(*contents):
        paths = [tmp_path / f"weather_{index}.csv" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content, encoding="utf-8")
        return paths

    return files


@pytest.mark.parametrize("provider", FILES)
def test_layouts(write, provider):
    weather = read_weather(write(*FILES[provider]), catchment=CATCHMENT)
    assert weather.indexes["time"].equals(DAYS)
    np.testing.assert_allclose(weather["air_temperature_c"], AIR, atol=1e-9)
    np.testing.assert_allclose(weather["precipitation_mm"], RAIN, atol=1e-9)
    assert len(weather.attrs["warnings"]) == (provider == "rain and snow apart")


def test_fahrenheit_may_still_end_a_name(write):
    weather = read_weather(write("date,temp_f\n2001-01-01,14\n2001-01-02,32\n"))
    np.testing.assert_allclose(weather["air_temperature_c"], [-10, 0], atol=1e-9)


def test_daymet_radiation_is_spread_over_the_whole_day(write):
    header = "Latitude: 63.1  Longitude: 29\nTile: 1\nyear,yday,dayl (s),srad (W/m^2)\n"
    weather = read_weather(write(header + "2001,1,21600,40\n2001,2,43200,40\n"))
    assert weather["radiation_w_m2"].values.tolist() == [10, 20]


@pytest.mark.parametrize(("heading", "depth_cm"), [("Total Snow", 5), ("snowfall_sum", 3.5)])
def test_new_snow_is_turned_into_water(write, heading, depth_cm):
    content = f"date,rain (mm),{heading} (cm)\n2001-01-01,1,{depth_cm}\n2001-01-02,2,0\n"
    np.testing.assert_allclose(read_weather(write(content))["precipitation_mm"], [6, 2])


def test_snow_on_the_ground_is_not_snowfall(write):
    frame = pd.DataFrame({"date": DAYS, "rain": RAIN, "snow": np.where(DAYS.month < 4, 30, 0)})
    weather = read_weather(write(frame.to_csv(index=False)))
    np.testing.assert_allclose(weather["precipitation_mm"], RAIN)


@pytest.mark.parametrize(
    "content",
    [
        "station,longitude,latitude,date,temp\n" + rows("Far,-73.5,45.5,{d:%F},{t}"),
        "# Latitude: 45.5, Longitude: -73.5\ndate,temp\n" + rows("{d:%F},{t}"),
        "latitude,longitude\n45.5,-73.5\n\ntime,temp\n" + rows("{d:%F},{t}"),
    ],
    ids=["columns", "comment", "metadata"],
)
def test_a_station_on_another_continent(write, content):
    (warning,) = read_weather(write(content), catchment=CATCHMENT).attrs["warnings"]
    assert "6,1" in warning and "km away" in warning  # Montréal to North Karelia


def test_a_grid_point_on_another_continent():
    point = TRUTH.assign_coords(longitude=-73.5, latitude=45.5)[["air_temperature_c"]]
    assert "km away" in read_weather(point, catchment=CATCHMENT).attrs["warnings"][0]


def test_a_station_and_a_column_of_dates_can_be_chosen(write):
    content = "Asema,Mitattu,Kirjattu,temp\n" + rows(
        "Oulu,{d:%F},{e:%F},{t}\nKemi,{d:%F},{e:%F},{low}"
    )
    with pytest.raises(InputError, match=r"several stations \(Kemi, Oulu\).*--station"):
        read_weather(write(content))
    weather = read_weather(write(content), station="oulu")
    assert weather["air_temperature_c"].sel(time="2001-01-01") == AIR[0]
    assert "'Mitattu' was used" in weather.attrs["warnings"][0]
    later = read_weather(write(content), station="Oulu", columns={"date": "Kirjattu"})
    assert later["air_temperature_c"].sel(time="2001-01-02") == AIR[0]
    with pytest.raises(InputError, match=r"no site 'Ii'\. Its sites are Kemi, Oulu"):
        read_weather(write(content), station="Ii")


def test_faults_in_columns_that_are_not_needed_are_warnings(write):
    content = "date,t_mean,t_min,rainfall,rg,rh,vpd\n" + rows("{d:%F},{t},1..2,{p},{r},80,x9")
    weather = read_weather(write(content))
    assert "vapour_pressure_kpa" in weather and "min_temperature_c" not in weather
    assert "not needed was left out" in weather.attrs["warnings"][0]
    with pytest.raises(InputError, match=r"'1\.\.2' is not a number"):
        read_weather(write(content), columns={"radiation": "none"})


@pytest.mark.parametrize("name", ["download.zip", "download.nc"])
def test_grids_in_a_zip_file(tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("__MACOSX/data/._air.nc", "")
        archive.writestr("readme.txt", "Weather")
        for variable in ("air_temperature_c", "precipitation_mm"):
            TRUTH[[variable]].to_netcdf(tmp_path / "part.nc")
            archive.write(tmp_path / "part.nc", f"data/{variable}.nc")
    xr.testing.assert_allclose(read_weather(tmp_path / name), TRUTH[list(TRUTH)[:2]])


def test_a_table_among_its_metadata_in_a_zip_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "tageswerte.zip", "w") as archive:
        archive.writestr("Metadaten.txt", "Stations_id;Stationshoehe;von_datum\n44;44;19690101\n")
        table = "STATIONS_ID;MESS_DATUM; RSK; TMK;eor\n" + rows("   44;{d:%Y%m%d}; {p}; {t};eor")
        archive.writestr("produkt_klima_tag.txt", table)
    weather = read_weather(tmp_path / "tageswerte.zip")
    xr.testing.assert_allclose(weather, TRUTH[list(TRUTH)[:2]])
    assert "Metadaten.txt" in weather.attrs["warnings"][0]


def test_other_formats_are_told_which_are_read(tmp_path):
    (tmp_path / "era5.grib").write_bytes(b"GRIB\0\x01\x02\x01" * 9)
    with pytest.raises(InputError, match=r"era5\.grib.*CSV or xlsx.*ZIP.*NetCDF or Zarr"):
        read_weather(tmp_path / "era5.grib")


@pytest.mark.parametrize(
    "series",
    [
        "year,rain_n [mg/L]\n2000,0.6\n2001,0.5\n2002,0.4\n",
        "month,rain_n (µg N/L)\n2001-01,600\n2001-06,500\n2001-07,500\n",
        "Vuosi;Kk;rain_n_mg_l\n2001;6;0,5\n2001;7;0,5\n",
        "date,rain_n_mg_l\n2001-07-01,0.6\n2001-07-03,0.4\n",
        f"year,N deposition [kg/ha/yr]\n2001,{0.5 * RAIN.mean() * 365.25 / 100}\n",
    ],
)
def test_deposition_by_year_month_or_day(write, series):
    files = write("date,t_mean,rainfall\n" + rows("{d:%F},{t},{p}"), series)
    in_rain = complete_weather(read_weather(files), latitude_deg=63)["rain_n_mg_l"]
    assert in_rain.count() == 365
    assert in_rain.sel(time="2001-07-02") == pytest.approx(0.5)


def test_smhis_notes_tell_the_minimum_from_the_maximum(write):
    notes = (
        "Lufttemperatur;min, 1 gång per dygn;celsius\nLufttemperatur;max, 1 gång per dygn;celsius"
    )
    both = smhi("Lufttemperatur", "celsius", "{low};G;{high}", "18")
    both = both.replace("Lufttemperatur;1 dygn;celsius", notes)
    weather = read_weather(write(both.replace(";Kvalitet;", ";Kvalitet;Lufttemperatur;Kvalitet;")))
    np.testing.assert_allclose(weather["min_temperature_c"], AIR - 3)
    np.testing.assert_allclose(weather["max_temperature_c"], AIR + 3)
    alone = smhi("Lufttemperatur", "celsius", "{low}", "18").replace("1 dygn", "min, 1 gång/dygn")
    assert list(read_weather(write(alone))) == ["min_temperature_c"]


@pytest.mark.parametrize(
    ("note", "variable"),
    [
        ("Daily minimum air temperature", "min_temperature_c"),
        ("# Statistic: max", "max_temperature_c"),
        ("temperature: mean of minimum and maximum", "air_temperature_c"),
        ("temperature from 10 min readings", "air_temperature_c"),
        ("Max depth of snow: 80", "air_temperature_c"),
    ],
)
def test_a_statistic_in_the_notes(write, note, variable):
    assert list(read_weather(write(f"{note}\ndate,temperature\n" + rows("{d:%F},{t}")))) == [
        variable
    ]


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [("0.44,50,23", (11.176, 10, -5), "°F and inches"), ("44,50,23", (4.4, 5, 2.3), "tenths")],
)
def test_noaas_unstated_units(write, cells, expected, warning):
    weather = read_weather(write(f"STATION,DATE,PRCP,TMAX,TMIN\nUSC00000001,2010-01-01,{cells}\n"))
    names = ("precipitation_mm", "max_temperature_c", "min_temperature_c")
    assert [weather[name].item() for name in names] == pytest.approx(expected)
    assert warning in weather.attrs["warnings"][0]


def test_noaas_global_summary_marks_what_is_missing(write):
    days = [
        f"02897,2010-01-0{n},41,{cells},0\n"
        for n, cells in enumerate(["0.1,G", "99.99,", "0,I", "0,G"], 1)
    ]
    weather = read_weather(
        write("".join(["STATION,DATE,TEMP,PRCP,PRCP_ATTRIBUTES,FRSHTT\n", *days]))
    )
    np.testing.assert_allclose(weather["precipitation_mm"], [2.54, np.nan, np.nan, 0])
    np.testing.assert_allclose(weather["air_temperature_c"], 5)


def test_a_value_that_fails_noaas_checks_is_a_gap(write):
    days = [
        f'USC00000001,2010-01-0{n},1.{n},",{flag},7"\n' for n, flag in enumerate(["", "X", ""], 1)
    ]
    weather = read_weather(write("".join(["STATION,DATE,PRCP,PRCP_ATTRIBUTES\n", *days])))
    np.testing.assert_equal(weather["precipitation_mm"].values, [1.1, np.nan, 1.3])


def test_files_with_the_same_headings(tmp_path):
    def files(*names):
        for name, value in zip(names, ("{p}\t0", "{t}\t{low}"), strict=True):
            (tmp_path / name).write_text("DATE\t101\t102\n" + rows(f"{{d:%F}}\t{value}"))
        return [tmp_path / name for name in names]

    expected = TRUTH[["air_temperature_c", "precipitation_mm"]]
    hype, plain = files("Pobs.txt", "Tobs.txt"), files("rain.txt", "air.txt")
    for_all = {"precipitation": "101 [mm]", "air_temperature": "101 [°C]"}
    for_each = {"rain.txt:precipitation": "101 [mm]", "air.txt:air_temperature": "101 [°C]"}
    xr.testing.assert_allclose(read_weather(hype, columns=for_all), expected)
    xr.testing.assert_allclose(read_weather(hype, station="101"), expected)
    xr.testing.assert_allclose(read_weather(plain, columns=for_each), expected)
    with pytest.raises(InputError, match=r"Name the file of each.*'rain\.txt:"):
        read_weather(plain, columns=for_all)
    with pytest.raises(InputError, match=r"not read\. Did you mean 'air\.txt'"):
        read_weather(plain, columns=for_each | {"aire.txt:date": "DATE"})


@pytest.mark.parametrize(
    ("column", "first", "last", "is_reported"),
    [
        ("rg [W/m2]", "2001-06-01", "2001-06-14", True),
        ("rg [W/m2]", "2001-12-01", "2001-12-31", False),  # the polar night
        ("temp", "2001-03-01", "2001-03-14", True),
        ("prcp", "2001-08-01", "2001-09-30", True),
        ("prcp", "2001-08-01", "2001-08-21", False),  # a dry spell
    ],
)
def test_a_sensor_that_reads_zero(write, column, first, last, is_reported):
    northern_sun = np.maximum(250 * np.sin(np.pi * DAYS.day_of_year / 365) ** 4, 0.1)
    frame = pd.DataFrame({"temp": AIR, "prcp": RAIN + 0.1, "rg [W/m2]": northern_sun}, DAYS)
    frame["rg [W/m2]"] += DAYS.day % 2 / 10
    frame.loc[first:last, column] = 0
    warnings = read_weather(write(frame.to_csv())).attrs["warnings"]
    assert [f"stays at 0 from {first} to {last}" in each for each in warnings] == [
        True
    ] * is_reported


def test_fahrenheit_and_inches_are_not_taken_for_metric(write):
    frame = pd.DataFrame(
        {"tmin": AIR * 1.8 + 32, "tmax": AIR * 1.8 + 41, "prcp": RAIN / 25.4}, DAYS
    )
    with pytest.raises(InputError, match=r"as 'prcp \[in\]'"):
        read_weather(write(frame.to_csv()))
    weather = read_weather(write(frame.to_csv()), columns={"precipitation": "prcp [in]"})
    np.testing.assert_allclose(weather["max_temperature_c"], AIR + 5, atol=1e-9)
    assert "fit °F" in weather.attrs["warnings"][0]


@pytest.mark.parametrize(
    "header",
    ["date,Temp,Temp\n,min,max\n", ",Min,Max\ndate,Temp,Temp\n", "TS,T,T\n,C,C\n,Min,Max\n"],
)
def test_a_row_of_statistics_beside_the_header(write, header):
    weather = read_weather(write(header + rows("{d:%F},{low},{high}")))
    np.testing.assert_allclose(weather["min_temperature_c"], AIR - 3)
    np.testing.assert_allclose(weather["max_temperature_c"], AIR + 3)
