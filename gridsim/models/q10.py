"""The Q10 rule: a rate is multiplied by Q10 for every 10 °C that the water is warmer than normal."""

import numpy as np

from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import inlined, kernel
from gridsim.core.arrays import Floats, Ints


@inlined
def q10_factor(log_q10: float, anomaly: float) -> float:
    return exp(log_q10 * anomaly * 0.1)


@kernel
def q10_factors(log_q10: Floats, anomaly: Floats, level: Ints) -> Floats:
    """(layer, cell), from the anomaly (2, cell) and the row of it that each layer feels."""
    factors = np.empty((len(level), anomaly.shape[1]))
    for layer in range(len(level)):
        own, felt = log_q10[layer], level[layer]
        for cell in range(anomaly.shape[1]):
            factors[layer, cell] = q10_factor(own, anomaly[felt, cell])
    return factors
