import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gridsim
from gridsim.core.model import TimeStep
from gridsim.scenario.responses import ResponseSettings

WARMING = {"forcing": "bottom_temperature", "group": "stock", "acts_on": "growth"}


@pytest.fixture(scope="module")
def stock():
    plain = {"time.spin_up": 0, "movement.table": "default"}
    return gridsim.Simulation("example-stock", boxes=True, years=100, set=plain)


def factors(simulation, process, year, month):
    step = TimeStep(year, month - 1, 12, np.empty(0), simulation.forcing)
    return simulation._parts.responses.on(process, step)[0]


@pytest.mark.parametrize(
    ("process", "growth", "fishing"), [("growth", np.exp(0.4), 1), ("catchability", 1, np.exp(0.4))]
)
def test_the_stock_settles_at_its_analytic_equilibrium(stock, process, growth, fishing):
    response = WARMING | {"acts_on": process, "slope": 0.2}
    run = stock.with_changes({"responses.warm": response, "forcing.bottom_temperature.offset": 2})
    expected = 2 * run.domain.area.sum() * (1 - 0.1 * fishing / (0.4 * growth))
    assert run.run()["biomass"].iloc[-1] == pytest.approx(expected, rel=1e-8)
    assert run.response_curves[0]["met"] == [2, 2] and not run.notes.warnings


@pytest.mark.parametrize(
    ("keys", "x", "expected"),
    [
        ({"slope": 0.5}, [0, 2], [1, np.e]),
        ({"shape": "linear", "slope": -0.5, "by": "value", "centre": 4}, [2, 4, 9], [2, 1, 0]),
        ({"shape": "optimum", "optimum": 5, "width": 2, "floor": 0.5}, [5, 7, 99], [1, 0.80327, 0.5]),
        ({"shape": "range", "lowest": 1, "highest": 6}, [0, 1, 6, 99], [0.61047, 1, 1, 0.01]),
        ({"shape": "range", "highest": 6, "acts_on": "mortality", "floor": 0.25}, [-99, 99], [1, 4]),
        ({"shape": "table", "points": [[0, 0.2], [10, 1.2]]}, [-5, 5, 20], [0.2, 0.7, 1.2]),
    ],
)
def test_each_shape(keys, x, expected):
    np.testing.assert_allclose(
        ResponseSettings(**WARMING | keys).curve(np.array(x, float)), expected, rtol=1e-5
    )


def test_months_lag_and_season(stock):
    trend = {"forcing.bottom_temperature.trend": 1, "time.years": 5}

    def anomaly(month, **keys):
        run = stock.with_changes(trend | {"responses.r": WARMING | {"slope": 1} | keys})
        return np.log(factors(run, "growth", 2003, month)[0])

    assert anomaly(1) == pytest.approx(3 + 0.5 / 12)
    assert anomaly(1, lag=0.5) == pytest.approx(2.5 + 0.5 / 12)
    assert anomaly(1, months="jun-jul", lag=2) == anomaly(9, months=[6, 7], lag=2) == pytest.approx(1.5)
    assert anomaly(6, months="nov-feb") == pytest.approx(3)
    assert [anomaly(month, months="nov-feb", acts_in="mar-may") for month in (2, 3)] == pytest.approx([0, 3])


def test_a_point_stands_for_all_cells(stock):
    response, point = WARMING | {"slope": 0.1, "by": "value", "centre": 0}, [-165, 57]
    cells = factors(stock.with_changes({"responses.r": response}), "growth", 2000, 8)
    one = factors(stock.with_changes({"responses.r": response | {"point": point}}), "growth", 2000, 8)
    there = stock.with_changes({"forcing.bottom_temperature.point": point}).forcing["bottom_temperature"]
    np.testing.assert_allclose(one, np.exp(0.1 * there.mean(2000 + 7 / 12, 2000 + 8 / 12)))
    assert np.ptp(cells) > 0.1 and np.ptp(one) == 0


def test_a_relative_curve_leaves_a_normal_year_alone(stock):
    bell = WARMING | {"shape": "optimum", "optimum": 0, "width": 3, "relative": True}
    assert (factors(stock.with_changes({"responses.r": bell}), "growth", 2000, 8) == 1).all()
    warmer = stock.with_changes({"responses.r": bell, "forcing.bottom_temperature.offset": 2})
    assert (factors(warmer, "growth", 2000, 8) < 0.8).all()


def test_a_habitat_response_lays_the_stock_out_and_moves_it_when_the_sea_changes():
    bell = WARMING | {"acts_on": "habitat", "shape": "optimum", "optimum": 4, "width": 1, "months": "jul"}
    table = pd.DataFrame({"group": ["stock"], "dispersal": [1e6]})
    changes = {"responses.r": bell, "movement.table": table, "time.spin_up": 0, "model.growth_rate": 0.2}
    normal = gridsim.Simulation("example-stock", resolution=80, years=2, set=changes)
    july = normal.forcing["bottom_temperature"].normal(2000.5, 2000 + 7 / 12)
    for offset in (0, 2):
        run = normal.with_changes({"forcing.bottom_temperature.offset": offset})
        run.run()
        suited = ResponseSettings(**bell).curve(july + offset)
        assert np.corrcoef(run.state["biomass"][0], suited)[0, 1] > 0.97


def test_a_response_to_a_timeless_map_is_worked_out_once_and_changes_nothing_by_that():
    axes = {"lat": np.arange(50.0, 68), "lon": np.arange(-182.0, -154)}
    noise = xr.DataArray(np.random.default_rng(0).random((18, 28)), axes, attrs={"units": "1"})
    curve = {"forcing": "noise", "acts_on": "habitat", "shape": "table", "points": [[0, 1], [1, 0.2]]}
    keys = {
        "forcing.noise": {"file": noise, "reference": noise},
        "responses.r": WARMING | curve,
        "movement.table": pd.DataFrame({"group": ["stock"], "dispersal": [1e4]}),
    }
    once = gridsim.Simulation("example-stock", resolution=80, years=2, set=keys)
    each_step = once.with_changes({"forcing.noise.trend": 1e-12})
    others = [{"forcing.noise.offset": 0.2}, {"responses.r.first_year": 2001}, {"responses.r.acts_in": "jul"}]
    assert once.habitat.steady and not each_step.habitat.steady
    assert not any(once.with_changes(one).habitat.steady for one in others)
    once.run(), each_step.run()
    assert once.state["biomass"].std() > 0.05
    np.testing.assert_allclose(once.state["biomass"], each_step.state["biomass"], rtol=1e-9)
    assert once.response_curves[0]["met"] == pytest.approx(each_step.response_curves[0]["met"])


def test_leaving_the_known_range_is_a_warning(stock):
    response = WARMING | {"slope": 0.1, "known_range": [-1, 1]}
    run = stock.with_changes(
        {"responses.r": response, "forcing.bottom_temperature.offset": 3, "time.years": 2}
    )
    result = gridsim.run(run)
    assert "was 3 to 3, and the curve is known from -1 to 1" in result.warnings[0] == result.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"slope": 1, "acts_on": "recruitment"},
            "cannot change the recruitment of stock. Use one of: growth",
        ),
        ({"slope": 1, "group": "stokc"}, "Did you mean 'stock'"),
        ({"slope": 1, "forcing": "oxygen"}, r"Add a \[forcing.oxygen\]"),
        ({"slope": 1, "ages": [1, 2]}, "stock has no ages"),
        ({"slope": 1, "by": "value"}, "Give it as centre"),
        ({"slope": 1, "optimum": 3}, "has no optimum"),
        ({}, "needs slope"),
        ({"shape": "table", "points": [[1, 1], [0, 2]]}, "in order"),
        ({"slope": 50, "by": "value", "centre": -3}, "over 1000-fold"),
    ],
)
def test_what_cannot_be_honoured_is_refused(stock, keys, message):
    with pytest.raises(gridsim.InputError, match=message):
        stock.with_changes({"responses.r": WARMING | keys}).step()
