"""One Ecosim scenario of an EwE model, and what else the file holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.names import fold
from gridsim.io.ewe.database import Database, Record
from gridsim.io.ewe.ecopath import DETRITUS, PRODUCER, Ecopath, positions

_OF_A_LINK = {1: ["search_rate"], 2: ["vulnerability"], 3: ["arena_area"], 4: ["vulnerability", "arena_area"]}
_SEARCH_RATE, _PRODUCTION, _IMPORT, _OTHER_MORTALITY = 1, 6, 7, 8
"""What a function is applied to."""

_USUAL_TRAITS = {"FtimeAdjust": 0.5, "FtimeMax": 2, "Pbmaxs": 2, "MoPred": 0, "SwitchPower": 0}
PLENTY = 0.9999
"""The share of free nutrients at which they limit nothing, unless they are forced."""

_Own = Callable[[str], list[Record]]
"""Gives a table's rows that belong to the scenario."""


@dataclass(frozen=True)
class Shape:
    """A function of time."""

    name: str
    values: Floats
    seasonal: bool = False

    def monthly(self, years: int) -> Floats:
        """(year, month). EwE stores a shape without the repeats of its last value."""
        count = 12 if self.seasonal else 12 * years
        filled = np.pad(self.values[:count], (0, max(count - len(self.values), 0)), "edge")
        return np.resize(filled, (years, 12))


@dataclass(frozen=True)
class Mediation:
    """A function of biomasses and efforts."""

    name: str
    x: Floats
    """Their weighted sum, over that in Ecopath."""
    values: Floats
    weights: Floats
    """(group and fleet,)"""


class Target(NamedTuple):
    """A rate that a function multiplies."""

    rate: str
    group: int | None = None
    prey: int | None = None


@dataclass
class Ecosim:
    name: str
    years: int
    vulnerability: Floats
    """(prey, predator). NaN where the file has none."""
    traits: dict[str, Floats]
    """(group,): by EwE's names."""
    min_foraging_time: float
    free_nutrients: float | None = None
    effort: dict[int, Shape] = field(default_factory=dict)
    """By fleet."""
    forced: list[tuple[Target, Shape]] = field(default_factory=list)
    mediated: list[tuple[Target, Mediation]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def choose(rows: Sequence[Record], column: str, name: str, what: str) -> Record:
    """The row with a name, or with a number in the file's list."""
    names = [row.text(column) for row in rows]
    for form in (names, map(str, range(1, len(rows) + 1))):
        for row, known in zip(rows, form, strict=True):
            if fold(known) == fold(name):
                return row
    raise InputError(f"there is no {what} '{name}'", suggest(name, names), rows[0].file if rows else None)


def numbers(row: Record, column: str) -> Floats:
    """A cell that holds numbers with spaces between them."""
    try:
        return np.array(row.text(column).replace(",", ".").split(), float)
    except ValueError:
        raise row.error(f"{column} is not a list of numbers") from None


def read_ecosim(database: Database, model: Ecopath, name: str | None, notes: Notes) -> Ecosim | None:
    """The scenario of a name, or else the first. None if the file has none."""
    scenarios = sorted(database["EcosimScenario"], key=lambda row: row.id("ScenarioID"))
    if name is None and not scenarios:
        return None
    chosen = scenarios[0] if name is None else choose(scenarios, "ScenarioName", name, "Ecosim scenario")
    if name is None and (others := [f"'{row.text('ScenarioName')}'" for row in scenarios[1:]]):
        notes.add(
            f"The Ecosim scenario '{chosen.text('ScenarioName')}' was taken. Choose another with --ecosim: "
            f"{', '.join(others)}."
        )

    def own(table: str) -> list[Record]:
        return database.where(table, "ScenarioID", chosen.id("ScenarioID"))

    # A scenario numbers the groups in its own way.
    in_ecopath, count = positions(database, "EcopathGroup", "GroupID"), len(model.groups)
    rows = {
        in_ecopath[row.id("EcopathGroupID")]: row
        for row in own("EcosimScenarioGroup")
        if row.id("EcopathGroupID") in in_ecopath
    }
    group = {row.id("GroupID"): at for at, row in rows.items()}
    traits = {
        column: np.array([rows[at].number(column, usual) if at in rows else usual for at in range(count)])
        for column, usual in _USUAL_TRAITS.items()
    }
    ecosim = Ecosim(
        chosen.text("ScenarioName"),
        chosen.id("TotalTime"),
        np.full((count, count), np.nan),
        traits,
        chosen.number("ForagingTimeLowerLimit", 0.01),
    )
    for row in own("EcosimScenarioForcingMatrix"):
        if row.id("PredID") in group and row.id("PreyID") in group:
            ecosim.vulnerability[group[row.id("PreyID")], group[row.id("PredID")]] = row.number(
                "vulnerability"
            )

    fleet, efforts = positions(database, "EcopathFleet", "FleetID"), _shapes(database, "EcosimShapeFishRate")
    for row in own("EcosimScenarioFleet"):
        if row.id("EcopathFleetID") in fleet and row.id("FishRateShapeID") in efforts:
            ecosim.effort[fleet[row.id("EcopathFleetID")]] = efforts[row.id("FishRateShapeID")]

    functions = _shapes(database, "EcosimShapeTime")
    free, supply = chosen.number("NutBaseFreeProp", PLENTY), functions.get(chosen.id("NutForcingShapeID"))
    if supply:
        ecosim.forced.append((Target("nutrients"), supply))
    if supply or 0 < round(free, 4) < PLENTY:
        ecosim.free_nutrients = min(free, PLENTY) if free > 0 else PLENTY

    # The weights name fleets as the scenario does, or else as Ecopath does.
    fleets = fleet | {
        row.id("FleetID"): fleet[row.id("EcopathFleetID")]
        for row in own("EcosimScenarioFleet")
        if row.id("EcopathFleetID") in fleet
    }
    mediations = _mediations(database, own, model, group, fleets)
    for row in own("EcosimScenarioPredPreyShape"):
        if row.id("PredID") in group and row.id("PreyID") in group:
            pair, shape = (group[row.id("PredID")], group[row.id("PreyID")]), row.id("ShapeID")
            function = functions.get(shape) or mediations.get(shape)
            _apply(ecosim, model, function, row.id("FunctionType"), *pair)
    ecosim.left_out += _unused_settings(database, model, rows, own)
    return ecosim


def _shapes(database: Database, table: str) -> dict[int, Shape]:
    seasonal = {row.id("ShapeID") for row in database["EcosimShape"] if row.id("IsSeasonal")}
    return {
        row.id("ShapeID"): Shape(row.text("Title"), values, row.id("ShapeID") in seasonal)
        for row in database[table]
        if len(values := numbers(row, "zScale"))
    }


def _mediations(
    database: Database, own: _Own, model: Ecopath, group: dict[int, int], fleet: dict[int, int]
) -> dict[int, Mediation]:
    found = {}
    for row in database["EcosimShapeMediation"]:
        shape, values = row.id("ShapeID"), numbers(row, "zScale")
        weights = np.zeros(len(model.groups) + len(model.fleets))
        for kind, places, first in (("Group", group, 0), ("Fleet", fleet, len(model.groups))):
            for one in own(f"EcosimScenarioShapeMedWeights{kind}"):
                if one.id("ShapeID") == shape and one.id(f"{kind}ID") in places:
                    weights[first + places[one.id(f"{kind}ID")]] = max(one.number("MedWeights", 0), 0)
        x = np.arange(1, len(values) + 1) / max(row.id("IMedBase"), 1)
        if len(values):
            found[shape] = Mediation(f"{row.text('Title')} {shape}".strip(), x, values.clip(0), weights)
    return found


def _apply(
    ecosim: Ecosim, model: Ecopath, function: Shape | Mediation | None, kind: int, group: int, prey: int
) -> None:
    if isinstance(function, Mediation) and not function.weights.any():
        return  # nothing moves it from its starting value
    targets = _targets(model, kind, group, prey)
    starts_at_zero = isinstance(function, Mediation) and not np.interp(1, function.x, function.values)
    if function is None or targets is None or starts_at_zero:
        name = f"the function '{function.name}'" if function else "a missing forcing or mediation function"
        ecosim.left_out.append(f"{name} on {model.groups[group]} (type {kind})")
        return
    if kind == _OTHER_MORTALITY and isinstance(function, Mediation):  # 0 stands for no effect
        usual = np.interp(1, function.x, function.values)
        values = np.where(function.values == 0, usual, function.values)
        function = replace(function, name=f"{function.name} on mortality", values=values)
    for target in targets:
        if isinstance(function, Shape):
            ecosim.forced.append((target, function))
        else:
            ecosim.mediated.append((target, function))


def _targets(model: Ecopath, kind: int, group: int, prey: int) -> list[Target] | None:
    """None if gridsim lacks the rate, and empty if the rate is 0."""
    role = model.inputs["Type"][group]
    if group == prey and kind in (_SEARCH_RATE, _PRODUCTION) and role == PRODUCER:
        return [Target("production", group)]
    if group == prey and kind == _OTHER_MORTALITY:
        return [Target("other_mortality", group)]
    if group == prey and kind == _IMPORT and role == DETRITUS:
        return [Target("detritus_import", group)] if model.inputs["DetInput"][group] > 0 else []
    if kind in _OF_A_LINK and role < PRODUCER:
        return [Target(rate, group, prey) for rate in _OF_A_LINK[kind] if model.diet[prey, group] > 0]
    return None


def _unused_settings(database: Database, model: Ecopath, rows: dict[int, Record], own: _Own) -> list[str]:
    def differs(column: str, usual: float, below: float = PRODUCER) -> bool:
        kinds = model.inputs["Type"]
        return any(row.number(column, usual) != usual for at, row in rows.items() if kinds[at] < below)

    stocks = database["Stanza"]
    found = {
        "handling time by group": differs("CmCo", 1000),
        "density-dependent catchability": differs("QmQo", 1, DETRITUS),
        "the effect of predators on foraging time": differs("RiskTime", 0),
        "predation mortality that is not additive": differs("AdditivePredMort", 1, DETRITUS),
        "energy contents": any(row.number("Energy", 1) not in (0, 1) for row in database["EcopathGroup"]),
        "recruitment linked to another species": any(row.id("RecStanza") > 0 for row in stocks),
        "forcing of eggs or hatcheries": any(row.id("HatchCode") > 0 for row in stocks)
        or any(
            max(row.id("EggprodShapeID"), row.id("HatchCodeShapeID")) > 0
            for row in database["EcosimStanzaShape"]
        ),
        "environmental responses": bool(own("EcosimScenarioCapacityDrivers")),
        "shared arenas": any(
            row.id("PredID") != row.id("PredSharedID") and row.number("PeatArena") > 0
            for row in own("EcosimScenarioArena")
        ),
    }
    return [name for name, used in found.items() if used]


def other_contents(database: Database) -> list[str]:
    """What the file holds that has no part in an Ecosim run, and that gridsim has no use for."""
    found = {
        "Ecotracer scenarios": database["EcotracerScenario"],
        "the pedigree": database["EcopathGroupPedigree"],
    }
    return [name for name, held in found.items() if held]
