"""Every test here sees a built-in catalogue whose roots are a server on the loopback address."""

import json
import os
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import tomli_w

from gridnut.files.fetch import catalogue
from tests.files.fetch import national

SHIPPED = tomllib.loads(Path(catalogue.__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@dataclass
class Server:
    url: str
    tree: Path

    def fail(self, at, kind, times=1_000, after=0):
        """Requests whose path matches `at` meet a fault of server.py, or a status."""
        self.requests({"at": at, "kind": kind, "times": times, "after": after})

    def requests(self, *faults):
        """The requests since the last call, which also ends the faults."""
        with build_opener(ProxyHandler({})).open(self.url, json.dumps(faults).encode()) as reply:
            return json.load(reply)


@pytest.fixture(scope="session")
def _running(tmp_path_factory):
    tree = tmp_path_factory.mktemp("providers")
    national.write_tree(tree)
    command = [sys.executable, Path(__file__).with_name("server.py"), tree]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield Server(f"http://127.0.0.1:{int(process.stdout.readline())}", tree)
        finally:
            process.kill()


@pytest.fixture(scope="module", autouse=True)
def _loopback_only(_running):
    roots = {name: f"{_running.url}/{name}" for name in SHIPPED["roots"]}
    network = SHIPPED["network"] | {"attempts": 3, "first_wait_s": 0}
    file = _running.tree / "catalogue.toml"
    file.write_text(tomli_w.dumps(SHIPPED | {"roots": roots, "network": network}), "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(catalogue, "BUILT_IN", file)
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        for country in catalogue.read_catalogue().countries:
            for source in country.sources:
                addresses = filter(
                    None, (source.address, source.fallback, source.count, source.sites)
                )
                assert all(each.startswith(f"{_running.url}/") for each in addresses), source.name
        yield


@pytest.fixture(autouse=True)
def server(_running):
    _running.requests()
    return _running


@pytest.fixture
def changes(tmp_path):
    """Writes a user's catalogue."""

    def write(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return tmp_path / "mine.toml"

    return write
