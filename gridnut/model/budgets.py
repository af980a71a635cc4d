"""One budget for water and every solute: inputs − outputs − the change of every store = 0."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gridnut.core.balances import declared
from gridnut.core.errors import InputError, some_of
from gridnut.core.solutes import NUTRIENTS

# A number, or an array with one for each solute.
Terms = Mapping[str, Any]
_ROLES = ("input", "output", "storage_change")


class Budget(NamedTuple):
    inputs: Terms
    outputs: Terms
    storage_changes: Terms

    @property
    def residual(self) -> Any:
        """The closure error, as a share of the inputs, or of the outputs if there are none."""
        came, went, stayed = (sum(map(np.asarray, terms.values()), np.zeros(())) for terms in self)
        if not np.isfinite(came - went - stayed).all():
            terms = {**self.inputs, **self.outputs, **self.storage_changes}
            unknown = [name for name, value in terms.items() if not np.isfinite(value).all()]
            raise InputError(
                f"The budget does not close, since these are not numbers: {some_of(unknown)}. "
                "An input or a saved state is damaged, or a parameter is far out of its range."
            )
        scale = np.where(came > 0, came, np.where(went > 0, went, 1.0))
        return (np.abs(came - went - stayed) / scale).tolist()

    @property
    def table(self) -> Any:
        """The terms on the last axis."""
        values = [value for terms in self for value in terms.values()]
        return np.stack(np.broadcast_arrays(*values), axis=-1).astype(float)

    def coordinates(self, prefix: str) -> dict[str, Any]:
        """The dimension `PREFIX_term`, with each term's `PREFIX_role`."""
        roles = [role for role, terms in zip(_ROLES, self, strict=True) for _ in terms]
        term = f"{prefix}_term"
        return {term: [name for terms in self for name in terms], f"{prefix}_role": (term, roles)}

    def to_array(self, prefix: str) -> xr.DataArray:
        table, coordinates, term = self.table, self.coordinates(prefix), f"{prefix}_term"
        if table.ndim == 1:
            return xr.DataArray(table, coordinates, [term])
        return xr.DataArray(table, {"nutrient": list(NUTRIENTS), **coordinates}, ["nutrient", term])


def budget_of(
    flows: Sequence[type], series: Terms, stores: Sequence[type], before: Terms, after: Terms
) -> Budget:
    """The budget of the declared fluxes through time, and of the stores at both ends."""
    terms: dict[str, dict[str, Any]] = {"input": {}, "output": {}, "store": {}}
    amounts = {name: series[name].sum(axis=-1) for name in declared(*flows) if name in series}
    changes = {name: after[name] - before[name] for name in declared(*stores) if name in after}
    width = max(len(amount) if amount.ndim else 0 for amount in amounts.values())
    for layouts, values in ((flows, amounts), (stores, changes)):
        for name, field in declared(*layouts).items():
            if field.term and name in values:
                own = terms[field.role]
                # What only nutrients have is 0 for the other solutes.
                value = (
                    np.append(values[name], [0] * (width - len(values[name])))
                    if width
                    else values[name]
                )
                own[field.term] = own.get(field.term, 0) + field.sign * value
    return Budget(*terms.values())
