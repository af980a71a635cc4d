"""The report of a comparison of scenarios, and the files in its folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED, PER_M3
from gridnut.analysis.protection import structure_sites
from gridnut.analysis.scenarios.effects import REFERENCE, scenario_table, yearly_table
from gridnut.analysis.stands import locks_of
from gridnut.core.solutes import DISSOLVED, LEADING, SOLUTES, Solute, of_solute, solutes_in
from gridnut.files.folders import safe_name
from gridnut.files.gis_writers import polygons_of
from gridnut.files.polygons import land_cells_in
from gridnut.files.table_writers import write_csv
from gridnut.model.water_bodies import STRUCTURES
from gridnut.reports.drawing import Map
from gridnut.reports.drawing.legends import IN_TURN, class_breaks
from gridnut.reports.figures import comparison as figures
from gridnut.reports.figures.comparison import scenario_colour
from gridnut.reports.figures.hot_spots import hot_spot_atlas, hot_spot_maps
from gridnut.reports.figures.run import budgets_of, export_maps
from gridnut.reports.gis import GisLayer, write_features, write_maps, write_project
from gridnut.reports.hot_spots import about_the_cut
from gridnut.reports.limits import UNTESTED, method_of, with_caveat
from gridnut.reports.numbers import listed, number, rounded, span
from gridnut.reports.page import Block, KeyFigure, Listing, Report, Section
from gridnut.reports.parts import (
    closure_sentence,
    horizon_of,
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
    rewetting_maps,
    sites_section,
    wetness_maps,
    write_sites,
)
from gridnut.reports.run import catchment_section, monthly_table
from gridnut.reports.stands import (
    stand_features,
    stand_section,
    without_shapes,
    worst_stands_sentence,
    write_stands,
)

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_MOST_MAPS, _NAMED_SCENARIOS = 30, 4
_LEAST_CHANGE_YR = 0.01  # of solids, in years of the uncut load
_HEADINGS = {
    "scenario": "Scenario",
    "treated_area_ha": "Area, ha",
    "harvested_m3": "Wood, m³",
    **{COMMITTED.format(s.key): f"{short_title(s)} added, kg" for s in SOLUTES.values()},
    PER_M3.format(LEADING.key): f"{LEADING.name} added, g/m³",
}
_YEARLY_HEADINGS = {
    "scenario": "Scenario",
    "year_after_cut": "Year",
    "months": "Months",
    **{f"{s.key}_added_kg": f"{short_title(s)} added, kg" for s in SOLUTES.values()},
    **{f"{s.key}_specific_kg_ha": f"{short_title(s)} added, kg/ha" for s in SOLUTES.values()},
}
_FIELD_LOADS = (
    "For comparison, Finnish field studies put what a clear-cut hectare adds in ten years at 5 kg "
    "of nitrogen and 0.25 kg of phosphorus on mineral soil with buffer strips, and at 26 kg and "
    "0.64 kg on drained peat (Finér et al. 2010, Suomen ympäristö 10/2010)."
)


def comparison_answer(dataset: xr.Dataset, stands: "GeoDataFrame | None" = None) -> Report:
    """The opening of the report, which is also the summary in a terminal and a notebook."""
    table = scenario_table(dataset)
    treated = table[table["treated_area_ha"] > 0]
    advice = "" if stands is None else _advice(dataset, stands)
    return model_report(
        dataset,
        "What forestry adds to the load",
        headline=_headline(dataset, treated),
        advice=advice,
        key_figures=[
            *(_added(dataset, treated, s) for s in _changed(dataset) if len(treated)),
            *limit_figures(dataset),
        ],
        table=table[1:].reset_index().filter(_HEADINGS).rename(columns=_HEADINGS),
        measures=True,
    )


def comparison_report(
    dataset: xr.Dataset,
    spots: xr.Dataset,
    stands: "GeoDataFrame",
    more: Sequence[Map] = (),
    sites: "GeoDataFrame | None" = None,
) -> Report:
    reference = dataset.sel(scenario=REFERENCE, drop=True)
    maps = [figures.cut_map(dataset, name) for name in _treated(dataset)[:_MOST_MAPS]]
    atlas = hot_spot_atlas(spots, stands, more=[*maps, *more])
    sections = [
        stand_section(atlas, about_the_cut(spots)),
        _side_by_side(dataset),
        *limit_sections(dataset),
        *([] if sites is None or sites.empty else [sites_section(sites)]),
        *(section(dataset) for section in (_years, _measures, _budgets)),
        catchment_section(reference),
    ]
    return replace(comparison_answer(dataset, stands), atlas=atlas, sections=sections)


def _advice(dataset: xr.Dataset, stands: "GeoDataFrame") -> str:
    """It names no stand that is locked in, or that the scenarios already buffer or cut in part."""
    share, land = dataset["cut_share"].values, dataset["land"].values
    is_bare = (share == 1) & (dataset["cut_buffer_m"].values == 0)
    stand, cell = land_cells_in(stands, dataset)
    is_cut, is_bared = (
        np.bincount(stand, cells[:, land].any(axis=0).take(cell), len(stands)) > 0
        for cells in (share > 0, is_bare)
    )
    is_settled = (is_cut & ~is_bared) | (locks_of(stands) == "in")
    return worst_stands_sentence(stand_features(stands.assign(is_settled=is_settled)))


def _treated(dataset: xr.Dataset) -> list[str]:
    return list(dataset.indexes["scenario"][dataset["treated_area_ha"].values > 0])


def _changes_yr(dataset: xr.Dataset) -> pd.DataFrame:
    """What each scenario adds of each solute, in years of its uncut load."""
    table, area_ha = scenario_table(dataset), dataset.attrs["summary"]["area_ha"]
    changes = {
        s.name: table[COMMITTED.format(s.key)]
        / (area_ha * table[f"{s.key}_export_kg_ha_yr"].iloc[0] or np.inf)
        for s in solutes_in(dataset)
    }
    return pd.DataFrame(changes)


def _changed(dataset: xr.Dataset) -> list[Solute]:
    """The solutes to speak of. Most measures leave solids as they are."""
    most_yr = _changes_yr(dataset).abs().max()
    return [s for s in solutes_in(dataset) if s.is_dissolved or most_yr[s.name] > _LEAST_CHANGE_YR]


def _is_untested(dataset: xr.Dataset) -> bool:
    """Whether its figures rest on solids, strips or structures."""
    has_solids = not all(solute.is_dissolved for solute in _changed(dataset))
    return method_of(dataset) == "boreal" and (
        has_solids
        or any(
            each["kind"] in STRUCTURES or each["buffer_m"] or each.get("buffer_wetness_m")
            for scenario in dataset.attrs["summary"]["scenarios"].values()
            for each in scenario["measures"]
        )
    )


def _headline(dataset: xr.Dataset, treated: pd.DataFrame) -> str:
    if treated.empty:
        return "No scenario treats any land, so none adds to the load."
    changes = _changes_yr(dataset).loc[treated.index].abs()
    kinds = dataset["measure_map"].sel(scenario=treated.index).values.reshape(len(treated), -1)
    are_cuts = (treated["harvested_m3"] > 0).all() and (kinds <= 1).all()
    most = changes.idxmax(axis=1)
    if len(treated) == 1:
        row = treated.iloc[0]
        what = f"cutting {number(row['harvested_m3'])} m³ on" if row["harvested_m3"] else "treating"
        solutes = sorted(_changed(dataset), key=lambda solute: solute.name != most.iloc[0])
        text = (
            f"{what} {number(row['treated_area_ha'])} ha {_effect(row, solutes)} at the outlet "
            f"{horizon_of(dataset)}."
        )
    elif are_cuts:
        solids = most.iloc[changes.max(axis=1).argmax()] not in DISSOLVED
        text = _ranking(dataset, treated, SOLUTES["solids"] if solids else LEADING)
    else:
        # Unlike measures are not ranked by one solute. Each is told by what it changes most.
        names = changes.max(axis=1).nlargest(_NAMED_SCENARIOS).index
        effects = (
            f"“{name}” {_effect(treated.loc[name], [SOLUTES[str(most[name])]])}" for name in names
        )
        text = f"{listed(effects)} {horizon_of(dataset)}. That is what each changes most."
    return f"In the model, {text}" + f" {UNTESTED}" * _is_untested(dataset)


def _effect(row: "pd.Series[Any]", solutes: Sequence[Solute]) -> str:
    """As "adds 3 kg of nitrogen, and saves 20 kg of suspended solids"."""
    loads: dict[str, list[str]] = {}
    for solute in solutes:
        kg = row[COMMITTED.format(solute.key)]
        loads.setdefault("saves" if kg < 0 else "adds", []).append(
            f"{rounded(abs(kg))} kg of {solute.word}"
        )
    return ", and ".join(f"{verb} {listed(each)}" for verb, each in loads.items())


def _ranking(dataset: xr.Dataset, treated: pd.DataFrame, solute: Solute) -> str:
    loads, unit = treated[PER_M3.format(solute.key)], "g per m³ of wood"
    least, most = rounded(loads.min()), rounded(loads.max())
    if least == most:
        return f"each scenario adds about {least}\u00a0{unit} of {solute.word}."
    return (
        f"“{loads.idxmin()}” adds the least {solute.word}, {least}\u00a0{unit}, "
        f"and “{loads.idxmax()}” the most, {most}, {horizon_of(dataset)}."
    )


def _added(dataset: xr.Dataset, treated: pd.DataFrame, solute: Solute) -> KeyFigure:
    column, label = COMMITTED.format(solute.key), f"{title_of(solute)} added"
    today = dataset.attrs["summary"][f"{solute.key}_export_kg_ha_yr"]
    note = f"uncut load {rounded(today * dataset.attrs['summary']['area_ha'])} kg a year"
    note = with_caveat(solute, note)
    unit = f"kg {horizon_of(dataset)}"
    figure = KeyFigure(label, span(treated[column]), unit, note=note, colour=solute.name)
    if len(treated) > 1:
        return figure
    row = treated.iloc[0]
    low, high = row.get(f"{column}_low"), row.get(f"{column}_high")
    return replace(figure, value=row[column], low=low, high=high)


def _side_by_side(dataset: xr.Dataset) -> Section:
    text = (
        "Each scenario is compared with the same forest left alone, in the same weather. The bars "
        f"count all that a measure adds {horizon_of(dataset)}, with what is then still on its way. "
        "So a late date, or a long path to water, does not make a measure look harmless."
    )
    if "added_kg_interval" in dataset:
        text += " The scenarios share their errors, so overlapping intervals do not mean a tie."
    has_wood = bool(dataset["cut_volume_m3"].any())
    bars = [
        figures.effect_bars(dataset, f"added_{per}_committed", solute)
        for per in ["g_m3"] * has_wood + ["kg_ha"]
        for solute in _changed(dataset)
    ]
    return Section(
        "The scenarios side by side",
        [text, *bars, *[_FIELD_LOADS] * has_wood, *[UNTESTED] * _is_untested(dataset)],
    )


def _years(dataset: xr.Dataset) -> Section:
    names, solutes = _treated(dataset), _changed(dataset)
    if not names:
        return Section("When the load arrives", ["Nothing is added."])
    table = yearly_table(dataset).drop(REFERENCE, level=0).reset_index().filter(_YEARLY_HEADINGS)
    if (table["months"] == 12).all():
        table = table.drop(columns="months")
    heaviest = str(of_solute(dataset, "added_kg", LEADING).sel(scenario=names).idxmax().item())
    shown = names[: len(IN_TURN)]
    blocks: list[Block] = [
        _rise_and_fall(dataset, heaviest)
        + f" The first {len(shown)} scenarios are drawn by year." * (shown != names),
        *(replace(figures.years_chart(dataset, solute, shown), wide=True) for solute in solutes),
        *(figures.months_chart(dataset, solute, [heaviest]) for solute in solutes),
        Listing(table.rename(columns=_YEARLY_HEADINGS), "Year by year", folded=True),
    ]
    return Section("When the load arrives", blocks)


def _rise_and_fall(dataset: xr.Dataset, name: str) -> str:
    """How a scenario's added load rises and falls, by whole years."""
    scenario = dataset.sel(scenario=name)
    added = of_solute(scenario, "yearly_added_kg", LEADING).to_series()
    added = added[scenario["months_in_year"].values == 12]
    opening = f"“{name}” adds the most {LEADING.word} within the run."
    if len(added) < 2 or not added.max() > 0:
        return opening
    if added.idxmax() == added.index[-1]:
        return f"{opening} Its load is highest in the last whole year, and may still be rising."
    return (
        f"{opening} Its load is highest in year {added.idxmax()}, at {number(added.max(), 2)} kg, "
        f"and is {number(added.iloc[-1], 2)} kg in year {added.index[-1]}."
    )


def _measures(dataset: xr.Dataset) -> Section:
    rows = [
        {"Scenario": name, **row}
        for name, summary in dataset.attrs["summary"]["scenarios"].items()
        for row in measure_rows(summary["measures"])
    ]
    design = [dataset.attrs["design"]] if "design" in dataset.attrs else []
    where = "Click a scenario to see it on the map. The file cuts.gpkg has the outlines."
    table = Listing(pd.DataFrame(rows), "The measures", folded=len(rows) > 12)
    return Section("What is done", [*design, where, table] if rows else ["Nothing is done."])


def _budgets(dataset: xr.Dataset) -> Section:
    summaries = dataset.attrs["summary"]["scenarios"].values()
    residuals = pd.DataFrame([each["budget_residual"] for each in summaries]).abs().max()
    text = f"These are sums over the run. {closure_sentence(residuals.to_dict())}"
    bars = [budgets_of(dataset.sel(scenario=name)) for name in dataset.indexes["scenario"]]
    tables = []
    for budget in zip(*bars, strict=True):
        frame = pd.DataFrame(
            [np.asarray(each.values) for each in budget], dataset.indexes["scenario"]
        ).T
        frame.insert(0, "Term", budget[0].labels, allow_duplicates=True)
        tables.append(Listing(frame, f"{budget[0].title}, {budget[0].unit}", folded=True))
    return Section("Budgets", [text, *tables])


def write_comparison(
    dataset: xr.Dataset,
    spots: xr.Dataset,
    stands: "GeoDataFrame",
    folder: Path,
    *,
    rewetting_gain: xr.DataArray | None = None,
    netcdf: bool = False,
) -> None:
    table = scenario_table(dataset)
    runs = {name: dataset.sel(scenario=name) for name in table.index}
    months = pd.concat({name: monthly_table(run) for name, run in runs.items()}, names=["scenario"])
    tables = {
        "scenarios": table.reset_index(),
        "scenarios_yearly": yearly_table(dataset).reset_index(),
        "stands": without_shapes(stands),
        **limit_tables(dataset),
    }
    write_csv(months.reset_index("scenario"), folder / "scenarios_monthly.csv")

    features = [
        _write_cuts(dataset, table, folder / "cuts.gpkg"),
        write_stands(stands, folder),
    ]
    sites = structure_sites(dataset) if method_of(dataset) == "boreal" else None
    if sites is not None:
        write_sites(sites, folder)
    more = rewetting_maps(rewetting_gain, runs[REFERENCE]) | wetness_maps(runs[REFERENCE])
    maps = write_maps(hot_spot_maps(spots) | more | _export_maps(runs), folder)
    write_project(folder, runs[REFERENCE], features, maps)
    added = [name for name in spots if "added_map" in str(name)]
    stored = dataset.assign(spots[[*added, "harvestable_map_m3_ha"]].data_vars)
    report = comparison_report(dataset, spots, stands, [*more.values()], sites)
    write_result(stored, report, tables, folder, "comparison", netcdf=netcdf)


def _write_cuts(dataset: xr.Dataset, table: pd.DataFrame, path: Path) -> GisLayer:
    outlines = [
        polygons_of(dataset["measure_map"].sel(scenario=name) > 0).assign(scenario=name)
        for name in table.index
    ]
    cuts = pd.concat(outlines, ignore_index=True).drop(columns="id").join(table, on="scenario")
    colours = {name: scenario_colour(dataset, name) for name in cuts["scenario"]}
    return write_features(cuts, path, "cuts", label="scenario", outlines=colours)


def _export_maps(runs: dict[str, xr.Dataset]) -> dict[str, Map]:
    """Each scenario's maps get the legend of the uncut ones, so that they can be compared."""
    breaks = {
        file: class_breaks(each.values) for file, each in export_maps(runs[REFERENCE]).items()
    }
    return {
        f"scenarios/{safe_name(name)}/{file}": replace(
            figure, title=f"{figure.title}: {name}", breaks=breaks[file]
        )
        for name, run in runs.items()
        for file, figure in export_maps(run).items()
    }
