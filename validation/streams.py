"""All the sampled and gauged streams, by region, and a run's loads beside theirs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import gridnut as gn
from gridnut.core.solutes import by_solute
from validation import sites, standins

COLUMNS = {"DOC": "doc_mg_l", "N": "n_mg_l", "P": "p_mg_l", "mineral N": "mineral_n_mg_l"}
_LONGEST_GAP = pd.Timedelta(days=62)
_LEAST_DAYS = 25


@dataclass(frozen=True, eq=False)
class Stream:
    name: str
    region: str
    catchment: xr.Dataset
    weather: xr.Dataset
    runoff_mm: pd.Series
    samples: pd.DataFrame
    period: Mapping[str, str] = field(default_factory=dict)
    has_own_maps: bool = False
    has_own_days: bool = True  # Otherwise only the weather's months are the site's own.
    cuts: tuple[gn.Harvest, ...] = ()

    def run(self, parameters: Any = None, **options: Any) -> xr.Dataset:
        options = {**self.period, "parameters": parameters, **options}
        return gn.simulate(self.catchment, self.weather, **options).dataset

    @cached_property
    def months(self) -> dict[str, pd.DataFrame]:
        """By solute, the observed load `kg_ha`, runoff `mm` and concentration `mg_l`."""
        found = {k: self.samples[v].dropna() for k, v in COLUMNS.items() if v in self.samples}
        return {solute: _months(samples, self.runoff_mm) for solute, samples in found.items()}

    def beside(self, simulated: pd.DataFrame, solute: str) -> pd.DataFrame:
        """The observed months, with the same columns of `monthly_loads` as model_NAME."""
        kg_ha, mm = simulated[solute], simulated["mm"]
        both = self.months[solute].assign(
            model_kg_ha=kg_ha, model_mm=mm, model_mg_l=100 * kg_ha / mm
        )
        return both.dropna()


def _months(samples: pd.Series, runoff_mm: pd.Series) -> pd.DataFrame:
    """The gauge's runoff times the samples, which are interpolated from day to day."""
    runoff_mm = runoff_mm.asfreq("D")
    dates = samples.index.to_series().reindex(runoff_mm.index)
    mg_l = samples.reindex(runoff_mm.index).interpolate(limit_area="inside")
    mg_l = mg_l.where(dates.bfill() - dates.ffill() <= _LONGEST_GAP)
    days = pd.DataFrame({"kg_ha": 0.01 * mg_l * runoff_mm, "mm": runoff_mm}).dropna()
    by_month = days.resample("MS")
    months = by_month.mean()[by_month.size() >= _LEAST_DAYS]
    months = months.mul(months.index.days_in_month, axis=0)
    return months.assign(mg_l=100 * months["kg_ha"] / months["mm"])


def monthly_loads(run: xr.Dataset) -> pd.DataFrame:
    """A column of kg/ha for each solute and for mineral N, and the runoff `mm`."""
    loads = by_solute(run, "export_kg_ha").to_pandas().T
    organic = run["organic_export_kg_ha"].sel(nutrient="N").values if "DOC" in loads else 0
    return loads.assign(
        **{"mineral N": loads["N"] - organic, "mm": run["monthly_runoff_mm"].values}
    )


def mean_mg_l(both: pd.DataFrame) -> tuple[float, float]:
    """The simulated and the observed concentration, each weighted by its own flow."""
    total = both.sum()
    return 100 * total["model_kg_ha"] / total["model_mm"], 100 * total["kg_ha"] / total["mm"]


@cache
def all_streams(shared: Path) -> dict[str, Stream]:
    folders = sorted(path.parent for path in shared.glob("data/streams/*/site.toml"))
    streams = [*(_mapped(shared, name) for name in sites.CATCHMENTS), *map(_unmapped, folders)]
    return {stream.name: stream for stream in streams}


def uncut_streams(shared: Path) -> list[Stream]:
    """Those that score the model. A second record of one stream, as a cut's control, does not."""
    roles = {
        p.parent.name: standins.attributes(p.parent)["role"]
        for p in shared.glob("data/streams/*/site.toml")
    }
    return [each for name, each in all_streams(shared).items() if roles.get(name, "test") == "test"]


def _mapped(shared: Path, name: str) -> Stream:
    folder, site = sites.folder_of(shared, name), sites.CATCHMENTS[name]
    runoff_mm = gn.read_observations(folder / "runoff_observed.csv")["runoff_mm"].to_series()
    samples = _samples(folder) if (folder / "samples.csv").exists() else pd.DataFrame()
    if name == "C2":  # Most of its earlier P is under the detection limit.
        samples.loc[:"2017", "p_mg_l"] = None
    period = {"start": site.start, "end": site.end}
    return Stream(name, site.region, *sites.inputs(shared, name), runoff_mm, samples, period, True)


def _unmapped(folder: Path) -> Stream:
    site, catchment = standins.attributes(folder), standins.valley(folder)
    return Stream(
        site["name"],
        site["region"],
        catchment,
        gn.read_weather(folder / "weather.csv"),
        gn.read_observations(folder / "runoff.csv")["runoff_mm"].to_series(),
        _samples(folder),
        has_own_days=site["daily_weather"],
        cuts=tuple(gn.Harvest(catchment["land"], **cut) for cut in site.get("harvests", ())),
    )


def _samples(folder: Path) -> pd.DataFrame:
    return gn.read_observations(folder / "samples.csv").to_pandas()
