"""A table's quantities row by row, in units that it must state."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gridnut.core.errors import InputError, Problems
from gridnut.core.variables import Variable
from gridnut.files.quantities.marks import flags_of, measured
from gridnut.files.quantities.recognition import recognise
from gridnut.files.quantities.registry import NOISE, OFFSETS, QUANTITIES
from gridnut.files.tables import Column, Table


def read_quantities(
    table: Table, wanted: Mapping[str, str], limits: Mapping[str, Variable]
) -> tuple[dict[str, NDArray[np.float64]], list[Column]]:
    """The variables that the table has, and its other columns. wanted: each one's quantity."""
    variable_of = {quantity: variable for variable, quantity in wanted.items()}
    found = recognise(table.columns, variable_of, {})
    values, problems = {}, Problems()
    for each in found:
        known, column = QUANTITIES[each.quantity], table.columns[each.position]
        variable = variable_of[each.quantity]
        with problems.collecting():
            if each.rivals:
                raise InputError(f"{table.name} has {variable} in two columns. Remove one.")
            if (unit := known.unit(each.stated_unit or each.usual_unit)) is None:
                raise InputError(
                    f"{table.name}, column '{column.heading}': its unit is missing or unclear. Put "
                    f"it in brackets after the name: {', '.join(list(known.units)[:5])}."
                )
            label, flags = f"{table.name}, '{each.name}'", flags_of(table, each.position)
            numbers, _, warnings = measured(table, column, each.quantity, label, flags)
            table.warnings.extend(warnings)
            scaled = numbers * known.units[unit] + OFFSETS.get(unit, 0)
            scaled[(scaled < 0) & (scaled >= -NOISE.get(known.variable, 0))] = 0
            lowest, highest = limits[variable].lowest, limits[variable].highest
            if rows := np.flatnonzero((scaled < lowest) | (scaled > highest)).tolist():
                span = f"{lowest:g} to {highest:g} {limits[variable].unit}"
                raise table.fault(rows, column, f"is not from {span}. Correct it, or its unit.")
            values[variable] = scaled
    problems.raise_if_any()
    read = {each.position for each in found}
    return values, [column for index, column in enumerate(table.columns) if index not in read]
