"""Longitudes that count westward, and latitudes that count southward."""

import numpy as np
import pytest

from tests.forcing.making import load, region, write

WEST = ["degree_west", "degrees_west", "degree_W", "degrees_W", "degreeW", "degreesW", "Deg. West", "°W"]
SOUTH = ["degree_south", "degrees_south", "degree_S", "degrees_S", "degreeS", "degreesS", "deg S", "°S"]
PLAIN = [(units, units) for units in ("degrees", "DEGREES", "degs", "degrees (west negative)")]


def slope(longitude, latitude):
    return 10 + 0.1 * (longitude % 360 - 210) + 0.2 * (np.abs(latitude) - 50)


def check(path, domain, x, y, signs, units, names=("lon", "lat"), curvilinear=False):
    """A file of `slope` at x and y, which it stores with these signs, gives the slope on the cells."""
    east, north = np.meshgrid(x, y)
    dims = [("j", "i")] * 2 if curvilinear else [("i",), ("j",)]
    places = zip(names, dims, (east, north) if curvilinear else (x, y), signs, units, strict=True)
    variables = {name: (dim, sign * at, {"units": unit}) for name, dim, at, sign, unit in places}
    file = write(path / "f.nc", variables | {"sst": (("j", "i"), slope(east, north), {"units": "degC"})})
    values = load(file, domain=domain).mean(2000, 2001)
    assert values == pytest.approx(slope(domain.longitude, domain.latitude), abs=0.03)


@pytest.mark.parametrize("units", list(zip(WEST, SOUTH, strict=True)))
def test_a_global_grid_is_not_mirrored(tmp_path, units):
    x, y = -np.arange(5.0, 360, 10), np.arange(-80.0, 81, 5)
    check(tmp_path, region(-152, -52, -148, -49), x, y, (-1, -1), units, names=("a", "b"))


@pytest.mark.parametrize("curvilinear", [False, True])
@pytest.mark.parametrize("signs", [(-1, -1), (1, 1)], ids=["by the units", "said twice"])
def test_a_regional_grid(tmp_path, signs, curvilinear):
    x, y, units = np.arange(-160.0, -139), np.arange(-56.0, -45), (WEST[0], SOUTH[0])
    check(tmp_path, region(-152, -52, -148, -49), x, y, signs, units, curvilinear=curvilinear)


def test_negative_degrees_west_are_east_if_the_region_is(tmp_path):
    x, y = np.arange(140.0, 161), np.arange(45.0, 56)
    check(tmp_path, region(148, 49, 152, 52), x, y, (-1, -1), (WEST[0], SOUTH[0]))


@pytest.mark.parametrize("units", PLAIN)
def test_plain_degrees_keep_their_sign(tmp_path, units):
    check(tmp_path, region(), np.arange(200.0, 221), np.arange(45.0, 56), (1, 1), units)


def test_moorings(tmp_path):
    variables = {
        "lon": (("station",), [210.0, 150.0], {"units": "degree_west"}),
        "lat": (("station",), [50.0, 50.0], {"units": "degree_north"}),
        "sst": (("station",), [9.0, 2.0], {"units": "degC"}),
    }
    assert load(write(tmp_path / "f.nc", variables)).mean(2000, 2001) == pytest.approx(2)
