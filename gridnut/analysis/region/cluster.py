"""Where the workers come from: this machine, a running scheduler or a batch queue."""

import logging
import re
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import dask
import yaml

from gridnut.analysis.region.workers import MALLOC_SETTINGS, Workers
from gridnut.core.errors import InputError, suggestion
from gridnut.core.machine import usable_cores
from gridnut.core.progress import announce

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

_CONNECTION_SECONDS = 10
_BYTES_PER_WORKER = 1_500_000_000
# dask's monitoring costs CPU time, and a local cluster has no dashboard to show it on.
_NO_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
_QUEUES = {name.lower(): name for name in ("SLURM", "PBS", "SGE", "LSF", "OAR", "Moab", "HTCondor")}
_EXAMPLE = "jobqueue: {slurm: {jobs: 10, cores: 16, memory: 32GB, walltime: '04:00:00'}}"
# A worker that only restarts is back sooner than this.
_SECONDS_UNTIL_LOST = 15
# dask gives up a task after so many workers have died on it. Batch jobs end routinely.
_LOSSES_PER_TASK = 8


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

    with ExitStack() as stack:
        # dask logs a traceback for each connection that a stop breaks. What matters is raised.
        for name in ("distributed", "tornado", "asyncio"):
            stack.enter_context(_silenced(logging.getLogger(name)))
        place = scheduler or stack.enter_context(
            _batch_cluster(cluster) if cluster else _local_cluster(count)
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
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    settings = {f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in MALLOC_SETTINGS.items()}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(settings | _NO_MONITORING))
        with _ctrl_c_blocked():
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
def _ctrl_c_blocked() -> Iterator[None]:
    """Workers that start in this block ignore the Ctrl-C that a terminal also sends them."""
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


@contextmanager
def _batch_cluster(file: str | PathLike[str]) -> Iterator[Any]:
    """Keeps the file's number of jobs in the queue, and cancels them at the end."""
    queue, settings = _read_settings(Path(file).expanduser())
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("A cluster file needs dask-jobqueue: pip install dask-jobqueue") from None
    count, stop = settings.pop("jobs", 1), threading.Event()
    cores = settings.get("cores") or dask.config.get(f"jobqueue.{queue}.cores")
    scheduler = settings.get("scheduler_options") or dask.config.get(
        f"jobqueue.{queue}.scheduler-options"
    )
    own = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    settings["scheduler_options"] = own | {"allowed_failures": _LOSSES_PER_TASK} | scheduler
    prologue = settings.get("job_script_prologue") or dask.config.get(
        f"jobqueue.{queue}.job-script-prologue", None
    )
    if not isinstance(prologue, str) and not settings.get("env_extra"):  # its former name
        exports = [f"export {name}={value}" for name, value in MALLOC_SETTINGS.items()]
        settings["job_script_prologue"] = [*exports, *(prologue or ())]
    with ExitStack() as stack:
        try:
            kind = getattr(dask_jobqueue, f"{_QUEUES[queue]}Cluster")
            cluster = stack.enter_context(kind(**{"processes": cores} | settings))
            cluster.scale(jobs=count)
            cluster.sync(lambda: cluster)  # Awaiting it raises what the queue refused.
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            cause = str(error).partition("\njob_kwargs")[0].rpartition("stderr:")[2].split()
            raise InputError(
                f"The jobs of {file} cannot be submitted: {' '.join(cause)} Check the file, and "
                "that this machine can submit jobs."
            ) from None
        announce(f"Submitted the jobs of {file}.")
        keeper = threading.Thread(target=_replace_lost_jobs, args=(cluster, count, stop))
        keeper.start()
        stack.callback(keeper.join)
        stack.callback(stop.set)
        yield cluster


def _read_settings(path: Path) -> tuple[str, dict[str, Any]]:
    """The file has the layout of dask-jobqueue's own jobqueue.yaml, with one queue in it."""
    try:
        # As text, since YAML would read a wall time of 12:00:00 as a number of seconds.
        text = re.sub(r"(walltime:\s*)(\d[\d:-]*)", r"\1'\2'", path.read_text(encoding="utf-8-sig"))
        ((queue, given),) = yaml.safe_load(text)["jobqueue"].items()
        settings = {key.replace("-", "_"): value for key, value in given.items()}
    except OSError as error:
        raise InputError(f"Cannot read the cluster file {path}: {error.strerror}.") from None
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} must be YAML that describes one queue: {_EXAMPLE}") from None
    if (queue := str(queue).lower()) not in _QUEUES:
        raise InputError(f"{path} names the queue '{queue}'. {suggestion(queue, _QUEUES)}")
    if type(jobs := settings.get("jobs", 1)) is not int or jobs < 1:
        raise InputError(f"{path}: jobs must be a whole number from 1 up, not {jobs!r}.")
    return queue, settings


def _replace_lost_jobs(cluster: Any, count: int, stop: threading.Event) -> None:
    """dask-jobqueue does not notice a job that was cancelled or has reached its wall time."""
    last_seen: dict[str, float] = {}
    while not stop.wait(1):
        workers = list(cluster.observed)
        for job in list(cluster.worker_spec):
            if any(name == job or name.startswith(f"{job}-") for name in workers):
                last_seen[job] = monotonic()
            elif job in last_seen and monotonic() - last_seen[job] > _SECONDS_UNTIL_LOST:
                # The new job comes first, or it would get the old one's name and never start.
                cluster.worker_spec.update(cluster.new_worker_spec())
                del cluster.worker_spec[job]
                cluster.scale(jobs=count)
