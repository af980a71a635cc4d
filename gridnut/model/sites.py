"""The land cells of a catchment as plain arrays, and what their make-up says of immobilisation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError, Problems
from gridnut.core.parameters.nutrients import Nutrients
from gridnut.core.variables import CATCHMENT, DRAINAGE, OPTIONAL
from gridnut.model.processes.nutrients import regressed_immobilisation

MINERAL_SITE, SPRUCE_MIRE, PINE_MIRE, OPEN_MIRE = 1, 2, 3, 4
POOREST_FERTILITY = 5
SITE_KINDS = ("mineral", "peat")
_CLASSES = ("soil_class", "site_main_class", "fertility_class")
_PREDICTORS = {
    "conifer": "the conifers' share of the volume",
    "bog": "the share of pine mires",
    "poor": "the share of poor mineral sites",
}
_VOLUMES = ("pine_volume_m3_ha", "spruce_volume_m3_ha", "deciduous_volume_m3_ha")
_TIE = 1e-6  # volumes this close are equal, however their files rounded them
_MASKS = ("land", "lake", "water")


def on_grid(catchment: xr.Dataset) -> xr.Dataset:
    """The catchment's layers in memory, on (y, x). Users may have built or changed them."""
    advice = "Open the rasters with gridnut.open_catchment."
    if not isinstance(catchment, xr.Dataset):
        raise InputError(f"The catchment must be an xarray Dataset. {advice}")
    layers = catchment.variables
    if missing := [k for k in CATCHMENT if k not in layers or set(layers[k].dims) != {"y", "x"}]:
        raise InputError(f"The catchment has no layer on (y, x) for {', '.join(missing)}. {advice}")
    optional = [k for k in DRAINAGE | OPTIONAL if k in layers and set(layers[k].dims) == {"y", "x"}]
    grid = catchment[[*CATCHMENT, *optional]].transpose("y", "x").compute()
    # `catchment.where(...)` turns masks into floats with NaN.
    masks = {name: grid[name].fillna(0) != 0 for name in _MASKS if grid[name].dtype != bool}
    return grid.assign(masks) if masks else grid


def land_cells(catchment: xr.Dataset, order: Array) -> dict[str, Array]:
    """Each layer's values in the land cells, in this order."""
    places = np.flatnonzero(catchment.variables["land"].values)[order]
    if not places.size:
        raise InputError("The catchment has no land cell. Check its mask and its water layer.")
    cells, problems = {}, Problems()
    for name, variable in (CATCHMENT | DRAINAGE | {"land_use": OPTIONAL["land_use"]}).items():
        if name in _MASKS:
            continue
        if name not in catchment:
            cells[name] = np.full(places.size, np.nan)
            continue
        values = catchment.variables[name].values.take(places).astype(float)
        sound = np.isfinite(values) & (values >= variable.lowest) & (values <= variable.highest)
        if name not in CATCHMENT:
            sound |= np.isnan(values)
        if name in _CLASSES:
            sound &= values == np.rint(values)
        if not sound.all():
            kind = "whole number" if name in _CLASSES else "number"
            problems.add(
                f"The catchment's {name} is {values[~sound][0]:g} or the like in {(~sound).sum()} "
                f"land cells. It must be a {kind} from {variable.lowest:g} to {variable.highest:g}."
            )
        else:
            cells[name] = values.astype(np.intp) if name in _CLASSES else values
    problems.raise_if_any()
    return cells


def order_of(catchment: xr.Dataset, by_site: bool, saved: Array | None = None) -> Array:
    """Mineral soil, mires, then drained peat, each from dry to wet. Blocks then skip many steps.

    saved: a state's order. It is kept if it differs only by the rounding of the wetness, which
    another processor may do differently.
    """
    layers, land = catchment.variables, catchment.variables["land"].values
    if not by_site:
        return np.arange(np.count_nonzero(land))
    kind = (layers["site_main_class"].values[land] > MINERAL_SITE).astype(np.int64)
    if "ditch_spacing_m" in layers:
        kind[np.isfinite(layers["ditch_spacing_m"].values[land])] = 2
    # As lexsort would, but with the unstable sorts that have vector instructions.
    wetness = np.unique(twi := layers["twi"].values[land], return_inverse=True)[1]
    order = np.argsort((kind * kind.size + wetness) * kind.size + np.arange(kind.size))
    if saved is None or saved.shape != order.shape:
        return order
    is_alike = (kind[saved] == kind[order]).all() and np.allclose(twi[saved], twi[order], atol=1e-4)
    return saved if is_alike else order


def grows_as_spruce(cells: Mapping[str, Array]) -> Array:
    """Whether a stand follows the growth curves of spruce, and not those of pine."""
    pine, spruce, deciduous = (cells[name] for name in _VOLUMES)
    return np.asarray(pine < (1 - _TIE) * (spruce + deciduous))


def leading_species(cells: Mapping[str, Array]) -> Array:
    """By volume: 0 for pine, 1 for spruce and 2 for broadleaves. The first wins a tie."""
    pine, spruce, deciduous = (cells[name] for name in _VOLUMES)
    most = (1 - _TIE) * np.maximum(np.maximum(pine, spruce), deciduous)
    return np.where(pine >= most, 0, np.where(spruce >= most, 1, 2))


def make_up(cells: Mapping[str, Array]) -> dict[str, float]:
    """The predictors of Table 3 in Laurén et al. (2021)."""
    conifers = cells["pine_volume_m3_ha"].sum() + cells["spruce_volume_m3_ha"].sum()
    trees = conifers + cells["deciduous_volume_m3_ha"].sum()
    main_class, poor = cells["site_main_class"], cells["fertility_class"] >= POOREST_FERTILITY
    return {
        "conifer": float(conifers / trees) if trees > 0 else 1.0,
        "bog": float(np.mean(main_class == PINE_MIRE)),
        "poor": float(np.mean((main_class == MINERAL_SITE) & poor)),
    }


def immobilisation(
    cells: Mapping[str, Array],
    nutrients: Nutrients,
    saved: Array | None,
    warnings: list[str] | None = None,
) -> Array:
    """Immobilisation on (nutrient, SITE_KINDS): as given, else as saved, else by regression."""
    shares, table = make_up(cells), np.empty((len(nutrients.each), len(SITE_KINDS)))
    held = {k: float(np.clip(v, *getattr(nutrients, f"{k}_range"))) for k, v in shares.items()}
    is_peatland = cells["site_main_class"] > MINERAL_SITE
    # A share that moves by less than the warning would show is not worth one.
    outside = {p: v for p, v in held.items() if round(v, 2) != round(shares[p], 2)}
    moved: dict[str, Any] = {}
    for n, nutrient in enumerate(nutrients.each):
        for k, kind in enumerate(SITE_KINDS):
            if (given := getattr(nutrient, f"immobilisation_{kind}")) is not None:
                table[n, k] = given
            elif saved is not None:
                table[n, k] = saved[n, k]
            else:
                fit, least = getattr(nutrient, f"{kind}_regression"), nutrients.least_immobilisation
                table[n, k] = regressed_immobilisation(fit, least=least, **held)
                if (is_peatland == k).any():
                    moved |= {p: v for p, v in outside.items() if getattr(fit, p)}
    if moved and warnings is not None:
        facts = (f"{_PREDICTORS[p]} is {shares[p]:.2f}, taken as {v:.2f}" for p, v in moved.items())
        warnings.append(
            "The catchment lies outside the range that the regression for immobilisation was "
            f"fitted to: {'; '.join(facts)}."
        )
    return table
