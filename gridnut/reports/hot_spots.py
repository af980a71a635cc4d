"""The report of the hot spots, and the files in its folder."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.stands import locks_of
from gridnut.core.solutes import LEADING, of_solute, solutes_in
from gridnut.reports.figures.hot_spots import hot_spot_atlas, hot_spot_maps
from gridnut.reports.gis import write_maps, write_project
from gridnut.reports.numbers import number
from gridnut.reports.page import KeyFigure, Report
from gridnut.reports.parts import cut_name, horizon_of, model_report, title_of, write_result
from gridnut.reports.run import budget_section, catchment_section
from gridnut.reports.stands import (
    stand_features,
    stand_section,
    without_shapes,
    worst_stands_sentence,
    write_stands,
)

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def hot_spot_answer(dataset: xr.Dataset, stands: "GeoDataFrame") -> Report:
    low, high = np.nanquantile(of_solute(dataset, "committed_map_kg_ha", LEADING), [0.1, 0.9])
    headline = (
        f"In the model, a hectare of {_cut(dataset)} adds over {number(high, 2)} kg of "
        f"{LEADING.word} on the most sensitive tenth of the land, and under {number(low, 2)} kg "
        f"on the least, {horizon_of(dataset)}."
    )
    figures = [
        KeyFigure(
            f"{title_of(solute)} added",
            float(np.nanmean(of_solute(dataset, "committed_map_kg_ha", solute))),
            f"kg/ha {horizon_of(dataset)}",
            note=f"if all is cut; today {number(today)} kg/ha a year",
            colour=solute.name,
        )
        for solute in solutes_in(dataset)
        for today in [dataset.attrs["summary"][f"{solute.key}_export_kg_ha_yr"]]
    ]
    advice = worst_stands_sentence(
        stand_features(stands.assign(is_settled=locks_of(stands) == "in"))
    )
    return model_report(
        dataset, "Hot spots", measures=True, headline=headline, advice=advice, key_figures=figures
    )


def hot_spot_report(dataset: xr.Dataset, stands: "GeoDataFrame") -> Report:
    atlas = hot_spot_atlas(dataset, stands)
    by_stand = stand_section(atlas, about_the_cut(dataset))
    sections = [by_stand, budget_section(dataset), catchment_section(dataset)]
    return replace(hot_spot_answer(dataset, stands), atlas=atlas, sections=sections)


def about_the_cut(dataset: xr.Dataset) -> str:
    return f"This is what a {_cut(dataset)} of each stand adds at the outlet {horizon_of(dataset)}."


def _cut(dataset: xr.Dataset) -> str:
    cut = dataset.attrs["cut"]
    return f"{cut_name(cut['share'])} in {pd.Timestamp(cut['date']):%B %Y}"


def write_hot_spots(
    dataset: xr.Dataset, stands: "GeoDataFrame", folder: Path, *, netcdf: bool = False
) -> None:
    maps = write_maps(hot_spot_maps(dataset), folder)
    write_project(folder, dataset, [write_stands(stands, folder)], maps)
    report, tables = hot_spot_report(dataset, stands), {"stands": without_shapes(stands)}
    write_result(dataset, report, tables, folder, "hot-spot map", netcdf=netcdf)
