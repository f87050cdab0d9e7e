"""Fit scenario keys, by bounded least squares from several starts."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import chain
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gridsim.analysis.fit.data import FitData, Fitted
from gridsim.analysis.fit.estimates import Estimates, estimates, natural, on_search_scale
from gridsim.analysis.fit.keys import Bounds, parameter_set
from gridsim.analysis.fit.limits import report_kept_limits
from gridsim.analysis.fit.targets import HaulTarget, SeriesTarget, Target
from gridsim.analysis.members import Run, Workers, member_simulation, pool
from gridsim.analysis.skill.matching import RunInMemory
from gridsim.core.arrays import Floats
from gridsim.core.errors import GridsimError, InputError, Notes
from gridsim.core.parameters import ParameterSet
from gridsim.engine.simulation import Simulation
from gridsim.io.observations.hauls import Hauls
from gridsim.runs.runner import Progress
from gridsim.scenario.provenance import input_checksums
from gridsim.scenario.settings import Scenario

_STEP = 5e-4
"""Of the finite differences, on the scale of the search. It is well above the rounding of stored maps."""
_DRAWS = 6
"""Points that are tried for each further start, of which the best are taken."""
_MOST_EVALUATIONS = 60
"""From one start, not counting those for slopes."""
_USUAL_ITERATIONS = 12
_MANY = 8
_WORTH_WORKERS = 60
"""Seconds of work. Where local workers start afresh, that takes several."""


@dataclass(frozen=True)
class SearchOptions:
    parameters: dict[str, Bounds | None]
    starts: int | None
    workers: Workers


def _trial(scenario: Scenario, target: Target, changes: dict[str, Any]) -> Floats | str:
    """The predictions, or why the run failed."""
    try:
        with np.errstate(all="ignore"):
            return target.predict(member_simulation(scenario, changes))
    except GridsimError as error:
        return str(error)


class _Problem:
    def __init__(self, scenario: Scenario, wanted: ParameterSet, target: Target, run: Run) -> None:
        self._scenario, self._wanted, self._target, self._run = scenario, wanted, target, run
        parameters = wanted.parameters
        self.start, self.low, self.high = on_search_scale(parameters)
        logged = [one.origin is not None for one in parameters]
        self.scale = np.where(
            logged,
            np.minimum(self.high - self.low, 1),
            np.minimum((self.high - self.low) / 4, [one.prior_sd for one in parameters]),
        )
        self.prior = np.array([1 / one.prior_sd for one in parameters])
        self.pull = self.prior
        """The priors' weights against the residuals: see `weigh_priors`."""
        self.runs, self.failures = 0, list[str]()
        self._last: tuple[bytes, Floats | None] = b"", None

    def predict(self, points: Sequence[Floats]) -> list[Floats | None]:
        """None for a run that fails."""
        changes = [self._wanted.changes(natural(self._wanted.parameters, point)) for point in points]
        trials = [partial(_trial, self._scenario, self._target, one) for one in changes]
        ended = dict(self._run(trials)) if len(trials) != 1 else {0: trials[0]()}
        outcomes = [ended[index] for index in range(len(trials))]
        for outcome in outcomes:
            if isinstance(outcome, GridsimError):
                raise GridsimError(f"A trial of the search did not end. {outcome}")
        self.runs += len(points)
        self.failures += [outcome for outcome in outcomes if isinstance(outcome, str)]
        return [None if isinstance(outcome, str) else outcome for outcome in outcomes]

    def at(self, point: Floats) -> Floats | None:
        if point.tobytes() != self._last[0]:
            self._last = point.tobytes(), self.predict([point])[0]
        return self._last[1]

    def weigh_priors(self, residuals: Floats) -> None:
        """Residuals are not scaled by their errors, so the priors take their mean square, as in Ecosim."""
        degrees = len(residuals) - len(self.start) - self._target.solved
        self.pull = self.prior * math.sqrt(residuals @ residuals / degrees)

    def penalised(self, point: Floats, predicted: Floats) -> Floats:
        return np.append(self._target.residuals(predicted), (point - self.start) * self.pull)

    def slopes(self, point: Floats, of: Callable[[Floats], Floats], *, central: bool = False) -> Floats:
        """(observation, parameter). A step that would cross a bound, or fail, is taken the other way."""
        here = of(self.at(point))  # type: ignore[arg-type]
        sums, counts = np.zeros((len(here), len(point))), np.zeros(len(point))
        for steps in (_STEP * self.scale, -_STEP * self.scale):
            inside = (point + steps >= self.low) & (point + steps <= self.high)
            chosen = np.flatnonzero(inside & (central | (counts == 0)))
            moved = self.predict(list((point + np.diag(steps))[chosen]))
            for index, predicted in zip(chosen, moved, strict=True):
                if predicted is not None:
                    sums[:, index] += (of(predicted) - here) / steps[index]
                    counts[index] += 1
        return sums / np.maximum(counts, 1)

    def starts(self, count: int) -> list[Floats]:
        """The scenario's own values, and the best of a seeded Latin hypercube. All of them run."""
        generator, size = np.random.default_rng(0), _DRAWS * max(count - 1, 1)
        points = [self.start] * (self.at(self.start) is not None)
        if len(points) >= count:
            return points
        shares = (generator.permuted(np.tile(np.arange(size), (len(self.start), 1)), axis=1).T + 0.5) / size
        reach = np.divide(1, self.prior, out=np.full(len(self.prior), np.inf), where=self.prior > 0)
        low, high = np.maximum(self.low, self.start - reach), np.minimum(self.high, self.start + reach)
        drawn = list(low + shares * (high - low))
        costs = [
            (float(np.sum(self.penalised(point, predicted) ** 2)), index)
            for index, (point, predicted) in enumerate(zip(drawn, self.predict(drawn), strict=True))
            if predicted is not None
        ]
        return points + [drawn[index] for _, index in sorted(costs)[: count - len(points)]]

    def descend(self, start: Floats, size: int, report: Callable[[], None]) -> Any:
        def residuals(shift: Floats) -> Floats:
            predicted = self.at(point := np.clip(start + shift * self.scale, self.low, self.high))
            return np.full(size + len(start), 1e6) if predicted is None else self.penalised(point, predicted)

        def jacobian(shift: Floats) -> Floats:
            report()
            point = np.clip(start + shift * self.scale, self.low, self.high)
            return np.vstack([self.slopes(point, self._target.residuals), np.diag(self.pull)]) * self.scale

        # Counted from the start, the first trust region is one unit wide, whatever the parameters' sizes.
        start = np.clip(start, self.low + 1e-4 * self.scale, self.high - 1e-4 * self.scale)
        bounds = (self.low - start) / self.scale, (self.high - start) / self.scale
        tolerances = {"ftol": 1e-4 if len(start) > _MANY else 1e-6, "xtol": 1e-5}
        found = least_squares(
            residuals, 0 * start, jacobian, bounds, max_nfev=_MOST_EVALUATIONS, **tolerances
        )
        found.x = np.clip(start + found.x * self.scale, self.low, self.high)
        return found


def fit_keys(
    simulation: Simulation, data: FitData, options: SearchOptions, notes: Notes, progress: Progress
) -> Fitted:
    """The values that fit best, with their intervals."""
    target: Target
    scored: Target
    if isinstance(data.observations, Hauls):
        target = scored = HaulTarget(*data.training_hauls(), simulation)
    else:
        target = SeriesTarget(data.known, simulation, data.places)
        scored = SeriesTarget(data.observations, simulation, data.places)
    changes, found, statistics = _search(simulation, target, options, notes, progress)
    fitted = simulation.with_changes(changes)
    run = RunInMemory(fitted, data.last_year, scored.outputs, review=True)
    if isinstance(target, HaulTarget):
        report_kept_limits(fitted, *data.training_hauls(), notes)
    return Fitted(changes, found, run, statistics=statistics)


def _workers(asked: Workers, seconds: float) -> Workers:
    """For a search that would take so long on one core."""
    if asked.scheduler is not None and not find_spec("distributed"):
        raise InputError("a cluster needs Dask", "Install gridsim with pip install '.[ensemble]'")
    return Workers(count=1) if asked == Workers() and seconds <= _WORTH_WORKERS else asked


def _search(
    simulation: Simulation, target: Target, options: SearchOptions, notes: Notes, progress: Progress
) -> tuple[dict[str, Any], Estimates, dict[str, float]]:
    scenario, wanted = simulation.scenario, parameter_set(simulation, options.parameters)
    count = len(wanted.parameters)
    starts = options.starts or (2 if count > _MANY else 4)
    progress("Running the scenario as it is", 0.05)
    before = target.residuals(target.predict(simulation))
    if len(before) <= count + target.solved:
        cause = f"{len(before)} observations are too few for {count + target.solved} unknowns"
        raise InputError(cause, "Fit fewer parameters, or train on more years", place="--parameter")
    began = time.perf_counter()
    target.predict(simulation.with_changes({}))
    seconds = (time.perf_counter() - began) * (count + 1) * _USUAL_ITERATIONS * starts
    workers = _workers(options.workers, seconds)
    inputs = chain(*input_checksums(scenario).values()) if workers.scheduler else ()
    with pool(workers, simulation, max(count, _DRAWS * max(starts - 1, 1)), inputs) as run:
        problem = _Problem(scenario, wanted, target, run)
        problem.weigh_priors(before)
        if not (points := problem.starts(starts)):
            raise GridsimError(f"No run within the bounds succeeded. The first said: {problem.failures[0]}")
        ends = []
        for index, point in enumerate(points):
            taken = iter(range(1, 10**6))

            def report(index: int = index, taken: Any = taken) -> None:
                done = index + 1 - math.exp(-next(taken) / _USUAL_ITERATIONS)
                progress(f"Searching from start {index + 1} of {len(points)}", 0.1 + 0.8 * done / len(points))

            ends.append(problem.descend(point, len(before), report))
        best = min(ends, key=lambda end: end.cost)
        agreeing = sum(end.cost <= 1.01 * best.cost + 1e-6 for end in ends)
        if problem.prior.any():
            problem.weigh_priors(best.fun[: len(before)])
            best = problem.descend(best.x, len(before), lambda: None)
        progress("Working out the intervals", 0.9)
        predicted: Floats = problem.at(best.x)  # type: ignore[assignment]
        slopes = problem.slopes(best.x, target.linear, central=True) * problem.scale
    covariance, degrees = target.covariance(predicted, slopes, (problem.pull * problem.scale) ** 2, notes)
    covariance *= np.outer(problem.scale, problem.scale)
    found = estimates(wanted.parameters, best.x, covariance, degrees, notes)
    table = found.table

    if best.status == 0:
        notes.warn("The search was still improving when it stopped. Fit the fitted scenario again to go on.")
    if len(ends) > 1 and agreeing == 1:
        notes.add(f"Only one of {len(ends)} starts led to the best fit. More --starts may find a better one.")
    if problem.failures:
        notes.add(
            f"{len(problem.failures)} of {problem.runs} trials failed. The first said: {problem.failures[0]}"
        )
    size, squares = len(before), float(np.sum(target.residuals(predicted) ** 2))
    statistics: dict[str, float] = {"observations": size, "parameters": count, "runs": problem.runs}
    statistics |= {"sum_of_squares_before": float(before @ before), "sum_of_squares": squares}
    values = np.array([float(f"{value:.8g}") for value in natural(wanted.parameters, best.x)])
    changes = wanted.changes(
        np.clip(values, table["lower_bound"].to_numpy(), table["upper_bound"].to_numpy())
    )
    return changes, found, statistics | {"aicc": aicc(squares, size, count)}


def aicc(squares: float, size: int, count: int) -> float:
    """Akaike's criterion for small samples, from a sum of squares, its terms and the parameters."""
    if size <= count + 1 or squares <= 0:
        return math.nan
    return size * math.log(squares / size) + 2 * count + 2 * count * (count + 1) / (size - count - 1)
