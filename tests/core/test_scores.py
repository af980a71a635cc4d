from math import isnan, nan, sqrt

import pytest

from gridnut.core.scores import all_scores, bias, kge, nse, rmse

OBSERVED = [1.0, 2.0, 3.0, 6.0]


def test_scores_of_a_doubled_series_match_hand_calculation():
    doubled = [2.0, 4.0, 6.0, 12.0]
    # The squared errors sum to 50, and the squared deviations from the mean of 3 to 14.
    assert nse(doubled, OBSERVED) == pytest.approx(1 - 50 / 14)
    assert rmse(doubled, OBSERVED) == pytest.approx(sqrt(50 / 4))
    assert bias(doubled, OBSERVED) == pytest.approx(1)
    assert kge(doubled, OBSERVED) == pytest.approx(1 - sqrt(2))


def test_pairs_with_a_gap_are_skipped():
    scores = all_scores([1, 2, nan, 6, 99], [*OBSERVED, nan])
    assert scores == pytest.approx(
        {"nse": 1, "kge": 1, "rmse": 0, "bias": 0, "correlation": 1, "count": 3}
    )


@pytest.mark.filterwarnings("error")
def test_undefined_scores_are_nan():
    assert all(isnan(score([1.0], [nan])) for score in (nse, kge, rmse, bias))
    assert isnan(nse([1, 2, 3], [0.1, 0.1, 0.1]))
    assert isnan(kge([2, 2, 2, 2], OBSERVED))
