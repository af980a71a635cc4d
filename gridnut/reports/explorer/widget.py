"""The explorer's widget, and what passes between it and panel.js.

The page owns `_work`: the `drawing` on the map, and the scenarios that are `kept`. Each has a
`name`, its `drafts`, and an `id` that changes whenever the drafts do. The kernel owns `_answers`,
which go by those ids, so that totals can never be shown for another drawing than their own.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, Generic, TypeVar
from uuid import uuid4

import anywidget
import traitlets

from gridnut.analysis.baseline import Baseline
from gridnut.analysis.hot_spots import hot_spot_dataset, stand_sums
from gridnut.analysis.scenarios.effects import REFERENCE
from gridnut.core.errors import InputError
from gridnut.core.solutes import solutes_in
from gridnut.files.folders import PathLike
from gridnut.files.measures.kinds import MEASURES, Measure, Pond
from gridnut.files.measures.scenario_files import free_name, read_scenarios, write_scenarios
from gridnut.reports.browser_map import map_data, map_script, map_style
from gridnut.reports.explorer.answers import Answer, cautions, estimated, simulated
from gridnut.reports.explorer.drafts import Draft, Places, filled_in, form_of, has_place
from gridnut.reports.figures.hot_spots import hot_spot_atlas
from gridnut.reports.limits import UNTESTED

Compared = TypeVar("Compared")
Scenario = Mapping[str, Any]
_UNNAMED = "Drawn"
_LARGEST_UPLOAD_MB = 8  # Jupyter's server drops a message of over 10 MiB.


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


class Explorer(anywidget.AnyWidget, Generic[Compared]):
    """A map to draw on. `measures` is what it shows now, and `scenarios` all that it holds."""

    # Leaflet must take neither a host page's module loader nor another widget's `L` for its own.
    _esm = "\n".join(
        ["var define;", map_script(), "var L = window.L.noConflict();"]
        + [_asset(name) for name in ("work.js", "panel.js")]
    )
    _css = map_style() + _asset("panel.css")
    _page: Any = traitlets.Dict().tag(sync=True)
    _work: Any = traitlets.Dict().tag(sync=True)
    _answers: Any = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        baseline: Baseline,
        stands: Any,
        compare: partial[Compared],
        saved: PathLike | None = None,
    ) -> None:
        self._baseline, self._run_scenarios = baseline, compare
        self._spots, days = hot_spot_dataset(baseline), baseline.setup.days
        atlas = hot_spot_atlas(self._spots, stand_sums(self._spots, stands))
        assert atlas.areas is not None
        self._stands, self._places = atlas.areas.frame, Places(atlas.areas.frame.geometry)
        self._worker = ThreadPoolExecutor(1)  # so that clicks are answered during a simulation
        self._answers_lock = Lock()
        caveats = {
            "synthetic data": baseline.setup.provenance["synthetic"],
            "weather drawn at random past its record": baseline.setup.weather_sd > 0,
        }
        page = {
            "map": map_data(atlas),
            "period": [f"{day:%Y-%m-%d}" for day in days[[0, -1]]],
            "kinds": {kind: form_of(kind, baseline.setup.parameters) for kind in MEASURES},
            "pointKinds": [Pond.kind],
            "solutes": [solute.name for solute in solutes_in(self._spots)],
            "horizon": baseline.setup.parameters.horizon_years,
            "caveats": [text for text, holds in caveats.items() if holds],
            "untested": UNTESTED * baseline.setup.method.has_water_protection,
            "warnings": list(baseline.setup.warnings),
            "reference": REFERENCE,
            "largestUploadMb": _LARGEST_UPLOAD_MB,
        }
        kept = [] if saved is None else self._opened(saved)
        super().__init__(_page=page)
        self.observe(self._respond, "_work")
        self.on_msg(self._reply)
        empty = {"id": "", "name": "", "drafts": []}
        self._work = {"drawing": kept[0] if kept else empty, "kept": kept}

    @property
    def measures(self) -> list[Measure]:
        """Those on the map now, for `simulate(..., measures=)`."""
        return self._measures_of(self._work["drawing"])

    @property
    def scenarios(self) -> dict[str, list[Measure]]:
        """Those that were kept and the one on the map, for `run_scenarios`."""
        return self._scenarios_in(self._work)

    def compare(self, **options: Any) -> Compared:
        """`run_scenarios` on the scenarios, with the inputs of the map and these options."""
        return self._run_scenarios(_not_empty(self.scenarios), **options)

    def save(self, path: PathLike, *, replace: bool = False) -> Path:
        """Add the scenarios to a GeoPackage, each as a layer of measures, and return its path.

        replace: remove the scenarios that the file holds. Otherwise they all stay.
        """
        write_scenarios(_not_empty(self.scenarios), path, self._stands.crs, replace=replace)
        return Path(path).expanduser()

    def _scenarios_in(self, work: Mapping[str, Any]) -> dict[str, list[Measure]]:
        drawing, kept = work["drawing"], work["kept"]
        scenarios = {each["name"]: self._measures_of(each) for each in kept}
        if _placed(drawing) and _placed(drawing) not in map(_placed, kept):
            taken = {name.lower() for name in (*scenarios, REFERENCE)}
            name = free_name(drawing["name"].strip() or _UNNAMED, taken)
            scenarios[name] = self._measures_of(drawing)
        return scenarios

    def _measures_of(self, scenario: Scenario) -> list[Measure]:
        return [self._places.measure_of(draft) for draft in _placed(scenario)]

    def _opened(self, path: PathLike) -> list[Scenario]:
        return [
            {"id": uuid4().hex, "name": name, "drafts": list(map(self._places.draft_of, measures))}
            for name, measures in read_scenarios(path, self._stands.crs).items()
        ]

    def _in_use(self) -> dict[str, Scenario]:
        work = self._work
        return {each["id"]: each for each in (work["drawing"], *work["kept"]) if _placed(each)}

    def _respond(self, _: object) -> None:
        for key, scenario in self._in_use().items():
            if key not in self._answers:
                self._answer(scenario, partial(estimated, self._spots))
            self._worker.submit(self._simulate_next)

    def _simulate_next(self) -> None:
        """Simulate the first scenario that waits. The drawing comes before those that are kept."""
        for key, scenario in self._in_use().items():
            if self._answers.get(key, {}).get("status") in ("estimate", "simulating"):
                self._answer(scenario, partial(simulated, self._baseline))
                return

    def _answer(self, scenario: Scenario, answer_of: Callable[[list[Measure]], Answer]) -> None:
        try:
            measures = self._measures_of(scenario)
            answer, notes = answer_of(measures), list[str]()
            for draft, measure in zip(_placed(scenario), measures, strict=True):
                notes += filled_in(draft, measure)
                notes += cautions(measure, self._baseline, self._stands)
            answer["notes"] = list(dict.fromkeys([*notes, *answer.get("notes", ())]))
        except Exception as error:  # A widget has no cell to raise it in.
            answer = {"status": "failed", "notes": [str(error)]}
        with self._answers_lock:
            answers = self._answers | {scenario["id"]: answer}
            self._answers = {key: answers[key] for key in answers.keys() & self._in_use()}

    def _reply(self, _: object, request: Mapping[str, Any], buffers: Sequence[bytes]) -> None:
        """Answer a request of the page: to open a file, to download one, or for a sign of life."""
        reply, content = {"id": request["id"]}, []
        try:
            with TemporaryDirectory() as folder:
                if request["type"] == "open":
                    path = Path(folder, Path(request["name"]).name)
                    path.write_bytes(buffers[0])
                    reply["scenarios"] = self._opened(path)
                elif request["type"] == "download":
                    # The request carries the work, as Jupyter may hold its last change back.
                    scenarios = _not_empty(self._scenarios_in(request["work"]))
                    path = Path(folder, "scenarios.gpkg")
                    write_scenarios(scenarios, path, self._stands.crs, replace=True)
                    content = [path.read_bytes()]
                else:  # The two threads' updates may have reached the page out of order.
                    self.send_state("_answers")
        except Exception as error:  # As above.
            reply["error"] = str(error)
        self.send(reply, content)


def _placed(scenario: Scenario) -> list[Draft]:
    """Its drafts, apart from those that have no stand or area yet."""
    return [draft for draft in scenario["drafts"] if has_place(draft)]


def _not_empty(scenarios: dict[str, list[Measure]]) -> dict[str, list[Measure]]:
    if not scenarios:
        raise InputError("There is no scenario yet. Click a stand on the map, or draw an area.")
    return scenarios
