"""Nitrate in a melting snowpack and in the soil under it, by the model SCATS (Daly)."""

from math import exp, expm1

from gridnut.core.compiling import kernel
from gridnut.lumped.snowmelt.parameters import Elution, Exchange, Separation

# A larger exponent would empty any stock as well, and a far larger one would overflow.
_LARGEST_EXPONENT = 100.0


@kernel
def elution_factor(melted_percent: float, elution: Elution) -> float:
    """Meltwater's concentration over that of the pack before the melt (eqs 4 and 5)."""
    if melted_percent >= elution.until_percent:
        return elution.late_factor
    return elution.first_factor * exp(-elution.decay_per_percent * melted_percent)


@kernel
def eluted_share(melted_percent: float, elution: Elution) -> float:
    """The share of the pack's nitrate that has left: the factor's integral, at most 1."""
    early_percent, decay = min(melted_percent, elution.until_percent), elution.decay_per_percent
    early = elution.first_factor * -expm1(-decay * early_percent) / decay
    late = elution.late_factor * (melted_percent - early_percent)
    # The last meltwater takes along whatever a gentler curve has left in the pack.
    return min((early + late) / 100, 1.0) if melted_percent < 100 - 1e-9 else 1.0


@kernel
def flush_kg(level_cm: float, soil_flow_m3: float, exchange: Exchange) -> float:
    """Nitrate flushed from the stored to the mobile stock on a day of rising soil flow (eq. 7)."""
    growth = exp(min(exchange.flush_per_m3 * soil_flow_m3, _LARGEST_EXPONENT))
    return (exchange.flush_kg_cm * level_cm + exchange.flush_kg) * growth


@kernel
def to_storage_kg(level_cm: float, rising: bool, exchange: Exchange) -> float:
    """Nitrate moved from the mobile to the stored stock (eqs 8 and 9, where it is negative)."""
    square, linear, constant = exchange.rising if rising else exchange.falling
    return exchange.storing_factor * max(
        -(square * level_cm**2 + linear * level_cm + constant), 0.0
    )


@kernel
def soil_flow_m3(flow_m3: float, separation: Separation) -> float:
    """The stream flow that came through the soil (eq. 10), at most the whole flow."""
    excess_m3 = max(flow_m3 - separation.baseflow_m3_day, 0.0)
    return min(separation.scale * float(excess_m3**separation.exponent), flow_m3)
