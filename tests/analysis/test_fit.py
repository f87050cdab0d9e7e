import hashlib
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.analysis.fit import curves
from gridsim.analysis.fit.held_zones import HeldZones
from gridsim.analysis.fit.keys import parameter_set, parse_parameters
from gridsim.analysis.fit.regression import Form, Regression, Sample, Solution
from gridsim.analysis.fit.smooth_map import Lattice
from gridsim.core.model import TimeStep
from gridsim.core.settings import resolve
from scripts import measure_recovery as recovery
from scripts.fit_habitats import assumed
from scripts.measure_recovery import simulated_hauls

DEPTH = "movement.table.stock.depth"
BOXES = {"boxes": True, "years": 12, "workers": 1, "starts": 1}


@pytest.fixture(scope="module")
def base():
    return gridsim.Simulation("example-stock", resolution=50, years=8, set={"time.spin_up": 0})


@pytest.fixture(scope="module")
def index():
    """A stock that recovers from a tenth of its capacity, at r = 0.6."""
    truth = {"model.growth_rate": 0.6, "model.initial": 0.1, "time.spin_up": 0}
    totals = gridsim.Simulation("example-stock", boxes=True, years=12, set=truth).run()
    noise = np.random.default_rng(0).lognormal(0, 0.02, 12)
    return pd.DataFrame({"year": totals["year"], "index": 2e-3 * totals["biomass"] * noise})


RECOVERING = {"model.initial": 0.1, "time.spin_up": 0}


def held_out(fit):
    return fit.skill.table.query("part == 'held out'").set_index("measure")


def test_the_curves_are_those_of_the_run(base):
    step = TimeStep(2000, 6, 12, np.empty(0), base.forcing)
    expected = curves.depth_factor(base.domain.depth, 110, 1.8)
    expected *= curves.tolerance_factor(step.value("bottom_temperature"), 1, 7)
    weights = base.habitat.weights(step)[0]
    assert weights / weights.mean() == pytest.approx(expected / expected.mean())


def test_intervals_hold_the_true_habitat_about_as_often_as_they_claim():
    found = recovery.coverage(recovery.habitat_fits(6, resolution=70), recovery.HABITAT)
    assert found["estimate"].to_numpy() == pytest.approx(found["true"], rel=0.05)
    assert found["held"].mean() >= 0.8 and (found["high"] / found["low"] < 1.25).all()


def test_intervals_hold_the_true_growth_rate_and_capacity():
    found = recovery.coverage(recovery.stock_fits(8, years=12), recovery.STOCK)
    assert found["held"].mean() >= 0.8 and (found["high"] / found["low"] < 2).all()


def test_shuffled_hauls_give_a_uniform_map_and_a_warning(base):
    hauls = simulated_hauls(base.with_changes({}), generator := np.random.default_rng(0))
    hauls["cpue_kg_km2"] = generator.permutation(hauls["cpue_kg_km2"])
    fit = gridsim.fit(base.scenario, hauls, train="2000-2005")
    assert "no pattern" in fit.warnings[0] and fit.parameters.empty
    assert held_out(fit).loc[["rho", "D2"], "value"].tolist() == pytest.approx([0, 0], abs=1e-3)
    assert "shows no skill" in fit.skill.findings[0]


def test_a_forcing_of_any_name_and_a_map_are_found_and_written(cli, base, tmp_path):
    grid, generator = base.domain.grid, np.random.default_rng(2)
    lattice = Lattice(grid, np.arange(base.domain.size), 400)
    patch = lattice.as_dataset(1.2 * np.sin(np.arange(lattice.size) / lattice.size * 9), base.domain, "")
    oxygen = (patch["habitat"] * 0).expand_dims(
        time=pd.date_range("2000", periods=8, freq="YS") + pd.Timedelta(days=182)
    )
    patch.assign(
        habitat=oxygen.copy(data=generator.uniform(2, 8, oxygen.shape)).assign_attrs(
            units="mg/l", grid_mapping="crs"
        )
    ).rename(habitat="oxygen").to_netcdf("oxygen.nc")
    response = {
        "forcing": "oxygen",
        "group": "stock",
        "acts_on": "habitat",
        "shape": "optimum",
        "optimum": 5.5,
        "width": 1.2,
    }
    quick = {"movement.table.stock.dispersal": 1e6}
    truth = base.with_changes(
        {"forcing.oxygen.file": "oxygen.nc", "responses.air": response, "movement.habitat.stock": patch}
        | quick
    )
    simulated_hauls(truth, generator, 400, 1).to_csv("hauls.csv", index=False)

    done = cli(
        "fit", "example-stock", "--observed", "hauls.csv", "--train", "2000-2005", "--out", "fitted",
        "--forcing", "oxygen=oxygen.nc", "--resolution", 50, "--years", 8,
        "--set", "movement.table.stock.dispersal=1e6",
    )  # fmt: skip
    assert done.code == 0, done.err
    estimates = pd.read_csv("fitted/parameters.csv", index_col="parameter")["estimate"]
    assert estimates["responses.stock_oxygen.optimum"] == pytest.approx(5.5, abs=0.2)
    assert estimates["responses.stock_oxygen.width"] == pytest.approx(1.2, rel=0.2)
    assert {"stock-curves.png", "stock-smooth-map.png"} < {
        file.name for file in Path("fitted/maps").iterdir()
    }

    # The folder runs as the fit said that it would, also once the project has been moved.
    scores = pd.read_csv("fitted/skill.csv").query("part == 'held out'").set_index("measure")["value"]
    (moved := tmp_path / "elsewhere").mkdir()
    for name in ("fitted", "oxygen.nc"):
        shutil.move(name, moved)
    run = gridsim.run(moved / "fitted")
    score = gridsim.skill(run, "hauls.csv", period="2006-2007")
    assert score.overview()["value"].tolist() == pytest.approx(scores[["rho", "D2"]].tolist(), abs=1e-4)
    assert scores["D2"] > 0.5 and any("was fitted to hauls.csv" in note for note in score.notes)
    marks = pd.read_csv(moved / "fitted" / "provenance.csv", index_col="parameter")
    assert marks.loc[DEPTH, "status"] == "fitted" and "assumed" in marks["status"].tolist()
    assert hashlib.sha256(Path("hauls.csv").read_bytes()).hexdigest() in marks.loc[DEPTH, "source"]


def test_the_search_with_held_zones_ends_at_the_least_objective(base):
    domain, generator = base.domain, np.random.default_rng(0)
    cell = generator.integers(domain.size // 2, size=600)
    held = HeldZones(domain, domain.grid, np.ones(domain.size), cell)
    density = generator.gamma(2, domain.depth[cell] ** 0.5)
    sample = Sample(density / density.mean(), np.zeros(600, int), cell, np.zeros(len(held.places)), held)
    depth = curves.depth_curve(domain.depth, cell, np.full(600, np.nan), sample.density)
    regression = Regression(sample, form := Form((depth,), Lattice(domain.grid, cell, 300), 3))
    best = regression.solve(tolerance=1e-7)
    for _ in range(5):
        start = Solution(form, best.values, best.field + generator.normal(0, 0.3, len(best.field)))
        assert regression.solve(start, tolerance=1e-7).objective == pytest.approx(best.objective, rel=1e-4)


def test_a_model_with_ages_and_held_zones_keeps_both():
    options = {"resolution": 15, "years": 4, "set": {"time.spin_up": 0} | assumed("columbia-vancouver")}
    base = gridsim.Simulation("columbia-vancouver", **options)
    truth = base.with_changes({f"movement.table.english sole/{age}.depth": 150 for age in (4, 6, 9)})
    fit = gridsim.fit(base.scenario, simulated_hauls(truth, np.random.default_rng(0), 300))
    depths = fit.scenario.movement.table.file.value["depth"]
    assert depths.is_monotonic_increasing and depths.iloc[-1] > 110
    assert fit.parameters["parameter"][0] == "movement.table.english sole/9.depth"
    totals = [gridsim.Simulation(one).run()["biomass"].iloc[-1] for one in (base.scenario, fit.scenario)]
    assert totals[1] == pytest.approx(totals[0], rel=0.01)


def test_a_table_cell_is_fitted_to_hauls_through_the_run(base):
    hauls = simulated_hauls(base.with_changes({DEPTH: 70}), np.random.default_rng(0))
    fit = gridsim.fit(base.scenario, hauls, parameter={DEPTH: (30, 200)}, starts=1, train=(2000, 2003))
    (row,) = fit.parameters.itertuples()
    assert row.start == 110 and 60 < row.low < 70 < row.high < 80


def test_a_series_is_fitted_with_its_catchability_and_held_out_years(cli, index):
    index.to_csv("index.csv", index=False)
    done = cli(
        "fit", "example-stock", "--observed", "index.csv", "--parameter", "model.growth_rate=0.15:2",
        "--years", 12, "--set", "model.initial=0.1", "--set", "time.spin_up=0", "--train", "2000-2007",
        "--boxes", "--starts", 2, "--out", "fitted",
    )  # fmt: skip
    assert done.code == 0, done.err
    rate = gridsim.Scenario.load("fitted").model.growth_rate
    assert rate == pytest.approx(0.6, rel=0.05)
    scores = pd.read_csv("fitted/skill.csv").set_index(["part", "measure"])
    assert scores.loc[("held out", "catchability"), "value"] == pytest.approx(2e-3, rel=0.1)
    assert scores.loc[("held out", "log_rmse"), ["years", "skill"]].tolist() == ["2008–2011", "yes"]
    figures = pd.read_csv("fitted/statistics.csv").iloc[0]
    squares = 8 * scores.loc[("training", "log_rmse"), "value"] ** 2
    assert (
        figures["sum_of_squares"] == pytest.approx(squares, rel=1e-3)
        and squares < figures["sum_of_squares_before"]
    )
    assert figures["aicc"] == pytest.approx(8 * np.log(squares / 8) + 2 + 4 / 6, abs=0.01)
    assert Path("fitted/maps/series.png").exists()


def test_a_column_is_given_its_role_on_the_command_line(cli, index):
    index.rename(columns={"year": "season"}).to_csv("index.csv", index=False)
    options = "--boxes --years 12 --starts 1 --workers 1 --no-maps --parameter model.growth_rate"
    options += " --set model.initial=0.1 --set time.spin_up=0 --column year=season --out fit"
    done = cli("fit", "example-stock", "--observed", "index.csv", *options.split())
    assert done.code == 0, done.err
    assert pd.read_csv("fit/parameters.csv")["estimate"][0] == pytest.approx(0.6, rel=0.05)


def test_polygons_from_python_are_saved_with_the_fitted_scenario(base, index, tmp_path):
    zones = gpd.read_file(resolve(str(base.scenario.region.areas)))
    zones["fid"] = "a GeoPackage keeps this name for itself"
    options = BOXES | {"parameter": "model.growth_rate", "set": RECOVERING | {"region.areas": zones}}
    gridsim.fit("example-stock", index, tmp_path / "fit", maps=False, **options)
    saved = gridsim.Simulation(tmp_path / "fit")
    assert saved.scenario.region.areas.suffix == ".gpkg"
    assert saved.domain.zones == base.domain.zones


def test_bounds_and_what_the_data_cannot_tell_are_warned_of(index):
    wanted = ["model.growth_rate=0.2:0.5", "model.capacity"]
    fit = gridsim.fit("example-stock", index, parameter=wanted, set=RECOVERING, **BOXES)
    assert "at a bound" in fit.parameters["status"][0] and "not determined" in fit.parameters["status"][1]
    assert "model.growth_rate" in fit.warnings[0] and "model.capacity" in fit.warnings[1]


def test_workers_give_the_same_fit(index):
    pytest.importorskip("distributed")
    from distributed import LocalCluster

    options = BOXES | {"parameter": ["model.growth_rate", "model.initial"], "set": RECOVERING, "years": 6}
    alone = gridsim.fit("example-stock", index, **options)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
    ) as cluster:
        shared = gridsim.fit(
            "example-stock", index, **options | {"workers": None}, scheduler=cluster.scheduler_address
        )
    pd.testing.assert_frame_equal(shared.parameters, alone.parameters)


def test_the_run_is_made_to_cover_the_observations(index):
    early = index.assign(year=index["year"] - 30)
    fit = gridsim.fit(
        "example-stock", early, parameter="model.growth_rate", set=RECOVERING, **BOXES | {"years": None}
    )
    assert fit.scenario.years == range(1970, 1982)


def test_default_bounds_keep_to_what_a_key_allows(base):
    wanted = parse_parameters(["model.shape", "movement.table.stock.depth_spread", "model.capacity=0:5"])
    found = [(one.start, one.low, one.high) for one in parameter_set(base, wanted).parameters]
    assert np.ravel(found) == pytest.approx([1, 0.1, 10, 1.8, 1.05, 18, 2, 5e-6, 5])


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        (None, "no parameter is named"),
        ("model.capacty", "Did you mean 'capacity'"),
        ("model.capacity=5:1", "LOW:HIGH"),
        ("model.capacity=-1:1", "only between 0 and inf"),
        ("time.years", "not a number that can vary"),
        ("model.initial", "no value from which to take bounds"),
        ("movement.table.cod.depth", "no row 'cod'"),
        ("movement.table.stock", "ROW.COLUMN"),
        (["model.shape", "model.shape=1:2"], "named twice"),
    ],
)
def test_faults_in_parameters(index, parameter, message):
    with pytest.raises(gridsim.InputError, match=message):
        gridsim.fit("example-stock", index, parameter=parameter, **BOXES)


def test_a_users_scenario_is_never_replaced(cli, index):
    Path("mine").mkdir()
    Path("mine/scenario.toml").write_text('extends = "example-stock"\n', encoding="utf-8")
    index.to_csv("index.csv", index=False)
    for scenario in ("mine", "example-stock"):
        done = cli(
            "fit",
            scenario,
            "--observed",
            "index.csv",
            "--parameter",
            "model.shape",
            "--out",
            "mine",
            "--overwrite",
        )
        assert done.code == 2 and "another --out" in done.err
    assert [file.name for file in Path("mine").iterdir()] == ["scenario.toml"]


def test_the_gulfs_fitted_maps_keep_the_totals_of_its_subareas():
    """Within the 8% that docs/validation.md states. The worst, rockfish in subarea 14, is 3.1% high."""
    gulf = gridsim.Simulation("gulf-of-alaska")
    wanted = gulf.model.web.reference
    laid_out = gulf.domain.spread(wanted, gulf.habitat.preference)
    assert len(gulf.scenario.movement.habitat) == 4
    assert gulf.domain.zone_totals(laid_out) / gulf.domain.zone_area == pytest.approx(wanted, rel=0.08)
