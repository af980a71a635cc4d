import numpy as np
import pytest
import xarray as xr

from gridnut.core.errors import InputError
from gridnut.files.observations import read_observations


@pytest.fixture
def write(tmp_path):
    def file(heading, *values, days=("2020-05-01", "2020-05-02", "2020-05-03"), name="seen.csv"):
        rows = [f"{day};{value}" for day, value in zip(days, values, strict=False)]
        (tmp_path / name).write_text("\n".join([f"date;{heading}", *rows]), encoding="utf-8")
        return tmp_path / name

    return file


@pytest.mark.parametrize(
    ("file", "variable", "day", "expected", "count"),
    [
        ("porkkavaara/runoff_observed.csv", "runoff_mm", "2012-01-02", 0.4847, 731),
        ("pallas/runoff_observed.csv", "runoff_mm", "2013-06-06", 1.43091339, 1275),
        ("storelva/discharge_outlet.csv", "discharge_m3_s", "2009-01-02", 4.7276, 3558),
        ("storelva/nitrogen_nes_verk.csv", "n_mg_l", "1993-02-15", 0.475, 266),
        ("storelva/nitrogen_nes_verk.csv", "no3_n_mg_l", "1993-02-15", 0.255, 266),
        ("hyytiala/daily.csv", "snow_depth_cm", "2000-01-03", 45, 152),
        ("krycklan/c2/samples.csv", "doc_mg_l", "2011-02-21", 14.29, 218),
        ("krycklan/c4/samples.csv", "mineral_n_mg_l", "2019-01-24", 0.092 + 0.01562, 84),
        ("krycklan/soil_temperature.csv", "soil_temperature_c", "2019-01-02", 0.5, 1092),
        ("lettosuo/daily.csv", "water_table_m", "2014-01-02", 0.2569, 1096),
        ("sleepers/daily.csv", "swe_mm", "1992-01-03", 58.5, 321),
        ("formats/fmi_daily_fi_old.csv", "snow_depth_cm", "2018-10-30", 0, 399),
    ],
)
def test_real_files(shared, file, variable, day, expected, count):
    values = read_observations(shared / "data" / file)[variable]
    assert values.sel(time=day).item() == pytest.approx(expected)
    assert values.count() == count


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("runoff [mm]", "0,864"),
        ("Q (mm/day)", "0.864"),
        ("q_obs_mm_d", "8.64e-1"),
        ("Virtaama (l/s)", "10"),
        ("runoff [L s-1]", "10"),
        ("DISCHARGE [m³/s]", "0.01"),
        ("discharge_m3_s", "0.01"),
        ("Valuma l/s/km2", "10"),
        ("Weir 2 [L/s]", "10"),
    ],
)
def test_ten_litres_a_second_from_a_square_kilometre(write, heading, value):
    observed = read_observations(write(heading, value, 0), area_ha=100)
    np.testing.assert_allclose(observed["runoff_mm"], [0.864, 0])
    np.testing.assert_allclose(observed["discharge_m3_s"], [0.01, 0])


@pytest.mark.parametrize(
    ("heading", "value", "variable", "expected"),
    [
        ("total_n [mg/l]", "0.42", "n_mg_l", 0.42),
        ("Kokonaistyppi µg/l", "420", "n_mg_l", 0.42),
        ("TN (ug N/L)", "420", "n_mg_l", 0.42),
        ("N [µmol/L]", "30", "n_mg_l", 0.42021),
        ("Tot-N", "420", "n_mg_l", 0.42),
        ("Tot-P", "12", "p_mg_l", 0.012),
        ("Tot-P", "0.012", "p_mg_l", 0.012),
        ("P [μg L-1]", "12", "p_mg_l", 0.012),
        ("NH4-N [µg/L]", "8", "nh4_n_mg_l", 0.008),
    ],
)
def test_concentrations(write, heading, value, variable, expected):
    assert read_observations(write(heading, value))[variable].item() == pytest.approx(expected)


def test_values_below_the_detection_limit_count_as_half_of_it(write):
    observed = read_observations(write("total_p [µg/L]", "<5", "< 2,5", 12))
    np.testing.assert_allclose(observed["p_mg_l"], [0.0025, 0.00125, 0.012])
    assert "2 values below it" in observed.attrs["warnings"][0]
    np.testing.assert_allclose(observed["p_mg_l_detection_limit"], [0.005, 0.0025, np.nan])


def test_a_day_with_a_measured_value_has_no_detection_limit(write):
    observed = read_observations(write("total_p [µg/L]", "<4", 6, days=["2020-05-01"] * 2))
    assert list(observed) == ["p_mg_l"] and observed["p_mg_l"] == 0.004


@pytest.mark.parametrize(
    ("heading", "values", "warning"),
    [
        ("1_Lompolo", (1.5, 2), "was read as runoff in mm"),
        ("runoff [mm]", (-1, 2), "1 negative value taken as missing"),
        ("nitrate [mg/L]", (0.2, 0.3), "mass of N"),
        ("TN [mg/L];Fosfor [µg/L]", ("0.4;5", "0.5;6"), "not read: 'Fosfor [µg/L]'"),
        ("discharge [m3/s]", (10, 10), "864 mm a day over 100 ha"),
    ],
)
def test_guesses_and_repairs_are_reported(write, heading, values, warning):
    observed = read_observations(write(heading, *values), area_ha=100)
    assert [warning in each for each in observed.attrs["warnings"]] == [True]


def test_observations_can_be_saved_as_netcdf(write, tmp_path):
    read_observations(write("TP [µg/L]", "<5", 12), area_ha=3).to_netcdf(tmp_path / "seen.nc")
    assert xr.load_dataset(tmp_path / "seen.nc")["p_mg_l"].values.tolist() == [0.0025, 0.012]


def test_missing_days_are_left_out(write):
    observed = read_observations(write("runoff [mm]", -999, 2, "NA"))
    assert observed["runoff_mm"].values.tolist() == [2]


def test_samples_and_logger_readings_of_one_day_are_averaged(write):
    twice = ("2020-05-01 06:00", "2020-05-01 18:00")
    assert read_observations(write("TN [mg/L]", 0.25, 0.75, days=twice))["n_mg_l"] == 0.5
    assert read_observations(write("Q [m3/s]", 1, 2, days=twice))["discharge_m3_s"] == 1.5
    assert read_observations(write("Q [mm]", 1, 2, days=twice))["runoff_mm"] == 3
    with pytest.raises(InputError, match="repeated date: 2020-05-01"):
        read_observations(write("Q [mm]", 1, 2, days=["2020-05-01"] * 2))


def test_several_files_and_hints(write):
    flow = write("Weir 1;Weir 2", "1;10", "2;20", name="flow.csv")
    samples = write("TN [mg/L]", 0.4, days=["2020-05-02"])
    observed = read_observations([flow, samples], columns={"discharge": "weir 2 [L/s]"})
    np.testing.assert_equal(observed["discharge_m3_s"].values, [0.01, 0.02])
    np.testing.assert_equal(observed["n_mg_l"].values, [np.nan, 0.4])
    with pytest.raises(InputError, match="different n_mg_l on 2020-05-02"):
        read_observations([samples, write("TN [mg/L]", 0.3, 0.5, name="more.csv")])


@pytest.mark.parametrize(
    ("heading", "values", "message"),
    [
        ("discharge", (5, 6), "states no unit"),
        ("no3_n", (5, 6), "states no unit"),
        ("total_n [mg/L]", (420, 380), "not possible for n in mg/L. They fit µg/L"),
        ("total_p [µg/L]", (0.01, 0.02), "not possible"),
        ("no3 [mg/kg]", (1, 2), "is not a unit"),
        ("total_n [mg/L]", (0.4, "O.5"), "line 3.*'O.5' is not a number"),
        ("runoff [mm]", (1, 2, 800), "800 mm is not possible.*2020-05-03"),
        ("P [mm];T", ("1;2", "3;4"), "no observations that gridnut recognises"),
        ("site;TN [mg/L]", ("a;0.4", "b;0.5"), "several stations"),
        ("runoff [mm]", ("", "NA"), "no values"),
    ],
)
def test_faults(write, heading, values, message):
    with pytest.raises(InputError, match=rf"seen\.csv.*{message}"):
        read_observations(write(heading, *values))


def test_monthly_runoff_is_not_taken_for_daily(write):
    months = ("2020-01-01", "2020-02-01", "2020-03-01")
    with pytest.raises(InputError, match="one value a month"):
        read_observations(write("runoff [mm]", 8, 6, 12, days=months))


def test_files_of_one_name_must_agree_too(write, tmp_path):
    (tmp_path / "later").mkdir()
    files = [write("TN [mg/L]", 0.4), write("TN [mg/L]", 0.5, name="later/seen.csv")]
    with pytest.raises(InputError, match="different n_mg_l on 2020-05-01"):
        read_observations(files)


def test_a_total_of_exactly_zero_is_reported(write):
    (warning,) = read_observations(write("TP [µg/L]", 9, 0, 12)).attrs["warnings"]
    assert "exactly 0 on 2020-05-02" in warning
