"""Stores the files of today's format version: python -m tests.formats.make_fixtures

An archive is made once, when its version is new.
"""

import shutil
import tempfile
from pathlib import Path

import gridnut as gn
from gridnut.files.project import open_project
from gridnut.files.stores import FORMAT_VERSION
from gridnut.files.toml import FORMAT_VERSION as PROJECT_VERSION

PROJECT = f"""# A synthetic corner of gridnut's example.
version = {PROJECT_VERSION}
name = "Stored example"
source = "catchment.zarr"
weather = "weather.csv"
start = 2006-01-01
end = 2006-12-31

[parameters]
hydrology.m_mm = 20

[[harvests]]
date = 2006-03-01
min_volume_m3_ha = 150
buffer_m = 10

[[measures]]
kind = "fertilisation"
date = 2006-06-01
site = "mineral"
n_kg_ha = 150

[[measures]]
kind = "ditch_cleaning"
date = 2006-09-01
drained = true

[[scenarios]]
name = "Thinning"
date = 2006-03-01
share = 0.3

[plan]
volume_m3 = 100

[calibration]
objective = "nse"

[region]
catchment_km2 = 1.0
"""


def write(folder):
    catchment, weather = gn.open_example()
    corner = catchment.isel(y=slice(70, 82), x=slice(104, 116))
    for name, value in (("ditch_spacing_m", 40), ("ditch_depth_m", 0.9), ("ditching_year", 1975)):
        corner[name] = corner[name].where(corner["site_main_class"] <= 1, value)
    gn.save_catchment(corner, folder / "catchment.zarr")
    weather.sel(time=slice("2006", "2007")).to_pandas().round(3).to_csv(folder / "weather.csv")
    (folder / "gridnut.toml").write_text(PROJECT, encoding="utf-8")
    corner, weather, parameters, measures = open_project(folder).open()
    options = {"end": "2006-12-31", "parameters": parameters, "measures": measures}
    gn.simulate(corner, weather, intervals=True, **options).save(folder / "run", state=True)
    for picture in ("catchment.zarr/layers.png", "run/report.html", "run/map.qgz"):
        (folder / picture).unlink()


if __name__ == "__main__":
    archive = Path(__file__).with_name(f"v{FORMAT_VERSION}.zip")
    assert not archive.exists(), f"{archive} stands for what users have stored. Keep it."
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        shutil.make_archive(archive.with_suffix(""), "zip", scratch)
