"""Parameters of the coming years: the weather past the record, and money."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gridnut.core.parameters.section import Section, setting


def _by_month(value: Any) -> list[Any]:
    value = value.strip("[] ").split(",") if isinstance(value, str) else value
    values = list(value) if getattr(value, "ndim", isinstance(value, list | tuple)) else [value]
    if len(values) not in (1, 12):
        raise ValueError(
            "it must be one number, or twelve for January to December, as 2.5 or 3,3,…"
        )
    return values


_BY_MONTH = BeforeValidator(_by_month)
_Degrees = Annotated[float, Field(ge=-15, le=15)]
_Percent = Annotated[float, Field(ge=-100, le=200)]


class Future(Section):
    """The weather past the end of the record. A change is one number, or one for each month."""

    warming_c: Annotated[tuple[_Degrees, ...], _BY_MONTH] = setting(
        (0.0,), "°C", "Added to the temperature of the drawn years"
    )
    precipitation_percent: Annotated[tuple[_Percent, ...], _BY_MONTH] = setting(
        (0.0,), "%", "Change in the precipitation of the drawn years"
    )
    seed: int = setting(0, "", "Chooses which recorded years are drawn", ge=0)
