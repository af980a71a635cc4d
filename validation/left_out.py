"""Each stream as simulated with coefficients that were fitted without its region."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

import gridnut as gn
from gridnut.core.scores import bias, nse
from gridnut.core.solutes import SOLUTES
from gridnut.model.preparation import prepare_run
from validation import cuts
from validation.least_squares import with_values
from validation.runoff import OF_DOUBTFUL_VOLUME
from validation.streams import Stream, all_streams, mean_mg_l, monthly_loads, uncut_streams

FITTED = Path(__file__).with_name("fitted.json")
NO_REGION = "none"
_LEAST_SD = 0.3
NEIGHBOURS = [
    ("C4", "C2"),
    ("dorset_hp5", "dorset_hp3a"),
    ("dorset_hp3", "dorset_hp3a"),
    ("turkey_c38", "turkey_c32"),
    ("hubbard_w9", "hubbard_w6"),
]


def fitted_values() -> dict[str, dict[str, float]]:
    return json.loads(FITTED.read_bytes())


def without(region: str) -> gn.Parameters:
    values = fitted_values()
    return with_values(gn.Parameters(), values[NO_REGION] | values.get(region, {}))


@cache
def run_of(stream: Stream, is_left_out: bool = True) -> xr.Dataset:
    return stream.run(without(stream.region) if is_left_out else None, intervals=True)


def concentrations(shared: Path, is_left_out: bool = True) -> pd.DataFrame:
    """By solute and stream: mean concentrations, the loads' ratio and if the interval holds."""
    rows = {}
    for stream in uncut_streams(shared):
        run = run_of(stream, is_left_out)
        loads, summary = monthly_loads(run), run.attrs["summary"]
        for solute in stream.months:
            both = stream.beside(loads, solute)
            row = dict(zip(("model", "seen"), mean_mg_l(both), strict=True))
            row["load_ratio"] = both["model_kg_ha"].sum() / both["kg_ha"].sum()
            if solute in SOLUTES:
                key = f"{SOLUTES[solute].key}_export_kg_ha_yr"
                low, high = np.array(summary["intervals"][key]) / summary[key]
                row["is_held"] = low <= 1 / row["load_ratio"] <= high
            rows[solute, stream.name] = row | {
                "region": stream.region,
                "hardwoods": _hardwood_share(stream),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["solute", "stream"])
    return table.assign(constant=table.groupby("solute", group_keys=False).apply(_mean_of_others))


def _hardwood_share(stream: Stream) -> float:
    return prepare_run(stream.catchment, stream.weather, **stream.period).hardwood_share


def errors(table: pd.DataFrame) -> dict[str, float]:
    """The standard errors of the loads' logarithms, as parameters."""
    found = {}
    for solute in ("N", "P", "DOC"):
        ratios, hardwoods = table.loc[solute, "load_ratio"], table.loc[solute, "hardwoods"]
        is_rich = hardwoods >= 0.5
        usual, rich = (np.log(rms_factor(ratios[each])) for each in (~is_rich, is_rich))
        # Few streams tell a spread poorly, so it is widened by Student's t, and has a floor.
        usual = max(usual * stdtrit((~is_rich).sum(), 0.975) / 1.96, _LEAST_SD)
        further = np.sqrt(max(rich**2 - usual**2, 0)) / hardwoods[is_rich].mean()
        key = f"organic.{SOLUTES[solute].key}"
        found |= {f"{key}.level_sd": usual, f"{key}.hardwood_sd": further}
    return {key: round(float(value), 2) for key, value in found.items()}


def _mean_of_others(streams: pd.DataFrame) -> pd.Series:
    """The geometric mean of the concentrations in the other regions."""
    logs = np.log(streams["seen"])
    return streams["region"].map(lambda own: np.exp(logs[streams["region"] != own].mean()))


def rms_factor(ratios: pd.Series) -> float:
    return float(np.exp(np.sqrt((np.log(ratios) ** 2).mean())))


def factors(table: pd.DataFrame, column: str = "model") -> pd.Series:
    """By solute, the typical factor between this column and the observed concentrations."""
    return (table[column] / table["seen"]).groupby("solute").agg(rms_factor)


def contrast(table: pd.DataFrame) -> float:
    """The simulated differences in log DOC between neighbours, as a share of the observed."""
    logs = np.log(table.loc["DOC", ["model", "seen"]])
    differences = sum(logs.loc[darker] - logs.loc[clearer] for darker, clearer in NEIGHBOURS)
    return float(differences["model"] / differences["seen"])


def runoff_scores(shared: Path, is_left_out: bool = True) -> pd.DataFrame:
    rows = {}
    for stream in uncut_streams(shared):
        model = run_of(stream, is_left_out)["runoff_mm"].to_series()
        seen = stream.runoff_mm.reindex(model.index)
        volume = 1 + bias(model, seen)
        scaled = model / volume if stream.name in OF_DOUBTFUL_VOLUME else model
        rows[stream.name] = nse(scaled, seen) if stream.has_own_days else np.nan, volume
    return pd.DataFrame.from_dict(rows, orient="index", columns=["nse", "volume"])


def cut_effects(shared: Path) -> dict[str, cuts.Added]:
    regions = {name: all_streams(shared)[name].region for name in cuts.CONTROLS}
    return {name: cuts.added(shared, name, without(region)) for name, region in regions.items()}


def response_to_warm_years(shared: Path) -> pd.DataFrame:
    """By stream, the change of a year's log DOC per °C, with the runoff and a trend held fixed."""
    rows = {}
    for stream in (each for each in uncut_streams(shared) if "DOC" in each.months):
        run = run_of(stream, False)
        by_year = stream.beside(monthly_loads(run), "DOC").resample("YS")
        years = by_year.sum()[by_year.size() == 12]
        if len(years) >= 8:
            air_c = run["air_temperature_c"].to_series().resample("YS").mean()[years.index]
            causes = np.c_[air_c, np.log(years["mm"]), years.index.year, np.ones(len(years))]
            logs = np.log(
                np.c_[years["model_kg_ha"] / years["model_mm"], years["kg_ha"] / years["mm"]]
            )
            rows[stream.name] = np.linalg.lstsq(causes, logs)[0][0]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["model", "seen"])
