"""What `calibrate` gains on the later years of each stream that has a long enough record."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

import gridnut as gn
from gridnut.core.solutes import SOLUTES
from validation.page import bullets, markdown, percent, stream_label, table
from validation.streams import Stream, uncut_streams

CLEARLY_WORSE = 0.15


def later_biases(streams: Iterable[Stream]) -> pd.DataFrame:
    """By stream and solute, the bias of the held-out load `before` and `after`, and the verdict."""
    rows = {}
    for stream in (each for each in streams if len(each.samples)):
        observed = pd.concat([stream.samples, stream.runoff_mm], axis=1, sort=True).to_xarray()
        fit = gn.calibrate(stream.catchment, stream.weather, observed)
        bias = fit.scores["bias"].unstack("model")
        for solute in SOLUTES:
            if (later := (f"{solute} load", "validation")) in bias.index:
                verdict = fit.summary["verdicts"][solute]
                rows[stream.name, solute] = {**bias.loc[later], "verdict": verdict}
    return pd.DataFrame.from_dict(rows, orient="index")


def section(shared: Path, figures: Path) -> str:
    found = later_biases(uncut_streams(shared))
    errors = found[["before", "after"]].abs()
    loss = errors["after"] - errors["before"]
    cells = found["before"].map(percent) + " to " + found["after"].map(percent)
    cells = (cells + found["verdict"].eq("failed").map({True: " *", False: ""})).unstack(sort=False)
    return markdown(
        "Calibration",
        "[`gridnut calibrate`](calibration.md) is run with its default options on each uncut "
        "stream that has samples. It fits on the earlier two thirds of the record. The table gives "
        "the bias of the load in the last third, before and after the fit. A star marks a fit "
        "that gridnut itself calls failed.",
        table(("stream", *cells), cells.fillna("").rename(stream_label).itertuples()),
        bullets(
            f"The mean error of the {len(found)} loads goes from "
            f"{100 * errors['before'].mean():.0f} % to {100 * errors['after'].mean():.0f} %. "
            f"{(loss < 0).sum()} get better. The number that get worse by over "
            f"{100 * CLEARLY_WORSE:.0f} points is {(loss > CLEARLY_WORSE).sum()}, and the largest "
            f"loss is {100 * loss.max():.0f} points.",
            "No fit foresees a change in the stream, such as the rise of nitrate in the last "
            "years at Hubbard Brook W6. The P of C2 before 2018 is left out, as most of it is "
            "under a detection limit that the file does not mark.",
            "The defaults were fitted to these streams, later years included, so there is less to "
            "gain here than at a new stream. The errors that weigh the samples were chosen with "
            "this table in view.",
        ),
    )
