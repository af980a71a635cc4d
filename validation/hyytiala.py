"""Evapotranspiration and snow at Hyytiälä, and soil temperature there and at Krycklan."""

from functools import cache
from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.scores import bias, nse, rmse
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table
from validation.sites import COLOURS, METHODS, inputs, one_stand, parameters_of, weather_in

_CANOPY = {"lai_pine": 3.5, "lai_spruce": 0.0, "lai_deciduous": 0.5, "canopy_closure": 0.6}
FITTED, FITTED_AT_KRYCKLAN = slice("2002"), slice("2019")
_LATER, _LATER_AT_KRYCKLAN = slice("2003", None), slice("2020", None)


@cache
def observed(shared: Path) -> pd.DataFrame:
    columns = {"soil_temperature": "soil_temperature_a_horizon"}
    return gn.read_observations(_file(shared), columns=columns).to_pandas()


def simulated(shared: Path, parameters: gn.Parameters) -> pd.DataFrame:
    stand = one_stand(357_700, 6_860_300, height_m=16.0, **_CANOPY)
    parameters = parameters.updated({"stands.canopy_growth": False})
    run = gn.simulate(stand, weather_in(_file(shared)), parameters=parameters).dataset
    names = "et_mm", "snow_depth_cm", "soil_temperature_c", "air_temperature_c"
    return pd.DataFrame({name: run[name].to_series() for name in names})


def monthly_rmse_c(model: pd.Series, seen: pd.Series) -> float:
    months = pd.DataFrame({"model": model, "seen": seen}).resample("MS").mean()
    return rmse(months["model"], months["seen"])


def scores(shared: Path, method: str) -> dict[str, float]:
    """On the years that the defaults have not seen."""
    model, seen = simulated(shared, parameters_of(method))[_LATER], observed(shared)[_LATER]
    in_forest, station = at_krycklan(shared, parameters_of(method))
    return {
        "et_nse": nse(model["et_mm"], seen["et_mm"]),
        "et_bias": bias(model["et_mm"], seen["et_mm"]),
        "snow_bias": bias(model["snow_depth_cm"], seen["snow_depth_cm"]),
        "soil_rmse_c": monthly_rmse_c(model["soil_temperature_c"], seen["soil_temperature_c"]),
        "krycklan_rmse_c": monthly_rmse_c(in_forest, station[_LATER_AT_KRYCKLAN]),
    }


def _file(shared: Path) -> Path:
    return shared / "data" / "hyytiala" / "daily.csv"


def at_krycklan(shared: Path, parameters: gn.Parameters) -> tuple[pd.Series, pd.Series]:
    """The soil temperature of C2, and that of a forest station nearby."""
    run = gn.simulate(
        *inputs(shared, "C2"), start="2018-01-01", end="2021-12-31", parameters=parameters
    )
    file = shared / "data" / "krycklan" / "soil_temperature.csv"
    seen = pd.read_csv(file, index_col="date", parse_dates=True)["soil_20cm_c"]
    return run["soil_temperature_c"].to_series(), seen


def section(shared: Path, figures: Path) -> str:
    found = [scores(shared, method) for method in METHODS]
    rows = [
        ("Hyytiälä: daily ET, NSE", *(f"{each['et_nse']:.2f}" for each in found)),
        ("Hyytiälä: ET, bias", *(percent(each["et_bias"]) for each in found)),
        ("Hyytiälä: snow depth, bias", *(percent(each["snow_bias"]) for each in found)),
        ("Hyytiälä: soil, monthly RMSE", *(f"{each['soil_rmse_c']:.1f} °C" for each in found)),
        ("Krycklan: soil, monthly RMSE", *(f"{each['krycklan_rmse_c']:.1f} °C" for each in found)),
    ]
    seen, runs = (
        observed(shared),
        {method: simulated(shared, parameters_of(method)) for method in METHODS},
    )

    def chart(title: str, unit: str, name: str) -> Chart:
        daily = {**{m: runs[m][name] for m in reversed(METHODS)}, "observed": seen[name]}
        months = {label: values.resample("MS").mean() for label, values in daily.items()}
        series = [Series(k, v.index, v, colour=COLOURS.get(k, "ink")) for k, v in months.items()]
        return Chart(f"{title}, monthly means", unit, series, wide=True)

    charts = [
        chart("Evapotranspiration", "mm a day", "et_mm"),
        chart("Snow depth", "cm", "snow_depth_cm"),
        chart("Soil temperature", "°C", "soil_temperature_c"),
    ]
    return markdown(
        "Evapotranspiration, snow and soil temperature",
        "Hyytiälä is a pine stand at 61.85° N. Its evapotranspiration (ET) is measured by eddy "
        "covariance, and its soil temperature in the A horizon. At Krycklan the soil temperature "
        "is from 20 cm deep at a forest station near C2. The scores are for the later years: 2003 "
        "to 2005 at Hyytiälä, and 2020 and 2021 at Krycklan.",
        table(("score", *METHODS), rows),
        picture(charts, figures / "hyytiala.png", "ET, snow and soil temperature at Hyytiälä"),
        bullets(
            "ET is above the measured in both methods. Eddy covariance misses some of the "
            "evaporation from wet crowns, so the runoff volumes decided the total.",
        ),
    )
