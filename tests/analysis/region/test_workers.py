"""What a user is told when a cluster fails or is stopped."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster

import gridnut as gn
from gridnut.analysis.region import workers
from gridnut.analysis.region.cluster import open_workers

OPTIONS = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
OPTIONS |= {"processes": False}
INTERRUPTED = """
import signal, time
from gridnut.analysis.region.cluster import open_workers
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background jobs ignore it.
    try:
        with open_workers(None, None, 2) as workers:
            workers.each(lambda *_: print(flush=True) or time.sleep(60), None, [1], "Waiting")
    except KeyboardInterrupt:
        pass
"""


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_CHECKS", 0.05)
    with LocalCluster(n_workers=0, threads_per_worker=2, memory_limit="2GB", **OPTIONS) as local:
        yield local


def test_a_client_without_workers_says_so_and_goes_on_when_they_come(cluster, caplog):
    def add_a_worker_once_told():
        while "The cluster has no workers" not in caplog.text:
            time.sleep(0.05)
        cluster.scale(1)

    threading.Thread(target=add_a_worker_once_told, daemon=True).start()
    with Client(cluster) as client:
        limits = workers.Workers(client).all(lambda *_: workers.task_memory_bytes(), 0, [0], "")
    assert limits == [2e9 / 2]


def test_tasks_of_many_megabytes_give_no_warning(cluster, recwarn):
    cluster.scale(1)
    large = bytes(11_000_000)  # dask warns from 10 MB on
    with Client(cluster) as client:
        sizes = workers.Workers(client).all(lambda a, b: len(a + b), large, [large], "")
    assert sizes == [22_000_000]
    assert not [each for each in recwarn if "graph" in str(each.message)]


def test_a_scheduler_holds_few_tasks_and_the_results_keep_their_order(cluster, monkeypatch):
    monkeypatch.setattr(workers, "_TASKS_AT_A_TIME", 3)
    cluster.scale(1)
    with Client(cluster) as client:
        slow_first = lambda _, n: time.sleep(0.2 * (n == 0)) or 12 // n  # noqa: E731
        results = workers.Workers(client).in_turn(slow_first, None, range(30), "")
        found = [(each, len(client.futures)) for each in results]
    (failure, *quotients), held = zip(*found, strict=True)
    assert failure.message.startswith("ZeroDivisionError")
    assert quotients == [12 // n for n in range(1, 30)]
    assert max(held) < 10


def test_a_lost_scheduler_is_one_error(cluster, capfd):
    with open_workers(None, cluster.scheduler_address, None) as pool:
        threading.Timer(0.3, cluster.close).start()
        with pytest.raises(gn.InputError, match="scheduler went away"):
            pool.each(max, 0, [1, 2], "")
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="It signals a process group, as a terminal does.")
def test_ctrl_c_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], process_group=0, **pipes) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT)
        assert run.communicate(timeout=50) == ("", "")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cores = 4", "must be YAML"),
        ("jobqueue: {slrum: {cores: 4}}", "Did you mean 'slurm'"),
        ("jobqueue: {slurm: {jobs: 0}}", "jobs must be"),
        ("jobqueue: {slurm: {cores: 4}}", "memory"),
        ("jobqueue: {slurm: {cores: 4, memory: 8GB, wall_time: 1}}", "wall_time"),
    ],
)
def test_a_faulty_cluster_file_is_refused(tmp_path, text, words):
    (tmp_path / "cluster.yaml").write_text(text)
    with (
        pytest.raises(gn.InputError, match=words),
        open_workers(None, None, None, tmp_path / "cluster.yaml"),
    ):
        pass
