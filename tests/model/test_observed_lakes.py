"""The lakes' defaults against observations. docs/validation.md has the figures."""

import numpy as np
import pytest

import gridnut as gn
from validation import lakes

DEFAULTS = gn.Parameters().lakes


@pytest.mark.parametrize("solute", ["N", "solids"])
def test_retention_follows_the_budgets_of_lakes(shared, solute):
    misfits = lakes.budget_misfits(shared, DEFAULTS, solute)
    assert np.sqrt(np.mean(misfits**2)) < 0.75 * lakes.budgets(shared, solute)["retained"].std()


@pytest.mark.parametrize(
    "solute",
    [
        "DOC",
        "P",
        pytest.param("N", marks=pytest.mark.xfail(strict=True, reason="It is a fifth too low.")),
    ],
)
def test_a_fifth_of_the_surveys_forest_lakes_are_nearer_than_a_constant(shared, solute):
    sample = lakes.survey(shared, every=5)
    errors = lakes.log_ratios(sample, DEFAULTS, solute)
    assert 0.75 < np.exp(np.median(errors)) < 1.25
    assert np.sqrt(np.mean(errors**2)) < np.log(sample[lakes.SAMPLED[solute]]).std()
