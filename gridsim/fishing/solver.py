"""The factors on fishing mortality under which a year's catches are the wanted ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError
from gridsim.core.model import Model, TimeStep
from gridsim.fishing.schedule import EVERY

MET = 0.002
"""A catch within this share of the given one counts as taken."""

_ROUNDS = 40
_OFF = -1e6
"""The logarithm of a factor of 0."""


@dataclass(frozen=True)
class Target:
    """A catch to take. It has one factor, so fishing keeps its pattern over its cells, ages and seasons."""

    group: int
    place: Floats
    """(cell,): each cell's share in it."""
    tonnes: float
    unfished: Callable[[], InputError]
    """What to raise if the model has no fishing to scale."""
    fleet: int = EVERY
    guess: float = 1
    """The factor to try first."""


@dataclass(frozen=True)
class YearsCatch:
    """What a trial of a year took, t/km²."""

    catch: Floats
    """(fleet, group, cell), with all fleets as one unless a target names any."""
    biomass: Floats
    """(group, cell): the year's mean."""
    effort: Floats
    """(fleet, cell): the year's mean."""


def layer_factors(model: Model, by_group: Floats, cells: int | None = None) -> Floats:
    """Factors (group,) as factors (fleet, layer, cell)."""
    by_layer = by_group[[model.groups.index(group) for group in model.layers]]
    return np.full((len(model.fleets), len(by_layer), cells or model.domain.size), by_layer[:, None])


class Solver:
    """For one year's targets. The groups that have none keep their factors in `others` (group,).

    `area` is that of the cells, or of the region as one cell if that is all that the trials need.
    """

    def __init__(self, model: Model, targets: Sequence[Target], others: Floats, area: Floats) -> None:
        self._model, self._targets, self._area = model, targets, area
        self._places = np.array([one.place[: len(area)] for one in targets])
        self._layers = [np.array(model.layers) == model.groups[one.group] for one in targets]
        self._same = np.array([[a.group == b.group and a.fleet == b.fleet for b in targets] for a in targets])
        others = others.copy()
        others[[one.group for one in targets]] = 1
        self._unsolved = layer_factors(model, others, len(area))

    def solve(self, trial: Callable[[Floats], YearsCatch], max_mortality: float) -> tuple[Floats, Floats]:
        """The factors (fleet, layer, cell), and the tonnes (group,) that even they cannot take.

        `trial` runs the year under some factors. Broyden's method is used on the logarithms.
        """
        targets = self._targets
        wanted = np.array([one.tonnes for one in targets])
        logs = np.where(wanted > 0, np.log([max(one.guess, 1e-300) for one in targets]), _OFF)
        taken = trial(self._factors(logs))
        tonnes, slopes = self._measure(taken)
        self._refuse_unfished(taken)
        highest = logs + np.log(max_mortality / self._mortality(taken, tonnes, logs))
        # A fit needs a smooth answer, and on boxes it is cheap.
        tolerance, able = 1e-4 if self._model.domain.grid else 1e-8, (wanted > 0) & (tonnes > 0)

        def misfit() -> Floats:
            return np.log(np.where(able, wanted, 1) / np.where(able, np.maximum(tonnes, 1e-300), 1))

        error, best = misfit(), (np.inf, logs, tonnes)
        for attempt in range(_ROUNDS):
            free = able & ~((logs >= highest - 1e-9) & (error > 0))
            if not (able & (logs > highest + 1e-9)).any():
                best = min(best, (np.abs(error[free]).max(initial=0), logs, tonnes), key=lambda one: one[0])
            if best[0] < tolerance:
                break
            change = np.zeros(len(targets))
            change[free] = _least_squares(slopes[free][:, free], error[free])
            reach = 2 if attempt else 20
            change = np.where(able, np.minimum(change.clip(-reach, reach), highest - logs), 0)
            if not change.any():
                break
            logs, before = logs + change, error
            tonnes, direct = self._measure(trial(self._factors(logs)))
            error = misfit()
            slopes += np.outer(before - error - slopes @ change, change) / (change @ change)
            if (np.diag(slopes)[able] < 1e-3).any():  # the estimate has gone astray
                slopes = direct * 0.5
        _, logs, tonnes = best
        missed = np.where(np.abs(wanted - tonnes) > MET * wanted, wanted - tonnes, 0) * (wanted > 0)
        shortfall = np.zeros(len(self._model.groups))
        np.add.at(shortfall, [one.group for one in targets], np.abs(missed))
        return self._factors(logs), shortfall

    def _factors(self, logs: Floats) -> Floats:
        """A cell that places share gets the geometric mean of their factors."""
        factors = self._unsolved.copy()
        by_place = np.exp(self._places * logs[:, None])
        for target, layers, own in zip(self._targets, self._layers, by_place, strict=True):
            factors[_fleets(target), layers] *= own
        return factors

    def _measure(self, taken: YearsCatch) -> tuple[Floats, Floats]:
        """Each target's tonnes, and how their logarithms would follow the factors' if the stock did not."""
        targets, by_cell = self._targets, self._places * self._area
        for own, one in zip(by_cell, targets, strict=True):
            own *= taken.catch[_fleets(one), one.group].sum(axis=0)
        tonnes = by_cell.sum(axis=1)
        shared = np.einsum("ac,bc->ab", by_cell, self._places)
        return tonnes, shared * self._same / np.maximum(tonnes, 1e-300)[:, None]

    def _mortality(self, taken: YearsCatch, tonnes: Floats, logs: Floats) -> Floats:
        """Each target's F in a trial: that of fully selected fish, if the model names one."""
        stock = np.array([taken.biomass[one.group] for one in self._targets]) * self._places * self._area
        held = np.maximum(stock.sum(axis=1), 1e-300)
        named = (self._model.reference_fishing_mortality or 0) * (stock * taken.effort[0]).sum(axis=1)
        return np.maximum(np.maximum(tonnes, named * np.exp(logs)) / held, 1e-300)

    def _refuse_unfished(self, taken: YearsCatch) -> None:
        fished = {one.group for one in self._targets if taken.catch[:, one.group].any() or not one.tonnes}
        for one in self._targets:
            if one.group not in fished and (taken.biomass[one.group] * taken.effort > 1e-9).any():
                raise one.unfished()


def _least_squares(slopes: Floats, error: Floats) -> Floats:
    if slopes.shape == (1, 1) and slopes[0, 0]:
        return error / slopes[0]
    return np.linalg.lstsq(slopes, error, rcond=1e-10)[0].astype(float)


def _fleets(target: Target) -> slice:
    return slice(None) if target.fleet == EVERY else slice(target.fleet, target.fleet + 1)


def by_fleet(catch: Floats, model: Model, time_step: TimeStep) -> Floats:
    """A step's catch (group, cell) as (fleet, group, cell)."""
    if len(model.fleets) == 1:
        return catch[None]
    weights = model.fleet_shares()[:, :, None] * time_step.effort[:, None]
    catchability = time_step.factors.get("catchability")
    if catchability is not None:
        for index, group in enumerate(model.groups):
            if group in model.layers:
                weights[:, index] *= catchability[:, np.array(model.layers) == group].mean(axis=1)
    return weights * (catch / np.maximum(weights.sum(axis=0), 1e-200))
