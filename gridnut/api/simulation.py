"""`simulate`, and its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from gridnut.analysis.intervals import load_members, with_intervals
from gridnut.analysis.load_sources import load_sources
from gridnut.analysis.runs import run_model
from gridnut.api.summarised import Answer, Summarised
from gridnut.core.cf import cf_ready
from gridnut.core.dates import Date
from gridnut.core.errors import InputError, suggestion
from gridnut.core.parameters import Parameters
from gridnut.files.folders import PathLike, output_folder
from gridnut.files.measures.kinds import Measures, as_measures
from gridnut.files.stores import RESULT_STORE, STATE_STORE, open_state, open_store
from gridnut.model.preparation import prepare_run

if TYPE_CHECKING:
    import folium

    from gridnut.reports.figures.run import RunPlots


class _LazyState:
    """A field that also takes a function, and calls it when it is first read."""

    def __set__(self, result: object, state: xr.Dataset | Callable[[], xr.Dataset] | None) -> None:
        vars(result)["state"] = state

    def __get__(self, result: object, owner: type | None = None) -> xr.Dataset | None:
        state = None if result is None else vars(result)["state"]
        if callable(state):
            state = vars(result)["state"] = state()
        return state


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """What a run gives.

    dataset: outlet series, maps and budgets. `result[name]` is one of its variables.
    state: where the run ended, for `simulate(..., state=result.state)`.
    """

    dataset: xr.Dataset
    state: _LazyState = _LazyState()
    _find_sources: Callable[[], pd.DataFrame] | None = None

    @cached_property
    def load_sources(self) -> pd.DataFrame | None:
        """The outlet's load by source, in kg a year. It takes a further run for most sources."""
        return self._find_sources() if self._find_sources else None

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, as in summary.json."""
        return dict(self.dataset.attrs["summary"])

    @property
    def plot(self) -> "RunPlots":
        """`plot.map()`, `plot.series()` and `plot.budgets()`."""
        from gridnut.reports.figures.run import RunPlots

        return RunPlots(self.dataset)

    def explore(self, name: str = "export_map_kg_ha_yr") -> "folium.Map":
        """A variable on (y, x) as a map to pan and zoom. It needs folium."""
        from gridnut.reports.figures.run import explore_run

        return explore_run(self.dataset, name)

    def save(self, folder: PathLike, *, state: bool = False, netcdf: bool = False) -> Path:
        """Write tables, maps, results.zarr and report.html, and return the folder.

        state: also write state.zarr. netcdf: also write results.nc.
        """
        from gridnut.reports.run import write_run

        if state and self.state is None:
            raise InputError("This result was opened without a state, so none can be saved.")
        with output_folder(folder) as staged:
            kept = self.state if state else None
            write_run(self.dataset, staged, state=kept, sources=self.load_sources, netcdf=netcdf)
        return Path(folder).expanduser()

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self.dataset.variables:
            known = self._ipython_key_completions_()
            raise KeyError(f"A result has no '{name}'. {suggestion(str(name), known)}")
        return self.dataset[name]

    def __contains__(self, name: object) -> bool:
        return name in self.dataset.variables

    def _answer(self) -> Answer:
        from gridnut.reports.run import run_answer

        return run_answer(self.dataset)

    def _ipython_key_completions_(self) -> list[str]:
        return [str(name) for name in self.dataset.data_vars]


def simulate(
    catchment: xr.Dataset,
    weather: xr.Dataset,
    *,
    start: Date | None = None,
    end: Date | None = None,
    parameters: Parameters | Mapping[str, Any] | None = None,
    harvests: Measures = (),
    measures: Measures = (),
    state: xr.Dataset | None = None,
    monthly_fields: bool = False,
    intervals: bool = False,
    threads: int | None = None,
) -> Result:
    """Simulate the water of a catchment, and the loads that it carries.

    start, end: the first and the last day; by default all the whole months of the weather.
    parameters: changes to the defaults, such as {"hydrology.m_mm": 20} or {"method": "paper"}.
    measures, harvests: what is done to the land. The two lists are joined.
    state: the `state` of an earlier result, to go on from its end without a spin-up.
    monthly_fields: also keep each cell's monthly flows.
    intervals: also give 95 % intervals of the loads. A limit, as in {"limits.p": 40}, needs them,
        and so turns them on.
    threads: how many cores to use at most. The result does not depend on it.
    """
    setup = prepare_run(
        catchment, weather, start=start, end=end, parameters=parameters, state=state
    )
    measures = as_measures(harvests, measures)
    result = run_model(setup, measures, monthly_fields=monthly_fields, threads=threads)
    dataset = result.dataset
    if intervals or setup.parameters.limits.are_set:
        dataset = with_intervals(dataset, load_members(setup, measures, run=dataset))
    sources = partial(load_sources, setup, measures, result.dataset, threads)
    return Result(cf_ready(dataset), result.state, sources)


def open_result(path: PathLike) -> Result:
    """Open a run's folder, with its state if that was saved, or a results.zarr."""
    folder = Path(path).expanduser()
    store = folder / RESULT_STORE if (folder / RESULT_STORE).is_dir() else folder
    state = open_state(folder) if (folder / STATE_STORE).is_dir() else None
    dataset = open_store(store, "result").load()
    if not (table := folder / "load_sources.csv").is_file():
        return Result(dataset, state)
    return Result(dataset, state, partial(pd.read_csv, table.absolute(), index_col=0))
