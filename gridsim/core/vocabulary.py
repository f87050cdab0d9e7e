"""The names that the models share: the rates that can be changed, and the standard outputs."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Rate:
    """Something that a factor in `TimeStep.factors` multiplies. A model lists its own in `processes`."""

    name: str
    meaning: str
    dims: tuple[str, ...] = ("layer", "cell")
    """Of its factors."""
    by_age: bool = True
    """Whether a factor may be limited to some ages."""


RATES = {
    rate.name: rate
    for rate in (
        Rate("growth", "the growth of the fish or of a pool"),
        Rate("mortality", "natural mortality other than predation"),
        Rate("recruitment", "the young that enter", by_age=False),
        Rate("habitat", "how well a cell suits the fish"),  # a model has its factors through `Model.habitat`
        Rate("catchability", "fishing mortality", ("fleet", "layer", "cell")),
    )
}


def rate_named(name: str) -> Rate:
    """A standard rate, or else one of a model's own."""
    return RATES.get(name) or Rate(name, "a rate of this model's own")


@dataclass(frozen=True)
class Output:
    """A variable of the result. At every step the model *adds* its value to `out[name]`.

    An "amount" adds what happened during the step, such as a catch; a record holds the sum. A "level"
    adds its mean during the step, such as a biomass; a record holds the mean. A level with a `weight`
    adds value × weight, and is averaged with that weight over time and space.
    """

    name: str
    units: str
    """As CF writes them, such as "t km-2"."""
    description: str
    kind: Literal["amount", "level"]
    dims: tuple[str, ...] = ("group",)
    """Names in `Model.axes`. In summaries the first is the `group` column, and others extend the name."""
    total_units: str | None = "t"
    """Units of a density summed over an area. None for what is averaged instead, such as a length."""
    weight: str | None = None
    """Another output with the same dims."""
    mapped: bool = True
    """False for a regional total: its array has no cell axis, and is in `total_units`."""


BIOMASS = Output("biomass", "t km-2", "mean biomass", "level")
GROWTH = Output("growth", "t km-2", "net growth and recruitment", "amount")
INFLOW = Output("inflow", "t km-2", "biomass that joined from outside the region or another group", "amount")
CONSUMED = Output("consumed", "t km-2", "biomass eaten by all predators", "amount")
CATCH = Output("catch", "t km-2", "biomass removed by fishing", "amount")
PREDATION = Output(
    "predation",
    "t",
    "biomass of each prey eaten by each predator",
    "amount",
    ("predator", "prey"),
    mapped=False,
)
DIED = Output("died", "t km-2", "biomass lost to other deaths", "amount")
OUTFLOW = Output("outflow", "t km-2", "biomass that left the region or joined another group", "amount")

BUDGET = {GROWTH: 1, INFLOW: 1, CONSUMED: -1, CATCH: -1, DIED: -1, OUTFLOW: -1}
"""The terms, with their signs, that must add up to each group's change in biomass over the region.

A step's `out` always has them, and `BIOMASS`. Their regional totals are always stored; their maps are stored
when the model lists them in `outputs`.
"""
