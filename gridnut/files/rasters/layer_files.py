"""Finds the files, and the parts of files, that hold each layer."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from gridnut.core.errors import InputError
from gridnut.files.archives import FOLDER_FORMATS, is_zip, unpacked
from gridnut.files.paths import RASTER_SUFFIXES, file_name, is_url, suffix_of
from gridnut.files.rasters.catalogue import FIELDS, LAYERS, Match, inventory_year, recognise
from gridnut.files.rasters.cubes import CUBE_SUFFIXES, cube_variables
from gridnut.files.rasters.overrides import Override, matching_paths
from gridnut.files.stores import store_kind
from gridnut.files.vectors import VECTOR_SUFFIXES, describe_vectors, is_vector, layer_names

# Streams, ditches and lakes come in several files, which all count.
_COMBINED_LAYERS = ("water", "lake", "peat", "drainage_state")


class Candidate(NamedTuple):
    """A file that holds a layer. `part` is a variable of a cube, or a layer of a vector file."""

    path: str
    part: str | None
    match: Match

    @property
    def stem(self) -> str:
        return self.part or _stem(self.path)


def recognised_files(folder: Path) -> dict[str, list[Candidate]]:
    """The files in a folder that gridnut would read, by layer."""
    return {layer: preferred(found) for layer, found in candidates_in(str(folder)).items()}


def candidates_in(source: str) -> dict[str, list[Candidate]]:
    """All that is recognised in a folder, or in one file of several layers."""
    if is_url(source) and suffix_of(source) not in (*RASTER_SUFFIXES, *VECTOR_SUFFIXES, ".zip"):
        from gridnut.files.web import listed_files  # slow to import

        # Files on a server are recognised by name alone, since opening each would take long.
        named = [url for url in listed_files(source) if recognise(_stem(url))]
        found = [c for url in named if _has_map_suffix(url) for c in _candidates_in_file(url)]
    elif _is_folder(folder := Path(unpacked(source))):
        found = list(_candidates_in_folder(folder))
        # A ZIP file beside its unpacked map is a second copy.
        maps = (p for p in _entries(folder) if p.suffix.lower() in (".zip", ".kmz", ".nc"))
        zips = [(path, recognise(path.stem)) for path in maps if is_zip(path)]
        layers = {candidate.match.layer for candidate in found}
        for path, match in zips:
            if match and match.layer not in layers:
                found += _candidates_in_zip(str(path), match)
    else:
        found = list(_candidates_in_file(unpacked(source)))
    by_layer = {layer: [c for c in found if c.match.layer == layer] for layer in LAYERS}
    return {layer: candidates for layer, candidates in by_layer.items() if candidates}


def unrecognised_names(folder: Path) -> list[str]:
    """The maps in a folder that stand for no layer."""
    return [p.name for p in _entries(folder) if _is_map(p) and not any(_candidates_in_file(str(p)))]


def named_candidates(layer: str, override: Override) -> list[Candidate]:
    """The files that a user named for a layer. A known file name still sets the unit."""
    plain = Match(layer, LAYERS[layer].spellings[0], 0)
    candidates: list[Candidate] = []
    for path in (path for pattern in override.file for path in matching_paths(pattern)):
        if is_zip(path) and not is_vector(path):
            candidates += _candidates_in_zip(path, _match_for(_stem(path), plain))
            continue
        if _is_folder(Path(path)):
            candidates += _tiles(Path(path), plain)
            continue
        parts = [] if override.layer else [p for p in _parts(path) if p.match.layer == layer]
        match = _match_for(override.layer or _stem(path), plain)
        candidates += parts or [Candidate(path, override.layer, match)]
    return candidates


def preferred(candidates: list[Candidate]) -> list[Candidate]:
    """Of several versions of a layer, those with the preferred name and the latest inventory."""
    layer = candidates[0].match.layer
    if layer in _COMBINED_LAYERS:
        return candidates
    from_inventory = LAYERS[layer].not_forest is not None
    versions = [(c.match.rank, -inventory_year(c.stem) * from_inventory) for c in candidates]
    best = min(versions)
    return [c for c, version in zip(candidates, versions, strict=True) if version == best]


def _candidates_in_folder(folder: Path) -> Iterator[Candidate]:
    for path in _entries(folder):
        if _is_folder(path):
            if match := recognise(path.name):
                yield from _tiles(path, match)
        elif _is_map(path):
            yield from _candidates_in_file(str(path))


def _tiles(folder: Path, match: Match) -> Iterator[Candidate]:
    """The maps in a folder that is named after a layer, except maps named after another."""
    for path in _entries(folder):
        if _is_folder(path):
            yield from _tiles(path, match)
        elif _is_map(path):
            own = list(_candidates_in_file(str(path)))
            if not own or any(candidate.match.layer == match.layer for candidate in own):
                yield from own or [Candidate(str(path), None, match)]


def _candidates_in_zip(path: str, match: Match) -> Iterator[Candidate]:
    if is_vector(path) or not _is_folder(folder := Path(unpacked(path))):
        yield from [c for c in _parts(path) if c.match.layer == match.layer] or [
            Candidate(path, None, match)
        ]
    else:
        yield from _tiles(folder, match)


def _candidates_in_file(path: str) -> Iterator[Candidate]:
    match, parts = recognise(_stem(path)), _parts(path)
    # A weather grid may hold an elevation or a mask of its own, and is left alone.
    if len(parts) > 1 or (parts and not match and is_vector(path)):
        yield from parts
    elif match:
        yield parts[0] if parts and parts[0].match == match else Candidate(path, None, match)


def _parts(path: str) -> list[Candidate]:
    """The recognised variables or vector layers. A file that does not open has none."""
    matches: dict[str, Match | None] = {}
    with suppress(InputError):
        if suffix_of(path) in CUBE_SUFFIXES:
            matches = {name: recognise(name) for name in cube_variables(path)}
        elif is_vector(path):
            matches = {name: recognise(name) or _by_field(path, name) for name in layer_names(path)}
    return [Candidate(path, name, match) for name, match in matches.items() if match]


def _by_field(path: str, layer: str) -> Match | None:
    fields = set(describe_vectors(path, layer).fields)
    return next((recognise(name) for name in FIELDS if fields & set(FIELDS[name])), None)


def _match_for(stem: str, plain: Match) -> Match:
    match = recognise(stem)
    return match if match and match.layer == plain.layer else plain


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.absolute().iterdir() if path.name[0] != ".")
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}). Check it.") from None


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def _is_map(path: Path) -> bool:
    if path.suffix.lower() == ".txt":
        with suppress(OSError), path.open("rb") as file:
            return b"ncols" in file.read(20).lower()
    return _has_map_suffix(str(path)) and not (store_kind(path) or is_zip(path))


def _has_map_suffix(path: str) -> bool:
    """Whether the suffix is a map's. Text and JSON files are usually metadata."""
    return suffix_of(path) in {*RASTER_SUFFIXES, *VECTOR_SUFFIXES} - {".txt", ".json"}


def _stem(path: str) -> str:
    return PurePath(file_name(path)).stem
