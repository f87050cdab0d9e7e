import numpy as np
import pytest

import gridsim
from gridsim.analysis.fit.smooth_map import map_dataset, on_raster, raster_places, stored


def with_years(simulation, logarithms, first, **about):
    """A neutral long-term map, with factors (year, cell)."""
    grid = simulation.domain.grid
    dataset = map_dataset(np.zeros(raster_places(grid)[0].shape), simulation.domain, "")
    factors = stored(on_raster(np.exp(logarithms), grid, 1), "", **about)
    return dataset.assign(habitat_by_year=factors).assign_coords(year=first + np.arange(len(logarithms)))


def tilt(simulation):
    row = simulation.domain.grid.row
    return (row - row.mean()) / np.ptp(row) * 2


def maps(simulation, group):
    simulation.run()
    return simulation.to_dataset()["biomass"].sel(group=group).to_numpy().astype(float)


@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("example-stock", "stock"),
        ("example-assessment", None),
        ("gulf-of-alaska", "flatfish"),
        ("columbia-vancouver", "english sole"),
        ("example-web", None),
    ],
)
def test_every_model_follows_a_yearly_map_and_keeps_its_budget(name, group):
    resolution = 30 if name.startswith("col") else 100
    plain = gridsim.Simulation(name, resolution=resolution, years=3, set={"time.spin_up": 0})
    group, first = group or plain.model.layers[0], plain.scenario.years[0]
    key, shift = f'movement.habitat."{group}"', tilt(plain)
    usual = plain.with_changes({key: with_years(plain, [0 * shift], first)})
    yearly = plain.with_changes({key: with_years(plain, [shift, -shift], first + 1)})
    before, after = maps(usual, group), maps(yearly, group)
    assert after[0] == pytest.approx(before[0], rel=1e-4)
    held = before.min(axis=0) > 0.01 * before.mean()
    for year, wanted in ((1, shift), (2, -shift)):
        slope = np.polyfit(wanted[held], np.log(after[year, held] / before[year, held]), 1)[0]
        assert slope == pytest.approx(1, abs=0.05)
    assert not any("budget" in note for note in yearly.notes)


def test_fish_that_never_disperse_follow_too_and_the_map_fades():
    still = {"time.spin_up": 0, "movement.table.stock.dispersal": 0}
    plain = gridsim.Simulation("example-stock", resolution=100, years=4, set=still)
    yearly = plain.with_changes({"movement.habitat.stock": with_years(plain, [tilt(plain)], 2001, fade=0.5)})
    before, after = maps(plain, "stock"), maps(yearly, "stock")
    slopes = np.polyfit(tilt(plain), np.log(after / before).T, 1)[0]
    assert slopes == pytest.approx([0.5, 1, 0.5, 0.25], abs=1e-3)
    assert after @ plain.domain.area == pytest.approx(before @ plain.domain.area, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda one: one.assign_coords(year=[2000, 2002]), "consecutive"),
        (lambda one: one.drop_vars("year"), "numbers the years"),
        (lambda one: one.assign(habitat_by_year=one["habitat_by_year"] * 0), "above 0"),
        (lambda one: one.assign(habitat_by_year=one["habitat_by_year"].assign_attrs(fade=2)), "fade"),
    ],
)
def test_yearly_factors_that_cannot_be_read_are_refused(spoil, words):
    plain = gridsim.Simulation("example-stock", resolution=100, years=2)
    with pytest.raises(gridsim.InputError, match=words):
        plain.with_changes({"movement.habitat.stock": spoil(with_years(plain, [tilt(plain)] * 2, 2000))})


def test_a_fitted_map_is_neutral_beyond_its_edge_and_any_other_is_empty():
    plain = gridsim.Simulation("example-stock", resolution=100, years=2)
    south = with_years(plain, [0 * tilt(plain)], 2000).isel(y=slice(7, None))
    fitted = plain.with_changes({"movement.habitat.stock": south})
    assert fitted.habitat.preference == pytest.approx(plain.habitat.preference)
    south["habitat"].attrs["long_name"] = "kelp"
    ratio = (
        plain.with_changes({"movement.habitat.stock": south}).habitat.preference / plain.habitat.preference
    )
    assert ratio.min() < 0.02
