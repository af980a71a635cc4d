"""`gridnut init`, `check` and `prepare`: the commands that look at the input."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridnut.cli.options import Crs, Weather, print_warnings, takes_project
from gridnut.core.errors import InputError

if TYPE_CHECKING:
    from gridnut.files.project import Project

Folder = Annotated[
    Path, typer.Argument(metavar="[FOLDER]", help="The folder of your rasters and weather.")
]
OutFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="In place of FOLDER/gridnut.toml.")
]
Store = Annotated[Path, typer.Option("--out", metavar="STORE", help="The Zarr store to write.")]


def init_command(
    folder: Folder = Path(), out: OutFile = None, weather: Weather = None, crs: Crs = None
) -> None:
    """Write a commented project file for a folder of rasters and weather."""
    from gridnut.core.errors import counted
    from gridnut.files.folders import output_file
    from gridnut.files.project import PROJECT_FILE
    from gridnut.files.project.template import contents_of, project_text

    file = out or folder / PROJECT_FILE
    if file.suffix.lower() != ".toml":
        raise InputError(f"The project file {file} must end in .toml. Choose another name.")
    if file.exists():
        raise InputError(f"{file} already exists. Edit it, or write another with --out FILE.")
    contents = contents_of(folder)
    if weather:
        contents = contents._replace(weather=[Path(name).expanduser() for name in weather])
    text = project_text(folder.resolve().name, contents, crs, file.parent)
    with output_file(file) as staged:
        staged.write_text(text, encoding="utf-8", errors="replace")
    layers = f" ({counted(len(contents.layers), 'layer')})" if contents.layers else ""
    print(f"Wrote {file}")
    print(f"  source:  {contents.source}{layers}")
    print(f"  weather: {', '.join(map(str, contents.weather)) or 'none found; add it to the file'}")
    print(f"Next: gridnut check {shlex.quote(str(file))}")


@takes_project()
def check_command(project: "Project") -> None:
    """Show what is read as what, and list every problem with rasters, weather and options."""
    from gridnut.cli.checking import check_project

    check_project(project)


@takes_project()
def prepare_command(project: "Project", out: Store = Path("catchment.zarr")) -> None:
    """Cut a catchment from rasters, and save it with a picture of its layers."""
    from gridnut.files.folders import check_destination
    from gridnut.files.rasters.drainage import drainage_text
    from gridnut.reports.prepared import PICTURE, catchment_line, save_catchment

    check_destination(out, inputs=project.input_paths)
    catchment = project.catchment()
    save_catchment(catchment, out, inputs=project.input_paths)
    print_warnings(catchment.attrs.get("warnings", ()))
    print(catchment_line(catchment))
    print(f"Drained: {drainage_text(catchment)}")
    if outlet := catchment.attrs.get("outlet"):
        print(
            "Outlet: x {x:.0f}, y {y:.0f}, {snap_distance_m:.0f} m from your point".format(**outlet)
        )
    print(f"Saved {out}. Look at {out / PICTURE}, then run: gridnut run {out} --weather FILE")
