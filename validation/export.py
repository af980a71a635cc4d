"""Mean export in Finland against the published range, and against NutSpaFHy."""

from pathlib import Path

from gridnut.core.solutes import SOLUTES
from validation.page import markdown, table
from validation.sites import METHODS, default_run

PUBLISHED = [
    ("the model NutSpaFHy at Porkkavaara, run at its commit 066eece", "1.55", "0.065", "", ""),
    ("unmanaged Finnish catchments, mean", "1.3 to 1.4", "0.05", "62", ""),
    ("unmanaged Finnish catchments, range", "0.29 to 2.3", "0.017 to 0.146", "30 to 100", ""),
]


def section(shared: Path, figures: Path) -> str:
    rows = []
    for name in ("Porkkavaara", "Pallas"):
        for method in METHODS:
            summary, texts = default_run(shared, name, method).attrs["summary"], []
            for key in (f"{solute.key}_export_kg_ha_yr" for solute in SOLUTES.values()):
                bounds = summary.get("intervals", {}).get(key)
                text = f"{summary[key]:.2g}" if key in summary else ""
                texts.append(text + (" ({:.2g} to {:.3g})".format(*bounds) if bounds else ""))
            rows.append((f"{name}, {method}", *texts))
    return markdown(
        "Export in Finland",
        "No samples are at hand for the two Finnish catchments, so they are set against published "
        "means (Mattsson et al. 2003; Kortelainen et al. 2006) and ranges (Launiainen et al. "
        "2014). The figures are kg/ha a year from 2005 on, with the boreal method's 95 % "
        "intervals. The published carbon is total organic carbon.",
        table(("source", *SOLUTES), [*rows, *PUBLISHED]),
        "The published means were part of the fit, so this is no independent test. Pallas's "
        "export rides on a runoff that is too high. The background of solids is a published "
        "coefficient.",
        "The test suite also holds the paper method against runs of SpaFHy, and of a separate "
        "prototype of the nutrient equations. That checks the code, and not the model.",
    )
