"""ESRI ASCII grids and GeoTIFFs as forcing."""

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from gridsim.core.errors import InputError, Notes
from tests.forcing.making import LAT, LON, load, region, said


def slope(longitude, latitude):
    return 8 + 0.1 * (longitude + 150) - 0.3 * (latitude - 50)


def ascii_grid(path):
    values = slope(*np.meshgrid(LON, LAT[::-1]))
    values[0] = -9999
    head = "NCOLS 21\nNROWS 11\nxllcorner -160.5\nyllcorner 44.5\ncellsize 1\nNODATA_value -9999"
    np.savetxt(path, values, "%.4f", header=head, comments="")
    return path


def test_an_ascii_grid_holds_at_all_times(tmp_path):
    field = load(ascii_grid(tmp_path / "july.asc"), notes=(notes := Notes()))
    expected = slope(region().longitude, region().latitude)
    assert field.mean(2000, 2000.1) == pytest.approx(expected, abs=0.01)
    assert field.mean(2000.5, 2000.6) == pytest.approx(expected, abs=0.01)
    assert "applied at all times" in said(notes) and "no coordinate system" in said(notes)


def test_undated_maps_are_no_series_and_a_cut_one_is_refused(tmp_path):
    first, second = ascii_grid(tmp_path / "t1.asc"), ascii_grid(tmp_path / "t2.asc")
    with pytest.raises(InputError, match="have no time"):
        load(tmp_path / "t*.asc")
    second.write_bytes(second.read_bytes().replace(b"NROWS 11", b"NROWS 1"))
    with pytest.raises(InputError, match="only one row"):
        load(second)
    first.write_bytes(first.read_bytes()[:600])
    with pytest.raises(InputError, match="damaged"):
        load(first)


def test_a_band_of_a_projected_geotiff(tmp_path):
    x, y = np.meshgrid(np.arange(-1e5, 7e5, 2e4) + 1e4, np.arange(5e5, -4e5, -2e4) - 1e4)
    kelvin = slope(*Transformer.from_crs(3338, 4326, always_xy=True).transform(x, y)) + 273.15
    frame = rasterio.Affine(2e4, 0, -1e5, 0, -2e4, 5e5)
    with rasterio.open(
        tmp_path / "t.tif", "w", "GTiff", *x.shape[::-1], 2, "EPSG:3338", frame, "float64"
    ) as file:
        file.write(np.array([kelvin + 5, kelvin]))
        file.units, file.descriptions = ("K", "K"), ("summer", "winter")
    with pytest.raises(InputError, match=r"several bands \(summer, winter\)"):
        load(tmp_path / "t.tif")
    values = load(tmp_path / "t.tif", variable="winter").mean(2000, 2001)
    assert values == pytest.approx(slope(region().longitude, region().latitude), abs=0.03)
