"""What a planner's own stands record of their forest."""

import geopandas as gpd
import numpy as np
import pytest
from shapely import box

import gridnut as gn
from gridnut.analysis.stands import stand_records, with_records
from gridnut.model.preparation import prepare_run
from tests.synthetic import boreal_weather, hillslope

CATCHMENT = hillslope()
WEST, NORTH = 600_000, 7_000_000


def stands(**fields):
    """Squares of three by three cells, side by side along the northern edge."""
    count = len(next(iter(fields.values())))
    squares = [box(WEST + 48 * k, NORTH - 48, WEST + 48 * (k + 1), NORTH) for k in range(count)]
    return gpd.GeoDataFrame(fields, geometry=squares, crs=3067)


@pytest.mark.parametrize(
    "fields",
    [
        {
            "volume": [250.5, None, None],
            "age": [80, None, None],
            "developmentclass": ["04", "T1", ""],
        },
        {
            "TILAVUUS": ["250,5", "", " "],
            "IKA": ["80", "", ""],
            "Kehitysluokka": ["04", " t1", None],
        },
    ],
)
def test_records_replace_the_maps_in_their_own_cells(fields):
    setup = prepare_run(CATCHMENT, boreal_weather())
    recorded = with_records(setup, stand_records(CATCHMENT, stands(**fields))).catchment
    assert recorded.volume_m3_ha[:3, :3].values == pytest.approx(250.5)
    assert (recorded.age_yr[:3, :3] == 80).all()
    assert (recorded.volume_m3_ha[:3, 3:6] < 1).all()
    assert (recorded.age_yr[:3, 3:6] == 5).all()
    for elsewhere in (np.s_[3:], np.s_[:, 6:]):
        np.testing.assert_array_equal(
            recorded.volume_m3_ha[elsewhere], CATCHMENT.volume_m3_ha[elsewhere]
        )


@pytest.mark.parametrize("text", ["much", "-5", "25000"])
def test_a_volume_that_cannot_be_is_refused(text):
    with pytest.raises(gn.InputError, match=f"the field 'volume' holds '{text}'"):
        stand_records(CATCHMENT, stands(volume=[text]))
