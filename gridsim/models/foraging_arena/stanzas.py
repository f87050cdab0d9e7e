"""Multi-stanza groups (Walters et al. 2000): their tables, and the stable age structure that they start from.

Ages are in months, and weights are shares of the von Bertalanffy asymptotic weight.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import Notes, raise_all
from gridsim.core.settings import TableFile
from gridsim.io.tables import Table
from gridsim.models.foraging_arena.settings import PRODUCER, STANZA_GROUPS, STANZAS
from gridsim.models.foraging_arena.web import ReadTable, Web

_TAIL = 1e-5
"""The share of the oldest stanza's biomass that is left for the plus group."""
_OLDEST = 2400
_ECOSIM_SPAN, _ECOSIM_OLDEST = 40.3978, 400
"""Ecosim's ages end after the first over K, when a fish has 90% of its last weight, or at the second."""
_NOTED = 0.05
"""How far a given biomass or QB may lie from that of the age structure without a note."""
_TRUE, _FALSE = ("true", "t", "1", "yes"), ("false", "f", "0", "no", "na", "")


@dataclass(frozen=True)
class Species:
    """A stock whose stanzas are groups of the web. Arrays by stanza run from the youngest."""

    name: str
    groups: Ints
    first: Ints
    """The age at which each stanza begins."""
    mortality: Floats
    growth_rate: float
    """Von Bertalanffy's K, per year."""
    exponent: float
    """Of weight, in consumption."""
    maturity: float
    accumulation: float
    recruitment_power: float
    fixed_fecundity: bool
    spawning: Floats
    """The share of each stanza's mature fish that spawn."""
    as_in_ecosim: bool

    @cached_property
    def at_age(self) -> tuple[Floats, Floats]:
        """Numbers for each recruit, and weights. The last age is a plus group."""
        ages = np.arange(max(_OLDEST, self.first[-1] + 24))
        rates = (self.mortality + self.accumulation)[np.searchsorted(self.first, ages, "right") - 1] / 12
        numbers = np.exp(rates - np.cumsum(rates))
        weights = self.weight(ages)
        held = np.cumsum((numbers * weights)[self.first[-1] :])
        count = self.first[-1] + max(np.searchsorted(held, (1 - _TAIL) * held[-1]), 2)
        count = min(12 * (count // 12 + 1), len(ages))
        if self.as_in_ecosim:
            count = max(min(round(_ECOSIM_SPAN / self.growth_rate), _ECOSIM_OLDEST) + 1, self.first[-1] + 3)
        numbers, weights = numbers[:count], weights[:count]
        # The plus group's numbers and weight are those that the monthly update leaves as they are.
        survival, kept = np.exp(-rates[-1]), 1 - self.metabolism
        gain = weights[-1] - kept * weights[-2]
        numbers[-1] /= 1 - survival
        weights[-1] = (survival * gain + (1 - survival) * weights[-1]) / (1 - kept * survival)
        return numbers, weights

    @property
    def metabolism(self) -> float:
        """The share of its weight that a fish uses up in a month: 3K / 12."""
        return min(self.growth_rate / 4, 1.0)

    @property
    def eggs(self) -> float:
        numbers, weights = self.at_age
        return float(
            np.add.reduceat(numbers * np.maximum(weights - self.maturity, 0), self.first) @ self.spawning
        )

    def weight(self, ages: Ints) -> Floats:
        power = 1 - self.exponent
        return (1 - np.exp(-3 * self.growth_rate * power * ages / 12)) ** (1 / power)

    def by_stanza(self, power: float) -> Floats:
        """The sum over each stanza of numbers times a power of weight."""
        numbers, weights = self.at_age
        return np.add.reduceat(numbers * weights**power, self.first)


def read_stanzas(
    web: Web, stocks: TableFile, stanzas: TableFile, read: ReadTable, notes: Notes, as_in_ecosim: bool
) -> tuple[Web, list[Species]]:
    """The web with its stanzas' empty cells filled in from their age structure, and the species."""
    of_stock, of_stanza = read(stocks, STANZA_GROUPS), read(stanzas, STANZAS)
    groups = of_stanza.positions("Group", web.names)
    _check_rows(web, of_stock, of_stanza, groups)
    filled = {column: web[column].copy() for column in ("Biomass", "PB", "QB")}
    given = ~np.isnan(of_stanza["Z"])
    if (differs := abs(of_stanza["Z"] / filled["PB"][groups].clip(1e-300) - 1) > 1e-3).any():
        notes.add(
            f"The Z of {of_stanza.file.name} replaces the PB of: {', '.join(of_stanza['Group'][differs])}."
        )
    filled["PB"][groups[given]] = of_stanza["Z"][given]

    species, unlike = [], []
    for row, number in enumerate(of_stock["StGroupNum"]):
        rows = np.flatnonzero(of_stanza["StGroupNum"] == number)
        rows = rows[np.argsort(of_stanza["First"][rows], kind="stable")]
        one = Species(
            of_stock["StanzaGroup"][row] or f"{number:g}",
            groups[rows],
            of_stanza["First"][rows].astype(np.int64),
            filled["PB"][groups[rows]],
            growth_rate=float(of_stock["VBGF_Ksp"][row]),
            exponent=float(of_stock["VBGF_d"][row]),
            maturity=float(of_stock["Wmat"][row]),
            accumulation=float(of_stock["BAB"][row]),
            recruitment_power=float(of_stock["RecPower"][row]),
            fixed_fecundity=bool(of_stock["FixedFecundity"][row]),
            spawning=of_stanza["SpawnProp"][rows],
            as_in_ecosim=as_in_ecosim,
        )
        _check_species(one, of_stock, row, of_stanza, rows)
        leading = np.array([text.lower() in _TRUE for text in of_stanza["Leading"][rows]])
        shapes = {"Biomass": one.by_stanza(1), "QB": one.by_stanza(one.exponent) / one.by_stanza(1)}
        for column, shape in shapes.items():
            values = filled[column][one.groups]
            if column == "QB":
                ratio = np.where(web["ProdCons"] > 0, web["ProdCons"], np.nan)[one.groups]
                values = np.where(np.isnan(values) & leading, one.mortality / ratio, values)
            if not (values > 0).any():
                cause = f"no stanza of '{one.name}' has a {column}"
                raise web.error(one.groups[leading.argmax()], column, cause, "Give the leading stanza's")
            lead = np.argmax((values > 0) * (1 + leading))
            implied = shape * values[lead] / shape[lead]
            unlike += [
                f"{column} of {web.names[at]}" for at in one.groups[abs(values / implied - 1) > _NOTED]
            ]
            filled[column][one.groups] = np.where(np.isnan(values), implied, values)
        species.append(one)
    if unlike:
        notes.add(
            f"These are used as given, but are over {_NOTED:.0%} from what the leading stanza implies: "
            f"{', '.join(unlike)}. Empty a cell to have it computed."
        )
    return replace(web, filled=filled, in_stanza=np.isin(np.arange(len(web.names)), groups)), species


def _check_rows(web: Web, of_stock: Table, of_stanza: Table, groups: Ints) -> None:
    errors = []
    for row, group in enumerate(groups):
        name, number = web.names[group], of_stanza["StGroupNum"][row]
        if number not in of_stock["StGroupNum"]:
            cause = f"{of_stock.file.name} has no row for {number:g}"
            errors.append(of_stanza.error(row, "StGroupNum", cause, "Add it, or correct this number"))
        if web["Type"][group] >= PRODUCER or group in groups[:row]:
            cause = f"'{name}' is {'listed twice' if group in groups[:row] else 'not a consumer'}"
            errors.append(of_stanza.error(row, "Group", cause, "Remove the row"))
        elif np.isnan(of_stanza["Z"][row]) and not web["PB"][group] > 0:
            errors.append(of_stanza.error(row, "Z", f"'{name}' has neither a Z nor a PB", "Give one of them"))
        if of_stanza["Leading"][row].lower() not in (*_TRUE, *_FALSE):
            cause = f"'{of_stanza['Leading'][row]}' is not TRUE or FALSE"
            errors.append(of_stanza.error(row, "Leading", cause, "Correct it"))
    for row, number in enumerate(of_stock["StGroupNum"]):
        found, stated = np.sum(of_stanza["StGroupNum"] == number), of_stock["nstanzas"][row]
        if not found or (stated > 0 and found != stated):
            cause = f"{of_stanza.file.name} has {found} stanzas for it"
            errors.append(of_stock.error(row, "nstanzas", cause, "Give each of its stanzas a row there"))
    raise_all(errors)


def _check_species(one: Species, of_stock: Table, row: int, of_stanza: Table, rows: Ints) -> None:
    ends = of_stanza["Last"][rows[:-1]]
    if one.first[0] or (np.diff(one.first) < 1).any() or (abs(ends + 1 - one.first[1:]) > 0).any():
        cause = f"the stanzas of '{one.name}' do not follow each other from month 0"
        raise of_stanza.error(
            rows[0], "First", cause, "Begin at 0, and each stanza a month after the last ends"
        )
    if len(one.first) > 1 and one.first[1] < 2:
        cause = f"the first stanza of '{one.name}' holds only age 0, which weighs nothing"
        raise of_stanza.error(rows[0], "Last", cause, "Let it last at least two months")
    if one.mortality[-1] + one.accumulation <= 0:
        cause = f"'{one.name}' declines faster than its oldest stanza dies"
        raise of_stock.error(row, "BAB", cause, f"Give a value above {-one.mortality[-1]:g}")
    if one.maturity >= one.at_age[1][-1]:
        cause = f"no fish of '{one.name}' reaches this weight"
        raise of_stock.error(row, "Wmat", cause, "Give the weight at maturity over the asymptotic weight")
    if not one.eggs > 0:
        cause = f"no mature fish of '{one.name}' spawns"
        raise of_stanza.error(rows[-1], "SpawnProp", cause, "Give a share above 0")
