"""A food web read from its tables, with every rate laid out by step."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.core.errors import InputError
from gridsim.core.model import Setup
from gridsim.core.months import harmonic, month_of, month_weights
from gridsim.core.names import fold
from gridsim.io.tables import Table
from gridsim.models.bulk_biomass.layout import Links, Rates
from gridsim.models.bulk_biomass.life_cycle import LifeCycle, read_life_cycle
from gridsim.models.bulk_biomass.settings import TABLES, Settings

STEPS = {"month": (12, 30), "fortnight": (26, 14)}
"""Steps in a year, and days in a step."""


@dataclass(frozen=True)
class Apex:
    """Mammals and birds, in the groups under which they are reported."""

    names: tuple[str, ...]
    classes: tuple[str, ...]
    food: Floats
    """(step, apex, zone): the food that they need, t/km²."""
    changed_food: Floats
    """The same with each predator's multiplier."""


@dataclass(frozen=True)
class Web:
    """Eaters are the groups and then the apex predators; prey are the groups and then the other food."""

    settings: Settings
    groups: tuple[str, ...]
    other_food: tuple[str, ...]
    apex: Apex
    reference: Floats
    """(group, zone), t/km²."""
    rates: list[Rates]
    """For each step."""
    links: list[Links]
    """For each step. Only their shares differ."""
    fixed: Flags
    presence: Floats
    """(step, group): a fixed group's biomass over its reference."""
    new_fishing: Floats
    """(step, group): fishing mortality once the run has started, before the multiplier."""
    fishing_multiplier: Floats
    life_cycle: LifeCycle

    @property
    def steps(self) -> int:
        return len(self.rates)

    @property
    def changed_fishing(self) -> Floats:
        return self.new_fishing * self.fishing_multiplier

    @property
    def fishing(self) -> Floats:
        """(step, group): the fishing mortality under which the reference biomasses hold."""
        return np.array([one.fishing for one in self.rates])

    def with_fishing(self, fishing: Floats, new_fishing: Floats) -> Self:
        rates = [one._replace(fishing=own) for one, own in zip(self.rates, fishing, strict=True)]
        return replace(self, rates=rates, new_fishing=new_fishing)


def read_web(setup: Setup, settings: Settings) -> Web:
    """Read the model's tables and check them against each other and the region's zones."""
    tables = {
        key: setup.read_table(source, spec)
        for key, spec in TABLES.items()
        if (source := getattr(settings, key))
    }
    table, domain = tables["groups"], setup.domain
    groups = tuple(table["group"])
    other_food = tuple(name.lower() for name in settings.other_food)
    for name in other_food:
        if [fold(known) for known in (*groups, *other_food)].count(fold(name)) > 1:
            raise setup.error("model.other_food", f"'{name}' is a group, or is listed twice", "Remove it")
    if settings.feeding == "switching" and settings.functional_response != 2:
        cause = "prey switching weighs prey by a curve of its own"
        raise setup.error("model.functional_response", cause, "Set it to 2, or choose another model.feeding")
    tonnes = tables["biomass"].matrix(groups, "group", complete=True)
    reference = tonnes[tables["biomass"].rows_for("zone", domain.zones)].T / domain.nominal_area

    steps, days = STEPS[settings.step]
    fixed = table["type"] == "fixed"
    fishing_season, presence = _seasons(tables.get("seasons"), groups, fixed, steps)
    new = table["new_fishing_mortality"]
    new = np.where(np.isnan(new), table["fishing_mortality"], new)
    apex = _read_apex(setup, tables, groups, steps, days)
    return Web(
        settings,
        groups,
        other_food,
        apex,
        np.ascontiguousarray(reference),
        _rates(table, settings, fishing_season, np.asarray(reference.any(axis=1))),
        _links(tables["diets"], table, apex.names, other_food, steps),
        fixed,
        presence * (1 + table["biomass_amplitude"] * harmonic(table["biomass_peak"], steps)),
        new * (12 / steps) * fishing_season,
        table["fishing_multiplier"],
        read_life_cycle(tables, domain, steps),
    )


def _rates(table: Table, settings: Settings, fishing_season: Floats, anchored: Flags) -> list[Rates]:
    for row in np.flatnonzero(table["growth_min"] > table["growth_max"]):
        raise table.error(row, "growth_min", "it is above growth_max", "Exchange them")
    for row in np.flatnonzero(table["ration_amplitude"] > table["ration"]):
        raise table.error(
            row, "ration_amplitude", "the ration would turn negative", "Keep it below the ration"
        )
    steps, days = STEPS[settings.step]
    months = 12 / steps
    fixed = table["type"] == "fixed"
    spread = table["growth_max"] - table["growth_min"]
    growth = (table["growth_min"] + spread * (1 + harmonic(table["growth_peak"], steps)) / 2) * months
    ration = (table["ration"] + table["ration_amplitude"] * harmonic(table["ration_peak"], steps)) * days
    usual = np.full(growth.shape, settings.availability * months)
    if settings.availability_per_growth is not None:
        usual = np.where(fixed, usual, settings.availability_per_growth * growth)
    available = np.where(np.isnan(table["available"]), usual, table["available"] * months)
    return [
        Rates(
            growth=growth[step],
            ration=ration[step],
            food_per_growth=table["food_per_growth"],
            mortality=table["natural_mortality"] * months,
            fishing=table["fishing_mortality"] * months * fishing_season[step],
            available=available[step],
            by_yield=(table["fishing_by"] == "yield") & anchored,
            fixed=fixed,
            anchored=anchored,
            feels=np.zeros(len(table), np.int64),
        )
        for step in range(steps)
    ]


def _seasons(table: Table | None, groups: tuple[str, ...], fixed: Flags, steps: int) -> tuple[Floats, Floats]:
    """Factors (step, group) on fishing, and on a fixed group's biomass."""
    factors = {"fishing": np.ones((steps, len(groups))), "biomass": np.ones((steps, len(groups)))}
    if table is not None:
        by_step = month_weights(steps) @ table.months().T
        for row, group in enumerate(table.positions("group", groups)):
            if table["factor_on"][row] == "biomass" and not fixed[group]:
                remedy = "Make its type fixed, or bring it in through the table of visits"
                raise table.error(
                    row, "factor_on", f"the biomass of '{groups[group]}' is not prescribed", remedy
                )
            factors[table["factor_on"][row]][:, group] = by_step[:, row]
    return factors["fishing"], factors["biomass"]


def _links(
    table: Table, groups: Table, apex: tuple[str, ...], other_food: tuple[str, ...], steps: int
) -> list[Links]:
    eaters, prey = (*groups["group"], *apex), (*groups["group"], *other_food)
    rows: Ints = table.positions("predator", eaters)
    shares = table.matrix(prey, "group or item of other_food")
    feeds = np.append((groups["ration"] > 0) | (groups["food_per_growth"] > 0), np.ones(len(apex), bool))
    diets = np.zeros((12, len(eaters), len(prey)))
    for eater, name in enumerate(eaters):
        own = sorted(np.flatnonzero(rows == eater), key=lambda row: table["from_month"][row])
        if feeds[eater] and not own:
            raise InputError(f"'{name}' needs food but has no diet", "Add a row for it", table.file)
        if own:
            diets[:, eater] = shares[own[-1]]
        for row in own:
            diets[int(table["from_month"][row]) - 1 :, eater] = shares[row]
    eater_of, prey_of = np.nonzero(diets.any(axis=0))
    first = np.searchsorted(eater_of, np.arange(len(eaters) + 1))
    by_prey = np.argsort(prey_of, kind="stable")
    first_by_prey = np.searchsorted(prey_of[by_prey], np.arange(len(groups) + 1))
    # Unsigned, which spares the kernel a test for indices that count from the end.
    indices: list[Any] = [one.astype(np.uint32) for one in (eater_of, prey_of, first, by_prey, first_by_prey)]
    return [
        Links(indices[0], indices[1], diets[month, eater_of, prey_of], *indices[2:])
        for month in month_of(steps)
    ]


def _read_apex(
    setup: Setup, tables: dict[str, Table], groups: tuple[str, ...], steps: int, days: int
) -> Apex:
    domain = setup.domain
    counts = [
        (tables[key], area)
        for key, area in [
            ("head_counts", domain.nominal_area),
            ("head_densities", np.ones(len(domain.zones))),
        ]
        if key in tables
    ]
    if "predators" not in tables:
        if counts:
            raise setup.error(
                "model.predators", "it is missing", "Add the table that describes those counted"
            )
        return Apex((), (), *np.zeros((2, steps, 0, len(domain.zones))))
    table = tables["predators"]
    kinds = tuple(table["predator"])
    reported = [group or kind for group, kind in zip(table["group"], kinds, strict=True)]
    by_weight, daily = table["weight"] * table["ration"], table["daily_food"]
    for row, name in enumerate(reported):
        if np.isnan(by_weight[row]) == np.isnan(daily[row]):
            raise table.error(
                row, None, "its food is not given in one way", "Give weight and ration, or daily_food"
            )
        if fold(name) in map(fold, groups):
            raise table.error(row, None, f"'{name}' is also the name of a group", "Rename one of them")

    heads = np.full((12, len(kinds), len(domain.zones)), np.nan)
    for numbers, area in counts:
        kind, zone = numbers.positions("predator", kinds), numbers.positions("zone", domain.zones)
        for row in np.flatnonzero(~np.isnan(heads[0, kind, zone])).tolist():
            raise numbers.error(
                row, None, "this predator and zone also have a head count", "Keep one of the two"
            )
        heads[:, kind, zone] = numbers.months().T / area[zone]
    for row in np.flatnonzero(np.isnan(heads).all(axis=(0, 2))).tolist():
        raise table.error(
            row, None, f"'{kinds[row]}' is counted nowhere", "Add rows to head_counts or head_densities"
        )

    names = tuple(dict.fromkeys(reported))
    member = (
        np.array([[name == own for own in reported] for name in names])
        * np.fmax(by_weight, daily)
        * days
        / 1000
    )
    by_step = np.einsum("sm,mkz->skz", month_weights(steps), np.nan_to_num(heads))
    classes = tuple(table["class"][reported.index(name)] for name in names)
    return Apex(names, classes, member @ by_step, (member * table["multiplier"]) @ by_step)
