"""The figures of a comparison, for its report and for notebooks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from gridnut.analysis.columns import COMMITTED, PER_HA, PER_M3
from gridnut.analysis.scenarios.effects import REFERENCE, scenario_table
from gridnut.core.errors import InputError, suggestion
from gridnut.core.solutes import LEADING, Solute, of_solute
from gridnut.files.measures.kinds import MEASURES
from gridnut.reports.atlas import water_of
from gridnut.reports.drawing import Bars, Chart, Map, Series, draw, draw_panels
from gridnut.reports.drawing.legends import COLOURS, colour_of, paler
from gridnut.reports.figures.run import budgets_of
from gridnut.reports.numbers import number
from gridnut.reports.parts import solute_in, title_of
from gridnut.reports.web_map import explore

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None
_MOST_LINES = 6
UNCUT = ("Left alone", "#e6eee2")
# Each effect's column in the table of scenarios, its title and its unit.
_EFFECTS = {
    "added_kg_committed": (COMMITTED, "added", "kg"),
    "added_kg_ha_committed": (PER_HA, "added per hectare", "kg/ha"),
    "added_g_m3_committed": (PER_M3, "added per m³ cut", "g/m³"),
    "export_kg_ha_yr": ("{}_export_kg_ha_yr", "export of the catchment", "kg/ha a year"),
    "added_kg": ("{}_added_kg", "added", "kg in the run"),
    "added_percent": ("{}_added_percent", "added", "% of the uncut export"),
    "specific_kg_ha_yr": ("{}_specific_kg_ha_yr", "added per hectare cut", "kg/ha a year"),
    "added_g_m3": ("{}_added_g_m3", "added per m³ cut", "g/m³ in the run"),
}


@dataclass(frozen=True)
class ComparisonPlots:
    """`scenarios` is a name or several, by default the first six. `nutrient` is any solute."""

    _dataset: xr.Dataset

    def bars(
        self,
        name: str = "specific_kg_ha_yr",
        *,
        nutrient: str = LEADING.name,
        ax: Axes | None = None,
    ) -> Axes:
        """A bar for each scenario, of a column of the table, named without its solute."""
        return draw(effect_bars(self._dataset, name, solute_in(self._dataset, nutrient)), ax)

    def years(
        self, scenarios: Names = None, *, nutrient: str = LEADING.name, ax: Axes | None = None
    ) -> Axes:
        """The export added per hectare cut, by year after the cut."""
        solute, names = solute_in(self._dataset, nutrient), _chosen(self._dataset, scenarios)
        return draw(years_chart(self._dataset, solute, names), ax)

    def series(
        self, scenarios: Names = None, *, nutrient: str = LEADING.name, ax: Axes | None = None
    ) -> Axes:
        """The monthly load at the outlet, beside the uncut one."""
        solute, names = solute_in(self._dataset, nutrient), _chosen(self._dataset, scenarios)
        return draw(months_chart(self._dataset, solute, names), ax)

    def maps(self, scenarios: Names = None) -> Figure:
        """Where each scenario cuts."""
        return draw_panels([cut_map(self._dataset, n) for n in _chosen(self._dataset, scenarios)])

    def budgets(self, scenario: str) -> Figure:
        """The budgets of the solutes and of water."""
        (name,) = _chosen(self._dataset, scenario)
        return draw_panels(budgets_of(self._dataset.sel(scenario=name)))


def explore_comparison(dataset: xr.Dataset, scenarios: Names) -> folium.Map:
    return explore([cut_map(dataset, name) for name in _chosen(dataset, scenarios)])


def _chosen(dataset: xr.Dataset, names: Names) -> list[str]:
    known = list(dataset.indexes["scenario"])
    if names is None:
        return known[1 : _MOST_LINES + 1]
    wanted = [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if name not in known:
            raise InputError(f"There is no scenario '{name}'. {suggestion(str(name), known)}")
    return wanted


def scenario_colour(dataset: xr.Dataset, name: str) -> str:
    """A scenario's colour, which is the same in every figure, map and file."""
    turn = dataset.indexes["scenario"].get_loc(name) - 1
    return colour_of("grey" if name == REFERENCE else None, turn)


def effect_bars(dataset: xr.Dataset, name: str, solute: Solute) -> Bars:
    if name not in _EFFECTS:
        raise InputError(f"'{name}' cannot be compared. {suggestion(name, _EFFECTS)}")
    column, title, unit = _EFFECTS[name]
    title = f"{title_of(solute)} {title}"
    return _bars(dataset, column.format(solute.key), title, unit, uncut=name == "export_kg_ha_yr")


def _bars(dataset: xr.Dataset, column: str, title: str, unit: str, *, uncut: bool = False) -> Bars:
    table = scenario_table(dataset)[0 if uncut else 1 :]
    low, high = table.get(f"{column}_low"), table.get(f"{column}_high")
    return Bars(
        title,
        unit,
        list(table.index),
        table[column],
        low=low,
        high=high,
        colour=[scenario_colour(dataset, name) for name in table.index],
        caption="" if low is None else "Lines and figures in brackets are 95 % intervals.",
    )


def years_chart(dataset: xr.Dataset, solute: Solute, names: Sequence[str]) -> Chart:
    """The added export in each whole year after the cut. The first is shown even if partial."""
    added = of_solute(dataset, "yearly_specific_kg_ha", solute)
    years = dataset["year_after_cut"]
    added = added.where((dataset["months_in_year"] == 12) | (years == 1))
    kind: Literal["columns", "line"] = "columns" if len(names) <= 2 or years.size < 4 else "line"
    series = [replace(_series(dataset, added, name), kind=kind) for name in names]
    title = f"{title_of(solute)} added per hectare"
    return Chart(title, "kg/ha a year", series, x_label="Year after the first measure")


def months_chart(dataset: xr.Dataset, solute: Solute, names: Sequence[str]) -> Chart:
    export = of_solute(dataset, "export_kg_ha", solute)
    series = [_series(dataset, export, name) for name in (*names, REFERENCE)]
    return Chart(f"{title_of(solute)} load at the outlet", "kg/ha a month", series, wide=True)


def _series(dataset: xr.Dataset, values: xr.DataArray, name: str) -> Series:
    own = values.sel(scenario=name)
    return Series(name, own[own.dims[0]], own, colour=scenario_colour(dataset, name))


def cut_map(dataset: xr.Dataset, name: str) -> Map:
    scenario = dataset.sel(scenario=name)
    share, measures = scenario["cut_share"], scenario["measure_map"].values
    codes, colour = np.ceil(share.values) + np.floor(share.values), scenario_colour(dataset, name)
    classes = {0: UNCUT, 1: ("Partial cut", paler(colour)), 2: ("Clear-cut", colour)}
    # Other measures show where nothing is cut, and their outline shows them everywhere.
    others = [kind for bit, kind in enumerate(MEASURES) if bit and (measures >> bit & 1).any()]
    label = ", ".join(others).replace("_", " ").capitalize()
    codes[(codes == 0) & (measures > 1)] = 3
    classes[3] = label, colour if not (share == 1).any() else COLOURS["grey"]
    area_ha, volume_m3 = float(scenario["treated_area_ha"]), float(scenario["cut_volume_m3"])
    return Map(
        name,
        f"{number(area_ha)} ha" + f", {number(volume_m3)} m³" * (volume_m3 > 0),
        share.copy(data=codes),
        classes={code: about for code, about in classes.items() if code in codes},
        water=water_of(dataset),
        outline=share.copy(data=measures > 1) if (share > 0).any() else None,
        outline_label=label,
    )
