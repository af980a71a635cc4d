"""At Porkkavaara, the answer does not depend on how the question is put."""

import re

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import gridnut as gn

DECADE = {"start": "2006-01-01", "end": "2015-12-31"}


@pytest.fixture(scope="module")
def land(porkkavaara):
    return porkkavaara[0]


@pytest.fixture(scope="module")
def weather(porkkavaara):
    return porkkavaara[1]


@pytest.fixture(scope="module")
def warming(weather):
    """2.5 °C more between 1985 and 1995, at the same relative humidity."""
    years = weather["time"].dt.year + weather["time"].dt.dayofyear / 366
    rise_c = 2.5 * ((years - 1985) / 10).clip(0, 1)
    return weather.assign(
        air_temperature_c=weather["air_temperature_c"] + rise_c,
        vapour_pressure_kpa=weather["vapour_pressure_kpa"] * 1.07**rise_c,
    )


def forested_peat(land):
    return land["site_main_class"].isin([2, 3])


def ditched(land, spacing_m=40.0, depth_m=np.nan):
    peat = forested_peat(land).where(forested_peat(land))
    return land.assign(ditch_spacing_m=spacing_m * peat, ditch_depth_m=depth_m * peat)


def all_peat(land):
    return land.assign(site_main_class=xr.full_like(land["site_main_class"], 2))


def n_kg_ha(run, first, last):
    return float(run["export_kg_ha"].sel(nutrient="N", month=slice(first, last)).sum())


def committed_kg(land, weather, measure, years=10):
    compared = gn.run_scenarios(
        land, weather, {"A": measure}, parameters={"horizon_years": years}, **DECADE
    )
    return compared.table.loc["A"]


def test_a_warming_run_shows_its_warming(land, weather, warming):
    long = gn.simulate(land, warming, start="1976-01-01", end="2015-12-31")
    early = gn.simulate(land, warming.sel(time=slice("1985")), start="1976-01-01")
    late = gn.simulate(land, warming, **DECADE)
    assert n_kg_ha(long, "1976", "1985") == n_kg_ha(early, "1976", "1985")
    assert n_kg_ha(long, "2006", "2015") == approx(n_kg_ha(late, "2006", "2015"), rel=0.1)
    usual = gn.simulate(land, weather, **DECADE)
    warm, cool = (
        n_kg_ha(run, "2006", "2015") / run.summary["runoff_mm_yr"] for run in (late, usual)
    )
    assert warm > 1.05 * cool
    assert any("warmer than the growth curves" in text for text in long.summary["warnings"])
    assert not any("growth curves" in text for text in early.summary["warnings"])


@pytest.mark.parametrize("changed", [lambda land: land, all_peat])
def test_the_start_does_not_matter_on_drained_peat(land, weather, changed):
    drained = ditched(changed(land))
    runs = (
        gn.simulate(drained, weather, start=f"{year}-01-01", end=DECADE["end"])
        for year in range(2003, 2007)
    )
    totals = [n_kg_ha(run, "2006", "2015") for run in runs]
    assert max(totals) < 1.04 * min(totals)


def test_ditches_drain_and_token_ditches_do_not(land, weather):
    def means(catchment):
        maps = gn.simulate(catchment, weather, **DECADE).dataset
        names = "water_table_map_m", "export_map_kg_ha_yr", "doc_export_map_kg_ha_yr"
        return np.hstack([maps[name].where(forested_peat(land)).mean(["y", "x"]) for name in names])

    none, usual, token = map(means, (land, ditched(land), ditched(land, 500, 0.1)))
    assert usual[0] > none[0] + 0.1
    assert token == approx(none, rel=0.03)
    assert usual[1] > 1.2 * none[1]  # Old drainage adds N (Nieminen et al. 2018).


def test_a_clear_cut_is_the_end_of_the_range_of_partial_cuts(land, weather):
    cuts = {f"{share}": gn.Harvest(land["land"], "2006-01-01", share) for share in (0.95, 0.999, 1)}
    table = gn.run_scenarios(land, weather, cuts, **DECADE).table
    wood, load = (
        table[name].iloc[1:] / table[name]["1"]
        for name in ("cut_volume_m3", "added_n_kg_committed")
    )
    assert list(wood) == approx([0.95, 0.999, 1])
    assert list(load) == approx([0.95, 0.999, 1], rel=0.04)
    assert load["0.999"] == approx(1, abs=0.005)


def test_a_cuts_effect_ends(land, weather):
    cut = gn.Harvest((land["site_main_class"] == 1) & (land["volume_m3_ha"] > 100), "2006-01-01")
    ten, thirty = (
        committed_kg(land, weather, cut, years)["added_n_kg_committed"] for years in (10, 30)
    )
    assert 0.8 * ten < thirty < 1.2 * ten


def test_a_measure_that_changes_sign_gives_both_figures(land, weather):
    drained, blocking = ditched(land), gn.Rewetting(forested_peat(land), "2006-01-01")
    compared = gn.run_scenarios(drained, weather, {"A": blocking}, **DECADE)
    ten, thirty = (
        compared.table["added_n_kg_committed"]["A"],
        committed_kg(drained, weather, blocking, 30)["added_n_kg_committed"],
    )
    (warning,) = (text for text in compared.dataset.attrs["warnings"] if "N changes sign" in text)
    assert thirty < ten
    early, *later = map(float, re.findall(r"(\S+) kg in \d+ years", warning))
    assert early > 0 > thirty
    assert later == approx([ten, thirty], rel=0.05)


def test_stands_stay_within_what_grows_in_the_boreal_zone(land, weather):
    state = None
    for _ in range(2):
        state = gn.simulate(land, weather, start="1962-01-01", end="2015-12-31", state=state).state
    assert state["volume_m3_ha"].max() <= 750
    assert state["height_m"].max() <= 35
