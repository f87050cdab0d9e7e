"""Ecosim's parameters by group and by link, from the model's keys and the tables that refine them."""

from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.model import Setup
from gridsim.models.foraging_arena.settings import BY_GROUP, PRODUCER, TRAITS, VULNERABILITIES
from gridsim.models.foraging_arena.web import Web, read_links


@dataclass(frozen=True)
class Traits:
    vulnerability: Floats
    """(prey and import, predator)"""
    handling: float
    min_foraging_time: float
    as_in_ecosim: bool
    monthly_steps: bool
    q10: Floats
    foraging_adjustment: Floats
    max_foraging_time: Floats
    foraging_mortality: Floats
    switching: Floats
    exposure: Floats
    """These six are (group,)."""
    classes: dict[str, str]


def read_traits(setup: Setup, web: Web) -> Traits:
    settings, groups = setup.settings, [name.lower() for name in web.names]
    values = {one.name: np.full(len(groups), float(getattr(settings, one.name))) for one in BY_GROUP}
    classes = {}
    if settings.traits:
        table = setup.read_table(settings.traits, TRAITS)
        at = table.positions("group", groups)
        for name, column in values.items():
            column[at] = np.where(np.isnan(table[name]), column[at], table[name])
        classes = {groups[i]: name for i, name in zip(at, table["class"], strict=True) if name}
    values["foraging_adjustment"] *= web["Type"] < PRODUCER
    vulnerability = np.tile(values.pop("vulnerability"), (len(groups) + 1, 1))
    if settings.vulnerabilities:
        links, _ = read_links(
            settings.vulnerabilities, VULNERABILITIES, list(web.names), web.living, setup.read_table
        )
        vulnerability = np.where(np.isnan(links), vulnerability, links)
    return Traits(
        vulnerability,
        settings.handling,
        settings.min_foraging_time,
        as_in_ecosim=settings.equations != "rpath",
        monthly_steps=settings.steps == "monthly",
        classes=classes,
        **values,
    )
