"""The three cohort models under `TimeStep.factors`: a factor does what a change of the rate itself does."""

from dataclasses import replace

import numpy as np
import pytest

from gridsim.core.model import TimeStep
from gridsim.core.vocabulary import BUDGET
from gridsim.engine.simulation import Simulation
from gridsim.models.continuous import blank_outputs
from gridsim.scenario.settings import Scenario

SOLE, POLLOCK, URSIN = "columbia-vancouver", "bering", "ursin"
POLLOCK_M = [*[0.2] * 4, 0.3, *[0.4] * 6, 0.7, 1.0, *[1.3] * 7]
URSIN_AGES = [f"{name}/{age}" for name, ages in zip("abcd", (1, 3, 4, 6), strict=True) for age in range(ages)]


def build(name, changes=None):
    return Simulation(Scenario.load(name, {"region.boxes": True, "time.spin_up": 0} | (changes or {})))


def year(simulation, state, **given):
    """A year's outputs under constant factors, once its budget is seen to close."""
    model, cells = simulation.model, simulation.domain.size
    state, out = {name: values.copy() for name, values in state.items()}, blank_outputs(model)
    factors = {name: np.ones((len(model.layers), cells)) * value for name, value in given.items()}
    if "catchability" in factors:
        factors["catchability"] = factors["catchability"][None]
    before = model.biomass(state)
    first = TimeStep(2000, 0, model.steps_per_year, np.ones((1, cells)), {}, True, factors)
    for step in range(model.steps_per_year):
        model.step(state, replace(first, step=step), out)
    change = sum(sign * out[term.name] for term, sign in BUDGET.items())
    np.testing.assert_allclose(
        (before + change) @ model.domain.area, model.biomass(state) @ model.domain.area, rtol=1e-9
    )
    return out


@pytest.mark.parametrize(
    ("name", "process", "halved"),
    [
        (SOLE, "mortality", {"model.natural_mortality": 0.135}),
        (SOLE, "recruitment", {"model.recruitment.multiplier": 0.5}),
        (SOLE, "catchability", {"model.fishing_mortality": 0.15}),
        (POLLOCK, "catchability", {"model.fishery.mortality": 0.15}),
        (
            POLLOCK,
            "mortality",
            {f"model.cohorts.{age}.natural_mortality": rate / 2 for age, rate in enumerate(POLLOCK_M)}
            | {"model.mortality.size_mortality": 0.02457},
        ),
        (POLLOCK, "recruitment", {"model.breeding.egg_mortality": 38 + np.log(2) * 365 / (132.95 - 112.99)}),
        (URSIN, "growth", {"model.assimilation": 0.2}),
        (URSIN, "mortality", {f"model.age_groups.{one}.natural_mortality": 0.05 for one in URSIN_AGES}),
    ],
)
def test_a_factor_of_a_half_is_the_rate_halved(name, process, halved):
    simulation = build(name)
    state = simulation.start()
    scaled, changed = year(simulation, state, **{process: 0.5}), year(build(name, halved), state)
    assert not np.allclose(scaled["biomass"], year(simulation, state)["biomass"], rtol=1e-3)
    for output in {"biomass", "catch", "died", "fishing_mortality", "fishing_mortality_at_age"} & set(scaled):
        np.testing.assert_allclose(scaled[output], changed[output], rtol=1e-7, err_msg=output)


@pytest.mark.parametrize("name", [SOLE, POLLOCK, URSIN])
def test_factors_act_on_their_own_cell_and_ones_change_nothing(name):
    simulation = build(name, {"movement.enabled": False})
    state, factor = simulation.start(), np.ones(simulation.domain.size)
    factor[1] = 0.8
    plain = year(simulation, state)["biomass"]
    for process in simulation.model.processes:
        found = year(simulation, state, **{process: factor})["biomass"]
        np.testing.assert_array_equal(found[:, factor == 1], plain[:, factor == 1])
        assert (found[-1 if name == URSIN else 0, 1] - plain[-1 if name == URSIN else 0, 1]) != 0, process


def test_a_growth_factor_scales_soles_increment_at_the_chosen_age():
    simulation = build(SOLE, {"movement.enabled": False})
    state, factor = simulation.start(), np.where(np.arange(14) == 5, 0.5, 1)[:, None]
    plain, slow = year(simulation, state), year(simulation, state, growth=factor)
    january = simulation.model.stock.january_length[4:]
    gained = [out["length"][0, 4:] / out["numbers"][0, 4:] - january for out in (plain, slow)]
    np.testing.assert_allclose(gained[1], gained[0] * factor[4:])


@pytest.mark.parametrize("constrained", [0, 20])
def test_pollock_without_growth_gain_no_weight(constrained):
    simulation = build(POLLOCK, {"model.constrained.ages": constrained})
    state = simulation.start()
    gain = [year(simulation, state, growth=factor, recruitment=0)["growth"][0, 0] for factor in (0, 0.5, 1)]
    assert gain[0] < 1e-12 and gain[0] < gain[1] < gain[2]


def test_a_recruitment_factor_scales_hatching_and_renewal():
    simulation = build(URSIN)
    model, ends = simulation.model, []
    for factor in (None, np.full((14, simulation.domain.size), 0.5)):
        ends.append(simulation.start())
        model.end_period(ends[-1], 1, blank_outputs(model), factor)
    first = np.array(model.layer_ages)[:, None] == 0
    np.testing.assert_allclose(ends[1]["numbers"], ends[0]["numbers"] * np.where(first, 0.5, 1))
    assert not model.honours("growth", "a") and model.honours("recruitment", "a")


@pytest.mark.parametrize(
    ("name", "place", "expected"),
    [
        (SOLE, (0, 13), 0.3 / (1 + np.exp(0.44 * (33.29 - 41.92)))),
        (POLLOCK, (0, 10), 0.3),
        (POLLOCK, (0, 0), 0),
        (URSIN, (2, 3), 0.2),
        (URSIN, (3, 5), 0.5),
    ],
)
def test_fishing_mortality_at_age_follows_effort_and_selectivity(name, place, expected):
    (record,) = build(name, {"time.years": 1, "fishing.multiplier": 2}).records()
    assert record.values["fishing_mortality_at_age"][place] == pytest.approx(
        2 * expected, rel=0.003, abs=1e-6
    )
