"""The water table of a drained peatland forest, before and after a partial cut."""

from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.scores import correlation, rmse
from gridnut.reports.drawing import Chart, Series
from validation.page import markdown, picture, table
from validation.sites import one_stand, weather_in

_SITE = {"soil_class": 4, "site_main_class": 2, "fertility_class": 2}
_DITCHES = {"ditch_spacing_m": 45.0, "ditch_depth_m": 1.0}
_STAND = {"lai_pine": 2.5, "height_m": 16.0, "canopy_closure": 0.65, "volume_m3_ha": 250.0}
PERIODS = {"2014, fitted": slice("2014"), "2015 and 2016": slice("2015", None), "all": slice(None)}


def depths_m(shared: Path, parameters: gn.Parameters | None = None) -> pd.DataFrame:
    file = shared / "data" / "lettosuo" / "daily.csv"
    strip, weather = (
        one_stand(334_000, 6_727_000, **_SITE, **_DITCHES, **_STAND),
        weather_in(file),
    )
    plans = {"cut": gn.Harvest(strip["land"], "2016-03-15", share=0.7), "uncut": ()}
    runs = {
        name: gn.simulate(strip, weather, measures=plan, parameters=parameters)
        for name, plan in plans.items()
    }
    runs["seen"] = gn.read_observations(file)
    return pd.DataFrame({name: each["water_table_m"].to_series() for name, each in runs.items()})


def late_summer_rise_m(depths: pd.DataFrame) -> float:
    return float((depths["uncut"] - depths["cut"])["2016-07":"2016-09"].mean())


def section(shared: Path, figures: Path) -> str:
    depths, rows = depths_m(shared), []
    for label, period in PERIODS.items():
        pair = depths["cut"][period], depths["seen"][period]
        rows.append((label, f"{rmse(*pair):.3f}", f"{correlation(*pair):.2f}"))
    series = [
        Series("without the cut", depths.index, -depths["uncut"], kind="dashed", colour="grey"),
        Series("boreal", depths.index, -depths["cut"], colour="green"),
        Series("observed", depths.index, -depths["seen"], colour="ink"),
    ]
    chart = Chart("Water table at Lettosuo", "m above the surface", series, wide=True)
    return markdown(
        "The water table of drained peat",
        "Lettosuo (60.6° N) is a fertile peatland forest with ditches 45 m apart and 1 m deep. "
        "About 70 % of its volume was cut in March 2016. The observed depth is the mean of two "
        "wells. The paper method has no ditches.",
        table(("years", "daily RMSE, m", "r"), rows),
        picture([chart], figures / "lettosuo.png", "The water table at Lettosuo"),
        f"The cut lifts the simulated table by {late_summer_rise_m(depths):.2f} m from July to "
        "September. The wells have no uncut control. The model does not "
        "reach the deepest levels, of autumn 2015. This is the only drained site that it has seen.",
    )
