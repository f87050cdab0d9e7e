"""Local recruitment: where the spawners' larvae go, and the recruits that they give there."""

from functools import cached_property

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.field import NormalField
from gridsim.core.model import CURRENTS, LarvalSeason, Model, Setup, TimeStep
from gridsim.core.settings import TableFile
from gridsim.models.assessed_stock.settings import CONNECTIVITY, RecruitmentSettings
from gridsim.models.cohorts import stock_recruit

_ROUNDING = 1e-3
"""By how much a row of shares may exceed 1."""


class Larvae:
    """Larvae are counted in tonnes of the spawners that they come from."""

    def __init__(self, model: Model, unfished: Floats, spawners: float, stock: float) -> None:
        """The `unfished` spawning biomass is by age. That of `spawners` and `stock` is at the start."""
        self._model, self._domain, self._unfished = model, model.domain, unfished
        self._first, self._per_tonne = spawners, spawners / max(stock, 1e-300)
        setup = model.setup
        self._settings: RecruitmentSettings = setup.settings.recruitment
        if self._settings.steepness is None:
            cause = "local recruits follow a stock–recruit curve, and there is none"
            raise setup.error("model.recruitment.source", cause, "Add model.recruitment.steepness")
        table = self._settings.connectivity
        self._shares = None if table is None else _read_shares(setup, table)
        self._drift = bool(self._settings.larval_days and self._domain.grid and setup.moves)
        if self._settings.larval_days and not self._drift:
            setup.notes.add("Larvae drift only on a grid with movement, so they stay where they are spawned.")
        elif self._drift and any(name in setup.forcing for name in CURRENTS):
            setup.notes.add(f"Larvae drift on the currents for {self._settings.larval_days:g} days.")
        elif self._drift:
            setup.notes.add("No currents are given, so larvae spread by their dispersal alone.")

    @cached_property
    def _grounds(self) -> Floats:
        """(cell,): the share of the unfished spawners on each km², were they spread by their habitat."""
        weights = self._model.habitat.normal
        if self._domain.grid is None or not self._model.setup.moves:
            weights = weights[:1]
        grounds = self._unfished[:, None] * weights / (weights @ self._domain.area)[:, None]
        return grounds.sum(axis=0) / self._unfished.sum()

    @property
    def first_spawners(self) -> Floats:
        """(cell,): t/km² before the run, and beyond an open edge."""
        return self._first * self._grounds

    def settle(self, spawners: Floats, year: int, time_step: TimeStep) -> tuple[Floats, Floats]:
        """The settlers (cell,) of a year's spawners, and their tonnes (source, destination).

        The last source is the sea beyond the edge, and the last destination is for those that are lost.
        """
        domain = self._domain
        by_source = np.vstack([domain.share.toarray() * spawners, np.zeros(domain.size)])
        spawned = by_source @ domain.area
        by_source = self._dispersed(by_source, year, time_step)
        tonnes = domain.zone_totals(by_source)
        return by_source.sum(axis=0), np.column_stack([tonnes, np.maximum(spawned - tonnes.sum(axis=1), 0)])

    def _dispersed(self, larvae: Floats, year: int, time_step: TimeStep) -> Floats:
        settings, domain, model = self._settings, self._domain, self._model
        if self._shares is not None:
            habitat = model.habitat.weights(time_step)[0]
            arriving = domain.zone_totals(larvae) @ self._shares
            return domain.on_cells(arriving / domain.zone_totals(habitat)) * habitat
        if not self._drift:
            return larvae
        begin = year + model.setup.settings.spawning_time
        span = begin, begin + settings.larval_days / 365.25
        season = LarvalSeason(
            span, settings.larval_dispersal, settings.larval_drift, time_step.forcing, self._per_tonne
        )
        return model._carry_larvae(larvae, self.first_spawners, season)

    @cached_property
    def _survival(self) -> float:
        """The first spawners' settlers over their larvae in a normal year, which the curve already counts."""
        setup = self._model.setup
        normal = {name: NormalField(one, name, one.units) for name, one in setup.forcing.items()}
        time_step = TimeStep(setup.years.start, 0, self._model.steps_per_year, np.empty(0), normal, True)
        larvae = (self._first or 1) * self._grounds[None]
        settlers = self._dispersed(larvae, time_step.year, time_step)[0]
        survival = float(settlers @ self._domain.area) / (self._first or 1)
        if survival < 1e-6:
            cause = "next to no larvae settle in the region"
            remedy = "Shorten larval_days, draw a larger region, or let larvae in with movement.inflow"
            raise setup.error("model.recruitment", cause, remedy)
        if abs(survival - 1) > 0.01:
            setup.notes.add(
                f"In a normal year {survival:.3g} larvae settle for each that is spawned in the region. "
                "The stock–recruit curve is taken to allow for that."
            )
        return survival

    def recruits(self, settlers: Floats, habitat: Floats) -> Floats:
        """The share of the unfished recruits on each km², by the curve in each cell."""
        room = habitat / (habitat @ self._domain.area)
        crowding = np.divide(
            settlers / (self._survival * self._unfished.sum()), room, out=np.zeros_like(room), where=room > 0
        )
        curve = np.vectorize(stock_recruit, [float], excluded={0, 1})
        return room * curve(self._settings.curve, self._settings.steepness, crowding)


def _read_shares(setup: Setup, source: TableFile) -> Floats:
    """(from zone, to zone)"""
    table, zones = setup.read_table(source, CONNECTIVITY), setup.domain.zones
    shares = table.matrix(zones, "zone")
    for row in np.flatnonzero(shares.sum(axis=1) > 1 + _ROUNDING):
        cause = (
            f"the shares of the larvae of zone {table['zone'][row]} sum to {shares[row].sum():.4g}, over 1"
        )
        remedy = "Give fractions, not percent, with a row for each source and a column for each destination"
        raise table.error(row, None, cause, remedy)
    if not shares.any():
        raise setup.error("model.recruitment.connectivity", "no larvae settle", "Give some share above 0")
    return shares[table.rows_for("zone", zones)]
