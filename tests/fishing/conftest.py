import json

import numpy as np
import pytest
import rasterio

from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A folder with two overlapping blocks on the Møre shelf, and a map that is 3 north of 63°N, else 1."""
    monkeypatch.chdir(tmp_path)
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, 62.8], [e, 62.8], [e, 63.4], [w, 63.4], [w, 62.8]]],
            },
        }
        for name, w, e in (("west", 4.5, 6), ("east", 5.5, 7))
    ]
    (tmp_path / "blocks.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    def raster(name, north, south):
        frame = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 0, 0, -1, 66), "nodata": -9}
        with rasterio.open(name, "w", "GTiff", 14, 6, 1, dtype="float32", **frame) as file:
            file.write(np.repeat([north, south], 42).reshape(6, 14), 1)

    raster("map.tif", 3, 1)
    raster("negative.tif", 3, -1)
    raster("northern.tif", 3, -9)
    return tmp_path


_built = {}


@pytest.fixture
def build(files):
    """Builds the example web on a coarse grid, with fleets that ignore catch rates unless told otherwise."""

    def simulation(changes, table=None):
        plain = {"region.resolution": 25, "time.spin_up": 0, "time.years": 3, "fishing.follow_catch_rate": 0}
        plain["model.hold_biomass"] = False  # that takes a spin-up
        if table:
            (files / "effort.csv").write_text(table)
            plain["fishing.effort"] = "effort.csv"
        scenario = Scenario.load("example-web", plain | {"forcing": "default"} | changes)
        _built[scenario.region] = Simulation(scenario, _built.get(scenario.region))
        return _built[scenario.region]

    return simulation
