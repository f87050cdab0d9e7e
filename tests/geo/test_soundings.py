import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod
from shapely import box

from gridsim.core.errors import InputError, Notes
from gridsim.geo.build import build_domain
from gridsim.geo.soundings import advise_soundings
from gridsim.scenario.region import RegionSettings
from tests.geo.drawing import write


@pytest.fixture
def build(tmp_path):
    """A sea 100 m deep off Oregon, with a false bank of 5 m at 125°W, 45°N."""
    zones = write(tmp_path / "a.shp", {"a": box(-125.8, 44.4, -124.2, 45.6)})
    lon, lat = np.arange(-127, -122.9, 0.05), np.arange(43, 47, 0.05)
    bank = (abs(lat[:, None] - 45) < 0.11) & (abs(lon + 125) < 0.16)
    sea = xr.Dataset({"elevation": (("lat", "lon"), np.where(bank, -5.0, -100))}, {"lat": lat, "lon": lon})
    sea.to_netcdf(tmp_path / "depth.nc")

    def build(text, **keys):
        if text is not None:
            keys["soundings"] = tmp_path / "soundings.csv"
            keys["soundings"].write_text(text, encoding="utf-8")
        region = RegionSettings(areas=zones, depth=tmp_path / "depth.nc", resolution=4, **keys)
        return build_domain(region, notes := Notes()), notes

    return build


def survey(depth=100):
    lon, lat = np.meshgrid(np.arange(-125.25, -124.74, 0.05), np.arange(44.8, 45.21, 0.04))
    return pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel(), "depth": depth}).to_csv(index=False)


def km_from(domain, longitude, latitude):
    there = np.full(domain.size, longitude), np.full(domain.size, latitude)
    return Geod(ellps="WGS84").inv(domain.longitude, domain.latitude, *there)[2] / 1000


def test_soundings_remove_a_false_bank_and_dig_no_moat(build):
    assert build(None)[0].depth.min() == pytest.approx(5)
    depth = build(survey())[0].depth
    assert depth.min() > 75  # at the cliff around the bank, which is finer than the soundings
    assert depth.max() == pytest.approx(100)


def test_a_box_is_corrected_by_the_mean_over_its_water(build):
    assert build(None, boxes=True)[0].depth[0] < 97
    assert build(survey(), boxes=True)[0].depth[0] == pytest.approx(100, abs=1)


def test_the_correction_fades_to_the_grid(build):
    domain, _ = build("lon,lat,depth\n-125.5,45.4,140\n")
    change, km = domain.depth - build(None)[0].depth, km_from(domain, -125.5, 45.4)
    assert change[km.argmin()] == pytest.approx(40, rel=0.1)
    assert change[(km > 11) & (km < 13)] == pytest.approx(7, abs=4)
    assert not change[km > 23].any()


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,lat_start,lon_start,depth_m,cod_kg_km2\n2001,45.4,-125.5,128.016,3\n2001,45,-125,,3\n", {}),
        ("Latitude;Longitude;Depth (fm)\n45°24'N;125°30'W;70\n45°N;125°W;-999\n", {}),
        ("lon,lat,depth_ft,species\n234.5,45.4,420,cod\n234.5,45.4,420,sole\n", {}),
        ("lon,lat,elevation\n-125.5,45.4,-128.016\n", {}),
        ("x,y,z\n-125.5,45.4,128.016\n", {"longitude": "x", "latitude": "y", "depth": "z"}),
    ],
)
def test_one_sounding_in_many_layouts(build, text, keys):
    domain, notes = build(text, sounding_columns=keys)
    assert domain.depth == pytest.approx(build("lon,lat,depth\n-125.5,45.4,128.016\n")[0].depth)
    assert not notes.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,depth\n-125,45,90\n-125,45.1,-80\n-125,45.2,70\n", "3.*-80 has the wrong sign"),
        ("lon,lat,elevation\n-125,45,90\n", "90 has the wrong sign, or lies on land"),
        ("lon,lat,depth\n-125,45,99999\n", "not a depth of the sea"),
        ("lon,lat,depth\n125,45,90\n", "no sounding is near the region.*west is negative"),
        ("lon,lat,depth\n-123.99,44.5,90\n", "1 of 1 soundings near the region lie on land"),
        ("year,lon,lat,z\n2000,-125,45,90\n", "no column of depth.*region.sounding_columns.depth=HEADING"),
        ("lon,lat,depth\n-125,45,\n", "no column of depth|no row has"),
    ],
)
def test_faults_are_refused(build, text, message):
    with pytest.raises(InputError, match=message):
        build(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (survey() + "-123.99,44.5,90\n", "lie on land, such as that at longitude -123.99"),
        (survey(-100), "its sign was reversed"),
        (survey(328), "If they are not in metres"),
    ],
    ids=["land", "sign", "feet"],
)
def test_doubts_get_a_warning(build, text, message):
    assert any(message in warning for warning in build(text)[1].warnings)


def test_soundings_are_advised_only_where_hauls_contradict_the_grid():
    region = RegionSettings(areas="bundled:regions/more/zones.shp")
    advise_soundings(np.array([50, 60, np.nan]), np.array([40, 70, 5]), region, notes := Notes())
    assert not list(notes)
    advise_soundings(np.array([50, 60, np.nan]), np.array([5, 70, 5]), region, notes)
    assert "50% of the hauls" in next(iter(notes))


def test_a_misspelt_role_is_refused(build):
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        build(survey(), sounding_columns={"dept": "z"})
