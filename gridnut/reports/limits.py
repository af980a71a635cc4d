"""The limits of the model that a report lists, for each method."""

import xarray as xr

from gridnut.core.solutes import Solute

UNTESTED = (
    "The figures for solids, strips, ponds and wetlands follow published ranges, and are not "
    "tested against observations."
)
_OF_THE_METHOD = {
    "paper": (
        "These are model results, not measurements. They are by the paper method: that of Laurén "
        "et al. (2021, Forests 12:808), on the water balance of Launiainen et al. (2019, HESS "
        "23:3457).",
        "The paper method has no organic nitrogen or phosphorus, and does not follow the "
        "concentrations that were observed in streams. Its runoff comes two to three days late.",
        "Unless it was calibrated here, the share of released nutrients that microbes keep comes "
        "from a regression on Finnish catchments. Loads are very sensitive to it, phosphorus most.",
        "Only dissolved loads from forest land and mires are modelled. Erosion, soil preparation, "
        "fields and settlements are not.",
        "Retention between a cell and the water depends only on the distance. Nothing is retained "
        "in a catchment's own streams, ditches or lakes.",
    ),
    "boreal": (
        "These are model results, not measurements. They are by the boreal method, which adds "
        "organic matter and drained peat to that of Laurén et al. (2021, Forests 12:808).",
        "Most of an undisturbed forest's load is organic. Unless it was calibrated here, its level "
        "comes from streams in the Nordic countries and North America, and is less certain than "
        "its timing.",
        UNTESTED,
        "Lakes retain load as Nordic lakes do on average, and their depth is estimated unless it "
        "was given. Streams and ditches retain nothing. Fields and built land count only where the "
        "layer land_use shows them, and then by published coefficients.",
        "Where no map of ditches was given, forest on peat near mapped water lines is taken as "
        "drained. Check this on the map's layer “Drained peat”.",
    ),
}
_OF_BOTH = (
    "The model is made for boreal forest catchments of 0.3 to 20 km². A catchment has one weather "
    "series and one groundwater store.",
    "Forest inventory maps are uncertain cell by cell. Read the maps for patterns and whole "
    "stands, and check a site in the field before deciding on it.",
)
_OF_MEASURES = {
    "paper": (
        "Cutting acts only through water use, snow and nutrient uptake. Logging residues and "
        "ditches are not modelled, and cuts on drained peat add much less than in field studies.",
        "After a partial cut, the trees that are left grow as much wood as the whole stand did. "
        "Such cuts therefore add very little in this method.",
    ),
    "boreal": (
        "What a measure adds was fitted to a few field experiments and to Finnish ten-year totals, "
        "so agreement with those is no test. An added load may be half or twice what is shown, and "
        "the differences between stands have not been tested in the field.",
        "Fertiliser adds no growth in the model.",
    ),
}
_OF_INTERVALS = {
    "paper": "the uncertainty of the share that microbes keep",
    "boreal": "the uncertainty of the coefficients, and their spread between catchments",
}
PAPER_WARNING = (
    "The paper method gives too little load for cuts on drained peat and for partial cuts, so it "
    "can rank stands wrongly. The boreal method, which is the default, corrects both."
)


def with_caveat(solute: Solute, note: str = "") -> str:
    """The note under a solute's key figure, which for solids says that they are untested."""
    if solute.is_dissolved:
        return note
    caveat = "not tested against observations"
    return f"{note}; {caveat}" if note else caveat


def method_of(result: xr.Dataset) -> str:
    """The result's method. One that names none was stored when there was only the paper method."""
    return str(result.attrs["parameters"].get("method", "paper"))


def limits_of(result: xr.Dataset, *, measures: bool) -> tuple[str, ...]:
    method = method_of(result)
    limits = (*_OF_THE_METHOD[method], *_OF_MEASURES[method] * measures, *_OF_BOTH)
    if not any("interval" in key for key in result.attrs["summary"]):
        return limits
    errors = "Errors in the maps, the weather and the model's structure come on top."
    return (*limits, f"The 95 % intervals hold only {_OF_INTERVALS[method]}. {errors}")
