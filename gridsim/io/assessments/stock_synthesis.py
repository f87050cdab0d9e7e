"""A Stock Synthesis assessment as one sex, one area and one fleet, by year.

Arrays are (year, season, morph, age) until they are pooled. A morph is of one sex and growth pattern.
"""

import math
import re
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import exprel

from gridsim.core.arrays import Floats, ratio
from gridsim.core.errors import InputError
from gridsim.io.assessments.matrix import Matrix
from gridsim.io.assessments.report_tables import ReportTable, find_table

_DETAILED = "Name the Report.sso of a run whose starter file asks for detailed output"


class NumbersAtAge:
    """The table NUMBERS_AT_AGE, which r4ss calls `natage`."""

    def __init__(self, table: ReportTable) -> None:
        self.file = table.file
        assessed = {table.label(row, "yr") for row in table.where(begmid="B", era="TIME")}
        if not assessed:
            raise InputError(f"{table.title} has no rows 'B' of the era 'TIME'", _DETAILED, self.file)
        self.years = range(min(assessed), max(assessed) + 1)
        parts = {}
        for row in table.where(begmid="B"):
            key = tuple(table.label(row, name) for name in ("yr", "seas", "morph", "sex", "area"))
            if key in parts:
                raise InputError("this row is given twice", "Keep one", self.file, f"line {row.number}")
            parts[key] = table.numbers(row, table.ages)
        self._morphs = sorted({key[2:4] for key in parts})
        self._seasons, areas = max(key[1] for key in parts), {key[4] for key in parts}
        # The year before the first two holds the virgin stock, and the one after the last its survivors.
        numbers = np.zeros((len(self.years) + 3, self._seasons, len(self._morphs), len(table.ages)))
        counts = np.zeros(numbers.shape[:2])
        for (year, season, morph, sex, _), values in parts.items():
            if 0 <= (index := year - self.years.start + 2) < len(numbers):
                numbers[index, season - 1, self._morphs.index((morph, sex))] += values
                counts[index, season - 1] += 1
        if counts[2:-1, 0].min() < counts.max() or numbers.min() < 0:
            cause = f"{table.title} lacks a year, sex, area or the first season, or has negative numbers"
            raise InputError(cause, "Give the whole table", self.file)
        self._numbers, self._january = numbers[2:-1], numbers[2:, 0].sum(axis=1)
        settled = self._numbers[..., 0].max(axis=1).sum()
        first = 0 if 0 < settled <= 1.001 * self._january[:-1, 0].sum() else 1
        self.ages = range(first, len(table.ages))
        """From 1 if recruits arrive after 1 January."""
        self.virgin_recruits = float(numbers[0, 0, :, first].sum())
        self._sexes = len({sex for _, sex in self._morphs})
        self._summed = f"{self._sexes} sex(es), {len(self._morphs)} morph(s) and {len(areas)} area(s)"

    def read(self, quantity: str) -> Matrix:
        if quantity != "numbers":
            cause = f"Stock Synthesis's table of numbers at age cannot be model.{quantity}"
            raise InputError(cause, "Name the Report.sso", self.file)
        values = self._january if self._january[-1, self.ages.start] else self._january[:-1]
        young = values[:, self.ages.start : -1]  # the plus group also gains from itself
        if (young[1:, 1:] > 1.01 * young[:-1, :-1]).any():
            cause = "a year class grows from one year to the next, so these are not numbers of fish"
            raise InputError(cause, "Give r4ss's natage; its batage has the same headings", self.file)
        origin = f"Stock Synthesis's NUMBERS_AT_AGE at the start of season 1, summed over {self._summed}"
        late = "Recruits arrive after 1 January, so the stock begins at age 1, with no catch of age 0."
        return self._matrix(values, origin, "thousands", late if self.ages.start else "")

    def _matrix(self, values: Floats, origin: str, units: str | None = None, doubt: str = "") -> Matrix:
        years = range(self.years.start, self.years.start + len(values))
        return Matrix(years, self.ages, values[:, self.ages.start :], origin, units, doubt)


class Report(NumbersAtAge):
    """A whole Report.sso. Each table is read when it is first needed."""

    def __init__(self, file: Path, text: str) -> None:
        self.file, self._text = file, text
        super().__init__(self._table("NUMBERS_AT_AGE"))
        durations = re.search(r"(?m)^Season_Durations:?([\d. ]*)", text)
        self._durations = np.array(durations[1].split() if durations else [1], float)
        if len(self._durations) != self._seasons or abs(self._durations.sum() - 1) > 0.01:
            cause = "its Season_Durations do not make up a year, so its years and ages are not years"
            raise InputError(cause, "Give tables by calendar year and age instead", file)

    def read(self, quantity: str) -> Matrix:
        return super().read(quantity) if quantity == "numbers" else getattr(self, f"_{quantity}")

    def value(self, label: str) -> float | None:
        """That of a parameter, or of an entry under DEFINITIONS."""
        found = re.search(rf"(?m)^\d* ?{label}:? +(\d[\d.e+-]*)\s", self._text)
        return float(found[1]) if found else None

    def curve(self) -> tuple[str, float] | None:
        """The stock–recruit curve and its steepness, if it is one of the two that have one."""
        if (steepness := self.value("SR_BH_steep")) and 0.2 < steepness <= 1:
            return "beverton_holt", steepness
        beta = self.value("SR_Ricker(?:_beta)?")
        return ("ricker", 0.2 * math.exp(0.8 * beta)) if beta else None

    @property
    def spawning_time(self) -> float:
        if month := self.value("Spawn_month"):
            return (month - 1) / 12
        return float(self._durations[: self._fecundity[1]].sum())

    def _table(self, title: str, column: str = "0") -> ReportTable:
        if (table := find_table(self.file, self._text, title, column)) is None or not table.rows:
            raise InputError(f"this Stock Synthesis file has no table {title}", _DETAILED, self.file)
        return table

    def _by_morph(self, table: ReportTable, held: bool = True, **wanted: object) -> Floats:
        """A table's rows. Those `held` last until the next year that is listed; others add up."""
        values, morphs = np.zeros_like(self._numbers), [morph for morph, _ in self._morphs]
        for row in sorted(table.where(**wanted), key=lambda row: table.label(row, "yr")):
            year, season, morph = (table.label(row, name) for name in ("yr", "seas", "morph"))
            if year in self.years and morph in morphs:
                index = year - self.years.start
                place = slice(index, None if held else index + 1), season - 1, morphs.index(morph)
                values[place] = table.numbers(row, table.ages) + (0 if held else values[place])
        return values

    def _biology(self, column: str) -> Floats:
        """A column of the last year's biology, for every year."""
        table, values = self._table("Biology_at_age", "wtbeg"), np.zeros_like(self._numbers)
        for index, (morph, _) in enumerate(self._morphs):
            for row in table.where(morph=morph):
                place = slice(None), table.label(row, "seas") - 1, index, table.label(row, "age")
                values[place] = table.numbers(row, [column])[0]
        return values

    def _pooled(self, values: Floats, among: Floats | float = 1) -> Floats:
        """(year, season, age): the mean over morphs, by their numbers."""
        numbers = (self._numbers + 1e-30) * among
        return ratio((values * numbers).sum(axis=2), numbers.sum(axis=2), 0.0)

    @cached_property
    def _weight(self) -> Matrix:
        table = find_table(self.file, self._text, "MEAN_BODY_WT(begin)")
        values, title = self._by_morph(table) if table else np.zeros((1, 1)), "MEAN_BODY_WT(begin)"
        if not values[0].any():
            values, title = self._biology("wtbeg"), "the last year's Wt_Beg"
        return self._matrix(self._pooled(values)[:, 0], f"{title}, as a mean by numbers", "kg")

    @cached_property
    def _mortality(self) -> tuple[Floats, str]:
        """M (year, season, age) times the season's length, and where it is from."""
        table = find_table(self.file, self._text, "Natural_Mortality", "yr")
        if table and len({table.label(row, "morph") for row in table.rows}) == len(self._morphs):
            values, title = self._by_morph(table, area=1), "Natural_Mortality"
        else:
            values, title = self._biology("m"), "the last year's M in Biology_at_age"
        return self._pooled(values) * self._durations[:, None], title

    @cached_property
    def _natural_mortality(self) -> Matrix:
        return self._matrix(self._mortality[0].sum(axis=1), f"{self._mortality[1]}, as a mean by numbers")

    @cached_property
    def _catches(self) -> dict[int, Floats]:
        """The dead catch in numbers of each fleet that is no predator."""
        table = self._table("CATCH_AT_AGE")
        listed = re.search(r"(?m)^Fleet fleet_type .*\n((?:\d.*\n)+)", self._text)
        predators = re.findall(r"(?m)^(\d+) +4 ", listed[1]) if listed else []
        fleets = sorted({table.label(row, "fleet") for row in table.rows} - set(map(int, predators)))
        return {fleet: self._by_morph(table, held=False, fleet=fleet, type="dead") for fleet in fleets}

    @cached_property
    def _selectivity(self) -> Matrix:
        """F at age, from the Baranov equation in each season."""
        caught = ratio(np.sum(list(self._catches.values()), axis=(0, 3)), self._numbers.sum(axis=2), 0.0)
        natural, fishing = self._mortality[0], caught
        for _ in range(200):
            fishing = np.minimum(caught, 0.99) / exprel(-natural - fishing)
        left = self._january[:-1] * np.exp(-(natural + fishing).sum(axis=1))
        # The older fish of each next January are a check on M and F together.
        ours, theirs = left[:, 1:].sum(axis=1), self._january[1:, 2:].sum(axis=1)
        error = np.abs(ratio(ours - theirs, theirs, 0.0)).max()
        doubt = f"With this M and F, a year's survivors differ from the assessment's by up to {error:.0%}."
        origin = f"the F that takes the dead CATCH_AT_AGE of {len(self._catches)} fleet(s)"
        return self._matrix(fishing.sum(axis=1), origin, doubt=doubt if error > 0.01 else "")

    @cached_property
    def _catch_weight(self) -> Matrix:
        table = self._table("AGE_SELEX")
        tonnes, fish = np.zeros((2, *self._numbers[:, 0, 0].shape))
        for fleet, catch in self._catches.items():
            weight = self._by_morph(table, factor="bodywt", fleet=fleet)
            weight = weight if weight.any() else self._biology(f"selwt{fleet}")
            share = catch + 1e-30 * (weight > 0)  # an age that is not caught has a weight too
            tonnes, fish = tonnes + (share * weight).sum(axis=(1, 2)), fish + share.sum(axis=(1, 2))
        return self._matrix(ratio(tonnes, fish, 0.0), "bodywt in AGE_SELEX, as a mean by catch", "kg")

    @cached_property
    def _females(self) -> Floats:
        return np.array([[sex == 1] for _, sex in self._morphs], float)

    @cached_property
    def _fecundity(self) -> tuple[Floats, int]:
        """What the mean fish (year, age) of either sex adds to the spawning output, and the season."""
        table = find_table(self.file, self._text, "AGE_SELEX")
        values = self._by_morph(table, factor="Fecund") if table else np.zeros(1)
        season = int(values.sum(axis=(0, 2, 3)).argmax()) if values.any() else 0
        values = values if values.any() else self._biology("matfecund")
        pooled = self._pooled(values * self._females)[:, season]
        pooled[:, 0] = 0  # recruits arrive after spawning
        return pooled, season

    @cached_property
    def ogive(self) -> Floats | None:
        """The females' maturity (year, age). None where the assessment has only maturity × fecundity."""
        fecundity, season = self._fecundity
        mature = self._pooled(self._biology("lenmat") * self._biology("agemat"), self._females)[:, season]
        mature[:, 0] = 0
        usable = mature.min() >= 0 and mature.max() < 1.001 and mature[fecundity > 0].all()
        return np.minimum(mature, 1) if usable else None

    @cached_property
    def _maturity(self) -> Matrix:
        if self.ogive is None:
            return self._matrix(np.sign(self._fecundity[0]), "1 at ages that spawn, since Fecund includes it")
        return self._matrix(self.ogive, "the females' Len_Mat × Age_Mat in the last year")

    @cached_property
    def _spawning_weight(self) -> Matrix:
        output = self._fecundity[0] * self._sexes
        values, doubt = ratio(output, np.sign(output) if self.ogive is None else self.ogive, 0.0), ""
        if self.ogive is not None and "matbio" in self._table("Biology_at_age", "wtbeg").columns:
            eggs, mass = (self._biology(name) * self._females for name in ("matfecund", "matbio"))
            if not np.allclose(eggs[:, self._fecundity[1]], mass[:, self._fecundity[1]], rtol=0.01):
                doubt = "Its fecundity is not weight, so spawning_biomass is in its own units, such as eggs. "
        if (error := np.abs(self._spawning_ratios / (self.female_share * self._sexes) - 1).max()) > 0.02:
            doubt += f"Spawning biomass differs from the one that it prints by up to {error:.0%}."
        return self._matrix(
            values, "Fecund over maturity, at the assessment's sex ratio", "kg", doubt.strip()
        )

    @cached_property
    def _spawning_ratios(self) -> Floats:
        """The printed spawning output over that of the females here, in each year that has one."""
        total = self._natural_mortality.values + self._selectivity.values
        spawners = (self._january[:-1] * self._fecundity[0])[:, self.ages.start :]
        ours = (spawners * np.exp(-self.spawning_time * total)).sum(axis=1)
        ratios = ratio(np.array([self.value(f"S[SP]B_{year}") or 0.0 for year in self.years]), ours, 0.0)
        return ratios[ratios > 0] if ratios.any() else np.ones(1)

    @cached_property
    def female_share(self) -> float:
        """An assessment of one sex may count only the share of its spawners that is female."""
        share = self.value("FracFemale_GP_1") or 1
        applied = self._sexes == 1 and abs(np.median(self._spawning_ratios) / share - 1) < 0.1
        return share if applied else 1 / self._sexes
