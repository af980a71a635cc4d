"""The report of a region, and the files in its folder."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import shapely
import xarray as xr
from geopandas import GeoDataFrame

from gridnut.analysis.region.mosaic import GEOPACKAGE, open_region_store
from gridnut.analysis.region.routing import REACHES_IN_MEMORY
from gridnut.core.grid import cell_size_m
from gridnut.core.solutes import LEADING, SOLUTES, Solute, of_solute, solutes_in, stored_name
from gridnut.files.gis_writers import write_geopackage
from gridnut.files.table_writers import write_csv
from gridnut.lumped.streams.results import long_table
from gridnut.reports.atlas import Atlas, Column, Features, overview, overview_step
from gridnut.reports.drawing import Map
from gridnut.reports.figures.hot_spots import KINDS, kind_map, page_maps
from gridnut.reports.figures.run import land_maps
from gridnut.reports.gis import GisLayer, write_context, write_features, write_maps, write_project
from gridnut.reports.limits import with_caveat
from gridnut.reports.numbers import listed, number, rounded
from gridnut.reports.page import KeyFigure, Report, Section
from gridnut.reports.parts import inputs_section, model_report, title_of
from gridnut.reports.protection import limit_figures
from gridnut.reports.run import (
    budget_section,
    daily_table,
    export_figure,
    outlet_tables,
    series_section,
)
from gridnut.reports.streams import inflow_mouths, stream_sections
from gridnut.reports.workbook import write_tables

if TYPE_CHECKING:
    from gridnut.analysis.region.layout import Place
    from gridnut.analysis.region.workers import Workers

_COLUMNS = [
    Column("downstream", "Flows into"),
    Column("mouth", "Mouth"),
    Column("area_ha", "Land, ha"),
    Column("runoff_mm_yr", "Runoff, mm a year"),
    *(
        Column(f"{s.key}_export_kg_ha_yr", f"{s.name}, kg/ha a year", s.name)
        for s in SOLUTES.values()
    ),
    *(
        Column(f"{s.key}_delivered_kg_yr", f"{s.name} to its mouth, kg a year", s.name)
        for s in SOLUTES.values()
    ),
]
_REACH_COLUMNS = [
    Column("length_m", "Length, m"),
    Column("mean_discharge_m3_s", "Flow, m³/s"),
    *(Column(f"{s.key}_load_kg_yr", f"{s.name}, kg a year", s.name) for s in SOLUTES.values()),
]
_LIMITS = (
    "Each catchment has its own groundwater, weather and immobilisation, so the maps can step at "
    "its border, and the results depend a little on how the region is cut.",
    "The streams remove only nitrate, which is a share of the nitrogen that you set (no3_share). "
    "A lake acts only on the load of its own catchment, so loads at a mouth below a chain of lakes "
    "are too high.",
)


def region_answer(region: xr.Dataset) -> Report:
    """The opening of the report, which is also the summary in a terminal and a notebook."""
    summary = region.attrs["summary"]
    return model_report(
        region,
        f"{'' if summary['complete'] else 'INCOMPLETE. '}Loads of a region",
        headline=_headline(summary, solutes_in(region)),
        key_figures=[*_key_figures(summary, solutes_in(region)), *limit_figures(region)],
        measures=bool(region.attrs["hot_spots"] or region.attrs.get("treated")),
        limits=_LIMITS,
    )


def region_report(
    region: xr.Dataset, routed: xr.Dataset, catchments: GeoDataFrame, reaches: GeoDataFrame
) -> Report:
    ranked = catchments.sort_values(
        ["complete", f"{LEADING.key}_delivered_kg_yr"], ascending=[True, False]
    )
    notes = ("Failed: " + ranked["error"]).where(~ranked["complete"], "")
    ranked = ranked.assign(notes=notes)
    if routed.attrs["summary"]["mouths"] > 1:
        ranked["mouth"] = ranked["name"].map(inflow_mouths(routed))
    rankings = {
        s.name: ranked[f"{s.key}_delivered_kg_yr"].where(ranked["complete"], math.inf)
        for s in solutes_in(region)
    }
    areas = Features("Catchment", ranked, "name", _COLUMNS, notes="notes", rankings=rankings)
    lines = Features("Reach", reaches[reaches.length > 0], "reach", _REACH_COLUMNS)
    grids = overview(region)
    layers = [catchment_map(ranked, solute) for solute in solutes_in(region)]
    atlas = Atlas(grids, [*layers, *page_maps(grids), *land_maps(grids)], areas, lines)
    settings = region.attrs["parameters"] | {"streams": region.attrs["stream_parameters"]}
    sections = [
        Section("Catchment by catchment", [_about_the_map(region), areas]),
        replace(series_section(region), title="When it leaves the land"),
        *stream_sections(routed),
        replace(budget_section(region), title="Budgets of the land"),
        inputs_section(region.attrs | {"parameters": settings}),
    ]
    return replace(region_answer(region), atlas=atlas, sections=sections)


def catchment_map(catchments: pd.DataFrame, solute: Solute) -> Map:
    values = catchments[f"{solute.key}_export_kg_ha_yr"].to_xarray()
    blank = "Failed" * bool(values.isnull().any())
    title = f"{title_of(solute)} export by catchment"
    return Map(title, "kg/ha a year", values, palette=solute.name, blank_label=blank)


def _headline(summary: Mapping[str, Any], solutes: list[Solute]) -> str:
    streams = summary["streams"]
    mouths = "the mouth" if streams["mouths"] == 1 else f"the {streams['mouths']} mouths"
    loads = listed(f"{rounded(streams[f'{s.key}_inflow_kg_yr'])} kg of {s.word}" for s in solutes)
    answer = (
        f"In the model, {number(summary['area_ha'] / 100)} km² of land send "
        f"{loads} a year to the streams, where "
        f"{number(100 * streams['denitrified_share'], 2)}\u00a0% of the nitrogen is denitrified "
        f"on the way to {mouths}."
    )
    if summary["complete"]:
        return answer
    return f"This result is incomplete: every total leaves out {missing(summary)}. {answer}"


def missing(summary: Mapping[str, Any]) -> str:
    """The catchments and basins that failed, in words."""
    lacks = []
    if summary["failed"]:
        lacks.append(
            f"{len(summary['failed'])} of the {summary['catchments']} catchments "
            f"({summary['failed_area_ha']:.0f} ha)"
        )
    if summary["failed_basins"]:
        lacks.append(f"{len(summary['failed_basins'])} of the basins")
    return " and ".join(lacks)


def _key_figures(summary: Mapping[str, Any], solutes: list[Solute]) -> list[KeyFigure]:
    done, count = summary["catchments"] - len(summary["failed"]), summary["catchments"]
    which = f"in {done}{'' if done == count else f' of {count}'} catchment{'s' * (count > 1)}"
    streams = summary["streams"]
    mouths = "the mouth" + "s" * (streams["mouths"] > 1)
    figures = [
        replace(
            export_figure(summary, s),
            note=with_caveat(s, f"{rounded(streams[f'{s.key}_load_kg_yr'])} kg a year at {mouths}"),
        )
        for s in solutes
    ]
    figures.append(KeyFigure("Runoff", summary["runoff_mm_yr"], "mm a year", colour="water"))
    figures.append(KeyFigure("Land area", summary["area_ha"] / 100, "km²", note=which))
    if summary["harvested_ha"]:
        note = f"from {number(summary['harvested_ha'])} ha"
        figures.append(
            KeyFigure("Harvested", summary["harvested_m3"], "m³", note=note, colour="ink")
        )
    return figures


def _about_the_map(region: xr.Dataset) -> str:
    text = (
        "The catchments that send the most to their own mouth come first. In the map's "
        "other layers, each cell shows its share of the load at the outlet of its own catchment."
    )
    if cut := region.attrs["hot_spots"]:
        text += f" The added loads are those of a clear-cut on {cut['date']}."
    return (
        f"{text} A large region is drawn from a sample of its cells, with simplified outlines. "
        "The GeoTIFFs and the GeoPackage hold all the detail."
    )


def write_region_files(
    folder: Path,
    routed: xr.Dataset,
    catchments: pd.DataFrame,
    reaches: pd.DataFrame,
    places: "Sequence[Place]",
    workers: "Workers",
) -> None:
    """Write the maps, tables and report from the folder's results.zarr, on the workers."""
    region = open_region_store(folder)
    by_name = dict(zip(catchments["name"], places, strict=True))
    # The workers read the reaches' series from the store, a few at a time.
    series = [str(name) for name in routed if routed[name].dims == ("reach", "time")]
    jobs: list[Callable[[Path], Any]] = [
        partial(_write_report, routed.drop_vars(series), series, catchments, reaches, by_name),
        partial(_write_reach_series, series),
        partial(_write_geopackage, catchments, reaches, by_name),
        _write_context,
        *(partial(_write_map, k, s) for k in KINDS for s in solutes_in(region, KINDS[k].variable)),
    ]
    title = "Writing the maps and the report"
    _, _, features, context, *maps = workers.all(_in_folder, folder, jobs, title)
    write_project(folder, region, features, list(chain(*maps)), context)


def _in_folder(folder: Path, job: Callable[[Path], Any]) -> Any:
    return job(folder)


def _with_shapes(
    table: pd.DataFrame, places: "Mapping[str, Place]", tolerance_m: float = 0
) -> GeoDataFrame:
    """Catchments with their outlines, or reaches with their courses, which the user's own lack."""
    are_reaches = "reach" in table
    shapes = []
    for name in table["reach" if are_reaches else "name"]:
        shape = places[name].shapes()[are_reaches] if name in places else None
        shapes.append(shapely.simplify(shape, tolerance_m) if tolerance_m else shape)
    return GeoDataFrame(table, geometry=shapes, crs=next(iter(places.values())).window.crs)


def _write_geopackage(
    catchments: pd.DataFrame, reaches: pd.DataFrame, places: "Mapping[str, Place]", folder: Path
) -> list[GisLayer]:
    path = folder / GEOPACKAGE

    def write(table: pd.DataFrame, name: str, **style: Any) -> GisLayer:
        starts = range(0, len(table), REACHES_IN_MEMORY)
        batches = (_with_shapes(table.iloc[k : k + REACHES_IN_MEMORY], places) for k in starts)
        layer = write_features(next(batches), path, name, **style)
        for batch in batches:
            write_geopackage(batch, path, name, append=True)
        return layer

    shading = catchment_map(catchments, LEADING)
    areas = write(catchments, "catchments", label="name", shading=shading)
    return [write(reaches, "reaches"), areas]


def _write_report(
    routed: xr.Dataset,
    series: list[str],
    catchments: pd.DataFrame,
    reaches: pd.DataFrame,
    places: "Mapping[str, Place]",
    folder: Path,
) -> None:
    """Write the report and the tables."""
    region = open_region_store(folder)
    tables = {"catchments": catchments, "reaches": reaches}
    write_tables(tables | outlet_tables(region), region_answer(region), region.attrs, folder)
    write_csv(daily_table(region), folder / "outlet_daily.csv")
    routed = routed.assign(_reach_series(region, series).data_vars)
    # The shapes need be no finer than the sample of cells that they are drawn on.
    tolerance_m = (overview_step(region) - 1) * cell_size_m(region) / 2
    areas, lines = (_with_shapes(table, places, tolerance_m) for table in tables.values())
    region_report(region, routed, areas, lines).write(folder / "report.html")


def _reach_series(region: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The stored monthly series, as the routing named them."""
    stored = {f"reach_{name}": name for name in names}
    return region[list(stored)].reset_coords(drop=True).rename(stored | {"month": "time"})


def _write_reach_series(names: list[str], folder: Path) -> None:
    series = _reach_series(open_region_store(folder), names)
    for first in range(0, series.sizes["reach"], REACHES_IN_MEMORY):
        some = series.isel(reach=slice(first, first + REACHES_IN_MEMORY))
        write_csv(
            long_table(some, "reach", "time"), folder / "reaches_monthly.csv", append=first > 0
        )


def _write_context(folder: Path) -> list[GisLayer]:
    return write_context(folder, open_region_store(folder))


def _write_map(kind: str, solute: Solute, folder: Path) -> list[GisLayer]:
    about = KINDS[kind]
    stored = open_region_store(folder)[[stored_name(about.variable, solute)]]
    stored[stored_name(about.variable, solute)].attrs["scale_factor"] = float(about.factor)
    # Decoding scales each strip as it is read. A product would read the whole map at once.
    values = of_solute(xr.decode_cf(stored), about.variable, solute)
    return write_maps({f"{solute.key}_{kind}": kind_map(values, about, solute)}, folder)
