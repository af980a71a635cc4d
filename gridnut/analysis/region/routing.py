"""Routes the catchments' water and loads down the streams, with their series on disk."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr

from gridnut.analysis.region.totals import catchment_inflows
from gridnut.analysis.region.workspace import PARTS_IN_MEMORY, lazy_rows
from gridnut.core.compiling.blocks import Array
from gridnut.files.lumped.inflows import by_inflow, checked_inflows
from gridnut.files.lumped.series import with_provenance
from gridnut.lumped.streams.network import Inflows, Network, Rows
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.lumped.streams.reaches import checked_reaches
from gridnut.lumped.streams.results import network_results

REACHES_IN_MEMORY = 256


class _RowsOnDisk:
    """An array of floats in a file. A lasting memory map would keep each row that was used."""

    def __init__(self, file: IO[bytes], shape: tuple[int, ...]) -> None:
        self.file, self.shape = file, shape
        self.row_bytes = prod(shape[1:]) * np.dtype(float).itemsize

    def __getitem__(self, rows: Any) -> Array:
        values = np.empty((np.size(rows), *self.shape[1:]))
        for place, row in enumerate(np.ravel(rows).tolist()):
            self.file.seek(row * self.row_bytes)
            values[place].flat = np.frombuffer(self.file.read(self.row_bytes))
        return values.reshape(*np.shape(rows), *self.shape[1:])

    def __setitem__(self, first_row: int, values: Any) -> None:
        """Write one row, or several from this one on."""
        self.file.seek(first_row * self.row_bytes)
        self.file.write(np.asarray(values, float).tobytes())


@contextmanager
def routed_catchments(
    region: xr.Dataset, table: pd.DataFrame, parameters: StreamParameters, scratch: Path
) -> Iterator[xr.Dataset]:
    """What `route_streams` gives by month for the reach table and the finished catchments.

    The reaches' series can be read only within the block.
    """
    reaches, days = checked_reaches(table), pd.DatetimeIndex(region.indexes["time"])
    done = np.flatnonzero(region["catchment_complete"].values)
    names = region["catchment_name"].values[done].astype(str)
    with ExitStack() as files:

        def on_disk(shape: tuple[int, ...]) -> _RowsOnDisk:
            return _RowsOnDisk(files.enter_context(TemporaryFile(dir=scratch)), shape)

        stored: list[_RowsOnDisk] = []
        for first in range(0, done.size, PARTS_IN_MEMORY):
            batch = region.isel(catchment=done[first : first + PARTS_IN_MEMORY])
            land = by_inflow(catchment_inflows(batch), reaches)
            some = checked_inflows(land, reaches, parameters)
            series = [some.water_m3, some.temperature_c, *some.loads_kg]
            stored = stored or [on_disk((done.size, days.size)) for _ in series]
            for rows, values in zip(stored, series, strict=True):
                rows[first] = values
        water_m3, air_c, *loads_kg = stored
        inflows = Inflows(reaches.positions(names, reaches.source), water_m3, loads_kg, air_c)
        network = Network(reaches, inflows, parameters, on_disk)
        yield with_provenance(network_results(network, days, names, "month", _lazy), land, table)


def _lazy(rows: Rows) -> Any:
    return lazy_rows(rows.__getitem__, rows.shape, REACHES_IN_MEMORY)
