"""What the defaults are fitted to, and which of them depend most on one region."""

from pathlib import Path

from validation import left_out
from validation.page import markdown, table
from validation.stages import stages

WIDE = 1.5  # the largest of a coefficient's fits over the smallest


def section(shared: Path, figures: Path) -> str:
    fitted, rows = left_out.fitted_values(), []
    for stage in stages(shared):
        wide = []
        for key in stage.priors:
            values = [each[key] for each in fitted.values() if key in each]
            if max(values) > WIDE * min(values):
                low, high = (float(f"{each:.3g}") for each in (min(values), max(values)))
                wide.append(f"`{key}` {low:g} to {high:g}")
        rows.append((stage.title, len(stage.priors), "<br>".join(wide)))
    return markdown(
        "The fitted coefficients",
        "`python -m validation.refit` fits the [defaults that are in bold](parameters.md) by least "
        "squares. Each is drawn toward a published or round prior value, which "
        "`validation/stages.py` gives. The table names those that move by over a factor of "
        f"{WIDE} when a region is left out, and so rest on one region. `[0]` and `[1]` stand for "
        "mineral soil and peatland, and `[:]` for a whole list. The water table rests on one site. "
        "The years in which leaching rises and falls after a cut, and the rates at which residues "
        "and fertiliser dissolve, are read from Trollberget and from Finér et al. (2010), and are "
        "not refitted.",
        table(("fitted to", "coefficients", "with a wide range"), rows),
    )
