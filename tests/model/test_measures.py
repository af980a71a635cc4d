"""What the measures do, on a synthetic slope."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import gridnut as gn
from gridnut.core.solutes import DISSOLVED, by_solute
from tests.synthetic import boreal_weather, drained, hillslope

WEATHER, DATE = boreal_weather(end="2011-12-31"), "2001-01-01"
STAND = {"age_yr": 80.0, "volume_m3_ha": 200.0, "fertility_class": 3}
SITES = {
    "mineral": hillslope(site_main_class=1, soil_class=2, **STAND),
    "drained": drained(hillslope(site_main_class=2, soil_class=4, **STAND)),
}
ALL = SITES["mineral"].land


@cache
def run(site, *measures):
    return gn.simulate(SITES[site], WEATHER, measures=measures)


def added_kg_ha(site, *measures):
    """By year and dissolved solute."""
    treated, untreated = (
        by_solute(each.dataset, "export_kg_ha") for each in (run(site, *measures), run(site))
    )
    return (treated - untreated).groupby("month.year").sum().to_pandas().T[list(DISSOLVED)]


@pytest.mark.parametrize("site", SITES)
def test_the_added_load_rises_steadily_up_to_the_clear_cuts(site):
    cuts = (gn.Harvest(ALL, DATE, share) for share in (0.1, 0.3, 0.5, 0.7, 0.85, 1))
    totals = np.array([added_kg_ha(site, cut).sum() for cut in cuts])
    assert (np.diff(totals, axis=0, prepend=0) > 0).all()
    nearly_all = added_kg_ha(site, gn.Harvest(ALL, DATE, 0.99)).sum()
    assert nearly_all[["N", "P"]].values == approx(totals[-1, :2], rel=0.2)


@pytest.mark.parametrize("site", SITES)
def test_removing_the_residues_lowers_every_load(site):
    left, removed = (
        added_kg_ha(site, gn.Harvest(ALL, DATE, residues=fate)).sum()
        for fate in ("left", "removed")
    )
    assert ((removed > 0) & (removed < left)).all()


def test_nothing_happens_before_a_measure():
    late = [kind(ALL, "2005-01-01") for kind in (gn.Harvest, gn.DitchCleaning, gn.Fertilisation)]
    assert (added_kg_ha("drained", *late).loc[:2004] == 0).all(axis=None)


def test_cuts_and_blocking_lift_the_water_table_and_cleaning_lowers_it():
    def depth_m(*measures):
        return float(run("drained", *measures)["water_table_m"].sel(time="2002-08").mean())

    cut, blocked, cleaned = (
        depth_m(kind(ALL, DATE)) for kind in (gn.Harvest, gn.Rewetting, gn.DitchCleaning)
    )
    assert max(cut, blocked) < depth_m() < cleaned


def test_closer_ditches_lower_the_water_table():
    close, wide = (
        gn.simulate(drained(SITES["drained"], spacing_m), WEATHER)["water_table_m"].mean()
        for spacing_m in (25.0, 80.0)
    )
    assert close > wide + 0.05


def test_cleaned_ditches_give_the_published_solids_and_their_phosphorus():
    """Finér et al. (2010) give them after ponds that take 30 %."""
    cleaning = gn.DitchCleaning(ALL, DATE)
    solids = run("drained", cleaning)["solids_export_kg_ha"] - run("drained")["solids_export_kg_ha"]
    assert solids.sum() == approx(973 / 0.7, rel=1e-3)
    assert run("drained", cleaning)["erosion_kg_ha"].sel(nutrient="P").sum() == approx(1.39, 1e-3)


def test_cleaning_acts_only_where_there_are_ditches():
    half = SITES["drained"].assign(
        ditch_spacing_m=lambda c: c.ditch_spacing_m.where(c.y > c.y.mean())
    )
    runs = (gn.simulate(half, WEATHER, measures=each) for each in ((), gn.DitchCleaning(ALL, DATE)))
    before, after = (each["solids_export_kg_ha"].sum() for each in runs)
    assert after - before == approx(973 / 0.7 / 2, rel=1e-3)


def test_fertiliser_adds_its_own_element_in_proportion_to_the_dose():
    one, two = (
        added_kg_ha("mineral", gn.Fertilisation(ALL, "2001-06-01", n_kg_ha=dose)).sum()
        for dose in (75, 150)
    )
    assert two["N"] == approx(2 * one["N"])
    assert 0 < two["N"] < 30  # Finér et al. (2010)
    assert two["P"] == two["DOC"] == 0


def test_a_cut_before_the_start_begins_partway_through_its_response():
    def first_year_n(date):
        return float(run("mineral", gn.Harvest(ALL, date))["export_kg_ha"][0, :12].sum())

    assert first_year_n("1998-06-01") > 1.5 * first_year_n("1992-06-01")


def test_a_young_stand_in_the_inventory_still_leaks():
    def first_year_n(age_yr):
        seedlings = SITES["mineral"].copy()
        for name in ("lai_pine", "lai_spruce", "volume_m3_ha", "height_m", "canopy_closure"):
            seedlings[name] = 0.03 * seedlings[name]
        seedlings["age_yr"] = xr.full_like(seedlings.age_yr, age_yr)
        return gn.simulate(seedlings, WEATHER, end="2000-12-31")["export_kg_ha"][0].sum()

    assert first_year_n(2) > 1.5 * first_year_n(14)


def test_rewetting_undrained_land_says_that_it_does_nothing():
    result = run("mineral", gn.Rewetting(ALL, DATE))
    assert any("rewetting does nothing" in text for text in result.dataset.attrs["warnings"])
    xr.testing.assert_equal(result["export_kg_ha"], run("mineral")["export_kg_ha"])


@pytest.mark.parametrize(
    "measure", [gn.Rewetting(ALL, DATE), gn.Harvest(ALL, DATE, residues="removed")]
)
def test_the_paper_method_refuses_what_it_cannot_do(measure):
    with pytest.raises(gn.InputError, match="Set method=boreal"):
        gn.simulate(SITES["drained"], WEATHER, measures=measure, parameters={"method": "paper"})


def test_a_state_goes_on_by_its_own_method_and_says_so():
    first = gn.simulate(SITES["mineral"], WEATHER, end="2001-12-31", parameters={"method": "paper"})
    second = gn.simulate(SITES["mineral"], WEATHER, state=first.state)
    assert second.summary["method"] == "paper"
    assert any("made by the paper method" in text for text in second.dataset.attrs["warnings"])


def test_each_solutes_map_sums_to_the_outlet():
    result = run("drained", gn.Harvest(ALL, DATE, 0.6), gn.DitchCleaning(ALL, "2003-09-01")).dataset
    by_map = by_solute(result, "export_map_kg_ha_yr").mean(["y", "x"]) * 4383 / 365.25
    xr.testing.assert_allclose(by_map, by_solute(result, "export_kg_ha").sum("month"), rtol=1e-6)
