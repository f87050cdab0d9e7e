"""The state and the outputs of the age-structured model."""

from dataclasses import replace

from gridsim.core.model import StateVariable
from gridsim.core.vocabulary import BIOMASS, CATCH, Output

BY_AGE = ("group", "age")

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
    BIOMASS,
    replace(CATCH, description="landed catch"),
    Output("spawning_biomass", "t km-2", "mean biomass of mature fish", "level"),
    Output("recruits", "km-2", "fish that entered the stock", "amount", total_units="fish"),
    Output("landings", "t km-2", "biomass landed, the same as catch", "amount"),
    Output("discards", "t km-2", "biomass caught and thrown back, dead or alive", "amount"),
    Output(
        "fishing_mortality",
        "year-1",
        "fishing mortality of fully selected fish",
        "level",
        total_units=None,
        weight="biomass",
    ),
    Output(
        "fishing_mortality_at_age",
        "year-1",
        "fishing mortality by age, dead discards included",
        "level",
        BY_AGE,
        total_units=None,
        weight="numbers",
    ),
    Output("age_one_growth", "cm", "the year's growth in length at age 1", "level", total_units=None),
    Output("numbers", "km-2", "fish on 1 January", "level", BY_AGE, total_units="fish"),
    Output(
        "length",
        "cm",
        "length in the middle of the fishing season",
        "level",
        BY_AGE,
        total_units=None,
        weight="numbers",
    ),
    Output("landed_numbers", "km-2", "fish landed", "amount", total_units="fish"),
    Output(
        "catch_composition",
        "percent",
        "share of each age in the fish landed",
        "level",
        BY_AGE,
        total_units=None,
        weight="landed_numbers",
    ),
    QUOTA_SHORTFALL,
)
