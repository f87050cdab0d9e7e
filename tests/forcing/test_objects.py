"""An xarray or pandas object gives what its file gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import CRS, Proj

import gridsim
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import InMemory
from gridsim.core.settings import RasterFile
from gridsim.geo.weights import relative_map
from gridsim.io.netcdf import library
from tests.forcing.making import (
    DIMS,
    LAT,
    LON,
    axes,
    by_month,
    gridded,
    load,
    month,
    months,
    region,
    said,
    write,
)
from tests.geo import drawing

VALUES = np.random.default_rng(3).integers(200, 1400, (24, len(LAT), len(LON))).astype("int16")
VALUES[:, 5, 10], VALUES[:, 6, 9] = -32768, 3000

OPENINGS = {
    "decoded": xr.open_dataset,
    "raw": lambda file: xr.open_dataset(file, decode_cf=False),
    "all coordinates": lambda file: xr.open_dataset(file, decode_coords="all"),
    "dask": lambda file: xr.open_dataset(file, chunks={"time": 5}),
    "array": lambda file: xr.open_dataset(file).sst,
    "bare array": lambda file: xr.load_dataset(file).sst.where(lambda t: t < 25).drop_encoding().rename(None),
}


def on_cells(field):
    return np.array([field.mean(*span) for span in (month(2000, 2), month(2001, 12), (2000.3, 2000.31))])


def packed(path, calendar="standard"):
    attributes = {"units": "degC", "scale_factor": 0.01, "_FillValue": np.int16(-32768)}
    attributes["valid_range"] = np.array([-200, 2500], "int16")
    return write(path, {"time": months(24, calendar=calendar), **axes(), "sst": (DIMS, VALUES, attributes)})


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("how", OPENINGS)
def test_forcing_and_reference(tmp_path, how, calendar):
    file, years = packed(tmp_path / "f.nc", calendar), range(2000, 2002)
    expected = load(file, years=years, reference=file)
    with OPENINGS[how](file) as data:
        field = load(data, years=years, reference=data)
        np.testing.assert_allclose(on_cells(field), on_cells(expected), rtol=1e-12)
        np.testing.assert_allclose(field.normal(2000, 2000.1), expected.normal(2000, 2000.1), rtol=1e-12)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_decoded_bounds_still_date_a_record(tmp_path, calendar):
    dims, edges, attributes = months(13, day=1, calendar=calendar)
    bounds = {"limits": (("time", "two"), np.column_stack([edges[:-1], edges[1:]]), {})}
    time = dims, edges[1:], attributes | {"bounds": "limits"}
    with xr.open_dataset(gridded(tmp_path / "f.nc", np.arange(1, 13), time, extra=bounds)) as data:
        np.testing.assert_allclose(by_month(load(data)), np.arange(1, 13))
        notes = Notes()
        load(data.sst, notes=notes, repeat=True)
    assert "leaves its time bounds behind" in said(notes)


def test_a_lazy_array_is_read_only_around_the_region():
    import dask.array

    read = []

    def chunk(block_id):
        read.append(block_id[1:])
        return np.full((12, 20, 20), 7.0)

    values = dask.array.map_blocks(chunk, chunks=((12,), (20,) * 8, (20,) * 18), meta=np.empty((0, 0, 0)))
    coordinates = {"time": pd.date_range("2000", periods=12, freq="MS")}
    coordinates |= {"lat": np.arange(-80, 80), "lon": np.arange(360)}
    assert load(xr.DataArray(values, coordinates, DIMS)).mean(2000, 2001) == pytest.approx(7)
    assert 0 < len(set(read)) <= 4


def projected(function):
    """A map as rioxarray opens a GeoTIFF."""
    crs = CRS("EPSG:3338")
    x, y = np.arange(-1e5, 7e5, 1e4), np.arange(5e5, -3e5, -1e4)
    values = function(*Proj(crs)(*np.meshgrid(x, y), inverse=True))[None]
    reference = (), 0, {"crs_wkt": crs.to_wkt(), "spatial_ref": crs.to_wkt()}
    return xr.DataArray(values, {"band": [1], "y": y, "x": x, "spatial_ref": reference}, ("band", "y", "x"))


def test_a_spatial_ref_places_forcing_and_maps(tmp_path):
    array, domain = projected(lambda east, north: north - 40), region()
    assert load(array).mean(2000, 2001) == pytest.approx(domain.latitude - 40, abs=0.02)
    weights = relative_map(RasterFile(file=array), domain, Notes())
    assert weights * 10.5 == pytest.approx(domain.latitude - 40, abs=0.1)
    array.to_dataset(name="cod").to_netcdf(tmp_path / "m.nc")
    np.testing.assert_array_equal(relative_map(RasterFile(file=tmp_path / "m.nc"), domain, Notes()), weights)


def test_depth(tmp_path):
    zones = drawing.write(tmp_path / "a.gpkg", {"a": drawing.km_box(-30, -30, 30, 30)}, drawing.PLANE)
    relief = drawing.relief(lambda east, north: east - north, LON, LAT - 5, units="m")
    relief.assign(error=0 * relief.elevation).to_netcdf(tmp_path / "d.nc")
    expected = drawing.build(zones, depth=tmp_path / "d.nc").depth
    assert expected.mean() == pytest.approx(195, abs=0.1)
    with xr.open_dataset(tmp_path / "d.nc", chunks={}) as data:
        for given in (data, data.elevation, relief.elevation.rename(None).T):
            np.testing.assert_array_equal(drawing.build(zones, depth=given).depth, expected)


MONTHLY = pd.Series(np.arange(12) + 3.125, pd.date_range("2000", periods=12, freq="MS"))


@pytest.mark.parametrize(
    "table",
    [
        MONTHLY,
        MONTHLY.to_period(),
        MONTHLY.tz_localize("UTC").rename_axis("valid_at").to_frame("sst"),
        MONTHLY.rename_axis("date").reset_index(name="value"),
        MONTHLY.set_axis(xr.date_range("2000", periods=12, freq="MS", use_cftime=True)),
        pd.DataFrame({"year": 2000, "month": range(1, 13), "t [K]": MONTHLY.to_numpy() + 273.15}),
        xr.DataArray(MONTHLY, dims="time"),
    ],
)
def test_a_series(table):
    np.testing.assert_allclose(by_month(load(table)), MONTHLY)


@pytest.mark.parametrize("rule", ["QS", "QE"])
def test_quarters_dated_by_their_first_or_last_day(rule):
    assert load(MONTHLY.resample(rule).mean()).mean(2000.25, 2000.5) == pytest.approx(MONTHLY.iloc[4])


def test_a_series_of_years_with_its_units():
    series = pd.Series([10.0, 20.0], [2000, 2001])
    series.attrs["units"] = "cm"
    assert load(series, "sea_level").mean(2000, 2001) == pytest.approx(0.1)


def test_inspecting_an_object(tmp_path):
    file, keys = packed(tmp_path / "f.nc"), {"region.boxes": True, "forcing.temperature.point": [-150, 50]}
    expected = gridsim.inspect_forcing(file, "temperature", "example-web", set=keys)
    table = gridsim.inspect_forcing(xr.load_dataset(file), "temperature", "example-web", set=keys)
    pd.testing.assert_frame_equal(table, expected)
    with pytest.raises(InputError, match="cannot be used here"):
        gridsim.inspect_forcing(np.ones(12), "temperature", "example-web")


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (xr.DataArray(np.ones((3, 4))), "nothing says what place"),
        (xr.DataArray(["a", "b"]), "not numbers"),
        (xr.Dataset(), "holds no variable"),
        (projected(lambda east, north: north).drop_vars("spatial_ref"), "no grid_mapping"),
        (pd.Series([5.0, 6.0]), "no dates"),
        (pd.DataFrame(), "no dates"),
    ],
)
def test_a_wrong_forcing_is_refused(wrong, message):
    with pytest.raises(InputError, match=f"^the (Data|Series).*{message}"):
        load(wrong)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (xr.DataArray(np.ones((3, 4))), "no longitude and latitude"),
        (xr.DataArray(np.ones((3, 4, 5))), "no map with just two dimensions"),
        (projected(lambda east, north: north).drop_vars("spatial_ref"), "no coordinate system"),
    ],
)
def test_a_wrong_map_is_refused(wrong, message):
    with pytest.raises(InputError, match=f"^the DataArray.*{message}"):
        relative_map(RasterFile(file=InMemory(wrong)), region(), Notes())


def test_the_library_is_given_only_ascii_where_it_needs_that(tmp_path, monkeypatch):
    real = library.netCDF4.Dataset

    def as_on_windows(path, *arguments, **options):
        if not str(path).isascii():
            raise FileNotFoundError(path)
        return real(path, *arguments, **options)

    (folder := tmp_path / "Bjørn 海").mkdir()
    gridded(folder / "sjø.nc", np.arange(1, 13))
    monkeypatch.setattr(library, "_ASCII_ONLY", True)
    monkeypatch.setattr(library.netCDF4, "Dataset", as_on_windows)
    assert by_month(load(folder / "sjø.nc")) == pytest.approx(np.arange(1, 13))
    with library.open_netcdf_file(folder / "result.nc", "w") as file:
        file.title = "written"
    with library.open_netcdf_file(folder / "result.nc") as file:
        assert file.title == "written"
