"""Streams and cuts in regions that the coefficients have not seen."""

import pytest
from pytest import approx

import gridnut as gn
from validation import left_out
from validation.least_squares import value_of


@pytest.fixture(scope="module")
def streams(shared):
    return left_out.concentrations(shared)


def test_the_defaults_are_the_fitted_values():
    fitted = left_out.fitted_values()[left_out.NO_REGION]
    assert {key: value_of(gn.Parameters(), key) for key in fitted} == approx(fitted, rel=0.01)


_NITRATE = pytest.mark.xfail(strict=True, reason="no input tells Turkey C32's nitrate from W6's")


@pytest.mark.parametrize(
    ("solute", "most"),
    [("DOC", 1.6), pytest.param("N", 1.8, marks=_NITRATE), ("P", 1.6), ("mineral N", 2.5)],
)
def test_concentrations_are_within_a_factor(streams, solute, most):
    assert left_out.factors(streams)[solute] <= most


def test_neighbours_differ_by_over_half_of_the_observed(streams):
    assert 0.5 < left_out.contrast(streams) < 1.5


def test_intervals_hold_most_loads(streams):
    assert streams["is_held"].dropna().astype(float).mean() >= 0.85


def test_runoff_is_on_time(shared):
    assert left_out.runoff_scores(shared)["nse"].median() >= 0.5


def test_cuts_on_rich_sites(shared):
    for _, model, seen in left_out.cut_effects(shared).values():
        ratios = model.sum() / seen.sum()
        assert 1 / 2.5 < ratios["mineral N"] < 2.5
        assert 1 / 1.7 < ratios["mm"] < 1.7
