"""Where the workers come from: this machine, a running scheduler or a batch queue."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from typing import TYPE_CHECKING

from gridnut.analysis.region.workers import KEEPING_MEMORY, Workers
from gridnut.core.errors import InputError
from gridnut.core.machine import usable_cores

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

_CONNECTION_SECONDS = 10
_BYTES_PER_WORKER = 1_500_000_000
# dask measures itself for its dashboard. A local cluster has none, and no core to spare for that.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


@contextmanager
def open_workers(
    client: "Client | None",
    scheduler: str | None,
    count: int | None,
    cluster: str | PathLike[str] | None = None,
) -> Iterator[Workers]:
    """`count` is that of local processes, and `cluster` a file that describes batch jobs."""
    if sum(choice is not None for choice in (client, scheduler, count, cluster)) > 1:
        raise InputError(
            "Give only one of a number of local workers, a scheduler, a client and a cluster file."
        )
    if client is not None or count == 1:
        yield Workers(client)
        return
    from distributed import Client

    from gridnut.analysis.region.batch_jobs import batch_cluster

    with ExitStack() as stack:
        # dask logs a traceback for each connection that a stop breaks. What matters is raised.
        for name in ("distributed", "tornado", "asyncio"):
            stack.enter_context(_silenced(logging.getLogger(name)))
        place = scheduler or stack.enter_context(
            batch_cluster(cluster) if cluster else _local_cluster(count)
        )
        try:
            client = Client(place, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No dask scheduler answers at {place} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        yield Workers(stack.enter_context(client))


@contextmanager
def _silenced(logger: logging.Logger) -> Iterator[None]:
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before


@contextmanager
def _local_cluster(count: int | None) -> Iterator["LocalCluster"]:
    import dask
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    settings = {f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in KEEPING_MEMORY.items()}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(settings | _UNWATCHED))
        with _ctrl_c_held():
            cluster = LocalCluster(
                n_workers=count or max(1, min(usable_cores(), MEMORY_LIMIT // _BYTES_PER_WORKER)),
                threads_per_worker=1,
                memory_limit=0,  # A task that would not fit is refused, rather than killed.
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield cluster


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Started in this block, they never get it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
