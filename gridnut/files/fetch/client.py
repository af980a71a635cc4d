"""Asks servers one at a time, with time-outs, retries and a limit on the bytes."""

import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests

from gridnut import __version__
from gridnut.core.errors import InputError
from gridnut.files.fetch.catalogue import Network
from gridnut.files.paths import is_url

T = TypeVar("T")

USER_AGENT = f"gridnut/{__version__}"
LONGEST_CONNECT_S = 20
_CHUNK_BYTES = 16_384
_HEAD_BYTES = 256
_LARGEST_PAGE_BYTES = 300e6
_LONGEST_WAIT_S = 60
_BUSY_STATUSES = (408, 429, 500, 502, 503, 504)
_SIGNATURES = {
    ".tif": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    ".gpkg": (b"SQLite format 3",),
    ".zip": (b"PK",),
    ".fgb": (b"fgb",),
    ".nc": (b"CDF", b"\x89HDF"),
    ".vrt": (b"<VRTDataset", b"<?xml"),
}
_SIGNATURES[".tiff"] = _SIGNATURES[".tif"]


class Fault(Exception):
    """Why a source gave no data, as a clause. Asking again will not help."""


class Empty(Fault):
    """The source works, and has nothing for this place."""


class NoRanges(Fault):
    """The file is there, and can only be had whole."""


class Passing(Fault):
    """Asking again may help."""

    wait_s = 0.0


_FAILURES: tuple[tuple[Any, ...], ...] = (
    (requests.exceptions.SSLError, Fault, "the server's certificate is not trusted"),
    (requests.exceptions.ProxyError, Passing, "the proxy cannot be reached, or refuses"),
    (requests.ReadTimeout, Passing, "the server did not answer in time"),
    (requests.ConnectionError, Passing, "the server cannot be reached, or fell silent"),
    ((ValueError, requests.TooManyRedirects), Fault, "the address leads to no server"),
    (requests.RequestException, Passing, "the reply broke off"),
)


class Client:
    """`folder` keeps what is downloaded, so that a later call can carry on from it."""

    def __init__(self, network: Network, folder: Path) -> None:
        self.folder = folder
        self.network, self._bytes = network, 0.0
        self._silent: set[str] = set()
        self.session = requests.Session()
        self.session.headers["User-Agent"] = USER_AGENT

    def retrying(self, action: Callable[[], T]) -> T:
        """The action's result, after waits that double."""
        for attempt in range(self.network.attempts - 1):
            try:
                return action()
            except Passing as fault:
                wait_s = max(fault.wait_s, self.network.first_wait_s * 2**attempt)
                time.sleep(min(wait_s, _LONGEST_WAIT_S))
                self._silent.clear()
        return action()

    def expect(self, count: float) -> None:
        """Refuse this many more bytes, if they would pass the limit."""
        if self._bytes + count > self.network.max_gb * 1e9:
            raise InputError(
                f"The data come to more than the limit of {self.network.max_gb:g} GB. Choose a "
                "smaller area or a shorter period, or raise the limit with --max-gb."
            )

    def count(self, count: float) -> None:
        self.expect(count)
        self._bytes += count

    def page(self, url: str, parse: Callable[[Any], T], *, as_json: bool = True) -> T:
        """A service's reply, parsed. One that lacks what `parse` looks for is asked for again."""

        def attempt() -> T:
            body = bytearray()
            with self._reply(url, {"Accept": "application/json" if as_json else "*/*"}) as reply:
                for chunk in self._chunks(reply):
                    body += chunk
                    if len(body) > _LARGEST_PAGE_BYTES:
                        raise Fault("a page is too large to hold in memory")
            try:
                return parse(json.loads(body) if as_json else bytes(body))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise _not_data(bytes(body[:2000])) from None

        return self.retrying(attempt)

    def span(self, url: str, first: int, count: int) -> tuple[bytes, int]:
        """Exactly these bytes of a file, or those that it has of them, and the file's size."""
        with self._reply(url, _from(first, first + count - 1)) as reply:
            answered = reply.headers.get("Content-Range", "")
            if not (found := re.fullmatch(rf"bytes {first}-\d+/(\d+)", answered)):
                _check_signature(url, next(self._chunks(reply), b""))
                raise NoRanges("the server does not answer range requests")
            content, size = b"".join(self._chunks(reply)), int(found[1])
        if len(content) != min(count, size - first):
            raise Passing("the reply broke off")
        return content, size

    def probe(self, address: str) -> int:
        """A file's size, once its first bytes show that it is what its name says.

        GDAL goes by a file's content, and some formats can name other files for it to read.
        """
        if is_url(address):
            head, size = self.span(address, 0, _HEAD_BYTES)
            _check_signature(address, head)
            return size
        if not Path(address).exists():
            raise Fault("there is no such file")
        return Path(address).stat().st_size

    @contextmanager
    def downloaded(self, address: str) -> Iterator[Path]:
        """A whole file for the block. A download that was broken off carries on where it was."""
        if not is_url(address):
            self.probe(address)
            yield Path(address)
            return
        file = self.folder / sha256(address.encode()).hexdigest()
        version = file.with_suffix(".version")
        size = file.stat().st_size if file.exists() and version.exists() else 0
        # The last byte is asked for again, since a range beyond a whole file is an error.
        first = max(size - 1, 0)
        headers = _from(first) | {"If-Range": version.read_text()} if first else _from(None)
        with self._reply(address, headers) as reply:
            if not reply.headers.get("Content-Range", "").startswith(f"bytes {first}-"):
                first = 0
            version.unlink(missing_ok=True)
            if stamp := reply.headers.get("ETag") or reply.headers.get("Last-Modified"):
                version.write_text(stamp)
            length = reply.headers.get("Content-Length", "")
            self.expect(int(length) if length.isdecimal() else 0)
            with file.open("r+b" if first else "wb") as stream:
                stream.seek(first)
                stream.writelines(self._chunks(reply))
        try:
            with file.open("rb") as stream:
                _check_signature(address, stream.read(2000))
            yield file
        finally:
            file.unlink()
            version.unlink(missing_ok=True)

    @contextmanager
    def _reply(self, url: str, headers: dict[str, str]) -> Iterator[requests.Response]:
        if (server := urlsplit(url).netloc) in self._silent:
            raise Fault("the server cannot be reached")
        read_s = self.network.timeout_s
        timeout = (min(read_s, LONGEST_CONNECT_S), read_s)
        try:
            with self.session.get(url, headers=headers, stream=True, timeout=timeout) as reply:
                _check_status(reply)
                yield reply
        except requests.RequestException as error:
            if isinstance(error, requests.ConnectTimeout):
                self._silent.add(server)  # Each of its other sources would take as long.
            kind, cause = next(fault for raised, *fault in _FAILURES if isinstance(error, raised))
            raise kind(cause) from None

    def _chunks(self, reply: requests.Response) -> Iterator[bytes]:
        for chunk in reply.iter_content(_CHUNK_BYTES):
            self.count(len(chunk))
            yield chunk


def quoted(text: object, length: int = 100) -> str:
    """A server's words for a message: one short line, with nothing that a terminal would obey."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())[:length]


def _from(first: int | None, last: int | str = "") -> dict[str, str]:
    """Headers that ask for a file's own bytes, or a range of them."""
    span = {} if first is None else {"Range": f"bytes={first}-{last}"}
    return {"Accept-Encoding": "identity", **span}


def _check_status(reply: requests.Response) -> None:
    cause = f"the server answered {reply.status_code} {quoted(reply.reason)}"
    if reply.status_code in _BUSY_STATUSES:
        fault, asked = Passing(cause), reply.headers.get("Retry-After", "")
        fault.wait_s = float(asked) if asked.isdecimal() else 0.0
        raise fault
    if not reply.ok:
        raise Fault(cause)


def _check_signature(url: str, head: bytes) -> None:
    signatures = _SIGNATURES.get(Path(urlsplit(url).path).suffix.lower())
    if signatures is None:
        raise Fault(f"from a server, only these files are read: {', '.join(_SIGNATURES)}")
    if not head.startswith(signatures):
        raise _not_data(head)


def _not_data(head: bytes) -> Passing:
    words = quoted(re.sub(r"<[^>]*>?", " ", head.decode(errors="replace")))
    return Passing(f"the reply is not the data that was asked for ({words or 'it is empty'})")
