"""The table of solutes. Every array shape, key, label, colour, option and output follows it.

Results have a `nutrient` dimension. Any other solute has variables of its own, with its key as a
prefix: `export_kg_ha` and `doc_export_kg_ha`. Code works on one `solute` dimension instead:
`by_solute` joins a result's variables, and `published` parts them again.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

from gridnut.core.errors import InputError, suggestion

if TYPE_CHECKING:  # The commands make their options from the table, and must start quickly.
    import xarray as xr


class Solute(NamedTuple):
    name: str  # in coordinates and labels
    word: str  # in sentences
    is_nutrient: bool  # plants take it up, so it has a mineral balance in the root zone
    colour: str
    ramp: tuple[str, ...]  # of its maps, from low to high; after ColorBrewer (Cynthia Brewer)
    is_dissolved: bool = True  # and so a part of the organic matter that the soil releases

    @property
    def key(self) -> str:
        """In parameters, options, columns and file names."""
        return self.name.lower()


# Nutrients come first and solids last, so that each group is a slice of an array on (solute, ...).
_TABLE = (
    Solute("N", "nitrogen", True, "#c4511b",
           ("#fff3c4", "#fed976", "#fd9d43", "#e8591c", "#b02318", "#620b16")),
    Solute("P", "phosphorus", True, "#7b4fa3",
           ("#fdeae4", "#fcc5c0", "#f98fb0", "#dd3497", "#93017b", "#49006a")),
    Solute("DOC", "dissolved organic carbon", False, "#7a5230",
           ("#faf3df", "#ecd7a4", "#d5ac66", "#b07a34", "#7f4e17", "#452706")),
    Solute("solids", "suspended solids", False, "#4d6470",
           ("#f0f3f2", "#cfdbdb", "#a3b8bd", "#74919c", "#4d6470", "#26343d"), is_dissolved=False),
)  # fmt: skip
SOLUTES = {solute.name: solute for solute in _TABLE}
NUTRIENTS = tuple(solute.name for solute in _TABLE if solute.is_nutrient)
DISSOLVED = tuple(solute.name for solute in _TABLE if solute.is_dissolved)
LEADING = _TABLE[0]  # what a plot, a headline or a plan is about, unless the user chooses


def solute_named(name: str) -> Solute:
    """By name or key, as a user writes it."""
    by_key = {solute.key: solute for solute in _TABLE}
    if (solute := by_key.get(str(name).strip().lower())) is None:
        raise InputError(f"There is no solute '{name}'. {suggestion(str(name), SOLUTES)}")
    return solute


def solutes_in(result: xr.Dataset, variable: str = "export_kg_ha") -> list[Solute]:
    """Those that a result holds. The paper method simulates only the nutrients."""
    held = [solute for solute in _TABLE if stored_name(variable, solute) in result]
    # A result of gridnut 0.2 has a series of solids, but nothing else of them.
    has_no_solids = "doc_concentration_mg_l" in result and "solids_concentration_mg_l" not in result
    return [solute for solute in held if solute.is_dissolved or not has_no_solids]


def stored_name(variable: str, solute: Solute) -> str:
    return variable if solute.is_nutrient else f"{solute.key}_{variable}"


def of_solute(result: xr.Dataset, variable: str, solute: Solute) -> xr.DataArray:
    """One solute's part of a variable such as `export_kg_ha`."""
    values = result[stored_name(variable, solute)]
    return values.sel(nutrient=solute.name, drop=True) if solute.is_nutrient else values


def by_solute(result: xr.Dataset, variable: str) -> xr.DataArray:
    """A variable for all solutes of a result, with `solute` in the place of `nutrient`."""
    import xarray as xr

    nutrients, solutes = result[variable], solutes_in(result, variable)
    axis = nutrients.get_axis_num("nutrient")
    dims = [*nutrients.dims[:axis], "solute", *nutrients.dims[axis + 1 :]]
    parts = [of_solute(result, variable, solute).variable for solute in solutes]
    coordinates = {k: v for k, v in nutrients.coords.items() if "nutrient" not in v.dims}
    coordinates["solute"] = [solute.name for solute in solutes]
    joined = xr.Variable.concat(parts, "solute")  # type: ignore[no-untyped-call]
    return xr.DataArray(joined.transpose(*dims), coordinates)


def published(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset as users get it: what lies on `solute` goes to `nutrient` or under a prefix."""
    import xarray as xr

    if "solute" in dataset.indexes:  # A join may have sorted them.
        dataset = dataset.sel(
            solute=[name for name in SOLUTES if name in dataset.indexes["solute"]]
        )
    variables: dict[Hashable, Any] = {}
    for name, values in dataset.data_vars.items():
        variables.update(parted(str(name), values.variable))
    coordinates = {k: v for k, v in dataset.coords.items() if "solute" not in v.dims}
    if any("nutrient" in values.dims for values in variables.values()):
        coordinates["nutrient"] = list(NUTRIENTS)
    return xr.Dataset(variables, coordinates, dataset.attrs)


def parted(name: str, values: xr.Variable) -> dict[str, xr.Variable]:
    """One variable as users get it."""
    if "solute" not in values.dims:
        return {name: values}
    nutrients = values.isel(solute=slice(len(NUTRIENTS)))
    nutrients.dims = tuple("nutrient" if dim == "solute" else dim for dim in values.dims)
    others = range(len(NUTRIENTS), values.sizes["solute"])
    return {name: nutrients} | {stored_name(name, _TABLE[k]): values.isel(solute=k) for k in others}
