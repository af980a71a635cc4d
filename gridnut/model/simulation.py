"""A run in progress, a month at a time, by the equations of its method."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import xarray as xr

from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import ONE_DAY
from gridnut.model.boreal import run_ahead
from gridnut.model.boreal.forest import BorealForest
from gridnut.model.boreal.loads import BorealLoads
from gridnut.model.forest import Forest
from gridnut.model.land import Land, Month
from gridnut.model.loads import Loads
from gridnut.model.measures import Ground, Schedule, Treatment, treat
from gridnut.model.paper import water as paper_water
from gridnut.model.paper.loads import PaperLoads
from gridnut.model.recorder import CellFields, Recorder
from gridnut.model.setup import Setup
from gridnut.model.state import state_dataset


class Equations(NamedTuple):
    run_days: Callable[..., None]
    forest: type[Forest]
    loads: type[Loads]


EQUATIONS = {
    "paper": Equations(paper_water.run_days, Forest, PaperLoads),
    "boreal": Equations(run_ahead.run_days, BorealForest, BorealLoads),
}


class Model:
    def __init__(self, setup: Setup, pool: ThreadPool, *, monthly_fields: bool = False) -> None:
        self._setup, self.month = setup, setup.all_months.start
        self._fields = CellFields(setup) if monthly_fields else None
        self._done: list[Treatment] = []
        equations = EQUATIONS[setup.parameters.method]
        self.land = Land(setup, equations.forest(setup, pool))
        self.loads = equations.loads(setup, setup.immobilisation, keep_cells=monthly_fields)

    def step(self, schedule: Schedule, pool: ThreadPool) -> None:
        """One month of the spin-up or of the run."""
        setup, index = self._setup, self.month
        if index == setup.all_months.start:
            self._treat(schedule.get(index - 1, ()), pool)
            self.loads.soil.forget_inputs()
        if index == 0:
            self.recorder = Recorder(setup, self.land, self.loads)
        self.land.start_month(index, pool)
        self._treat(schedule.get(index, ()), pool)
        month = self.land.run_month(index, EQUATIONS[setup.parameters.method].run_days, pool)
        fluxes = self.loads.step(month, pool)
        if 0 <= index < len(setup.months):
            self.recorder.add(month, fluxes)
            if self._fields:
                self._fields.add(month, self.land, self.loads)
        self.month += 1

    def dataset(self, warnings: Sequence[str]) -> xr.Dataset:
        """The results, at the end of the period."""
        dataset = self.recorder.dataset([*self._setup.warnings, *warnings], self._done)
        return dataset.assign(self._fields.variables(self.loads)) if self._fields else dataset

    def state(self) -> Callable[[], xr.Dataset]:
        """What makes the state at the end of the period, which most runs are never asked for."""
        setup, running = self._setup, self._setup.yearly_normals[-1]
        constant = {
            "next_day": f"{setup.days[-1] + ONE_DAY:%Y-%m-%d}",
            "method": setup.parameters.method,
            "immobilisation": setup.immobilisation,
            "delay_months": setup.paths.delay_months,
            "normal_years": running.years,
            "fixed_normals": " ".join(running.fixed),
            **running.normals._asdict(),
        }
        values = self.land.stores() | self.loads.stores() | constant
        return partial(state_dataset, values, setup)

    def _treat(self, treatments: Sequence[Treatment], pool: ThreadPool) -> None:
        treat(treatments, self.land, self.loads, pool)
        self._done += treatments


def land_months(setup: Setup, schedule: Schedule, pool: ThreadPool) -> Iterator[Month]:
    """The water and the stands of the spin-up and the run, without the solutes."""
    equations = EQUATIONS[setup.parameters.method]
    land = Land(setup, equations.forest(setup, pool))
    treat(schedule.get(setup.all_months.start - 1, ()), land, Ground(), pool)
    for index in setup.all_months:
        land.start_month(index, pool)
        treat(schedule.get(index, ()), land, Ground(), pool)
        yield land.run_month(index, equations.run_days, pool)
