import json
import os
import subprocess
import sys
import time

import geopandas
import nbformat
import pytest

import gridnut as gn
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


def added_n_kg(measures):
    treated, uncut = (gn.simulate(CATCHMENT, WEATHER, measures=m) for m in (measures, ()))
    return (
        float((treated["export_kg_ha"] - uncut["export_kg_ha"]).sel(nutrient="N").sum()) * AREA_HA
    )


def as_number(text):
    return float(text.replace("\u202f", "").replace("−", "-"))


@pytest.fixture
def explorer():
    return gn.explore(CATCHMENT, WEATHER, stands=STANDS, parameters=HORIZON)


def answers_to(explorer, date="2000-01-01", **settings):
    """What the page is told, in order, when stand E's outline is drawn."""
    answers, ring = [], list(outline(1, 1).exterior.coords)
    explorer.observe(lambda change: answers.append(change["new"]), "_answer")
    draft = {"kind": "harvest", "date": date, "settings": settings, "stands": [], "rings": [ring]}
    explorer._drafts = [draft]
    explorer._worker.submit(bool).result()
    return answers


def test_an_estimate_comes_first_and_then_the_simulation(explorer):
    estimate, final = answers_to(explorer)
    cut = gn.Harvest(CATCHMENT["land"].copy(data=cells("E")), "2000-01-01")
    assert (estimate["status"], final["status"], final["area"]) == (
        "estimate",
        "simulated",
        "0.307",
    )
    assert as_number(final["loads"]["N"][2]) == pytest.approx(added_n_kg(cut), rel=0.005)
    committed_kg = [as_number(each["loads"]["N"][0]) for each in (estimate, final)]
    assert committed_kg[0] == pytest.approx(committed_kg[1], rel=0.1)
    assert explorer.compare().table["added_n_kg_committed"]["Drawn"] == pytest.approx(
        committed_kg[1], rel=0.005
    )


@pytest.mark.parametrize(
    ("draft", "words"),
    [({"share": "30"}, "Write 30 % as 0.3"), ({"date": "2040-01-01"}, "outside")],
)
def test_a_faulty_setting_is_explained_on_the_page(explorer, draft, words):
    assert words in answers_to(explorer, **draft)[-1]["notes"][0]


def test_nothing_is_saved_before_something_is_drawn(explorer, tmp_path):
    with pytest.raises(gn.InputError, match="no scenario yet"):
        explorer.save(tmp_path / "scenarios.gpkg")
    assert not list(tmp_path.iterdir())
    assert callable(gn.explore)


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


def test_what_is_drawn_in_jupyterlab_adds_what_simulate_says(notebook_address, tmp_path):
    with offline_page() as (page, requests):
        page.context.set_offline(False)
        page.set_default_timeout(300_000)
        page.set_viewport_size({"width": 1500, "height": 1100})
        page.goto(notebook_address)
        page.get_by_text("| Idle").wait_for()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        frame = page.locator(".gridnut-map[data-ready] .frame")
        box = frame.bounding_box()

        def click(east, south):
            frame.click(position={"x": box["width"] / 2 + east, "y": box["height"] / 2 + south})

        def read(name):
            answer = page.locator(".answer[data-status=simulated]")
            answer.wait_for()
            page.get_by_label("Name", exact=True).fill(name)
            page.get_by_role("button", name="Keep").click()
            return as_number(answer.locator("tr").nth(2).locator("td").nth(3).inner_text())

        click(0, 0)
        shown = {"Middle": read("Middle")}
        page.get_by_role("button", name="Clear").click()
        page.get_by_role("button", name="Draw an area").click()
        for corner in [(-150, -90), (40, -70), (-60, 110), (-150, -90)]:
            click(*corner)
        for label, text in {"Date": "2001-06-01", "Share cut": "0.6", "Buffer": "40"}.items():
            page.get_by_label(label).fill(text)
            page.get_by_label(label).blur()
        shown[ODD_NAME] = read(ODD_NAME)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        download.value.save_as(path := tmp_path / "kept.gpkg")
        assert ODD_NAME in page.locator(".kept").inner_text()
        local = "data:", "blob:", "http://127.0.0.1"
        assert [url for url in requests if not url.startswith(local)] == []

    layers = geopandas.list_layers(path)["name"]
    stand, drawn = (gn.read_harvests(path, CATCHMENT, layer=layer) for layer in layers)
    assert (stand[0].cells(CATCHMENT).values == cells("E")).all()
    assert (f"{drawn[0].month:%Y-%m}", drawn[0].share, drawn[0].buffer_m) == ("2001-06", 0.6, 40)
    assert list(shown.values()) == pytest.approx([added_n_kg(stand), added_n_kg(drawn)], rel=0.005)
