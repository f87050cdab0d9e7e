"""Seeded random factors, one for each year."""

import math
import zlib
from collections.abc import Sequence

import numpy as np


def lognormal_factors(seed: int | Sequence[int], count: int, sigma: float, carried: float) -> list[float]:
    """Factors with a mean of 1, whose logarithms are an AR(1) series. A longer series begins the same.

    `sigma` is the standard deviation of the logarithms, and `carried` their autocorrelation.
    """
    draws = np.random.default_rng(seed).standard_normal(count)
    for index in range(1, count):
        draws[index] = carried * draws[index - 1] + math.sqrt(1 - carried**2) * draws[index]
    return np.exp(sigma * draws - sigma**2 / 2).tolist()


def yearly_factors(seed: int, name: str, years: range, sigma: float, carried: float) -> list[float]:
    """Such factors by calendar year, from the year 0, so that they do not depend on when a run starts."""
    return lognormal_factors([seed, zlib.crc32(name.encode())], years.stop, sigma, carried)
