"""What the readers of assessments give."""

from dataclasses import dataclass

from gridsim.core.arrays import Floats


@dataclass(frozen=True)
class Matrix:
    """Values (year, age) of one quantity."""

    years: range
    ages: range
    values: Floats
    origin: str
    """What was read, in words for a note."""
    units: str | None = None
    """As the file or its format states them."""
    doubt: str = ""
    """A warning that goes with the values."""
