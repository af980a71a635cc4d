"""The ways in which gridnut compiles a function. NUMBA_DISABLE_JIT=1 turns them all off."""

import pickle
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from gridnut.core.machine import PACKAGE, cache_folder, source_checksum
from gridnut.core.progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])

# Multiply-adds may fuse and a division may become a multiplication. Sums keep their order and
# NaN its meaning. Python's check for a zero divisor would stop a loop from vectorising.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
INLINED = {"forceinline": True, "no_cfunc_wrapper": True, **OPTIONS}
IN_PYTHON = bool(numba.config.DISABLE_JIT)

_seconds_compiling = 0.0


def working_clock_s() -> float:
    """A clock that stands still while machine code is compiled or loaded."""
    return perf_counter() - _seconds_compiling


def kernel(function: Function) -> Function:
    """A small function that is inlined into the loops that call it. Python can call it too."""
    return cast(Function, numba.njit(**INLINED)(function))


def on_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel as plain Python, which takes NumPy arrays if it has no branch."""
    return cast(Callable[..., Any], getattr(function, "py_func", function))


def block_step(function: Function) -> Function:
    """A kernel that loops over a block's cells. No two of its arguments may share memory.

    Without that promise the compiler checks for overlap before each loop, and keeps a scalar copy
    of the loop in case it finds some.
    """
    return cast(Function, numba.njit(pipeline_class=_NoOverlap, **INLINED)(function))


class _NoOverlap(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def compiled(function: Function) -> Function:
    """A loop that Python calls. It releases the GIL, and its machine code is cached on disk."""
    if IN_PYTHON:
        # A loop works out both sides of a choice, and may divide by 0 in the one that it drops.
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    folder = _kernel_folder(function)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher._cache = _CheckedCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    dispatcher.compile = _one_process_at_a_time(dispatcher.compile, folder)
    return cast(Function, dispatcher)


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, in which a damaged entry is compiled again. zlib supplies the checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        files = self._cache_file
        save, load = files.save, files.load
        files.save = lambda key, code: save(key, zlib.compress(files._dump(code), 1))
        files.load = lambda key: (stored := load(key)) and pickle.loads(zlib.decompress(stored))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Damage raises errors of many types.
            self.flush()
            return None


def instructions(
    in_python: Callable[..., Any], signature: Callable[..., Any]
) -> Callable[..., Any]:
    """Hand-written machine code, and the Python that stands for it when nothing is compiled.

    signature: gives its types, and the function that writes its instructions.
    """
    return in_python if IN_PYTHON else intrinsic(signature)


def _kernel_folder(function: Callable[..., Any]) -> Path:
    """numba notices only edits in a loop's own file, so the key covers all that it may call."""
    name = function.__module__.removeprefix("gridnut.").partition(".")[0]
    sources = source_checksum(*(PACKAGE / each for each in ("core", "model", name)))
    versions = f"{numba.__version__}-{numba.config.LOOP_VECTORIZE}"
    return cache_folder("kernels", f"{name}-{versions}-{sources}")


def _one_process_at_a_time(compile_or_load: Callable[[Any], Any], folder: Path) -> Any:
    """Workers that fill an empty cache together can corrupt it, so they take turns."""

    def compile_in_turn(signature: Any) -> Any:
        # Threads queue on numba's own lock first, so only one of them ever asks for the file.
        global _seconds_compiling
        with global_compiler_lock:
            before, started = _seconds_compiling, perf_counter()
            try:
                with _lock_of(folder):
                    return compile_or_load(signature)
            finally:
                _seconds_compiling = before + perf_counter() - started

    return compile_in_turn


@cache
def _lock_of(folder: Path) -> Any:
    from filelock import FileLock

    if not any(folder.rglob("*.nbi")):
        announce("Compiling the model. This happens once.")
    return FileLock(folder / "lock")
