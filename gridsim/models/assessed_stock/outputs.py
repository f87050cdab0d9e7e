"""The state and the outputs of an assessed stock."""

from dataclasses import replace

from gridsim.core import vocabulary as standard
from gridsim.core.model import StateVariable
from gridsim.core.vocabulary import BY_AGE, Output

STATE = (
    StateVariable("numbers", "km-2", "fish", ("age",), moves=True),
    StateVariable("biomass", "t km-2", "their weight", ("age",), moves=True),
    StateVariable("january_numbers", "km-2", "fish on the last 1 January", ("age",)),
    StateVariable("january_biomass", "t km-2", "their weight from the summary age on"),
    StateVariable("spawning_biomass", "t km-2", "spawning biomass in this and earlier years", ("years_ago",)),
)

LARVAE = Output(
    "larvae",
    "t",
    "with local recruitment: the spawning biomass of each zone whose larvae settled in each zone",
    "amount",
    ("source", "destination"),
    mapped=False,
)

OUTPUTS = (
    standard.BIOMASS,
    standard.CATCH,
    standard.SPAWNING_BIOMASS,
    Output("january_biomass", "t km-2", "biomass on 1 January, from the summary age on", "level"),
    Output("exploitable_biomass", "t km-2", "mean biomass that the fishery selects", "level"),
    standard.RECRUITS,
    replace(standard.FISHING_MORTALITY, description="F at a selectivity of 1", weight="exploitable_biomass"),
    standard.NUMBERS,
    standard.MEAN_NUMBERS,
    Output("catch_numbers", "km-2", "fish caught", "amount", BY_AGE, total_units="fish"),
    replace(standard.F_AT_AGE, weight="mean_numbers"),
)
