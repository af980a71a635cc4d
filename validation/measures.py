"""What cuts, ditch cleaning, fertiliser and rewetting add, beside field experiments."""

from functools import cache
from pathlib import Path

import pandas as pd
import xarray as xr

import gridnut as gn
from gridnut.core.solutes import by_solute
from gridnut.reports.drawing import Chart, Series
from validation.page import bullets, markdown, percent, picture, table
from validation.sites import COLOURS, METHODS, inputs, parameters_of
from validation.streams import monthly_loads

DECADE, SPACING_M = {"start": "2006-01-01", "end": "2015-12-31"}, 45.0
_DATE = DECADE["start"]
_YEARS = (2021, 2022, 2023)  # that end in August
# By measure: whether the forested peat is drained, and the field's N and P (Finér et al. 2010).
TREATMENTS = {
    "clear-cut, mineral soil": (False, "5 (0 to 10)", "0.25 (0 to 0.8)"),
    "the same, residues removed": (False, "", ""),
    "70 % cut, mineral soil": (False, "", ""),
    "30 % cut, mineral soil": (False, "", ""),
    "clear-cut, fertile drained peat": (True, "26 (12 to 40)", "0.64 (0.3 to 0.9)"),
    "70 % cut, fertile drained peat": (True, "", ""),
    "clear-cut, poor drained peat": (True, "", ""),
    "ditch cleaning": (True, "0", "1.0 (0 to 2.2)"),
    "150 kg N/ha, mineral soil": (False, "15 (0 to 30)", "0"),
    "45 kg P/ha, drained peat": (True, "0", "1.35 (0 to 2.8)"),
    "rewetting": (True, "", ""),
}
# The field's means that the defaults are fitted to, and their standard errors as logarithms.
FITTED = {
    "clear-cut, mineral soil": ({"N": 5, "P": 0.25}, 0.15),
    "clear-cut, fertile drained peat": ({"N": 26, "P": 0.64}, 0.15),
    "150 kg N/ha, mineral soil": ({"N": 15}, 0.15),
    "45 kg P/ha, drained peat": ({"P": 1.35}, 0.15),
}
BALSJO_RUNOFF = 1.35  # cut per uncut (Sørensen et al. 2009)


def _measure(name: str, catchment: xr.Dataset) -> gn.Harvest:
    mature, peat = catchment["volume_m3_ha"] > 100, catchment["site_main_class"].isin([2, 3])
    mineral, fertile = catchment["site_main_class"] == 1, catchment["fertility_class"] <= 3
    on_mineral = gn.Harvest(mature & mineral, _DATE, buffer_m=10)
    on_peat = gn.Harvest(mature & peat & fertile, _DATE)
    measures = (
        on_mineral,
        on_mineral.changed(residues="removed"),
        on_mineral.changed(share=0.7),
        on_mineral.changed(share=0.3),
        on_peat,
        on_peat.changed(share=0.7),
        on_peat.changed(where=mature & peat & ~fertile),
        gn.DitchCleaning(peat, _DATE),
        gn.Fertilisation(mineral, "2006-06-01", n_kg_ha=150),
        gn.Fertilisation(peat, "2006-06-01", p_kg_ha=45),
        gn.Rewetting(peat, _DATE),
    )
    return dict(zip(TREATMENTS, measures, strict=True))[name]


@cache
def _yearly_kg(
    shared: Path, parameters: gn.Parameters, is_drained: bool, name: str | None
) -> pd.DataFrame:
    catchment, weather = inputs(shared, "Porkkavaara")
    if is_drained:
        forested = catchment["site_main_class"].isin([2, 3])
        catchment = catchment.assign(ditch_spacing_m=SPACING_M * forested.where(forested))
    measures = _measure(name, catchment) if name else ()
    run = gn.simulate(catchment, weather, measures=measures, parameters=parameters, **DECADE)
    months = by_solute(run.dataset, "export_kg_ha").to_pandas().T
    return months.groupby(months.index.year - 2005).sum() * run.summary["cells"]


def added_kg_ha(shared: Path, name: str, parameters: gn.Parameters) -> pd.DataFrame:
    """At Porkkavaara, per treated hectare, by year after the measure."""
    catchment, is_drained = inputs(shared, "Porkkavaara")[0], TREATMENTS[name][0]
    treated, untreated = (_yearly_kg(shared, parameters, is_drained, each) for each in (name, None))
    return (treated - untreated) / _measure(name, catchment).shares(
        catchment, parameters.method
    ).sum()


def after_cutting_c2(shared: Path, parameters: gn.Parameters) -> pd.DataFrame:
    """The added concentrations in mg/L, and DOC and runoff as ratios, in years from September."""
    catchment, weather = inputs(shared, "C2")
    options = {"start": "2016-01-01", "end": "2023-08-31", "parameters": parameters}
    means = []
    for cuts in ((), gn.Harvest(catchment["land"], "2020-08-01")):
        loads = monthly_loads(gn.simulate(catchment, weather, measures=cuts, **options).dataset)
        years = loads.groupby(loads.index.year + (loads.index.month > 8)).sum().loc[list(_YEARS)]
        mg_l = 100 * years.div(years["mm"], axis=0).reindex(columns=["N", "mineral N", "DOC"])
        means.append(mg_l.assign(runoff=years["mm"]))
    uncut, cut = means
    return (cut - uncut).assign(**(cut / uncut)[["DOC", "runoff"]])


def at_trollberget(shared: Path, site: str) -> pd.DataFrame:
    """The same from the field, against the uncut C2 scaled to the two years before the cut."""
    years = pd.read_csv(shared / "reference" / "trollberget_years.csv", index_col=[0, 1])
    years = years.rename(columns={"n_mg_l": "N", "din_mg_l": "mineral N", "doc_mg_l": "DOC"})
    cut, control = years.loc[site], years.loc["c2"]
    uncut = control * cut.loc[:2020].mean() / control.loc[:2020].mean()
    return (cut - uncut).assign(DOC=cut["DOC"] / uncut["DOC"]).loc[list(_YEARS)]


def section(shared: Path, figures: Path) -> str:
    courses = {f"observed, {site.upper()}": at_trollberget(shared, site) for site in ("dc1", "dc2")}
    courses |= {method: after_cutting_c2(shared, parameters_of(method)) for method in METHODS}
    by_year = [
        (
            label,
            *(", ".join(f"{v:.2f}" for v in course[k].dropna()) for k in ("N", "mineral N", "DOC")),
        )
        for label, course in courses.items()
    ]
    totals = []
    for name, (_, field_n, field_p) in TREATMENTS.items():
        boreal = added_kg_ha(shared, name, gn.Parameters()).sum()
        paper = (
            added_kg_ha(shared, name, parameters_of("paper")).sum()
            if "% cut" in name or "clear" in name
            else None
        )
        n, p = ("", "") if paper is None else (f"{paper['N']:.1f}", f"{paper['P']:.2f}")
        totals.append((name, field_n, f"{boreal['N']:.1f}", n, field_p, f"{boreal['P']:.2f}", p))
    solids = added_kg_ha(shared, "ditch cleaning", gn.Parameters())["solids"].sum()
    field = pd.read_csv(shared / "reference" / "clearcut_field_loads.csv", index_col="year")
    charts = []
    for solute in "NP":
        for site, name in (
            ("mineral", "clear-cut, mineral soil"),
            ("peat", "clear-cut, fertile drained peat"),
        ):
            series = [
                Series(
                    m,
                    field.index,
                    added_kg_ha(shared, name, parameters_of(m))[solute],
                    colour=COLOURS[m],
                )
                for m in reversed(METHODS)
            ]
            series.append(
                Series("field", field.index, field[f"{solute}_{site}"], kind="points", colour="ink")
            )
            charts.append(
                Chart(f"{solute}: {name}", "kg per ha cut", series, x_label="Year after the cut")
            )
    return markdown(
        "What forestry adds",
        "**The boreal method's coefficients were fitted to the field figures in this section, so "
        "their agreement is no test.** It shows what the model stands for. Only the partial cuts, "
        "the removal of residues and the poor peat follow from the equations alone, and no field "
        "figures check those.",
        "DC1 and DC2 at Trollberget, beside Krycklan, were clear-cut in the summer of 2020 (Laudon "
        "et al. 2023). Their maps are not at hand, so the model cuts all of C2 on 1 August 2020. "
        "Each cell of the table gives the first three years, from September to August.",
        table(("source", "added N, mg/L", "of which mineral", "DOC, cut per uncut"), by_year),
        "The next table gives what a measure adds in ten years, in kg per treated hectare. The "
        "field figures are Finnish means and ranges (Finér et al. 2010; Launiainen et al. 2014). "
        "The model treats Porkkavaara in 2006. It cuts the stands of over 100 m³/ha, on mineral "
        "soil behind a 10 m buffer. For the rows on peat, the forested peatland is given ditches "
        f"{SPACING_M:.0f} m apart, and fertility classes 1 to 3 count as fertile.",
        table(
            ("measure", "N, field", "N, boreal", "N, paper", "P, field", "P, boreal", "P, paper"),
            totals,
        ),
        picture(charts, figures / "clear-cuts.png", "Added export by year after a clear-cut"),
        bullets(
            "On mineral soil the two field sources disagree. Trollberget was cut nearly to its "
            "ditches, and added more in three years than the Finnish mean does in ten behind a "
            "buffer. The model is fitted to both.",
            f"Cutting C2 changes its runoff by {percent(courses['boreal']['runoff'].mean() - 1)}, "
            "where the cuts at Balsjö gave about +35 % (Sørensen et al. 2009).",
            f"Ditch cleaning adds {solids:.0f} kg of solids per hectare here.",
            "Blocking the ditches of one mire at Trollberget raised its N by about half and its P "
            "up to twofold for some years, and a second mire did not respond. The model's "
            "response to rewetting is the least certain of all.",
        ),
    )
