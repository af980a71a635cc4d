"""The soil profiles' drained peat against the wells of Lettosuo."""

from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.scores import correlation, rmse
from validation.page import markdown

BEFORE_THE_CUT = slice("2014-01", "2016-02")


def column_and_wells(shared: Path) -> tuple[pd.Series, pd.Series]:
    """The depth of the water table in metres."""
    file = shared / "data" / "lettosuo" / "daily.csv"
    ditches = {"peat.drain_spacing_m": 45, "peat.drain_depth_cm": 100}
    result = gn.soil_profiles(
        gn.read_weather(file), area_ha=1, latitude_deg=60.64, parameters=ditches
    )
    simulated = result["water_table_cm"].sel(column="peat_170").to_series() / 100
    wells = pd.read_csv(file, index_col=0, parse_dates=True)["water_table_depth_m"]
    return simulated[BEFORE_THE_CUT], wells[BEFORE_THE_CUT]


def section(shared: Path, figures: Path) -> str:
    simulated, wells = column_and_wells(shared)
    return markdown(
        "The drained peat of the soil profiles: Lettosuo",
        "The 170 cm peat column of the soil profiles is given Lettosuo's "
        "ditches, 45 m apart and 1 m deep, and is not fitted. In the 26 months before the stand "
        f"was cut, its daily water table has an RMSE of {rmse(simulated, wells):.2f} m and a "
        f"correlation of {correlation(simulated, wells):.2f} with the mean of two wells. It lies "
        f"{(simulated - wells).mean():.2f} m too deep on average, most of all in summer and "
        "autumn. The peat's conductivity follows Leppä et al. (2020), but the depth of its roots "
        "was chosen with these wells in view. The nitrate of this column is not tested.",
    )
