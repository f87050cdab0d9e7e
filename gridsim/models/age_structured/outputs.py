"""The state and the outputs of the age-structured model."""

from dataclasses import replace

from gridsim.core import vocabulary as standard
from gridsim.core.model import StateVariable
from gridsim.core.vocabulary import BY_AGE, Output, average

STATE = (
    StateVariable("numbers", "km-2", "fish on 1 January", ("age",), moves=True),
    StateVariable("biomass", "t km-2", "their weight", ("age",), moves=True),
    StateVariable("length_sum", "cm km-2", "their number times their length", ("age",), moves=True),
    StateVariable(
        "resident_length", "cm", "length of a fish that never left the cell, as recruits are", ("age",)
    ),
)

QUOTA_SHORTFALL = Output("quota_shortfall", "t", "quota that could not be landed", "amount", mapped=False)

OUTPUTS = (
    standard.BIOMASS,
    replace(standard.CATCH, description="landed catch"),
    replace(standard.SPAWNING_BIOMASS, description="mean biomass of mature fish"),
    standard.RECRUITS,
    replace(standard.LANDINGS, description="biomass landed, the same as catch"),
    replace(standard.DISCARDS, description="biomass caught and thrown back, dead or alive"),
    replace(standard.FISHING_MORTALITY, description="fishing mortality of fully selected fish"),
    replace(standard.F_AT_AGE, description="F by age, dead discards included", weight="numbers"),
    average("age_one_growth", "cm", "the year's growth in length at age 1"),
    standard.NUMBERS,
    average("length", "cm", "length in the middle of the fishing season", BY_AGE, "numbers"),
    Output("landed_numbers", "km-2", "fish landed", "amount", total_units="fish"),
    average("catch_composition", "percent", "share of each age in the fish landed", BY_AGE, "landed_numbers"),
    QUOTA_SHORTFALL,
)
