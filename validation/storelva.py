"""The soil profiles against observed discharge and nitrate on Storelva."""

from pathlib import Path

import pandas as pd
import xarray as xr

import gridnut as gn
from gridnut.core.scores import bias, nse
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table

REACHES = pd.DataFrame(
    {
        "reach": ["Vegår", "Nes Verk", "Outlet"],
        "downstream": ["Nes Verk", "Outlet", ""],
        "area_ha": [17_380, 11_930, 11_420],
        "length_m": [17_500, 19_900, 10_900],
        "lake_area_m2": [17.7e6, 0, 0],  # Lake Vegår. The areas of the small lakes are not known.
        "velocity_a": 0.0145,
        "velocity_b": 0.4,
    }
)
FITTED, LATER = slice("1993", "2012"), slice("2013", "2018")
PLACES = {"discharge_m3_s": "Outlet", "no3_mg_l": "Nes Verk"}
VARIANTS = {
    "first-order removal": (REACHES, {}),
    "mass-transfer removal": (REACHES, {"streams.denitrification": "mass_transfer"}),
    "without the lake": (REACHES.drop(columns="lake_area_m2"), {}),
    "without a trend": (REACHES, {"rain_trend_per_year": 0}),
    "gridnut's default velocity": (REACHES.drop(columns="velocity_a"), {}),
}


def fit(shared: Path, variant: str) -> xr.Dataset:
    folder, (reaches, parameters) = shared / "data" / "storelva", VARIANTS[variant]
    return gn.soil_profiles(
        gn.read_weather(folder / "weather.csv"),
        reaches=reaches,
        latitude_deg=58.7,
        observations=[folder / "discharge_outlet.csv", folder / "nitrogen_nes_verk.csv"],
        nitrate_at="Nes Verk",
        fit_start=f"{FITTED.start}-01-01",
        fit_end=f"{FITTED.stop}-12-31",
        parameters=parameters,
    )


def pair(result: xr.Dataset, variable: str, years: slice) -> tuple[xr.DataArray, xr.DataArray]:
    """The simulated and the observed series."""
    part = result.sel(reach=PLACES[variable], time=years)
    return part[variable], part[f"observed_{variable}"]


def _row(result: xr.Dataset) -> list[str]:
    flow, nitrate = ([pair(result, name, years) for years in (FITTED, LATER)] for name in PLACES)
    return [*(f"{nse(*series):.2f}" for series in (*flow, *nitrate)), percent(bias(*nitrate[1]))]


def _charts(result: xr.Dataset) -> list[Chart]:
    flow, gauged = pair(result, "discharge_m3_s", LATER)
    discharge = [
        Series("Observed", gauged["time"], gauged, colour="ink"),
        Series("Model", flow["time"], flow, colour="water"),
    ]
    simulated, observed = pair(result, "no3_mg_l", slice(FITTED.start, "2015"))
    nitrate = [
        Series("Model", simulated["time"], simulated, colour="N"),
        Series("Observed", observed["time"], observed, kind="points", colour="ink"),
    ]
    return [
        Chart("Discharge at the outlet, after the fitted years", "m³/s", discharge, wide=True),
        Chart(f"Nitrate at Nes Verk, fitted up to {FITTED.stop}", "mg N/L", nitrate, wide=True),
    ]


def section(shared: Path, figures: Path) -> str:
    results = {variant: fit(shared, variant) for variant in VARIANTS}
    first = results["first-order removal"]
    fitted = first.attrs["summary"]["fitted"]
    early, late = (int(pair(first, "no3_mg_l", years)[1].count()) for years in (FITTED, LATER))
    headings = ("discharge NSE, fitted", "later", "nitrate NSE, fitted", "later", "bias, later")
    return markdown(
        "Soil profiles and stream reaches: Storelva",
        "Storelva is a forested river of 407 km² in southern Norway. [The soil "
        "profiles](lumped.md#soil-profiles) run through its three reaches on temperature and "
        "precipitation alone, with Lake Vegår (17.7 km²) in the first. They are fitted to the "
        f"discharge of 2009 to {FITTED.stop} and to {early} nitrate samples from {FITTED.start} to "
        f"{FITTED.stop}. The later scores are for the discharge of {LATER.start} to {LATER.stop} "
        f"and for {late} samples from {LATER.start} to 2015.",
        table(("variant", *headings), [(name, *_row(run)) for name, run in results.items()]),
        picture(_charts(first), figures / "storelva.png", "Discharge and nitrate on Storelva"),
        bullets(
            "Nitrate in the river has fallen with deposition. No deposition series was used: the "
            f"fit finds a trend of {100 * fitted['rain_trend_per_year']:.1f} % a year in the "
            "nitrogen of rain. The model is still too high in the later years.",
            "The later samples are few, and their scores were in view while the list of fitted "
            "parameters was chosen. Expect less on another river.",
            "The fitted removal in the streams rises by "
            f"{100 * (fitted['streams.temperature_coefficient'] - 1):.0f} % for each degree, far "
            "more than denitrification does. It probably stands for summer uptake by algae too.",
            "The velocity that comes with the data, 0.0145 Q^0.4 m/s, flattens the floods. The "
            "last row shows the effect.",
            "The area of drained peat is not known here, so its share of the load is not tested.",
        ),
    )
