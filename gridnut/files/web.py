"""Folders and Zarr stores on a web server. GDAL reads single maps by their address itself."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urljoin

import requests
from bs4 import BeautifulSoup
from urllib3.exceptions import HTTPError

from gridnut import __version__
from gridnut.core.errors import InputError
from gridnut.files.paths import file_name, without_secrets

_TIMEOUT_S = 30
_LARGEST_PAGE_BYTES = 20_000_000


def new_session() -> requests.Session:
    session = requests.Session()
    session.headers["User-Agent"] = f"gridnut/{__version__}"
    return session


def listed_files(url: str) -> list[str]:
    """The addresses in a folder's index page. Links that lead anywhere else are left out."""
    folder = url.rstrip("/") + "/"
    try:
        with (
            new_session() as session,
            session.get(folder, timeout=_TIMEOUT_S, stream=True) as reply,
        ):
            reply.raise_for_status()
            html = reply.raw.read(_LARGEST_PAGE_BYTES, decode_content=True)
        page = BeautifulSoup(html, "html.parser")
        links = {urljoin(folder, str(link["href"])) for link in page.select("a[href]")}
    except (requests.RequestException, HTTPError, ValueError) as error:
        raise InputError(
            f"{without_secrets(url)} gives no list of files ({type(error).__name__}). Check the "
            "address, or name each file under [layers] in a project file."
        ) from None
    links = {link.rstrip("/") for link in links if "?" not in link and "#" not in link}
    return sorted(link for link in links if link.rpartition("/")[0] + "/" == folder)


def zarr_store(url: str) -> Any:
    from zarr.storage import MemoryStore

    return MemoryStore(_ZarrFiles(url), read_only=True)  # type: ignore[arg-type]


class _ZarrFiles(Mapping[str, Any]):
    """The files of a Zarr store on a server, by their path in it."""

    def __init__(self, url: str) -> None:
        self._folder, _, self._query = url.partition("?")
        self._session = new_session()

    def __getitem__(self, key: str) -> Any:
        from zarr.core.buffer.cpu import Buffer

        url = f"{self._folder.rstrip('/')}/{key}"
        reply = self._session.get(url, params=self._query, timeout=_TIMEOUT_S)
        if reply.status_code == requests.codes.not_found:
            raise KeyError(key)
        if not reply.ok:
            raise OSError(f"the server answered {reply.status_code}")
        return Buffer.from_bytes(reply.content)

    def __iter__(self) -> Iterator[str]:
        return map(file_name, listed_files(self._folder))

    def __len__(self) -> int:
        return len(listed_files(self._folder))
