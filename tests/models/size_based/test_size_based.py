import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gridsim.core.errors import InputError
from gridsim.engine.simulation import Simulation
from gridsim.models.continuous import blank_outputs
from gridsim.scenario.settings import Scenario

GRID = {"region.boxes": False, "region.resolution": 25}


def ursin(changes=None):
    return Simulation(
        Scenario.load("ursin", {"region.boxes": True, "time.years": 2, "time.spin_up": 0} | (changes or {}))
    )


def final_state(simulation):
    state = simulation.start()
    for year in simulation.scenario.years:
        assert max(record.imbalance for record in simulation.run_year(state, year)) < 1e-9
    return state


def test_a_half_year_matches_a_general_solver_of_the_papers_equations():
    model = ursin().model
    table, filled = model.community.cohorts, model.community.cohorts["numbers"] > 0
    species = table["species"][filled]
    h, k = np.array([0, 10, 18, 35])[species], np.array([0, 2.5, 1.75, 0.4])[species]
    fishing = table["fishing_mortality"][filled]

    def rates(_, y):
        numbers, weight = y[: 2 * len(h)].reshape(2, -1)
        food = np.exp(-0.10857 * (np.log(weight[:, None] / weight) - np.log(100)) ** 2) * numbers * weight
        intake = food.sum(axis=1) / (food.sum(axis=1) + 50000) * h * weight ** (2 / 3)
        meals = food * (numbers * intake / food.sum(axis=1))[:, None]
        deaths = (0.1 + fishing) * numbers + meals.sum(axis=0) / weight
        by_species = np.eye(4)[species]
        who_ate_whom = by_species.T @ meals @ by_species
        return [*-deaths, *(0.4 * intake - k * weight), fishing @ (numbers * weight), *who_ate_whom.ravel()]

    start = [*table["numbers"][filled] * 1e4, *table["weight"][filled], *np.zeros(17)]
    end = solve_ivp(rates, (0, 0.5), start, rtol=1e-9, atol=1e-12).y[:, -1]
    state, out = model.initial_state(), blank_outputs(model)
    model.advance(state, 0.5, np.ones(3), None, out)
    numbers, weight = end[: 2 * len(h)].reshape(2, -1)
    np.testing.assert_allclose(state["numbers"][filled, 0] * 1e4, numbers, rtol=1e-3)
    np.testing.assert_allclose(state["biomass"][filled, 0] * 1e4, numbers * weight, rtol=1e-3)
    assert out["catch"][:, 0].sum() * 1e4 == pytest.approx(end[-17], rel=1e-3)
    np.testing.assert_allclose(out["predation"].ravel() / model.domain.area.sum() * 1e4, end[-16:], rtol=5e-3)


def test_a_uniform_grid_gives_the_one_box_result_in_every_cell():
    one, many = final_state(ursin()), final_state(ursin(GRID | {"movement.enabled": False}))
    for name, values in many.items():
        np.testing.assert_array_equal(values, np.broadcast_to(one[name][:, :1], values.shape))


def test_on_the_map_the_budget_closes_and_species_sort_by_depth():
    simulation = ursin(GRID)
    biomass = simulation.model.biomass(final_state(simulation)) * simulation.domain.area
    depth = [np.average(simulation.domain.depth, weights=tonnes) for tonnes in biomass]
    assert depth[1] > 1.5 * depth[2]


def test_a_cell_does_not_depend_on_the_others_in_its_block():
    simulation = ursin(GRID)
    model, plain, random = simulation.model, simulation.start(), np.random.default_rng(4)
    for values in plain.values():
        values[5, :40] = 0
    effort, order = random.uniform(0, 3, simulation.domain.size), random.permutation(simulation.domain.size)
    shuffled = {name: np.ascontiguousarray(values[:, order]) for name, values in plain.items()}
    model.advance(plain, 0.5, effort, None, blank_outputs(model))
    model.advance(shuffled, 0.5, effort[order], None, blank_outputs(model))
    np.testing.assert_array_equal(shuffled["biomass"], plain["biomass"][:, order])


def test_effort_acts_cell_by_cell():
    model = ursin().model
    out = blank_outputs(model)
    model.advance(model.initial_state(), 1 / 192, np.array([0.0, 1, 2]), None, out)
    np.testing.assert_allclose(out["catch"][2] / out["catch"][2, 1], [0, 1, 2], rtol=0.01)


def test_linked_boxes_pass_every_age_group_on_with_its_weight(tmp_path):
    (tmp_path / "moves.csv").write_text(
        "group,zone,to_zone,first_month,last_month,share\nd,coast,deep,12,12,0.5\n"
    )
    apart = final_state(ursin({"time.years": 1}))
    simulation = ursin({"time.years": 1, "movement.transfers": str(tmp_path / "moves.csv")})
    linked, area = final_state(simulation), simulation.domain.area
    coast = simulation.domain.zones.index("coast")
    for name, values in linked.items():
        np.testing.assert_allclose(values[8:, coast], apart[name][8:, coast] / 2)
        np.testing.assert_array_equal(values[:8], apart[name][:8])
        np.testing.assert_allclose(values @ area, apart[name] @ area)


def test_other_species_periods_and_zones_can_be_given(tmp_path):
    tables = {
        "species": "group,renewal,consumption,metabolism,egg_weight,max_hatched,spawning_period,spawnings\n"
        "Sprat,,18,1.75,0.02,1e4,2,2\nkrill,1e8,,,,,,\n",
        "age_groups": "group,age_group,numbers,weight,mature,natural_mortality\n"
        "sprat,1,500,5,0.5,0.2\nkrill,0,1e8,0.01,,0\nsprat,0,0,,,0.2\n",
        "zones": "zone,factor\ndeep,0.25\n",
    }
    changes = {
        "model.periods": 4,
        "output.interval": "month",
        "time.years": 1,
        "movement.table": str(tmp_path / "still.csv"),
    }
    (tmp_path / "still.csv").write_text("group,dispersal\nsprat,0\n")
    for key, text in tables.items():
        (tmp_path / f"{key}.csv").write_text(text)
        changes[f"model.{key}"] = str(tmp_path / f"{key}.csv")
    simulation = ursin(changes)
    assert simulation.model.groups == ("sprat", "krill")
    assert [record.month for record in simulation.records() if record.values["recruits"].any()] == [6, 12]
    krill = dict(zip(simulation.domain.zones, final_state(simulation)["biomass"][2], strict=True))
    assert krill == pytest.approx({"coast": 100, "shelf": 100, "deep": 25})


def test_ten_degrees_above_normal_multiply_rates_by_the_q10():
    halved = {}
    for name, consumption, metabolism in (("b", 10, 2.5), ("c", 18, 1.75), ("d", 35, 0.4)):
        halved |= {
            f"model.species.{name}.consumption": consumption / 2,
            f"model.species.{name}.metabolism": metabolism / 2,
        }
    warm = final_state(ursin(halved | {"forcing.temperature.offset": 10}))
    np.testing.assert_allclose(warm["biomass"], final_state(ursin())["biomass"], rtol=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"model.species.a.renewal": 0},
        {"fishing.multiplier": 0},
        {"fishing.multiplier": 1e5},
        {"model.half_saturation": 1e-6},
        {"model.species.b.egg_weight": 1e-9, "model.species.b.max_hatched": 1e15},
    ],
    ids=str,
)
def test_starvation_extinction_and_no_fishing_stay_finite_and_balanced(changes):
    state = final_state(ursin(changes | {"time.years": 40}))
    assert np.isfinite(state["biomass"]).all() and state["biomass"].min() >= 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.species.a.consumption": 3}, "neither feeds nor spawns"),
        ({"model.species.b.egg_weight": ""}, "egg_weight.*empty"),
        ({"model.species.b.spawnings": 3}, "evenly spaced"),
        ({"model.species.d.spawning_period": 3}, "a year has 2 periods"),
        ({"model.age_groups.c/0.numbers": 5}, "no weight"),
        ({"model.age_groups.c/2.age_group": 7}, "no row for age group 2 of 'c'"),
        ({"model.age_groups.c/2.group": "e"}, "'e' is not a known group"),
    ],
)
def test_impossible_tables_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        ursin(changes)
