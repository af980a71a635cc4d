"""A file's text, whatever its encoding."""

import json
import re
import unicodedata
from pathlib import Path

from gridnut.core.errors import InputError
from gridnut.files.tables.archives import Member

MAX_BYTES = 100_000_000
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_OTHER_PAGES = ("cp1250", "cp1251", "cp1257")
_EXPECTED_LETTERS = "äöåøæéèçüÄÖÅØÆ°µ²³–©"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# 'Ã¤' is what becomes of 'ä' when a spreadsheet opens UTF-8 as Windows text and saves it again.
_SECOND_BYTES = bytes(range(0x80, 0xC0)).decode("cp1252", "ignore")
_MISREAD_UTF8 = re.compile(f"[ÂÃ][{_SECOND_BYTES}]|Î¼|ï»¿")


def read_bytes(path: Path | Member) -> bytes:
    """A small file's content, or an InputError that says why it cannot be had."""
    if isinstance(path, Member):
        return path.read_bytes(MAX_BYTES)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give the path of one file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_BYTES // 10**6} MB for tables and text. "
                "Keep only the rows and columns that you need."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


def decode(content: bytes) -> str:
    """Text with Unix line ends. Bytes that are not UTF-8 are read in the likeliest code page."""
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
    for stray, letter in _stray_letters(text).items():
        text = text.replace(stray, letter)
    text = text if text.isascii() else _MISREAD_UTF8.sub(_reread, text)
    for old, new in (("\ufeff", ""), ("\0", ""), ("\x1a", ""), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", text)


def _reread(letters: re.Match[str]) -> str:
    return letters[0].encode("cp1252").decode()


def is_garbled(content: bytes) -> bool:
    """Whether `decode` had to guess a code page, and came to unlikely letters."""
    letters = {} if b"\0" in content else _stray_letters(content.decode(errors="surrogateescape"))
    return not set(letters.values()) <= set(_EXPECTED_LETTERS)


def _stray_letters(text: str) -> dict[str, str]:
    """The letter for each byte that is not UTF-8."""
    if text.isascii() or not (found := "".join(_STRAY_BYTE.findall(text))):
        return {}
    page = _code_page(text, found[:1000].encode(errors="surrogateescape"))
    return {c: c.encode(errors="surrogateescape").decode(page, "replace") for c in set(found)}


def _code_page(text: str, strays: bytes) -> str:
    """Nordic letters decide first: a table has too few words for the library to tell those."""
    for least in (len(strays), 0.75 * len(strays)):
        for page in _WESTERN_PAGES:
            if sum(c in _EXPECTED_LETTERS for c in strays.decode(page, "replace")) >= least:
                return page
    from charset_normalizer import from_bytes

    words = "\n".join([line for line in text.splitlines() if not line.isascii()][:100])
    pages = [_WESTERN_PAGES[0], *_OTHER_PAGES]
    best = from_bytes(words.encode(errors="surrogateescape"), cp_isolation=pages).best()
    return best.encoding if best else pages[0]
