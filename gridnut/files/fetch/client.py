"""The HTTP client of `fetch`, with time-outs, retries and a limit on the bytes transferred."""

import io
import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests

from gridnut.core.errors import InputError
from gridnut.files.fetch.catalogue import Network
from gridnut.files.paths import is_url
from gridnut.files.web import new_session

T = TypeVar("T")
_LONGEST_CONNECT_S = 20
_CHUNK_BYTES = 16_384
_HEAD_BYTES = 256
_BLOCK_BYTES, _MOST_KEPT_BLOCKS = 32_768, 16_384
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


class SourceError(Exception):
    """A source gave no data. The message is a clause that says why."""


class NoDataError(SourceError):
    """The source works, but has nothing for this place."""


class NoRangesError(SourceError):
    """The server does not answer range requests."""


class TransientError(SourceError):
    """A failure that is worth retrying."""

    wait_s = 0.0


_FAILURES: tuple[tuple[Any, ...], ...] = (
    (requests.exceptions.SSLError, SourceError, "the server's certificate is not trusted"),
    (requests.exceptions.ProxyError, TransientError, "the proxy cannot be reached, or refuses"),
    (requests.ReadTimeout, TransientError, "the server did not answer in time"),
    (requests.ConnectionError, TransientError, "the server cannot be reached, or fell silent"),
    ((ValueError, requests.TooManyRedirects), SourceError, "the address leads to no server"),
    (requests.RequestException, TransientError, "the reply broke off"),
)


class Client:
    """Requests one thing at a time. Downloads are kept in `folder`, so that they can resume."""

    def __init__(self, network: Network, folder: Path) -> None:
        self.folder = folder
        self.network, self._bytes = network, 0.0
        self._unreachable: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._blocks: dict[tuple[str, int], bytes] = {}
        self.session = new_session()

    def retrying(self, action: Callable[[], T]) -> T:
        """Call the action, and retry transient failures with waits that double."""
        for attempt in range(self.network.attempts - 1):
            try:
                return action()
            except TransientError as fault:
                wait_s = max(fault.wait_s, self.network.first_wait_s * 2**attempt)
                time.sleep(min(wait_s, _LONGEST_WAIT_S))
                self._unreachable.clear()
        return action()

    def expect(self, count: float) -> None:
        """Raise an error if this many more bytes would pass the limit."""
        if self._bytes + count > self.network.max_gb * 1e9:
            raise InputError(
                f"The data come to more than the limit of {self.network.max_gb:g} GB. Choose a "
                "smaller area or a shorter period, or raise the limit with --max-gb."
            )

    def page(
        self, url: str, parse: Callable[[Any], T], *, as_json: bool = True, retry: bool = True
    ) -> T:
        """Request a page and parse it. A reply that cannot be parsed is requested again."""

        def attempt() -> T:
            body = bytearray()
            with self._reply(url, {"Accept": "application/json" if as_json else "*/*"}) as reply:
                for chunk in self._chunks(reply):
                    body += chunk
                    if len(body) > _LARGEST_PAGE_BYTES:
                        raise SourceError("a page is too large to hold in memory")
            try:
                return parse(json.loads(body) if as_json else bytes(body))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise _unexpected_reply(bytes(body[:2000])) from None

        return self.retrying(attempt) if retry else attempt()

    def size_of(self, url: str) -> int:
        if url not in self._sizes:
            self._sizes[url] = self.retrying(partial(self.probe, url))
        return self._sizes[url]

    def read(self, url: str, first: int, count: int) -> bytes:
        """A part of a file. Its blocks are kept, since several layers may lie in one file."""
        end = min(first + count, self.size_of(url))
        numbers = range(first // _BLOCK_BYTES, -(-end // _BLOCK_BYTES) if end > first else 0)
        if len(self._blocks) > _MOST_KEPT_BLOCKS:
            self._blocks.clear()
        if missing := [number for number in numbers if (url, number) not in self._blocks]:
            run = range(missing[0], missing[-1] + 1)
            ask = partial(self._span, url, run.start * _BLOCK_BYTES, len(run) * _BLOCK_BYTES)
            content = io.BytesIO(self.retrying(ask)[0])
            self._blocks |= {(url, number): content.read(_BLOCK_BYTES) for number in run}
        whole = b"".join(self._blocks[url, number] for number in numbers)
        return whole[first % _BLOCK_BYTES :][: end - first]

    def _span(self, url: str, first: int, count: int) -> tuple[bytes, int]:
        """Exactly these bytes of a file, or those that it has of them, and the file's size."""
        with self._reply(url, _range_headers(first, first + count - 1)) as reply:
            answered = reply.headers.get("Content-Range", "")
            if not (found := re.fullmatch(rf"bytes {first}-\d+/(\d+)", answered)):
                _check_signature(url, next(self._chunks(reply), b""))
                raise NoRangesError("the server does not answer range requests")
            content, size = b"".join(self._chunks(reply)), int(found[1])
        if len(content) != min(count, size - first):
            raise TransientError("the reply broke off")
        return content, size

    def probe(self, address: str) -> int:
        """A file's size, once its first bytes show that it is what its name says.

        GDAL goes by a file's content, and some formats can name other files for it to read.
        """
        if is_url(address):
            head, size = self._span(address, 0, _HEAD_BYTES)
            _check_signature(address, head)
            return size
        if not Path(address).exists():
            raise SourceError("there is no such file")
        return Path(address).stat().st_size

    @contextmanager
    def downloaded(self, address: str) -> Iterator[Path]:
        """Download a whole file for use inside the block. An interrupted download is resumed."""
        if not is_url(address):
            self.probe(address)
            yield Path(address)
            return
        file = self.folder / sha256(address.encode()).hexdigest()
        version = file.with_suffix(".version")
        size = file.stat().st_size if file.exists() and version.exists() else 0
        # The last byte is asked for again, since a range beyond a whole file is an error.
        first = max(size - 1, 0)
        headers = (
            _range_headers(first) | {"If-Range": version.read_text()}
            if first
            else _range_headers(None)
        )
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
        if (server := urlsplit(url).netloc) in self._unreachable:
            raise SourceError("the server cannot be reached")
        read_s = self.network.timeout_s
        timeout = (min(read_s, _LONGEST_CONNECT_S), read_s)
        try:
            with self.session.get(url, headers=headers, stream=True, timeout=timeout) as reply:
                _check_status(reply)
                yield reply
        except requests.RequestException as error:
            if isinstance(error, requests.ConnectTimeout):
                self._unreachable.add(server)  # Each of its other sources would take as long.
            kind, cause = next(fault for raised, *fault in _FAILURES if isinstance(error, raised))
            raise kind(cause) from None

    def _chunks(self, reply: requests.Response) -> Iterator[bytes]:
        for chunk in reply.iter_content(_CHUNK_BYTES):
            self.expect(len(chunk))
            self._bytes += len(chunk)
            yield chunk


def printable(text: object, length: int = 100) -> str:
    """A server's text for a message: one short line without control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())[:length]


def _range_headers(first: int | None, last: int | str = "") -> dict[str, str]:
    """Headers that ask for a file's own bytes, or a range of them."""
    span = {} if first is None else {"Range": f"bytes={first}-{last}"}
    return {"Accept-Encoding": "identity", **span}


def _check_status(reply: requests.Response) -> None:
    cause = f"the server answered {reply.status_code} {printable(reply.reason)}"
    if reply.status_code in _BUSY_STATUSES:
        fault, asked = TransientError(cause), reply.headers.get("Retry-After", "")
        fault.wait_s = float(asked) if asked.isdecimal() else 0.0
        raise fault
    if not reply.ok:
        raise SourceError(cause)


def _check_signature(url: str, head: bytes) -> None:
    signatures = _SIGNATURES.get(Path(urlsplit(url).path).suffix.lower())
    if signatures is None:
        raise SourceError(f"from a server, only these files are read: {', '.join(_SIGNATURES)}")
    if not head.startswith(signatures):
        raise _unexpected_reply(head)


def _unexpected_reply(head: bytes) -> TransientError:
    words = printable(re.sub(r"<[^>]*>?", " ", head.decode(errors="replace")))
    return TransientError(
        f"the reply is not the data that was asked for ({words or 'it is empty'})"
    )
