"""`explore`: the widget, and what passes between it and panel.js.

A draft is one measure as the page holds it: its kind, date and settings as text, the rows of its
stands, and its drawn rings in the grid's coordinates.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, TypeVar, get_args, get_type_hints

import anywidget
import geopandas
import shapely
import traitlets

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.hot_spots import hot_spot_dataset, stand_sums
from gridnut.core.errors import InputError
from gridnut.files.folders import PathLike, output_file, safe_name
from gridnut.files.gis_writers import write_geopackage
from gridnut.files.measures.kinds import MEASURES, Measure, defaults_of, make_measure
from gridnut.reports.browser_map import map_data, map_script, map_style
from gridnut.reports.explorer.answers import Answer, estimated, simulated
from gridnut.reports.figures.hot_spots import hot_spot_atlas

Compared = TypeVar("Compared")
Drafts = list[dict[str, Any]]
_UNNAMED = "Drawn"
_LABELS = {
    "share": "Share cut (1 is all)",
    "buffer_m": "Buffer by water, m",
    "residues": "Logging residues",
    "n_kg_ha": "Nitrogen, kg/ha",
    "p_kg_ha": "Phosphorus, kg/ha",
}


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


class Explorer(anywidget.AnyWidget, Generic[Compared]):
    """A map to draw on. `measures` is what it shows now, and `scenarios` what has been kept."""

    # Leaflet must take neither a host page's module loader nor another widget's `L` for its own.
    _esm = f"var define;\n{map_script()}\nvar L = window.L.noConflict();\n{_asset('panel.js')}"
    _css = map_style() + _asset("panel.css")
    _page: Any = traitlets.Dict().tag(sync=True)
    _drafts: Any = traitlets.List().tag(sync=True)
    _answer: Any = traitlets.Dict().tag(sync=True)
    _kept: Any = traitlets.List().tag(sync=True)

    def __init__(self, baseline: Baseline, stands: Any, compare: partial[Compared]) -> None:
        self._baseline, self._run_scenarios = baseline, compare
        self._spots, days = hot_spot_dataset(baseline), baseline.setup.days
        atlas = hot_spot_atlas(self._spots, stand_sums(self._spots, stands))
        assert atlas.areas is not None
        self._outlines = atlas.areas.frame.geometry
        self._worker = ThreadPoolExecutor(1)  # so that clicks are answered during a simulation
        page = {
            "map": map_data(atlas),
            "period": [f"{day:%Y-%m-%d}" for day in days[[0, -1]]],
            "kinds": {kind: _fields(kind) for kind in MEASURES},
            "horizon": baseline.setup.parameters.horizon_years,
            "synthetic": bool(baseline.setup.provenance["synthetic"]),
        }
        super().__init__(_page=page)
        self.observe(self._respond, "_drafts")
        self.on_msg(self._download)

    @property
    def measures(self) -> list[Measure]:
        """Those on the map now, for `simulate(..., measures=)`."""
        return self._measures_of(self._drafts)

    @property
    def scenarios(self) -> dict[str, list[Measure]]:
        """Those that were kept, or else the one on the map, for `run_scenarios`."""
        kept = {each["name"]: self._measures_of(each["drafts"]) for each in self._kept}
        return kept or ({_UNNAMED: self.measures} if self.measures else {})

    def compare(self, **options: Any) -> Compared:
        """`run_scenarios` on the scenarios, with the inputs of the map and these options."""
        return self._run_scenarios(self._some_scenarios(), **options)

    def save(self, path: PathLike) -> Path:
        """Write the scenarios to a GeoPackage, each as a layer of measures, and return its path."""
        with output_file(path) as staged:
            for name, measures in self._some_scenarios().items():
                rows = [
                    {"scenario": name, "date": m.month, "buffer_m": m.buffer_m, **m.settings}
                    for m in measures
                ]
                places = [measure.where.union_all() for measure in measures]
                frame = geopandas.GeoDataFrame(rows, geometry=places, crs=self._outlines.crs)
                write_geopackage(frame, staged, safe_name(name))
        return Path(path).expanduser()

    def _some_scenarios(self) -> dict[str, list[Measure]]:
        if not (scenarios := self.scenarios):
            raise InputError("There is no scenario yet. Click a stand on the map, or draw an area.")
        return scenarios

    def _measures_of(self, drafts: Drafts) -> list[Measure]:
        measures = []
        for draft in drafts:
            drawn = shapely.make_valid([shapely.Polygon(ring) for ring in draft["rings"]])
            if shapes := [*self._outlines.iloc[draft["stands"]], *drawn]:
                where = geopandas.GeoSeries(shapes, crs=self._outlines.crs)
                settings = {key: text for key, text in draft["settings"].items() if text != ""}
                measures.append(make_measure(draft["kind"], where, draft["date"], settings))
        return measures

    def _respond(self, change: Mapping[str, Any]) -> None:
        if self._show(change["new"], partial(estimated, self._spots)):
            self._worker.submit(self._show, change["new"], partial(simulated, self._baseline))

    def _show(self, drafts: Drafts, answer_of: partial[Answer]) -> bool:
        """Whether there was an answer. None is sought or shown for drafts that are outdated."""
        if drafts != self._drafts:
            return False
        try:
            measures = self._measures_of(drafts)
            answer = answer_of(measures) if measures else {}
        except Exception as error:  # A widget has no cell to raise it in.
            answer = {"notes": [str(error)]}
        if drafts == self._drafts:
            self._answer = answer | {"drafts": drafts}
        return "status" in answer

    def _download(self, *_: Any) -> None:
        with TemporaryDirectory() as folder:
            self.send({}, [self.save(Path(folder, "scenarios.gpkg")).read_bytes()])


def _fields(kind: str) -> list[dict[str, Any]]:
    types = get_type_hints(MEASURES[kind])
    return [
        {
            "name": name,
            "label": _LABELS.get(name, name.replace("_", " ").capitalize()),
            "value": "" if default is None else f"{default}".removesuffix(".0"),
            "choices": [each for each in get_args(types[name]) if isinstance(each, str)],
        }
        for name, default in defaults_of(kind).items()
    ]
