"""The state and the outputs of the bioenergetic model."""

from dataclasses import replace

from gridsim.core import vocabulary as standard
from gridsim.core.model import StateVariable
from gridsim.core.vocabulary import Output, average

AGE, STOCK, BY_AGE = ("age",), ("stock",), ("stock", "age")

STATE = (
    StateVariable("numbers", "1e6 km-2", "fish", AGE, moves=True),
    StateVariable("biomass", "t km-2", "their biomass", AGE, moves=True),
    StateVariable("length_sum", "1e6 cm km-2", "their number times their length", AGE, moves=True),
    StateVariable("plankton", "t km-2", "wet weight of plankton", ("plankton",)),
    StateVariable("eggs", "1e6 km-2", "eggs that will survive to hatch", ()),
    StateVariable("mature_females", "1", "share of a cohort that will lay eggs this season", AGE),
    StateVariable("mature", "1", "share of a cohort that breeds this season", AGE),
    StateVariable("guarded", "1", "1 while first-year fish are held by the extinction guard", ()),
    StateVariable("least_zooplankton", "t km-2", "lowest zooplankton since larvae last began to feed", ()),
)

OUTPUTS = (
    standard.BIOMASS,
    standard.CATCH,
    standard.CONSUMED,
    Output("stock_biomass", "t km-2", "mean biomass of the stock's ages", "level", STOCK),
    replace(standard.RECRUITS, dims=STOCK, total_units="1"),
    average("condition", "1", "the stock's weight over normal weight at length", STOCK, "stock_biomass"),
    Output("cannibalism", "t km-2", "fish eaten by their own kind", "amount", STOCK),
    Output("starvation", "t km-2", "fish that die of poor condition", "amount", STOCK),
    Output("eggs", "km-2", "eggs laid", "amount", STOCK, "1"),
    average("generation_time", "year", "mean age of an egg's mother", STOCK, "eggs"),
    Output("numbers", "km-2", "mean number of fish of all ages", "level", STOCK, "1"),
    Output("biomass_at_age", "t km-2", "mean biomass by age", "level", BY_AGE),
    replace(standard.NUMBERS_AT_AGE, dims=BY_AGE),
    average("length_at_age", "cm", "mean length by age", BY_AGE, "numbers_at_age"),
    replace(standard.F_AT_AGE, dims=BY_AGE, weight="biomass_at_age"),
    Output("least_zooplankton", "t km-2", "lowest zooplankton in the year up to first feeding", "amount", ()),
    standard.PREDATION,
    replace(standard.SPAWNING_BIOMASS, description="biomass that spawns", kind="amount", dims=STOCK),
)
