import numpy as np
import pytest
from pyproj import CRS, Transformer

from gridsim.core.errors import InputError, Notes
from gridsim.forcing.load import load_forcing
from gridsim.io.netcdf import values as netcdf_values
from gridsim.scenario.forcing import ForcingSettings
from tests.forcing.making import LAT, LON, axes, gridded, load, month, months, region, said, with_depth, write

JUNE = month(2000, 6)


def sloping(lon, lat):
    return 10 + 0.3 * (lon + 150) - 0.5 * (lat - 50)


def on_cells(domain):
    return sloping(domain.longitude, domain.latitude)


@pytest.fixture
def slope(tmp_path):
    return gridded(tmp_path / "sst.nc", sloping(LON, LAT[:, None]))


def test_a_coarse_source_is_interpolated(slope):
    np.testing.assert_allclose(load(slope).mean(*JUNE), on_cells(region()), rtol=1e-12)


def test_a_fine_source_is_averaged(tmp_path):
    lon, lat = np.arange(-153, -147, 0.04), np.arange(48, 53, 0.025)
    chequers = 10 + 5 * (-1.0) ** np.add.outer(np.arange(len(lat)), np.arange(len(lon)))
    values = load(gridded(tmp_path / "f.nc", chequers, lon=lon, lat=lat)).mean(*JUNE)
    assert np.abs(values - 10)[region().area > 1500].max() < 0.1


def test_a_box_gets_the_mean_over_its_polygon(tmp_path):
    lat = np.arange(45, 56, 0.1)
    file = gridded(tmp_path / "f.nc", np.minimum((lat[:, None] - 50.5) ** 2, 30), lat=lat)
    fine = np.linspace(49, 52, 2001)
    exact = np.average((fine - 50.5) ** 2, weights=np.cos(np.radians(fine)))
    assert load(file, domain=region(boxes=True)).mean(*JUNE) == pytest.approx([exact], rel=0.01)


def test_a_point_serves_every_cell(slope):
    np.testing.assert_allclose(load(slope, point=(-143.5, 46.25)).mean(*JUNE), np.full(region().size, 13.825))
    with pytest.raises(InputError, match=r"the point 124.0°W, 46.0°N lies outside"):
        load(slope, point=(-124, 46))


@pytest.mark.parametrize("land", [np.nan, -999, 1e20, 0, 9.96921e36, 99])
def test_undeclared_land_reaches_no_cell(tmp_path, land):
    sea = 8 + np.random.default_rng(1).random((12, len(LAT), len(LON))) / 100
    notes = Notes()
    values = load(gridded(tmp_path / "f.nc", np.where(LON > -150, land, sea)), notes=notes).mean(*JUNE)
    np.testing.assert_allclose(values, 8, atol=0.01)
    assert "has no wet point around it" in said(notes)


def test_a_true_zero_is_not_land(tmp_path):
    field = load(gridded(tmp_path / "f.nc", (LAT[:, None] - 50) / 10, name="ssh", units="m"), "sea_level")
    np.testing.assert_allclose(field.mean(*JUNE), (region().latitude - 50) / 10)


def test_the_wet_points_may_change_with_time(tmp_path):
    values = np.broadcast_to(sloping(LON, LAT[:, None]), (12, len(LAT), len(LON))).copy()
    values[1, LAT > 50] = np.nan
    field = load(gridded(tmp_path / "f.nc", values))
    assert field.mean(*month(2000, 2)).min() > 9.3 > field.mean(*JUNE).min()
    np.testing.assert_allclose(field.mean(*JUNE), on_cells(region()))


def test_a_region_outside_the_file_is_refused(slope):
    with pytest.raises(
        InputError, match=r"covers 160.0°W to 140.0°W, 45.0°N to 55.0°N, and the region lies outside"
    ):
        load(slope, domain=region(-30, 49, -26, 52))
    straddling = region(-142, 49, -136, 52)
    with pytest.raises(
        InputError, match=r"\d\d(\.\d)?% of the region lies outside.*partial = true.*up to 28\d km"
    ):
        load(slope, domain=straddling)
    notes = Notes()
    assert load(slope, domain=straddling, reach=400, notes=notes).mean(*JUNE).max() <= sloping(-140, 49)
    assert "beyond its grid" in said(notes)


def test_the_advice_for_a_file_with_an_empty_edge_works(tmp_path):
    file = gridded(tmp_path / "f.nc", np.where(LON < -146, 30.0, np.nan)[None])
    straddling, reference = (
        region(-150, 49, -136, 52),
        gridded(tmp_path / "r.nc", np.full(12, 5.0), lon=LON + 8),
    )
    with pytest.raises(InputError) as refusal:
        load(file, domain=straddling, reference=reference)
    assert refusal.value.remedy.startswith("Set forcing.temperature.partial = true")
    assert "reach =" not in refusal.value.remedy
    values = load(file, domain=straddling, reference=reference, partial=True).mean(*JUNE)
    assert values[straddling.longitude < -148] == pytest.approx(30)
    assert values[straddling.longitude > -140] == pytest.approx(5)


def test_a_region_in_the_files_mask_is_refused(tmp_path):
    file = gridded(tmp_path / "f.nc", np.where(LON < -153, 5.0, np.nan)[None])
    with pytest.raises(InputError, match=r"no value within 33\d km of"):
        load(file)


def test_only_the_needed_window_is_read(tmp_path, monkeypatch):
    lon, lat = np.arange(0.0, 360), np.arange(-80.0, 81)
    file = gridded(tmp_path / "f.nc", np.full(60, 5.0), lon=lon, lat=lat)
    counts, unpacked = [], netcdf_values.unpacked

    def counting(variable, *key, **options):
        values = unpacked(variable, *key, **options)
        counts.append(values.size)
        return values

    monkeypatch.setattr(netcdf_values, "unpacked", counting)
    load(file, domain=region(-7, 45, 4, 50, 90))
    assert 0 < sum(counts) < 0.01 * 60 * len(lon) * len(lat)


LAMBERT = CRS("+proj=lcc +lon_0=-110 +lat_0=55 +lat_1=55 +lat_2=55 +R=6371000")
POLE = {"grid_mapping_name": "rotated_latitude_longitude"}
POLE |= {"grid_north_pole_longitude": 70.0, "grid_north_pole_latitude": 35.0}


def turned_grid(kind):
    """The coordinates of a grid round the region, their longitudes and latitudes, and its x axis's angle."""
    crs = CRS.from_cf(POLE) if kind == "rotated pole" else LAMBERT
    to_grid = Transformer.from_crs(crs.source_crs, crs, always_xy=True)
    steps = np.arange(-14, 15) * (0.3 if crs.is_geographic else 30_000)
    x, y = (middle + steps for middle in to_grid.transform(-150, 50.5))
    x, y = (x[::-1], y[::-1]) if kind.endswith("descending") else (x, y)
    lon, lat = to_grid.transform(*np.meshgrid(x, y), direction="INVERSE")
    ahead = to_grid.transform(*np.meshgrid(x + abs(steps[15]) / 1e4, y), direction="INVERSE")
    angle = np.arctan2(ahead[1] - lat, (ahead[0] - lon) * np.cos(np.radians(lat)))
    scale, units = (1, "degrees") if crs.is_geographic else (1e-3, "km") if "km" in kind else (1, "m")
    content = {"x": (("x",), x * scale, {"units": units}), "y": (("y",), y * scale, {"units": units})}
    if kind.startswith("curvilinear"):
        content |= {"lon": (("y", "x"), lon, {}), "lat": (("y", "x"), lat, {})}
    else:
        content["crs"] = (
            (),
            0,
            POLE if crs.is_geographic else {k: v for k, v in crs.to_cf().items() if k != "crs_wkt"},
        )
    return content, lon, lat, angle


KINDS = ["projected", "projected km descending", "rotated pole", "curvilinear", "curvilinear descending"]


@pytest.mark.parametrize("kind", KINDS)
def test_projected_and_curvilinear_grids(tmp_path, kind):
    content, lon, lat, _ = turned_grid(kind)
    content["sst"] = ("x", "y"), sloping(lon, lat).T, {"units": "degC", "grid_mapping": "crs"}
    file = write(tmp_path / "f.nc", content)
    domain = region(resolution=25)
    np.testing.assert_allclose(load(file, domain=domain).mean(*JUNE), on_cells(domain), atol=1e-3)
    with pytest.raises(InputError, match="the region lies outside"):
        load(file, domain=region(-30, 49, -26, 52))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("apart", [False, True])
def test_currents_along_a_grid_are_turned(tmp_path, kind, apart):
    content, _, _, angle = turned_grid(kind)
    assert np.abs(angle).min() > 0.3
    along = (30 - 10j) * np.exp(-1j * angle)
    u = {"uo": (("y", "x"), along.real, {"units": "cm/s", "standard_name": "sea_water_x_velocity"})}
    v = {"vo": (("y", "x"), along.imag, {"units": "cm/s", "standard_name": "sea_water_y_velocity"})}
    files = {
        "current_u": write(tmp_path / "u.nc", content | u | ({} if apart else v)),
        "current_v": write(tmp_path / "v.nc", content | v | ({} if apart else u)),
    }
    settings = {name: ForcingSettings(file=file) for name, file in files.items()}
    fields = load_forcing(settings, region(), range(2000, 2001), {}, Notes())
    np.testing.assert_allclose(fields["current_u"].mean(*JUNE), 0.3, atol=1e-3)
    np.testing.assert_allclose(fields["current_v"].mean(*JUNE), -0.1, atol=1e-3)
    if apart:
        with pytest.raises(InputError, match="without the other component"):
            load(files["current_u"], "current_u")
        with pytest.raises(InputError, match="it is the other component"):
            load(files["current_u"], "current_v")


def test_an_eastward_current_is_not_turned(tmp_path):
    content, lon, _, _ = turned_grid("curvilinear")
    content["u"] = ("y", "x"), 0 * lon + 0.2, {"units": "m/s", "standard_name": "eastward_sea_water_velocity"}
    np.testing.assert_allclose(load(write(tmp_path / "f.nc", content), "current_u").mean(*JUNE), 0.2)


@pytest.fixture
def roms(tmp_path):
    """200 m deep, with land to the east that holds numbers, and no positions for the u and v points."""
    _, lon, lat, angle = turned_grid("curvilinear")
    rho, sea = ("eta_rho", "xi_rho"), lon < -149
    s = (np.arange(10) + 0.5) / 10 - 1
    depth = -200 * (20 * s - 200 * s**2) / 220
    along = (0.3 - 0.1j) * np.exp(-1j * angle) * np.ones((10, 1, 1))
    speed = {"units": "meter second-1"}
    content = {
        "lon_rho": (rho, lon, {"units": "degree_east"}),
        "lat_rho": (rho, lat, {"units": "degree_north"}),
        "angle": (rho, angle, {"units": "radians"}),
        "h": (rho, 0 * lon + 200, {"units": "meter"}),
        "mask_rho": (rho, 1.0 * sea, {}),
        "s_rho": (("s_rho",), s, {}),
        "Cs_r": (("s_rho",), -(s**2), {}),
        "hc": ((), 20.0, {}),
        "Vtransform": ((), 2, {}),
        "temp": (("s_rho", *rho), np.where(sea, 12 - 0.04 * depth[:, None, None], 3.5), {"units": "Celsius"}),
        "u": (("s_rho", "eta_u", "xi_u"), (along[..., 1:] + along[..., :-1]).real / 2, speed),
        "v": (("s_rho", "eta_v", "xi_v"), (along[:, 1:] + along[:, :-1]).imag / 2, speed),
    }
    return write(tmp_path / "roms.nc", content), depth


def test_roms(roms):
    file, depth = roms
    np.testing.assert_allclose(load(file).mean(*JUNE), 12 - 0.04 * depth[-1])
    np.testing.assert_allclose(load(file, "bottom_temperature").mean(*JUNE), 12 - 0.04 * depth[0])
    np.testing.assert_allclose(load(file, level=75).mean(*JUNE), 9)
    np.testing.assert_allclose(load(file, "current_u").mean(*JUNE), 0.3, atol=2e-3)
    np.testing.assert_allclose(load(file, "current_v", level=50).mean(*JUNE), -0.1, atol=2e-3)


def layered(path, floor, depths=(0, 50, 100, 200, 400), factor=1, units="m"):
    depths = np.array(depths, float)[:, None, None]
    values = np.where(depths <= floor, 12 - 0.02 * depths, np.nan) * np.ones((len(LAT), len(LON)))
    content = axes() | {"lev": (("lev",), factor * depths.ravel(), {"units": units})}
    return write(path, content | {"thetao": (("lev", "lat", "lon"), values, {"units": "degC"})})


@pytest.mark.parametrize(
    "options", [{}, {"depths": (400, 200, 100, 50, 0), "factor": -1}, {"factor": 100, "units": "centimeters"}]
)
def test_levels(tmp_path, options):
    file = layered(tmp_path / "f.nc", 1000, **options)
    domain = with_depth(region(), np.linspace(5, 600, region().size))
    bottom = load(file, "bottom_temperature", domain).mean(*JUNE)
    np.testing.assert_allclose(bottom, 12 - 0.02 * np.minimum(domain.depth, 400))
    np.testing.assert_allclose(load(file, domain=domain).mean(*JUNE), 12)
    np.testing.assert_allclose(load(file, domain=domain, level=130).mean(*JUNE), 9.4)
    with pytest.raises(InputError, match="no level at 900 m, only at 0 to 400 m"):
        load(file, level=900)


def test_a_trough_takes_deep_water_nearby_or_else_the_deepest_level(tmp_path):
    domain = with_depth(region(), 200)
    file = layered(tmp_path / "f.nc", np.where(LON <= -152, 1000, 60))
    bottom = load(file, "bottom_temperature", domain).mean(*JUNE)
    np.testing.assert_allclose(bottom[domain.longitude < -150.2], 8)
    np.testing.assert_allclose(bottom[domain.longitude > -149], 11)
    between = np.abs(domain.longitude + 149.5) < 0.5
    np.testing.assert_allclose(bottom[between], 8 + 3 * (domain.longitude[between] + 150))


def stations(path, lon, lat, values):
    content = {"time": months(12), "lon": (("station",), lon, {}), "lat": (("station",), lat, {})}
    return write(
        path, content | {"level": (("station", "time"), np.outer(values, np.ones(12)), {"units": "ft"})}
    )


def test_stations(tmp_path):
    file = stations(tmp_path / "f.nc", [-153.0, -147.0, 10.0], [50.5, 50.5, 60.0], [1, 2, 3])
    expected = np.where(region().longitude < -150, 0.3048, 0.6096)
    np.testing.assert_allclose(load(file, "sea_level").mean(*JUNE), expected)
    np.testing.assert_allclose(load(file, "sea_level", point=(-146, 50)).mean(*JUNE), 0.6096)
    with pytest.raises(InputError, match=r"10.0°E, 60.0°N, \d+ km from the region"):
        load(stations(tmp_path / "g.nc", [10.0], [60.0], [1]), "sea_level")


@pytest.mark.parametrize(
    "place", [{}, axes([-150.0], [53.0]), {"lon": ((), 210.0, {}), "lat": ((), 53.0, {})}]
)
def test_a_single_series(tmp_path, place):
    dims = ("time", *(dim for dim in place if place[dim][0]))
    values = np.arange(12.0).reshape(-1, *[1] * (len(dims) - 1))
    file = write(tmp_path / "f.nc", {"time": months(12), "sst": (dims, values, {"units": "degC"})} | place)
    np.testing.assert_array_equal(load(file).mean(*JUNE), np.full(region().size, 5))


def test_an_unstructured_mesh(tmp_path):
    lon, lat = np.random.default_rng(3).uniform([-154, 47], [-146, 54], (20_000, 2)).T
    content = {"lon": (("node",), lon, {}), "lat": (("node",), lat, {})}
    file = write(tmp_path / "f.nc", content | {"temp": (("node",), sloping(lon, lat), {"units": "degC"})})
    np.testing.assert_allclose(load(file).mean(*JUNE), on_cells(region()), atol=0.05)
    with pytest.raises(InputError, match="km from part of the region"):
        load(file, domain=region(-148, 49, -138, 52))
