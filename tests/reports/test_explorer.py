import json
import os
import subprocess
import sys
import time
from uuid import uuid4

import geopandas
import nbformat
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import gridnut as gn
from gridnut.files.folders import safe_name
from gridnut.files.measures.scenario_files import read_scenarios, write_scenarios
from gridnut.files.project import open_project
from tests.analysis.test_planner import CATCHMENT, STANDS, WEATHER, cells, outline
from tests.browser import offline_page

HORIZON = {"horizon_years": 3}
AREA_HA = 108 * 0.0256
ODD_NAME = "<img src=x onerror=alert(1)>"
NOTEBOOK = f"""
import gridnut as gn
from tests.analysis.test_planner import CATCHMENT, STANDS, WEATHER
gn.explore(CATCHMENT, WEATHER, stands=STANDS, parameters={HORIZON})
"""
TO_DEGREES = Transformer.from_crs(3067, 4326)


def added_n_kg(measures):
    treated, uncut = (gn.simulate(CATCHMENT, WEATHER, measures=m) for m in (measures, ()))
    return (
        float((treated["export_kg_ha"] - uncut["export_kg_ha"]).sel(nutrient="N").sum()) * AREA_HA
    )


def as_number(text):
    return float(text.replace("\u202f", "").replace("−", "-"))


def open_explorer(**options):
    stands = STANDS.assign(lock=np.where(STANDS["stand"] == "A", "out", ""))
    return gn.explore(CATCHMENT, WEATHER, stands=stands, parameters=HORIZON, **options)


@pytest.fixture(scope="module")
def explorer():
    return open_explorer()


def draft(kind="harvest", date="2000-01-01", shape=None, **settings):
    """As the page sends it, by default with stand E's outline drawn."""
    ring = [TO_DEGREES.transform(*xy) for xy in (shape or outline(1, 1)).exterior.coords]
    return {"kind": kind, "date": date, "settings": settings, "stands": [], "areas": [[ring]]}


def scenario(name, *drafts):
    return {"id": uuid4().hex, "name": name, "drafts": list(drafts)}


def answers_to(explorer, *drafts, kept=()):
    """What the page is told about a drawing, in order."""
    drawing, answers = scenario("", *drafts), []

    def note(change):
        answers.append(change["new"].get(drawing["id"]))

    explorer.observe(note, "_answers")
    explorer._work = {"drawing": drawing, "kept": list(kept)}
    explorer._worker.submit(bool).result()
    explorer.unobserve(note, "_answers")
    return answers


def test_a_clear_cut_is_estimated_first_and_then_simulated(explorer):
    estimate, final = answers_to(explorer, draft())
    cut = gn.Harvest(CATCHMENT["land"].copy(data=cells("E")), "2000-01-01")
    assert (estimate["status"], final["status"]) == ("estimate", "simulated")
    assert (final["area"], final["notes"]) == ("0.307", [])
    assert as_number(final["loads"]["N"][2]) == pytest.approx(added_n_kg(cut), rel=0.005)
    committed_kg = [as_number(each["loads"]["N"][0]) for each in (estimate, final)]
    assert committed_kg[0] == pytest.approx(committed_kg[1], rel=0.1)
    assert explorer.compare().table["added_n_kg_committed"]["Drawn"] == pytest.approx(
        committed_kg[1], rel=0.005
    )


@pytest.mark.parametrize("other", [{"share": "0.4"}, {"date": "2001-06-01"}, {"buffer_m": "5"}])
def test_what_the_maps_do_not_show_has_no_estimate(explorer, other):
    assert "loads" not in answers_to(explorer, draft(**other))[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"share": "30"}, "Write 30 % as 0.3"),
        ({"buffer_m": "1,000"}, "can be read in two ways"),
        ({"kind": "wetland"}, "from the nearest stream"),
        ({"date": ""}, "not complete"),
        ({"date": "2040-01-01"}, "outside"),
        ({"date": "1995-01-01"}, "before the period"),
        ({"shape": outline(0, 0)}, "Stand A (locked out) may not be cut"),
        ({"kind": "fertilisation", "n_kg_ha": ""}, "“N, kg/ha” is empty, so 150 is used"),
    ],
)
def test_a_doubtful_setting_is_explained_on_the_page(explorer, given, words):
    assert words in " ".join(answers_to(explorer, draft(**given))[-1]["notes"])


def test_the_page_says_when_the_weather_is_drawn(explorer):
    assert not any("drawn" in text for text in explorer._page["caveats"])
    assert any("drawn" in text for text in open_explorer(end="2003-12-31")._page["caveats"])


def test_nothing_is_saved_before_something_is_drawn(explorer, tmp_path):
    answers_to(explorer)
    with pytest.raises(gn.InputError, match="no scenario yet"):
        explorer.save(tmp_path / "scenarios.gpkg")
    assert not list(tmp_path.iterdir())


def described(measures):
    return [(m.settings, m.buffer_m, m.month, m.cells(CATCHMENT).values.tolist()) for m in measures]


def test_saved_scenarios_read_back_exactly_by_every_route(explorer, tmp_path, cli):
    nitrogen, phosphorus = (draft("fertilisation", **{key: "40"}) for key in ("n_kg_ha", "p_kg_ha"))
    triangle = shapely.Polygon([(600005, 6999990), (600150, 6999970), (600060, 6999880)])
    kept = [
        scenario("Lannoitus, N ja P", nitrogen, phosphorus),
        scenario("<40 % twice", draft(share="0,4"), draft(share="0.4", shape=triangle)),
    ]
    drawn = draft(buffer_m="75"), draft("ditch_cleaning"), draft(buffer_m="100", share="0.5")
    drawn += (draft("pond", area_m2="400") | {"point": TO_DEGREES.transform(600010, 6999930)},)
    answers_to(explorer, *drawn, kept=kept)
    path, made = explorer.save(tmp_path / "ideas.gpkg"), explorer.scenarios
    layers = geopandas.list_layers(path)["name"].tolist()
    assert layers == ["Lannoitus, N ja P", "_<40 % twice", "Drawn"]

    reopened = open_explorer(scenarios=path)
    assert list(reopened.scenarios) == list(made)
    for layer, (name, measures) in zip(layers, made.items(), strict=True):
        assert described(gn.read_measures(path, CATCHMENT, layer=layer)) == described(measures)
        assert described(reopened.scenarios[name]) == described(measures)
    first, second = reopened._work["kept"][1]["drafts"]
    assert [len(each[key]) for each in (first, second) for key in ("stands", "areas")] == [
        1,
        0,
        0,
        1,
    ]

    gn.save_catchment(CATCHMENT, tmp_path / "hill.zarr")
    WEATHER.to_dataframe().to_csv(tmp_path / "weather.csv")
    inputs = tmp_path / "hill.zarr", "--weather", tmp_path / "weather.csv", "--harvest", path
    options = "--set", "horizon_years=3", "--no-intervals", "--out", tmp_path / "out"
    assert cli("scenarios", *inputs, *options)[0] == 0
    table = pd.read_csv(tmp_path / "out" / "scenarios.csv", index_col="scenario")
    assert list(table.index) == ["Uncut", *made]
    on_screen = as_number(explorer._answers[kept[0]["id"]]["loads"]["N"][0])
    assert table["added_n_kg_committed"].iloc[1] == pytest.approx(on_screen, rel=0.01)

    status, printed = cli("run", *inputs, *options)
    assert status == 2 and "--harvest-layer" in printed and "<40 % twice" in printed
    for name, measures in made.items():
        project = open_project(tmp_path / "hill.zarr", harvest=[path], harvest_layer=name)
        assert described(project.measures(CATCHMENT)) == described(measures)
        assert [each["name"] for each in project.with_saved_scenarios().options.scenarios] == [name]


def test_saving_keeps_the_scenarios_that_a_file_holds(tmp_path):
    path, crs = tmp_path / "ideas.gpkg", STANDS.crs

    def save(name, share, replace=False):
        cut = gn.Harvest(STANDS.geometry[:2], "2001-03-15", share)
        write_scenarios({name: [cut]}, path, crs, replace=replace)
        return {name: cuts[0].share for name, cuts in read_scenarios(path, crs).items()}

    assert save("A", 0.1) == save("A", 0.1) == {"A": 0.1}
    assert save("B", 0.2) == {"A": 0.1, "B": 0.2}
    with pytest.warns(UserWarning, match=r"saved as 'A \(2\)'"):
        assert save("A", 0.3) == save("A", 0.3) == {"A": 0.1, "B": 0.2, "A (2)": 0.3}
    assert save("2020-01-01", 0.4, replace=True) == {"2020-01-01": 0.4}
    path.unlink()
    STANDS.to_file(path)
    with pytest.raises(gn.InputError, match="not a file of scenarios"):
        save("A", 0.1, replace=True)


def test_any_names_are_saved_apart_and_read_back(tmp_path):
    names = [
        "<a",
        "_<a",
        "Mäki",
        "a/b",
        'a "b"',
        "a'; DROP",
        "layer_styles",
        "gpkg_contents",
        "007",
    ]
    scenarios = {name: [gn.Rewetting(STANDS.geometry[:1], "2001-01-01")] for name in names}
    write_scenarios(scenarios, tmp_path / "a.gpkg", STANDS.crs, replace=False)
    assert list(read_scenarios(tmp_path / "a.gpkg", STANDS.crs)) == names


def test_a_file_of_the_last_release_opens_with_its_names(tmp_path):
    row = {"scenario": "Old stands", "date": pd.Timestamp("2001-01-01"), "buffer_m": 0.0}
    row |= {"kind": "harvest", "share": 0.4, "residues": "left"}
    frame = geopandas.GeoDataFrame([row] * 2, geometry=[outline(1, 1)] * 2, crs=3067)
    frame.to_file(tmp_path / "old.gpkg", layer=safe_name("Old stands"))
    scenarios = read_scenarios(tmp_path / "old.gpkg", frame.crs)
    assert [cut.share for cut in scenarios["Old stands"]] == [0.4, 0.4]


@pytest.fixture
def notebook_address(tmp_path):
    """Of the notebook in a JupyterLab of its own, on the loopback address."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(NOTEBOOK)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "map.ipynb")
    folders = {
        f"JUPYTER_{each}_DIR": str(tmp_path / each) for each in ("CONFIG", "DATA", "RUNTIME")
    }
    settings = tmp_path / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly", "--ServerApp.port_retries=200"]
    environment = os.environ | folders | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            while not list(tmp_path.glob("RUNTIME/jpserver-*.html")):
                assert server.poll() is None
                time.sleep(0.2)
            about = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())
            yield f"{about['url']}lab/tree/map.ipynb?token={about['token']}"
        finally:
            server.terminate()


class Panel:
    """The explorer in a page, as a user handles it."""

    def __init__(self, page):
        self.page, self.frame = page, page.locator(".gridnut-map[data-ready] .frame")
        self.name = page.get_by_label("Name", exact=True)

    def click(self, east, south):
        box = self.frame.bounding_box()
        self.frame.click(position={"x": box["width"] / 2 + east, "y": box["height"] / 2 + south})

    def press(self, *names):
        for name in names:
            self.page.locator(".gridnut-explorer").get_by_role("button", name=name).first.click()

    def count(self, selector):
        return self.page.locator(selector).count()

    def added_n_kg(self):
        row = self.page.locator(".answer[data-status=simulated] tr").nth(2)
        return as_number(row.locator("td").nth(3).inner_text())

    def keep(self, name):
        self.name.fill(name)
        self.name.press("Enter")

    def kept(self):
        return self.page.locator(".kept td:first-child").all_inner_texts()


def check_the_small_window(page, panel):
    page.locator(".gridnut-explorer").evaluate("element => element.scrollIntoView()")
    for part in (panel.frame, page.locator(".answer")):
        box = part.bounding_box()
        assert box["y"] > 0 and box["y"] + box["height"] < 700 and box["x"] + box["width"] < 1024
    label = page.locator(".gridnut-map .label span:text-is('A')")

    def stand_a():
        return label.bounding_box()["x"]

    whole = stand_a()
    panel.frame.hover()
    page.mouse.wheel(0, -200)
    page.wait_for_timeout(400)
    assert stand_a() == whole
    panel.press("Zoom out")
    page.wait_for_timeout(600)  # for the animation
    assert stand_a() > whole + 10
    panel.press("Show the whole catchment")
    assert stand_a() == pytest.approx(whole, abs=1)


def check_the_corners(panel):
    panel.press("Draw an area")
    for corner in [(-100, -60), (30, -50), (90, 90)]:
        panel.click(*corner)
    panel.press("Undo")
    assert panel.count(".corner") == 2
    panel.press("Clear")
    assert panel.count(".corner") == 0
    panel.press("Undo", "Undo", "Redo")
    for corner in [(-40, 80), (-100, -60)]:
        panel.click(*corner)
    assert (panel.count(".corner"), panel.count(".treated")) == (0, 1)


def test_the_explorer_in_jupyterlab(notebook_address, tmp_path):
    with offline_page() as (page, requests):
        page.context.set_offline(False)
        page.set_default_timeout(300_000)
        page.set_viewport_size({"width": 1024, "height": 700})
        page.goto(notebook_address)
        page.get_by_text("| Idle").wait_for()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        panel = Panel(page)
        panel.click(0, 0)
        shown_kg = [panel.added_n_kg()]
        page.set_default_timeout(30_000)
        check_the_small_window(page, panel)
        panel.keep("uncut")
        assert "Choose another name" in page.inner_text(".notes") and panel.kept() == []
        panel.keep("Middle")

        panel.press("Clear")
        check_the_corners(panel)
        page.get_by_label("Date").fill("2001-06-01")
        page.get_by_label("Share cut").fill("0.6")
        page.get_by_label("Buffer, m").fill("")
        page.get_by_label("Buffer, m").press_sequentially("37,5")
        shown_kg.append(panel.added_n_kg())
        panel.keep(ODD_NAME)

        page.get_by_label("Measure").select_option("fertilisation")
        assert page.get_by_label("N, kg/ha").input_value() == "150"
        shown_kg.append(panel.added_n_kg())
        with page.expect_download() as download:
            panel.press("Download")
        download.value.save_as(path := tmp_path / "kept.gpkg")

        panel.press("Middle")
        assert panel.name.input_value() == "Middle" and panel.added_n_kg() == shown_kg[0]
        assert panel.kept() == ["Middle", ODD_NAME, "Scenario 3"]
        panel.press("Remove", "Remove", "Remove", "Clear")
        with page.expect_file_chooser() as chooser:
            panel.press("Open a file")
        chooser.value.set_files(path)
        assert panel.added_n_kg() == shown_kg[0]
        assert panel.kept() == ["Middle", ODD_NAME, "Drawn"]

        panel.press("+ Measure")
        page.get_by_label("Measure").select_option("pond")
        panel.click(0, 0)
        page.get_by_text("from the nearest stream").wait_for()
        assert panel.count(".treated") == 2
        panel.press("Clear")

        page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
        panel.click(-100, 0)
        assert page.inner_text(".answer .size") == "– ha and – m³ of wood"
        page.get_by_text("The kernel does not answer").wait_for()
        local = "data:", "blob:", "http://127.0.0.1"
        assert [url for url in requests if not url.startswith(local)] == []

    layers = geopandas.list_layers(path)["name"]
    saved = [gn.read_measures(path, CATCHMENT, layer=layer) for layer in layers]
    (stand,), (drawn,), _ = saved
    assert (stand.cells(CATCHMENT).values == cells("E")).all()
    assert (f"{drawn.month:%Y-%m}", drawn.share, drawn.buffer_m) == ("2001-06", 0.6, 37.5)
    assert shown_kg == pytest.approx(list(map(added_n_kg, saved)), rel=0.005)
