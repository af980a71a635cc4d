"""NUMBA_DISABLE_JIT=1 runs the same code in Python, where a debugger can step through it."""

import json
import os
import subprocess
import sys

import numpy as np

import gridnut as gn
from tests.synthetic import boreal_weather, drained, every_measure, hillslope


def figures():
    catchment, weather = drained(hillslope(2, 3, seed=2)), boreal_weather()
    cut = gn.Harvest(catchment.age_yr > 50, "2000-07-01", share=0.6)
    runs = {
        method: gn.simulate(
            catchment, weather, end="2001-06-30", measures=measures,
            parameters={"method": method, "spinup_years": 1},
        )
        for method, measures in {"paper": cut, "boreal": [cut, *every_measure(catchment)]}.items()
    }  # fmt: skip
    assert runs["boreal"].summary["drained_ha"] > 0
    return {
        f"{method} {name}": values.values.astype(float).tolist()
        for method, run in runs.items()
        for name, values in run.dataset.items()
    }


def test_python_gives_what_the_machine_code_gives():
    script = f"import json, {__name__} as test; print(json.dumps(test.figures()))"
    printed = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning:gridnut", "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    in_python = json.loads(printed.stdout)
    for name, compiled in figures().items():
        scale = np.nanmax(np.abs(compiled))
        np.testing.assert_allclose(in_python[name], compiled, 1e-4, 1e-4 * scale, err_msg=name)
