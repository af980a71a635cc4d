"""The state of a run as a Dataset, from which another run can go on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.parameters import Parameters
from gridnut.core.solutes import NUTRIENTS
from gridnut.model.setup import Setup
from gridnut.model.transport import Paths

# The dimensions of what is not simply on (cell) or (nutrient, cell).
_OWN_DIMENSIONS = {
    "under_way_kg_ha": ("nutrient", "slot"),
    "immobilisation": ("nutrient", "site_kind"),
}
_OF_LAKES = {"lake_kg_ha": ("carried", "cell"), "held_in_lakes_mm": ("water_body",)}


def state_dataset(values: Mapping[str, Any], setup: Setup) -> xr.Dataset:
    """Arrays become variables, and the rest attributes. `cell` runs over the land, row by row."""
    catchment, row_by_row = setup.catchment, setup.row_by_row
    arrays = {name: v for name, v in values.items() if isinstance(v, np.ndarray)}
    variables: dict[str, Any] = {"land": catchment.variables["land"]}
    for name, array in arrays.items():
        first = "nutrient" if len(array) == len(NUTRIENTS) else "solute"
        dims = (_OWN_DIMENSIONS | _OF_LAKES).get(name, (first, "cell")[-array.ndim :])
        is_by_cell = "cell" in dims  # The stores of the soil and the stands come by lane.
        in_rows = setup.groups.to_cells(array).take(row_by_row, axis=-1) if is_by_cell else array
        variables[name] = dims, in_rows
    variables["rank"] = "cell", row_by_row  # The slots follow the run's order of cells.
    attributes = {name: value for name, value in values.items() if name not in arrays}
    dims, under_way = variables["under_way_kg_ha"]
    variables["under_way_kg_ha"] = dims[::-1], under_way.T
    coordinates: dict[Any, Any] = {"nutrient": list(NUTRIENTS), **catchment.coords.variables}
    return xr.Dataset(variables, coordinates, attributes)


def saved_values(
    state: xr.Dataset, catchment: xr.Dataset, paths: Paths, order: Array
) -> dict[str, Any]:
    """What `state_dataset` was given, once it is clear that it belongs to this catchment.

    A store that a later release added is not among them, and starts as it is declared.
    """
    is_state = (
        isinstance(state, xr.Dataset)
        and {"land", "delay_months", *_OWN_DIMENSIONS} <= set(state.variables)
        and "next_day" in state.attrs
    )
    if not is_state:
        raise InputError("The state must be an earlier result's `state`, or from open_state.")
    same_cells = np.array_equal(state["land"].values, catchment["land"].values) and all(
        np.allclose(state[axis].values, catchment[axis].values, rtol=0, atol=0.01) for axis in "yx"
    )
    if not same_cells:
        raise InputError(
            "The state belongs to another catchment or grid. Resume with the catchment that it "
            "was saved from, or run without the state."
        )
    if (before := saved_order(state)) is not None and not np.array_equal(before, order):
        raise InputError(
            "The state was saved with other peatland, drained land or wetness than this catchment "
            "has. Resume with the same layers, or run without the state."
        )
    if not np.array_equal(state["delay_months"].values[order], paths.delay_months):
        raise InputError(
            "The state holds load that is under way with other delays than this run's. Resume "
            "with the terrain, soils and transport parameters that it was saved with."
        )
    in_order = state.transpose("nutrient", ..., "cell").isel(cell=order)
    return {**state.attrs, **{str(name): v.values for name, v in in_order.data_vars.items()}}


def saved_order(state: xr.Dataset | None) -> Array | None:
    """The order of the cells in the run that made a state, if the state records it."""
    if isinstance(state, xr.Dataset) and "rank" in state:
        return np.argsort(state["rank"].values)
    return None


def next_day(saved: Mapping[str, Any]) -> pd.Timestamp:
    return pd.Timestamp(saved["next_day"])


def check_start(saved: Mapping[str, Any], first_day: pd.Timestamp, warnings: list[str]) -> None:
    """A state may go on with the weather of other years, but not in another season."""
    due = next_day(saved)
    facts = f"The state goes on from {due:%Y-%m-%d}, but the run starts on {first_day:%Y-%m-%d}."
    if first_day.month != due.month:
        raise InputError(f"{facts} Leave out the start, or start on 1 {due:%B} of any year.")
    if first_day != due:
        warnings.append(f"{facts} No time passes between the two.")


def with_method_of(state: xr.Dataset, parameters: Parameters, warnings: list[str]) -> Parameters:
    """A run goes on by the method that made its state. The first release had only the paper's."""
    attributes = getattr(state, "attrs", {})
    method = attributes.get("method", "paper")
    if "next_day" not in attributes or method == parameters.method:
        return parameters
    warnings.append(
        f"The state was made by the {method} method, so the run goes on by it. To use the "
        f"{parameters.method} method, run again from the start."
    )
    return parameters.updated({"method": method})
