"""map.qgs and the side files for QGIS: read as XML anywhere, and drawn by QGIS where it is installed."""

import json
import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from pyproj import CRS

from gridsim.results.qgis_style import value_classes
from tests.results.runs import run_toy

SYSTEM_PYTHON = "/usr/bin/python3"


def layers_of(result):
    root = ElementTree.parse(result.path / "map.qgs").getroot()
    return {layer.findtext("layername"): layer for layer in root.iter("maplayer")}


def colour_of(layer, value):
    return next(item.get("color") for item in layer.iter("item") if value <= float(item.get("value")))


def test_each_layer_of_a_moved_project_shows_its_group_and_time(monthly):
    layers, biomass = layers_of(monthly), monthly.dataset["biomass"]
    assert len(layers) == 2 + 2 + 2 * 36
    for name, expected in {
        "sild $ø$, February 2001": biomass[13, 1],
        "cod, January 2000": biomass[0, 0],
        "sild $ø$": biomass[24:, 1].mean("time"),
    }.items():
        source, band = (
            layers[name].findtext("datasource"),
            layers[name].find("pipe/rasterrenderer").get("band"),
        )
        assert source.startswith("./layers/")
        with rasterio.open(monthly.path / source) as file:
            np.testing.assert_allclose(file.read(int(band)), expected, rtol=1e-6)
            assert file.descriptions[int(band) - 1] == name
        assert all(item.get("label").endswith(" t km⁻²") for item in layers[name].iter("item"))
    period = [one.text for one in layers["cod, February 2000"].find("temporal/fixedRange")]
    assert period == ["2000-02-01T00:00:01Z", "2000-02-29T23:59:59Z"]
    assert gpd.read_file(monthly.path / "map.gpkg", layer="land").crs == monthly.crs


def test_boxes_are_coloured_by_their_own_column_whatever_the_names(inputs, tmp_path):
    groups = ['<b a="&">', "b a", "density b a"]
    result = run_toy(inputs, tmp_path / "run", boxes=True, set={"model.groups": groups, "title": "a\x01]]>"})
    zones, layers = gpd.read_file(result.path / "areas.gpkg", layer="areas"), layers_of(result)
    for name, expected in zip(groups, result.dataset["biomass"][-1], strict=True):
        np.testing.assert_allclose(zones[layers[name].find("renderer-v2").get("attr")], expected)


def test_the_projection_has_a_name_and_keeps_its_numbers(yearly):
    with rasterio.open(yearly.path / "layers" / "biomass.tif") as file:
        crs = CRS(file.crs.to_wkt())
    assert crs.name == yearly.crs.name == "WGS 84 / Lambert azimuthal equal-area 58.5N 178.9W"
    assert crs == CRS("+proj=laea +lon_0=-178.9 +lat_0=58.5 +datum=WGS84 +units=m")


@pytest.mark.parametrize(
    "values", [[0, 0], [np.nan], [3, 3], [-3, -3], [-2, 5], [41.2, 41.6], [1e-30, 1], np.geomspace(0.01, 900)]
)
def test_classes_rise_and_leave_no_value_out(values):
    classes = value_classes(np.array(values, float), "cm")
    assert 2 <= len(classes) <= 9 and classes[0].lower < -1e99 and classes[-1].upper > 1e99
    assert all(one.lower < one.upper for one in classes)
    assert len({one.colour for one in classes}) == len({one.label for one in classes}) == len(classes)


def test_absence_has_a_class_apart_from_plenty():
    assert value_classes(np.array([0, 2.6, 2.9, 3.1]), "t")[0].upper < 1


def test_qgis_draws_the_colour_of_each_year(inputs, tmp_path):
    if not list(Path("/usr/lib/python3/dist-packages").glob("qgis")):
        pytest.skip("QGIS is not installed")
    result = run_toy(inputs, tmp_path / "run", set={"fishing.multiplier": 8, "output.lead_group": "cod"})
    cod = result.dataset["biomass"][:, 0]
    cell = cod.isel(y=cod.sizes["y"] // 2 + 1, x=cod.sizes["x"] // 2 + 2)
    command = [
        SYSTEM_PYTHON,
        "-I",
        Path(__file__).with_name("qgis_probe.py"),
        result.path,
        cell.x.item(),
        cell.y.item(),
    ]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    done = subprocess.run(
        list(map(str, command)), env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.stdout, done.stderr
    colours = [colour_of(layers_of(result)["cod, 2000"], value) for value in cell.to_numpy()]
    assert colours[0] != colours[-1]
    assert json.loads(done.stdout) == {
        "invalid": [],
        "crs": result.crs.name,
        "colours": colours,
        "geotiff": "singlebandpseudocolor",
    }
