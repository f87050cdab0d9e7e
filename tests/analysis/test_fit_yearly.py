import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsim
from gridsim.analysis.fit.smooth_map import map_dataset, on_raster, raster_places, stored
from scripts.measure_recovery import map_coverage, shifting_stock, simulated_hauls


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


def test_a_run_s_map_hatches_the_water_that_no_survey_informs(monkeypatch):
    plain = gridsim.Simulation("example-stock", resolution=100, years=2)
    north = tilt(plain) < 0
    fitted = with_years(plain, [0 * north], 2000)
    fitted["surveyed"] = stored(on_raster(~north, plain.domain.grid, 0), "")
    fitted["habitat"].attrs["ancillary_variables"] = "surveyed"
    drawn = []
    monkeypatch.setattr(
        "gridsim.plot.maps.draw_view", lambda view, choices, *rest: drawn.append(choices.hatch)
    )
    gridsim.run(plain.with_changes({"movement.habitat.stock": fitted})).map(year="all", unsurveyed=True)
    assert 0 < north.mean() < 1 and drawn[0].tolist() == [north.tolist()] * 2
    with pytest.raises(gridsim.InputError, match="no group of this map has a fitted habitat"):
        gridsim.run(plain).map(unsurveyed=True)


@pytest.fixture(scope="module")
def survey():
    """A scenario of eight years, and hauls of a stock that shifts."""
    base = gridsim.Simulation("example-stock", resolution=100, years=8, set={"time.spin_up": 0})
    generator = np.random.default_rng(0)
    return base.scenario, simulated_hauls(shifting_stock(base, generator), generator, 120, 0.5)


QUICK = {"yearly": True, "covariate": ["map"], "maps": False}


@pytest.fixture(scope="module")
def fitted(survey, tmp_path_factory):
    scenario, hauls = survey
    folder = tmp_path_factory.mktemp("yearly") / "fit"
    hauls = hauls[hauls["year"] != 2002]
    return folder, gridsim.fit(scenario, hauls, folder, train="2000-2005", forecast_from=2005, **QUICK)


def test_later_hauls_change_nothing_in_a_forecast(survey, fitted, tmp_path):
    (scenario, hauls), (folder, fit) = survey, fitted
    hauls = hauls[hauls["year"] != 2002].copy()
    later = hauls["year"] == 2007
    hauls.loc[later, "cpue_kg_km2"] = hauls.loc[later, "cpue_kg_km2"].to_numpy()[::-1] * 9
    hauls = hauls[~later | (hauls["latitude"] < 58)]
    other = gridsim.fit(scenario, hauls, tmp_path / "other", train="2000-2005", forecast_from=2005, **QUICK)
    first, second = (xr.load_dataset(one / "habitat-stock.nc") for one in (folder, tmp_path / "other"))
    assert first.identical(second) and first["year"].values.tolist() == list(range(2000, 2007))
    ours, theirs = (one.forecasts.set_index("years_ahead")["value"] for one in (fit, other))
    assert ours[1].tolist() == theirs[1].tolist() and (ours[2] != theirs[2]).all()


def test_the_folder_runs_as_fitted_and_its_fitted_years_are_no_test(survey, fitted):
    (_, hauls), (folder, fit) = survey, fitted
    run = gridsim.run(folder, set={"provenance": "default"})
    score = gridsim.skill(run, hauls[hauls["year"] != 2002].assign(remark="another file"))
    pd.testing.assert_frame_equal(score.overview(), fit.skill.overview(), atol=1e-4)
    assert set(score.table.query("part == 'training'")["skill"]) == {""}
    assert score.matched.groupby("part")["year"].max().to_dict() == {"held out": 2007, "training": 2005}

    # The year without a survey is bridged, and is less certain than its neighbours.
    stored = xr.load_dataset(folder / "habitat-stock.nc")
    error = stored["standard_error_by_year"].mean(["y", "x"])
    assert error.sel(year=2002) > error.sel(year=[2001, 2003]).max()
    assert np.log(stored["habitat_by_year"].sel(year=2002)).std() > 0.05


def test_centres_and_shares_are_those_of_the_hauls(survey, fitted):
    (_, hauls), (folder, _) = survey, fitted
    table = pd.read_csv(folder / "distribution.csv").set_index(["year", "quantity"]).sort_index()
    own = hauls[hauls["year"] == 2005]
    latitude = table.loc[(2005, "latitude (°N)"), "observed"].item()
    assert latitude == pytest.approx(np.average(own["latitude"], weights=own["cpue_kg_km2"]), abs=0.2)
    assert table.loc[(2005, "share (%)"), ["observed", "predicted"]].sum().tolist() == pytest.approx(
        [100, 100]
    )
    ahead = pd.read_csv(folder / "forecast-distribution.csv").query("quantity == 'latitude (°N)'")
    assert ahead["persistence"].tolist() == pytest.approx([latitude] * 2)
    assert ahead["predicted"].iloc[0] == pytest.approx(table.loc[(2006, "latitude (°N)"), "predicted"].item())


def test_two_surveys_or_a_rare_species_are_refused(survey):
    scenario, hauls = survey
    with pytest.raises(gridsim.InputError, match="need 4 training years"):
        gridsim.fit(scenario, hauls[hauls["year"] < 2002], **QUICK)
    rare = hauls.assign(cpue_kg_km2=np.where(np.arange(len(hauls)) % 28, 0, 1.0))
    with pytest.raises(gridsim.InputError, match="too few for a map of each year"):
        gridsim.fit(scenario, rare, **QUICK)


def test_intervals_hold_the_true_maps():
    assert 0.9 <= map_coverage(2, yearly=True, resolution=70) <= 0.98


def test_a_survey_sees_what_it_selects_in_its_month():
    run = gridsim.run("example-assessment", resolution=100, years=2, set={"output.interval": "month"})
    simulation = gridsim.Simulation(
        "example-assessment", resolution=100, years=2, set={"output.interval": "month"}
    )
    simulation.run()
    domain, first = simulation.domain, simulation.scenario.years[0]
    numbers = simulation.to_dataset()["mean_numbers"].isel(time=6, group=0)
    expected = (0.5 * 2 * numbers.sel(age=3) + 3 * numbers.sel(age=slice(4, None)).sum("age")).values / 1000
    gear = pd.DataFrame({"age": ["3", "4+"], "selectivity": [0.5, 1], "weight": [2, 3], "N": [9, None]})
    hauls = pd.DataFrame(
        {"latitude": domain.latitude, "longitude": domain.longitude, "year": first, "cpue": 1}
    )
    matched = gridsim.skill(run, hauls, selectivity=gear, month=7).matched
    assert matched["predicted"].to_numpy() == pytest.approx(expected[matched["cell"]], rel=1e-3)
    index = pd.DataFrame({"year": [first], "index": [1.0]})
    matched = gridsim.skill(run, index, selectivity=gear, month=7).matched
    assert 1 / matched["catchability"].item() == pytest.approx(expected @ domain.area, rel=1e-3)
    with pytest.raises(gridsim.InputError, match="no column 'weight'"):
        gridsim.skill(run, hauls, selectivity=gear.drop(columns="weight"))
