import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.files.rasters.catalogue import LAYERS, STAND_LAYERS
from gridnut.files.rasters.stand_estimates import StandEstimates
from tests.files.rasters.made import LEAVES, warned, write_folder


def estimated(peatland=False, **known):
    given = {name: np.array([float(value)]) for name, value in known.items()}
    return {k: v.item() for k, v in StandEstimates(given, np.array([peatland])).layers.items()}


def test_volume_is_split_by_leaf_mass():
    # 0.2, 0.3 and 0.1 kg of leaves on a square metre.
    found = estimated(volume=150, lai_pine=1.36, lai_spruce=1.41, lai_deciduous=1.4)
    volumes = [found[f"{species}_volume"] for species in ("pine", "spruce", "deciduous")]
    assert volumes == pytest.approx([50, 75, 25])


def test_from_volume_and_height():
    # Pine on mineral soil is 21.2 (1 − exp(−0.0392 · 50))^2.98 = 13.48 m tall at 50 years.
    found = estimated(volume=180, height=13.48)
    assert found["age"] == pytest.approx(50, abs=0.1)
    assert found["basal_area"] == pytest.approx(23.452, abs=1e-3)
    assert found["canopy_closure"] == pytest.approx(0.6057, abs=1e-4)
    lai = found["lai_pine"] + found["lai_spruce"] + found["lai_deciduous"]
    assert lai == pytest.approx(4.858, abs=1e-3)


def test_from_height_closure_and_leaf_area():
    # Spruce on peat is 23.6 (1 − exp(−0.0152 · 80))^1.07 = 16.20 m tall at 80 years.
    found = estimated(True, height=16.2, canopy_closure=0.6, lai_spruce=8.49 / 2)
    assert found["volume"] == found["spruce_volume"] == pytest.approx(212 * np.log(2))
    assert found["age"] == pytest.approx(80, abs=0.1)
    assert found["canopy_closure"] == 0.6 and found["lai_pine"] == 0


def test_totals_are_shared_among_the_species_that_lack_a_layer():
    found = estimated(volume=100, pine_volume=30, spruce_volume=50, lai_conifer=4.39)
    assert found["deciduous_volume"] == 20
    assert (found["lai_pine"], found["lai_spruce"]) == pytest.approx((2.04, 2.35))


@given(st.dictionaries(st.sampled_from(STAND_LAYERS), st.floats(0, 1), min_size=1), st.booleans())
def test_any_layers_give_a_whole_possible_stand(shares, peatland):
    known = {name: share * LAYERS[name].limits[1] / 3 for name, share in shares.items()}
    found = estimated(peatland, **known)
    assert {name: found[name] for name in known} == known
    for name in set(STAND_LAYERS) - {"lai", "lai_conifer"}:
        assert 0 <= found[name] <= LAYERS[name].limits[1], name


def test_estimates_are_declared(tmp_path):
    absent = dict.fromkeys(["age", "ba", "cf", "maintype", "sitetype", *LEAVES])
    catchment = gn.open_catchment(write_folder(tmp_path, **absent))
    assert warned(catchment, "Estimated from height: age.")
    assert warned(catchment, "assumed species shares")
    sources = {record["layer"]: record["source"] for record in catchment.attrs["layers"]}
    assert (sources["basal_area"], sources["fertility_class"]) == ("estimated", "assumed")
