"""The coefficients of the stream network."""

from typing import Literal, Self

from pydantic import model_validator

from gridnut.core.parameters import Section, setting, share


class StreamParameters(Section):
    """INCA-N's reaches (Etheridge et al. 2014) and gamma routing (Vassiljev et al. 2018).

    The velocity, the width and the shares of total nitrogen are gridnut's own assumptions.
    """

    denitrification: Literal["first_order", "mass_transfer"] = setting(
        "first_order", "", "Removal in step with nitrate mass, or with bed area and concentration"
    )
    denitrification_per_day: float = setting(
        0.145, "1/d", "First-order rate at 20 °C", ge=0, le=100
    )
    mass_transfer_m_day: float = setting(0.21, "m/d", "Mass transfer at 20 °C", ge=0, le=100)
    nitrification_per_day: float = setting(0.01, "1/d", "Nitrification at 20 °C", ge=0, le=100)
    temperature_coefficient: float = setting(1.047, "1", "Rise of the rates per °C", ge=1, le=1.5)
    water_temperature_c: float | None = setting(
        None, "°C", "Constant water temperature; none: that of the air", ge=0, le=40
    )
    velocity_a: float = setting(0.2, "m/s", "Velocity at 1 m³/s", ge=1e-6, le=10)
    velocity_b: float = setting(0.4, "1", "Exponent of discharge in the velocity", ge=0, le=0.9)
    width_m: float | None = setting(
        None, "m", "Width where the table gives no bed; none: from discharge", ge=0, le=1e5
    )
    width_coefficient: float = setting(7.0, "m", "Width at a mean flow of 1 m³/s", ge=0, le=1e3)
    lake_depth_m: float = setting(0.0, "m", "Depth of lake that loads mix into", ge=0, le=500)
    routing_n: float = setting(1.0, "1", "Shape of the gamma response", ge=0.1, le=20)
    routing_k_days: float = setting(0.0, "d", "Time scale of the gamma response", ge=0, le=100)
    no3_share: float = share(
        0.1, "Nitrate in total N; only its ratio to nh4_share counts where organic N is known"
    )
    nh4_share: float = share(0.05, "Ammonium in total N")

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.no3_share + self.nh4_share > 1 + 1e-12:
            raise ValueError("no3_share and nh4_share must sum to at most 1")
        return self
