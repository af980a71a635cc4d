"""Gathers a run's series, maps and budgets month by month, and makes its Dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gridnut.core import balances
from gridnut.core.balances import LOAD_FLOWS, CatchmentWater, MonthlyWater, declared
from gridnut.core.compiling import block_step, compiled
from gridnut.core.compiling.blocks import LANES, Array
from gridnut.core.dates import DAYS_PER_YEAR
from gridnut.core.errors import InputError
from gridnut.core.grid import cell_area_ha
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.core.variables import described
from gridnut.model.budgets import Budget, budget_of
from gridnut.model.land import Land, Month
from gridnut.model.loads import Loads
from gridnut.model.measures import Treatment
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.processes.stands import VOLUME
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS, make_up
from gridnut.model.water.layout import CELL_FLOWS, SERIES

Arrays = Mapping[str, Array]
_MOST_BYTES = 8e9
_MAPPED = tuple(k for k, field in enumerate(declared(MonthlyWater).values()) if field.map)


class Recorder:
    """It starts after the spin-up."""

    def __init__(self, setup: Setup, land: Land, loads: Loads) -> None:
        self._setup, self._land, self._loads = setup, land, loads
        self._cell_ha = cell_area_ha(setup.catchment)
        self._first_stores, self._layers = self._mean_stores(), _layers_now(setup, land)
        self._series, self._day = np.empty(len(setup.days), SERIES), 0
        self._flows: dict[str, Array] = {}
        self._outlet = np.zeros((len(setup.months), 3))
        wanted = declared(MonthlyWater, parameters=setup.parameters)
        self._mapped = {name: field for name, field in wanted.items() if field.map}
        self._water_sums = np.zeros(land.water.sums.array["rows"].shape)

    def add(self, month: Month, flows: Arrays) -> None:
        days = slice(self._day, self._day + len(month.series))
        self._series[days], self._day = month.series, days.stop
        harvested_m3 = self._land.forest.harvested_sum_m3_ha * self._cell_ha
        self._outlet[month.index] = month.outflow_mm, month.groundwater_volume_mm, harvested_m3
        if not self._flows:
            self._flows = {k: np.zeros((len(self._outlet), *np.shape(v))) for k, v in flows.items()}
        for name, total in flows.items():
            self._flows[name][month.index] = total
        _add_to_run(month.water_sums, self._water_sums)

    @property
    def monthly(self) -> dict[str, Array]:
        """The fluxes as means over the cells, with the month last."""
        runoff_mm, volume_mm, harvested_m3 = self._outlet.T.copy()
        return {k: v.T.copy() / self._setup.cell_count for k, v in self._flows.items()} | {
            "monthly_runoff_mm": runoff_mm,
            "groundwater_volume_mm": volume_mm,
            "harvested_m3": np.diff(harvested_m3, prepend=0),
        }

    def dataset(self, warnings: Sequence[str], done: Sequence[Treatment]) -> xr.Dataset:
        setup, daily, monthly = self._setup, self._daily(), self.monthly
        monthly["concentration_mg_l"] = concentration_mg_l(
            monthly["export_kg_ha"], monthly["monthly_runoff_mm"]
        )
        stores = self._first_stores, self._mean_stores()
        water = budget_of(balances.WATER_FLOWS, daily, balances.WATER_STORES, *stores)
        loads = budget_of(balances.LOAD_FLOWS, monthly, balances.LOAD_STORES, *stores)
        variables: dict[Any, Any] = {
            **described({**daily, **self._loads.daily_loads(monthly, daily["runoff_mm"])}, "time"),
            **described(monthly, "month"),
            **described({name: setup.on_grid(v) for name, v in self._maps().items()}, "y", "x"),
            **described({"water_budget_mm": water.table}, "water_term"),
            **described({"nutrient_budget_kg_ha": loads.table}, "nutrient_term"),
            **self._layers,
        }
        coordinates: dict[Any, Any] = {
            "time": setup.days,
            "month": setup.months,
            "nutrient": list(NUTRIENTS),
            **water.coordinates("water"),
            **loads.coordinates("nutrient"),
            **setup.catchment.coords.variables,
        }
        measures = [
            {"date": f"{measure.month:%Y-%m-%d}", "area_ha": float(shares.sum()) * self._cell_ha}
            | measure.settings
            for _, measure, shares, _ in done
        ]
        attributes = {
            **setup.provenance,
            "summary": self._summary(water, loads)
            | {"measures": measures, "warnings": list(warnings)},
            "warnings": list(warnings),
            "parameters": setup.parameters.model_dump(mode="json"),
        }
        return xr.Dataset(variables, coordinates, attributes)

    @property
    def _years(self) -> float:
        return len(self._setup.days) / DAYS_PER_YEAR

    def _mean_stores(self) -> dict[str, Any]:
        water = self._land.water
        totals = water.cells.totals() | self._loads.totals()
        means = {name: total / self._setup.cell_count for name, total in totals.items()}
        lakes = {"lakes_mm": self._land.lakes.held_mm.sum() if self._land.lakes else 0.0}
        has_lakes = self._setup.method.has_water_protection
        return means | water.groundwater._asdict() | (lakes if has_lakes else {})

    def _daily(self) -> Arrays:
        series = dict(zip(CELL_FLOWS, self._series["means"].T, strict=True))
        series |= {name: self._series[name] for name in declared(CatchmentWater)}
        # The other cells count as 0 in its mean.
        series["water_table_m"] = series["water_table_m"] / (
            self._setup.is_peatland.mean() or np.nan
        )
        wanted = declared(*balances.WATER_FLOWS, parameters=self._setup.parameters)
        air_c = self._setup.forcing["air_temperature_c"][: len(self._series)]
        return {name: series[name].copy() for name in wanted} | {"air_temperature_c": air_c.copy()}

    def _maps(self) -> Arrays:
        setup, maps = self._setup, {}
        sums = dict(zip(declared(MonthlyWater), self._water_sums.swapaxes(0, 1), strict=True))
        for name, field in self._mapped.items():
            span = len(setup.days) if field.role == "level" else self._years
            maps[field.map] = setup.groups.to_cells(setup.groups.from_blocks(sums[name]) / span)
        if "water_table_map_m" in maps:
            maps["water_table_map_m"][~setup.is_peatland] = np.nan
        return maps | {
            "export_map_kg_ha_yr": self._loads.transport.exported_kg_ha() / self._years,
            "harvested_map_m3_ha": self._land.forest.harvested_m3_ha,
            "distance_to_water_m": setup.paths.distance_m,
        }

    def _summary(self, water: Budget, loads: Budget) -> dict[str, Any]:
        setup, harvested_m3_ha = self._setup, self._land.forest.harvested_m3_ha
        cell_ha, keys = self._cell_ha, [each.key for each in SOLUTES.values()]
        exports = (loads.outputs["export"] / self._years).tolist()
        return {
            "method": setup.parameters.method,
            "start": f"{setup.days[0]:%Y-%m-%d}",
            "end": f"{setup.days[-1]:%Y-%m-%d}",
            "cells": setup.cell_count,
            "area_ha": setup.cell_count * cell_ha,
            "mean_distance_to_water_m": float(setup.paths.distance_m.mean()),
            "mean_twi": self._land.water.groundwater.mean_twi,
            "runoff_mm_yr": float(water.outputs["runoff"] / self._years),
            **{f"{key}_export_kg_ha_yr": v for key, v in zip(keys, exports, strict=False)},
            "harvested_m3": float(harvested_m3_ha.sum() * cell_ha),
            "harvested_ha": float(self._land.forest.harvested_parts.sum()) * cell_ha,
            "budget_residual": {"water": water.residual}
            | dict(zip(keys, loads.residual, strict=False)),
            **({"cell_groups": setup.groups.count} if setup.parameters.cell_groups else {}),
            **setup.error_terms,
            "drained_ha": int(setup.is_drained.sum()) * cell_ha,
            "normals": setup.normals._asdict(),
            "make_up": make_up(setup.cells),
            "immobilisation": {
                key: dict(zip(SITE_KINDS, values, strict=True))
                for key, values in zip(keys, setup.immobilisation.tolist(), strict=False)
            },
        }


def _layers_now(setup: Setup, land: Land) -> dict[Any, xr.Variable]:
    """The catchment's layers, with the stands as they have grown since an older inventory."""
    layers = {str(name): layer for name, layer in setup.catchment.data_vars.variables.items()}
    if setup.cells["inventory_age_yr"].any():
        now, before = land.forest.stores(), setup.lanes
        growth = now["volume_m3_ha"] / np.maximum(before["volume_m3_ha"], 1e-6)
        now |= {name: growth * v for name, v in before.items() if "_volume_" in name}
        for name in layers.keys() & now.keys():
            layers[name] = layers[name].copy(data=setup.on_grid(setup.groups.to_cells(now[name])))
    return layers


class CellFields:
    """Each cell's monthly flows: the only results that grow with cells × months."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._land = setup, setup.catchment["land"].values
        water, loads = declared(MonthlyWater), declared(*LOAD_FLOWS, parameters=setup.parameters)
        per_cell_month = 4 * len(water) + 8 * len(loads) * len(NUTRIENTS)
        if (size := self._land.size * len(setup.months) * per_cell_month) > _MOST_BYTES:
            raise InputError(
                f"The monthly fields would take {size / 1e9:.0f} GB, and the limit is "
                f"{_MOST_BYTES / 1e9:.0f} GB. Run a shorter period, and go on from its state."
            )
        self._fields: dict[str, Array] = {}
        self._exported_kg_ha: Array = np.zeros(())

    def add(self, month: Month, land: Land, loads: Loads) -> None:
        values = {
            name: land.water.sums[name] / (len(month.series) if field.role == "level" else 1)
            for name, field in declared(MonthlyWater, parameters=self._setup.parameters).items()
        }
        values["volume_m3_ha"] = land.forest.cells["stand"][VOLUME].astype(np.float32)
        values |= loads.of_cells()
        before, self._exported_kg_ha = self._exported_kg_ha, loads.transport.exported_kg_ha()
        values["export_kg_ha"] = self._exported_kg_ha - before
        for name, of_cells in values.items():
            if (key := f"cell_{name}") not in self._fields:
                shape = (*of_cells.shape[:-1], len(self._setup.months), *self._land.shape)
                self._fields[key] = np.empty(shape, of_cells.dtype)
            self._fields[key][..., month.index, :, :] = self._setup.on_grid(of_cells)

    def variables(self, loads: Loads) -> dict[str, xr.Variable]:
        variables = described(self._fields, "month", "y", "x")
        if self._setup.spinup_years:
            year = {f"spinup_{name}": v for name, v in loads.spin_up_year._asdict().items()}
            drained = self._setup.groups.to_cells(year.pop(name := "spinup_drainage_load_kg_ha"))
            grids = {name: self._setup.on_grid(drained.swapaxes(0, 1))}
            variables |= described(grids, "spinup_month", "y", "x") | described(
                year, "spinup_month"
            )
        return variables


@compiled
def _add_to_run(month: Array, run: Array) -> None:
    """Add up the month's water for the maps. `run` is on (block, flow, lane)."""
    for b in range(len(month)):
        for k in _MAPPED:
            _add(month[b].rows[k], run[b, k])


@block_step
def _add(source: Array, target: Array) -> None:
    for i in range(LANES):
        target[i] += source[i]
