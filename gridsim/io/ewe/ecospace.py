"""One Ecospace scenario of an EwE model. Maps are (row, column), with the first row at the top."""

import base64
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.errors import InputError, Notes
from gridsim.io.ewe.database import MISSING, Database, Record
from gridsim.io.ewe.ecopath import positions
from gridsim.io.ewe.ecosim import choose, numbers

DEPTH = 0
"""Stands for the depth among the identifiers of the driver layers."""

_BY_RESPONSES, _BY_HABITATS = 1, 2
"""The bits of a group's CapacityCalType."""
_ON_CAPACITY = 100
_INDIVIDUALS = 1
_MOST_CELLS = 5_000_000
_BYTES_PER_CELL = 40
_LARGEST = 1e19


class Curve(NamedTuple):
    """How the capacity of some groups depends on a driver layer."""

    name: str
    layer: int
    groups: list[int]
    x: Floats
    factor: Floats


class ProtectedArea(NamedTuple):
    name: str
    cells: Flags
    closed_months: list[int]
    closed_fleets: list[int]


@dataclass(frozen=True)
class Group:
    speed: float
    """km a year."""
    exposure: float
    """The factor on its predators' search in poor habitat."""
    capacity: Floats
    preferences: dict[int, float] | None
    """By habitat. None if habitats do not matter to it."""


@dataclass(frozen=True)
class Fleet:
    grounds: Floats
    """The share of each cell in which it can fish."""
    cost: Floats
    power: float
    multiplier: float
    sailing_share: float
    """Of the costs that grow with effort."""


class Ecospace:
    """Groups and fleets are in Ecopath's order."""

    def __init__(self, database: Database, name: str, notes: Notes) -> None:
        """An empty `name` takes the first scenario."""
        self._database = database
        self.row = row = _scenario(database, name, notes)
        self.name = row.text("ScenarioName")
        self.shape = row.id("Inrow"), row.id("Incol")
        self.cell_length = row.number("CellLength")
        if min(self.shape) < 1 or self.shape[0] * self.shape[1] > _MOST_CELLS or not self.cell_length > 0:
            size = f"{self.shape[0]} by {self.shape[1]} cells of {self.cell_length:g} km"
            raise row.error(f"a map cannot have {size}")
        self._listed: Flags = np.ones(self.shape, bool)
        depth = self._map(row, "DepthMap", 0, signed=True)
        self._listed = depth > 0
        if not self._listed.any():
            raise row.error("DepthMap has no water")
        self.water: Flags = self._listed & (self._map(row, "ExclusionMap", 0, sparse=True) == 0)
        if not self.water.any():
            raise row.error("ExclusionMap leaves no water")
        self.regions = self._map(row, "RegionMap", 0, sparse=True).astype(int)
        self.production = self._map(row, "RelPPMap", 1)
        self.layers = {DEPTH: ("depth", depth)} | {
            one.id("LayerID"): (one.text("LayerName"), self._map(one, "LayerMap", 0, signed=True))
            for one in self._in_order("DriverLayer")
        }
        # The first habitat, "All", stands for every cell.
        habitats = self._in_order("Habitat")
        self._everywhere = habitats[0].id("HabitatID") if habitats else None
        self.habitats = {
            one.id("HabitatID"): (one.text("HabitatName"), self._shares(one, notes)) for one in habitats[1:]
        }
        self._groups, self._fleets = self._by_position("Group"), self._by_position("Fleet")
        self.groups = {at: self._group(one) for at, one in self._groups.items()}
        self.fleets = {at: self._fleet(one) for at, one in self._fleets.items()}
        self.curves = self._curves()
        self.protected = [self._protected_area(one) for one in self._in_order("MPA")]

    def _own(self, table: str, column: str = "", identifier: int = 0) -> list[Record]:
        rows = self._database.where(f"EcospaceScenario{table}", "ScenarioID", self.row.id("ScenarioID"))
        return [row for row in rows if not column or row.id(column) == identifier]

    def _in_order(self, table: str) -> list[Record]:
        return sorted(self._own(table), key=lambda row: row.number("Sequence", np.inf))

    def _by_position(self, kind: str) -> dict[int, Record]:
        """A scenario numbers groups and fleets in its own way."""
        places, column = positions(self._database, f"Ecopath{kind}", f"{kind}ID"), f"Ecopath{kind}ID"
        found = {places[row.id(column)]: row for row in self._own(kind) if row.id(column) in places}
        return dict(sorted(found.items()))

    def _map(
        self, row: Record, column: str, usual: float, *, sparse: bool = False, signed: bool = False
    ) -> Floats:
        """A row of a map lists all its cells, or those with water. A `sparse` map may leave 0 blank."""
        values = np.full(self.shape, float(usual))
        lines = _unpacked(row, column, _BYTES_PER_CELL * values.size).split(";")
        if not any(lines):
            return values
        if len(lines) > len(values) and not lines[-1]:
            lines.pop()
        if len(lines) != len(values):
            raise row.error(f"{column} has {len(lines)} rows, and the scenario has {len(values)}")
        for number, (line, cells, wet) in enumerate(zip(lines, values, self._listed, strict=True), 1):
            words = line.split(",")
            if not words[-1] and not (wet[-1] and sparse and len(words) in (len(cells), wet.sum())):
                words.pop()  # a comma follows each value but the last column's
            try:
                given = np.array([word or "0" for word in words] if sparse else words, float)
            except ValueError:
                raise row.error(f"row {number} of {column} is not a list of numbers") from None
            if len(given) == len(cells):
                cells[:] = given
            elif len(given) == wet.sum():
                cells[wet] = given
            elif len(given) or not sparse:
                cause = f"row {number} of {column} has {len(given)} values for {len(cells)} cells"
                raise row.error(cause if wet.all() else f"{cause}, of which {wet.sum()} are water")
        wrong = self._listed & ~(np.abs(values) < _LARGEST)
        if wrong.any():
            raise row.error(f"{column} holds {values[wrong][0]}")
        values[values == MISSING] = np.nan if column == "LayerMap" else 0
        if not signed and (lowest := values[self._listed].min()) < 0:
            raise row.error(f"{column} holds {lowest:g}, and cannot be negative")
        return values

    def _shares(self, habitat: Record, notes: Notes) -> Floats:
        values = self._map(habitat, "HabitatMap", 0)
        if values[self.water].max() > 1.001:
            notes.warn(
                f"The map of the habitat '{habitat.text('HabitatName')}' holds values above 1. They were "
                "taken as codes, which give it the whole cell."
            )
        return np.minimum(values, 1)

    def _group(self, row: Record) -> Group:
        given = self._own("GroupHabitat", "GroupID", row.id("GroupID"))
        liked = {one.id("HabitatID"): one.number("Preference", 1) for one in given}
        liked = {habitat: preference for habitat, preference in liked.items() if preference > 0}
        matter = _capacity_type(row) & _BY_HABITATS and self.habitats and self._everywhere not in liked
        preferences = {key: liked[key] for key in self.habitats if key in liked} if matter else None
        speed, exposure = max(row.number("Mvel", 300), 0), max(row.number("RelVulBad", 2), 0)
        return Group(speed, exposure, self._map(row, "CapacityMap", 1), preferences)

    def _fleet(self, row: Record) -> Fleet:
        fished = {one.id("HabitatID") for one in self._own("HabitatFishery", "FleetID", row.id("FleetID"))}
        grounds = np.full(self.shape, float(self._everywhere in fished or not self._own("HabitatFishery")))
        for habitat in fished & self.habitats.keys():
            grounds += self.habitats[habitat][1]
        costs = self._database.where("EcopathFleet", "FleetID", row.id("EcopathFleetID"))[0]
        sailing, other = (max(costs.number(column, 0), 0) for column in ("SailingCost", "VariableCost"))
        return Fleet(
            np.minimum(grounds, 1),
            self._map(row, "SailCostMap", 1),
            row.number("EffPower", 1),
            max(row.number("SEMult", 1), 0),
            sailing / (sailing + other) if sailing + other else 1,
        )

    def _curves(self) -> list[Curve]:
        shapes = {row.id("ShapeID"): row for row in self._database["EcosimShapeMediation"]}
        groups = {
            row.id("GroupID"): at for at, row in self._groups.items() if _capacity_type(row) & _BY_RESPONSES
        }
        curves: dict[tuple[int, int], Curve] = {}
        for row in self._own("CapacityDrivers"):
            if row.id("GroupID") not in groups or row.number("Target", _ON_CAPACITY) != _ON_CAPACITY:
                continue
            layer, shape = row.id("VarDBID"), shapes.get(row.id("ShapeID"))
            if layer not in self.layers or shape is None:
                raise row.error("it names a driver layer or a response function that the file lacks")
            factor = numbers(shape, "zScale")
            low, high = shape.number("XAxisMin", 0), shape.number("XAxisMax", 1)
            if len(factor) < 2 or not high > low or not np.isfinite(factor).all():
                raise shape.error("zScale, XAxisMin and XAxisMax do not give a response function")
            x = low + (high - low) * (np.arange(len(factor)) + 0.5) / len(factor)
            new = Curve(shape.text("Title"), layer, [], x, factor.clip(0))
            curves.setdefault((layer, row.id("ShapeID")), new).groups.append(groups[row.id("GroupID")])
        return list(curves.values())

    def _protected_area(self, row: Record) -> ProtectedArea:
        months = row.text("MPAmonth")
        if len(months) != 12 or set(months) - {"0", "1"}:
            raise row.error(f"MPAmonth is '{months}', and not a 0 or 1 for each of 12 months")
        allowed = {one.id("FleetID") for one in self._own("MPAFishery", "MPAID", row.id("MPAID"))}
        return ProtectedArea(
            row.text("MPAname"),
            self.water & (self._map(row, "MPAMap", 0, sparse=True) > 0),
            [month for month, mark in enumerate(months, 1) if mark == "0"],
            [at for at, fleet in self._fleets.items() if fleet.id("FleetID") not in allowed],
        )

    def left_out(self) -> list[str]:
        """The settings that are in use, and that gridsim does not model."""
        row, groups = self.row, self._groups.values()

        def uneven(one: Record, column: str) -> bool:
            return bool(np.ptp(self._map(one, column, 0, sparse=True, signed=True)[self.water]))

        found = {
            "advection": any(one.id("IsAdvected") for one in groups),
            "migration": any(one.id("IsMigratory") for one in groups),
            "movement by fitness": any(one.number("KMoveFit", 0) > 0 for one in groups),
            "maps of other mortality": any(uneven(one, "OtherMortMap") for one in groups),
            "responses that act on mortality": any(
                one.number("Target", _ON_CAPACITY) != _ON_CAPACITY for one in self._own("CapacityDrivers")
            ),
            "drivers that are switched off (their responses act here)": self._own("DriverDisabled"),
            "external maps that change with time": self._own("DataConnection"),
            "stanzas as individuals": row.id("ModelType") == _INDIVIDUALS and self._database["Stanza"],
            "stanzas as separate pools": row.number("ModelType", 2) == 0 and self._database["Stanza"],
            "effort zones": uneven(row, "EffortZoneMap"),
            "a limit on sailing cost": row.id("UseEffortDistrThreshold"),
            "effort that is held to a target F": row.id("UsePenaltySearch"),
            "a map of cell areas": uneven(row, "CellAreaMap"),
            "a map for Q10": uneven(row, "Q10DriverMap"),
            "steps other than months": abs(12 * row.number("TimeStep", 1 / 12) - 1) > 0.01,
        }
        return [name for name, used in found.items() if used]


def _scenario(database: Database, name: str, notes: Notes) -> Record:
    scenarios = sorted(database["EcospaceScenario"], key=lambda row: row.id("ScenarioID"))
    if not scenarios:
        raise InputError("it holds no Ecospace scenario", "Give --areas instead of --ecospace", database.file)
    if name:
        return choose(scenarios, "ScenarioName", name, "Ecospace scenario")
    first, *others = (f"'{row.text('ScenarioName')}'" for row in scenarios)
    if others:
        notes.add(f"The Ecospace scenario {first} was taken. --ecospace can name: {', '.join(others)}.")
    return scenarios[0]


def _capacity_type(group: Record) -> int:
    return int(group.number("CapacityCalType", _BY_RESPONSES | _BY_HABITATS))


def _unpacked(row: Record, column: str, longest: int) -> str:
    text = "".join(row.text(column).split())
    if not text.startswith("gzip:"):
        return text
    reader = zlib.decompressobj(wbits=31)
    try:
        text = reader.decompress(base64.b64decode(text[5:], validate=True), longest).decode()
    except (ValueError, zlib.error):
        raise row.error(f"{column} is damaged, and cannot be unpacked") from None
    if not reader.eof:
        raise row.error(f"{column} is cut short, or is too large for the scenario's cells")
    return "".join(text.split())
