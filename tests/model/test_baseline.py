import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridnut as gn
from gridnut.analysis.baseline import Baseline
from gridnut.core.solutes import by_solute
from gridnut.model.preparation import prepare_run
from tests.synthetic import boreal_weather, hillslope

CATCHMENT, WEATHER = hillslope(rows=6, columns=10), boreal_weather()
FAR = CATCHMENT["straight_line_distance_m"] > 60
HORIZON = {"horizon_years": 3}


def baseline(dates=(), **parameters):
    return Baseline(prepare_run(CATCHMENT, WEATHER, parameters=HORIZON | parameters), dates)


def committed_kg_ha(run):
    return by_solute(run, "committed_map_kg_ha").mean(["y", "x"]).values


@pytest.mark.parametrize("announced", [[], ["2002-07-01"], ["2001-01-01", "2003-01-01"]])
def test_a_branch_is_the_plain_run_whatever_state_it_starts_from(announced):
    measures = [gn.Harvest(FAR, "2002-07-01"), gn.Harvest(~FAR, "2003-02-01", 0.5)]
    branch = baseline(announced).run(measures)
    plain = gn.simulate(CATCHMENT, WEATHER, parameters=HORIZON, measures=measures).dataset
    xr.testing.assert_equal(branch[list(plain)], plain[list(plain)])
    xr.testing.assert_equal(branch, baseline().run(measures))


def test_the_committed_load_is_what_a_longer_run_on_repeated_weather_delivers():
    twice = xr.concat([WEATHER] * 2, "time").assign_coords(time=pd.date_range("2000", "2007-12-31"))
    cut, quick = gn.Harvest(FAR, "2003-01-01"), {"transport.conductivity_m_s": 1.0}
    normals = {"stands.degree_days": 1150, "stands.summer_temperature_c": 11}
    found = baseline([cut.month], **quick, **normals)
    treated, uncut = (
        gn.simulate(CATCHMENT, twice, end="2005-12-31", parameters=quick | normals, measures=each)
        for each in (cut, ())
    )
    added = treated["nutrient_budget_kg_ha"] - uncut["nutrient_budget_kg_ha"]
    expected = added.sel(nutrient_term=["export", "groundwater"]).sum("nutrient_term")
    assert (expected > 0).all()
    np.testing.assert_allclose(committed_kg_ha(found.run([cut]))[:2], expected, rtol=1e-6)


def test_a_long_path_hides_the_load_from_the_run_but_not_from_the_committed_load():
    quick, slow = (
        baseline(**{"transport.conductivity_m_s": speed}).added_maps(
            [gn.Harvest(FAR, "2000-01-01")]
        )
        for speed in (1.0, 1e-6)
    )
    in_run = [each["added_map_kg_ha_yr"].sel(nutrient="N").mean() for each in (quick, slow)]
    assert in_run[1] < 0.7 * in_run[0]
    np.testing.assert_allclose(committed_kg_ha(slow), committed_kg_ha(quick), rtol=1e-6)


def test_each_cell_counts_for_the_horizon_after_its_own_measure():
    early, late, runs = gn.Harvest(FAR, "2000-01-01"), gn.Harvest(~FAR, "2003-01-01"), baseline()
    both, alone = (runs.run(each)["committed_map_kg_ha"] for each in ([early, late], [early]))
    xr.testing.assert_equal(both.where(FAR), alone.where(FAR))
