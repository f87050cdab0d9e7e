"""The Ecopath part of an EwE model: groups, diets, fleets and stanzas."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.io.ewe.database import Database, Record

PRODUCER, DETRITUS = 1, 2

_COLUMNS = {
    "Type": "Type",
    "Biomass": "Biomass",
    "PB": "ProdBiom",
    "QB": "ConsBiom",
    "EE": "EcoEfficiency",
    "ProdCons": "ProdCons",
    "OtherMort": "OtherMort",
    "Unassim": "Unassim",
    "DetInput": "DtImports",
    "BioAcc": "BiomAcc",
    "BioAccRate": "BiomAccRate",
    "Immigration": "Immigration",
    "Emigration": "Emigration",
    "EmigRate": "EmigRate",
}
"""From Rpath's name, where it has one, to EwE's."""

_WET_WEIGHT = 5


@dataclass(frozen=True)
class Stock:
    """A multi-stanza species."""

    name: str
    groups: list[int]
    first_months: list[int]
    leading: int
    """Counted from 0, by age."""
    growth_rate: float
    maturity: float
    accumulation: float
    recruitment_power: float
    fixed_fecundity: bool
    spawning: list[float]


@dataclass
class Ecopath:
    """Arrays run over groups and fleets in EwE's order. Flows are in t/km² a year."""

    groups: list[str]
    fleets: list[str]
    inputs: dict[str, Floats] = field(init=False)
    """By Rpath's names. NaN where a value is not given."""
    diet: Floats = field(init=False)
    """(prey and import, predator)"""
    fate: Floats = field(init=False)
    """(group and fleet, group): where dead matter and discards go."""
    landings: Floats = field(init=False)
    discards: Floats = field(init=False)
    discard_mortality: Floats = field(init=False)
    """These three are (group, fleet). The discards include those that survive."""
    stocks: list[Stock] = field(default_factory=list)
    first_year: int | None = None

    def __post_init__(self) -> None:
        groups, fleets = len(self.groups), len(self.fleets)
        self.inputs = {name: np.full(groups, np.nan) for name in _COLUMNS}
        self.diet, self.fate = np.zeros((groups + 1, groups)), np.zeros((groups + fleets, groups))
        self.landings, self.discards = np.zeros((2, groups, fleets))
        self.discard_mortality = np.ones((groups, fleets))


def read_prices(database: Database, model: Ecopath) -> Floats:
    """(group, fleet). EwE's price is 1 until it is changed."""
    group, fleet = (
        positions(database, "EcopathGroup", "GroupID"),
        positions(database, "EcopathFleet", "FleetID"),
    )
    prices = np.ones_like(model.landings)
    for row in database["EcopathCatch"]:
        if row.id("GroupID") in group and row.id("FleetID") in fleet:
            prices[group[row.id("GroupID")], fleet[row.id("FleetID")]] = max(row.number("Price", 1), 0)
    return prices


def positions(database: Database, table: str, column: str) -> dict[int, int]:
    """Where each identifier stands in EwE's order."""
    return {row.id(column): at for at, row in enumerate(_in_order(database[table]))}


def _in_order(rows: Iterable[Record], column: str = "Sequence") -> list[Record]:
    return sorted(rows, key=lambda row: row.number(column, math.inf))


def read_ecopath(database: Database, notes: Notes) -> Ecopath:
    rows = _in_order(database["EcopathGroup"])
    group, fleet = (
        positions(database, "EcopathGroup", "GroupID"),
        positions(database, "EcopathFleet", "FleetID"),
    )
    fleets = [row.text("FleetName") for row in _in_order(database["EcopathFleet"])]
    model = Ecopath([row.text("GroupName") for row in rows], fleets)
    for at, row in enumerate(rows):
        if not 0 <= row.number("Type") <= DETRITUS:
            raise row.error(f"the group '{model.groups[at]}' has no type")
        for name, column in _COLUMNS.items():
            model.inputs[name][at] = row.number(column)
        model.diet[-1, at] = row.number("ImpVar", 0)

    # Rows can outlive the group or fleet that they belong to, and EwE passes over them.
    for row in database["EcopathDietComp"]:
        if row.id("PredID") in group and row.id("PreyID") in group:
            predator, prey = group[row.id("PredID")], group[row.id("PreyID")]
            model.diet[prey, predator] = row.number("Diet", 0)
            model.fate[predator, prey] = row.number("DetritusFate", 0)
    for row in database["EcopathCatch"]:
        if row.id("GroupID") in group and row.id("FleetID") in fleet:
            pair = group[row.id("GroupID")], fleet[row.id("FleetID")]
            model.landings[pair], model.discards[pair] = row.number("Landing", 0), row.number("Discards", 0)
            model.discard_mortality[pair] = row.number("DiscardMortality", 1)
    for row in database["EcopathDiscardFate"]:
        if row.id("GroupID") in group and row.id("FleetID") in fleet:
            model.fate[len(rows) + fleet[row.id("FleetID")], group[row.id("GroupID")]] = row.number(
                "DiscardFate", 0
            )
    model.stocks = [one for row in database["Stanza"] if (one := _stock(database, row, rows, group, notes))]

    for row in database["EcopathModel"][:1]:
        model.first_year = row.id("FirstYear") or None
        if row.number("UnitCurrency", _WET_WEIGHT) != _WET_WEIGHT:
            notes.add(
                "The model's currency is not wet weight. Its numbers are kept, but results call them tonnes."
            )
        if row.number("UnitTime", 1) != 1:
            notes.add("The model's unit of time is not the year. Its rates are kept, and run as yearly ones.")
    return model


def _stock(
    database: Database, row: Record, groups: list[Record], place: Mapping[int, int], notes: Notes
) -> Stock | None:
    stages = database.where("StanzaLifeStage", "StanzaID", row.id("StanzaID"))
    stages = _in_order((stage for stage in stages if stage.id("GroupID") in place), "AgeStart")
    if not stages:
        return None
    members, first = (
        [place[stage.id("GroupID")] for stage in stages],
        [stage.id("AgeStart") for stage in stages],
    )
    leading = row.id("LeadingLifeStage") - 1
    leading = leading if 0 <= leading < len(stages) else len(stages) - 1
    rates = [groups[at].number("vbK") for at in (members[0], *members[::-1])]
    name = row.text("StanzaName")
    if first[0] > 0:
        notes.add(f"The first stanza of {name} begins at {first[0]} months. It was made to begin at 0.")
    return Stock(
        name,
        members,
        [0, *first[1:]],
        leading,
        next((rate for rate in rates if rate > 0), math.nan),
        row.number("WmatWinf", 0.09),
        row.number("BABsplit", 0),
        row.number("RecPower", 1),
        bool(row.id("FixedFecundity")),
        [min(max(stage.number("SpawnProp", 1), 0), 1) for stage in stages],
    )
