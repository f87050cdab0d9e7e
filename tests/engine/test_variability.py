"""Random yearly factors, and the years in which a factor acts."""

import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.core.deviations import yearly_factors

SMALL = {"region.boxes": True, "time.spin_up": 1, "time.years": 4}
CHANCE = {"group": "stock", "acts_on": "catchability", "sigma": 0.4, "autocorrelation": 0.5, "seed": 3}


def totals(changes, scenario="example-stock"):
    return gridsim.Simulation(scenario, set=SMALL | changes).run().set_index("year")


def factors(changes):
    table = totals(changes)
    return table["catch"] / table["biomass"] / 0.1


def test_the_factors_have_a_mean_of_1_and_the_given_spread_and_autocorrelation():
    draws = np.array(yearly_factors(1, "a", range(40_000), 0.5, 0.6))
    logs = np.log(draws)
    assert (draws.mean(), logs.std()) == pytest.approx((1, 0.5), abs=0.015)
    assert np.corrcoef(logs[1:], logs[:-1])[0, 1] == pytest.approx(0.6, abs=0.015)


def test_draws_depend_on_seed_name_and_year_alone():
    first = factors({"variability.q": CHANCE})
    assert first.tolist() == pytest.approx(yearly_factors(3, "q", range(2004), 0.4, 0.5)[2000:])
    other = {"variability.a": CHANCE | {"acts_on": "growth"}, "time.start": 2002}
    assert factors(other | {"variability.q": CHANCE})[:2].tolist() == pytest.approx(first[2:].tolist())
    for changed in ({"variability.r": CHANCE}, {"variability.q": CHANCE | {"seed": 4}}):
        assert not np.isclose(factors(changed), first).any()


@pytest.mark.parametrize("rate", ["growth", "habitat"])
def test_variability_leaves_the_spin_up_and_earlier_years_alone(rate):
    varied = totals({"variability.a": CHANCE | {"acts_on": rate, "first_year": 2002}})["biomass"]
    assert np.isclose(varied, totals({})["biomass"], rtol=1e-9).tolist() == [True, True, False, False]


def test_a_response_acts_from_its_first_year_to_its_last():
    response = {"forcing": "bottom_temperature", "group": "stock", "acts_on": "catchability", "slope": 0.5}
    years = {"first_year": 2001, "last_year": 2002}
    found = factors({"responses.a": response | years, "forcing.bottom_temperature.offset": 1})
    assert found.tolist() == pytest.approx([1, np.exp(0.5), np.exp(0.5), 1])


def test_rescaling_estimated_recruits_is_a_warning():
    given = SMALL | {"model.recruitment.series": pd.DataFrame({"year": [2000, 2001], "recruits": [300, 500]})}
    response = {"forcing": "bottom_temperature", "group": "stock", "acts_on": "recruitment", "slope": 0.5}
    (warning,) = gridsim.Simulation(
        "example-assessment", set=given | {"responses.a": response}
    ).notes.warnings
    assert "responses.a rescales the recruits that were given for 2000–2001" in warning
    later = given | {"responses.a": response | {"first_year": 2002}}
    assert not gridsim.Simulation("example-assessment", set=later).notes.warnings


def test_variability_on_a_rate_that_the_model_lacks_is_refused():
    with pytest.raises(gridsim.InputError, match=r"variability\.a\.acts_on.*cannot change the mortality"):
        totals({"variability.a": CHANCE | {"acts_on": "mortality"}})
