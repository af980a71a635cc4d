"""Ctrl-C and locale handling for the command. Importing gridnut changes neither."""

import _thread
import codecs
import io
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

INTERRUPTED_STATUS = 130
_SECONDS_TO_LEAVE_A_CALLBACK = 0.05
_SPELLINGS = {"µ": "u", "°": "deg", "±": "+/-", "×": "x", "−": "-", "–": "-", "’": "'", "ø": "o"}


@contextmanager
def stopping_quietly_on_ctrl_c() -> Iterator[None]:
    """Exit without a traceback on Ctrl-C, even if a library swallows or converts the interrupt."""
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def interrupt_again(lost: Any) -> None:
        # Python only prints what is raised in a callback from C, and the compiler makes many.
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(_SECONDS_TO_LEAVE_A_CALLBACK, _thread.interrupt_main).start()
        elif not pressed:
            sys.__unraisablehook__(lost)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = interrupt_again
    try:
        yield
    finally:
        if pressed:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            sys.exit(INTERRUPTED_STATUS)


def support_ascii_locale() -> None:
    """In an ASCII locale, open files with any name, and print m3 for m³ where Python would fail."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        # GDAL takes names only in UTF-8, which Python can be told to use only as it starts.
        shown = "ascii" if "".join(sys.argv).isascii() else "utf-8"
        settings = {"PYTHONIOENCODING": shown, **os.environ, "PYTHONUTF8": "1"}
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], settings)
    codecs.register_error("gridnut_spelling", _ascii_replacement)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gridnut_spelling")


def _ascii_replacement(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(letter) or bare or "?", error.start + 1
