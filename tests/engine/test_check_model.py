"""`gridsim.testing.check_model` passes a sound plug-in, and names what is wrong with a faulty one."""

import subprocess
import sys

import numba
import numpy as np
import pytest

import gridsim
from gridsim.models.surplus_production import SurplusProduction
from gridsim.testing import check_model


class Settings(gridsim.ModelSettings):
    fishing: float = 0.2


class Sound(gridsim.Model):
    """Two groups with a steady supply."""

    Settings = Settings
    processes = ("mortality", "habitat", "catchability")
    steps_per_year = 2

    def __init__(self, setup):
        super().__init__(setup)
        self.axes = {"group": ["eel", "ling"]}

    def initial_state(self):
        return {"biomass": np.ones((2, self.domain.size))}

    def supply(self, time_step):
        return self.habitat.suitability(time_step)

    def factor(self, time_step, rate):
        return time_step.factors.get(rate, 1.0)

    def step(self, state, time_step, out):
        biomass = state["biomass"]
        effort = (time_step.effort[:, None] * self.factor(time_step, "catchability"))[0]
        growth = self.supply(time_step)
        died = 0.1 * self.factor(time_step, "mortality") * biomass
        catch = self.setup.settings.fishing * effort * biomass
        for name, value in {"biomass": biomass, "growth": growth, "died": died, "catch": catch}.items():
            out[name] += value
        biomass += growth - died - catch


class Undeclared(Sound):
    def initial_state(self):
        return super().initial_state() | {"eggs": np.zeros(3)}


class Unitless(Sound):
    outputs = (gridsim.BIOMASS, gridsim.Output("eggs", "", "eggs laid", "amount"))


class Leaking(Sound):
    def step(self, state, time_step, out):
        super().step(state, time_step, out)
        state["biomass"][1] *= 0.999999


class Remembering(Sound):
    """Repeating a step gives the same, so only a new instance shows the fault."""

    first_year = None

    def supply(self, time_step):
        self.first_year = self.first_year or time_step.year
        return super().supply(time_step) * (1 + time_step.year - self.first_year)


class Counting(Sound):
    """It forgets each January, so only a repeated step shows the fault."""

    def supply(self, time_step):
        self.count = self.count + 1 if time_step.step else 1
        return super().supply(time_step) * self.count


class BuiltLate(Sound):
    def initial_state(self):
        self.food = 1
        return super().initial_state()

    def supply(self, time_step):
        return super().supply(time_step) * self.food


class Threaded(Sound):
    def supply(self, time_step):
        return super().supply(time_step) + 1e-12 * numba.get_num_threads()


class Boasting(Sound):
    processes = (*Sound.processes, "growth")


class Homeless(Sound):
    def supply(self, time_step):
        return 1.0


class Uncatchable(Sound):
    def factor(self, time_step, rate):
        return 1.0 if rate == "catchability" else super().factor(time_step, rate)


class FirstGroupOnly(Sound):
    def factor(self, time_step, rate):
        return time_step.factors[rate][..., :1, :] if rate in time_step.factors else 1.0


class Swapped(Sound):
    def factor(self, time_step, rate):
        return time_step.factors[rate][..., ::-1, :] if rate in time_step.factors else 1.0


THREADS = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="only one thread is allowed")


@pytest.mark.parametrize(
    ("model", "failure"),
    [
        (Undeclared, "'declarations': eggs is not in"),
        (Unitless, "'declarations': eggs lacks its units"),
        (Leaking, "'budget': in 2000.* of ling unexplained"),
        (Remembering, "'resuming': biomass differs when a new instance"),
        (Counting, "'resuming': biomass differs when a step is repeated"),
        (BuiltLate, "'resuming': AttributeError.*food"),
        pytest.param(Threaded, "'threads': biomass differs", marks=THREADS),
        (Boasting, "'rates': a factor on 'growth' does not change eel"),
        (Homeless, "'rates': a factor on 'habitat'"),
        (Uncatchable, "'rates': a factor on 'catchability'"),
        (FirstGroupOnly, "'rates': a factor on 'mortality' does not change ling"),
        (Swapped, "'rates': a factor on 'mortality' does not change eel"),
    ],
)
def test_a_fault_is_named(model, failure):
    with pytest.raises(gridsim.GridsimError, match=f"{model.__name__} fails the check {failure}"):
        check_model(model)


def test_a_sound_model_passes_and_so_does_one_that_says_which_groups_it_honours():
    class Honest(FirstGroupOnly):
        def honours(self, process, group):
            return group == "eel"

    check_model(Sound)
    check_model(Honest)


def test_catchability_is_said_to_be_unchecked_where_nothing_is_caught():
    with pytest.warns(UserWarning, match="catchability is unchecked"):
        check_model(Uncatchable, settings={"fishing": 0})


def test_bad_settings_are_bad_input_and_no_fault_of_the_model():
    with pytest.raises(gridsim.InputError, match="fishing"):
        check_model(Sound, settings={"fishing": "much"})


def test_a_subclass_of_a_built_in_model_is_run_in_its_scenario():
    class Claiming(SurplusProduction):
        processes = ("growth", "mortality")

    with pytest.raises(gridsim.GridsimError, match="'mortality' does not change stock"):
        check_model(Claiming)


def test_a_plain_import_reaches_it_and_it_needs_no_pytest():
    code = "import sys, gridsim; gridsim.testing.check_model; assert 'pytest' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
