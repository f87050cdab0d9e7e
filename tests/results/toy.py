"""A model whose outputs can be worked out by hand, with one of every kind that a model may declare."""

import numpy as np

from gridsim.core.model import Model, StateVariable
from gridsim.core.settings import ModelSettings
from gridsim.core.vocabulary import BIOMASS, CATCH, Output


class ToySettings(ModelSettings):
    groups: tuple[str, ...] = ("cod", "sild $ø$")


class Toy(Model):
    """Biomass starts at depth / 100 times the group's number, and fishing takes 1% of it each month."""

    title = "Toy"
    Settings = ToySettings
    state_variables = (StateVariable("biomass", "t km-2", "biomass"),)
    outputs = (
        BIOMASS,
        CATCH,
        Output("numbers", "km-2", "numbers", "level", ("group", "age"), "1"),
        Output("length", "cm", "mean length", "level", ("group", "age"), None, "numbers"),
        Output("trips", "1", "trips made", "amount", ("fleet",), "1", mapped=False),
    )
    steps_per_year = 12
    fleets = ("trawl",)

    def __init__(self, setup):
        super().__init__(setup)
        self.axes = {"group": setup.settings.groups, "age": [0, 1, 2]}
        if len(self.groups) == 1:
            self.outputs += (
                Output("age_share", "1", "share of the catch", "level", ("group", "age"), None, "catch"),
            )

    def initial_state(self):
        return {"biomass": np.outer(1 + np.arange(len(self.groups)), self.domain.depth / 100)}

    def biomass(self, state):
        return state["biomass"]

    def step(self, state, time_step, out):
        biomass, ages = state["biomass"], np.arange(3)[:, None]
        catch = 0.01 * time_step.effort * biomass
        numbers = biomass[:, None] * ages
        out["biomass"] += biomass
        out["catch"] += catch
        out["numbers"] += numbers
        out["length"] += numbers * (10 * ages + self.domain.depth / 100)
        if "age_share" in out:
            out["age_share"] += catch[:, None] * ages / 3
        out["trips"] += 5
        biomass -= catch

    def findings(self):
        return {"factor": np.float64(1.5)}
