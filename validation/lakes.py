"""What lakes retain: the fit to lake budgets and to the Nordic lake survey, and its score."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer
from scipy.optimize import least_squares

import gridnut as gn
from gridnut.core.grid import M2_PER_HA, grid_coordinates
from gridnut.core.parameters.protection import Lakes, Retention, of_solutes
from gridnut.core.scores import nse
from gridnut.core.solutes import DISSOLVED, SOLUTES
from gridnut.model.processes.organic import usual_yield_mm
from gridnut.model.processes.protection import lake_passing, usual_depth_m
from validation import sites, streams
from validation.page import markdown, stream_label, table

SAMPLED = {"N": "total_n_mg_l", "P": "total_p_mg_l", "DOC": "doc_mg_l"}
_BUDGETS = {
    "N": ("nitrogen", "tn_retained_fraction", 1),
    "P": ("phosphorus", "tp_retained_pct", 0.01),
    "DOC": ("doc", "doc_retained_fraction", 1),
    "solids": ("solids", "ss_retained_fraction", 1),
}
_SIDE, _ELEVATION_M = 12, 200.0
_PERIOD = {"start": "2010-01-01", "end": "2012-12-31"}
_BANDS_DEG = (55, 59.5, 61, 63, 65, 72)
_RISES_M = (0, 0.002, 0.005, 0.01, 0.02, 0.05)


def forest_lakes(shared: Path) -> pd.DataFrame:
    """Small catchments of conifer forest and mire, with next to no fields or people."""
    lakes = pd.read_csv(shared / "data" / "lakes" / "survey_1995.csv")
    return lakes.query(
        "woodland_share >= 0.7 and woodland_leaved_share < 0.2 and agriculture_share < 0.01 "
        "and population < 2 * area_km2 and 2 * lake_km2 < area_km2 < 10"
    ).dropna(subset=list(SAMPLED.values()))


def _land(shared: Path, lake: pd.Series) -> xr.Dataset:
    """Cells of Porkkavaara from dry to wet, with the lake's place, slope and share of mire."""
    known = sites.inputs(shared, "Porkkavaara")[0]
    cells = np.flatnonzero(known["land"])
    cells = cells[np.argsort(known["twi"].values.flat[cells])]
    cells = cells[np.linspace(0, cells.size - 1, _SIDE**2).astype(int)].reshape(_SIDE, _SIDE)
    layers = {name: layer.values.flat[cells] for name, layer in known.items()}
    steeper = max(lake["slope_deg"], 0.5) / layers["slope_deg"].mean()
    is_mire = np.arange(cells.size).reshape(cells.shape) >= (1 - lake["bogs_share"]) * cells.size
    layers |= {
        "twi": layers["twi"] - np.log(steeper),
        "slope_deg": np.minimum(steeper * layers["slope_deg"], 60),
        "elevation_m": np.full(cells.shape, _ELEVATION_M),
        "site_main_class": np.where(is_mire, 3, 1),
        "soil_class": np.where(is_mire, 4, 2),
    }
    east_m, north_m = _to_metres().transform(lake["longitude"], lake["latitude"])
    grid = grid_coordinates(Affine(16, 0, east_m, 0, -16, north_m), cells.shape, CRS(3035))
    return xr.Dataset({name: (("y", "x"), values) for name, values in layers.items()}, grid)


@cache
def _to_metres() -> Transformer:
    return Transformer.from_crs(4326, 3035, always_xy=True)


def _weather(shared: Path, lake: pd.Series) -> xr.Dataset:
    """Krycklan's days, with the lake's mean temperature, and rain enough for its runoff."""
    days = sites.inputs(shared, "C2")[1].sel(time=slice("2008", _PERIOD["end"]))
    warmer_c = lake["temperature_c"] - float(days["air_temperature_c"].mean())
    degree_days = 365 * float((days["air_temperature_c"] + warmer_c - 5).clip(0).mean())
    rain_mm = lake["runoff_mm_yr"] + 1000 - usual_yield_mm(1000, degree_days)
    return days.assign(
        air_temperature_c=days["air_temperature_c"] + warmer_c,
        vapour_pressure_kpa=days["vapour_pressure_kpa"] * 1.07**warmer_c,
        precipitation_mm=days["precipitation_mm"] * rain_mm / 365 / days["precipitation_mm"].mean(),
    )


@cache
def survey(shared: Path, every: int = 1) -> pd.DataFrame:
    """The forest lakes, with the simulated `inflow_m3` and the concentration of that inflow."""
    lakes, rows = forest_lakes(shared)[::every], []
    for _, lake in lakes.iterrows():
        land = _land(shared, lake)
        result = gn.simulate(land, _weather(shared, lake), threads=1, **_PERIOD)
        summary, land_ha = result.summary, 100 * (lake["area_km2"] - lake["lake_km2"])
        kg = {name: land_ha * summary[f"{name.lower()}_export_kg_ha_yr"] for name in DISSOLVED}
        kg["N"] += 100 * lake["lake_km2"] * _n_in_rain_kg_ha(lake, result)
        kg["P"] += 100 * lake["lake_km2"] * Lakes().p_deposition_kg_ha
        organic_kg_ha = result["organic_export_kg_ha"].sel(nutrient="N")
        kg["organic N"] = land_ha * 12 * float(organic_kg_ha.mean())
        inflow_m3 = summary["runoff_mm_yr"] * land_ha * M2_PER_HA / 1000
        rows.append({"inflow_m3": inflow_m3} | {k: 1000 * v / inflow_m3 for k, v in kg.items()})
    return lakes.join(pd.DataFrame(rows, lakes.index))


def _n_in_rain_kg_ha(lake: pd.Series, result: gn.Result) -> float:
    nutrients = gn.Parameters().nutrients
    mg_l = np.interp(
        lake["latitude"], nutrients.rain_latitudes_deg, nutrients.n.rain_south_north_mg_l
    )
    return 0.01 * mg_l * min(365 * float(result["precipitation_mm"].mean()), nutrients.most_rain_mm)


def log_ratios(lakes: pd.DataFrame, parameters: Lakes, solute: str) -> np.ndarray:
    """Of the simulated to the observed concentration in each lake."""
    area_m2, inflow_m3 = 1e6 * lakes["lake_km2"].to_numpy(), lakes["inflow_m3"].to_numpy()
    volume_m3 = area_m2 * usual_depth_m(area_m2, parameters)
    passing = lake_passing(area_m2, volume_m3, inflow_m3, parameters)
    own = passing[list(SOLUTES).index(solute)]
    mg_l = own * lakes[solute] + (solute == "N") * (passing[-1] - own) * lakes["organic N"]
    return np.log(mg_l / lakes[SAMPLED[solute]]).to_numpy()


@cache
def budgets(shared: Path, solute: str) -> pd.DataFrame:
    name, column, scale = _BUDGETS[solute]
    lakes = pd.read_csv(shared / "data" / "lakes" / f"retention_{name}.csv")
    if solute == "DOC":  # Rich lakes make DOC of their own.
        lakes = lakes[lakes["nutrient_status"] == "Oligotrophic"]
    lakes = lakes.assign(retained=scale * lakes[column], depth_m=lakes.get("mean_depth_m", 1.0))
    return lakes[["residence_yr", "depth_m", "retained"]].dropna()


def budget_misfits(shared: Path, parameters: Lakes, solute: str) -> np.ndarray:
    residence_yr, depth_m, retained = budgets(shared, solute).to_numpy().T
    passing = lake_passing(np.ones(depth_m.size), depth_m, depth_m / residence_yr, parameters)
    return 1 - passing[list(SOLUTES).index(solute)] - retained


def fitted(shared: Path, solute: str, lakes: pd.DataFrame) -> Lakes:
    """The factor and the one exponent of a solute. Each lake counts by its data set's scatter."""
    key, exponent = SOLUTES[solute].key, "load" if solute == "N" else "residence"

    def with_values(values: np.ndarray) -> Lakes:
        keys = f"{key}.factor", f"{key}.{exponent}_exponent", "organic_n.factor"
        return Lakes().updated(dict(zip(keys, values.tolist(), strict=False)))

    def misfits(values: np.ndarray) -> list[np.ndarray]:
        parameters = with_values(values)
        sampled = [log_ratios(lakes, parameters, solute)] if solute in SAMPLED else []
        return [budget_misfits(shared, parameters, solute), *sampled]

    start = np.array([1.0, 0.5, 0.5][: 2 + (solute == "N")])
    scatter = [each.std() for each in misfits(start)]
    best = least_squares(
        lambda values: np.concatenate(
            [m / s for m, s in zip(misfits(values), scatter, strict=True)]
        ),
        start,
        bounds=(0, np.inf),
    )
    return with_values(best.x)


def left_out_log_ratios(shared: Path, solute: str) -> tuple[np.ndarray, np.ndarray]:
    """The model's and a constant's, each fitted without the band of latitude that it scores."""
    lakes, model, constant = survey(shared), [], []
    for _, band in lakes.groupby(pd.cut(lakes["latitude"], _BANDS_DEG), observed=True):
        others = lakes.drop(band.index)
        model.append(log_ratios(band, fitted(shared, solute, others), solute))
        constant.append(np.log(others[SAMPLED[solute]]).mean() - np.log(band[SAMPLED[solute]]))
    return np.concatenate(model), np.concatenate(constant)


def nse_by_rise(shared: Path) -> dict[str, list[float]]:
    """The daily runoff of the streams that have lakes."""
    found = {}
    for stream in streams.uncut_streams(shared):
        if stream.catchment["lake"].any():
            seen = stream.runoff_mm.dropna()
            seen = seen[: str(seen.index[0].year + 9)]
            runs = (stream.run({"lakes.rise_m": rise_m}, end=seen.index[-1]) for rise_m in _RISES_M)
            pairs = (run["runoff_mm"].to_series().align(seen, "inner") for run in runs)
            found[stream.name] = [nse(model.to_numpy(), own.to_numpy()) for model, own in pairs]
    return found


def _factor(logs: np.ndarray) -> str:
    return f"{np.exp(np.sqrt(np.mean(logs**2))):.2f}"


def _formula(retention: Retention) -> str:
    factor, a, b = (value for _, value in retention)
    return f"{round(factor, 2):g} " + (f"τ^{a:.2f}" if a else f"/ H^{b:.2f}")


def _fit_rows(shared: Path) -> Iterator[tuple[object, ...]]:
    for index, solute in enumerate(SOLUTES):
        both = Lakes(), fitted(shared, solute, survey(shared))
        misfits, seen = budget_misfits(shared, both[0], solute), budgets(shared, solute)["retained"]
        errors = (
            f"{each:.2f}"
            for each in (misfits.mean(), np.hypot(misfits.mean(), misfits.std()), seen.std())
        )
        formulas = (_formula(of_solutes(each)[index]) for each in both)
        yield "mineral N" if solute == "N" else solute, *formulas, misfits.size, *errors
        if solute == "N":
            yield "organic N", *(_formula(each.organic_n) for each in both), 0, "", "", ""


def _score_rows(shared: Path) -> Iterator[tuple[object, ...]]:
    lakes = survey(shared)
    for solute, column in SAMPLED.items():
        own = log_ratios(lakes, Lakes(), solute)
        medians = (lakes[solute] / lakes[column]).median(), np.exp(np.median(own))
        errors = map(_factor, (own, *left_out_log_ratios(shared, solute)))
        yield solute, *(f"{each:.2f}" for each in medians), *errors


def section(shared: Path, figures: Path) -> str:
    lakes, defaults = survey(shared), Lakes()
    return markdown(
        "Lakes",
        "A lake retains x / (1 + x) of its inflow, where x follows its residence time τ in years "
        "or its hydraulic load H in metres a year. The two coefficients of each solute are fitted "
        "to measured budgets of lakes and reservoirs, many of them far from the boreal zone, and "
        "to the survey below. The budgets of total N are taken for mineral N, and the survey alone "
        "sets that of organic N. The errors are those of the retained share in the budgets. Where "
        "there is a bias, the two kinds of data disagree, and the coefficient may be making up for "
        "an error in the load from the land.",
        table(
            ("", "x", "best fit", "budgets", "bias", "RMSE", "RMSE of a constant"),
            _fit_rows(shared),
        ),
        f"The Nordic lake survey sampled each lake once, in autumn 1995. These are its "
        f"{len(lakes)} lakes with under 10 km² of catchment, at least 70 % forest, and next to "
        "no fields or people. It has no maps, depths or daily weather. So "
        "each catchment is a sample of "
        "Porkkavaara's cells, with the lake's latitude, slope and share of mire. Its "
        "weather is Krycklan's, shifted to the lake's mean temperature, with precipitation scaled "
        "to give about its runoff. The lake is at steady state, and other lakes upstream are left "
        "out. The ratios are simulated to observed concentration, and an error is the root mean "
        "square factor. The last two columns score each of five bands of latitude by a fit to the "
        "others.",
        table(
            (
                "",
                "median ratio, inflow",
                "median ratio, lake",
                "error",
                "error, left out",
                "a constant's",
            ),
            _score_rows(shared),
        ),
        "N comes out too low, and no better than a constant, even though organic N is not retained "
        "at all. The survey's forests are managed and its year had its own deposition, and the "
        "simulation has neither.",
        f"`lakes.rise_m`, which is {defaults.rise_m:g} m, sets how much a lake damps the flow. "
        "It is chosen by the daily NSE of two streams with lakes. Their valleys are made up, "
        "with the whole lake at the outlet, so this is weak evidence.",
        table(
            ("rise, m", *map(str, _RISES_M)),
            (
                (stream_label(name), *(f"{v:.2f}" for v in values))
                for name, values in nse_by_rise(shared).items()
            ),
        ),
    )
