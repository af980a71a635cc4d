"""The boreal method gives its frozen results."""

import json

import pytest

from tests.release import boreal
from tests.release.describing import losses

RESULTS = json.loads(boreal.RECORD.read_bytes())


@pytest.mark.parametrize("command", RESULTS)
def test_a_command_gives_the_frozen_results(command, tmp_path):
    recorded = RESULTS[command]
    now = boreal.figures_of(command, tmp_path, recorded)
    for file, figures in recorded.items():
        # Processors round float32 differently, and the curve's plans are solved only to a gap.
        tolerance = 5e-3 if file == "trade_off.csv" else 2e-5
        assert not list(losses({file: figures}, now, tolerance=tolerance))
