import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import CRS, Proj
from shapely import box

from gridsim.core.errors import InputError, Notes
from gridsim.regrid.averaging import cell_means
from tests.geo.drawing import PLANE, build, km_box, relief, write

LONGITUDE, LATITUDE = np.arange(175, 185.01, 0.25), np.arange(43, 49.01, 0.25)


def slope(longitude, latitude):
    return -(500 + 40 * (longitude % 360 - 180) + 100 * (latitude - 45))


@pytest.fixture
def zones(tmp_path):
    return write(tmp_path / "a.shp", {"a": box(178, 45, 182, 47)})


def saved(dataset, tmp_path, **options):
    dataset.to_netcdf(tmp_path / "depth.nc", **options)
    return tmp_path / "depth.nc"


def assert_on_slope(domain):
    assert domain.depth == pytest.approx(-slope(domain.longitude, domain.latitude), abs=6)


CONVENTIONS = {
    "plain": lambda d: d,
    "descending": lambda d: d.isel(lat=slice(None, None, -1), lon=slice(None, None, -1)),
    "transposed": lambda d: d.transpose(),
    "jumping at 180": lambda d: d.assign_coords(lon=(d.lon + 180) % 360 - 180),
    "sorted from -180": lambda d: d.assign_coords(lon=(d.lon + 180) % 360 - 180).sortby("lon"),
    "westward": lambda d: d.assign_coords(lon=(360 - d.lon).assign_attrs(units="degrees_west")),
    "with a time axis": lambda d: d.expand_dims("time"),
    "positive depth": lambda d: (-d).rename(elevation="deptho"),
    "negative depth": lambda d: d.rename(elevation="depth"),
    "x, y, z": lambda d: d.rename(elevation="z", lon="x", lat="y"),
    "fathoms": lambda d: d.assign(elevation=(d.elevation / 1.8288).assign_attrs(units="fathoms")),
}


@pytest.mark.parametrize("name", CONVENTIONS)
def test_a_coarse_source_is_interpolated_in_any_convention(tmp_path, zones, name):
    path = saved(CONVENTIONS[name](relief(slope, LONGITUDE, LATITUDE)), tmp_path)
    assert_on_slope(build(zones, depth=path))


def curvilinear(regular):
    longitude, latitude = np.meshgrid(regular.lon, regular.lat)
    maps = {"h": -regular.elevation.values, "lon_rho": longitude, "lat_rho": latitude}
    return xr.Dataset({name: (("eta", "xi"), values) for name, values in maps.items()})


def test_a_curvilinear_source_is_right_to_half_its_step(tmp_path, zones):
    domain = build(zones, depth=saved(curvilinear(relief(slope, LONGITUDE, LATITUDE)), tmp_path))
    assert domain.depth == pytest.approx(-slope(domain.longitude, domain.latitude), abs=(40 + 100) * 0.25 / 2)
    assert np.average(domain.depth, weights=domain.area) == pytest.approx(600, abs=2)


def test_a_global_file_joins_at_its_seam(tmp_path, zones):
    path = saved(relief(slope, np.arange(-180, 180.1, 2), LATITUDE), tmp_path)
    assert_on_slope(build(zones, depth=path))


def test_a_fine_source_is_averaged(tmp_path, zones):
    def rough(longitude, latitude):
        return slope(longitude, latitude) + np.random.default_rng(1).choice([-200, 200], longitude.shape)

    path = saved(relief(rough, np.arange(177, 183, 0.004), np.arange(44, 48, 0.004)), tmp_path)
    domain = build(zones, depth=path, resolution=50)
    whole = domain.area == 2500
    assert domain.depth[whole] == pytest.approx(-slope(domain.longitude, domain.latitude)[whole], abs=6)
    assert build(zones, depth=path, boxes=True).depth == pytest.approx([600], abs=3)


@pytest.mark.parametrize("dry", [800, 0, np.nan, -1e34, -9999, -32767])
def test_land_and_undeclared_fill_values_never_reach_a_cell(tmp_path, zones, dry):
    coast = relief(lambda longitude, _: np.where(longitude > 181, dry, -70.0), LONGITUDE, LATITUDE)
    notes = Notes()
    assert build(zones, notes, depth=saved(coast, tmp_path)).depth == pytest.approx(70)
    assert "nearest sea depth" in " ".join(notes)


def test_no_cell_is_shallower_than_the_least_depth(tmp_path, zones):
    file = saved(relief(slope, LONGITUDE, LATITUDE), tmp_path)
    usual, raised = build(zones, depth=file).depth, build(zones, depth=file, least_depth=600).depth
    assert usual.min() < 500 < 700 < usual.max()
    assert raised.tolist() == np.maximum(usual, 600).tolist()


def test_a_cell_takes_the_depth_of_its_own_water(tmp_path):
    step = relief(
        lambda _, latitude: np.where(latitude > 45.05, -3000, -100),
        np.arange(-151, -149, 0.005),
        np.arange(44, 46, 0.005),
    )
    path = write(tmp_path / "a.gpkg", {"a": km_box(-30, -3, 30, 3)}, PLANE)
    assert build(path, depth=saved(step, tmp_path)).depth == pytest.approx(100)


@pytest.mark.parametrize(("sign", "word"), [(1, "as elevation"), (-1, "as depth")])
def test_projected_geotiff_and_netcdf_with_their_sign_said(tmp_path, zones, sign, word):
    crs = CRS("EPSG:32660")
    x, y = np.arange(5e5, 1e6, 5000) + 2500, np.arange(5.3e6, 4.9e6, -5000) - 2500
    values = sign * slope(*Proj(crs)(*np.meshgrid(x, y), inverse=True))
    frame = rasterio.Affine(5000, 0, 5e5, 0, -5000, 5.3e6)
    with rasterio.open(tmp_path / "d.tif", "w", "GTiff", len(x), len(y), 1, crs, frame, "int16") as file:
        file.write((values * 10).round().astype("int16"), 1)
        file.scales = [0.1]
    dataset = xr.Dataset(
        {"Band1": (("y", "x"), values, {"grid_mapping": "crs"}), "crs": ((), 0, crs.to_cf())},
        {"x": ("x", x / 1000, {"units": "km"}), "y": ("y", y / 1000, {"units": "km"})},
    )
    for path in (tmp_path / "d.tif", saved(dataset, tmp_path)):
        notes = Notes()
        assert_on_slope(build(zones, notes, depth=path))
        assert word in " ".join(notes)


def test_refusals(tmp_path, zones):
    whole = relief(slope, LONGITUDE, LATITUDE)
    for dataset, message in (
        (whole.sel(lon=slice(175, 180)), r"4\d% of the region lies outside"),
        (curvilinear(whole.sel(lon=slice(175, 180))), r"4\d% of the region lies outside"),
        (whole.assign_coords(lat=LATITUDE - 30), "100% of the region lies outside"),
        (-whole, "no sea in 100%"),
        (whole.rename(elevation="a").assign(b=whole.elevation), "one of a, b"),
        (whole.assign(elevation=whole.elevation.assign_attrs(units="degC")), "not a unit of depth"),
    ):
        with pytest.raises(InputError, match=message):
            build(zones, depth=saved(dataset, tmp_path))
    with pytest.raises(InputError, match="neither NetCDF nor GeoTIFF"):
        build(zones, depth=zones)
    assert_on_slope(build(zones, depth=saved(-whole, tmp_path), depth_positive="down"))


def test_zones_far_inland_are_refused(tmp_path):
    with pytest.raises(InputError, match="far from the sea"):
        build(write(tmp_path / "a.shp", {"a": box(0, 22, 1, 23)}))


def test_an_ocean_model_s_own_depth(tmp_path, outside):
    path = outside / "netcdf" / "roms_nordic4km.nc"
    with xr.open_dataset(path, decode_times=False) as roms:
        longitude, latitude, depth, wet = (
            roms[name].values for name in ("lon_rho", "lat_rho", "h", "mask_rho")
        )
    corners = np.ix_([2, -3], [2, -3])
    shape = shapely.MultiPoint(
        np.column_stack([longitude[corners].ravel(), latitude[corners].ravel()])
    ).convex_hull
    domain = build(write(tmp_path / "a.shp", {"a": shape}), depth=path, remove_land=True, resolution=4)
    inside = shapely.contains_xy(domain.water, *Proj(domain.crs)(longitude, latitude))
    assert np.average(domain.depth, weights=domain.area) == pytest.approx(
        depth[inside & (wet > 0.5)].mean(), rel=0.03
    )


@pytest.mark.parametrize("boxes", [False, True])
def test_any_map_is_averaged_with_its_zeros_and_gaps(tmp_path, boxes):
    zones = {"west": km_box(-30, -30, 0, 30), "east": km_box(0, -30, 30, 30)}
    domain = build(write(tmp_path / "a.gpkg", zones, PLANE), boxes=boxes, resolution=30)
    frame = rasterio.Affine(15_000, 0, -30_000, 0, -60_000, 60_000)
    with rasterio.open(
        path := tmp_path / "m.tif", "w", "GTiff", 3, 2, 2, PLANE, frame, "float32", -1
    ) as file:
        file.write(np.tile([[[0, 4, -1]], [[1, 1, 7]]], (1, 2, 1)))
        file.descriptions = ["rock", "mud"]
    assert cell_means(path, "rock", domain)[:2] == pytest.approx([2, np.nan], rel=0.02, nan_ok=True)
    assert cell_means(path, "2", domain)[:2] == pytest.approx([1, 7])
    with pytest.raises(InputError, match="several maps: rock, mud"):
        cell_means(path, None, domain)
