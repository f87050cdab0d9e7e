"""The distributions from which parameters are drawn."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from gridsim.core.arrays import Floats
from gridsim.core.settings import Section

_NEEDS = {
    "uniform": ("min", "max"),
    "loguniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
}


class Distribution(Section):
    """A distribution. `min` and `max` may also truncate a normal or a lognormal one."""

    distribution: Literal["uniform", "loguniform", "triangular", "normal", "lognormal"] = Field(
        description="One of uniform, loguniform, triangular, normal and lognormal."
    )
    min: float | None = Field(None, description="The lowest value.")
    max: float | None = Field(None, description="The highest value.")
    mode: float | None = Field(None, description="The likeliest value of a triangular distribution.")
    mean: float | None = Field(None, description="Mean of a normal distribution, before any truncation.")
    sd: float | None = Field(None, gt=0, description="Its standard deviation.")
    median: float | None = Field(None, gt=0, description="Median of a lognormal distribution.")
    log_sd: float | None = Field(None, gt=0, description="Standard deviation of its natural logarithm.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        name, needs = self.distribution, _NEEDS[self.distribution]
        given = self.model_fields_set - {"distribution"}
        if extra := sorted(given - {*needs, "min", "max"}):
            raise ValueError(f"a {name} distribution has no {' or '.join(extra)}. Give {', '.join(needs)}")
        if missing := [one for one in needs if one not in given]:
            raise ValueError(f"a {name} distribution needs {', '.join(needs)}. Add {' and '.join(missing)}")
        low, high = self._bounds
        if low >= high:
            raise ValueError("min is not below max. Give the lower value as min")
        if self.mode is not None and not low <= self.mode <= high:
            raise ValueError("mode lies outside min and max. Give a value between them")
        if name == "loguniform" and low <= 0:
            raise ValueError("a loguniform distribution holds only positive values. Give a min above 0")
        if np.diff(self._shares_within())[0] < 1e-6:
            raise ValueError("next to none of this distribution lies between min and max. Check the values")
        return self

    @property
    def _bounds(self) -> tuple[float, float]:
        return -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max

    def _shares_within(self) -> Floats:
        """The shares of the whole distribution that lie below min and below max."""
        match self.distribution:
            case "normal":
                return ndtr(np.subtract(self._bounds, self.mean or 0) / (self.sd or 1))
            case "lognormal":
                with np.errstate(divide="ignore"):
                    return ndtr(np.log(np.maximum(self._bounds, 0) / (self.median or 1)) / (self.log_sd or 1))
        return np.array([0.0, 1.0])

    def _quantiles(self, shares: Floats) -> Floats:
        """Written out, since importing scipy.stats would delay the first member by half a second."""
        low, high = self._bounds
        match self.distribution:
            case "uniform":
                return low + shares * (high - low)
            case "loguniform":
                return np.exp(math.log(low) + shares * (math.log(high) - math.log(low)))
            case "triangular":
                peak = ((self.mode or 0) - low) / (high - low)
                rising, falling = np.sqrt(peak * shares), 1 - np.sqrt((1 - peak) * (1 - shares))
                return low + np.where(shares < peak, rising, falling) * (high - low)
            case "normal":
                return self.mean + self.sd * ndtri(shares)
            case "lognormal":
                return self.median * np.exp(self.log_sd * ndtri(shares))

    def values(self, shares: Floats) -> list[float]:
        """The values below which these shares of the distribution lie.

        They are rounded, so that the last bits of a library's result do not make a member a new one.
        """
        low, high = self._shares_within()
        values = self._quantiles(low + np.clip(shares, 1e-9, 1 - 1e-9) * (high - low))
        return np.clip([float(f"{value:.10g}") for value in values], *self._bounds).tolist()
