"""Each cell's monthly flows, for those who ask: the only results that grow with cells × months."""

import numpy as np
import xarray as xr

from gridnut.core.balances import LOAD_FLOWS, MonthlyWater, declared
from gridnut.core.compiling.blocks import Array
from gridnut.core.errors import InputError
from gridnut.core.solutes import NUTRIENTS
from gridnut.core.variables import described
from gridnut.model.land import Land, Month
from gridnut.model.loads import Loads
from gridnut.model.processes.stands import VOLUME
from gridnut.model.setup import Setup

_MOST_BYTES = 8e9


class CellFields:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._land = setup, setup.catchment["land"].values
        water, loads = declared(MonthlyWater), declared(*LOAD_FLOWS, parameters=setup.parameters)
        per_cell_month = 4 * len(water) + 8 * len(loads) * len(NUTRIENTS)
        if (size := self._land.size * len(setup.months) * per_cell_month) > _MOST_BYTES:
            raise InputError(
                f"The monthly fields would take {size / 1e9:.0f} GB, and the limit is "
                f"{_MOST_BYTES / 1e9:.0f} GB. Run a shorter period, and go on from its state."
            )
        self._fields: dict[str, Array] = {}
        self._exported_kg_ha: Array = np.zeros(())

    def add(self, month: Month, land: Land, loads: Loads) -> None:
        values = {
            name: land.water.sums[name] / (len(month.series) if field.role == "level" else 1)
            for name, field in declared(MonthlyWater, parameters=self._setup.parameters).items()
        }
        values["volume_m3_ha"] = land.forest.cells["stand"][VOLUME].astype(np.float32)
        values |= {name: v[:, : self._setup.cell_count] for name, v in loads.of_cells().items()}
        values.pop("retention_kg_ha", None)  # Only its organic part is known by cell.
        before, self._exported_kg_ha = self._exported_kg_ha, loads.carrier.exported_kg_ha.copy()
        values["export_kg_ha"] = self._exported_kg_ha - before
        for name, of_cells in values.items():
            if (key := f"cell_{name}") not in self._fields:
                shape = (*of_cells.shape[:-1], len(self._setup.months), *self._land.shape)
                self._fields[key] = np.empty(shape, of_cells.dtype)
            self._fields[key][..., month.index, :, :] = self._setup.on_grid(of_cells)

    def variables(self, loads: Loads) -> dict[str, xr.Variable]:
        variables = described(self._fields, "month", "y", "x")
        if self._setup.spinup_years:
            year = {f"spinup_{name}": v for name, v in loads.spin_up_year._asdict().items()}
            drained = year.pop(name := "spinup_drainage_load_kg_ha")[..., : self._setup.cell_count]
            grids = {name: self._setup.on_grid(drained.swapaxes(0, 1))}
            variables |= described(grids, "spinup_month", "y", "x") | described(
                year, "spinup_month"
            )
        return variables
