"""Runs tasks on a dask cluster or one after another, and gathers their warnings and failures."""

import ctypes
import errno
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar, cast

from gridnut.core.errors import InputError, some_of
from gridnut.core.progress import task

if TYPE_CHECKING:
    from distributed import Client, Future

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Returned = TypeVar("Returned")
# dask makes its workers hand freed memory straight back to the system. Each large array must then
# be mapped anew, which takes a fifth of a catchment's time.
MALLOC_SETTINGS = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
# The tiles of a large area come to many megabytes of tasks, and a user can do nothing about it.
_ANY_SIZE_OF_GRAPH = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
# The scheduler holds at most twice as many tasks, and at least as many while any are left.
_TASKS_AT_A_TIME = 1024
_SECONDS_BETWEEN_CHECKS = 3
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MOST_NAMED = 10
_NUMBERS = re.compile(r"\d[\d.,]*s?( cells?)?")


class _SchedulerLostError(InputError):
    pass


@dataclass(frozen=True)
class Failure:
    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """A lost scheduler or a full disk is raised instead, since no other task can finish."""
        if isinstance(error, _SchedulerLostError) or getattr(error, "errno", None) in _DISK_FULL:
            raise error
        if isinstance(error, InputError):
            return cls(" ".join(error.problems))
        if type(error).__name__ == "KilledWorker":
            return cls("Its worker died at every attempt, perhaps for lack of memory.")
        return cls(f"{type(error).__name__}: {error}")


@dataclass(frozen=True)
class Workers:
    """A dask client's workers, or with no client this process."""

    client: "Client | None"

    def each(
        self,
        function: Callable[[Shared, Item], Returned],
        shared: Shared,
        items: Sequence[Item],
        description: str,
    ) -> list[Returned | Failure]:
        """`function(shared, item)` for all the items, in their order."""
        return list(self.in_turn(function, shared, items, description))

    def in_turn(
        self,
        function: Callable[[Shared, Item], Returned],
        shared: Shared,
        items: Sequence[Item],
        description: str,
    ) -> Iterator[Returned | Failure]:
        """As `each`, with every result given as soon as those before it are."""
        with task(description, len(items)) as advance:
            if self.client is not None:
                yield from _on_cluster(self.client, function, shared, items, advance)
                return
            for item in items:
                yield attempt(function, shared, item)
                advance()

    def all(
        self,
        function: Callable[[Shared, Item], Returned],
        shared: Shared,
        items: Sequence[Item],
        description: str,
    ) -> list[Returned]:
        """As `each`, for tasks of which none may fail."""
        results = self.each(function, shared, items, description)
        for result in results:
            if isinstance(result, Failure):
                raise InputError(result.message)
        return cast(list[Returned], results)


def attempt(
    function: Callable[[Shared, Item], Returned], shared: Shared, item: Item
) -> Returned | Failure:
    try:
        return function(shared, item)
    except Exception as error:
        return Failure.of(error)


def task_memory_bytes() -> float:
    """What the running task may take: its share of its worker's limit, or else the machine's."""
    from distributed import get_worker
    from distributed.system import MEMORY_LIMIT

    try:
        worker = get_worker()
    except ValueError:
        return float(MEMORY_LIMIT)
    return float((worker.memory_manager.memory_limit or MEMORY_LIMIT) / worker.state.nthreads)


@dataclass(frozen=True)
class _Opaque:
    """dask takes tuples, lists and dicts apart in search of futures, but leaves this whole."""

    content: Any

    def __call__(self) -> Any:
        return self.content


def _attempt_opaque(item: _Opaque, function: Callable[[Any, Any], Any], shared: Any) -> Any:
    _begin_stage(function.__name__)
    return attempt(function, shared, item())


@lru_cache(maxsize=1)
def _begin_stage(name: str) -> None:
    """Hand back the memory that the last stage freed. Only Linux's C library needs to be told."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def _on_cluster(
    client: "Client",
    function: Callable[[Shared, Item], Returned],
    shared: Shared,
    items: Sequence[Item],
    advance: Callable[[], None],
) -> Iterator[Returned | Failure]:
    import dask
    from distributed.comm.core import CommClosedError

    held: dict[Future[Any], int | None] = {}  # with the numbers of their items
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    results, submitted = {}, 0
    try:
        with dask.config.set(_ANY_SIZE_OF_GRAPH):
            # A task rather than scattered data, so that it is sent once and outlives any worker.
            held[common := client.submit(_Opaque(shared), pure=False)] = None
        keywords: dict[str, Any] = {"function": function, "shared": common, "pure": False}
        for turn in range(len(items)):
            while turn not in results:
                if len(held) <= _TASKS_AT_A_TIME and submitted < len(items):
                    batch = list(map(_Opaque, items[submitted : submitted + _TASKS_AT_A_TIME]))
                    with dask.config.set(_ANY_SIZE_OF_GRAPH):
                        futures = client.map(
                            _attempt_opaque, batch, key=function.__name__, **keywords
                        )
                    for future in futures:
                        held[future], submitted = submitted, submitted + 1
                        future.add_done_callback(finished.put)
                future = _next_finished(client, finished)
                error = future.exception()
                results[held.pop(future)] = Failure.of(error) if error else future.result()
                future.release()
                advance()
            yield results.pop(turn)
    except Exception as error:
        if client.status == "running" and not isinstance(error, CommClosedError | CancelledError):
            raise
        raise _SchedulerLostError(
            "The dask scheduler went away or cancelled the work. The finished catchments are "
            "kept: run the same command again to do the rest."
        ) from None
    finally:
        for future in held:
            future.release()


def _next_finished(client: "Client", finished: "SimpleQueue[Future[Any]]") -> "Future[Any]":
    """A batch queue can take hours to give workers, so their lack is told but is no error."""
    is_told = False
    while True:
        try:
            return finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
        except Empty:
            if not (is_told or client.nthreads()):
                is_told = True
                logging.getLogger("gridnut").warning(
                    "The cluster has no workers. Waiting for them."
                )
            elif client.status != "running":
                raise CancelledError from None


def _grouped_texts(texts: Mapping[str, Iterable[str]]) -> list[tuple[list[str], str, bool]]:
    """Groups of texts that differ only in numbers, as (names, first text, all are equal)."""
    groups: dict[str, dict[str, str]] = {}
    for name, own in texts.items():
        for text in own:
            groups.setdefault(_NUMBERS.sub("#", text), {}).setdefault(name, text)
    return [
        (list(group), next(iter(group.values())), len(set(group.values())) == 1)
        for group in groups.values()
    ]


def listed(kind: str, names: Sequence[str]) -> str:
    return f"{kind}{'s' * (len(names) > 1)} {some_of(names, _MOST_NAMED)}"


def merged_warnings(kind: str, warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """One warning of each kind, however many basins or catchments gave it."""
    merged = []
    for names, text, same in _grouped_texts(warnings):
        if same and len(names) == len(warnings):
            merged.append(text)
        else:
            example = "" if same else f" (the figures are those of {names[0]})"
            merged.append(f"In {listed(kind, names)}{example}: {text}")
    return merged


def failure_notes(kind: str, failures: Mapping[str, str]) -> list[str]:
    return [
        f"{listed(kind.capitalize(), names)} failed{'' if same else ', for example'}: {text}"
        for names, text, same in _grouped_texts({name: [text] for name, text in failures.items()})
    ]


def split_results(
    kind: str, names: Iterable[str], results: Sequence[Any]
) -> tuple[dict[int, Any], dict[str, str]]:
    """The successes by their number from 1, and the failures by name. Some must succeed."""
    pairs = zip(names, results, strict=True)
    failures = {name: each.message for name, each in pairs if isinstance(each, Failure)}
    done = {n: each for n, each in enumerate(results, 1) if not isinstance(each, Failure | None)}
    if not done:
        notes = list(failures.values()) if len(failures) == 1 else failure_notes(kind, failures)
        raise InputError(*notes or ["The region holds no land. Check its boundary and polygons."])
    return done, failures
