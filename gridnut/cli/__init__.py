"""The `gridnut` command. A subcommand imports the model only when run."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from gridnut import __version__
from gridnut.cli import (
    calibrate,
    demo,
    fetch,
    inputs,
    lumped,
    plan,
    process,
    region,
    run,
    scenarios,
)
from gridnut.cli.options import OverridableCommand
from gridnut.core.errors import InputError
from gridnut.core.progress import show_progress

BAD_INPUT_STATUS = 2
COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start here": (
        demo.demo_command,
        fetch.fetch_command,
        inputs.init_command,
        inputs.check_command,
        inputs.prepare_command,
        run.run_command,
    ),
    "Harvests": (scenarios.scenarios_command, plan.plan_command),
    "Observations": (calibrate.calibrate_command, calibrate.refit_command),
    "Larger areas": (region.region_command, lumped.streams_command),
    "Without rasters": (lumped.profiles_command, lumped.snowmelt_command),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        name = command.__name__.removesuffix("_command")
        app.command(name, cls=OverridableCommand, rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gridnut {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Where nitrogen and phosphorus leave a boreal forest catchment, and what a harvest adds."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input or a failing disk ends in a message and status 2."""
    try:
        with show_progress():
            app(arguments, prog_name="gridnut")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT_STATUS)
    except OSError as error:  # A full disk under the cache, say, or a drive that went away.
        place = f" ({error.filename})" if error.filename else ""
        print(f"Error: {error.strerror or error}{place}.", file=sys.stderr)
        sys.exit(BAD_INPUT_STATUS)


def start() -> None:
    """The entry point of the `gridnut` command."""
    process.support_ascii_locale()
    with process.stopping_quietly_on_ctrl_c():
        main()
