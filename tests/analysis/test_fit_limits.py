"""What `fit` does with temperature limits that the scenario brings with it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

import gridsim
from scripts.measure_recovery import simulated_hauls

STOCK = "movement.table.stock"


@pytest.fixture(scope="module")
def shelf():
    """The Patagonian shelf, where the shallow water is warmer than the example's 7 °C."""
    areas = gpd.GeoDataFrame({"name": ["shelf"]}, geometry=[box(-66, -48, -60, -42.5)], crs=4326)
    region = {"areas": areas, "depth": "default", "remove_land": True, "resolution": 25}
    return gridsim.Simulation({"extends": "example-stock", "region": region}, years=8)


@pytest.fixture(scope="module")
def patch(shelf):
    """Summer hauls of a stock that gathers in one place, whatever the depth and the temperature."""
    generator, domain = np.random.default_rng(1), shelf.domain
    cell = generator.integers(domain.size, size=8 * 70)
    east, north = domain.longitude[cell], domain.latitude[cell]
    mean = 3000 * np.exp(-(((east + 64) / 1.6) ** 2) - ((north + 45) / 1.3) ** 2) + 100
    place = {"year": np.repeat(np.arange(2000, 2008), 70), "month": 1, "longitude": east, "latitude": north}
    return pd.DataFrame(place | {"cpue_kg_km2": generator.gamma(1.2, mean / 1.2)})


def said(texts, words):
    return any(words in text for text in texts)


def test_contradicted_limits_leave_the_fit_as_it_is_without_them(shelf, patch):
    table = pd.DataFrame({"group": ["stock"], "dispersal": 20000, "depth": 110, "lives_at": "bottom"})
    fit, free = (gridsim.fit(shelf.scenario, patch, set=one) for one in ({}, {"movement.table": table}))
    assert said(fit.notes, "The fit drops those limits") and not said(free.notes, "temperature limits")
    assert fit.parameters["estimate"].tolist() == pytest.approx(free.parameters["estimate"].tolist())
    assert fit.skill.overview()["value"].tolist() == pytest.approx(free.skill.overview()["value"].tolist())
    assert said(fit.notes, "map alone predicts") == (f"{STOCK}.depth" in set(fit.parameters["parameter"]))


@pytest.mark.parametrize(
    "options", [{"covariate": ["depth", "map"]}, {"parameter": f"{STOCK}.depth", "starts": 1, "workers": 1}]
)
def test_a_fit_that_must_keep_contradicted_limits_warns(shelf, patch, options):
    assert said(gridsim.fit(shelf.scenario, patch, **options).warnings, "The hauls contradict")


def test_true_limits_are_kept_and_the_true_depth_is_found(shelf):
    hauls = simulated_hauls(shelf.with_changes({f"{STOCK}.depth": 80}), np.random.default_rng(0))
    fit = gridsim.fit(shelf.scenario, hauls)
    assert said(fit.notes, "The fit keeps") and not said(fit.notes, "contradict")
    assert not said(fit.notes, "map alone predicts")
    row = fit.scenario.movement.table.file.value.iloc[0]
    assert (row["min_temperature"], row["max_temperature"]) == (1, 7)
    assert row["depth"] == pytest.approx(80, rel=0.1)
