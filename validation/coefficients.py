"""The fitted defaults, and how much each depends on one region."""

from pathlib import Path

import gridnut as gn
from validation import left_out
from validation.least_squares import value_of
from validation.page import markdown, table
from validation.stages import stages


def section(shared: Path, figures: Path) -> str:
    fitted, rows = left_out.fitted_values(), []
    for stage in stages(shared):
        for key, prior in stage.priors.items():
            values = [each[key] for each in fitted.values() if key in each]
            spread = f"{min(values):.3g} to {max(values):.3g}" if len(values) > 1 else ""
            default = value_of(gn.Parameters(), key)
            rows.append((f"`{key}`", stage.title, f"{prior.value:.3g}", f"{default:.3g}", spread))
    return markdown(
        "The fitted coefficients",
        "`python -m validation.refit` fits these defaults by least squares, in a few minutes. Each "
        "is drawn toward a prior value, which is published or round. `[0]` and `[1]` stand for "
        "mineral soil and peatland, and `[:]` for a list that is scaled as a whole. A wide range "
        "marks a coefficient that rests on one region. The years in which leaching rises and falls "
        "after a cut, and the rates at which residues and fertiliser dissolve, are read from the "
        "courses at Trollberget and in Finér et al. (2010), and are not refitted. Nor are the "
        "[growth curves](model.md#stands).",
        table(("parameter", "fitted to", "prior", "default", "with a region left out"), rows),
    )
