"""The parts of reports on water protection: whose load it is, limits, and sites for structures."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.protection import REWETTING_YEARS, UPSTREAM_HA
from gridnut.core.solutes import SOLUTES
from gridnut.files.gis_writers import write_geopackage
from gridnut.model.terrain.drainage import depth_to_water_m
from gridnut.reports.atlas import water_of
from gridnut.reports.drawing import Bars, Chart, Map, Series
from gridnut.reports.figures.comparison import scenario_colour
from gridnut.reports.limits import UNTESTED
from gridnut.reports.numbers import percent, rounded
from gridnut.reports.page import Block, KeyFigure, Listing, Section
from gridnut.reports.parts import title_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_LIMIT_HEADINGS = {
    "scenario": "Scenario",
    "solute": "Solute",
    "limit_ug_l": "Limit, µg/L",
    "year": "Highest year",
    "concentration_ug_l": "Its mean, µg/L",
    "chance_of_exceeding": "Chance over, %",
    "years_over": "Years over",
}
_SITE_HEADINGS = {
    "scenario": "Scenario",
    "rank": "Rank",
    "upstream_ha": "Upstream, ha",
    "pond_m2": "Pond, m²",
    "pond_solids_kg_yr": "Its solids, kg a year",
    "wetland_m2": "Wetland, m²",
    "wetland_n_kg_yr": "Its N, kg a year",
    "wetland_p_kg_yr": "Its P, kg a year",
}
_SHOWN_SITES, _MOST_LINES = 3, 6


def sources_blocks(sources: pd.DataFrame) -> list[Block]:
    """A figure with a panel for each solute, unless all the load is natural."""
    if len(sources) == 1:
        return []
    labels = [name.capitalize() for name in sources.index]
    return [
        "The sources below sum to the load at the outlet. Old drainage is what today's ditches add "
        "to the same land undrained, and a measure is what it adds to the sources above it.",
        *(
            Bars(f"{title_of(solute)} by source", "kg a year", labels, kg_yr, colour=solute.name)
            for solute, (_, kg_yr) in zip(SOLUTES.values(), sources.items(), strict=False)
        ),
    ]


def limit_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The years of a run, a region or each scenario against the limits, if the user set any."""
    summary: Mapping[str, Any] = result.attrs["summary"]
    rows = summary.get("limits", [])
    if "scenarios" in summary:
        own = summary["scenarios"].items()
        rows = [{"scenario": name, **row} for name, each in own for row in each.get("limits", ())]
    return {"limits": pd.DataFrame(rows)} if rows else {}


def _highest_years(years: pd.DataFrame) -> pd.DataFrame:
    """A part of a year counts only where the run has no whole one."""
    years = years[years["months"] == years["months"].max()]
    years = years.assign(is_over=years["concentration_ug_l"] > years["limit_ug_l"])
    groups = years.groupby(list(years.filter(["scenario", "solute"])), sort=False)
    over = groups["is_over"].agg(lambda is_over: f"{is_over.sum()} of {len(is_over)}")
    return years.loc[groups["concentration_ug_l"].idxmax()].assign(years_over=over.to_numpy())


def limit_figures(result: xr.Dataset) -> list[KeyFigure]:
    """For each limit, the highest year of the run, or of the scenario that comes highest."""
    figures = []
    for years in limit_tables(result).values():
        for name, rows in _highest_years(years).groupby("solute", sort=False):
            row = rows.sort_values("concentration_ug_l").iloc[-1]
            whose = f" in “{row['scenario']}”" if "scenario" in row else ""
            note = (
                f"{row['year']}{whose}; {percent(row['chance_of_exceeding'])} chance that it is "
                f"over the limit of {row['limit_ug_l']:g}"
            )
            label, value = f"Highest yearly {name}", rounded(row["concentration_ug_l"])
            figures.append(KeyFigure(label, value, "µg/L", note=note, colour=str(name)))
    return figures


def limit_sections(result: xr.Dataset) -> list[Section]:
    if not (tables := limit_tables(result)):
        return []
    years, highest = tables["limits"], _highest_years(tables["limits"])
    highest["chance_of_exceeding"] = (100 * highest["chance_of_exceeding"]).round().astype(int)
    years = years.assign(year=pd.to_datetime(years["year"].astype(str)))
    blocks: list[Block] = [
        "A year's mean is its load divided by its runoff. The chance comes from the same errors as "
        "the 95 % intervals. The file limits.csv has every year.",
        Listing(highest.filter(_LIMIT_HEADINGS).rename(columns=_LIMIT_HEADINGS)),
    ]
    for name, rows in years.groupby("solute", sort=False):
        runs = rows.groupby("scenario", sort=False) if "scenario" in rows else [("Simulated", rows)]
        colours = {str(k): scenario_colour(result, str(k)) for k in rows.get("scenario", ())}
        lines = [
            Series(str(k), own["year"], own["concentration_ug_l"], colour=colours.get(str(k)))
            for k, own in runs
        ]
        limit = rows.drop_duplicates("year")
        dashed = Series("Limit", limit["year"], limit["limit_ug_l"], kind="dashed", colour="ink")
        title = f"{title_of(SOLUTES[str(name)])} concentration by year"
        blocks.append(Chart(title, "µg/L", [*lines[:_MOST_LINES], dashed], wide=True))
    return [Section("Against your limits", blocks)]


def wetness_maps(grid: xr.Dataset) -> dict[str, Map]:
    values = grid["land"].copy(data=depth_to_water_m(grid)).drop_attrs(deep=False)
    figure = Map(
        "Depth to water",
        "m",
        values,
        palette="green",
        breaks=(0.25, 0.5, 1, 2, 5),
        water=water_of(grid),
    )
    return {"depth_to_water": figure}


def rewetting_maps(gain_kg_ha: xr.DataArray | None, grid: xr.Dataset) -> dict[str, Map]:
    return {
        f"{solute.key}_rewetting_gain": Map(
            f"{title_of(solute)} saved by rewetting, in {REWETTING_YEARS} years",
            "kg/ha",
            gain_kg_ha.sel(solute=solute.name, drop=True).assign_attrs(units="kg ha-1"),
            palette=solute.name,
            water=water_of(grid),
            blank_label="Not drained",
        )
        for solute in SOLUTES.values()
        if gain_kg_ha is not None and solute.is_dissolved
    }


def sites_section(sites: "GeoDataFrame") -> Section:
    text = (
        f"These places on the streams and ditches, each below at most {UPSTREAM_HA[1]:g} ha, have "
        "the most load upstream of the solute that the scenario raises most. The table gives the "
        "usual size of a pond and of a wetland there, and about what each would catch. "
        "The file "
        f"structure_sites.gpkg has the places. {UNTESTED}"
    )
    best = pd.DataFrame(sites[sites["rank"] <= _SHOWN_SITES]).filter(_SITE_HEADINGS)
    table = Listing(best.rename(columns=_SITE_HEADINGS), "The best sites", folded=len(best) > 12)
    return Section("Where a pond or a wetland would catch the most", [text, table])


def write_sites(sites: "GeoDataFrame", folder: Path) -> None:
    write_geopackage(sites, folder / "structure_sites.gpkg", "structure_sites")
