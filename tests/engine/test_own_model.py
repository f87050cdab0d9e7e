"""Models from outside gridsim: passed as a class, or installed by entry point."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.models import surplus_production


class Settings(gridsim.ModelSettings):
    supply: float = 1


class Supplied(gridsim.Model):
    """A steady supply, with M and F both 0.5 a year."""

    Settings = Settings

    def __init__(self, setup):
        super().__init__(setup)
        self.axes = {"group": ["eel"]}

    def initial_state(self):
        return {"biomass": np.full((1, self.domain.size), self.setup.settings.supply)}

    def step(self, state, time_step, out):
        biomass, years = state["biomass"], time_step.length
        terms = {
            "growth": self.setup.settings.supply * years,
            "died": 0.5 * biomass * years,
            "catch": 0.5 * time_step.effort * biomass * years,
        }
        for name, value in terms.items():
            out[name] += value
        out["biomass"] += biomass
        biomass += terms["growth"] - terms["died"] - terms["catch"]


def scenario(kind=Supplied, **region):
    return {
        "region": {"areas": "bundled:regions/more/zones.shp", "depth": "bundled:regions/more/depth.nc"}
        | region,
        "time": {"years": 3},
        "model": {"type": kind},
    }


def test_a_class_gets_maps_movement_and_fishing(tmp_path):
    changes = {
        "movement.table": pd.DataFrame({"group": ["eel"], "dispersal": [1e5], "depth": [100]}),
        "fishing.closures.deep.names": "deep",
    }
    result = gridsim.run(scenario(resolution=20), tmp_path, set=changes)
    last = result.dataset.isel(time=-1, group=0)
    assert last.biomass.where(last.depth < 200).mean() > 5 * last.biomass.where(last.depth > 700).mean()
    assert last.catch.where(last.depth > 1000).max() == 0 and any(tmp_path.glob("maps/*.png"))
    with pytest.raises(gridsim.InputError, match="as the class Supplied"):
        gridsim.run(tmp_path)


def test_a_class_gets_a_yield_analysis_and_an_ensemble(tmp_path):
    curve = gridsim.yield_analysis(scenario(boxes=True), years=20, multipliers=[1, 3]).curve
    assert curve["yield"].iloc[1] / curve["yield"].iloc[0] == pytest.approx(0.75 / 0.5)
    design = {"scenario": scenario(boxes=True), "grid": {"model.supply": [1, 2]}}
    found = gridsim.ensemble(design, tmp_path, workers=1, maps=False)
    with found.dataset as members:
        np.testing.assert_allclose(members.biomass[1], 2 * members.biomass[0])
    assert gridsim.ensemble(design, tmp_path, workers=1, maps=False).ran == 0


class Diseased(Supplied):
    """With a rate that gridsim does not know: disease kills 0.2 a year."""

    processes = ("disease",)
    outputs = (gridsim.BIOMASS, gridsim.CATCH, gridsim.DIED)

    def step(self, state, time_step, out):
        killed = 0.2 * time_step.factors.get("disease", 1.0) * state["biomass"] * time_step.length
        super().step(state, time_step, out)
        out["died"] += killed
        state["biomass"] -= killed


def test_a_response_drives_a_rate_of_the_models_own():
    normal = pd.Series(8.0, pd.date_range("2000-01-01", periods=12, freq="MS"))
    changes = {
        "forcing.temperature": {"reference": normal, "units": "degC", "offset": 2},
        "responses.outbreak": {"forcing": "temperature", "group": "eel", "acts_on": "disease", "slope": 0.3},
    }
    simulation = gridsim.Simulation(scenario(Diseased, boxes=True), years=20, set=changes)
    simulation.run()
    last = simulation.to_dataset().isel(time=-1)
    disease = 0.2 * np.exp(0.3 * 2)
    np.testing.assert_allclose(last["died"] / last["biomass"], 0.5 + disease)
    np.testing.assert_allclose(last["biomass"], 1 / (1 + disease))
    gridsim.testing.check_model(Diseased)
    with pytest.raises(gridsim.InputError, match="disease"):
        gridsim.Simulation(scenario(Supplied, boxes=True), set=changes)


@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        ({"__init__": gridsim.Model.__init__}, "names no groups"),
        ({"step": gridsim.Model.step}, "has no step"),
        ({"initial_state": lambda self: {"biomass": np.ones(3)}}, r"no 'biomass' of shape \(1, 3\)"),
        ({"outputs": [gridsim.Output("n", "1", "n", "level", ("age",))]}, "the dim 'age'"),
    ],
)
def test_a_faulty_class_is_told_what_it_lacks(lacking, message):
    with pytest.raises(gridsim.InputError, match=message):
        gridsim.Simulation(scenario(type("Faulty", (Supplied,), lacking), boxes=True)).run()


def test_a_model_in_an_installed_package_runs_from_the_command_line(tmp_path):
    """The package is a copy of the surplus-production model, which thus needs only the public names."""
    source = Path(surplus_production.__file__).read_text(encoding="utf-8")
    assert "gridsim." not in source
    (package := tmp_path / "package").mkdir()
    (package / "my_stock.py").write_text(source, encoding="utf-8")
    (package / "pyproject.toml").write_text(
        '[build-system]\nrequires = ["hatchling"]\nbuild-backend = "hatchling.build"\n'
        '[project]\nname = "my-stock"\nversion = "1"\n'
        '[project.entry-points."gridsim.models"]\nmine = "my_stock:SurplusProduction"\n'
        '[tool.hatch.build.targets.wheel]\ninclude = ["my_stock.py"]\n'
    )
    install = ["pip", "install", "--quiet", "--no-deps", "--target", tmp_path / "site", package]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    path = os.pathsep.join([str(tmp_path / "site"), *filter(None, [os.environ.get("PYTHONPATH")])])
    run = ["gridsim", "run", "example-stock", "--boxes", "--no-maps", "--set", "model.type=mine"]
    subprocess.run(
        [sys.executable, "-m", *run], check=True, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}
    )
    result = gridsim.open_run(tmp_path / "runs" / "example-stock")
    assert result.settings["model"]["type"] == "mine"
    assert result.dataset.biomass.equals(gridsim.run("example-stock", boxes=True).dataset.biomass)
