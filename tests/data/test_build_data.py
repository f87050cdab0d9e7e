"""The steps of the rebuild script, on made-up sources."""

import zipfile

import numpy as np
import pytest
import shapely
import xarray as xr

from scripts.data import shapes, sources, world


def test_partition_merges_specks_and_keeps_larger_pieces():
    speck, bank = shapely.box(1.2, 0.2, 1.22, 0.22), shapely.box(1.5, 0.5, 1.8, 0.8)
    sea = shapely.box(0, 0, 2, 1)
    claims = {"shallow": shapely.box(0, 0, 1, 1) | speck | bank, "deep": sea}
    zones = shapes.partition(sea, claims, speck_km2=50)
    assert zones["shallow"].area == pytest.approx(1.09)
    assert zones["deep"].area == pytest.approx(0.91)


def test_fold_splits_at_the_antimeridian():
    parts = shapely.get_parts(shapes.fold(shapely.box(-182, 0, -179, 1)))
    assert [part.bounds for part in parts] == [(-180, 0, -179, 1), (178, 0, 180, 1)]


def test_read_field_mends_drifting_and_repeated_longitudes(tmp_path):
    lon = np.linspace(20, 380.003, 37)
    values = np.tile(np.round(lon) % 360, (3, 1))
    xr.DataArray(values, {"y": [10, 0, -10], "x": lon}, name="z").to_netcdf(tmp_path / "grid.nc")
    field = sources.read_field(tmp_path / "grid.nc", "z", ("lat", "lon"))
    assert list(field.lat) == [-10, 0, 10]
    assert list(field.lon) == list(field[0]) == list(range(0, 360, 10))


def test_gather_unpacks_a_wheel_and_names_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "PACKAGES", [sources.Package("relief", "relief-*.whl", ("grid.nc",))])
    with pytest.raises(sources.SourceError, match=r"grid\.nc is missing"):
        sources.gather(tmp_path, download=False)
    with zipfile.ZipFile(tmp_path / "relief-1.whl", "w") as wheel:
        wheel.writestr("relief/data/grid.nc", "content")
    sources.gather(tmp_path, download=False)
    assert (tmp_path / "grid.nc").read_text() == "content"


def test_the_world_grid_loses_spikes_on_the_shelf_but_not_its_coast_or_its_slope():
    elevation = np.tile([50.0, -7, -80, -80, -80, -80, -900, -900, -900, -4321], (5, 1))
    elevation[2, [3, 7]] = -5, -300
    expected = np.tile([0, 7, 80, 80, 80, 80, 900, 900, 900, 4400], (5, 1))
    expected[2, 7] = 300
    assert world.sea_depths(elevation).tolist() == expected.tolist()


def test_the_world_grid_is_rounded_by_at_most_one_part_in_30():
    depth = np.tile(np.arange(1.0, 11_000), (3, 1))
    assert np.abs(world.sea_depths(-depth) / depth - 1)[:, 1:-1].max() <= 1 / 30
