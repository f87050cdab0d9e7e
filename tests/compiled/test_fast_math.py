import numba
import numpy as np

from gridsim.compiled.fast_math import exp, log


@numba.njit
def each(function, values):
    results = np.empty_like(values)
    for i in range(len(values)):
        results[i] = function(values[i])
    return results


def test_exp_agrees_with_numpy_over_its_whole_range():
    random = np.random.default_rng(1)
    values = np.concatenate([random.uniform(-700, 700, 20_000), random.normal(0, 1, 20_000)])
    np.testing.assert_allclose(each(exp, values), np.exp(values), rtol=1e-15)


def test_exp_is_exact_at_zero_bounded_beyond_its_range_and_passes_nan_on():
    zero, low, high, nan = each(exp, np.array([0, -np.inf, np.inf, np.nan]))
    assert zero == 1
    assert 0 < low < 1e-300
    assert 1e300 < high < np.inf
    assert np.isnan(nan)


def test_log_agrees_with_numpy_over_its_whole_range():
    random = np.random.default_rng(2)
    values = np.concatenate([10 ** random.uniform(-307, 308, 20_000), random.uniform(0.4, 2.5, 20_000), [1]])
    np.testing.assert_allclose(each(log, values), np.log(values), rtol=0, atol=1e-12)
