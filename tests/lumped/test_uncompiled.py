"""The streams and the lumped models as plain Python, which a debugger can step through."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import gridnut as gn
from tests.lumped.test_network import random_network
from tests.lumped.test_profiles import REACHES
from tests.lumped.test_snowmelt import spring
from tests.synthetic import boreal_weather


def figures():
    by_bed = {"denitrification": "mass_transfer"}
    routed = gn.route_streams(*random_network(1, days=20), parameters=by_bed)
    weather = boreal_weather(end="2000-07-31")
    profiles = gn.soil_profiles(weather, reaches=REACHES, latitude_deg=63)
    melt = gn.snowmelt_nitrate(spring(), area_ha=10)
    series = routed["delivered_kg_yr"], profiles["no3_kg"], melt["stream_kg"]
    return np.concatenate([values.values.ravel() for values in series]).tolist()


def test_plain_python_gives_what_the_machine_code_does():
    code = "from tests.lumped.test_uncompiled import figures; print(figures())"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    np.testing.assert_allclose(json.loads(printed), figures(), rtol=1e-8, atol=1e-12)
