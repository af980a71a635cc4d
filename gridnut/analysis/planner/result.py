"""A solved plan: its maps, tables and summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED, MAPS, UNCUT, YEARLY, with_ranks
from gridnut.analysis.planner.forecast import LAYERS
from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.references import trade_off
from gridnut.analysis.planner.solver import Solution
from gridnut.analysis.planner.trials import Trial, harvests_of, predicted
from gridnut.core.cf import cf_ready, plain
from gridnut.core.compiling.blocks import Array
from gridnut.core.grid import cell_area_ha
from gridnut.core.variables import Variable, described
from gridnut.files.gis_writers import polygons_of
from gridnut.files.measures.kinds import Harvest

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


_GRIDS = {
    "stand_number": Variable("1", "Row of the cell's stand in the table of stands; 0 is none"),
    "cut_period": Variable("1", "Number of the date on which the cell is cut; 0 is uncut"),
    "cut_share": Variable("1", "Share of the stand that is cut"),
    "harvestable_map_m3_ha": Variable("m3 ha-1", "Stem volume that the first kind of cut takes"),
}
_KEPT_ATTRIBUTES = (
    "name", "synthetic", "layers", "parameters", "input_checksums", "outlet", "horizon_years",
)  # fmt: skip
_OTHER_NAMES = {"area_ha": "cut_area_ha", "volume_m3": "harvested_m3"}


class Checks(NamedTuple):
    """What the chosen plan gives, its 95 % intervals, and what it is compared with."""

    trial: Trial
    bounds: pd.DataFrame | None
    random: Sequence[Trial]
    own: Trial | None


@dataclass(frozen=True, eq=False, repr=False)
class PlanRecord:
    """The maps and tables of a plan, which `api.plan.Plan` describes."""

    dataset: xr.Dataset
    stands: "GeoDataFrame"
    catchments: pd.DataFrame
    trade_off: pd.DataFrame
    harvests: list[Harvest]

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, as in summary.json."""
        return dict(self.dataset.attrs["summary"])


def plan_of(
    problem: Problem, solution: Solution, checks: Checks, warnings: list[str]
) -> PlanRecord:
    taken, harvests = solution.taken, harvests_of(problem, solution.taken)
    summary = _summary(problem, solution, checks) | {"warnings": warnings}
    dataset = _maps(problem, harvests).assign_attrs(summary=summary, warnings=warnings)
    stands, curve = _stand_table(problem, taken, dataset), trade_off(problem, taken)
    stands, curve = (
        t.assign(**{k: t[v] for k, v in _OTHER_NAMES.items()}) for t in (stands, curve)
    )
    return PlanRecord(
        cf_ready(dataset), stands, _catchment_table(problem, taken, checks.trial), curve, harvests
    )


def _maps(problem: Problem, harvests: list[Harvest]) -> xr.Dataset:
    forecast, grid = problem.forecast, problem.forecast.grid
    land = grid["land"].values
    period, share = np.zeros(land.shape, "int16"), np.where(land, np.float32(0), np.nan)
    for harvest in harvests:
        period[harvest.where.values] = 1 + list(forecast.dates).index(harvest.month.date())
        share[harvest.where.values] = harvest.share
    first = {name: np.where(land, v, np.nan) for name, v in forecast.cuts[0].per_ha.items()}
    values = problem.stands.labels, period, share, first["harvested_m3"]
    grids = {
        name: (("y", "x"), array, about.attributes)
        for (name, about), array in zip(_GRIDS.items(), values, strict=True)
    }
    loads = {
        MAPS[column]: np.array([first[column.format(solute.key)] for solute in forecast.solutes])
        for column in (YEARLY, COMMITTED)
    }
    wood = first["harvested_m3"]
    loads["committed_map_kg_m3"] = loads[MAPS[COMMITTED]] / np.where(wood > 0, wood, np.nan)
    dataset = grid[[name for name in grid if name in LAYERS or MAPS[UNCUT] in str(name)]]
    dataset.attrs = {key: value for key, value in grid.attrs.items() if key in _KEPT_ATTRIBUTES}
    return dataset.assign({**grids, **described(loads, "y", "x")})


def _stand_table(problem: Problem, taken: Array, maps: xr.Dataset) -> "GeoDataFrame":
    """The amounts are those of the stand's cut, or else of its earliest and heaviest choice."""
    stands, dates = problem.stands, [f"{date}" for date in problem.forecast.dates]

    def total(per_ha: Array) -> Array:
        sums = np.bincount(stands.labels.ravel(), np.nan_to_num(per_ha).ravel(), len(stands) + 1)
        return sums[1:] * cell_area_ha(maps)

    choices = problem.choices.table.assign(cut=taken > 0)
    ranked = choices.sort_values(["cut", "period", "share"], ascending=[False, True, False])
    rows = ranked.drop_duplicates("stand").set_index("stand").reindex(range(len(stands)))
    is_cut = rows["cut"].eq(True)
    table = pd.DataFrame({"stand": stands.names, "may_be_cut": rows["cut"].notna(), "cut": is_cut})
    table["date"] = rows["period"][is_cut].map(lambda period: dates[int(period)])
    amounts = ["cut_area_ha", "harvested_m3", "volume_m3_ha", "age_yr", *problem.forecast.loads]
    table = table.join(rows.loc[is_cut, ["share", "buffer_m"]]).join(rows[amounts])
    table = with_ranks(table, maps, total)
    table["why_not"] = np.select(
        [stands.named(problem.options.lock_out, "lock_out"), total(problem.cuttable) == 0],
        ["locked out", "protected"],
        problem.choices.why_not.reindex(table.index, fill_value="within the buffer").to_numpy(str),
    )
    outlines = polygons_of(maps["stand_number"]) if stands.polygons is None else stands.polygons
    return outlines[[outlines.geometry.name]].join(table)[[*table, outlines.geometry.name]]


def _catchment_table(problem: Problem, taken: Array, trial: Trial) -> pd.DataFrame:
    table = pd.DataFrame({"catchment": problem.forecast.catchments})
    for name in ("cut_area_ha", "harvested_m3"):
        table[name] = problem.choices.by("catchment", len(table), name) @ taken
    for key, uncut_kg_yr in problem.forecast.uncut_kg_yr.items():
        table[UNCUT.format(key)] = uncut_kg_yr
        table[YEARLY.format(key)] = trial.amounts[YEARLY.format(key)]
        table[f"cap_{key}_kg_yr"] = problem.caps[YEARLY.format(key)]
        table[COMMITTED.format(key)] = trial.amounts[COMMITTED.format(key)]
    return table


def _summary(problem: Problem, solution: Solution, checks: Checks) -> dict[str, Any]:
    trial, bounds, random, own = checks
    forecast, taken, run = problem.forecast, solution.taken, problem.forecast.grid.attrs["summary"]
    volume_m3 = trial.total["harvested_m3"]
    # Whole stands overshoot a volume, so each random plan is scaled to that of the plan.
    scaled = pd.DataFrame([each.total * volume_m3 / each.total["harvested_m3"] for each in random])
    forms = {
        "": trial.total,
        "_predicted": predicted(problem, taken).total,
        "_random": scaled.mean(),
        "_random_range": scaled.agg(["min", "max"]),
    }
    if bounds is not None:
        forms["_interval"] = bounds
    if own is not None:
        forms["_own"] = own.total
    request = problem.options.model_dump(exclude={"stands", "protected"}, exclude_defaults=True)
    request = {key: _every_or_each(value) for key, value in request.items()}
    by_date_m3 = problem.program.volume_m3 @ taken
    summary = {
        **{key: run[key] for key in ("start", "end", "area_ha")},
        "harvested_m3": volume_m3,
        "harvested_m3_by_date": dict(zip(forecast.dates, by_date_m3, strict=True)),
        **({"harvested_m3_own": own.total["harvested_m3"]} if own else {}),
        "cut_area_ha": problem.choices.table["cut_area_ha"] @ taken,
        "stands": len(problem.stands),
        "stands_cut": int(taken.sum()),
        **{k + form: np.asarray(v[k]) for k in forecast.loads for form, v in forms.items()},
        **{UNCUT.format(key): kg_yr for key, kg_yr in forecast.uncut_kg_yr.sum().items()},
        "horizon_years": forecast.grid.attrs["horizon_years"],
        "simulated": forecast.cannot_simulate is None,
        "gap": solution.gap,
        "request": request | {"min_volume_m3_ha": problem.options.min_volume_m3_ha},
        "protected_ha": problem.protected.sum() * cell_area_ha(forecast.grid),
    }
    return dict(plain(summary))


def _every_or_each(value: Any) -> Any:
    return value[None] if isinstance(value, dict) and None in value else value
