"""The scores with each region left out, beside a constant concentration."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

import gridnut as gn
from validation import cuts, left_out, sites
from validation.page import bullets, markdown, percent, stream_label, table
from validation.streams import COLUMNS, all_streams, uncut_streams


def _figure(found: pd.DataFrame, path: Path) -> str:
    sheet, panels = pyplot.subplots(2, 2, figsize=(9, 8.6), layout="constrained")
    regions = list(found["region"].unique())
    for solute, ax in zip(COLUMNS, panels.flat, strict=True):
        streams = found.loc[solute]
        ends = np.array(
            [
                streams[["model", "seen"]].min(axis=None) / 1.6,
                streams[["model", "seen"]].max(axis=None) * 1.6,
            ]
        )
        ax.fill_between(ends, ends / 2, ends * 2, color="0.92", label="within a factor of 2")
        ax.plot(ends, ends, color="0.5", linewidth=1)
        for region, marker in zip(regions, "os^Dv<>", strict=False):
            own = streams[streams["region"] == region]
            ax.scatter(own["seen"], own["model"], marker=marker, label=region, zorder=3)
        ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal", title=solute)
        ax.set(xlabel="observed, mg/L", ylabel="simulated, mg/L")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FormatStrFormatter("%g"))
            axis.set_minor_formatter(NullFormatter())
    sheet.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    sheet.savefig(path, dpi=90)
    pyplot.close(sheet)
    return f"![Observed against simulated concentrations]({path.parent.name}/{path.name})"


def _scores(found: pd.DataFrame, fitted: pd.DataFrame) -> str:
    columns = left_out.factors(found), left_out.factors(found, "constant"), left_out.factors(fitted)
    rows = []
    for solute in COLUMNS:
        streams = found.loc[solute]
        held = streams["is_held"].dropna()
        factors = (f"{each[solute]:.2f}" for each in columns)
        rows.append(
            (solute, len(streams), *factors, f"{held.astype(int).sum()}" if len(held) else "")
        )
    headings = (
        "region left out",
        "a constant",
        "all regions fitted",
        "loads within the 95 % interval",
    )
    return table(("solute", "streams", *headings), rows)


def _streams(shared: Path, found: pd.DataFrame, water: pd.DataFrame) -> str:
    ratios = (found["model"] / found["seen"]).unstack("solute")[list(COLUMNS)]
    numbers = water.join(ratios).map(lambda value: "" if np.isnan(value) else f"{value:.2f}")
    rows = [(stream_label(s.name), s.region, *numbers.loc[s.name]) for s in uncut_streams(shared)]
    return table(("stream", "region", "daily NSE of runoff", "runoff", *COLUMNS), rows)


def _cuts(shared: Path) -> str:
    rows = []
    for name, (_, model, seen) in left_out.cut_effects(shared).items():
        for column, words in (("mineral N", "mineral N, kg/ha"), ("mm", "runoff, mm")):
            years = (", ".join(f"{v:.0f}" for v in each[column]) for each in (seen, model))
            rows.append(
                (
                    stream_label(name),
                    words,
                    *years,
                    f"{model[column].sum() / seen[column].sum():.2f}",
                )
            )
    return table(("cut", "added", "observed, by year", "simulated", "ratio of the sums"), rows)


def _warming(shared: Path) -> str:
    slopes = 100 * left_out.response_to_warm_years(shared)
    catchment, weather = sites.inputs(shared, "Porkkavaara")
    period = {"start": "2046-01-01", "end": "2055-12-31"}
    changed = {"future.warming_c": 2.5, "future.precipitation_percent": 8}
    usual, warm = (
        gn.simulate(catchment, weather, parameters=p, **period).summary for p in ({}, changed)
    )
    return (
        f"In {len(slopes)} streams with eight years of samples or more, a year that is 1 °C warmer "
        f"has {slopes['seen'].mean():+.1f} % of DOC (standard error {slopes['seen'].sem():.1f}) at "
        f"the same runoff. The model has {slopes['model'].mean():+.1f} %. "
        "A lasting warming adds to "
        "that through the normal degree days. This is an assumption, which no record here is "
        "long enough to test. At Porkkavaara, 2.5 °C and 8 % more precipitation change "
        f"the N load by {percent(warm['n_export_kg_ha_yr'] / usual['n_export_kg_ha_yr'] - 1)}."
    )


def section(shared: Path, figures: Path) -> str:
    found, fitted = (left_out.concentrations(shared, is_left_out) for is_left_out in (True, False))
    water, regions = left_out.runoff_scores(shared), found["region"].nunique()
    is_mapped = [all_streams(shared)[name].has_own_maps for name in water.index]
    return markdown(
        "Streams in regions that the fit has not seen",
        f"This is the test of what to expect in a new place. The coefficients are fitted {regions} "
        "times, each time without one region of sampled streams, and each stream is simulated with "
        "the coefficients that never saw its region. The table gives the typical factor between "
        "simulated and observed mean concentration, as a root mean square, where 1 is perfect. "
        "The constant to beat is the mean concentration of the other regions. The 95 % intervals "
        "of all results are made from these same errors of the loads.",
        _scores(found, fitted),
        _figure(found, figures / "regions.png"),
        f"The median daily NSE of runoff is {water['nse'].median():.2f}, and "
        f"{water['nse'][np.logical_not(is_mapped)].median():.2f} among the streams without maps. "
        f"Between neighbouring streams, the model gives {100 * left_out.contrast(found):.0f} % "
        "of the observed difference in DOC. The next table has each stream's simulated runoff and "
        "concentrations as multiples of the observed.",
        _streams(shared, found, water),
        bullets(
            "**Only Porkkavaara, Pallas, C2 and C4 have maps.** Each other stream is a made-up "
            "valley with its attributes. Most of their slopes, peat shares and species, and all of "
            "their soils and stand volumes, are model-labelled estimates. Their deposition is "
            "gridnut's default. The days of Turkey Lakes' weather are borrowed from Dorset.",
            "**The forms of the equations were chosen with all these streams in view.** Only the "
            "coefficients are blind, so expect somewhat larger errors at a new site.",
            "**Nitrogen is least certain under temperate hardwoods.** Turkey C32 and Hubbard W6 "
            "look alike in every input, but one leaches many times as much nitrate as the other.",
            "Dorset, Turkey Lakes and New England are not boreal. They show how the equations "
            "behave on land that is warmer, wetter, steeper or richer than Finland's.",
        ),
        "Two hardwood catchments were cut beside an uncut control. Here too, the coefficients have "
        f"not seen the region. The table covers the first {cuts.YEARS} years.",
        _cuts(shared),
        _warming(shared),
    )
