import dataclasses
import pickle
import shutil
import tomllib

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer

import gridsim
from gridsim.core.errors import Notes
from gridsim.geo.build import build_domain
from gridsim.runs.result import stored
from gridsim.scenario.region import RegionSettings
from tests.results.runs import run_toy


@pytest.mark.parametrize("name", ["monthly", "boxes"])
def test_result_follows_cf(name, request, tmp_path):
    from compliance_checker.cf.cf import CF1_11Check
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.checkers["cf:1.11"] = CF1_11Check
    file, verdict = request.getfixturevalue(name).path / "result.nc", tmp_path / "verdict.txt"
    passed, crashed = ComplianceChecker.run_checker(
        str(file), ["cf:1.11"], 0, "strict", output_filename=str(verdict)
    )
    assert passed and not crashed, verdict.read_text()


def test_plain_xarray_reads_labels_and_dates(monthly):
    with xr.open_dataset(monthly.path / "result.nc") as dataset:
        assert dataset["biomass"].dims == ("time", "group", "y", "x")
        assert dataset["time_bounds"][1].dt.strftime("%F").values.tolist() == ["2000-02-01", "2000-03-01"]
        february = dataset["biomass"].sel(group="sild $ø$", time="2000-02").squeeze()
        np.testing.assert_allclose(february, 2 * 0.99 * dataset["depth"] / 100, rtol=1e-6)
        assert abs(dataset["budget_residual"] / dataset["budget_start"]).max() < 1e-12


@pytest.mark.parametrize("start", [1, 1581, 2400])
def test_years_beyond_numpy_dates(inputs, tmp_path, start):
    result = run_toy(inputs, tmp_path / "run", boxes=True, start=start)
    assert result.dataset["time"].dt.year.values.tolist() == [start, start + 1, start + 2]
    assert result.summarize()["year"].min() == start


@pytest.mark.parametrize("name", ["yearly", "boxes"])
def test_the_file_alone_rebuilds_the_domain(name, request, inputs):
    read = stored(request.getfixturevalue(name)).domain
    built = build_domain(
        RegionSettings(areas=inputs / "zones.gpkg", resolution=40, boxes=name == "boxes"), Notes()
    )
    assert (read.zones, read.outlines, read.crs) == (built.zones, built.outlines, built.crs)
    np.testing.assert_array_equal(read.share.toarray(), built.share.toarray())
    for part in ("area", "depth", "longitude", "latitude", "nominal_area"):
        np.testing.assert_array_equal(getattr(read, part), getattr(built, part))
    np.testing.assert_equal(*(one.grid and dataclasses.asdict(one.grid) for one in (read, built)))


def test_settings_inputs_and_findings_are_kept(yearly):
    assert yearly.settings == tomllib.loads((yearly.path / "scenario.toml").read_text("utf-8"))
    assert {"region.areas", "forcing.temperature.reference"} <= yearly.inputs.keys()
    assert yearly.findings == {"factor": 1.5}


def test_gdal_places_the_layers_and_the_netcdf(yearly):
    from rio_cogeo.cogeo import cog_validate

    last = yearly.dataset["biomass"].isel(time=-1, group=1)
    row, column = np.argwhere(last.notnull().values)[40]
    place = [float(last[name][row, column]) for name in ("longitude", "latitude")]
    for source, band in (
        (yearly.path / "layers/biomass.tif", 2),
        (f"netcdf:{yearly.path}/result.nc:biomass", 6),
    ):
        with rasterio.open(source) as file:
            x, y = Transformer.from_crs(4326, file.crs, always_xy=True).transform(*place)
            assert file.index(x, y) == (row, column)
            np.testing.assert_array_equal(file.read(band), last)
            assert file.descriptions[band - 1].removesuffix(", 2002") == "sild $ø$"
    with rasterio.open(yearly.path / "layers/numbers.tif") as file:
        assert file.descriptions[:2] == ("cod, age 0", "cod, age 1")
    for layer in (yearly.path / "layers").glob("*.tif"):
        assert cog_validate(layer, strict=True)[0]


def test_a_lone_copy_still_names_its_groups_in_gdal(yearly, tmp_path):
    with rasterio.open(f"netcdf:{shutil.copy(yearly.path / 'result.nc', tmp_path)}:biomass") as file:
        assert file.tags(2)["NETCDF_DIM_group"] == "2"
        assert file.tags(2)["group_names"] == "1: cod; 2: sild $ø$"


def test_a_result_keeps_its_own_values_when_pickled_or_replaced(inputs, tmp_path):
    first = run_toy(inputs, tmp_path / "run", boxes=True)
    assert pickle.loads(pickle.dumps(gridsim.open_run(first.path))).overview().equals(first.overview())
    second = run_toy(inputs, tmp_path / "run", boxes=True, years=1, overwrite=True)
    assert (first.dataset.sizes["time"], second.dataset.sizes["time"]) == (3, 1)
    assert first.summarize()["year"].max() == 2002


def test_large_records_go_layer_by_layer(inputs, tmp_path, yearly, monkeypatch):
    for module in ("netcdf", "stored"):
        monkeypatch.setattr(f"gridsim.results.{module}.BLOCK", 10)
    monkeypatch.setattr("gridsim.results.summary._AT_ONCE", 10)
    assert run_toy(inputs, tmp_path / "run").summarize().equals(yearly.summarize())


def test_what_is_not_a_result_is_refused(yearly, tmp_path):
    with pytest.raises(gridsim.InputError, match="no such run folder"):
        gridsim.open_run(tmp_path / "absent")
    file = tmp_path / "result.nc"
    file.write_bytes((yearly.path / "result.nc").read_bytes()[:5000])
    with pytest.raises(gridsim.InputError, match="damaged"):
        gridsim.open_run(tmp_path)
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(gridsim.InputError, match="not a gridsim result"):
        gridsim.open_run(tmp_path / "other.nc")
    with netCDF4.Dataset(shutil.copy(yearly.path / "result.nc", tmp_path / "newer.nc"), "a") as newer:
        newer.gridsim_format = 99
    with pytest.raises(gridsim.InputError, match="newer gridsim"):
        gridsim.open_run(tmp_path / "newer.nc")
