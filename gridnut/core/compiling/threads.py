"""Several threads on the blocks of one catchment.

numba's `parallel=True` can abort under dask's threads, so these are Python threads that run
compiled loops without the GIL. They meet once a simulated day, which is too often to go through
Python: `wait_for_all` does it in machine code.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numba import types

from gridnut.core.compiling.blocks import LANES, Array, Blocks, Groups
from gridnut.core.compiling.decorators import IN_PYTHON, instructions, kernel

_COUNTERS_PER_CACHE_LINE = 16
_GIVEN_UP = 2**62


class BlockRange(NamedTuple):
    """One thread's run of blocks, and the step that every thread has reached."""

    thread: int
    first: int
    stop: int
    cell_count: int  # of the whole catchment
    areas: Array  # in cells, on (block, lane)
    progress: Array


class ThreadPool:
    """Threads that each take a fixed range of the blocks. The first is the caller's own."""

    def __init__(self, groups: Groups, threads: int) -> None:
        count = len(groups.areas)
        self.size = threads = 1 if IN_PYTHON else max(1, min(threads, count))
        self._progress = np.zeros((threads, _COUNTERS_PER_CACHE_LINE), np.int64)
        edges = [count * thread // threads for thread in range(threads + 1)]
        self._ranges = [
            BlockRange(t, *ends, groups.cell_count, groups.areas, self._progress)
            for t, ends in enumerate(pairwise(edges))
        ]
        self._helpers = [ThreadPoolExecutor(1) for _ in range(threads - 1)]
        self._scratch: dict[type, Array] = {}

    def scratch(self, layout: type) -> Array:
        """A block for each thread, in which one step hands its results to the next."""
        if layout not in self._scratch:
            self._scratch[layout] = Blocks(layout, Groups(self.size * LANES)).array
        return self._scratch[layout]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for helper in self._helpers:
            helper.shutdown()

    def run(self, loop: Callable[..., None], *arguments: Any) -> None:
        """Call `loop(blocks, *arguments)` on every thread, and wait for all of them."""
        if not self._helpers:
            loop(self._ranges[0], *arguments)
            return
        self._progress[:] = 0

        def work(blocks: BlockRange) -> None:
            try:
                loop(blocks, *arguments)
            finally:
                self._progress[blocks.thread] = _GIVEN_UP

        own, *others = self._ranges
        try:
            started = [h.submit(work, s) for h, s in zip(self._helpers, others, strict=True)]
            loop(own, *arguments)
        except BaseException:
            # After an interrupt nobody may be left waiting for a thread that will not come.
            self._progress[:] = _GIVEN_UP
            raise
        for future in started:
            future.result()


def _first_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


def _store_release(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _first_item(context, builder, signature, arguments)
    builder.store_atomic(arguments[1], address, "release", 8)
    return context.get_dummy_value()


def _load_acquire(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load_atomic(_first_item(context, builder, signature, arguments), "acquire", 8)


_publish = instructions(
    lambda counter, step: None,
    lambda _, counter, step: (types.void(counter, types.int64), _store_release),
)
_published = instructions(
    lambda counter: _GIVEN_UP, lambda _, counter: (types.int64(counter), _load_acquire)
)
_yield_core = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


@kernel
def wait_for_all(blocks: BlockRange, step: int) -> None:
    """Return when every thread has come to this step. Steps count from 1."""
    _publish(blocks.progress[blocks.thread], step)
    for thread in range(len(blocks.progress)):
        while _published(blocks.progress[thread]) < step:
            _yield_core()
