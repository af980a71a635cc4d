"""Refits the grid model's defaults, and scores them with each region left out in turn.

    python -m validation.refit

The values go to fitted.json beside this file, and the scores to docs/validation.md. Any default
that differs from its new value is listed, to be changed in gridnut/core/parameters.
"""

import json
from pathlib import Path

import gridnut as gn
from validation import left_out, page
from validation.least_squares import fit, value_of, with_values
from validation.stages import stages


def refit(shared: Path) -> dict[str, dict[str, float]]:
    """The values by the region that was left out. Each stage starts from those before it."""
    parameters, found = gn.Parameters(), {left_out.NO_REGION: {}}
    for stage in stages(shared):
        fits = fit(stage, parameters)
        parameters = with_values(parameters, fits[None])
        for region, values in fits.items():
            rounded = {key: float(f"{value:.3g}") for key, value in values.items()}
            found.setdefault(region or left_out.NO_REGION, {}).update(rounded)
    return found


def _save(fitted: dict[str, dict[str, float]]) -> None:
    left_out.FITTED.write_text(json.dumps(fitted, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    shared = page.shared_folder()
    with gn.show_progress():
        fitted = refit(shared)
        _save(fitted)
        fitted[left_out.NO_REGION] |= left_out.errors(left_out.concentrations(shared))
        _save(fitted)
        left_out.run_of.cache_clear()
        page.renew(["regions", "coefficients"])
    for key, value in fitted[left_out.NO_REGION].items():
        if abs((default := value_of(gn.Parameters(), key)) - value) > 0.01 * value:
            print(f"{key} is {default:.3g}, and fits best at {value:.3g}.")
