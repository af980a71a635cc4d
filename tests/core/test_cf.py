import json
import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import gridnut as gn
from gridnut.core.cf import cf_ready, with_nested_attributes

ATTRS = {
    "name": "[1]",
    "summary": {"load": 1.5, "scores": {"nse": None}, "place": "Hyytiälä"},
    "layers": [{"layer": "soil", "unit": "class"}, {"layer": "volume", "unit": "m³/ha"}],
    "warnings": [],
    "synthetic": True,
}
DAYS = pd.date_range("2008-02-27", "2008-03-02")
MONTHS = pd.to_datetime(["2008-02-01", "2008-12-01"])


def made(**attrs):
    variables = {"runoff_mm": ("time", np.arange(5.0)), "export_kg_ha": ("month", [1.0, 2.0])}
    return xr.Dataset(variables, {"time": DAYS, "month": MONTHS}, ATTRS | attrs)


def days(bounds):
    return bounds.values.astype("datetime64[D]").astype(str).tolist()


def test_attributes_stay_ordinary_in_memory_and_the_original_is_untouched():
    original = made()
    attrs = cf_ready(original).attrs
    assert {key: json.loads(json.dumps(attrs))[key] for key in ATTRS} == ATTRS
    assert isinstance(attrs["summary"], dict) and attrs["warnings"] == []
    assert pd.Series(attrs["summary"])["load"] == 1.5
    assert pd.DataFrame(attrs["layers"])["layer"].tolist() == ["soil", "volume"]
    xr.testing.assert_identical(original, made())


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("warnings", [[], ["{one}"], ["one", "twö"]])
def test_a_dataset_and_what_is_derived_from_it_go_through_netcdf(warnings, tmp_path):
    ready = cf_ready(made(warnings=warnings))
    for derived in (
        pickle.loads(pickle.dumps(ready)),
        ready.sel(time="2008-03").chunk(),
        ready[["runoff_mm"]].resample(time="MS").sum(keep_attrs=True),
        xr.merge([ready, made().drop_attrs()], compat="override"),
    ):
        derived.to_netcdf(tmp_path / "derived.nc")
        read = xr.load_dataset(tmp_path / "derived.nc")
        xr.testing.assert_equal(read, derived)
        assert json.loads(read.attrs["summary"]) == ATTRS["summary"]
        assert with_nested_attributes(read).attrs == ready.attrs


def test_days_and_months_have_bounds_unless_the_dataset_is_one_table():
    ready = cf_ready(made())
    assert days(ready[ready["time"].attrs["bounds"]])[2] == ["2008-02-29", "2008-03-01"]
    assert days(ready[ready["month"].attrs["bounds"]]) == [
        ["2008-02-01", "2008-03-01"],
        ["2008-12-01", "2009-01-01"],
    ]
    assert len(cf_ready(made()[["runoff_mm"]]).to_dataframe()) == DAYS.size


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_monthly_steps_that_are_cut_short_have_their_own_bounds(unit):
    routed = made(summary={"step": "month", "end": "2008-03-02"})
    routed = routed.assign_coords(time=DAYS.as_unit(unit)).isel(time=[0, 3])
    assert days(cf_ready(routed)["time_bounds"]) == [
        ["2008-02-27", "2008-03-01"],
        ["2008-03-01", "2008-03-03"],
    ]


def test_every_library_reads_a_store_in_epsg_3067_as_3067(example, tmp_path):
    catchment = example[0]
    gn.save_catchment(catchment, tmp_path / "catchment.zarr")
    cf_ready(catchment).to_netcdf(tmp_path / "catchment.nc")
    for dataset in (catchment, xr.open_zarr(tmp_path / "catchment.zarr", decode_coords="all")):
        assert dataset.rio.crs.to_epsg() == 3067
        assert pyproj.CRS.from_cf(dataset["spatial_ref"].attrs).to_epsg() == 3067
    for name in (f"netcdf:{tmp_path}/catchment.nc:twi", f'ZARR:"{tmp_path}/catchment.zarr":/twi'):
        with rasterio.open(name) as raster:
            assert raster.crs.to_epsg() == 3067


def test_a_file_has_only_what_cf_1_8_allows(example, tmp_path):
    """CF 1.8, sections 2.2 (data types) and 3.2 to 3.3 (names)."""
    import netCDF4

    result = gn.simulate(*example, start="2006-01-01", end="2006-02-28")
    folder = result.save(tmp_path / "run", netcdf=True)
    with netCDF4.Dataset(folder / "results.nc") as file:
        assert file.Conventions == "CF-1.8"
        for name, variable in file.variables.items():
            assert str(variable.dtype) in ("|S1", "int8", "int16", "int32", "float32", "float64")
            names = {"long_name", "standard_name"} & {*variable.ncattrs()}
            assert names or name.endswith("_bounds")
    with xr.open_dataset(folder / "results.nc") as back:
        assert (
            back["export_kg_ha"].sel(nutrient="N").equals(result["export_kg_ha"].sel(nutrient="N"))
        )
