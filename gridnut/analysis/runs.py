"""Runs of the model with a list of measures: whole ones, lean ones and several at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from gridnut.core.compiling.blocks import Array
from gridnut.core.compiling.decorators import working_clock_s
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.errors import InputError, some_of
from gridnut.core.machine import usable_cores
from gridnut.core.progress import task
from gridnut.files.measures.kinds import Measure, as_measures
from gridnut.model import simulation
from gridnut.model.land import Month
from gridnut.model.measures import Schedule, Treatment, split_for
from gridnut.model.paper.loads import PaperLoads
from gridnut.model.setup import Setup
from gridnut.model.simulation import Model

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Shared = TypeVar("Shared")
# With fewer, the threads' daily meeting costs more than the second core gives.
_LEAST_CELLS_PER_THREAD = 16_384
_UNDRAINED = "since none of its land is known to be drained (see the layer ditch_spacing)"
_MOST_CELLS_SIDE_BY_SIDE = 1_000_000
_MOST_RECORDED_CELL_MONTHS = 40e6  # about 1 GB


def pool_for(setup: Setup, threads: int | None) -> ThreadPool:
    """A pool of at most `threads`; by default as many as the cores and cells make worthwhile."""
    if threads is None:
        threads = min(usable_cores(), setup.groups.count // _LEAST_CELLS_PER_THREAD)
    elif not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"The number of threads must be 1 or more, not {threads!r}.")
    return ThreadPool(setup.groups, threads)


def in_parallel(
    title: str,
    jobs: Sequence[Callable[[Shared], T]],
    shared: Shared,
    threads: int | None,
    client: "Client | None",
) -> list[T]:
    """Call each job with `shared` on dask, and return their results.

    Bind a job's own arguments with `partial`, so that dask does not take them apart.
    Run the model once beforehand, so that the workers find the compiled code in the cache.
    """
    from dask.base import compute
    from dask.callbacks import Callback
    from dask.delayed import delayed

    common = delayed(shared, traverse=False, pure=False)
    tasks = [delayed(job, pure=False)(common) for job in jobs]
    keys = {each.key for each in tasks}
    with task(title, len(jobs)) as advance, Callback(posttask=lambda key, *_: advance(key in keys)):
        return list(compute(*tasks, scheduler=client, num_workers=threads))


def schedule_of(measures: Iterable[Measure], setup: Setup) -> tuple[Schedule, list[str]]:
    """The schedule, and warnings for the measures that do nothing."""
    schedule: dict[int, list[Treatment]] = {}
    idle: dict[str, set[str]] = {}
    warnings: list[str] = []
    period = "{:%Y-%m-%d} to {:%Y-%m-%d}"
    # A state already holds what was done before it.
    has_past = setup.method.has_history and not setup.saved
    for measure in sorted(as_measures(measures), key=lambda each: each.month):
        if not (measure.is_in_paper or setup.method.has_all_measures):
            raise InputError(
                f"The paper method knows only cuts that leave their residues, with no soil "
                "preparation or buffer by wetness, and not this "
                f"{measure.word} of {measure.month:%Y-%m}. Set method=boreal, or leave it out."
            )
        warnings += measure.warnings
        measure.check(setup.catchment)
        shares = setup.in_cells(measure.shares(setup.catchment, setup.parameters.method))
        cells, index = shares > 0, setup.index_of(measure.month)
        why = ""
        if index >= len(setup.months) or (index < 0 and not has_past):
            why = f"outside the period, {period.format(*setup.days[[0, -1]])}, is not carried out"
        elif not cells.any():
            why = "does nothing, as it has no cell, or lies outside the catchment or in its buffer"
        else:
            month = max(index, setup.all_months.start - 1)
            strip_m = setup.in_cells(measure.strip_m(setup.catchment))
            schedule.setdefault(month, []).append(Treatment(cells, measure, shares, strip_m))
            if measure.without_ditches and not setup.is_drained[cells].any():
                why = f"{measure.without_ditches}, {_UNDRAINED}"
        if why:
            idle.setdefault(f"A {measure.word} {why}", set()).add(f"{measure.month:%Y-%m}")
    warnings += [f"{what}: {some_of(sorted(months), 6)}." for what, months in idle.items()]
    return schedule, list(dict.fromkeys(warnings))


def land_months(setup: Setup, measures: Iterable[Measure] = ()) -> Iterator[Month]:
    """The spin-up and the run, without the solutes."""
    schedule, _ = schedule_of(measures, setup)
    with pool_for(setup := split_for(schedule, setup), 1) as pool:
        yield from simulation.land_months(setup, schedule, pool)


def daily_runoff_mm(setup: Setup, measures: Iterable[Measure] = ()) -> Array:
    months = land_months(setup, measures)
    return np.concatenate([month.series["runoff_mm"] for month in months if month.index >= 0])


def monthly_export_kg_ha(setup: Setup, measures: Iterable[Measure] = ()) -> Array:
    """The load at the outlet, on (solute, month)."""
    schedule, _ = schedule_of(measures, setup)
    with pool_for(setup := split_for(schedule, setup), 1) as pool:
        model = Model(setup, pool)
        for _ in setup.all_months:
            model.step(schedule, pool)
    return model.recorder.monthly["export_kg_ha"]


def exports_kg_ha(
    setup: Setup, harvests: Iterable[Measure], immobilisations: Sequence[Array]
) -> Array:
    """The paper method's load for each immobilisation, on (immobilisation, nutrient, month)."""
    measures, together = list(harvests), max(1, _MOST_CELLS_SIDE_BY_SIDE // setup.cell_count)
    setup = split_for(schedule_of(measures, setup)[0], setup)
    groups = (immobilisations[k : k + together] for k in range(0, len(immobilisations), together))
    return np.concatenate([_replayed(setup, land_months(setup, measures), g) for g in groups])


def exporter(setup: Setup, measures: Iterable[Measure] = ()) -> Callable[[Array], Array]:
    """A function from immobilisation on (nutrient, SITE_KINDS) to kg/ha on (nutrient, month)."""
    measures = list(measures)
    setup = split_for(schedule_of(measures, setup)[0], setup)
    if setup.cell_count * len(setup.all_months) > _MOST_RECORDED_CELL_MONTHS:
        return lambda immobilisation: exports_kg_ha(setup, measures, [immobilisation])[0]
    months = [m._replace(drivers=m.drivers.copy()) for m in land_months(setup, measures)]
    return lambda immobilisation: _replayed(setup, months, [immobilisation])[0]


def _replayed(setup: Setup, months: Iterable[Month], immobilisations: Sequence[Array]) -> Array:
    runs = [PaperLoads(setup, np.asarray(each, float)) for each in immobilisations]
    with pool_for(setup, 1) as pool:
        flows = [[run.step(month, pool) for run in runs] for month in months]
    exports = [[each["export_kg_ha"] for each in month] for month in flows[-len(setup.months) :]]
    return np.moveaxis(np.asarray(np.divide(exports, setup.cell_count)), 0, -1)


class Run(NamedTuple):
    dataset: xr.Dataset
    state: Callable[[], xr.Dataset]


def run_model(
    setup: Setup,
    measures: Iterable[Measure] = (),
    *,
    monthly_fields: bool = False,
    threads: int | None = None,
) -> Run:
    started = working_clock_s()
    schedule, warnings = schedule_of(measures, setup)
    setup = split_for(schedule, setup)
    with pool_for(setup, threads) as pool, task("Simulating", len(setup.all_months)) as advance:
        model = Model(setup, pool, monthly_fields=monthly_fields)
        for _ in setup.all_months:
            model.step(schedule, pool)
            advance()
    dataset, state = model.dataset(warnings), model.state()
    dataset.attrs["summary"]["simulate_seconds"] = setup.seconds + working_clock_s() - started
    return Run(dataset, state)
