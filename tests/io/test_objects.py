"""Tables and polygons given as pandas and GeoPandas objects."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

from gridsim.core.bundled import bundled
from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory
from gridsim.geo.polygons import read_areas
from gridsim.io.tables import read_table
from gridsim.io.text_rows import read_sheet
from tests.geo.drawing import build
from tests.io.test_tables import STOCKS, assert_plain

FRAME = pd.DataFrame({"group": ["Sei på Møre", "cod"], "biomass": [1250.5, 3e4], "growth_rate": [0.25, None]})
AREAS = gpd.GeoDataFrame(
    {"name": ["west", "east"]}, geometry=[box(178, 50, 179, 51), box(-179, 50, -178, 51)], crs=4326
)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("group"),
        FRAME.set_index("group", drop=False),
        FRAME.set_index("group").rename_axis(None),
        FRAME.set_index(["group", "biomass"]),
        FRAME.set_axis([7, 3]),
        FRAME.convert_dtypes(),
        FRAME.astype({"group": "category", "biomass": "float32", "growth_rate": object}),
        gpd.GeoDataFrame(FRAME, geometry=AREAS.geometry),
    ],
)
def test_a_frame_reads_as_its_file(frame):
    assert_plain(read_table(InMemory(frame), STOCKS))


def test_a_frame_keeps_every_digit():
    values = [1.234, 1e-300, 1 / 3, 1e22, *np.random.default_rng(0).lognormal(0, 9, 50)]
    frame = pd.DataFrame({"group": range(len(values)), "biomass": values})
    assert read_table(InMemory(frame), STOCKS)["biomass"].tolist() == values


def test_a_series_has_its_dates_and_values():
    series = pd.Series([1.5, np.nan], pd.period_range("2000-01", periods=2, freq="M"))
    cells = [row.cells for row in read_sheet(InMemory(series)).rows]
    assert cells == [["date", "value"], ["2000-01", "1.5"], ["2000-02", ""]]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(biomass=[1, -1]), "the DataFrame given as stocks, row 1 .*'biomass': -1 is negative"),
        (FRAME.assign(biomass=[np.inf, 1]), "row 0 .*'inf' is not a number"),
        (FRAME.drop(columns="biomass"), "header: there is no column 'biomass'"),
        (FRAME[:0], "nothing below the header"),
        (pd.DataFrame(), "no header"),
        (pd.concat({"a": FRAME}, axis=1), "several levels"),
    ],
)
def test_a_faulty_frame_is_refused_with_its_place(frame, message):
    with pytest.raises(InputError, match=message):
        read_table(InMemory(frame, "stocks"), STOCKS)


@pytest.mark.parametrize(
    "areas",
    [
        AREAS,
        AREAS.set_index("name"),
        AREAS.set_index("name").geometry,
        AREAS.set_index("name").rename_axis(None),
        AREAS.set_axis([5, 5]),
        AREAS.rename_geometry("outline").assign(centre=gpd.points_from_xy([0, 1], [0, 1])),
        AREAS.set_geometry(AREAS.force_3d()),
        AREAS.set_crs(None, allow_override=True),
    ],
)
def test_a_geodataframe_reads_as_its_file(areas, tmp_path):
    AREAS.to_file(tmp_path / "areas.gpkg")
    given, stored = read_areas(areas), read_areas(tmp_path / "areas.gpkg")
    assert list(given["name"]) == ["west", "east"] and given.crs == stored.crs
    assert list(given.geometry.to_wkb()) == list(stored.geometry.to_wkb())


def test_a_grid_from_a_geodataframe_is_that_of_its_file():
    file = bundled("regions", "more", "zones.shp")
    given, stored = (build(areas, resolution=25) for areas in (gpd.read_file(file), file))
    assert given.zones == stored.zones
    assert np.array_equal(given.area, stored.area) and np.array_equal(given.depth, stored.depth)


@pytest.mark.parametrize(
    "areas", [FRAME, InMemory(FRAME), box(0, 0, 1, 1), gpd.GeoDataFrame(FRAME), AREAS[:0]]
)
def test_an_object_without_polygons_is_refused(areas):
    with pytest.raises(InputError, match=r"GeoDataFrame|polygons"):
        read_areas(areas)
