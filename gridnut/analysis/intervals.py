"""Ensembles of the load, and their 95 % intervals, cheap enough for every report.

The boreal method multiplies a run by log-normal errors: one for the catchment's level, one for each
month, and one for what the measures add. What they add also has a normal error that follows the
treated area, so that an effect near 0 may have either sign.

The paper method varies immobilisation. A cell is either mineral or peat, so the export is a
function of one value plus a function of the other. Each is replayed at a few nodes, and a
polynomial through them stands in for the model.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import hypot, log, sqrt
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridnut.analysis.limits import against_limits
from gridnut.analysis.runs import exports_kg_ha, monthly_export_kg_ha, schedule_of
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import DAYS_PER_YEAR, MONTHS_PER_YEAR
from gridnut.core.parameters import Parameters
from gridnut.core.parameters.boreal import Organic
from gridnut.core.parameters.nutrients import Nutrient
from gridnut.core.parameters.protection import Limits
from gridnut.core.solutes import NUTRIENTS, SOLUTES, by_solute, published
from gridnut.core.variables import VARIABLES
from gridnut.files.measures.kinds import Measure
from gridnut.model.fitted_range import Place
from gridnut.model.measures import Action
from gridnut.model.processes.nutrients import concentration_mg_l
from gridnut.model.setup import Setup
from gridnut.model.sites import SITE_KINDS

BOUNDS = {"low": 0.025, "high": 0.975}
_MEMBERS = 512
_NODES_SD = (-1.96, 1.96, 3.0)  # The last follows the steep fall of export toward 1.


def load_members(
    setup: Setup,
    measures: Sequence[Measure] = (),
    *,
    run: xr.Dataset | None = None,
    untreated: xr.Dataset | None = None,
) -> xr.DataArray:
    """kg/ha on (member, solute, month). The draws never change, so members can be subtracted.

    run, untreated: the results with and without the measures, where they are at hand.
    """
    if setup.method.has_replayed_errors:
        weather = np.exp(setup.weather_sd * np.random.default_rng(0).normal(size=(_MEMBERS, 1, 1)))
        return labelled_members(weather * _by_immobilisation(setup, measures), setup)

    def export_kg_ha(known: xr.Dataset | None, done: Sequence[Measure]) -> Array:
        if known is None:
            return monthly_export_kg_ha(setup, done)
        return by_solute(known, "export_kg_ha").values

    treated = export_kg_ha(run if measures or run else untreated, measures)
    background = export_kg_ha(untreated, ()) if measures else treated
    added_sd = background * added_error_in(setup, measures).monthly_share
    return labelled_members(with_errors(treated, background, added_sd, errors_in(setup)), setup)


def errors_in(setup: Setup) -> Organic:
    return local_errors(setup.parameters.organic, setup.error_terms, setup.place)


def local_errors(organic: Organic, terms: Mapping[str, Any], place: Place | None = None) -> Organic:
    """The errors as they are in one run. `terms` is `Setup.error_terms`, or a result's summary.

    A calibration's errors hold only in its own catchment. A region, which has no `place`, is none.
    """
    beyond, changes = terms.get("extrapolation_sd", 0), {}
    for solute, own, default in zip(SOLUTES.values(), organic.each, Organic().each, strict=False):
        level_sd, monthly_sd = own.level_sd, own.monthly_sd
        if place and place.is_same(own.calibrated_in):
            further = sqrt(max(beyond**2 - own.calibrated_extrapolation_sd**2, 0))
        else:
            further = hypot(beyond, own.hardwood_sd * terms.get("hardwood_share", 0))
            if own.calibrated_in:  # The borrowed level may be as wrong here as it is far from 1.
                level_sd = hypot(max(level_sd, default.level_sd), log(own.level))
                monthly_sd = max(monthly_sd, default.monthly_sd)
        changes[solute.key] = {
            "level_sd": hypot(level_sd, further),
            "monthly_sd": monthly_sd,
            "response_sd": hypot(own.response_sd, beyond),
        }
    return with_weather_error(organic.updated(changes), terms.get("weather_sd", 0))


def with_weather_error(organic: Organic, weather_sd: float) -> Organic:
    """The errors of the level and the response, widened by the spread between draws of weather."""
    errors = {
        k: v for k, v in organic.flattened().items() if k.endswith(("level_sd", "response_sd"))
    }
    return organic.updated({key: np.hypot(sd, weather_sd) for key, sd in errors.items()})


class AddedError(NamedTuple):
    """The standard error of either sign in what measures add, relative to the untreated load."""

    monthly_share: Array  # of each month's load
    committed_yr: float  # of the committed load, in years of the mean load


def added_error(
    treated: Iterable[tuple[int, Action, Any]], months: int, parameters: Parameters
) -> AddedError:
    """treated: each measure, with the index of its month and its share of the land."""
    errors, horizon = parameters.uncertainty, MONTHS_PER_YEAR * parameters.horizon_years
    monthly, committed_yr = np.zeros(months), 0.0
    for first, measure, land_share in treated:
        sd = errors.ditch_work_sd if measure.without_ditches else errors.other_measures_sd
        sd *= land_share * measure.settings.get("share", 1)
        start, end = max(first, 0), max(first + horizon, 0)
        monthly[start:end] += sd
        committed_yr += sd * (end - start) / MONTHS_PER_YEAR
    return AddedError(monthly, committed_yr)


def added_error_in(setup: Setup, measures: Sequence[Measure]) -> AddedError:
    """Ditch work counts only where the land is drained."""
    treated = (
        (first, measure, np.mean(cells * setup.is_drained if measure.without_ditches else cells))
        for first, treatments in schedule_of(measures, setup)[0].items()
        for _, measure, cells, _ in treatments
    )
    return added_error(treated, len(setup.months), setup.parameters)


def with_errors(
    treated_kg_ha: Array,
    untreated_kg_ha: Array,
    added_sd_kg_ha: Array,
    organic: Organic,
    normals: Array | None = None,
    seed: int = 0,
) -> Array:
    """The boreal method's members, from loads on (solute, month).

    normals: on (member, 2) or (member, solute, 2), for the level and the measures' response.
    """
    normals = _even_normals(_MEMBERS) if normals is None else normals
    level, response = normals.reshape(len(normals), -1, 2, 1).transpose(2, 0, 1, 3)
    level_sd, monthly_sd, response_sd = np.array(
        [[[each.level_sd], [each.monthly_sd], [each.response_sd]] for each in organic.each]
    ).swapaxes(0, 1)
    # Month by month, so that a longer run begins with the same draws.
    months = np.random.default_rng(seed).standard_normal((treated_kg_ha.shape[-1], len(normals)))
    by_month = monthly_sd * months.T[:, None] - monthly_sd**2 / 2
    background = untreated_kg_ha * np.exp(level_sd * level + by_month)
    added = (treated_kg_ha - untreated_kg_ha) * np.exp(response_sd * response)
    added += added_sd_kg_ha * _shuffled(response, seed)
    return np.asarray(np.maximum(background + added, 0))


def response_draws(organic: Organic) -> tuple[Array, Array]:
    """What `load_members` multiplies an added load by, and its standard error of either sign by.

    The first is on (member, solute), and the second on (member, 1).
    """
    response = _even_normals(_MEMBERS)[:, 1:]
    return np.exp(response * [each.response_sd for each in organic.each]), _shuffled(response, 0)


def _shuffled(normals: Array, seed: int) -> Array:
    """Further draws for the same members, independent of the first and as evenly spread."""
    return np.asarray(normals[np.random.default_rng([seed, 1]).permutation(len(normals))])


def standard_errors(nutrient: Nutrient) -> tuple[float, float]:
    """By SITE_KINDS: a calibration's, or else the regression's."""
    mineral, peat = nutrient.mineral_sd, nutrient.peat_sd
    return (
        nutrient.mineral_regression.rmse if mineral is None else mineral,
        nutrient.peat_regression.rmse if peat is None else peat,
    )


def drawn_immobilisation(setup: Setup, normals: Array) -> Array:
    """From independent standard normals to immobilisation, both on (member, nutrient, kind)."""
    nutrients = setup.parameters.nutrients.each
    correlation = np.array([nutrient.correlation for nutrient in nutrients])
    mineral, own = normals[..., 0], normals[..., 1]
    peat = correlation * mineral + np.sqrt(1 - correlation**2) * own
    sizes = [standard_errors(n) for n in nutrients]
    errors = np.stack(np.broadcast_arrays(mineral, peat), axis=-1) * sizes
    return np.asarray(np.clip(setup.immobilisation + errors, 0, 1))


def _by_immobilisation(setup: Setup, measures: Sequence[Measure]) -> Array:
    centre, kinds = setup.immobilisation, np.arange(len(SITE_KINDS))
    errors = np.array([standard_errors(n) for n in setup.parameters.nutrients.each])
    nodes = np.clip(centre + np.multiply.outer(_NODES_SD, errors), 0, 1)
    varied = [np.where(kinds == kind, node, centre) for kind in kinds for node in nodes]
    exports = exports_kg_ha(setup, measures, [centre, *varied])
    draws = drawn_immobilisation(setup, _even_normals(_MEMBERS)[:, None, :])
    members = np.tile(exports[0], (_MEMBERS, 1, 1))
    for kind, changes in enumerate(np.split(exports[1:] - exports[0], kinds.size)):
        for n in range(len(NUTRIENTS)):
            known, wanted = (values[:, n, kind] - centre[n, kind] for values in (nodes, draws))
            members[:, n] += _weights(known, wanted) @ changes[:, n]
    return np.asarray(np.maximum(members, 0))


def _even_normals(count: int) -> Array:
    """Pairs of standard normals on a sunflower's spiral, which gives quantiles without noise."""
    turn = np.arange(count)
    radius, angle = np.sqrt(-2 * np.log((turn + 0.5) / count)), turn * np.pi * (3 - np.sqrt(5))
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def _weights(known: Array, wanted: Array) -> Array:
    """Of the known places, for a polynomial through them and 0. Places may coincide at a bound."""
    scale, powers = np.abs(known).max() or 1.0, np.arange(1, known.size + 1)
    inverse = np.linalg.pinv((known[:, None] / scale) ** powers, rcond=1e-4)
    return np.asarray((wanted[:, None] / scale) ** powers @ inverse)


def labelled_members(export_kg_ha: Array, setup: Setup) -> xr.DataArray:
    coordinates = {"solute": list(SOLUTES)[: export_kg_ha.shape[1]], "month": setup.months}
    attributes = VARIABLES["export_kg_ha"].attributes
    dims = ("member", "solute", "month")
    return xr.DataArray(export_kg_ha, coordinates, dims, "export_kg_ha", attributes)


def interval(members: xr.DataArray) -> xr.DataArray:
    """The 95 % interval over `member`, on a first dimension `bound`."""
    axis = members.get_axis_num("member")
    bounds = np.quantile(members.values, list(BOUNDS.values()), axis=axis, method="hazen")
    one = members.isel(member=0, drop=True)
    coordinates = {"bound": list(BOUNDS), **one.coords}
    return xr.DataArray(bounds, coordinates, ("bound", *one.dims), attrs=members.attrs)


def yearly_intervals(members: xr.DataArray, days: int) -> dict[str, list[float]]:
    """The intervals of the mean yearly exports, by their keys in a summary."""
    yearly = interval(members.sum("month")).values.T * DAYS_PER_YEAR / days
    keys = (f"{SOLUTES[name].key}_export_kg_ha_yr" for name in members["solute"].values)
    return dict(zip(keys, yearly.tolist(), strict=True))


def with_intervals(run: xr.Dataset, members: xr.DataArray) -> xr.Dataset:
    """A run's dataset with its intervals, and with its chances of exceeding the user's limits."""
    export = interval(members)
    concentration = export.copy(
        data=concentration_mg_l(export.values, run["monthly_runoff_mm"].values)
    ).assign_attrs(VARIABLES["concentration_mg_l"].attributes)
    summary = run.attrs["summary"] | {"intervals": yearly_intervals(members, run.sizes["time"])}
    if (limits := Limits.of(run.attrs["parameters"].get("limits"))).are_set:
        summary["limits"] = list(against_limits(run, members, limits))
    bounds = xr.Dataset(
        {"export_kg_ha_interval": export, "concentration_mg_l_interval": concentration}
    )
    return run.assign(published(bounds).data_vars).assign_attrs(summary=summary)
