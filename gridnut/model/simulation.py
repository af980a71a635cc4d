"""A run in progress: the land, its solutes and their books, a month at a time."""

from collections.abc import Sequence

import xarray as xr

from gridnut.core.compiling.threads import Team
from gridnut.core.dates import ONE_DAY
from gridnut.model.cell_fields import CellFields
from gridnut.model.land import Land
from gridnut.model.ledger import Ledger
from gridnut.model.loads import Loads
from gridnut.model.measures import Schedule, Treatment
from gridnut.model.setup import Setup
from gridnut.model.state import state_dataset


class Model:
    def __init__(self, setup: Setup, team: Team, *, monthly_fields: bool = False) -> None:
        self._setup, self.month = setup, setup.all_months.start
        self._fields = CellFields(setup) if monthly_fields else None
        self._done: list[Treatment] = []
        self.land = Land(setup, team)
        self.loads = Loads(setup, setup.immobilisation, keep_cells=monthly_fields)

    def step(self, schedule: Schedule, team: Team) -> None:
        setup, ground = self._setup, self.loads.ground
        if self.month == setup.all_months.start and ground:
            self.land.treat(earlier := schedule.get(self.month - 1, ()), team, ground)
            self._done += earlier
            ground.forget_inputs()
        if self.month == 0:
            self.ledger = Ledger(self._setup, self.land, self.loads)
        self._done += schedule.get(self.month, ())
        month = self.land.step(self.month, schedule.get(self.month, ()), team, ground)
        flows = self.loads.step(month, team)
        if 0 <= self.month < len(self._setup.months):
            self.ledger.add(month, flows)
            if self._fields:
                self._fields.add(month, self.land, self.loads)
        self.month += 1

    def dataset(self, warnings: Sequence[str]) -> xr.Dataset:
        """The results, at the end of the period."""
        dataset = self.ledger.dataset([*self._setup.warnings, *warnings], self._done)
        return dataset.assign(self._fields.variables(self.loads)) if self._fields else dataset

    def state(self) -> xr.Dataset:
        setup = self._setup
        constant = {
            "next_day": f"{setup.days[-1] + ONE_DAY:%Y-%m-%d}",
            "method": setup.parameters.method,
            "immobilisation": setup.immobilisation,
            "delay_months": setup.paths.delay_months,
            **setup.normals._asdict(),
        }
        return state_dataset(
            self.land.stores() | self.loads.stores() | constant, setup.catchment, setup.row_by_row
        )
