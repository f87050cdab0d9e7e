import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gridsim.core.model import TimeStep
from gridsim.engine.simulation import Simulation
from gridsim.models.foraging_arena import kernel
from gridsim.scenario.settings import Scenario

BASE = np.array([2, 10, 5, 20])
GRID = {"region.boxes": False, "region.resolution": 40}
HABITATS = {"movement.csv": "group,dispersal,depth\ncod,500,100\nkrill,100,300\n"}


def equations(
    vulnerability=2, krill_to_cod=None, handling=1000, effort=1, q10_factor=1, production=1, krill_mortality=1
):
    """The small web written out, for a stiff solver of SciPy's."""

    def slope(_, biomass):
        cod, krill, algae, detritus = biomass / BASE

        def flow(base, predator, prey, limit=vulnerability):
            return (
                q10_factor
                * base
                * predator
                * limit
                / (limit - 1 + predator)
                * prey
                * handling
                / (handling - 1 + prey)
            )

        cannibal, hunted = flow(0.3, cod, cod), flow(4.5, cod, krill, krill_to_cod or vulnerability)
        cod_food = cannibal + hunted + flow(1.2, cod, 1)
        grazed, scavenged = flow(144, krill, algae), flow(16, krill, detritus)
        dead = q10_factor * np.array([0.2 * cod, 35.5 * krill_mortality * krill, 356 * algae])
        settling = dead.sum() + 0.2 * (cod_food + grazed + scavenged) + 0.1 * effort * cod
        return [
            cod_food / 6 - cannibal - dead[0] - 0.5 * effort * cod,
            (grazed + scavenged) / 4 - hunted - dead[1],
            production * flow(500, algae, 1) - grazed - dead[2],
            settling - scavenged - q10_factor * 409 * detritus,
        ]

    return solve_ivp(slope, (0, 1), BASE, "Radau", rtol=1e-8, atol=1e-12).y[:, -1]


def after_a_year(simulation):
    (record,) = simulation.records()
    assert record.imbalance < 1e-12
    return record.budget["end"] / simulation.domain.area.sum()


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({}, {}),
        ({"model.vulnerability": 50}, {"vulnerability": 50}),
        ({"model.vulnerability": 1.01}, {"vulnerability": 1.01}),
        ({"model.handling": 3}, {"handling": 3}),
        ({"fishing.multiplier": 30}, {"effort": 30}),
    ],
)
def test_the_dynamics_are_those_of_the_equations(web, changes, same):
    ours = after_a_year(web({"fishing.multiplier": 3} | changes))
    np.testing.assert_allclose(ours, equations(**{"effort": 3} | same), rtol=2e-3)


def test_vulnerability_by_link_overrides_that_by_predator(web, tmp_path):
    files = {
        "traits.csv": "group,vulnerability\ncod,5\nkrill,5\nalgae,5\n",
        "links.csv": "prey,Cod\nKrill,1.2\n",
    }
    changes = {"model.traits": tmp_path / "traits.csv", "model.vulnerabilities": tmp_path / "links.csv"}
    ours = after_a_year(web(changes | {"fishing.multiplier": 3}, files=files))
    np.testing.assert_allclose(ours, equations(5, krill_to_cod=1.2, effort=3), rtol=1e-4)


def test_warming_scales_rates_by_the_q10(web):
    changes = {"forcing.temperature.reference": "bundled:forcing/temperature.nc", "model.q10": 3}
    np.testing.assert_allclose(after_a_year(web(changes)), BASE, rtol=1e-12)
    warm = after_a_year(web(changes | {"forcing.temperature.offset": 5}))
    np.testing.assert_allclose(warm, equations(q10_factor=3**0.5), rtol=1e-4)


@pytest.mark.parametrize("factor", [0.6, 4])
def test_production_scales_the_producers(web, tmp_path, factor):
    months = "".join(f"2000-{month:02}-15,0.5\n" for month in range(1, 13))
    (tmp_path / "normal.csv").write_text(f"time,value\n{months}")
    key = "forcing.primary_production"
    changes = {
        f"{key}.file": tmp_path / "normal.csv",
        f"{key}.units": "g m-2 d-1",
        f"{key}.offset": 0.5 * (factor - 1),
    }
    np.testing.assert_allclose(after_a_year(web(changes)), equations(production=factor), rtol=1e-3)


@pytest.mark.parametrize("resolution", [200, 40, 12])
def test_a_balanced_web_stays_at_rest_on_any_grid(web, resolution):
    simulation = web(GRID | {"region.resolution": resolution, "time.years": 50})
    for record in simulation.records():
        np.testing.assert_allclose(record.values["biomass"] / BASE[:, None], 1, rtol=1e-6)


def test_a_mixotroph_and_a_rounded_diet_stay_at_rest(web):
    simulation = web(groups={"Krill,0,": "Krill,0.4,"}, diet={"Krill,0.75": "Krill,0.74"})
    assert simulation.model.balance.eaten[2] == pytest.approx(144 * 0.6)
    np.testing.assert_allclose(after_a_year(simulation), BASE, rtol=1e-12)


def test_the_flows_of_a_web_at_rest_are_its_tables(web):
    simulation = web()
    (record,) = simulation.records()
    values = record.values
    expected = [[0.3, 4.5, 0, 0], [0, 0, 144, 16], [0] * 4, [0] * 4]
    np.testing.assert_allclose(values["predation"] / simulation.domain.area.sum(), expected)
    caught = [values[name][0, 0] for name in ("catch", "landings", "discards", "fleet_catch")]
    assert caught == pytest.approx([0.5, 0.4, 0.1, 0.5])


def test_habitats_start_with_ecopaths_regional_flows(web):
    simulation = web(GRID, files=HABITATS)
    state, out = simulation.start(), simulation._loop.new_outputs()
    area = simulation.domain.area
    np.testing.assert_allclose(state["biomass"] @ area / area.sum(), BASE)
    assert state["biomass"][0].max() > 10 * state["biomass"][0].min()
    simulation.model.step(state, TimeStep(2000, 0, 10**7, np.ones((1, len(area))), {}), out)
    np.testing.assert_allclose(out["consumed"] @ area / area.sum() * 1e7, [0.3, 4.5, 144, 16], rtol=1e-4)


def test_warm_water_lowers_the_capacity_of_a_group_that_avoids_it(web):
    files = {"movement.csv": "group,max_temperature\ncod,15\n"}
    changes = {"forcing.temperature.reference": "bundled:forcing/temperature.nc", "model.q10": 1}
    assert after_a_year(web(changes, files=files))[0] == pytest.approx(2)
    assert after_a_year(web(changes | {"forcing.temperature.offset": 10}, files=files))[0] < 1.8


def test_the_outputs_agree_with_each_other_away_from_rest(web):
    changes = GRID | {"fishing.multiplier": 3, "fishing.follow_catch_rate": 1, "output.interval": "month"}
    simulation = web(changes, files=HABITATS)
    for record in simulation.records():
        values = record.values
        assert record.imbalance < 1e-12
        np.testing.assert_allclose(values["predation"].sum(axis=0), record.budget["consumed"], rtol=1e-12)
        np.testing.assert_allclose(values["landings"] + values["discards"], values["catch"], rtol=1e-6)
        np.testing.assert_allclose(values["fishing_mortality"][0], 0.25 * values["effort"][0], rtol=1e-6)


def test_a_group_may_be_given_a_class_of_predator(web, tmp_path):
    files = {"traits.csv": "group,class\nKrill,\nCod,Big Fish\n"}
    model = web({"model.traits": tmp_path / "traits.csv"}, files=files).model
    assert model.predator_classes == {"cod": "big fish"}


def test_a_run_continues_exactly_from_its_state():
    changes = {"region.resolution": 40, "time.spin_up": 1, "time.years": 7}
    first = Simulation(Scenario.load("example-web/closed-area", changes))
    state = first.start()
    list(first.run_year(state, 2005))
    copy = {name: values.copy() for name, values in state.items()}
    list(first.run_year(state, 2006))
    list(Simulation(first.scenario, first).run_year(copy, 2006))
    np.testing.assert_array_equal(copy["biomass"], state["biomass"])


def test_the_thread_count_changes_nothing(web, monkeypatch):
    simulation = web(GRID | {"region.resolution": 12, "fishing.multiplier": 3}, files=HABITATS)
    monkeypatch.setattr(kernel, "_BLOCKS_PER_THREAD", 1)
    records = []
    for threads in (1, 3):
        monkeypatch.setattr("numba.get_num_threads", lambda count=threads: count)
        records += simulation.records()
    np.testing.assert_equal(records[0].budget, records[1].budget)
    np.testing.assert_equal(records[0].values, records[1].values)
