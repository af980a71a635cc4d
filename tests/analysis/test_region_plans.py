import pytest
from distributed import Client

import gridnut as gn

EXAMPLE = gn.example_folder()
OPTIONS = {"start": "2006-01-01", "end": "2007-12-31", "parameters": {"horizon_years": 2}}


def test_a_rise_in_a_treated_region_counts_from_its_untreated_load(example, tmp_path):
    cuts = [gn.Harvest(example[0]["volume_m3_ha"] > 100, "2006-01-01")]
    options = OPTIONS | {"weather": EXAMPLE / "weather.csv", "catchment_km2": 4, "hot_spots": True}
    region = gn.run_region(
        EXAMPLE / "rasters", tmp_path / "out", harvests=cuts, workers=1, **options
    )
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        plan = gn.plan(region, cap_percent=5, own_plan=cuts, client=client)
        tasks_on_cluster = sum(w.state.executed_count for w in client.cluster.workers.values())
    summary, table = plan.summary, plan.catchments
    treated_kg_yr = region.summary["n_export_kg_ha_yr"] * region.summary["area_ha"]
    assert summary["added_n_kg_yr_own"] > 0.03 * treated_kg_yr
    assert summary["uncut_n_kg_yr"] + summary["added_n_kg_yr_own"] == pytest.approx(treated_kg_yr)
    assert (table["added_n_kg_yr"] <= 0.05 * table["uncut_n_kg_yr"]).all()
    assert tasks_on_cluster >= 2 * len(table)
