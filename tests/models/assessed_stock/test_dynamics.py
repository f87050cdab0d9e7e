import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gridsim
from gridsim.core.bundled import bundled
from gridsim.core.model import TimeStep, output_shapes
from tests.models.assessed_stock.textbook import TABLE, UNFISHED_RECRUITS, equilibrium

YEARLY = {"model.steps_per_year": 1}


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("fishing", [0.05, 0.2, 0.7])
def test_an_unfished_stock_comes_to_the_analytic_equilibrium(example, totals, curve, fishing):
    changes = {"model.recruitment.curve": curve, "model.initial_fishing_mortality": 0, "time.years": 150}
    run = totals(example.with_changes(changes | YEARLY | {"model.fishing_mortality": fishing}))
    assert (run["catch"][-1], run["spawning_biomass"][-1]) == approx(equilibrium(fishing, curve), 1e-3, 50)


@pytest.mark.parametrize("changes", [{}, YEARLY, {"region.boxes": False, "region.resolution": 80}])
def test_it_starts_at_that_equilibrium_and_stays(example, totals, changes):
    run = totals(example.with_changes(changes))
    assert (run["catch"], run["spawning_biomass"]) == tuple(approx(one, 1e-6) for one in equilibrium(0.2))
    assert run["january_biomass"] == approx(run["numbers"][:, 2:] @ TABLE.weight[2:] / 1000)
    assert run["catch_numbers"] @ TABLE.weight / 1000 == approx(run["catch"])
    assert run["catch"] / run["exploitable_biomass"] == approx(0.2)


def test_the_validation_file_holds_the_textbook_figures():
    checks = tomllib.loads(bundled("regions", "example-assessment", "validation.toml").read_text("utf-8"))
    for check in checks["check"]:
        changes = checks["runs"][check["run"]]["set"]
        curve = changes.get("model.recruitment.curve", "beverton_holt")
        landed, spawners = equilibrium(changes["model.fishing_mortality"], curve)
        assert check["published"] == round(landed if check["select"]["variable"] == "catch" else spawners)


def test_fishing_mortality_at_age_is_that_of_the_fished_cells(example):
    closed = {"fishing.closures.a.names": ["inner"], "fishing.closures.a.displaced": "removed"}
    simulation = example.with_changes(closed | {"fishing.multiplier": 2})
    at_age = next(simulation.records()).values["fishing_mortality_at_age"][0]
    assert at_age == approx(np.outer(0.4 * TABLE.selectivity, [z != "inner" for z in example.domain.zones]))


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_spawners_of_their_year_of_birth(example, totals, first_age):
    table = TABLE.assign(age=np.arange(10) + first_age)
    changes = {"model.at_age": table, "model.summary_age": 5, "time.years": 8, "fishing.multiplier": 3}
    run = totals(example.with_changes(changes))
    depletion = run["spawning_biomass"][: 8 - first_age] / equilibrium(0)[1]
    assert run["recruits"][first_age:] == approx(
        UNFISHED_RECRUITS * 2.8 * depletion / (0.3 + 2.5 * depletion)
    )


def test_without_a_plus_group_the_oldest_die(example, totals):
    numbers = totals(example.with_changes({"model.plus_group": False}))["numbers"]
    assert numbers[-1, -1] == approx(numbers[-2, -2] * np.exp(-0.4))


def test_deviations_are_seeded_lognormal_and_keep_the_mean(example):
    def recruits(years, seed):
        changes = {"sigma": 0.6, "autocorrelation": 0.5, "seed": seed}
        setup = example.with_changes({"model.recruitment": changes}).model.setup
        recruitment = type(example.model.recruitment)(replace(setup, years=range(years)), None)
        return np.array([recruitment.in_year(year, 1.0) for year in range(years)]) / UNFISHED_RECRUITS

    logs = np.log(many := recruits(20_000, 1))
    assert (many.mean(), logs.std(), np.corrcoef(logs[1:], logs[:-1])[0, 1]) == approx(
        (1, 0.6, 0.5), abs=0.02
    )
    assert list(recruits(5, 1)) == list(many[:5]) != list(recruits(5, 2))


def test_a_fresh_model_continues_a_state_exactly(example):
    changes = {"model.recruitment.sigma": 0.6}
    first, second = example.with_changes(changes), example.with_changes(changes)
    state = first.start()
    list(first.run_year(state, 2000))
    copied = {name: values.copy() for name, values in state.items()}
    np.testing.assert_equal(
        vars(next(first.run_year(state, 2001))), vars(next(second.run_year(copied, 2001)))
    )


def year_with(simulation, **factors):
    """The regional state and outputs after a year of constant factors."""
    model, state, size = simulation.model, simulation.start(), simulation.domain.size
    out = {name: np.zeros(shape) for name, shape in output_shapes(model.outputs, model.axes, size).items()}
    before = model.biomass(state)
    given = {name: np.full((1,) * (name == "catchability") + (10, size), f) for name, f in factors.items()}
    for step in range(12):
        model.step(state, TimeStep(2000, step, 12, np.ones((1, size)), simulation.forcing, False, given), out)
    assert model.biomass(state) - before == approx(out["growth"] - out["catch"] - out["died"], abs=1e-12)
    return [{name: one @ simulation.domain.area for name, one in part.items()} for part in (state, out)]


def test_each_factor_acts_on_its_own_process(example):
    state, out = year_with(example)
    mortality, fishing = TABLE.natural_mortality.to_numpy(), 0.2 * TABLE.selectivity.to_numpy()
    for process, extra in (("mortality", mortality), ("catchability", fishing)):
        changed, _ = year_with(example, **{process: 2.0})
        assert changed["numbers"][1:-1] == approx(state["numbers"][1:-1] * np.exp(-extra[:-2]))
    assert year_with(example, recruitment=0.5)[1]["recruits"] == approx(out["recruits"] / 2)

    slow, slow_out = year_with(example, growth=0.5)
    weight = TABLE.weight.to_numpy() / 1000
    assert slow["numbers"] == approx(state["numbers"])
    assert slow["biomass"][1:-1] / slow["numbers"][1:-1] == approx((weight[:-2] + weight[1:-1]) / 2)
    assert slow_out["catch"] < out["catch"] and slow_out["spawning_biomass"] < out["spawning_biomass"]


def test_values_by_year_are_followed_and_then_the_reference_holds(example, totals):
    heavier = TABLE.assign(weight=TABLE.weight * 1.2, natural_mortality=0.5)
    lighter = TABLE.assign(weight=TABLE.weight * 0.5)
    table = pd.concat([one.assign(year=2000 + n) for n, one in enumerate((TABLE, heavier, lighter))])
    simulation = example.with_changes(
        {
            "model.at_age": table,
            "model.reference_years": [2001, 2002],
            "time.years": 5,
            "model.summary_age": 1,
        }
    )
    run = totals(simulation)
    scale = run["january_biomass"] / (run["numbers"] @ TABLE.weight / 1000)
    assert scale == approx([1, 1.2, 0.5, 0.85, 0.85])
    assert run["numbers"][2, 5] / run["numbers"][1, 4] == approx(np.exp(-0.7))
    assert "After 2002, the values at age are those of 2001–2002." in simulation.notes


def test_given_numbers_and_recruits_survive_a_spin_up(example, totals):
    series = pd.DataFrame({"year": [1999, 2001, 2002], "R": [9, 7, None]})
    changes = {"model.numbers": list(range(10, 0, -1)), "time.spin_up": 2, "model.columns.recruits": "R"}
    simulation = example.with_changes(changes | {"model.recruitment.series": series})
    run = totals(simulation)
    assert run["numbers"][0] == approx(1e6 * np.arange(10, 0, -1))
    assert run["recruits"][1] == approx(7e6) and run["recruits"][2] > 7e6
    assert any("No recruits are given for 2002" in note for note in simulation.notes)


def test_ages_take_to_their_own_depths(example):
    simulation = example.with_changes({"region.boxes": False, "region.resolution": 50, "time.years": 1})
    numbers, domain = next(simulation.records()).values["mean_numbers"][0], simulation.domain
    young, old = (np.average(domain.depth, weights=numbers[age] * domain.area) for age in (0, 5))
    assert young < 70 < 90 < old


def test_init_puts_the_stock_on_other_polygons(tmp_path):
    areas = bundled("regions", "more", "zones.shp")
    file = gridsim.init(tmp_path / "mine", areas=areas, field="name", like="example-assessment")
    assert gridsim.check(file, boxes=True).problems == []
    assert gridsim.Simulation(file, boxes=True, years=1).run()["catch"][0] == approx(equilibrium(0.2)[0])


@pytest.mark.parametrize("variables", [[], ["catch_numbers"], ["fishing_mortality_at_age"]])
def test_the_outputs_that_are_stored_do_not_depend_on_those_that_are_not(variables):
    keys = {"time.spin_up": 1, "fishing.closures.reserve.names": ["middle"]}
    whole = gridsim.Simulation("example-assessment", resolution=100, years=2, set=keys)
    few = whole.with_changes({"output.variables": variables})
    whole.run(), few.run()
    for name in ("biomass", "catch", *variables):
        assert few.to_dataset()[name].sum() > 0
        np.testing.assert_array_equal(few.to_dataset()[name], whole.to_dataset()[name])
