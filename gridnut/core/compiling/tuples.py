"""Parameters in the form that kernels take."""

import hashlib
from collections import namedtuple
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from gridnut.core.parameters import Section

AnySection = TypeVar("AnySection", bound=Section)


def constants(section: AnySection, real: type[np.floating[Any]] = np.float64) -> AnySection:
    """The section's numbers and switches as a named tuple, which reads as the section does.

    A tuple travels by value, so the compiler knows that no store in a loop can change it. Give
    a compiled loop the same class of section every time: its cache names each class it has met.
    """
    values = {
        name: tuple(map(real, value)) if isinstance(value, tuple) else _scalar(value, real)
        for name, value in section
        if isinstance(value, int | float | tuple) and not _is_optional(type(section), name)
    }
    return cast(AnySection, _tuple_type(type(section).__name__, tuple(values))(**values))


@cache
def _is_optional(section: type[Section], name: str) -> bool:
    return "None" in str(section.model_fields[name].annotation)


def _scalar(value: float, real: type[np.floating[Any]]) -> Any:
    return value if isinstance(value, bool) else real(value)


def _tuple_type(section_name: str, fields: tuple[str, ...]) -> Any:
    # numba's cache finds a type by its module and name, so the type has to live here.
    name = f"{section_name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:8]}"
    if name not in globals():
        globals().setdefault(name, namedtuple(name, fields, module=__name__))
    return globals()[name]
