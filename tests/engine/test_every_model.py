"""What the engine promises for every model."""

import random
import subprocess
import sys
import time
import traceback
from copy import deepcopy

import numba
import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.compiled import threads
from gridsim.core.registry import REGISTRY, model_class
from gridsim.io.folder import WORK
from gridsim.scenario.settings import Scenario
from tests.webs import simulate

RESOLUTIONS = {
    "gulf-of-alaska": 30,
    "more": 20,
    "skebub": 60,
    "columbia-vancouver": 10,
    "bering": 120,
    "ursin": 60,
    "example-web": 30,
    "example-stock": 60,
    "example-assessment/variable-recruitment": 60,
}
"""Coarse grids."""

SHARED = {"gulf-of-alaska": 20, "example-web": 6, "ursin": 20, "bering": 80}
"""For each model that has a kernel, a grid with enough cells for a second thread to start."""

MONTHS = pd.date_range("2000-01-01", periods=12, freq="MS")


def small(scenario, years):
    place = {"region.boxes": False, "region.resolution": RESOLUTIONS[scenario]}
    return place | {"time.years": years, "time.spin_up": 1, "fishing.multiplier": 1.5}


def test_these_scenarios_use_every_model():
    assert {Scenario.load(name).model.type for name in RESOLUTIONS} == set(REGISTRY)


@pytest.mark.parametrize("name", REGISTRY)
def test_a_model_passes_the_checks_given_its_class_alone(name):
    gridsim.testing.check_model(model_class(name))


@pytest.mark.parametrize("name", ["more", "skebub", "example-assessment/variable-recruitment"])
def test_a_model_passes_the_checks_with_its_other_options(name):
    scenario = Scenario.load(name, small(name, 2) | {"output.interval": "month"})
    gridsim.testing.check_model(scenario.kind, scenario=scenario)


@pytest.mark.parametrize("scenario", RESOLUTIONS)
@pytest.mark.parametrize("place", ["boxes", "grid"])
def test_given_catches_are_met_with_the_budget_closed(scenario, place):
    plain = simulate(scenario, small(scenario, 2) | {"region.boxes": place == "boxes", "time.spin_up": 0})

    def catches(simulation):
        return simulation.run().groupby(["year", "group"], as_index=False)["catch"].sum()

    given = catches(plain).query("catch > 0")
    given["catch"] *= np.random.default_rng(1).uniform(0.3, 1.3, len(given))
    run = plain.with_changes({"fishing.catches": given, "fishing.multiplier": 1})
    taken = given.merge(catches(run), on=["year", "group"])
    np.testing.assert_allclose(taken["catch_y"], taken["catch_x"], rtol=1e-3)
    assert not any("budget" in note or "could not be taken" in note for note in run.notes)


@pytest.mark.parametrize("scenario", RESOLUTIONS)
def test_a_response_changes_nothing_without_an_anomaly_and_acts_the_right_way_with_one(scenario):
    def index(anomaly):
        return {"forcing.index": {"reference": pd.Series(0.0, MONTHS), "units": "1", "offset": anomaly}}

    plain = simulate(scenario, small(scenario, 2) | {"time.spin_up": 0} | index(0))
    base = plain.run()
    fished = list(base.query("catch > 0")["group"].unique())
    responses = {
        process: {"forcing": "index", "group": groups, "acts_on": process, "slope": 0.3}
        for process in plain.model.processes
        if (groups := [group for group in fished if plain.model.honours(process, group)])
    }
    responses["habitat"] = responses["catchability"] | {"acts_on": "habitat"}
    pd.testing.assert_frame_equal(plain.with_changes({"responses": responses}).run(), base, rtol=1e-9)

    def total(table):
        return table[table["group"].isin(fished)]["biomass"].sum()

    for process, sign in {"growth": 1, "recruitment": 1, "mortality": -1, "catchability": -1}.items():
        if process in responses:
            changed = plain.with_changes({"responses.r": responses[process]} | index(1)).run()
            assert sign * (total(changed) / total(base) - 1) > 1e-6, process


@pytest.mark.parametrize("scenario", RESOLUTIONS)
def test_no_closure_raises_the_first_years_catch(scenario):
    plain = simulate(scenario, small(scenario, 1))
    base = plain.run()["catch"].sum()
    for zone in plain.domain.zones[:4]:
        closure = {"names": zone, "partial_cells": "proportional"}
        assert plain.with_changes({"fishing.closures.a": closure}).run()["catch"].sum() <= base, zone


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="only one thread is allowed")
@pytest.mark.parametrize("scenario", SHARED)
def test_threads_that_share_a_models_work_change_nothing(scenario, monkeypatch):
    changes = {"region.boxes": False, "region.resolution": SHARED[scenario], "time.spin_up": 0}
    if scenario == "example-web":
        changes["fishing.rules.a"] = {"group": "cod", "fishing_mortality": 0.2, "sigma": 0.2}
        changes["variability.a"] = {"group": "cod", "acts_on": "mortality", "sigma": 0.3}
    simulation, pool, ends, shared = simulate(scenario, changes), threads._pool, [], []

    def watched_pool(*arguments):
        callers = (frame.f_globals["__name__"] for frame, _ in traceback.walk_stack(sys._getframe()))
        shared[-1] |= any(name.startswith("gridsim.models.") for name in callers)
        return pool(*arguments)

    start = simulation.start()
    monkeypatch.setattr(threads, "_pool", watched_pool)
    for count in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(count)
        shared.append(False)
        state = deepcopy(start)
        ends.append([state, *map(vars, simulation.run_year(state, simulation.scenario.years[0]))])
    assert shared == [False, True]
    np.testing.assert_equal(*ends)


@pytest.mark.parametrize("scenario", RESOLUTIONS)
def test_a_run_killed_at_a_random_moment_resumes_bit_for_bit(scenario, tmp_path):
    settings = small(scenario, 12)
    whole = gridsim.run(scenario, tmp_path / "whole", set=settings, maps=False)

    options = [f"--set={key}={str(value).lower()}" for key, value in settings.items()]
    out = tmp_path / "broken"
    command = [sys.executable, "-m", "gridsim", "run", scenario, "--no-maps", "--out", out, *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) as process:
        while not (out / WORK / "checkpoint.npz").exists():
            assert process.poll() is None
            time.sleep(0.001)
        time.sleep(random.Random(scenario).uniform(0, 0.03))
        process.kill()
    assert not (out / "result.nc").exists()

    resumed = gridsim.run(scenario, out, set=settings, maps=False, resume=True)
    assert resumed.dataset.equals(whole.dataset)
    assert (resumed.notes, resumed.findings) == (whole.notes, whole.findings)
    assert (out / "summary.csv").read_bytes() == (whole.path / "summary.csv").read_bytes()
