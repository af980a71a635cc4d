"""The quantities that gridnut reads from tables and grids. registry.toml has their names."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.files.tables.headings import unit_key


class Quantity(NamedTuple):
    """Quantities may share a name, as runoff and discharge do. The unit then tells them apart."""

    variable: str
    names: Sequence[str]
    units: Mapping[str, float]  # the factor to the variable's unit
    usual_unit: str = ""  # taken where a file states none, if the values allow it
    guessed_units: Sequence[str] = ()  # otherwise, the one of these that fits the values
    typical: Sequence[float] = (-inf, inf)  # the range of the median
    steady_days: float = inf  # for how long it can truly keep one value

    def unit(self, spelling: str) -> str | None:
        return next((unit for unit in self.units if unit_key(unit) == unit_key(spelling)), None)

    def is_amount(self, unit: str) -> bool:
        """Amounts such as mm add up over a day, while rates such as mm/h are averaged."""
        return f"{unit}/d" in self.units


OFFSETS = {"K": -273.15, "°F": -160 / 9}
# Sensors and weather models stray this far below zero.
NOISE = {"precipitation_mm": 0.05, "radiation_w_m2": 5.0, "vapour_pressure_kpa": 0.02}
# The mean of the hours' deficits can exceed saturation at the day's mean temperature.
NOISE["vapour_pressure_deficit"] = 0.25
# Half of global radiation is photosynthetically active, at 4.56 µmol of photons to the joule.
_PAR_UMOL_PER_J = 0.5 * 4.56
_WATER_MM = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "kg/m²": 1, "0.1 mm": 0.1}
_ENERGY_J_M2 = {"J/m²": 1, "kJ/m²": 1e3, "MJ/m²": 1e6, "J/cm²": 1e4, "Wh/m²": 3600, "kWh/m²": 3.6e6}
_MASS_FLUX = {"kg/m²/s": SECONDS_PER_DAY, "mm/s": SECONDS_PER_DAY}
_FLOW = {"m³/s": 1, "L/s": 1e-3, "dm³/s": 1e-3, "m³/h": 1 / 3600, "m³/d": 1 / SECONDS_PER_DAY}
_FLOW |= {"L/min": 1e-3 / 60, "ft³/s": 0.3048**3, "cfs": 0.3048**3, "cms": 1}
_LENGTH, _AREA = {"m": 1, "km": 1e3}, {"m²": 1, "ha": 1e4, "km²": 1e6}
_GRAMS_PER_MOLE = {"N": 14.007, "P": 30.974, "C": 12.011, "Si": 28.085}
_IONS = {"no3_n": ("NO3", 62.004), "nh4_n": ("NH4", 18.039), "po4_p": ("PO4", 94.971)}


def _daily(amounts: Mapping[str, float], scale: float = 1) -> dict[str, float]:
    periods = {"": scale, "/d": scale, "/h": 24 * scale}
    return {unit + per: a * b for per, b in periods.items() for unit, a in amounts.items()}


_UNITS: dict[str, Mapping[str, float]] = {
    "temperature": {"°C": 1, "K": 1, "°F": 5 / 9, "0.1 °C": 0.1},
    "water": _WATER_MM,
    "precipitation": _daily(_WATER_MM) | _MASS_FLUX,
    # 10 mm of new snow hold 1 mm of water.
    "snowfall": _daily(_WATER_MM | {"cm": 1, "in": 2.54}) | _MASS_FLUX,
    "snow_depth": {"cm": 1, "mm": 0.1, "m": 100, "in": 2.54},
    "day_length": {"s": 1 / SECONDS_PER_DAY, "h": 1 / 24},
    "radiation": {"W/m²": 1, "kW/m²": 1000} | _daily(_ENERGY_J_M2, 1 / SECONDS_PER_DAY),
    "light": {
        "µmol/m²/s": 1 / _PAR_UMOL_PER_J,
        "mol/m²/d": 1e6 / SECONDS_PER_DAY / _PAR_UMOL_PER_J,
        "W/m²": 2,
    },
    "pressure": {"kPa": 1, "hPa": 0.1, "Pa": 0.001},
    "relative_humidity": {"%": 0.01, "1": 1, "fraction": 1},
    "specific_humidity": {"kg/kg": 1, "1": 1, "g/kg": 0.001},
    "speed": {"m/s": 1, "km/h": 1 / 3.6, "knots": 1852 / 3600},
    "mole_fraction": {"ppm": 1, "µmol/mol": 1, "1e-06": 1, "mol/mol": 1e6},
    "daily_mm": _daily({"mm": 1}),
    "runoff": _daily({"mm": 1}) | {"L/s/km²": 0.0864, "L/s/ha": 8.64},
    "flow": _FLOW,
    "depth": {"m": 1, "cm": 0.01, "mm": 0.001},
}


def _quantity(units: str, names: list[str], extreme: str = "", **row: Any) -> Quantity:
    """extreme: 'min' or 'max', which is joined to either end of the names of air temperature."""
    if units == "temperature":
        row |= {"usual_unit": "°C", "guessed_units": ("°C", "K", "°F"), "typical": (-60, 45)}
    words = (extreme, f"{extreme}imum") if extreme else ()
    stems = KINDS["air_temperature"]
    joined = [name for w in words for stem in stems for name in (f"{w}_{stem}", f"{stem}_{w}")]
    return Quantity(names=joined + names, units=_UNITS[units], **row)


def _concentration(key: str, element: str, names: list[str], typical: Sequence[float]) -> Quantity:
    """A unit may name what is weighed: 'mg N/L', 'mg/L as N', 'mg NO3/L'."""
    weighed = {"": 1.0, f" {element}": 1.0}
    if ion := _IONS.get(key.removeprefix("rain_")):
        weighed |= {f" {ion[0]}-{element}": 1, f" {ion[0]}": _GRAMS_PER_MOLE[element] / ion[1]}
    mole = _GRAMS_PER_MOLE[element]
    masses = {"mg/L": 1, "µg/L": 1e-3, "g/m³": 1, "mg/m³": 1e-3, "ppm": 1, "ppb": 1e-3}
    units = {
        spelling: factor * share
        for of, share in weighed.items()
        for unit, factor in masses.items()
        for spelling in (unit.replace("/", f"{of}/"), unit + of)
    }
    for of in ("", f" {element}"):
        units |= {f"µmol{of}/L": mole / 1000, f"µM{of}": mole / 1000, f"mmol{of}/L": mole}
    return Quantity(f"{key}_mg_l", names, units, "", ("mg/L", "µg/L"), typical)


_ROWS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
KINDS: dict[str, list[str]] = _ROWS["kinds"]

WEATHER_QUANTITIES = {key: _quantity(**row) for key, row in _ROWS["weather"].items()}
for _key, _name in ((SOLUTES[name].key, name) for name in NUTRIENTS):
    _rain = _concentration(f"rain_{_key}", _name, [f"rain_{_key}", f"{_key}_in_rain"], (0.001, 10))
    WEATHER_QUANTITIES[f"rain_{_key}"] = _rain
    WEATHER_QUANTITIES[f"{_key}_deposition"] = _rain._replace(
        names=[
            f"{_key}_deposition",
            f"deposition_{_key}",
            f"{SOLUTES[_name].word}_deposition",
            f"{_key}dep",
        ],
        units={"kg/ha/yr": 1, f"kg {_name}/ha/yr": 1, "mg/m²/yr": 0.01, "g/m²/yr": 10},
        guessed_units=(),
    )

CONCENTRATIONS = {key: _concentration(key, **row) for key, row in _ROWS["substances"].items()}
# A new solute needs no row of its own to be read by its name.
for _s in SOLUTES.values():
    CONCENTRATIONS.setdefault(_s.key, _concentration(_s.key, "C", [_s.word, _s.key], (0, 1000)))

_OBSERVED = [(key, _quantity(**row)) for key, row in _ROWS["observed"].items()]
OBSERVED_QUANTITIES = dict([*_OBSERVED[:2], *CONCENTRATIONS.items(), *_OBSERVED[2:]])

# The rest are read only for the stream and lumped models.
QUANTITIES = {
    **WEATHER_QUANTITIES,
    **OBSERVED_QUANTITIES,
    **{
        f"{key}_{form}": Quantity(f"{key}_{ending}", each.names, {unit: 1, f"{unit}/d": 1})
        for key, each in CONCENTRATIONS.items()
        for form, ending, unit in (("load", "kg", "kg"), ("yield", "kg_ha", "kg/ha"))
    },
    "rain_no3_n": _concentration(
        "rain_no3_n", "N", ["rain_no3_n", "rain_no3", "rain_nitrate"], (0, 20)
    ),
    "silica": _concentration("silica", "Si", ["silica", "si"], (0, 100)),
    "groundwater": Quantity("groundwater_m3_s", ["groundwater"], _FLOW),
    "length": Quantity("length_m", ["length"], _LENGTH),
    "lake_length": Quantity("lake_length_m", ["lake_length"], _LENGTH),
    "width": Quantity("width_m", ["width"], _LENGTH),
    "lake_area": Quantity("lake_area_m2", ["lake_area"], _AREA),
    "bed_area": Quantity("bed_area_m2", ["bed_area", "bottom_area"], _AREA),
    "area": Quantity("area_ha", ["area", "land_area"], {"ha": 1, "km²": 100, "m²": 1e-4}),
    "velocity_a": Quantity("velocity_a", ["velocity_a"], {"m/s": 1}, "m/s"),
    "velocity_b": Quantity("velocity_b", ["velocity_b"], {"1": 1}, "1"),
    "routing_n": Quantity("routing_n", ["routing_n"], {"1": 1}, "1"),
    "routing_k": Quantity("routing_k_days", ["routing_k"], {"d": 1}, "d"),
}


@lru_cache(4096)
def is_unit(text: str) -> bool:
    known = (*WEATHER_QUANTITIES.values(), *OBSERVED_QUANTITIES.values())
    return any(quantity.unit(text) for quantity in known)
