"""Two cuts in hardwood forest that is rich in nitrogen, each beside an uncut control."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

import gridnut as gn
from validation.streams import Stream, all_streams, monthly_loads

CONTROLS = {"turkey_c31": "turkey_c32", "hubbard_w5": "hubbard_w6_early"}
YEARS = 4


class Added(NamedTuple):
    """Mineral N in kg/ha and runoff `mm`, in each year after the cut."""

    region: str
    model: pd.DataFrame
    seen: pd.DataFrame


def added(shared: Path, name: str, parameters: gn.Parameters) -> Added:
    stream, control = (all_streams(shared)[each] for each in (name, CONTROLS[name]))
    cut = stream.cuts[0].month
    last = cut + pd.DateOffset(years=YEARS, days=-1)

    def by_year(months: pd.DataFrame) -> pd.DataFrame:
        after = months[cut:last][["mineral N", "mm"]]
        return after.groupby(after.index.year - cut.year + (after.index.month >= cut.month)).sum()

    period = {"start": f"{cut.year}-01-01", "end": last}
    treated, untreated = (
        monthly_loads(stream.run(parameters, measures=each, **period)) for each in (stream.cuts, ())
    )
    # The control is scaled to the cut stream by the months that both have before the cut.
    seen, other = (each.dropna() for each in _observed(stream).align(_observed(control), "inner"))
    is_before = seen.index < cut
    expected = other * seen[is_before].sum() / other[is_before].sum()
    return Added(stream.region, by_year(treated - untreated), by_year(seen - expected))


def _observed(stream: Stream) -> pd.DataFrame:
    months = stream.months["mineral N"]
    return pd.DataFrame({"mineral N": months["kg_ha"], "mm": months["mm"]})
