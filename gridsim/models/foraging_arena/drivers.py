"""Series that drive single groups, as Ecosim's time series and forcing functions do."""

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.model import Setup, TimeStep
from gridsim.io.tables import Table
from gridsim.models.foraging_arena.settings import BY_FLEET, BY_LINK, DRIVERS, NUTRIENTS, PRODUCTION_ANOMALY
from gridsim.models.foraging_arena.web import Web


def places_of(table: Table, column: str, web: Web) -> tuple[Ints, Ints]:
    """Each row's group and prey, which must suit the rate that a column names."""
    names, none = [*(name.lower() for name in web.names), ""], len(web.names)
    groups, prey = table.positions("group", names), table.positions("prey", names)
    suited = {"recruitment": web.in_stanza, "detritus_import": ~web.living & (web["DetInput"] > 0)}
    for row, rate in enumerate(table[column]):
        if (groups[row] == none) != (rate == NUTRIENTS):
            remedy = f"Name a group for every rate but {NUTRIENTS}"
            raise table.error(row, "group", f"it does not suit {rate}", remedy)
        if (prey[row] == none) == (rate in BY_LINK):
            remedy = f"Name a prey for {', '.join(BY_LINK)}, and for no other rate"
            raise table.error(row, "prey", f"it does not suit {rate}", remedy)
        if rate in BY_LINK and not web.diet[prey[row], groups[row]]:
            cause = f"{names[groups[row]]} does not eat {names[prey[row]]}"
            raise table.error(row, "prey", cause, "Give the predator as the group, and one of its prey")
        if rate in suited and not suited[rate][groups[row]]:
            raise table.error(row, "group", f"{names[groups[row]]} has no {rate}", "Remove the row")
    return groups, prey


class Drivers:
    """The tables `drivers` and `production_anomaly`, laid out over the months of the run."""

    def __init__(self, setup: Setup, web: Web) -> None:
        self._years = setup.years
        self.series: dict[str, Floats] = {}
        """(month, group) by driver, or (month, group, fleet or prey). NaN where no row holds."""
        self._anomaly = np.ones(len(setup.years))
        if setup.settings.drivers:
            self._read(setup, web)
        if setup.settings.production_anomaly:
            table = setup.read_table(setup.settings.production_anomaly, PRODUCTION_ANOMALY)
            inside = np.isin(table["year"], setup.years)
            self._anomaly[table["year"][inside].astype(int) - setup.years.start] = table["factor"][inside]

    def _read(self, setup: Setup, web: Web) -> None:
        table = setup.read_table(setup.settings.drivers, DRIVERS)
        groups, prey = places_of(table, "driver", web)
        fleets = table.positions("fleet", [*(name.lower() for name in web.fleets), ""])
        for row in np.flatnonzero(np.isin(table["driver"], BY_FLEET) == (fleets == len(web.fleets))):
            remedy = f"Name a fleet for {' and '.join(BY_FLEET)}, and for no other driver"
            raise table.error(row, "fleet", f"it does not suit the driver {table['driver'][row]}", remedy)
        if NUTRIENTS in table["driver"] and not setup.settings.free_nutrients:
            cause = f"{table.file.name} drives the nutrients, but they limit nothing"
            raise setup.error("model.free_nutrients", cause, "Give the share that is free")
        first = 12 * (table["year"].astype(int) - self._years.start)
        inside = np.flatnonzero(np.isin(table["year"], self._years))
        if not len(inside):
            setup.notes.add(f"{table.file.name} has no row for the years of the run, and has no effect.")
        for row in inside[np.argsort(table["month"][inside], kind="stable")].tolist():
            driver, month = table["driver"][row], int(table["month"][row])
            if driver in BY_FLEET:
                shape, place = [len(web.names), len(web.fleets)], [groups[row], fleets[row]]
            elif driver in BY_LINK:
                shape, place = [len(web.names)] * 2, [groups[row], prey[row]]
            else:
                shape, place = ([1], [0]) if driver == NUTRIENTS else ([len(web.names)], [groups[row]])
            if driver not in self.series:
                self.series[driver] = np.full((12 * len(self._years), *shape), np.nan)
            months = first[row] + month - 1 if month else slice(first[row], first[row] + 12)
            self.series[driver][(months, *place)] = table["value"][row]

    def now(self, driver: str, time_step: TimeStep) -> Floats | None:
        """A driver's values in a step. None if the table has none, and during spin-up."""
        if driver not in self.series or time_step.year not in self._years:
            return None
        return self.series[driver][12 * (time_step.year - self._years.start) + int(12 * time_step.season)]

    def production_anomaly(self, time_step: TimeStep) -> float:
        return self._anomaly[time_step.year - self._years.start] if time_step.year in self._years else 1.0
