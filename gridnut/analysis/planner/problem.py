"""A request for a plan on one landscape: its choices, and the program that states it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gridnut.analysis.columns import COMMITTED, YEARLY
from gridnut.analysis.planner.forecast import Cut, Forecast
from gridnut.analysis.planner.options import PlanOptions
from gridnut.analysis.planner.solver import Effort, Program, Rows
from gridnut.analysis.planner.structures import SiteChoices
from gridnut.analysis.stands import Stands, protected_cells, stands_of
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError, Problems, some_of, suggestion
from gridnut.core.grid import cell_area_ha
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.files.paths import path_of
from gridnut.files.polygons import mask_coverage_warnings

_KEYS = ["stand", "period", "share", "programme", "buffer_m"]
_ROUNDING = 1 - 1e-6
MOST_CHOICES = 2_000_000
_MOST_CHOICES_TO_SOLVE_EXACTLY = 100
_USUAL_GAP = 0.01
_LEAST_CUT_HA = 0.5  # of what a buffer leaves to cut, unless that is half of the stand
_LEAST_CATCH = 0.02  # of the plan's load, for a structure to be worth building
_ANY_WOOD_M3 = 1.0
# A share of the mean cost per m³, so that wood that adds no load is not cut without need.
_LEAST_COST = 1e-6


@dataclass(frozen=True, eq=False)
class Choices:
    """table: a row for each choice, with `_KEYS`, what it yields and adds, and the stand's means.

    parts: the same amounts by `choice` and `catchment`, since a stand may lie in several.
    why_not: for each stand with land to cut, the limit that leaves it no choice, or "".

    Building a structure is a choice with the stand -1. Each cut above it is then there twice: as
    it is, and with less load, the number of the `structure` and the row of the `plain` cut.
    """

    table: pd.DataFrame
    parts: pd.DataFrame
    why_not: pd.Series

    def __len__(self) -> int:
        return len(self.table)

    def by(self, key: str, count: int, amount: str | None = None) -> sparse.csr_array:
        """On (stand, period or catchment; choice): each choice's amount, or 1."""
        rows = self.parts if key == "catchment" else self.table.assign(choice=self.table.index)
        rows = rows[rows[key] >= 0]
        values = np.ones(len(rows)) if amount is None else rows[amount].to_numpy()
        places = rows[key].to_numpy(), rows["choice"].to_numpy()
        return sparse.csr_array((values, places), (count, len(self)))


def choices_of(
    forecast: Forecast,
    stands: Stands,
    cuttable: Array,
    upstream: Array | None,
    options: PlanOptions,
) -> Choices:
    """The choices that yield wood, and that keep the limits on single stands."""
    parts = pd.concat(_parts(forecast, stands, cuttable, upstream, options), ignore_index=True)
    groups = parts.drop(columns="catchment").groupby(_KEYS)
    table = groups.sum().reset_index()
    area_ha = table.pop("with_gaps_ha")
    table["volume_m3_ha"] = table.pop("standing_m3") / area_ha
    table["age_yr"] = table.pop("age_yr_ha") / area_ha
    limits = _limits_on_stands(table, forecast, options)
    why_not = pd.Series(np.select([~met for met in limits.values()], list(limits), ""))
    # Of buffers that spare the same, only one is a choice: the widest, if strips filter.
    keep = "last" if forecast.past_strips else "first"
    is_repeat = table.assign(area_ha=area_ha).duplicated([*_KEYS[:-1], "area_ha"], keep=keep)
    kept, choice = ((why_not == "") & ~is_repeat).to_numpy(), groups.ngroup().to_numpy()
    parts = parts.assign(choice=(np.cumsum(kept) - 1)[choice])[kept[choice]]
    # A stand with no choice is explained by its heaviest cut.
    why_not = why_not.iloc[np.lexsort((-table["share"], why_not != ""))]
    why_not = why_not.groupby(table["stand"]).first()
    return Choices(table[kept].reset_index(drop=True).assign(structure=-1), parts, why_not)


def _with_structures(choices: Choices, sites: SiteChoices, loads: list[str]) -> Choices:
    tables, parts, count = [choices.table], [choices.parts], len(choices)

    def reduced(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
        reaching = rows[[f"site_{name}" for name in loads]].set_axis(loads, axis=1)
        caught = sites.caught(kind, reaching).clip(lower=0)
        return rows.assign(**(rows[loads] - caught), **caught.add_prefix("caught_"))

    site_of_choice = sites.site_of_stand[choices.table["stand"]]
    for number, (kind, site, _, _, cost_eur) in enumerate(sites.structures):
        above = choices.table[site_of_choice == site]
        if len(above):
            own = choices.parts[choices.parts["choice"].isin(above.index)]
            parts.append(
                reduced(own, kind).assign(choice=count + above.index.searchsorted(own["choice"]))
            )
            built = {"stand": -1, "period": 0, "programme": kind, "structure": number}
            built |= {"income_eur": -cost_eur, "gain_eur": -cost_eur}
            tables += [
                reduced(above, kind).assign(structure=number, plain=above.index),
                pd.DataFrame([built]),
            ]
            count += len(above) + 1
    table, by_catchment = (pd.concat(each, ignore_index=True).fillna(0) for each in (tables, parts))
    return Choices(table, by_catchment, choices.why_not)


def _limits_on_stands(
    table: pd.DataFrame, forecast: Forecast, options: PlanOptions
) -> dict[str, pd.Series]:
    """Whether each choice keeps each limit, by the words for not keeping it."""
    least_m3_ha, least_yr = options.min_volume_m3_ha, options.min_age_yr
    removal_m3 = options.min_removal_m3_ha * table["cut_area_ha"] * _ROUNDING
    unsaleable = f"a cut removes under {options.min_removal_m3_ha:g} m³/ha"
    limits = {
        "no wood to cut": table["harvested_m3"] > 0,
        f"under {least_m3_ha:g} m³/ha": table["volume_m3_ha"] >= least_m3_ha * _ROUNDING,
        f"younger than {least_yr:g} years": table["age_yr"] >= least_yr * _ROUNDING,
        unsaleable: table["harvested_m3"] >= removal_m3,
    }
    if forecast.has_values:
        limits[unsaleable] &= (table["later_m3"] == 0) | (table["least_later_m3"] >= removal_m3)
        least_m2_ha = options.min_basal_area_m2_ha
        leaves_enough = table["basal_area_m2"] >= least_m2_ha * table["cut_area_ha"]
        limits[f"a cut leaves under {least_m2_ha:g} m²/ha"] = leaves_enough | (table["share"] == 1)
    if options.programmes:
        is_old = table["age_yr"] > forecast.economy.thinning_max_age_yr
        largest_ha = table.groupby("stand")["cut_area_ha"].transform("max")
        limits["too small"] = table["cut_area_ha"] >= np.minimum(_LEAST_CUT_HA, largest_ha / 2)
        limits["too old to thin"] = ~is_old | (table["programme"] != "thinning")
    return limits


def _parts(
    forecast: Forecast,
    stands: Stands,
    cuttable: Array,
    upstream: Array | None,
    options: PlanOptions,
) -> Iterator[pd.DataFrame]:
    """The sums of each stand's part in each catchment, for each cut and buffer.

    upstream: the cells whose load reaches a structure. Those loads are also summed apart.
    """
    grid, catchments = forecast.grid, len(forecast.catchments)
    beyond = {buffer_m: forecast.beyond(buffer_m) for buffer_m in sorted(set(options.buffer_m))}
    cells = cuttable & (beyond[min(beyond)] > 0)
    stand = stands.labels[cells].astype(np.int64) - 1
    part, codes = pd.factorize(stand * catchments + grid["catchment_id"].values[cells] - 1)
    for cut in forecast.cuts:
        whole, (name, share, *_) = _per_ha(forecast, cut, cells), cut.programme
        for buffer_m, cut_share in beyond.items():
            per_ha = {key: cut_share[cells] * values for key, values in whole.items()}
            for load, passing in forecast.past_strips.get(buffer_m, {}).items():
                per_ha[load] *= np.nan_to_num(passing[cells])
            if forecast.has_values and share == 1:
                # What a wider buffer spares of a clear-cut stand is never cut, so it earns nothing.
                per_ha["gain_eur"] -= (beyond[min(beyond)] - cut_share)[cells] * whole["uncut_eur"]
            if upstream is not None:
                per_ha |= {f"site_{k}": upstream[cells] * per_ha[k] for k in forecast.loads}
            sums = {key: np.bincount(part, v) * cell_area_ha(grid) for key, v in per_ha.items()}
            keys: Any = codes // catchments, cut.period, share, name, buffer_m
            sums |= dict(zip(_KEYS, keys, strict=True), catchment=codes % catchments)
            yield pd.DataFrame(sums)[sums["with_gaps_ha"] > 0]


def _per_ha(forecast: Forecast, cut: Cut, cells: Array) -> dict[str, Array]:
    """In these cells. `with_gaps_ha` also counts the cells that have no wood to cut."""
    maps = {"cut_area_ha": forecast.felled(cut), **cut.per_ha, "with_gaps_ha": cells}
    maps |= {"standing_m3": forecast.standing_m3_ha(cut), "age_yr_ha": forecast.age_yr(cut)}
    return {name: np.nan_to_num(values[cells]) for name, values in maps.items()}


@dataclass(frozen=True, eq=False)
class Problem:
    """margin: the room left under each cap for the maps' error."""

    forecast: Forecast
    stands: Stands
    protected: Array
    options: PlanOptions
    warnings: tuple[str, ...] = ()
    margin: pd.DataFrame | float = 0.0

    def without(self, *keys: str) -> "Problem":
        return replace(self, options=self.options.without(*keys))

    @cached_property
    def cuttable(self) -> Array:
        """The cells of stands that are neither locked out nor protected."""
        allowed = np.append(False, ~self.stands.named(self.options.lock_out, "lock_out"))
        cells = allowed[self.stands.labels]
        return np.asarray(cells & ~self.protected if self.options.protected else cells)

    @cached_property
    def choices(self) -> Choices:
        upstream = self.sites.is_upstream if self.sites else None
        cuts = choices_of(self.forecast, self.stands, self.cuttable, upstream, self.options)
        return _with_structures(cuts, self.sites, self.forecast.loads) if self.sites else cuts

    @cached_property
    def sites(self) -> SiteChoices | None:
        """Ponds catch only solids and their nutrients, so they are tried where those count."""
        counted = {*self.weights, *self.caps.dropna(axis=1, how="all")}
        nothing_for_ponds = counted.isdisjoint(map(COMMITTED.format, ("p", "solids")))
        kinds = [k for k in self.options.structures if not (k == "pond" and nothing_for_ponds)]
        grid, sites = self.forecast.grid, self.forecast.sites
        return SiteChoices(grid, sites, self.stands.labels, self.cuttable, kinds) if kinds else None

    @property
    def wanted_m3(self) -> Array:
        """With a limit on the loss and no volume, any wood will do."""
        by_value = self.options.max_loss_percent is not None
        return np.array(self.options.volume_m3 or [_ANY_WOOD_M3] * by_value)

    @property
    def effort(self) -> Effort:
        usual = 0.0 if len(self.choices) <= _MOST_CHOICES_TO_SOLVE_EXACTLY else _USUAL_GAP
        gap = self.options.gap
        return Effort(usual if gap is None else gap, self.options.time_limit_s)

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each load. With 'both', a percent of either nutrient weighs the same."""
        weights, column = self.options.minimise, self.forecast.counted
        if not isinstance(weights, Mapping):
            uncut_kg_yr = self.forecast.uncut_kg_yr.sum().clip(1e-9)
            weights = {n: uncut_kg_yr.iloc[0] / uncut_kg_yr[SOLUTES[n].key] for n in NUTRIENTS}
        return {column.format(SOLUTES[name].key): weight for name, weight in weights.items()}

    @cached_property
    def caps(self) -> pd.DataFrame:
        """The cap on each load, or NaN. The rows are the catchments, and last the whole.

        A yearly cap also holds for the committed load, as a mean over the horizon.
        """
        caps, each = {}, self._for_catchments
        for key, uncut in self.forecast.uncut_kg_yr.items():
            own = np.fmin(each(f"catchment_cap_{key}_kg_yr"), each("cap_percent") / 100 * uncut)
            kg_yr = np.array([*own, getattr(self.options, f"cap_{key}_kg_yr")], float)
            caps[YEARLY.format(key)] = kg_yr
            if self.forecast.counted == COMMITTED:
                caps[COMMITTED.format(key)] = kg_yr * self.forecast.grid.attrs["horizon_years"]
        return pd.DataFrame(caps)

    def _for_catchments(self, key: str) -> Array:
        """An option's cap for each catchment, which is given by name or by number."""
        names, given = self.forecast.catchments, dict(getattr(self.options, key))
        caps = np.full(len(names), given.pop(None, np.nan))
        index = {str(i + 1): i for i in range(len(names))} | {n: i for i, n in enumerate(names)}
        for name, cap in given.items():
            if name not in index:
                raise InputError(f"{key}: no catchment is '{name}'. {suggestion(name, names):.200}")
            caps[index[name]] = cap
        return caps

    def by_place(self, name: str) -> sparse.csr_array:
        """An amount on (place, choice). The places are the catchments, and last the whole."""
        parts = self.choices.by("catchment", len(self.forecast.catchments), name)
        return sparse.vstack([parts, sparse.csr_array(parts.sum(axis=0)[None])], "csr")

    @cached_property
    def program(self) -> Program:
        table = self.choices.table
        # A cut that the model shows to lower the load earns no credit, here or under a cap.
        cost = table[list(self.weights)].clip(0).to_numpy() @ list(self.weights.values())
        volume_m3 = table["harvested_m3"].to_numpy()
        cost += _LEAST_COST * volume_m3 * (cost.sum() / volume_m3.sum() if cost.any() else 1)
        by_period = self.choices.by("period", len(self.forecast.dates), "harvested_m3")
        if len(self.options.volume_m3) <= 1:  # One volume is that of all the dates together.
            by_period = sparse.csr_array(volume_m3[None])
        return Program(cost, by_period, Rows.joined(*self._rows()))

    def _rows(self) -> Iterator[Rows]:
        choices, stands, options = self.choices, self.stands, self.options
        of_stand = choices.by("stand", len(stands))
        yield Rows(of_stand, np.ones(len(stands)))
        locked = np.flatnonzero(stands.named(options.lock_in, "lock_in"))
        yield Rows(-of_stand[locked], -np.ones(locked.size))
        yield from self._structure_rows()
        if options.no_neighbours:
            for period in range(len(self.forecast.dates)):
                in_period = of_stand.multiply(choices.table["period"].to_numpy() == period).tocsr()
                in_period.eliminate_zeros()
                yield Rows(stands.cliques @ in_period, np.ones(stands.cliques.shape[0]))
        if options.max_area_share < 1:
            area_ha = choices.by("catchment", len(self.forecast.catchments), "cut_area_ha")
            yield Rows(area_ha, options.max_area_share * self.forecast.area_ha)
        for name, caps in (self.caps - self.margin).items():
            if (places := np.flatnonzero(caps.notna())).size:
                yield Rows(self.by_place(name).maximum(0)[places], caps[places].clip(0).to_numpy())

    def without_idle_structures(self, taken: Array) -> Array:
        """Spare euros would buy a structure for any catch at all. A cap may need that catch."""
        table, cost, taken = self.choices.table, self.program.cost, taken.copy()
        least = 0 if self.options.caps else _LEAST_CATCH * (cost @ taken)
        for _, own in table[(taken > 0) & (table["structure"] >= 0)].groupby("structure"):
            plain = own["plain"].to_numpy(int)[:-1]
            if cost[plain].sum() - cost[own.index].sum() < least:
                taken[own.index], taken[plain] = 0, 1
        return taken

    def _structure_rows(self) -> Iterator[Rows]:
        """A cut counts on a structure only if it is built, and it is built only for some cut."""
        table, unit = self.choices.table, sparse.eye_array(len(self.choices), format="csr")
        for _, own in table[table["structure"] >= 0].groupby("structure"):
            cuts, built = own.index[:-1], own.index[-1]
            stands, labels = pd.factorize(own["stand"][:-1])
            using = sparse.csr_array(
                (np.ones(cuts.size), (stands, cuts)), (labels.size, len(table))
            )
            yield Rows(using - unit[[built] * labels.size], np.zeros(labels.size))
            yield Rows(unit[[built]] - sparse.csr_array(using.sum(axis=0)[None]), np.zeros(1))


def problem_of(forecast: Forecast, options: PlanOptions) -> Problem:
    """Reads the stands and the protected areas, and checks the names that the options give."""
    problems, warnings = Problems(), []
    protected = np.zeros(forecast.grid["land"].shape, bool)
    for solute in (each for each in SOLUTES.values() if each not in forecast.solutes):
        is_capped = any(f"_{solute.key}_" in key for key in options.caps)
        if is_capped or solute.name in options.minimise:
            problems.add(f"The paper method has no {solute.name}. Plan with the boreal method.")
    for source in options.protected:
        with problems.collecting():
            protected |= (cells := protected_cells(forecast.grid, source))
            warnings += mask_coverage_warnings(source, forecast.grid["land"], "not protected")
            if not cells.any():
                name = path_of(source) or "A protected area"
                warnings.append(f"{name} protects none of this land. Check its place and CRS.")
    with problems.collecting():
        stands = stands_of(
            forecast.grid, options.stands, options.stand_field, options.only_own_stands
        )
        locks = {
            f"lock_{way}": [*getattr(options, f"lock_{way}"), *stands.locked(way)]
            for way in ("in", "out")
        }
        for key, names in locks.items():
            stands.named(names, key)
        if both := sorted(set(locks["lock_in"]) & set(locks["lock_out"])):
            problems.add(f"Stand {some_of(both, 10)} is locked both in and out. Choose one.")
    problems.raise_if_any()
    if (count := len(stands) * len(forecast.cuts) * len(options.buffer_m)) > MOST_CHOICES:
        raise InputError(
            f"The stands, dates, shares and buffers make {count:,} choices, and a plan takes at "
            f"most {MOST_CHOICES:,}. Give fewer of one of them."
        )
    options = options.model_copy(update=locks)
    return Problem(forecast, stands, protected, options, (*stands.warnings, *warnings))
