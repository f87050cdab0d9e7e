from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from cartopy.mpl.gridliner import Gridliner
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image
from pyproj import Transformer

from gridsim.plot.basemap import LAND, Basemap
from gridsim.plot.scales import choose_scale
from gridsim.runs.result import stored
from tests.results.runs import HOSTILE, run_toy, write_areas


def colours_at(page, result, longitudes, latitudes):
    canvas = FigureCanvasAgg(page)
    canvas.draw()
    to_map = Transformer.from_crs(4326, result.dataset["crs"].attrs["crs_wkt"], always_xy=True)
    places = page.axes[0].transData.transform(np.column_stack(to_map.transform(longitudes, latitudes)))
    return np.asarray(canvas.buffer_rgba())[::-1][places[:, 1].astype(int), places[:, 0].astype(int), :3]


def degrees(page):
    """The graticule's labels, as last drawn."""
    shown = [one for lines in page.findobj(Gridliner) for one in lines.get_visible_children()]
    return [one for one in shown if isinstance(one, Text)]


def test_a_run_folder_has_its_pictures(yearly, monthly):
    assert {file.name for file in (yearly.path / "maps").iterdir()} == {
        "biomass.png",
        "biomass-change.png",
        "catch.png",
    }
    assert not (monthly.path / "maps").exists()


@pytest.mark.parametrize("options", [{"group": "cod"}, {"variable": "numbers", "select": {"age": "all"}}])
def test_no_text_is_clipped_or_overlaps(yearly, options):
    page = yearly.map(**options)
    FigureCanvasAgg(page).draw()
    texts = [*page.texts, *(text for axes in page.axes for text in axes.texts), *degrees(page)]
    texts += [text for legend in page.legends for text in legend.findobj(Text)]
    boxes = {text: Text.get_window_extent(text) for text in texts if text.get_text()}
    assert {text.get_text() for text in boxes} >= {*HOSTILE, "180°"}
    assert all(page.bbox.contains(*box.min) and page.bbox.contains(*box.max) for box in boxes.values())
    assert [(one, two) for one, two in combinations(boxes, 2) if boxes[one].overlaps(boxes[two])] == []


def test_borders_leave_out_the_edge_of_the_region(yearly):
    domain = stored(yearly).domain
    shared = sum(
        one.boundary.intersection(two.buffer(50)).length for one, two in permutations(domain.outlines, 2)
    )
    lines = Basemap(domain).borders(domain.outlines)
    assert sum(shapely.LineString(line).length for line in lines) == pytest.approx(shared, rel=0.01)


def test_values_fill_the_sea_across_180_and_stay_off_the_land(inputs, tmp_path):
    (inputs / "zones.gpkg").unlink()
    write_areas(inputs / "zones.gpkg", {"gulf": (177, 63, 184, 66.9)})
    result = run_toy(inputs, tmp_path / "run", years=1)
    page = result.map("biomass", "cod", limits=(-2, -1))
    along = np.linspace(63.1, 63.9, 20)
    for longitude in (179.97, 180.03):
        assert np.median(colours_at(page, result, np.full(20, longitude), along), axis=0).max() < 100
    assert bytes(colours_at(page, result, [178.3], [65.8])[0]).hex() == LAND[1:]


def test_the_quick_pictures_of_a_run_folder_equal_the_drawn_ones(inputs, tmp_path):
    (inputs / "zones.gpkg").unlink()
    write_areas(inputs / "zones.gpkg", {"gulf": (177, 62, 184, 65)})
    result = run_toy(inputs, tmp_path / "run", years=1, maps=True)
    result.map().savefig(tmp_path / "drawn.png")
    files = (result.path / "maps" / "biomass.png", tmp_path / "drawn.png")
    quick, drawn = (np.asarray(Image.open(file).convert("RGB").reduce(8), float) for file in files)
    assert np.abs(quick - drawn).mean() < 0.5 and np.abs(quick - drawn).max() < 40


def test_periods_and_layers_hold_the_right_values(monthly, tmp_path):
    def band(*arguments, **options):
        monthly.map(*arguments, out=tmp_path / "layer.tif", **options)
        with rasterio.open(tmp_path / "layer.tif") as file:
            return file.read(1)

    cod = monthly.dataset.sel(group="cod")
    summer = cod.where(cod.month.isin([6, 7, 8]) & (cod.year < 2002), drop=True)
    catch = summer["catch"].sum("time", skipna=False) / 2
    np.testing.assert_allclose(band("catch", "Cod", "2000-2001", month="jun-8"), catch, rtol=1e-5)
    march = cod.isel(time=2)
    np.testing.assert_allclose(band("numbers", "cod", 2000, month=3), 3 * march["biomass"], rtol=1e-6)
    np.testing.assert_allclose(band("length", "cod", select={"age": 1}), 10 + cod["depth"] / 100, rtol=1e-6)
    np.testing.assert_allclose(band("length", "cod"), 50 / 3 + cod["depth"] / 100, rtol=1e-6)
    np.testing.assert_allclose(band("temperature", year=2000, month=3), march["temperature"])


def test_a_map_by_area_shows_the_summary(yearly):
    table = yearly.summarize().query("variable == 'biomass_density' and year == 2002 and group == 'cod'")
    page = yearly.map("biomass", "cod", areas="zones", limits=(0, 50))
    expected = colormaps["YlGnBu"](table["value"].to_numpy()[:3] / 50, bytes=True)[:, :3]
    found = colours_at(page, yearly, [178.3, 183.7, 178.3], [56.7, 56.7, 60.3])
    np.testing.assert_allclose(found, expected, atol=1)


def test_every_kind_of_file_is_written(boxes, yearly, cli):
    for kind, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert cli("map", boxes.path, "--group", "cod", "--out", f"cod.{kind}").code == 0
        assert Path(f"cod.{kind}").read_bytes().startswith(start)
    assert cli("map", yearly.path, "--group", "cod", "--out", "cod.gif").code == 0
    with Image.open("cod.gif") as animation:
        assert animation.n_frames == 3
    assert cli("map", yearly.path, "--group", "sild $ø$").out == "Written to yearly-biomass-sild-ø.png\n"


def test_scales():
    change = choose_scale([np.array([1.0, 3.0]), np.array([-0.5, np.nan])], change=True)
    assert (change.low, change.high) == (-3, 3)
    assert choose_scale([np.array([0.2, -0.1])], "%", change=True).high == 5
    assert choose_scale([np.full(5, size) for size in (0.1, 1, 100)]).log
    assert not choose_scale([np.linspace(0, 5, 50)]).log
    panels = [np.linspace(0.5, 1.5, 300) * size for size in (0.2, 3, 15, 20, 50, 50)]
    assert choose_scale(panels).low <= panels[0].min()
    for flat in (0.0, 7.0, -7.0):
        scale = choose_scale([np.full(3, flat)])
        assert scale.low <= flat < scale.high


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--variable", "biomas"], "Did you mean 'biomass'?"),
        (["--variable", "trips"], "regional total"),
        (["--group", "codd"], "Did you mean 'cod'?"),
        (["--year", "1999"], "2000 to 2002"),
        (["--year", "2002-2000"], "ends before"),
        (["--month", "7"], "output.interval=month"),
        (["--select", "age=1"], "not split by 'age'"),
        (["--percent"], "--base"),
        (["--limits", "2", "1"], "lower one first"),
        (["--areas", "pmfc"], "touches"),
        (["--out", "map.bmp"], ".png"),
    ],
)
def test_bad_requests_are_refused(yearly, cli, options, words):
    done = cli("map", yearly.path, *options)
    assert done.code == 2 and words in done.err
    assert not list(Path().iterdir())
