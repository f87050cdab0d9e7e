"""The bundled food webs at rest."""

import numpy as np
import pytest

from tests.webs import simulate


def tonnes(scenario, changes):
    """Each record's mean biomass (record, group) in the region, and the groups. The budget must close."""
    simulation = simulate(scenario, changes)
    records = list(simulation.records())
    assert max(record.imbalance for record in records) < 1e-9
    assert not any("multiplier" in note for note in simulation.notes)
    biomass = np.array([record.values["biomass"] @ simulation.domain.area for record in records])
    return biomass, list(simulation.model.groups)


def test_the_gulf_holds_its_biomass_for_50_years_on_the_grid():
    biomass, _ = tonnes("gulf-of-alaska", {"region.resolution": 20, "time.years": 50})
    assert abs(biomass / biomass[0] - 1).max() < 0.05


def test_the_gulfs_totals_do_not_depend_on_resolution():
    coarse, fine = (
        tonnes("gulf-of-alaska", {"region.resolution": km, "time.years": 10})[0] for km in (20, 5)
    )
    assert abs(coarse / fine - 1).max() < 0.02


def test_a_grid_keeps_each_subareas_mean_density_and_follows_depth():
    simulation = simulate("gulf-of-alaska", {"region.resolution": 20})
    domain, model = simulation.domain, simulation.model
    density = model.dynamics.reference
    np.testing.assert_allclose(domain.zone_totals(density) / domain.zone_area, model.web.reference, rtol=1e-6)
    inside = domain.share[[domain.zones.index("7")]].toarray()[0] == 1
    benthos = density[model.groups.index("benthos"), inside]
    assert benthos[domain.depth[inside].argmax()] < 0.9 * benthos.max()


@pytest.mark.parametrize("place", [{"region.boxes": True}, {"region.resolution": 25}])
@pytest.mark.parametrize("scenario", ["more", "skebub"])
def test_each_stock_changes_under_5_percent_a_year(scenario, place):
    biomass, _ = tonnes(scenario, place | {"output.interval": "year"})
    assert abs(biomass[1:] / biomass[:-1] - 1).max() < 0.05


@pytest.mark.parametrize("place", [{"region.boxes": True}, {"region.resolution": 25}])
def test_the_northern_stocks_visit_more_in_the_published_months(place):
    biomass, groups = tonnes("more", place | {"time.years": 1, "time.spin_up": 1})
    for group, months in {
        "northern cod": [2, 3, 4],
        "northern herring": [3],
        "adult saithe": [1, 2, 3],
    }.items():
        assert (np.flatnonzero(biomass[:, groups.index(group)]) + 1).tolist() == months


RESIDENTS = {
    "juvenile herring": 22_000,
    "southern herring": 160_000,
    "juvenile cod": 4000,
    "coastal cod": 500,
}
RESIDENTS |= {"juvenile haddock": 4500, "adult haddock": 11_500, "juvenile saithe": 110_000}
"""NORFISK's Table 1, t."""


def residents(changes):
    biomass, groups = tonnes("more", changes | {"output.interval": "year"})
    return np.array([biomass[-1, groups.index(name)] / given for name, given in RESIDENTS.items()])


def test_more_keeps_its_fitted_biomasses_on_a_grid():
    np.testing.assert_allclose(residents({"region.resolution": 25}), 1, rtol=0.05)


def test_mores_stocks_fall_by_degrees_as_fishing_rises():
    settings = {"region.boxes": True, "time.years": 30, "time.spin_up": 10}
    none, double = (residents(settings | {"fishing.multiplier": factor}) for factor in (0, 2))
    assert none.max() < 3 and none.min() > 1.05 and double.max() < 0.95 and double.min() > 0.5
