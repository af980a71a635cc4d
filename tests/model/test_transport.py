import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridnut as gn
from gridnut.model.transport import LoadTransport, Paths, paths_of
from tests.synthetic import boreal_weather, hillslope


def path(distance_m, drop_m, soil_class=2, **changes):
    layers = {
        "flow_path_distance_m": np.array([distance_m]),
        "flow_path_drop_m": np.array([drop_m]),
        "soil_class": np.array([soil_class]),
    }
    return paths_of(layers, 16.0, gn.Parameters.of(changes))


@pytest.mark.parametrize(
    ("distance_m", "drop_m", "soil_class", "months"),
    [
        (200, 3.5, 2, 16),  # 200 · 0.43 / (263.0 · 0.02) = 16.3
        (200, -5, 4, 136),  # the slope's floor: 200 · 0.9 / (263.0 · 0.005) = 136.9
        (0, 0, 4, 0),
    ],
)
def test_delay(distance_m, drop_m, soil_class, months):
    assert path(distance_m, drop_m, soil_class).delay_months == [months]


@pytest.mark.parametrize(
    ("distance_m", "n", "p"), [(0, 0, 0), (16, 0, 0), (100, 0.1822, 0.2606), (30_000, 1, 1)]
)
def test_retention(distance_m, n, p):
    assert path(distance_m, 500).retention[:, 0] == pytest.approx([n, p], abs=1e-4)


def test_delays_too_long_to_keep_are_refused():
    slow = {"transport.conductivity_m_s": 1e-6, "transport.least_path_slope": 1e-4}
    with pytest.raises(gn.InputError, match="years on average"):
        path(1e6, 0, **slow)


def test_a_pulse_waits_loses_its_retention_and_drains_from_the_groundwater():
    transport = LoadTransport(Paths(np.array([100.0]), np.array([2]), np.array([[0.25], [0.5]])))
    pulse, nothing = np.full((2, 1), 8.0), np.zeros((2, 1))
    months = [transport.step(pulse if m == 0 else nothing, nothing, 50, 200) for m in range(5)]
    assert [m["retention_kg_ha"][0] for m in months] == [0, 0, 2, 0, 0]
    # It arrives in the third month. A quarter of the store leaves in each month after that.
    assert [m["export_kg_ha"][0] for m in months] == [0, 0, 0, 1.5, 1.125]
    assert [m["export_kg_ha"][1] for m in months] == [0, 0, 0, 1.0, 0.75]


def outlet_by_the_equations(drainage, surface, delays, retention, runoff, volume, year):
    """One store for the catchment, and the whole history in memory."""
    store = (year.sum(0) * (1 - retention)).mean(-1) / runoff[:12].sum() * volume[:12].mean()
    exports = []
    for t in range(len(drainage)):
        left = [
            (drainage[t - d] if t >= d else year[(t - d) % 12])[:, c] for c, d in enumerate(delays)
        ]
        outflow = store * min(1, runoff[t] / volume[t])
        store = store + (np.transpose(left) * (1 - retention)).mean(-1) - outflow
        exports.append(outflow + surface[t].mean(-1))
    return np.array(exports)


def stored_kg_ha(transport):
    return sum(transport.totals().values())


@given(seed=st.integers(0, 10_000), cells=st.integers(1, 40), longest=st.integers(0, 50))
def test_the_carrier_follows_the_equations_and_loses_nothing(seed, cells, longest):
    rng = np.random.default_rng(seed)
    drainage, surface = rng.random((2, 30, 2, cells))
    year, retention = rng.random((12, 2, cells)), rng.random((2, cells))
    delays, (runoff, volume) = rng.integers(0, longest + 1, cells), rng.uniform(1, 99, (2, 30))
    transport = LoadTransport(Paths(np.zeros(cells), delays, retention))
    transport.start_from_year(year, runoff[:12], volume[:12])
    before = stored_kg_ha(transport)
    months = np.array(
        [
            [*transport.step(*m).values()]
            for m in zip(drainage, surface, runoff, volume, strict=True)
        ]
    )

    expected = outlet_by_the_equations(drainage, surface, delays, retention, runoff, volume, year)
    np.testing.assert_allclose(months[:, 1] / cells, expected, rtol=1e-12)
    retained, exported = months.sum(0)
    stored = stored_kg_ha(transport) - before
    np.testing.assert_allclose(
        (drainage + surface).sum((0, 2)), retained + exported + stored, rtol=1e-12
    )


@pytest.fixture(scope="module")
def run():
    catchment = hillslope(land=np.random.default_rng(1).random((12, 15)) < 0.8)
    catchment["land"][:4, :4] = False
    return gn.simulate(catchment, boreal_weather(), monthly_fields=True)


def test_the_stage_gives_the_runs_own_result(run):
    carried = gn.transport_loads(run.dataset)
    for name in carried:
        np.testing.assert_allclose(carried[name], run[name], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
@pytest.mark.parametrize("chunks", [{"y": 4, "x": 4}, {"month": 7, "y": 5, "nutrient": 1}])
def test_chunks_and_scheduler_change_nothing(run, chunks, scheduler):
    whole, lazy = gn.transport_loads(run.dataset), gn.transport_loads(run.dataset.chunk(chunks))
    assert dask.is_dask_collection(lazy["export_kg_ha"])
    chunked = lazy.compute(scheduler=scheduler)
    xr.testing.assert_equal(chunked["cell_export_kg_ha"], whole["cell_export_kg_ha"])
    xr.testing.assert_allclose(chunked, whole, rtol=1e-13, atol=0)


def test_loads_come_lazily_from_zarr(run, tmp_path):
    carried = gn.transport_loads(xr.open_zarr(run.save(tmp_path / "out") / "results.zarr"))
    assert dask.is_dask_collection(carried["export_map_kg_ha_yr"])
    np.testing.assert_allclose(carried["export_kg_ha"], run["export_kg_ha"], rtol=1e-12)


def test_a_cells_share_is_what_the_outlet_loses_without_it(run):
    without = run.dataset.copy(deep=True)
    without["cell_organic_export_kg_ha"][..., 8, 6] = 0
    for name in ("cell_drainage", "cell_surface", "spinup_drainage"):
        without[f"{name}_load_kg_ha"][..., 8, 6] = 0
    lost = run["export_kg_ha"] - gn.transport_loads(without)["export_kg_ha"]
    share = run["cell_export_kg_ha"][..., 8, 6] / run.summary["cells"]
    assert share.sum() > 0
    np.testing.assert_allclose(lost, share, atol=1e-14)


def test_loads_in_another_form_are_refused(run):
    with pytest.raises(gn.InputError, match="cell_surface_load_kg_ha on"):
        gn.transport_loads(run.dataset.drop_vars("cell_surface_load_kg_ha"))
    with pytest.raises(gn.InputError, match="consecutive months"):
        gn.transport_loads(run.dataset.drop_sel(month=pd.Timestamp("2001-05-01")))
