"""Projections, frames, overlays and a user's own axes and arrays."""

import socket
from dataclasses import replace
from pathlib import Path

import cartopy.crs as ccrs
import geopandas as gpd
import matplotlib as mpl
import numpy as np
import pytest
import shapely
from cartopy.io import Downloader
from cartopy.mpl.gridliner import Gridliner
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from pyproj import CRS

import gridsim
from gridsim.plot.basemap import LAND, Basemap
from gridsim.plot.drawing import draw_maps
from gridsim.results.selection import Period, leading
from gridsim.runs.result import stored
from tests.results.runs import HOSTILE, run_toy, write_areas, write_inputs

DEGREES = ccrs.PlateCarree()


@pytest.fixture(scope="module")
def gulf(tmp_path_factory):
    """The Gulf of Anadyr, which has land and crosses 180°, in 24 zones, with a closure in its second year."""
    inputs = write_inputs(tmp_path_factory.mktemp("gulf"))
    (inputs / "zones.gpkg").unlink()
    write_areas(inputs / "zones.gpkg", {f"z{n}": (177 + n / 4, 62, 177.25 + n / 4, 66) for n in range(24)})
    write_areas(inputs / "box.gpkg", {"box": (179.2, 62.5, 181, 63.5)})
    closure = {"fishing.closures.box": {"areas": str(inputs / "box.gpkg"), "first_year": 2001}}
    result = run_toy(inputs, inputs / "run", years=2, set=closure)
    (inputs / "box.gpkg").unlink()
    return result


def colours(axes, longitudes, latitudes):
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    points = axes.projection.transform_points(DEGREES, np.array(longitudes), np.array(latitudes))[:, :2]
    x, y = axes.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][y, x, :3]


def words(page):
    return {text.get_text() for text in page.findobj(Text)}


@pytest.mark.parametrize("projection", ["EPSG:3338", "EPSG:4326", "EPSG:3857", ccrs.Robinson()], ids=str)
def test_each_projection_is_whole_across_180(gulf, projection):
    east = gulf.dataset["depth"] * 0 + (gulf.dataset["x"] > 0)
    axes = gulf.map(data=east, projection=projection, cmap="brg", limits=(0, 1), page_size=(90, 90)).axes[0]
    *sea, land = colours(axes, [179.3, -179.2, 178.3], [63.7, 63.7, 65.7])
    assert np.array_equal(sea, [(0, 0, 255), (0, 255, 0)]) and bytes(land).hex() == LAND[1:]
    assert np.ptp(axes.get_xlim()) < 1.5 * np.ptp(axes.get_ylim()) * (2 if projection == "EPSG:4326" else 1)
    assert "180°" in {label.get_text() for label in axes.findobj(Gridliner)[0].bottom_label_artists}


def test_a_geoaxes_keeps_its_frame_and_cuts_cells_at_its_edge(gulf):
    axes = Figure((5, 4)).add_subplot(projection=DEGREES)
    axes.set_extent([-180, -160, 60, 70], DEGREES)
    gulf.map(group="cod", ax=axes, cmap="brg", limits=(-2, -1))
    assert axes.get_xlim() == pytest.approx((-180, -160))
    assert colours(axes, [-179.9, -174.3], [63.7, 62.7]).tolist() == [[0, 255, 0], [255, 255, 255]]


def test_axes_share_a_colour_bar_and_survive_a_zoom(yearly):
    page = Figure((9, 4))
    left, right = page.subplots(1, 2, subplot_kw={"projection": yearly.projection})
    yearly.map(ax=[left, right])
    assert len(page.axes) == 3 and not left.child_axes
    assert left.images[0].get_clim() == right.images[0].get_clim() == page.axes[2].get_xlim()
    left.set_extent([177.5, 179.5, 57, 58], DEGREES)
    FigureCanvasAgg(page).draw()
    labels = [one for one in left.findobj(Gridliner)[0].get_visible_children() if isinstance(one, Text)]
    assert "178°E" in {one.get_text() for one in labels} and "180°" not in {one.get_text() for one in labels}


def test_an_array_is_drawn_whatever_its_order_and_is_hatched(yearly):
    biomass = yearly.dataset["biomass"].median("time")
    turned = biomass.transpose("x", "group", "y").sortby("y")
    page = yearly.map(data=turned, hatch=turned.x.broadcast_like(turned) < 0, hatch_label="doubtful")
    np.testing.assert_allclose(page.axes[1].images[0].get_array().filled(np.nan), biomass[1], rtol=1e-6)
    (hatched,) = (patch for patch in page.axes[1].patches if patch.get_hatch())
    assert hatched.get_path().get_extents().x1 == pytest.approx(0, abs=20_001) and "doubtful" in words(page)
    for wrong, cause in [
        (biomass.assign_coords(x=biomass.x + 5000), "not that of the run's grid"),
        (biomass.mean("y"), "no dim y"),
        (biomass.values, "not a DataArray"),
    ]:
        with pytest.raises(gridsim.InputError, match=cause):
            yearly.map(data=wrong)
    with pytest.raises(gridsim.InputError, match="true or false"):
        yearly.map(hatch=biomass[0])


def test_an_array_on_boxes_goes_by_name(boxes):
    depth = boxes.dataset["depth"]
    drawn = boxes.map(data=depth[::-1], hatch=depth > depth.min()).axes[0].collections[0]
    np.testing.assert_allclose(drawn.get_array(), depth)


def test_each_group_can_have_its_own_scale(yearly):
    first, second = (axes.images[0].norm for axes in yearly.map(separate_scales=True).axes if axes.images)
    assert second.vmax == pytest.approx(2 * first.vmax)


def test_a_closure_is_outlined_while_it_is_in_force_and_many_zones_are_not(gulf):
    page = gulf.map(group="cod", base=gulf)
    assert "closure: box" in words(page) and not {"z3", "area border"} & words(page)
    outline = page.axes[0].collections[-1].get_segments()[0]
    corners = ccrs.PlateCarree(180).transform_points(gulf.projection, *outline.T)[:, :2]
    np.testing.assert_allclose([corners.min(0), corners.max(0)], [(-0.8, 62.5), (1, 63.5)], atol=0.01)
    before = words(gulf.map(group="cod", year=2000, borders=True, labels=True))
    assert "closure: box" not in before and "z3" in before


def test_text_stays_text_in_the_users_font_and_nothing_is_downloaded(yearly, cli, monkeypatch):
    monkeypatch.setenv("GRIDSIM_CACHE", "off")
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"))
    monkeypatch.setattr(Downloader, "path", lambda *_: pytest.fail("cartopy looked for its own data"))
    Path("places.csv").write_text("Name,Latitude,Longitude\nBuoy <1>,57.5,-178\n")
    lines = {"name": ["Rock", "track"]}, [shapely.Point(178, 60), shapely.LineString([(179, 58), (-179, 58)])]
    gpd.GeoDataFrame(lines[0], geometry=lines[1], crs=4326).to_file("more.gpkg")
    options = "--projection EPSG:3338 --extent 177 56 -176 61 --overlay places.csv --overlay more.gpkg"
    options += " --no-borders --letters --page-size 127 200 --out a.svg"
    with mpl.rc_context({"font.family": "DejaVu Serif", "font.size": 12}):
        assert cli("map", yearly.path, *options.split()).code == 0
    svg = Path("a.svg").read_text(encoding="utf-8")
    assert all(f">{text}</text>" in svg for text in ("Buoy &lt;1&gt;", "Rock", "track", "(a) cod", "180°"))
    assert 'width="360pt"' in svg and "14.4px" in svg and "DejaVu Sans" not in svg and HOSTILE[1] not in svg


def test_a_run_with_no_place_on_earth_has_no_land_or_graticule(gulf):
    local = replace(stored(gulf).domain, crs=CRS('LOCAL_CS["grid",UNIT["metre",1]]'))
    pages = draw_maps(local, {"": local.depth}, title="", label=""), gulf.map(group="cod", coast=False)
    for page in pages:
        canvas = FigureCanvasAgg(page)
        canvas.draw()
        assert not page.findobj(Gridliner) and page.axes[0].images[0].get_array().count() == local.size
    assert Basemap(local).land.is_empty and Basemap(local).graticule(4, 4) == ([], {}, {})


def test_a_large_web_shows_what_is_caught_and_no_idle_fleet(yearly, monkeypatch):
    run, year = stored(yearly), Period(2000, 2000)
    sizes = {f"plankton {n}": 100.0 + n for n in range(20)} | {"cod": 1.0, "extinct": 0.0}
    monkeypatch.setattr("gridsim.results.selection._size", lambda _, __, picks, ___: "cod" in picks.values())
    assert leading(run, "group", sizes, year) == [*(f"plankton {n}" for n in range(9, 20)), "cod"]
    monkeypatch.setitem(run.outputs, "fleet_catch", replace(run.outputs["catch"], dims=("fleet",)))
    assert leading(run, "fleet", {"idle": 1.0, "cod": 1.0}, year) == ["cod"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--projection EPSG:99999", "not a map projection"),
        ("--projection EPSG:5703", "not a map projection"),
        ("--projection EPSG:32633", "another part of the world"),
        ("--projection +proj=ortho", "cannot show the region"),
        ("--extent 56 177 61 185", "not the sides"),
        ("--extent -175 56 177 61", "not the sides"),
        ("--extent 0 56 10 61", "The region is about 176."),
        ("--cmap virdis", "Did you mean 'viridis'"),
        ("--page-size 7 5", "millimetres"),
        ("--overlay absent.shp", "does not exist"),
        ("--overlay norway", "nothing in this overlay lies on the map"),
    ],
)
def test_bad_choices_are_refused(yearly, cli, options, cause):
    done = cli("map", yearly.path, *options.split())
    assert done.code == 2 and cause in " ".join(done.err.split())
    assert not list(Path().iterdir())
