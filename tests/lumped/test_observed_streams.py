"""The lumped models against observations. docs/validation.md has the figures."""

import pytest

from gridnut.core.scores import bias, correlation, nse, rmse
from validation import lettosuo_column, sleepers, storelva


def test_storelva_holds_outside_the_fitted_years(shared):
    result = storelva.fit(shared, "first-order removal")
    flow, nitrate = (storelva.pair(result, name, storelva.LATER) for name in storelva.PLACES)
    assert nse(*flow) > 0.6
    assert abs(bias(*flow)) < 0.1
    assert nse(*nitrate) > 0
    assert max(result.attrs["summary"]["budget_residual"].values()) < 1e-10


def test_sleepers_rivers_later_melts_follow_from_its_early_ones(shared):
    later = sleepers.melts(shared, fit=True).sel(time=sleepers.LATER)
    for simulated in later["stream_mg_l"]:
        assert bias(simulated, later["observed_mg_l"]) == pytest.approx(0, abs=0.25)
        assert correlation(simulated, later["observed_mg_l"]) > 0.55


def test_the_drained_peat_column_keeps_near_lettosuos_water_table(shared):
    assert rmse(*lettosuo_column.column_and_wells(shared)) < 0.2
