"""The names and units of every quantity that gridnut reads from a table or a weather grid."""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from gridnut.core.dates import SECONDS_PER_DAY
from gridnut.core.solutes import NUTRIENTS, SOLUTES
from gridnut.files.tables.headings import unit_key


class Quantity(NamedTuple):
    """Quantities may share a name, as runoff and discharge do. The unit then tells them apart."""

    variable: str
    names: str  # from best to worst; 'tas [K]' has a usual unit of its own
    units: Mapping[str, float]  # the factor to the variable's unit
    usual_unit: str = ""  # taken where a file states none, if the values allow it
    guessed_units: tuple[str, ...] = ()  # otherwise, the one of these that fits the values
    typical: tuple[float, float] = (-inf, inf)  # the range of the median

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
_PRESSURE = {"kPa": 1, "hPa": 0.1, "Pa": 0.001}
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


def _temperature(variable: str, names: str) -> Quantity:
    units = {"°C": 1, "K": 1, "°F": 5 / 9, "0.1 °C": 0.1}
    return Quantity(variable, names, units, "°C", ("°C", "K"), (-60, 45))


def _extreme(end: str, names: str) -> Quantity:
    stems = ("temperature", "air_temperature", "temp", "air_temp", "t", "ta", "t_air", "t2m")
    both = [f"{e}_{stem}, {stem}_{e}" for e in (end, f"{end}imum") for stem in stems]
    models = f"temperature_2m_{end} [K], tas{end} [K]"
    return _temperature(f"{end}_temperature_c", ", ".join([*both, names, models]))


def _concentration(key: str, element: str, names: str, typical: tuple[float, float]) -> Quantity:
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


RAIN_NAMES = (
    "rainfall, rain, rain_sum, rainfall_sum, liquid_precipitation, Regn, Vesisade, prra [kg/m²/s]"
)
# Where two quantities give the same variable, the earlier one is used.
WEATHER_QUANTITIES = {
    "air_temperature": _temperature(
        "air_temperature_c",
        "air_temperature, t_mean, Tday, Ilman keskilämpötila, Average temperature, "
        "mean_temperature, temperature_mean, mean_air_temperature, temperature_2m_mean, "
        "Keskilämpötila, Lämpötilan keskiarvo, Middeltemperatur, Medeltemperatur, "
        "Ilman lämpötila, temperature, "
        "Lämpötila, Lufttemperatur, Temperatur, t_avg, ta_f, t_air_f, t_air, air_t, air_tc, "
        "air_temp, mean_temp, temp, tmk, tg, ta, T, temperature_2m [K], t2m [K], tas [K]",
    ),
    "min_temperature": _extreme("min", "Alin lämpötila, Minimumstemperatur, tnk, tn"),
    "max_temperature": _extreme("max", "Ylin lämpötila, Maksimumstemperatur, txk, tx"),
    "precipitation": Quantity(
        "precipitation_mm",
        "precipitation, Sademäärä, Precipitation amount, RRday, precipitation_sum, "
        "total_precipitation_sum [m], total_precipitation [m], tp [m], pr [kg/m²/s], "
        "precipitation_flux [kg/m²/s], sum_precipitation_amount, Tunnin sademäärä, "
        "Nederbördsmängd, Nederbörd, Nedbør, Niederschlag, precip, prec, prcp, prectotcorr, ppt, "
        f"rsk, p_f, {RAIN_NAMES}, Sade, Sadanta, rr, P",
        _daily(_WATER_MM) | _MASS_FLUX,
        "mm",
        ("mm", "m", "kg/m²/s", "in"),
    ),
    "snowfall": Quantity(
        "snowfall_mm",
        "snowfall, snowfall_sum, snowfall_water_equivalent, solid_precipitation, Lumisade, "
        "Snöfall, prsn [kg/m²/s], snow",
        _daily(_WATER_MM | {"cm": 1, "in": 2.54}) | _MASS_FLUX,  # 10 mm of new snow hold 1 of water
        "mm",
    ),
    "day_length": Quantity("day_length", "dayl", {"s": 1 / SECONDS_PER_DAY, "h": 1 / 24}, "s"),
    "radiation": Quantity(
        "radiation_w_m2",
        "radiation, global_radiation, solar_radiation, shortwave_radiation_sum, "
        "shortwave_radiation, Kokonaissäteily, Globaalisäteily, Globalstråling, Globalstrålning, "
        "Global Irradians, allsky_sfc_sw_dwn, srad, rg, Globrad [kJ/m²], "
        "surface_solar_radiation_downwards_sum [J/m²], surface_solar_radiation_downwards [J/m²], "
        "ssrd [J/m²], rsds [W/m²], surface_downwelling_shortwave_flux_in_air [W/m²], "
        "sw_in_f [W/m²], sw_in [W/m²], qq [W/m²]",
        {"W/m²": 1, "kW/m²": 1000} | _daily(_ENERGY_J_M2, 1 / SECONDS_PER_DAY),
        guessed_units=("W/m²", "kJ/m²", "MJ/m²", "J/m²"),
    ),
    "par": Quantity(
        "radiation_w_m2",
        "par, ppfd, ppfd_in",
        {
            "µmol/m²/s": 1 / _PAR_UMOL_PER_J,
            "mol/m²/d": 1e6 / SECONDS_PER_DAY / _PAR_UMOL_PER_J,
            "W/m²": 2,
        },
        "µmol/m²/s",
        ("µmol/m²/s", "mol/m²/d"),
    ),
    "vapour_pressure": Quantity(
        "vapour_pressure_kpa",
        "vapour_pressure, vapor_pressure, water_vapor_partial_pressure_in_air, Höyrynpaine, vp, "
        "ea, hpa [hPa], vpm [hPa]",
        _PRESSURE,
        guessed_units=tuple(_PRESSURE),
    ),
    "dew_point": _temperature(
        "vapour_pressure_kpa",
        "dew_point, dew_point_temperature, Kastepistelämpötila, Kastepiste, tdew, td, t2mdew, "
        "dewpoint_temperature_2m [K], d2m [K], tdps [K]",
    ),
    "relative_humidity": Quantity(
        "vapour_pressure_kpa",
        "relative_humidity, Rh, hurs, Suhteellinen kosteus, Average relative humidity, "
        "relative_humidity_2m_mean, Relativ luftfuktighet, rh2m, humidity, hu",
        {"%": 0.01, "1": 1, "fraction": 1},
        "%",
        ("%", "1"),
    ),
    "vapour_pressure_deficit": Quantity(
        "vapour_pressure_kpa",
        "vapour_pressure_deficit, vapor_pressure_deficit, vpd_f [hPa], vpd",
        _PRESSURE,
        "kPa",
        tuple(_PRESSURE),
    ),
    "specific_humidity": Quantity(
        "vapour_pressure_kpa",
        "specific_humidity, huss",
        {"kg/kg": 1, "1": 1, "g/kg": 0.001},
        "kg/kg",
        ("kg/kg", "g/kg"),
    ),
    "wind": Quantity(
        "wind_m_s",
        "wind, wind_speed, sfcWind, Tuulen nopeus, Keskituulen nopeus, Vindhastighet, ws",
        {"m/s": 1, "km/h": 1 / 3.6, "knots": 1852 / 3600},
        "m/s",
        typical=(0, 20),
    ),
    "co2": Quantity(
        "co2_ppm",
        "co2, mole_fraction_of_carbon_dioxide_in_air",
        {"ppm": 1, "µmol/mol": 1, "1e-06": 1, "mol/mol": 1e6},
        "ppm",
        ("mol/mol",),
        (150, 2500),
    ),
}
for _key, _name in ((SOLUTES[name].key, name) for name in NUTRIENTS):
    _in_rain = _concentration(f"rain_{_key}", _name, f"rain_{_key}, {_key}_in_rain", (0.001, 10))
    WEATHER_QUANTITIES[f"rain_{_key}"] = _in_rain
    WEATHER_QUANTITIES[f"{_key}_deposition"] = _in_rain._replace(
        names=f"{_key}_deposition, deposition_{_key}, {SOLUTES[_name].word}_deposition, {_key}dep",
        units={"kg/ha/yr": 1, f"kg {_name}/ha/yr": 1, "mg/m²/yr": 0.01, "g/m²/yr": 10},
        guessed_units=(),
    )

# The element that is weighed, the names, and the range of a forest stream's median in mg/L.
_SUBSTANCES = {
    "n": (
        "N",
        "Total nitrogen, total_n, tot_n, n_tot, n_total, tn, Kokonaistyppi, kok_n, "
        "Totalkväve, Kväve total, Tot-N_TNb, Tot-N_ps, Total Nitrogen mixed forms, "
        "Nitrogen mixed forms, nitrogen, Typpi, n",
        (0.03, 20),
    ),
    "p": (
        "P",
        "Total phosphorus, total_p, tot_p, p_tot, p_total, tp, Kokonaisfosfori, kok_p, "
        "Totalfosfor, Fosfor total, Total Phosphorus mixed forms, phosphorus, Fosfori, p",
        (0.0005, 0.9),
    ),
    "doc": (
        "C",
        "Dissolved organic carbon, doc, Liuennut orgaaninen hiili, Liukoinen orgaaninen hiili, "
        "Løst organisk karbon, Organic carbon, toc, Orgaaninen kokonaishiili, "
        "Totalt organisk karbon",
        (0.3, 200),
    ),
    "no3_n": (
        "N",
        "Nitrate nitrogen, no3_n, nitrate_n, n_no3, no23_n, no2_no3_n, no3_no2_n, Nitraattityppi, "
        "Nitraatti typpenä, Nitriitti-nitraatti typpenä, no3, nitrate, Nitrat, stream_no3",
        (0.0005, 15),
    ),
    "nh4_n": (
        "N",
        "Ammonium nitrogen, nh4_n, ammonium_n, n_nh4, Ammoniumtyppi, Ammonium typpenä, "
        "nh4, ammonium",
        (0.0005, 3),
    ),
    "mineral_n": ("N", "Mineral nitrogen, mineral_n, inorganic_n, din", (0.001, 15)),
    "organic_n": ("N", "Organic nitrogen, organic_n", (0.02, 15)),
    "po4_p": (
        "P",
        "Phosphate phosphorus, po4_p, phosphate_p, p_po4, Fosfaattifosfori, Fosfaatti fosforina, "
        "po4, phosphate",
        (0.0002, 0.5),
    ),
}
# A new solute needs no entry above to be read by its name.
_SUBSTANCES |= {
    s.key: ("C", f"{s.word}, {s.key}", (0, 1000))
    for s in SOLUTES.values()
    if s.key not in _SUBSTANCES
}
CONCENTRATIONS = {key: _concentration(key, *entry) for key, entry in _SUBSTANCES.items()}
_RUNOFF_NAMES = "runoff, observed_runoff, runoff_observed, Valunta, Avrinning, q_obs, q"
_DISCHARGE_NAMES = "discharge, streamflow, flow, Virtaama, Valuma, Vannføring, Vattenföring"

OBSERVED_QUANTITIES = {
    "runoff": Quantity(
        "runoff_mm",
        f"{_RUNOFF_NAMES}, {_DISCHARGE_NAMES}",
        _daily({"mm": 1}) | {"L/s/km²": 0.0864, "L/s/ha": 8.64},
        guessed_units=("mm",),
        typical=(0, 20),
    ),
    "discharge": Quantity("discharge_m3_s", f"{_DISCHARGE_NAMES}, {_RUNOFF_NAMES}", _FLOW),
    **CONCENTRATIONS,
    "swe": Quantity("swe_mm", "swe, snow_water_equivalent, Lumen vesiarvo", _WATER_MM, "", ("mm",)),
    "snow_depth": Quantity(
        "snow_depth_cm", "snow_depth, Lumensyvyys", {"cm": 1, "mm": 0.1, "m": 100}, "", ("cm",)
    ),
    "et": Quantity("et_mm", "evapotranspiration, et, Haihdunta", _daily({"mm": 1}), "", ("mm",)),
    "soil_temperature": _temperature(
        "soil_temperature_c", "soil_temperature, soil_temp, t_soil, soil_10cm, soil_20cm"
    ),
    "water_table": Quantity(
        "water_table_m",
        "water_table_depth, water_table, water_table_level, depth_to_water_table, wtd, wtl, "
        "groundwater_depth, groundwater_level, Pohjaveden syvyys, Pohjavedenpinnan syvyys",
        {"m": 1, "cm": 0.01, "mm": 0.001},
        guessed_units=("m", "cm"),
        typical=(0.03, 3),
    ),
}

# The rest are read only for the stream and lumped models.
QUANTITIES = {
    **WEATHER_QUANTITIES,
    **OBSERVED_QUANTITIES,
    **{
        f"{key}_{form}": Quantity(f"{key}_{ending}", each.names, {unit: 1, f"{unit}/d": 1})
        for key, each in CONCENTRATIONS.items()
        for form, ending, unit in (("load", "kg", "kg"), ("yield", "kg_ha", "kg/ha"))
    },
    "rain_no3_n": _concentration("rain_no3_n", "N", "rain_no3_n, rain_no3, rain_nitrate", (0, 20)),
    "silica": _concentration("silica", "Si", "silica, si", (0, 100)),
    "groundwater": Quantity("groundwater_m3_s", "groundwater", _FLOW),
    "length": Quantity("length_m", "length", _LENGTH),
    "lake_length": Quantity("lake_length_m", "lake_length", _LENGTH),
    "width": Quantity("width_m", "width", _LENGTH),
    "lake_area": Quantity("lake_area_m2", "lake_area", _AREA),
    "bed_area": Quantity("bed_area_m2", "bed_area, bottom_area", _AREA),
    "area": Quantity("area_ha", "area, land_area", {"ha": 1, "km²": 100, "m²": 1e-4}),
    "velocity_a": Quantity("velocity_a", "velocity_a", {"m/s": 1}, "m/s"),
    "velocity_b": Quantity("velocity_b", "velocity_b", {"1": 1}, "1"),
    "routing_n": Quantity("routing_n", "routing_n", {"1": 1}, "1"),
    "routing_k": Quantity("routing_k_days", "routing_k", {"d": 1}, "d"),
}
