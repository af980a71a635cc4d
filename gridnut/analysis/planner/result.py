"""A solved plan: its maps, tables and summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import geopandas
import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.columns import COMMITTED, MAPS, UNCUT, YEARLY, ranked_stands, with_todays_load
from gridnut.analysis.planner.forecast import LAYERS
from gridnut.analysis.planner.options import PARTIAL_CUT, PROGRAMMES
from gridnut.analysis.planner.problem import Problem
from gridnut.analysis.planner.references import Profit, trade_off
from gridnut.analysis.planner.solver import Solution
from gridnut.analysis.planner.trials import Trial, cut_cells, harvests_of, predicted
from gridnut.core.cf import cf_ready, plain
from gridnut.core.compiling.blocks import Array
from gridnut.core.grid import cell_area_ha, crs_of
from gridnut.core.variables import Variable, described
from gridnut.files.gis_writers import polygons_of
from gridnut.files.measures.kinds import Harvest

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


PROGRAMME_CODES = {name: code for code, name in enumerate((*PROGRAMMES, PARTIAL_CUT), 1)}
_GRIDS = {
    "stand_number": Variable("1", "Row of the cell's stand in the table of stands; 0 is none"),
    "cut_period": Variable("1", "Number of the date on which the cell is cut; 0 is uncut"),
    "cut_share": Variable("1", "Share of the stand that is cut"),
    "cut_programme": Variable("1", "1 clear-cut, 2 thinning, 3 continuous cover, 4 partial cut"),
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
    profit: Profit | None
    profitable: Trial | None


@dataclass(frozen=True, eq=False, repr=False)
class PlanRecord:
    """The maps and tables of a plan, which `api.plan.Plan` describes."""

    dataset: xr.Dataset
    stands: "GeoDataFrame"
    catchments: pd.DataFrame
    trade_off: pd.DataFrame
    harvests: list[Harvest]
    ranking: "GeoDataFrame"
    schedule: pd.DataFrame
    structures: "GeoDataFrame"

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, as in summary.json."""
        return dict(self.dataset.attrs["summary"])


def plan_of(
    problem: Problem, solution: Solution, checks: Checks, warnings: list[str]
) -> PlanRecord:
    taken = solution.taken
    summary = _summary(problem, solution, checks) | {"warnings": warnings}
    dataset = _maps(problem, taken).assign_attrs(summary=summary, warnings=warnings)
    ranking = _ranking(problem, dataset)
    stands = _stand_table(problem, taken, dataset, ranking)
    stands, curve = (
        table.assign(**{k: table[v] for k, v in _OTHER_NAMES.items()})
        for table in (stands, trade_off(problem, taken, checks.profit))
    )
    return PlanRecord(
        cf_ready(dataset),
        stands,
        _catchment_table(problem, taken, checks.trial),
        curve,
        harvests_of(problem, taken),
        ranking,
        _schedule(problem, stands),
        _structure_table(problem, taken),
    )


def _maps(problem: Problem, taken: Array) -> xr.Dataset:
    forecast, grid = problem.forecast, problem.forecast.grid
    land = grid["land"].values
    period, programme = np.zeros((2, *land.shape), "int16")
    share = np.where(land, np.float32(0), np.nan)
    for cut, _, cells in cut_cells(problem, taken):
        period[cells], share[cells] = 1 + cut.period, cut.programme.share
        programme[cells] = PROGRAMME_CODES[cut.programme.name]
    first = {name: np.where(land, v, np.nan) for name, v in forecast.cuts[0].per_ha.items()}
    values = problem.stands.labels, period, share, programme, first["harvested_m3"]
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


def _totals(problem: Problem, count: int, per_ha: Array) -> Array:
    """A map's sum over each of the first stands."""
    labels = problem.stands.labels.ravel()
    sums = np.bincount(labels, np.nan_to_num(per_ha).ravel(), len(problem.stands) + 1)
    return sums[1 : count + 1] * cell_area_ha(problem.forecast.grid)


def _ranking(problem: Problem, maps: xr.Dataset) -> "GeoDataFrame":
    """Where the user gave stands, only those have a rank, as they do in a comparison."""
    stands, clear_cut = problem.stands, problem.forecast.clear_cut
    per_ha = {name: clear_cut[name] for name in ("harvested_m3", *problem.forecast.loads)}

    def of_first(count: int) -> pd.DataFrame:
        return ranked_stands(stands.names[:count], maps, per_ha, partial(_totals, problem, count))

    table, outlines = of_first(len(stands)), polygons_of(maps["stand_number"]).geometry.to_numpy()
    if stands.polygons is not None:
        own = of_first(len(stands.polygons))
        table = table.assign(rank=own["rank"], why_high=own["why_high"]).fillna({"why_high": ""})
        outlines[: len(own)] = stands.polygons.geometry
    table.insert(1, "drawn", stands.is_drawn)
    return geopandas.GeoDataFrame(table, geometry=outlines, crs=crs_of(maps))


def _stand_table(
    problem: Problem, taken: Array, maps: xr.Dataset, ranking: "GeoDataFrame"
) -> "GeoDataFrame":
    """The amounts are those of the stand's cut, or else of its earliest and heaviest choice."""
    stands, dates = problem.stands, [f"{date}" for date in problem.forecast.dates]
    total = partial(_totals, problem, len(stands))
    choices = problem.choices.table.assign(cut=taken > 0)
    ranked = choices.sort_values(["cut", "period", "share"], ascending=[False, True, False])
    rows = ranked.drop_duplicates("stand").set_index("stand").rename_axis(None)
    rows = rows.reindex(range(len(stands)))
    is_cut = rows["cut"].eq(True)
    table = pd.DataFrame({"stand": stands.names, "may_be_cut": rows["cut"].notna(), "cut": is_cut})
    table["date"] = rows["period"][is_cut].map(lambda period: dates[int(period)])
    amounts = ["cut_area_ha", "harvested_m3", "volume_m3_ha", "age_yr", *problem.forecast.loads]
    amounts += ["later_m3", "income_eur", "gain_eur"] * problem.forecast.has_values
    table = table.join(rows.loc[is_cut, ["programme", "share", "buffer_m"]]).join(rows[amounts])
    preparations = {cut.programme.name: cut.programme.preparation for cut in problem.forecast.cuts}
    table["preparation"] = table["programme"].map(preparations)
    if problem.forecast.has_values:
        left_m2_ha = rows["basal_area_m2"] / rows["cut_area_ha"]
        table["basal_area_left_m2_ha"] = left_m2_ha.where(table["share"] < 1)
    table = with_todays_load(table, maps, total)
    table["rank"] = ranking["rank"].where(table["may_be_cut"])
    table["why_high"] = ranking["why_high"].where(table["may_be_cut"], "")
    table["why_not"] = np.select(
        [stands.named(problem.options.lock_out, "lock_out"), total(problem.cuttable) == 0],
        ["locked out", "protected"],
        problem.choices.why_not.reindex(table.index, fill_value="within the buffer").to_numpy(str),
    )
    return geopandas.GeoDataFrame(table.assign(drawn=stands.is_drawn), geometry=ranking.geometry)


def _schedule(problem: Problem, stands: "GeoDataFrame") -> pd.DataFrame:
    """By the row of the stand. A programme's loads and gain stand with its first cut."""
    first = pd.DataFrame(stands[stands["cut"]].drop(columns=["cut", "may_be_cut", "geometry"]))
    cuts = [first]
    for programme in dict.fromkeys(cut.programme for cut in problem.forecast.cuts):
        own = first[(first["programme"] == programme.name) & (first["share"] == programme.share)]
        for years in programme.again_yr:
            dates = pd.to_datetime(own["date"]) + pd.DateOffset(years=years)
            later = own[["stand", "programme", "share", "buffer_m", "preparation", "cut_area_ha"]]
            cuts += [later.assign(date=dates.dt.strftime("%Y-%m-%d"))] * bool(len(own))
    return pd.concat(cuts).sort_values(["date", "programme"], kind="stable")


def _structure_table(problem: Problem, taken: Array) -> "GeoDataFrame":
    """With the fields of measures, and what each catches of the cuts' committed loads."""
    grid, chosen, rows = problem.forecast.grid, problem.choices.table[taken > 0], []
    for number in chosen.query("stand < 0")["structure"]:
        assert problem.sites
        kind, _, cells, area_m2, cost_eur = problem.sites.structures[number]
        land = np.isin(np.arange(grid["land"].size), cells).reshape(grid["land"].shape)
        caught = chosen[chosen["structure"] == number].filter(regex="^caught_.*committed").sum()
        rows.append(
            {
                "kind": kind,
                "date": f"{min(problem.forecast.dates)}",
                "stand": problem.stands.names[problem.stands.labels.flat[cells[0]] - 1],
                "area_m2": area_m2,
                "cost_eur": cost_eur,
                **{name.replace("_added", ""): kg for name, kg in caught.items()},
                "geometry": polygons_of(grid["land"].copy(data=land)).geometry[0],
            }
        )
    table = pd.DataFrame(rows, columns=None if rows else ["kind", "date", "geometry"])
    return geopandas.GeoDataFrame(table, crs=crs_of(grid))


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
    trial, bounds, random, own, profit, profitable = checks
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
    if profitable is not None:
        forms["_profitable"] = profitable.total
    request = problem.options.model_dump(exclude={"stands", "protected"}, exclude_defaults=True)
    request = {key: _every_or_each(value) for key, value in request.items()}
    by_date_m3 = problem.choices.by("period", len(forecast.dates), "harvested_m3") @ taken
    summary = {
        **{key: run[key] for key in ("start", "end", "area_ha")},
        "harvested_m3": volume_m3,
        "harvested_m3_by_date": dict(zip(forecast.dates, by_date_m3, strict=True)),
        **({"harvested_m3_own": own.total["harvested_m3"]} if own else {}),
        "cut_area_ha": problem.choices.table["cut_area_ha"] @ taken,
        **(_money(problem, taken, trial, profit, profitable) if profit and profitable else {}),
        "stands": len(problem.stands),
        "drawn_stands_ha": np.append(0, problem.stands.is_drawn)[problem.stands.labels].sum()
        * cell_area_ha(forecast.grid),
        "stands_cut": int((problem.choices.table["stand"] >= 0) @ taken),
        **{k + form: np.asarray(v[k]) for k in forecast.loads for form, v in forms.items()},
        **{UNCUT.format(key): kg_yr for key, kg_yr in forecast.uncut_kg_yr.sum().items()},
        "horizon_years": forecast.grid.attrs["horizon_years"],
        "simulated": forecast.cannot_simulate is None,
        "gap": solution.gap,
        "request": request | {"min_volume_m3_ha": problem.options.min_volume_m3_ha},
        "protected_ha": problem.protected.sum() * cell_area_ha(forecast.grid),
    }
    return dict(plain(summary))


def _money(
    problem: Problem, taken: Array, trial: Trial, profit: Profit, profitable: Trial
) -> dict[str, Any]:
    lost_eur, table = profit.lost_eur(taken), problem.choices.table
    money: dict[str, Any] = {
        "income_eur": table["income_eur"] @ taken,
        "net_value_eur": profit.net_value_eur(taken),
        "lost_value_eur": lost_eur,
        "net_value_eur_profitable": profit.best_eur,
        "harvested_m3_profitable": profitable.total["harvested_m3"],
        "later_m3": table["later_m3"] @ taken,
        "later_m3_profitable": table["later_m3"] @ profit.best,
    }
    for key in (solute.key for solute in problem.forecast.solutes):
        avoided_kg = (profitable.total - trial.total)[COMMITTED.format(key)]
        money[f"avoided_{key}_eur_kg"] = lost_eur / avoided_kg if avoided_kg > 0 else None
    return money


def _every_or_each(value: Any) -> Any:
    return value[None] if isinstance(value, dict) and None in value else value
