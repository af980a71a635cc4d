"""A region on a real SLURM: pytest tests/analysis/region/on_slurm.py

It starts a cluster of one node on the loopback address, with its own configuration, and stops it
again. It needs root, dask-jobqueue, and Debian's slurmctld, slurmd, slurm-client and munge.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.analysis.region.test_cluster import COMMAND, assert_same

SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""
CLUSTER_FILE = """
jobqueue:
  slurm:
    jobs: 1
    cores: 2
    memory: 4GB
    walltime: 00:20:00
    interface: lo
    log-directory: {folder}/logs
    worker-extra-args: [--preload, {folder}/gate.py, --dashboard-address, "127.0.0.1:0"]
"""
# Workers wait when as many catchments are done as the file `limit` says.
GATE = """
import pathlib, time, numpy
folder = pathlib.Path({folder!r})
def savez(file, savez=numpy.savez, **arrays):
    parts = "out.work/parts/catchments/*/[!.]*"
    while len(list(folder.glob(parts))) >= int((folder / "limit").read_text()):
        time.sleep(1)
    savez(file, **arrays)
numpy.savez = savez
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()


def wait_until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


@pytest.fixture
def slurm(monkeypatch):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        host, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
        assert socket.gethostbyname(host).startswith("127."), "The daemons listen under this name."
        (folder / "slurm.conf").write_text(SLURM_CONF.format(host=host, ports=ports, folder=folder))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        (folder / "munge.key-file").touch(0o600)
        (folder / "munge.key-file").write_bytes(os.urandom(128))
        files = ("socket", "key-file", "pid-file", "seed-file")
        munge = ["munged", "--foreground", *(f"--{name}={folder}/munge.{name}" for name in files)]
        for command in (munge, ["slurmctld", "-D"], ["slurmd", "-D"]):
            stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
            wait_until((folder / "munge.socket").exists, 30)
        stack.callback(wait_until, lambda: not output_of("squeue", "-h"))
        stack.callback(output_of, "scancel", "--partition=all")
        wait_until(lambda: output_of("sinfo", "-h", "-o", "%t") == ["idle"], 60)
        yield


def test_a_region_outlives_a_cancelled_job_and_a_wall_time(slurm, serial, tmp_path):
    (tmp_path / "cluster.yaml").write_text(CLUSTER_FILE.format(folder=tmp_path))
    (tmp_path / "gate.py").write_text(GATE.format(folder=str(tmp_path)))
    options = ["--cluster", tmp_path / "cluster.yaml", "--out", tmp_path / "out"]
    command = [sys.executable, "-m", "gridnut", *map(str, [*COMMAND[:-2], *options])]

    def allow(count):
        (tmp_path / "next").write_text(str(count))
        (tmp_path / "next").replace(tmp_path / "limit")

    def wait_for_parts(count):
        parts = "out.work/parts/catchments/*/[!.]*"
        wait_until(lambda: len(list(tmp_path.glob(parts))) >= count or run.poll() is not None)
        assert run.poll() is None, run.stdout.read()

    def states():
        return output_of("squeue", "-h", "--states=all", "--sort=i", "-o", "%T")

    allow(3)
    with ExitStack() as stack:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        run = stack.enter_context(subprocess.Popen(command, **pipes))
        stack.callback(run.kill)
        wait_for_parts(3)
        output_of("scancel", "1")
        wait_until(lambda: states()[0] == "CANCELLED")
        allow(9)
        wait_for_parts(9)
        output_of("scontrol", "update", "JobId=2", "TimeLimit=1")
        wait_until(lambda: "TIMEOUT" in states())
        allow(1000)
        text, _ = run.communicate(timeout=600)
    print(text)
    assert (run.returncode, "Traceback" in text) == (0, False)
    assert "no workers" in text
    assert_same(tmp_path / "out", serial)
    wait_until(lambda: not output_of("squeue", "-h"), 60)
