"""Each process against a calculation by hand. tests/model/test_forest.py has the stands."""

from math import exp

import numpy as np
import pytest
from pytest import approx

from gridnut import Parameters
from gridnut.core.compiling import constants
from gridnut.model.processes import nutrients as decomposition
from gridnut.model.processes import nutrients as storage
from gridnut.model.processes import stands, uptake
from gridnut.model.processes import uptake as ground_vegetation

DEFAULTS = Parameters()
DECOMPOSITION = constants(DEFAULTS.decomposition)


@pytest.mark.parametrize(
    ("soil_c", "moisture", "expected"),
    [
        (10, 0.2, 60.82 * 1.65 * 0.2**0.385),  # short of water
        (0, 0.4, 60.82 * 6.15 * 0.03**1.03 / 2.3),  # short of air
        (25, 0.2, 60.82 * 1.65 * 0.2**0.385 * 2.3**0.6),  # levels off at 16 °C
        (10, 0.43, 0),
    ],
)
def test_mineral_respiration(soil_c, moisture, expected):
    respired = decomposition.mineral_respiration(float(soil_c), moisture, 0.43, DECOMPOSITION)
    assert respired == approx(expected)


def test_peat_respiration():
    def respired(soil_c):
        return decomposition.peat_respiration(soil_c, 0.3, 100.0, 110.0, 11.0, DECOMPOSITION)

    assert respired(10.0) == approx(48.456)  # 240 (0.0695 + 0.037 + 0.0594 + 0.036)
    assert respired(0.0) == approx(48.456 * exp(357.068 * (1 / 56.02 - 1 / 46.02)))
    assert respired(-46.02) == respired(-60.0) == 0


@pytest.mark.parametrize(("mm", "m"), [(0, 0), (1, 0.0325), (40, 0.396), (80, 0.655), (900, 2.018)])
def test_water_table(mm, m):
    assert decomposition.water_tables_m(np.array([mm], float), DECOMPOSITION) == approx([m])


def test_organic_matter_from_its_co2():
    assert decomposition.decomposed_kg_ha(44.0, DECOMPOSITION) == approx(12 / 0.55)


def test_leaching_takes_at_most_the_store():
    assert storage.leached_shares(30.0, 10.0, 100.0) == approx((0.3, 0.1))
    assert storage.leached_shares(300.0, 100.0, 100.0) == approx((0.75, 0.25))
    assert storage.leached_shares(0.0, 0.0, 0.0) == (0, 0)


@pytest.mark.parametrize(("latitude", "mg_l"), [(55, 1), (64.55, 0.55), (70, 0.1)])
def test_nitrogen_in_rain(latitude, mg_l):
    nutrients = DEFAULTS.nutrients
    assert storage.rain_concentration_mg_l(nutrients.n, latitude, nutrients) == approx(mg_l)


def test_concentration():
    mg_l = storage.concentration_mg_l(np.array([0.2, 0.0]), np.array([50.0, 0.0]))
    np.testing.assert_allclose(mg_l, [0.4, np.nan])


def test_demand():
    assert uptake.wood_store_kg_ha(100.0, (1.856, 0.631, 0.05)) == approx(122.96, abs=0.01)
    needles = constants(DEFAULTS.needles)
    assert uptake.needle_demand_kg_ha(1.662, 2.825, 0.01, needles) == approx(10)
    assert uptake.biomass_to_supply_kg_ha(100.0, 120.0, 0.1) == approx(31)
    assert uptake.biomass_to_supply_kg_ha(120.0, 100.0, 0.1) == approx(11)


def test_curves_follow_the_climate_within_its_range():
    curve, limits = DEFAULTS.stands.height_m.mineral_pine, DEFAULTS.stands
    warm = stands.local_curve(curve, 1350, limits)
    assert warm == approx((21.2 * exp(0.201), 0.0392 * exp(0.199), 2.98))
    assert stands.local_curve(curve, 2000, limits) == stands.local_curve(curve, 1400, limits)


def test_a_ground_regression_does_not_turn_upward():
    fit = DEFAULTS.ground_vegetation.spruce_upland.field
    terms = tuple(ground_vegetation.stand_polynomial(fit, {"la": 62.0}, 1)[:, 0])
    # x = −42.593 + 60.822 − 0.008 · 400 + 0.002 · 20 · 60 = 17.429
    assert ground_vegetation.layer_kg_ha(terms, 60.0, 0.0, 20.0) == approx(17.429**2 + 66.65)
    assert ground_vegetation.layer_kg_ha(terms, 60.0, 0.0, 90.0) == approx(66.65)


def test_ground_layers_fit_within_their_total():
    assert ground_vegetation.components(1000.0, 200.0, 600.0, 0.9, True) == approx((360, 40, 600))
    assert ground_vegetation.components(1000.0, 200.0, 600.0, 0.9, False) == approx((180, 20, 600))
    assert ground_vegetation.components(500.0, 700.0, 600.0, 0.5, True) == approx((250, 250, 500))
    recovered = [ground_vegetation.recovery(age, 1 / 3, 9.0) for age in (1.0, 5.5, 10.0, 40.0)]
    assert recovered == approx([1 / 3, 2 / 3, 1, 1])
