"""The report of a run, and the files in its folder."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.grid import cell_area_ha, cell_size_m, centroid_lon_lat, crs_of
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import LEADING, SOLUTES, Solute, of_solute, solutes_in
from gridnut.files.stores import STATE_STORE, write_store
from gridnut.files.table_writers import write_csv
from gridnut.reports.figures.run import (
    DAILY_CONCENTRATION,
    budgets_of,
    concentration_chart,
    export_maps,
    interval_of,
    map_of,
    mineral_mg_l,
    run_atlas,
    series_of,
    yearly_table,
)
from gridnut.reports.gis import write_maps, write_project
from gridnut.reports.limits import with_caveat
from gridnut.reports.numbers import listed, number, percent, rounded
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import (
    closure_sentence,
    dotted,
    inputs_section,
    measure_rows,
    model_report,
    short_title,
    title_of,
    write_result,
)
from gridnut.reports.protection import (
    limit_figures,
    limit_sections,
    limit_tables,
    sources_blocks,
    wetness_maps,
)

_HOT_SPOT_SHARE = 0.1
_ABOUT_THE_MAP = (
    "On the map, each cell shows its share of the load that reaches the outlet, after what is "
    "retained on the way. The mean of the map is the catchment's export. The colour classes narrow "
    "toward the top, to pick out the hot spots."
)
_UNMANAGED_FOREST = (
    "For comparison, 42 unmanaged forest catchments in Finland export 0.29 to 2.3 kg of nitrogen "
    "and 0.017 to 0.146 kg of phosphorus per hectare a year (Launiainen et al. 2014)."
)
_OTHER_SERIES = ("runoff_mm", "water_table_m")
_YEARLY_HEADINGS = {
    "year": "Year",
    "months": "Months",
    "runoff_mm": "Runoff, mm",
    **{f"{s.key}_export_kg_ha": f"{short_title(s)}, kg/ha" for s in SOLUTES.values()},
    "harvested_m3": "Wood, m³",
}
_DAILY_COLUMNS = (
    "runoff_mm",
    "baseflow_mm",
    "surface_runoff_mm",
    "et_mm",
    "swe_mm",
    "root_zone_moisture",
    "deficit_mm",
    "snow_depth_cm",
    "soil_temperature_c",
    "water_table_m",
)
_MONTHLY_COLUMNS = {"export_kg_ha": "export_kg_ha", "concentration_mg_l": "mg_l"}


def run_answer(run: xr.Dataset) -> Report:
    """The opening of the report, which is also the summary in a terminal and a notebook."""
    summary = run.attrs["summary"]
    return model_report(
        run,
        "Load at the outlet",
        headline=_headline(run),
        key_figures=[*key_figures(run), *limit_figures(run)],
        measures=bool(summary.get("harvested_m3") or summary.get("measures")),
    )


def run_report(run: xr.Dataset, sources: pd.DataFrame | None = None) -> Report:
    by_source = [] if sources is None else sources_blocks(sources)
    where = Section("Where the load comes from", [_ABOUT_THE_MAP, *by_source])
    sections = [
        where,
        *limit_sections(run),
        series_section(run),
        budget_section(run),
        catchment_section(run),
    ]
    if rows := measure_rows(run.attrs["summary"].get("measures", ())):
        table = Listing(pd.DataFrame(rows), "The measures", folded=len(rows) > 12)
        sections.insert(1, Section("What is done", [table]))
    return replace(run_answer(run), atlas=run_atlas(run), sections=sections)


def hot_spot_share(loads: xr.DataArray) -> float:
    """The share of a map's sum that its highest tenth of cells holds. NaN if the sum is 0."""
    ranked = np.sort(loads.values[np.isfinite(loads.values)])[::-1]
    if not ranked.sum() > 0:
        return np.nan
    shares = np.cumsum([0, *ranked]) / ranked.sum()
    return float(np.interp(_HOT_SPOT_SHARE, np.linspace(0, 1, shares.size), shares))


def _headline(run: xr.Dataset) -> str:
    summary = run.attrs["summary"]
    loads = listed(
        f"{rounded(summary[f'{s.key}_export_kg_ha_yr'] * summary['area_ha'])} kg of {s.word}"
        for s in solutes_in(run)
        if s.is_dissolved
    )
    area_ha = number(summary["area_ha"], 2)
    sentences = [
        f"In the model, the {area_ha} ha of this catchment send {loads} a year to the outlet."
    ]
    share = hot_spot_share(map_of(run, "export_map_kg_ha_yr").values)
    if np.isfinite(share):
        sentences.append(f"A tenth of the land gives {percent(share)} of the {LEADING.word}.")
    if run.sizes["month"] % 12:
        sentences.append("The run does not cover whole years, so these rates lean to its seasons.")
    return " ".join(sentences)


def key_figures(run: xr.Dataset) -> list[KeyFigure]:
    summary = run.attrs["summary"]
    drained_ha = summary.get("drained_ha")
    drained = f"{number(drained_ha)} ha of it drained peat" if drained_ha else ""
    figures = [
        *(export_figure(summary, solute) for solute in solutes_in(run)),
        KeyFigure(
            "Runoff",
            summary["runoff_mm_yr"],
            "mm a year",
            note=f"of {number(_precipitation_mm_yr(run))} mm of precipitation",
            colour="water",
        ),
        KeyFigure("Land area", summary["area_ha"], "ha", note=drained),
    ]
    if cut_cells := np.count_nonzero(run["harvested_map_m3_ha"].values > 0):
        note = f"from {number(summary.get('harvested_ha', cut_cells * cell_area_ha(run)))} ha"
        volume_m3 = float(run["harvested_m3"].values.sum())
        figures.append(KeyFigure("Harvested", volume_m3, "m³", note=note, colour="ink"))
    return figures


def export_figure(summary: Mapping[str, Any], solute: Solute) -> KeyFigure:
    key = f"{solute.key}_export_kg_ha_yr"
    low, high = summary.get("intervals", {}).get(key, (None, None))
    label, note = f"{title_of(solute)} export", with_caveat(solute)
    return KeyFigure(
        label, summary[key], "kg/ha a year", low=low, high=high, note=note, colour=solute.name
    )


def _precipitation_mm_yr(run: xr.Dataset) -> float:
    return float(run["precipitation_mm"].values.mean() * DAYS_PER_YEAR)


def series_section(run: xr.Dataset) -> Section:
    years = yearly_table(run)
    unneeded = {
        "months": (years["months"] == 12).all(),
        "harvested_m3": not years["harvested_m3"].any(),
    }
    years = years.drop(columns=[column for column, drop in unneeded.items() if drop])
    blocks: list[Block] = [
        *(series_of(run, "export_kg_ha", s) for s in solutes_in(run)),
        *(concentration_chart(run, s) for s in solutes_in(run)),
        *(series_of(run, name) for name in _OTHER_SERIES if name in run and run[name].count()),
        Listing(years.rename(columns=_YEARLY_HEADINGS), "Year by year"),
        _UNMANAGED_FOREST,
    ]
    return Section("When it leaves", blocks)


def budget_section(run: xr.Dataset) -> Section:
    text = "Sums over the whole run. " + closure_sentence(run.attrs["summary"]["budget_residual"])
    *solutes, water = budgets_of(run)
    table = pd.DataFrame(
        {"Term": solutes[0].labels} | {f"{b.title}, {b.unit}": b.values for b in solutes}
    )
    return Section("Budgets", [text, Listing(table), water])


def changed_parameters_text(run: xr.Dataset) -> str:
    defaults = dict(dotted(Parameters().model_dump(mode="json")))
    changed = [
        f"{key} = {value}"
        for key, value in dotted(run.attrs["parameters"])
        if defaults.get(key) != value
    ]
    return "; ".join(changed) or "none"


def catchment_section(run: xr.Dataset) -> Section:
    facts = _catchment_facts(run) | {
        "Parameters not at their defaults": changed_parameters_text(run)
    }
    return inputs_section(
        run.attrs,
        Listing(pd.DataFrame(facts.items(), columns=["The catchment and the run", ""])),
    )


def _catchment_facts(run: xr.Dataset) -> dict[str, str]:
    summary, land = run.attrs["summary"], run["land"].values
    longitude, latitude = centroid_lon_lat(run["land"])
    centre = (
        f"{abs(latitude):.4f}° {'N' if latitude >= 0 else 'S'}, "
        f"{abs(longitude):.4f}° {'E' if longitude >= 0 else 'W'}"
    )
    return {
        "Centre": centre,
        "Grid": f"{cell_size_m(run):g} m cells in {crs_of(run).name}",
        "Mean stem volume": f"{number(run['volume_m3_ha'].values[land].mean())} m³/ha",
        "Peatland": f"{100 * (run['site_main_class'].values[land] > 1).mean():.0f} % of the land",
        "Mean distance to water": f"{number(summary['mean_distance_to_water_m'])} m",
        "Mean air temperature": f"{number(run['air_temperature_c'].values.mean(), 2)} °C",
        "Precipitation": f"{number(_precipitation_mm_yr(run))} mm a year",
    }


def write_run(
    run: xr.Dataset,
    folder: Path,
    *,
    state: xr.Dataset | None = None,
    sources: pd.DataFrame | None = None,
    netcdf: bool = False,
) -> None:
    write_csv(daily_table(run), folder / "outlet_daily.csv")
    write_project(folder, run, [], write_maps(export_maps(run) | wetness_maps(run), folder))
    tables = outlet_tables(run) | (
        {} if sources is None else {"load_sources": sources.reset_index()}
    )
    write_result(run, run_report(run, sources), tables, folder, "result", netcdf=netcdf)
    if state is not None:
        write_store(state, folder / STATE_STORE, "state")


def outlet_tables(run: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The main tables of a run or a region, by the name of their file."""
    return {
        "outlet_yearly": yearly_table(run),
        "outlet_monthly": monthly_table(run),
    } | limit_tables(run)


def daily_table(run: xr.Dataset) -> pd.DataFrame:
    columns = {name: run[name].values for name in _DAILY_COLUMNS if name in run}
    for solute in solutes_in(run, DAILY_CONCENTRATION):
        columns[f"{solute.key}_mg_l"] = of_solute(run, DAILY_CONCENTRATION, solute).values
    return pd.DataFrame({"date": run["time"].values, **columns})


def monthly_table(run: xr.Dataset) -> pd.DataFrame:
    """The monthly runoff, loads and concentrations at the outlet, then any 95 % intervals."""
    columns = {"date": run["month"].values, "runoff_mm": run["monthly_runoff_mm"].values}
    bounds = {}
    # The nutrients' columns keep their places, whatever else the method simulates.
    pairs = product(_MONTHLY_COLUMNS.items(), solutes_in(run))
    for (name, suffix), solute in sorted(pairs, key=lambda pair: not pair[1].is_nutrient):
        column = f"{solute.key}_{suffix}"
        columns[column] = of_solute(run, name, solute).values
        if (interval := interval_of(run, name, solute)) is not None:
            bounds[f"{column}_low"], bounds[f"{column}_high"] = interval.values
    for solute in solutes_in(run, "organic_export_kg_ha"):
        if solute.is_nutrient:
            columns[f"mineral_{solute.key}_mg_l"] = mineral_mg_l(run, solute).values
    return pd.DataFrame(columns | bounds)
