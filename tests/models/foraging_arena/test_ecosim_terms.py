"""The terms that Ecosim has and Rpath lacks, against equations that are written out here."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gridsim.core.errors import InputError
from tests.models.foraging_arena.test_dynamics import BASE, GRID, HABITATS, after_a_year
from tests.models.foraging_arena.test_stanzas import biomass, cod  # noqa: F401

ECOSIM = {"model.equations": "ecosim", "model.handling": 1e12}
MEDIATION = {
    "mediation.csv": "function,group,acts_on,prey\ncover,cod,arena_area,krill\n",
    "mediators.csv": "function,mediator,weight\ncover,cod,1\ncover,boats,0.5\n",
    "mediation_curves.csv": "function,x,factor\ncover,0,2\ncover,4,18\n",
}


def ecosim(*, adjustment=0, risk=0, free=None, supply=1, search=lambda _: (1, 1), exchange=1):
    """The small web after a year of tripled effort. `search` gives the factors on cod's two local prey."""

    def flows(biomass, time, factors):
        y = biomass / BASE

        def flow(base, prey, predator, a=1, v=1):
            # From the vulnerable biomass, with a vulnerability of 2.
            rate, attack = 2 * base * v, 4 * base * a * time[predator] * y[predator]
            return attack * rate * time[prey] * y[prey] / (rate + rate * time[prey] + attack)

        eaten = [flow(0.3, 0, 0, factors[0]), flow(4.5, 1, 0, factors[1], exchange)]
        eaten += [flow(144, 2, 1), flow(16, 3, 1)]
        return y, eaten, np.array([eaten[0] + eaten[1] + 1.2 * y[0], eaten[2] + eaten[3]])

    def slope(_, biomass, time, factors):
        y, eaten, food = flows(biomass, time, factors)
        dead = np.array([0.2, 35.5, 356]) * y[:3] * (1 - risk + risk * time[:3])
        grown = 1000 * y[2] / (1 + y[2])
        if free:
            total = BASE.sum() / (1 - free)
            left = supply * total - biomass.sum()
            grown *= 2 * left / (left + free * total)
        settling = dead.sum() + 0.2 * food.sum() + 0.3 * y[0]
        return (
            np.array([food[0] / 6 - 1.5 * y[0], food[1] / 4, grown, settling]) - eaten - [*dead, 409 * y[3]]
        )

    state, time = BASE.astype(float), np.ones(4)
    for _ in range(12):
        factors = search(state / BASE)
        y, _, food = flows(state, time, factors)
        state = solve_ivp(slope, (0, 1 / 12), state, "LSODA", args=(time, factors), rtol=1e-8).y[:, -1]
        time[:2] = 0.01 + 0.99 * time[:2] * (1 - adjustment + adjustment * [6, 160] * y[:2] / food)
    return state


def switching(y):
    return y[:2] ** 2 / np.average(y[:2] ** 2, weights=[0.3 * 2, 4.5 * 10])


@pytest.fixture
def small(web, tmp_path):
    def build(changes, files):
        tables = {f"model.{name[:-4]}": tmp_path / name for name in files if name != "movement.csv"}
        return web(ECOSIM | {"time.start": 2000} | tables | changes, files=files)

    return build


@pytest.mark.parametrize(
    ("changes", "files", "same"),
    [
        ({}, {}, {}),
        (
            {
                "model.foraging_adjustment": 0.5,
                "model.foraging_mortality": 0.7,
                "model.min_foraging_time": 0.01,
            },
            {},
            {"adjustment": np.array(0.5), "risk": 0.7},
        ),
        (
            {"model.free_nutrients": 0.2},
            {"drivers.csv": "year,driver,value\n2000,nutrients,1.3\n"},
            {"free": 0.2, "supply": 1.3},
        ),
        (
            {},
            {"drivers.csv": "year,group,driver,prey,value\n2000,cod,vulnerability,krill,3\n"},
            {"exchange": 3},
        ),
        ({}, MEDIATION, {"search": lambda y: (1, 6 / (2 + 4 * (2 * y[0] + 1.5) / 2.5))}),
        ({}, {"traits.csv": "group,switching\ncod,2\n"}, {"search": switching}),
    ],
    ids=["imports", "foraging", "nutrients", "forced link", "mediation", "switching"],
)
def test_a_year_follows_the_equations(small, changes, files, same):
    found = after_a_year(small(changes | {"fishing.multiplier": 3}, files))
    np.testing.assert_allclose(found, ecosim(**{"adjustment": np.array(0), **same}), rtol=3e-4)


def test_monthly_steps_keep_the_equilibrium_and_the_budget(small):
    changes = {"fishing.multiplier": 1.5, "time.years": 40}
    adaptive, monthly = (
        biomass(small(changes | {"model.steps": one}, {})) for one in ("adaptive", "monthly")
    )
    np.testing.assert_allclose(monthly[-1], adaptive[-1], rtol=1e-4)
    assert monthly[-1, 0] < 0.7 * BASE[0]


def test_monthly_steps_warn_when_they_overshoot(small):
    files = {"drivers.csv": "year,group,driver,value\n2000,algae,production,15\n"}
    simulation = small({"model.steps": "monthly", "model.free_nutrients": 0.1}, files)
    simulation.run()
    assert any("algae leaps" in text for text in simulation.notes.warnings)


def test_all_terms_together_close_the_budget_on_a_map(small):
    changes = {"model.steps": "monthly", "model.free_nutrients": 0.5, "model.foraging_adjustment": 0.5}
    found = biomass(small(GRID | changes | {"model.switching": 1}, MEDIATION | HABITATS))
    np.testing.assert_allclose(found[0], BASE, rtol=0.2)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"drivers.csv": "year,driver,value\n2000,nutrients,2\n"}, "they limit nothing"),
        ({"drivers.csv": "year,driver,value\n2000,production,2\n"}, "Name a group"),
        ({"drivers.csv": "year,group,driver,value\n2000,cod,search_rate,2\n"}, "Name a prey"),
        ({"drivers.csv": "year,group,driver,prey,value\n2000,cod,search_rate,algae,2\n"}, "does not eat"),
        (MEDIATION | {"mediators.csv": "function,mediator,weight\ncover,cod,0\n"}, "has a weight"),
        (MEDIATION | {"mediation_curves.csv": "function,x,factor\ncover,1,0\n"}, "is 0 where x is 1"),
    ],
)
def test_wrong_tables_are_refused(small, files, message):
    with pytest.raises(InputError, match=message):
        small({}, files)


def test_ecosims_stanzas_rest_and_eat_by_their_numbers(cod):  # noqa: F811
    still = biomass(cod(ECOSIM | {"time.years": 10}))
    np.testing.assert_allclose(still[-1], still[0], rtol=1e-6)
    fished = {"fishing.multiplier": 0, "time.years": 15}
    ecosims, rpaths = biomass(cod(ECOSIM | fished))[-1, 0], biomass(cod(fished))[-1, 0]
    assert abs(ecosims / rpaths - 1) > 0.02


def test_warming_moves_stanzas_as_it_does_pools(cod, web):  # noqa: F811
    """One Q10 speeds up everything but fishing, so the web settles where less effort would leave it."""
    warm = {
        "forcing.temperature.reference": "bundled:forcing/temperature.nc",
        "forcing.temperature.offset": 2,
    }
    for build in (web, cod):
        warmed = biomass(build(warm | {"time.years": 60}))
        spared = biomass(build({"fishing.multiplier": 2**-0.2, "time.years": 60}))
        np.testing.assert_allclose(warmed[-1], spared[-1], rtol=2e-3)
        assert warmed[-1, 0] > 1.03 * BASE[0]
