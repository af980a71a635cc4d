"""The figures of a run, for its report, its rasters and notebooks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.errors import InputError, suggestion
from gridnut.core.solutes import LEADING, Solute, of_solute, solutes_in, stored_name
from gridnut.core.variables import VARIABLES
from gridnut.reports.atlas import Atlas, water_of
from gridnut.reports.drawing import Bars, Chart, Map, Series, draw, draw_panels
from gridnut.reports.drawing.legends import ramp
from gridnut.reports.parts import budget_bars, solute_in, title_of
from gridnut.reports.web_map import explore

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DAILY_CONCENTRATION = "daily_concentration_mg_l"
_TITLES = {
    DAILY_CONCENTRATION: "concentration at the outlet",
    "export_map_kg_ha_yr": "load at the outlet",
    "export_kg_ha": "load at the outlet",
    "concentration_mg_l": "concentration at the outlet",
}
_UNITS = {
    "1": "",
    "degC": "°C",
    "degree": "degrees",
    "kg ha-1": "kg/ha",
    "kg ha-1 year-1": "kg/ha a year",
    "m2 m-2": "m²/m²",
    "m3": "m³",
    "m3 ha-1": "m³/ha",
    "m3 m-3": "m³/m³",
    "mg L-1": "mg/L",
    "mm year-1": "mm a year",
    "year": "years",
}
_CLASSES: dict[str, dict[int, tuple[str, str]]] = {
    "soil_class": {
        1: ("Coarse", "#f0d27a"),
        2: ("Medium", "#c8a27c"),
        3: ("Fine", "#8a948f"),
        4: ("Peat", "#5b3a29"),
    },
    "site_main_class": {
        1: ("Mineral soil", "#e3dcc4"),
        2: ("Spruce mire", "#1f7a5c"),
        3: ("Pine mire", "#b9803a"),
        4: ("Open mire", "#7b4fa3"),
    },
    "fertility_class": dict(
        enumerate(
            zip(
                ["1, the richest", "2", "3", "4", "5 or poorer"],
                ramp("green", 5)[::-1],
                strict=True,
            ),
            1,
        )
    ),
}
_SHORT_TITLES = {
    "soil_class": "Soil",
    "water_table_m": "Depth of the water table in peatland",
    "site_main_class": "Site type",
    "fertility_class": "Site fertility",
}
_DRAINAGE = {
    0: ("Mineral soil", "#e3dcc4"),
    1: ("Undrained peat", "#8fb8a0"),
    2: ("Drained peat", "#8a4b12"),
}
_LAND_LAYERS = ("volume_m3_ha", "site_main_class", "fertility_class")
_STORES = ("swe_mm", "deficit_mm", "groundwater_volume_mm")
_WATER_WORDS = ("_mm", "moisture", "snow", "twi", "water", "distance")


@dataclass(frozen=True)
class RunPlots:
    """`nutrient` is the name of any solute."""

    _run: xr.Dataset

    def map(
        self,
        name: str = "export_map_kg_ha_yr",
        *,
        nutrient: str = LEADING.name,
        ax: Axes | None = None,
    ) -> Axes:
        """Any variable on (y, x), with a legend and a scale bar, in the grid's coordinates."""
        return draw(map_of(self._run, name, solute_in(self._run, nutrient)), ax)

    def series(
        self, name: str = "export_kg_ha", *, nutrient: str = LEADING.name, ax: Axes | None = None
    ) -> Axes:
        """Any daily or monthly series."""
        return draw(series_of(self._run, name, solute_in(self._run, nutrient)), ax)

    def budgets(self) -> Figure:
        """The budgets of the solutes and of water."""
        return draw_panels(budgets_of(self._run))


def explore_run(run: xr.Dataset, name: str) -> folium.Map:
    solutes = solutes_in(run, name) if _is_by_solute(run, name) else [LEADING]
    return explore([map_of(run, name, solute) for solute in solutes])


def map_of(run: xr.Dataset, name: str, solute: Solute = LEADING) -> Map:
    values, title, unit, colour = _described(run, name, solute, [("y", "x")])
    values = values.copy(data=np.where(run["land"].values, values.values, np.nan))
    harvested = run.get("harvested_map_m3_ha")
    outline = None if harvested is None else harvested > 0
    figure = Map(title, unit, values, palette=colour, water=water_of(run), outline=outline)
    if classes := _CLASSES.get(name):
        return replace(figure, values=values.clip(max=max(classes)), classes=classes)
    return figure


def drainage_map(grid: xr.Dataset) -> Map:
    """The map of mineral soil, undrained peat and drained peat."""
    kinds = (grid["site_main_class"].values > 1).astype(float)
    if "ditch_spacing_m" in grid:
        kinds[np.isfinite(grid["ditch_spacing_m"].values)] = 2
    values = grid["land"].copy(data=np.where(grid["land"].values, kinds, np.nan))
    return Map("Drained peat", "", values, classes=_DRAINAGE, water=water_of(grid))


def export_maps(run: xr.Dataset) -> dict[str, Map]:
    """Each solute's map, by the name of its file."""
    return {f"{s.key}_export": map_of(run, "export_map_kg_ha_yr", s) for s in solutes_in(run)}


def land_maps(grid: xr.Dataset) -> list[Map]:
    """The inputs that explain most of a map of loads."""
    maps = [map_of(grid, name) for name in _LAND_LAYERS if name in grid]
    return [*maps, drainage_map(grid)] if "ditch_spacing_m" in grid else maps


def run_atlas(run: xr.Dataset) -> Atlas:
    return Atlas(run, [*export_maps(run).values(), *land_maps(run)])


def series_of(run: xr.Dataset, name: str, solute: Solute = LEADING) -> Chart:
    """A daily or monthly series, with its 95 % interval where the run holds one."""
    values, title, unit, colour = _described(run, name, solute, [("time",), ("month",)])
    step = values.dims[0]
    if unit in ("mm", "kg/ha", "m³") and name not in _STORES:
        unit += " a day" if step == "time" else " a month"
    series = Series("", run[step].values, values.values, colour=colour)
    if (bounds := interval_of(run, name, solute)) is None:
        return Chart(title, unit, [series], wide=True)
    banded = replace(series, low=bounds[0], high=bounds[1])
    return Chart(title, unit, [banded], wide=True, caption="The band is the 95 % interval.")


def mineral_mg_l(run: xr.Dataset, solute: Solute, step: str = "") -> xr.DataArray:
    """The part of the concentration that is not organic: monthly, or with step "daily_" daily."""
    total, organic, mg_l = (
        of_solute(run, step + name, solute)
        for name in ("export_kg_ha", "organic_export_kg_ha", "concentration_mg_l")
    )
    return mg_l * (1 - organic / total.where(total > 0)).clip(0)


def concentration_chart(run: xr.Dataset, solute: Solute) -> Chart:
    """The daily total and mineral concentration, or the monthly total for the paper method."""
    if solute not in solutes_in(run, DAILY_CONCENTRATION):
        return series_of(run, "concentration_mg_l", solute)
    chart = series_of(run, DAILY_CONCENTRATION, solute)
    if not solute.is_nutrient:
        return chart
    mineral = Series("Mineral", run["time"], mineral_mg_l(run, solute, "daily_"), colour="ink")
    return replace(chart, series=[replace(chart.series[0], label="Total"), mineral])


def interval_of(run: xr.Dataset, name: str, solute: Solute) -> xr.DataArray | None:
    """The lower and the upper bound of a variable, on the first dimension."""
    if stored_name(f"{name}_interval", solute) not in run:
        return None
    return of_solute(run, f"{name}_interval", solute).transpose("bound", ...)


def budgets_of(run: xr.Dataset) -> list[Bars]:
    name = "nutrient_budget_kg_ha"
    return [
        *(
            budget_bars(title_of(s), "kg/ha", of_solute(run, name, s))
            for s in solutes_in(run, name)
        ),
        budget_bars("Water", "mm", run["water_budget_mm"]),
    ]


def yearly_table(run: xr.Dataset) -> pd.DataFrame:
    """Sums by calendar year, with the number of months that the run covers of each."""
    years, year_of_month = np.unique(run.indexes["month"].year, return_inverse=True)

    def sums(monthly: xr.DataArray) -> np.ndarray:
        return np.bincount(year_of_month, monthly.values)

    table = {"year": years, "months": np.bincount(year_of_month)}
    table["runoff_mm"] = sums(run["monthly_runoff_mm"])
    for solute in solutes_in(run):
        table[f"{solute.key}_export_kg_ha"] = sums(of_solute(run, "export_kg_ha", solute))
    return pd.DataFrame(table | {"harvested_m3": sums(run["harvested_m3"])})


def _is_by_solute(run: xr.Dataset, name: str) -> bool:
    return name in run and "nutrient" in run[name].dims


def _described(
    run: xr.Dataset, name: str, solute: Solute, shapes: list[tuple[str, ...]]
) -> tuple[xr.DataArray, str, str, str]:
    """A variable's values, title, unit and colour."""
    fitting = [
        str(known)
        for known, variable in run.variables.items()
        if tuple(dim for dim in variable.dims if dim != "nutrient") in shapes
        and known not in run.coords
    ]
    stored = stored_name(name, solute) if _is_by_solute(run, name) else name
    if stored not in fitting:
        raise InputError(f"'{stored}' cannot be drawn this way. {suggestion(stored, fitting)}")
    attributes = VARIABLES[name].attributes if name in VARIABLES else run[name].attrs
    title, unit = attributes.get("long_name", name), attributes.get("units", "")
    unit = _UNITS.get(unit, unit)
    if _is_by_solute(run, name):
        known = name in _TITLES
        title = f"{title_of(solute)} {_TITLES[name]}" if known else f"{title}: {solute.name}"
        return of_solute(run, name, solute), title, unit, solute.name
    colour = "water" if any(word in name for word in _WATER_WORDS) else "green"
    return run[name], _SHORT_TITLES.get(name, title), unit, colour
