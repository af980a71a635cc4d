"""Progress of long work. It shows only inside `show_progress()`, which the commands use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from time import monotonic
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_LOG_LINES = 10.0
_display: ContextVar["Progress | None"] = ContextVar("gridnut_progress", default=None)
_announced: WeakKeyDictionary["Progress", set[str]] = WeakKeyDictionary()


@contextmanager
def show_progress(enabled: bool = True) -> Iterator[None]:
    """Show progress bars and notices on standard error for the work done inside the block."""
    if not enabled or _display.get() is not None:
        yield
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    # In a notebook, rich draws its bars with ipywidgets, and warns at every step without them.
    live = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    display = Progress(console=console, transient=True, disable=not live, redirect_stdout=False)
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """A progress bar for the block. Yields `advance(steps=1)`."""
    display = _display.get()
    if display is None:
        yield lambda steps=1: None
        return
    from rich.markup import escape

    outermost = not display.task_ids
    bar = display.add_task(escape(description), total=total)
    done, logged_at = 0.0, monotonic()

    def advance(steps: float = 1) -> None:
        nonlocal done, logged_at
        done += steps
        display.advance(bar, steps)
        # A batch job's log has no bars, so it gets a line now and then.
        if display.disable and total and monotonic() - logged_at > _SECONDS_BETWEEN_LOG_LINES:
            display.console.print(f"{description}: {done / total:.0%}", markup=False)
            logged_at = monotonic()

    if outermost and not display.disable:
        display.start()
    try:
        yield advance
    finally:
        display.remove_task(bar)
        if outermost and not display.disable:
            display.stop()


def announce(message: str) -> None:
    """Tell the user why a wait is coming, once."""
    display = _display.get()
    if display and message not in _announced.setdefault(display, set()):
        _announced[display].add(message)
        display.console.print(message, markup=False, highlight=False)
