"""A heading's name and unit, and keys that are the same for all spellings of them."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

WORDS: dict[str, dict[str, str]] = tomllib.loads(
    Path(__file__).with_name("words.toml").read_text("utf-8")
)
ROLES = WORDS["headings"]  # what a column can be, other than a quantity
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")
# Words that say nothing of which quantity a column holds.
_ASIDES = (
    "daily|hourly|instantaneous|mean|avg|average|tot|total|obs|observed|measured|corrected|value|conc|"
    "concentration|as|unfiltered|suodattamaton|d[øy]gn|vrk|2 ?m|10 ?m|p1d|pt1h|(1|24) ?h|mds|era"
)
_ASIDE = re.compile(rf"\b({_ASIDES}|\d \d \d$)\b")
_CELLS = {meaning: re.compile(words, re.IGNORECASE) for meaning, words in WORDS["cells"].items()}
_DESCRIPTION = re.compile(rf"\((({_ASIDES}|sum|m(in|ax)(imum)?|as [npc])\W*)+\)")


class Heading(NamedTuple):
    name: str
    unit: str


def is_word_for(meaning: str, cell: str) -> bool:
    """Whether a whole cell is one of the words that words.toml has for something."""
    return bool(_CELLS[meaning].fullmatch(cell))


@lru_cache(4096)
def split_heading(text: str) -> Heading:
    """'Rain (daily) [mm]' has the name 'Rain (daily)' and the unit 'mm'."""
    text = " ".join(text.lstrip("# ").split())
    brackets = [b for b in _BRACKETS.finditer(text) if not _DESCRIPTION.fullmatch(b[0].lower())]
    if not brackets:
        return Heading(text, "")
    last = next((b for b in reversed(brackets) if b[1] is not None), brackets[-1])
    name = text[: last.start()] + text[last.end() :]
    return Heading(" ".join(name.split()), (last[1] or last[2] or "").strip())


def words_of(name: str, *, with_asides: bool = True) -> list[str]:
    """Without its asides, 'Daily mean temperature, 2 m' is 'temperature'."""
    words = " ".join(re.findall(r"[^\W_]+", name.lower()))
    return (words if with_asides else _ASIDE.sub("", words)).split()


@lru_cache(4096)
def name_key(name: str) -> str:
    """A name without case, accents, spaces or punctuation: 'Päivä ' and 'PAIVA' are the same."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ø", "o"))
    return "".join(letter for letter in letters if letter.isalnum())


@lru_cache(4096)
def unit_key(unit: str) -> str:
    """One spelling for 'W/m²', 'W m-2' and 'w_m2'."""
    text = unicodedata.normalize("NFKC", unit).lower()
    for spelling, usual in WORDS["units"].items():
        text = re.sub(spelling, usual, text)
    return re.sub(r"(?<=[a-z])1$|(?<=[a-z])1(?=[a-z])", "", name_key(text))
