"""Routing through the network, and tracing each inflow's load to the mouth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any, NamedTuple, Protocol

import numpy as np

from gridnut.core.compiling import constants
from gridnut.core.compiling.blocks import Array
from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.lumped.streams.inflows import ratio
from gridnut.lumped.streams.parameters import StreamParameters
from gridnut.lumped.streams.processes import delay, gamma_response
from gridnut.lumped.streams.reach import Rates, daily_rates, pass_loads, pass_water, trace_back
from gridnut.lumped.streams.reaches import MOUTH, Reaches


class Rows(Protocol):
    """An array of which a few rows are used at a time, so that it may also lie on disk."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getitem__(self, rows: Any, /) -> Array: ...
    def __setitem__(self, rows: Any, values: Any, /) -> None: ...


class Inflows(NamedTuple):
    """Daily series on (inflow, day), and the position of the reach that each inflow enters."""

    reach: Array
    water_m3: Rows
    loads_kg: Sequence[Rows]  # of the first two or more of FORMS
    temperature_c: Rows
    groundwater_m3: Rows | None = None


class ReachFlows(NamedTuple):
    """A reach's daily outflow of water and of each form, and its storage at the end of the run."""

    reach: Array
    water_m3: Array
    loads_kg: Array
    bed_area_m2: Array
    denitrified_kg: Array
    stored_m3: Array
    stored_kg: Array


def row_sums(series: Rows) -> Array:
    return np.array([series[row].sum() for row in range(series.shape[0])])


def stacked(by_reach: list[ReachFlows]) -> ReachFlows:
    """Join the reaches' flows into arrays whose first axis is the reach."""
    return ReachFlows._make(map(np.array, zip(*sorted(by_reach), strict=True)))


@dataclass(frozen=True)
class Network:
    """`empty` makes the arrays for the reaches' series, and for their rates between the passes."""

    reaches: Reaches
    inflows: Inflows
    parameters: StreamParameters
    empty: Callable[[tuple[int, ...]], Rows] = np.empty

    def downstream_pass(self) -> Iterator[tuple[ReachFlows, Rates]]:
        """Route all days through one reach at a time, from the headwaters down."""
        inflows, given = self.inflows, self.parameters
        numbers = constants(given)
        # What arrives from upstream. Its rows are water × temperature, water, and the loads.
        from_above: dict[int, Array] = {}
        for reach in self.reaches.order.tolist():
            own = self._inflows_by_reach[reach]
            entering = [series[own].sum(axis=0) for series in (inflows.water_m3, *inflows.loads_kg)]
            arriving, in_transit = delay(np.array(entering), self._response(reach))
            above = from_above.pop(reach, np.zeros((len(entering) + 1, arriving.shape[1])))
            arriving = arriving + above[1:]
            if inflows.groundwater_m3 is not None:
                arriving[0] += inflows.groundwater_m3[own].sum(axis=0)
            air_c = self._temperature_c(own, above)

            velocity = (self._value(name, reach) for name in ("velocity_a", "velocity_b"))
            length_m = self.reaches.value("length_m", reach)
            water_m3, flushing, stored_m3 = pass_water(arriving[0], length_m, *velocity)
            bed_m2 = self._bed_area_m2(reach, water_m3)
            cleared_m2 = bed_m2 if given.denitrification == "mass_transfer" else None
            lake_m3 = given.lake_depth_m * self.reaches.value("lake_area_m2", reach)
            rates = daily_rates(flushing, water_m3, air_c, lake_m3, cleared_m2, numbers)
            loads_kg, stored_kg, denitrified_kg = pass_loads(arriving[1:], rates)

            if (below := int(self.reaches.downstream[reach])) != MOUTH:
                leaving = np.vstack([water_m3 * air_c, water_m3, loads_kg])
                from_above[below] = from_above.get(below, 0) + leaving
            stores = stored_m3 + in_transit[0], stored_kg + in_transit[1:]
            yield (
                ReachFlows._make([reach, water_m3, loads_kg, bed_m2, denitrified_kg, *stores]),
                rates,
            )

    def upstream_pass(self, rates: Rows) -> Array:
        """The load on (inflow, form), by its form on entry, that gets to a mouth within the run."""
        forms, (count, days) = len(self.inflows.loads_kg), self.inflows.water_m3.shape
        delivered_kg = np.zeros((count, forms))
        # The reaches between the current one and its mouth, each with its inflow's delivered share.
        path = [(MOUTH, np.ones((forms, days)))]
        for reach in self.reaches.order[::-1].tolist():
            while path[-1][0] != self.reaches.downstream[reach]:
                path.pop()
            path.append((reach, trace_back(path[-1][1], Rates(*rates[reach]))))
            share = delay(path[-1][1][:, ::-1], self._response(reach)).outflow[:, ::-1]
            own = self._inflows_by_reach[reach]
            for form, load_kg in enumerate(self.inflows.loads_kg):
                delivered_kg[own, form] = load_kg[own] @ share[form]
        return delivered_kg

    @cached_property
    def _inflows_by_reach(self) -> list[Array]:
        counts = np.bincount(self.inflows.reach, minlength=self.reaches.ids.size)
        return np.split(np.argsort(self.inflows.reach, kind="stable"), counts.cumsum()[:-1])

    def _temperature_c(self, own: Array, above: Array) -> Array:
        """The parameter if set, else the local inflows' air temperature, else that upstream."""
        if (constant_c := self.parameters.water_temperature_c) is not None:
            return np.full(above.shape[1], constant_c)
        air_c: Array = self.inflows.temperature_c[own]
        return air_c.sum(axis=0) / own.size if own.size else ratio(above[0], above[1], 0.0)

    def _value(self, name: str, reach: int) -> float:
        return self.reaches.value(name, reach, getattr(self.parameters, name))

    def _response(self, reach: int) -> Array:
        return gamma_response(self._value("routing_n", reach), self._value("routing_k_days", reach))

    def _bed_area_m2(self, reach: int, outflow_m3: Array) -> float:
        value, usual_m = self.reaches.value, self.parameters.width_m
        if usual_m is None:
            usual_m = self.parameters.width_coefficient * sqrt(outflow_m3.mean() / SECONDS_PER_DAY)
        channel_m = max(value("length_m", reach) - value("lake_length_m", reach), 0)
        summed_m2 = value("width_m", reach, usual_m) * channel_m + value("lake_area_m2", reach)
        return value("bed_area_m2", reach, summed_m2)


def bed_warnings(reaches: Reaches, parameters: StreamParameters) -> list[str]:
    """Warn of the reaches whose denitrification rests on an estimated width."""
    columns = reaches.columns
    unknown = np.isnan(columns["bed_area_m2"]) & np.isnan(columns["width_m"])
    guessed = np.count_nonzero(unknown & (columns["length_m"] > 0))
    if not guessed or parameters.denitrification == "first_order" or parameters.width_m is not None:
        return []
    lakes = " That leaves out lakes." if np.isnan(columns["lake_area_m2"]).all() else ""
    return [
        f"{guessed} of {unknown.size} reaches have no bed area or width, so their width was "
        f"estimated from their mean discharge.{lakes}"
    ]
