"""A routed network's results, as a Dataset and as tables."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR, SECONDS_PER_DAY
from gridnut.core.errors import InputError
from gridnut.core.progress import task
from gridnut.core.solutes import SOLUTES, of_solute, published, solutes_in
from gridnut.core.variables import Variable
from gridnut.lumped.streams.inflows import FORMS, NITROGEN_FORMS, SERIES, mg_l, ratio
from gridnut.lumped.streams.network import (
    Network,
    ReachFlows,
    Rows,
    bed_warnings,
    row_sums,
    stacked,
)
from gridnut.lumped.streams.reach import Rates
from gridnut.lumped.streams.reaches import MOUTH, REACH_COLUMNS, label
from gridnut.model.budgets import Budget

LARGEST_RESULT = 20_000_000
_VARIABLES = {
    **SERIES,
    **REACH_COLUMNS,
    "mean_discharge_m3_s": Variable("m3 s-1", "Mean discharge"),
    "denitrified_kg_yr": Variable("kg year-1", "Nitrogen denitrified in the reach"),
    "load_kg_yr": Variable("kg year-1", "Load at the foot of the reach"),
    "mean_mg_l": Variable("mg L-1", "Flow-weighted mean concentration"),
    "inflow_kg_yr": Variable("kg year-1", "Load that enters the network"),
    "delivered_kg_yr": Variable("kg year-1", "The part of it that gets to the mouth"),
    "mouth_share": Variable("1", "The inflow's share of the load at its mouth"),
    "water_budget_m3": Variable("m3", "Water budget of the network, by term"),
    "nutrient_budget_kg": Variable("kg", "Budget of the network, by term"),
}


def network_results(
    network: Network,
    days: pd.DatetimeIndex,
    ids: Array,
    step: str,
    as_array: Callable[[Rows], Any] = np.asarray,
) -> xr.Dataset:
    """Route the network, and gather its series, budgets and summary. `ids` name the inflows.

    as_array: turns what `network.empty` made into the data of a variable.
    """
    reaches, inflows, years = network.reaches, network.inflows, days.size / DAYS_PER_YEAR
    starts = _first_days(days, step, reaches.ids.size)
    series, flows, delivered_kg = _run(network, starts)
    inflow_kg = _by_solute(np.transpose([row_sums(load) for load in inflows.loads_kg]))
    load_kg, water_m3 = _by_solute(flows.loads_kg), flows.water_m3
    solutes = list(SOLUTES.values())[: len(load_kg)]

    groups = {
        ("reach", "time"): {name: as_array(rows) for name, rows in series.items()},
        ("reach",): {
            "length_m": reaches.columns["length_m"],
            "bed_area_m2": flows.bed_area_m2,
            "mean_discharge_m3_s": water_m3 / (days.size * SECONDS_PER_DAY),
            "denitrified_kg_yr": flows.denitrified_kg / years,
        },
        ("solute", "reach"): {"load_kg_yr": load_kg / years, "mean_mg_l": mg_l(load_kg, water_m3)},
        ("solute", "inflow"): {
            "inflow_kg_yr": inflow_kg / years,
            "delivered_kg_yr": delivered_kg / years,
            "mouth_share": ratio(delivered_kg, load_kg[:, reaches.mouths()[inflows.reach]]),
        },
    }
    below = ["" if index == MOUTH else label(reaches.ids[index]) for index in reaches.downstream]
    routed = xr.Dataset(
        {name: (dims, values) for dims, group in groups.items() for name, values in group.items()},
        {"reach": reaches.ids, "time": days[starts], "inflow": ids},
    ).assign_coords(
        downstream=("reach", below), inflow_reach=("inflow", reaches.ids[inflows.reach])
    )
    water, carried = _budgets(network, flows, inflow_kg)
    routed["water_budget_m3"] = water.to_array("water")
    routed["nutrient_budget_kg"] = ("solute", "nutrient_term"), carried.table
    routed = routed.assign_coords(carried.coordinates("nutrient"))
    for name, values in routed.items():
        values.attrs = _VARIABLES[str(name)].attributes

    mouths, keys = reaches.downstream == MOUTH, [solute.key for solute in solutes]
    summary: dict[str, Any] = {
        "start": f"{days[0]:%Y-%m-%d}",
        "end": f"{days[-1]:%Y-%m-%d}",
        "step": step,
        "reaches": mouths.size,
        "mouths": int(mouths.sum()),
        "discharge_m3_s": float(routed["mean_discharge_m3_s"].data[mouths].sum()),
        "denitrified_kg_yr": float(flows.denitrified_kg.sum() / years),
        "denitrified_share": float(ratio(flows.denitrified_kg.sum(), inflow_kg[0].sum(), 0)),
        "budget_residual": dict(zip(keys, carried.residual, strict=True), water=water.residual),
    }
    for key, entering_kg, passing_kg in zip(keys, inflow_kg, load_kg, strict=True):
        summary[f"{key}_inflow_kg_yr"] = float(entering_kg.sum() / years)
        summary[f"{key}_load_kg_yr"] = float(passing_kg[mouths].sum() / years)
    warnings = bed_warnings(reaches, network.parameters)
    parameters = network.parameters.model_dump(mode="json")
    return published(routed.assign_attrs(summary=summary, parameters=parameters, warnings=warnings))


def _first_days(days: pd.DatetimeIndex, step: str, reach_count: int) -> Array:
    """The index of the first day of each output step, which is a day or a month."""
    if step not in ("day", "month"):
        raise InputError(f"The step must be 'day' or 'month', not {step!r}.")
    starts = np.flatnonzero((days.day == 1) | (days == days[0]) | (step == "day"))
    if reach_count * starts.size > LARGEST_RESULT:
        fix = "Ask for monthly series (step), or route" if step == "day" else "Route"
        raise InputError(
            f"{reach_count:,} reaches over {starts.size:,} {step}s are more than the limit of "
            f"{LARGEST_RESULT:,} values in a series. {fix} one river at a time."
        )
    return starts


def _run(network: Network, starts: Array) -> tuple[dict[str, Rows], ReachFlows, Array]:
    """The series by step, the run's total flows, and the load on (solute, inflow) at a mouth."""
    by_reach, count, days = [], network.reaches.ids.size, network.inflows.water_m3.shape[1]
    rates, step_days = (
        network.empty((count, len(Rates._fields), days)),
        np.diff(starts, append=days),
    )
    series: dict[str, Rows] = defaultdict(lambda: network.empty((count, starts.size)))
    with task("Routing the reaches", count) as advance:
        for flows, own_rates in network.downstream_pass():
            water_m3 = np.add.reduceat(flows.water_m3, starts)
            loads_kg = np.add.reduceat(flows.loads_kg, starts, axis=1)
            for name, values in _series(water_m3, loads_kg, step_days).items():
                series[name][int(flows.reach)] = values
            by_reach.append(flows._replace(water_m3=water_m3.sum(), loads_kg=loads_kg.sum(axis=1)))
            rates[int(flows.reach)] = own_rates
            advance()
        return series, stacked(by_reach), _by_solute(network.upstream_pass(rates))


def _series(water_m3: Array, loads_kg: Array, step_days: Array) -> dict[str, Array]:
    """A reach's series by name, from its water and its loads on (form, step)."""
    series = {"discharge_m3_s": water_m3 / step_days / SECONDS_PER_DAY}
    keys = [*FORMS[: len(loads_kg)], "n"]
    loads_kg = np.vstack([loads_kg, loads_kg[: len(NITROGEN_FORMS)].sum(axis=0)])
    for key, kg, concentration in zip(keys, loads_kg, mg_l(loads_kg, water_m3), strict=True):
        series |= {f"{key}_kg": kg, f"{key}_mg_l": concentration}
    return series


def _by_solute(by_form: Array) -> Array:
    """Sum the forms of nitrogen, turning an array on (place, form) into (solute, place)."""
    nitrogen, others = np.split(by_form.T, [len(NITROGEN_FORMS)])
    return np.vstack([nitrogen.sum(axis=0), others])


def _budgets(network: Network, flows: ReachFlows, inflow_kg: Array) -> tuple[Budget, Budget]:
    inflows, mouths = network.inflows, network.reaches.downstream == MOUTH
    entering_m3 = {"inflow": row_sums(inflows.water_m3).sum()}
    if inflows.groundwater_m3 is not None:
        entering_m3["groundwater"] = row_sums(inflows.groundwater_m3).sum()
    leaving_m3 = {"outflow": flows.water_m3[mouths].sum()}
    water = Budget(entering_m3, leaving_m3, {"streams": flows.stored_m3.sum()})
    leaving_kg = {
        "outflow": _by_solute(flows.loads_kg[mouths]).sum(axis=1),
        "denitrification": np.eye(len(inflow_kg))[0] * flows.denitrified_kg.sum(),
    }
    stored_kg = {"streams": _by_solute(flows.stored_kg).sum(axis=1)}
    return water, Budget({"inflow": inflow_kg.sum(axis=1)}, leaving_kg, stored_kg)


def long_table(result: xr.Dataset, *dims: str) -> pd.DataFrame:
    """The variables on exactly these dimensions, with a row for each of their combinations."""
    names = [name for name, variable in result.data_vars.items() if {*variable.dims} == {*dims}]
    table = result[names].reset_coords(drop=True).to_dataframe(list(dims))
    return table.reset_index().rename(columns={"time": "date"})


def reach_table(routed: xr.Dataset) -> pd.DataFrame:
    table = long_table(routed, "reach")
    table.insert(1, "downstream", routed["downstream"].data)
    return table.assign(**_solute_columns(routed, "load_kg_yr", "mean_mg_l"))


def inflow_table(routed: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame({"inflow": routed["inflow"].data, "reach": routed["inflow_reach"].data})
    return table.assign(**_solute_columns(routed, "inflow_kg_yr", "delivered_kg_yr", "mouth_share"))


def _solute_columns(routed: xr.Dataset, *names: str) -> dict[str, object]:
    return {
        f"{solute.key}_{name}": of_solute(routed, name, solute).data
        for solute in solutes_in(routed, names[0])
        for name in names
    }
