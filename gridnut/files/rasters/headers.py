"""Opens the headers of each layer's files, and gives every file a CRS."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyproj import CRS

from gridnut.core.errors import InputError, Problems
from gridnut.files.paths import file_name, is_url
from gridnut.files.projections import DEGREES, crs_label, parse_crs, stand_in_crs
from gridnut.files.rasters.catalogue import LAYERS, NO_ESTIMATE, NOT_FOREST, Spelling
from gridnut.files.rasters.coding import coding_of
from gridnut.files.rasters.files import RasterFile
from gridnut.files.rasters.layer_files import Candidate, candidates_in, named_candidates, preferred
from gridnut.files.rasters.layer_source import LayerSource
from gridnut.files.rasters.mosaics import commonest_crs, grid_crs, looks_like_degrees, mosaics_of
from gridnut.files.rasters.overrides import Override, parse_overrides
from gridnut.files.rasters.reading import describe
from gridnut.files.vectors import VectorFile, describe_vectors, is_vector


class Headers:
    """`named` has every layer that was found, also one whose files could not be opened."""

    def __init__(
        self, source: str | None, layers: Mapping[str, Any] | None, problems: Problems
    ) -> None:
        self.warnings: list[str] = []
        self.named: set[str] = set()
        self._problems = problems
        self._rasters: dict[str, list[RasterFile]] = {}
        self._sources: dict[str, LayerSource] = {}
        overrides = parse_overrides(layers)
        if source is not None and not is_url(source) and not Path(source).exists():
            raise InputError(f"{source} does not exist. Give a folder of rasters.")
        recognised = {} if source is None else candidates_in(source)
        for layer in LAYERS:
            with problems.collecting():
                self._open(layer, recognised.get(layer, []), overrides.get(layer))

    def placed(self, crs: object) -> tuple[dict[str, LayerSource], CRS]:
        """The layers that can be read, and the CRS of the model grid."""
        if not self._rasters.get("elevation"):
            raise InputError(*self._problems.found)
        wanted = None if crs is None else parse_crs(crs)
        fallback = self._crs_for_the_rest(wanted)
        for files in self._rasters.values():
            files[:] = [_with_crs(file, fallback) for file in files]
        chosen = grid_crs([files[0] for files in self._rasters.values() if files], wanted)
        return self.on(chosen), chosen

    def on(self, crs: CRS) -> dict[str, LayerSource]:
        """The layers that can be read, for a grid in this CRS."""
        return {
            layer: replace(source, mosaics=mosaics_of(self._rasters[layer], crs))
            for layer, source in self._sources.items()
        }

    def _open(self, layer: str, found: list[Candidate], given: Override | None) -> None:
        override = given or Override()
        if override.ignore or not (found or given):
            return
        self.named.add(layer)
        files: list[RasterFile | VectorFile] = []
        spelling = LAYERS[layer].spellings[0]
        if override.shapes is not None:
            files.append(describe_vectors(override.shapes))
            label = files[0].name
        elif override.value is not None:
            label = f"{override.value:g} given"
        elif layer == "ditch_spacing" and given == Override():
            label = "derived"
        else:
            chosen = named_candidates(layer, override) if override.file else self._chosen(found)
            spelling, label = _spelling(layer, chosen), _label([c.path for c in chosen])
            files = _described(chosen, override)
        vectors = tuple(file for file in files if isinstance(file, VectorFile))
        if vectors and layer == "elevation":
            raise InputError(f"{label} holds vectors, and elevation must be a raster. Give a DEM.")
        coding = coding_of(layer, label, spelling, override)
        self._sources[layer] = LayerSource(coding, override, vectors=vectors)
        self._rasters[layer] = [_with_codes(f, layer) for f in files if isinstance(f, RasterFile)]

    def _chosen(self, found: list[Candidate]) -> list[Candidate]:
        chosen = preferred(found) if found else []
        if others := [candidate.path for candidate in found if candidate not in chosen]:
            self.warnings.append(
                f"{chosen[0].match.layer} is read from {_label([c.path for c in chosen])}, and "
                f"not from {_label(others)}. To change that, name the file under [layers]."
            )
        return chosen

    def _crs_for_the_rest(self, wanted: CRS | None) -> CRS | None:
        """The CRS of the rasters that declare none."""
        files = [file for files in self._rasters.values() for file in files]
        bare = [file for file in files if not file.crs]
        if (degrees := [f.path for f in bare if looks_like_degrees(f)]) and wanted != DEGREES:
            self.warnings.append(f"No CRS in {_label(degrees)}: read as longitude and latitude.")
        metres = [file.path for file in bare if not looks_like_degrees(file)]
        if wanted or not metres:
            return wanted
        others = commonest_crs(files)
        if others is None or others.is_geographic:
            self._problems.add(
                f"There is no CRS in {_label(metres)}. Give it with --crs (crs= in Python), "
                "such as EPSG:3067 for Finnish data."
            )
            if others or any(source.vectors for source in self._sources.values()):
                self._problems.raise_if_any()
            return stand_in_crs(bare[0].centre)
        self.warnings.append(
            f"No CRS in {_label(metres)}: read as {crs_label(others)}, like the other layers."
        )
        return others


def _described(chosen: list[Candidate], override: Override) -> list[RasterFile | VectorFile]:
    problems = Problems()
    crs = None if override.crs is None else parse_crs(override.crs)
    files: list[RasterFile | VectorFile] = []
    for candidate in chosen:
        part = override.layer or candidate.part
        with problems.collecting():
            if is_vector(candidate.path):
                vectors = describe_vectors(candidate.path, part)
                files.append(vectors._replace(crs=crs or vectors.crs))
            else:
                raster = describe(candidate.path, override.band, part)
                files.append(replace(raster, crs=crs or raster.crs))
    problems.raise_if_any()
    return files


def _spelling(layer: str, chosen: list[Candidate]) -> Spelling:
    spellings = {candidate.match.spelling for candidate in chosen}
    if not spellings:
        raise InputError(f"[layers] has settings for {layer}, but no file of it. Add `file`.")
    if len(spellings) > 1:
        units = " and ".join(sorted(spelling.unit for spelling in spellings))
        raise InputError(f"The names of the {layer} files stand for {units}. Give one kind only.")
    return spellings.pop()


def _with_codes(file: RasterFile, layer: str) -> RasterFile:
    """Inventory rasters declare 32767 as nodata, though it tells that the land is not forest."""
    is_code = file.nodata in (NOT_FOREST, NO_ESTIMATE) and (file.gain, file.offset) == (1, 0)
    return replace(file, nodata=None) if is_code and LAYERS[layer].not_forest is not None else file


def _with_crs(file: RasterFile, fallback: CRS | None) -> RasterFile:
    if file.crs:
        return file
    in_degrees = looks_like_degrees(file) and not (fallback and fallback.is_geographic)
    return replace(file, crs=DEGREES if in_degrees else fallback)


def _label(paths: Sequence[str]) -> str:
    names = [file_name(path) for path in dict.fromkeys(paths)]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more files"
