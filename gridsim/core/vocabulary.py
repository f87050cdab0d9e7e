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


def average(
    name: str, units: str, meaning: str, dims: tuple[str, ...] = ("group",), weight: str | None = None
) -> Output:
    """A level that is averaged over an area and not summed, such as a length or a rate."""
    return Output(name, units, meaning, "level", dims, total_units=None, weight=weight)


BY_AGE = ("group", "age")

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

LANDINGS = Output("landings", "t km-2", "catch that is landed", "amount")
DISCARDS = Output("discards", "t km-2", "catch that is thrown back dead", "amount")
SPAWNING_BIOMASS = Output("spawning_biomass", "t km-2", "spawning biomass", "level")
RECRUITS = Output("recruits", "km-2", "fish that entered the stock", "amount", total_units="fish")
NUMBERS = Output("numbers", "km-2", "fish on 1 January", "level", BY_AGE, "fish")
MEAN_NUMBERS = Output("mean_numbers", "km-2", "mean number of fish", "level", BY_AGE, "fish")
NUMBERS_AT_AGE = Output("numbers_at_age", "km-2", "mean number by age", "level", BY_AGE, "1")
FISHING_MORTALITY = average("fishing_mortality", "year-1", "yearly catch over mean biomass", weight="biomass")
F_AT_AGE = average("fishing_mortality_at_age", "year-1", "fishing mortality by age", BY_AGE, "numbers_at_age")

STAND_INS = {"landings": "catch", "numbers": "numbers_at_age", "mean_numbers": "numbers_at_age"}
"""What is read in place of a standard output that a run lacks."""
