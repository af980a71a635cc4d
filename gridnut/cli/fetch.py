"""`gridnut fetch`: a project folder from open data."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gridnut.cli.options import End, Out, Start, option, print_warnings
from gridnut.core.errors import InputError, counted

FAILED_CHECK_STATUS = 1


def fetch_command(
    outlet: Annotated[
        str | None, option("--outlet", "LON,LAT", "A point on the stream, east before north.")
    ] = None,
    boundary: Annotated[
        str | None, option("--boundary", "FILE", "The catchment or region, in place of an outlet.")
    ] = None,
    start: Start = None,
    end: End = None,
    out: Out = None,
    observations: Annotated[
        bool, typer.Option("--observations", help="Add the nearest water samples and discharge.")
    ] = False,
    dem: Annotated[
        str | None, option("--dem", "FILE", "Your own terrain model. Sweden needs one.", "Sources")
    ] = None,
    country: Annotated[
        str | None, option("--country", "NAME", "For a place that could lie in two.", "Sources")
    ] = None,
    catalogue: Annotated[
        Path | None, option("--catalogue", "FILE", "Changes to the list of sources.", "Sources")
    ] = None,
    max_gb: Annotated[
        float | None, option("--max-gb", "GB", "The most to download. Default: 5.", "Sources")
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Only show which sources answer.", rich_help_panel="Sources"),
    ] = False,
) -> None:
    """Download the open data of a catchment, and write a project folder."""
    if check:
        return _check(catalogue, country)
    if start is None or end is None or out is None:
        raise InputError(
            "fetch needs a period and a folder, as in: --start 2014-01-01 --end 2023-12-31 "
            "--out my-catchment"
        )
    from gridnut.files.fetch.folder import SOURCE_LIST
    from gridnut.files.fetch.project import fetch

    fetched = fetch(
        out,
        start=start,
        end=end,
        outlet=outlet,
        boundary=boundary,
        observations=observations,
        dem=dem,
        country=country,
        catalogue=catalogue,
        max_gb=max_gb,
    )
    print_warnings(fetched.warnings)
    print(f"Wrote {out}, for {fetched.area_ha:,.1f} ha. {out / SOURCE_LIST} says whom to credit.")
    print(f"Next: gridnut {'region' if fetched.is_region else 'run'} {shlex.quote(str(out))}")
    return None


def _check(catalogue: Path | None, country: str | None) -> None:
    from gridnut.files.fetch.catalogue import BUILT_IN
    from gridnut.files.fetch.downloads import check_sources

    failures = 0
    for land, source, address, fault in check_sources(catalogue, country):
        need = "required" if source.required else "optional"
        told = f" ({need}): {fault}\n       {address}" if fault else ""
        print(f"{'FAILS' if fault else 'works'}  {land}, {source.name}{told}", flush=True)
        failures += bool(fault)
    if not failures:
        print("All sources answer.")
        return
    print(f"{counted(failures, 'source')} failed. --catalogue can change any key of {BUILT_IN}")
    raise typer.Exit(FAILED_CHECK_STATUS)
