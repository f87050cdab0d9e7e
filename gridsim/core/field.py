"""A forcing as models see it: a value for every cell over any span of time.

Times are in years of twelve equal months: March 1990 runs from 1990 + 2/12 to 1990 + 3/12.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gridsim.core.arrays import Floats


class Field(Protocol):
    """One forcing on the cells of a domain. Callers do not change the arrays that it returns."""

    name: str
    units: str
    """The working units, as CF writes them."""

    def mean(self, start: float, end: float) -> Floats:
        """The mean value (cell,) between two times, as applied: with offset and trend."""

    def normal(self, start: float, end: float) -> Floats:
        """The value (cell,) in normal conditions at that time of year, with no offset or trend."""

    def anomaly(self, start: float, end: float) -> Floats:
        """`mean` less `normal`."""


@dataclass
class NormalField:
    """A forcing held at normal conditions, for spin-up."""

    field: Field
    name: str
    units: str

    def normal(self, start: float, end: float) -> Floats:
        return self.field.normal(start, end)

    mean = normal

    def anomaly(self, start: float, end: float) -> Floats:
        return np.zeros_like(self.normal(start, end))
