"""The state and the outputs of an assessed stock."""

from gridsim.core.model import StateVariable
from gridsim.core.vocabulary import BIOMASS, CATCH, Output

BY_AGE = ("group", "age")

STATE = (
    StateVariable("numbers", "km-2", "fish", ("age",), moves=True),
    StateVariable("biomass", "t km-2", "their weight", ("age",), moves=True),
    StateVariable("january_numbers", "km-2", "fish on the last 1 January", ("age",)),
    StateVariable("january_biomass", "t km-2", "their weight from the summary age on"),
    StateVariable("spawning_biomass", "t km-2", "spawning biomass in this and earlier years", ("years_ago",)),
)

OUTPUTS = (
    BIOMASS,
    CATCH,
    Output("spawning_biomass", "t km-2", "spawning biomass", "level"),
    Output("january_biomass", "t km-2", "biomass on 1 January, from the summary age on", "level"),
    Output("exploitable_biomass", "t km-2", "mean biomass that the fishery selects", "level"),
    Output("recruits", "km-2", "fish that entered the stock", "amount", total_units="fish"),
    Output(
        "fishing_mortality",
        "year-1",
        "fishing mortality at a selectivity of 1",
        "level",
        total_units=None,
        weight="exploitable_biomass",
    ),
    Output("numbers", "km-2", "fish on 1 January", "level", BY_AGE, total_units="fish"),
    Output("mean_numbers", "km-2", "mean number of fish", "level", BY_AGE, total_units="fish"),
    Output("catch_numbers", "km-2", "fish caught", "amount", BY_AGE, total_units="fish"),
    Output(
        "fishing_mortality_at_age",
        "year-1",
        "fishing mortality at age",
        "level",
        BY_AGE,
        total_units=None,
        weight="mean_numbers",
    ),
)
