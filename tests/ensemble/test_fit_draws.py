"""Draws from a fit's uncertainty."""

import shutil

import numpy as np
import pandas as pd
import pytest

import gridsim
from gridsim.analysis.ensemble.fit_draws import fit_draws
from gridsim.core.errors import Notes

RECOVERING = {"model.initial": 0.1, "time.spin_up": 0, "model.growth_rate": 0.6}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A faster growth and harder fishing give much the same recovery, so their errors are correlated."""
    totals = gridsim.Simulation("example-stock", boxes=True, years=12, set=RECOVERING).run()
    noise = np.random.default_rng(0).lognormal(0, 0.02, 12)
    index = pd.DataFrame({"year": totals["year"], "biomass": totals["biomass"] * noise})
    folder, keys = tmp_path_factory.mktemp("fit"), ["model.growth_rate", "model.fishing_mortality"]
    options = {"boxes": True, "years": 12, "workers": 1, "starts": 1, "maps": False}
    gridsim.fit("example-stock", index, folder, parameter=keys, set=RECOVERING, **options)
    return folder


def drawn(folder, count=2000):
    return pd.DataFrame(fit_draws(folder, count, 1, notes := Notes())), notes.warnings


def assert_within_intervals(draws, folder):
    table = pd.read_csv(folder / "parameters.csv", index_col="parameter")
    assert list(draws.lt(table["low"]).mean()) == pytest.approx([0.025] * 2, abs=0.012)
    assert list(draws.gt(table["high"]).mean()) == pytest.approx([0.025] * 2, abs=0.012)


def test_draws_keep_the_intervals_and_the_correlation(fitted):
    draws, warnings = drawn(fitted)
    assert_within_intervals(draws, fitted)
    best = pd.read_csv(fitted / "parameters.csv", index_col="parameter")["estimate"]
    here, *moved = (
        np.log(gridsim.Simulation(fitted, set=changes).run()["biomass"])
        for changes in ({}, *({key: 1.001 * value} for key, value in best.items()))
    )
    slopes = np.array([one - here for one in moved])
    covariance = np.linalg.inv(np.cov(slopes))  # centred, since the index has a catchability
    expected = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert expected > 0.5 and not warnings
    assert np.log(draws).corr().iloc[0, 1] == pytest.approx(expected, abs=0.03)
    pd.testing.assert_frame_equal(drawn(fitted, 5)[0], draws[:5])


def test_a_fit_with_intervals_alone_is_drawn_independently_with_a_warning(fitted, tmp_path):
    shutil.copy(fitted / "parameters.csv", tmp_path)
    draws, warnings = drawn(tmp_path)
    assert_within_intervals(draws, tmp_path)
    assert abs(draws.corr().iloc[0, 1]) < 0.1 and "independently" in warnings[0]


def test_they_feed_an_ensemble_alike_on_any_number_of_workers(fitted, tmp_path):
    chance = {"variability.good_years": {"group": "stock", "acts_on": "growth", "sigma": 0.2}}
    file = {"scenario": fitted, "replicates": 3, "set": chance, "draws": {"count": 3, "fit": fitted}}
    one, two = (gridsim.ensemble(file, tmp_path / str(n), workers=n, maps=False) for n in (1, 2))
    assert list(one.members["model.growth_rate"]) == list(drawn(fitted, 3)[0]["model.growth_rate"])
    np.testing.assert_array_equal(one.dataset["biomass"], two.dataset["biomass"])
    pd.testing.assert_frame_equal(one.risk, two.risk, check_exact=True)


def test_a_folder_that_is_no_fit_is_refused(tmp_path):
    with pytest.raises(gridsim.InputError, match="no parameters"):
        drawn(tmp_path)
    (tmp_path / "parameters.csv").write_text("parameter,value\nmodel.growth_rate,1\n")
    with pytest.raises(gridsim.InputError, match="not as `gridsim fit` wrote"):
        drawn(tmp_path)
