"""Daily weather from tables and grids."""

from collections.abc import Mapping, Sequence

import xarray as xr

from gridnut.files.tables import Hints
from gridnut.files.weather.source import Source, open_weather


def read_weather(
    source: Source | Sequence[Source],
    *,
    catchment: xr.Dataset | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    station: str | None = None,
) -> xr.Dataset:
    """Read daily or hourly weather into a daily Dataset, in the model's units, with NaN in gaps.

    source: a CSV, xlsx, NetCDF, Zarr or ZIP file, a folder or pattern of them, an xarray Dataset,
        or a list of these. Variables and years may come in separate files.
    catchment: where to average a grid, or to find the nearest of several stations.
    columns: what the files leave open: {"precipitation": "Regn [mm]", "air.csv:header": "4"}.
    decimal, date_order: '.' or ',', and 'dmy', 'mdy' or 'ymd', where a table leaves them open.
    station: which one to read, where a table has several.

    `attrs["layers"]` says what was read as what, and `attrs["warnings"]` what was repaired.
    Gaps are filled, and missing variables estimated, when a run chooses its period.
    """
    return open_weather(source, Hints(columns or {}, decimal, date_order, station)).at(catchment)
