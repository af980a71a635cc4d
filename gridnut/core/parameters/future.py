"""Parameters of the coming years: the weather past the record, and money."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gridnut.core.parameters.section import Section, non_negative, positive, setting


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


class Prices(Section):
    pine: float = non_negative(..., "€/m³", "Stumpage price of pine")
    spruce: float = non_negative(..., "€/m³", "Stumpage price of spruce")
    deciduous: float = non_negative(..., "€/m³", "Stumpage price of birch and other broadleaves")


class PriceFactors(Section):
    logs: float = non_negative(..., "1", "Price of logs in this kind of cut, over the mean price")
    pulpwood: float = non_negative(..., "1", "The same for pulpwood")


class Cost(Section):
    fixed_eur: float = non_negative(..., "€", "Cost of building one, whatever its size")
    eur_m2: float = non_negative(..., "€/m²", "Further cost of each square metre, with its land")


class Economy(Section):
    """The planner's prices, costs and programmes.

    The prices are the Finnish means of January 2025, and the factors for the kinds of cut are those
    of 2018, both from Luke's statistics. The 15 years between selection cuts paid best in peatland
    spruce in Luke's SOMPA project (2021). The rest are assumptions, in euros of 2025.
    """

    discount_rate: float = setting(0.03, "1/yr", "Real rate: 3 % is 0.03", ge=0.001, le=0.3)
    logs_eur_m3: Prices = Prices.from_row(80, 82, 65)
    pulpwood_eur_m3: Prices = Prices.from_row(32, 33, 32)
    clear_cut: PriceFactors = PriceFactors.from_row(1.03, 1.12)
    partial_cut: PriceFactors = PriceFactors.from_row(0.84, 0.92)
    diameter_cm_m: float = positive(1.3, "cm/m", "Mean stem diameter for each metre of height")
    log_diameters_cm: tuple[float, float, float, float] = setting(
        (17, 20, 25, 30), "cm", "Mean diameters, rising, at which the share of logs is given"
    )
    log_shares: tuple[float, float, float, float] = setting(
        (0, 0.45, 0.7, 0.8), "1", "Share of logs in the wood at those diameters"
    )
    regeneration_eur_ha: float = non_negative(
        1750.0, "€/ha", "Soil preparation, planting and tending after a clear-cut"
    )
    thinning_share: float = setting(0.3, "1", "Share that a thinning takes", gt=0, lt=1)
    thinning_max_age_yr: float = positive(100.0, "yr", "Oldest stand that a programme thins")
    selection_share: float = setting(0.35, "1", "Share that a selection cut takes", gt=0, lt=1)
    selection_cycle_yr: int = setting(15, "yr", "Time between selection cuts", ge=5, le=40)
    later_cuts: int = setting(2, "1", "Selection cuts that follow the first", ge=1, le=4)
    pond: Cost = Cost.from_row(200, 1.5)
    wetland: Cost = Cost.from_row(1500, 1)
