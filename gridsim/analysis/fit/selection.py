"""Choose a habitat's terms, and the smoothness of its map, by how well they predict years left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridsim.analysis.fit.curves import Curve
from gridsim.analysis.fit.regression import Form, Regression, Sample, Solution, from_best_start
from gridsim.analysis.fit.smooth_map import Lattice
from gridsim.analysis.skill.matching import surveyed
from gridsim.analysis.skill.measures import deviance, rank_correlation, resampling_units
from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Grid

_STANDARD_ERRORS = 1.5
"""By how much a term must lower the held-out deviance."""
_WORTH_ROUGHNESS = 0.01
"""What a rougher map must gain in D² or ρ. Stocks drift, so detail loses its worth."""
_WORTH_FORCING = 0.01
"""What a forcing's first curve must gain in D². Of the several that are tried, one often wins by chance."""
_PENALTIES = (300, 100, 30, 10, 3, 1, 0.3)
_RANGES = (0.1, 0.3, 0.9)
"""Of the map, as shares of the square root of the surveyed area."""


@dataclass(frozen=True)
class Trial:
    folds: list[Solution]
    """The fits that each left out a run of years."""
    deviance: Floats
    """Held out, by year."""
    rho: float

    @property
    def form(self) -> Form:
        return self.folds[0].form

    @property
    def total(self) -> float:
        return float(self.deviance.sum())

    def beats(self, other: Trial) -> bool:
        gain = other.deviance - self.deviance
        return bool(
            gain.sum() > _STANDARD_ERRORS * gain.std(ddof=1) * np.sqrt(len(gain)) + 1e-4 * other.total
        )


def lattices(grid: Grid, cell: Ints) -> list[Lattice]:
    size = np.sqrt(surveyed(grid, cell).sum()) * grid.resolution
    ranges = {float(f"{max(share * size, 3 * grid.resolution):.2g}") for share in _RANGES}
    return [Lattice(grid, cell, reach) for reach in sorted(ranges, reverse=True)]


def tried(sample: Sample, form: Form, starts: Sequence[Solution]) -> Trial:
    predicted, folds = Regression(sample, form).held_out(starts)
    by_year = np.bincount(resampling_units(sample.year), deviance(sample.density, predicted))
    return Trial(folds, by_year.astype(float), rank_correlation(sample.density, predicted))


def without_map(sample: Sample, curves: Sequence[Curve | None], start: Solution | None = None) -> Trial:
    solution = from_best_start(sample, [curve for curve in curves if curve], start)
    return tried(sample, solution.form, [solution])


def best_map(sample: Sample, plain: Trial, choices: Sequence[Lattice]) -> Trial:
    """A trial with the map that helps it most, if any does. `choices` go from smooth to rough."""
    worth = _WORTH_ROUGHNESS * deviance(sample.density, 1.0).sum()
    found, first = list[Trial](), _PENALTIES.index(30)
    for lattice in choices:
        form = replace(plain.form, lattice=lattice)
        own, at = tried(sample, replace(form, penalty=_PENALTIES[first]), plain.folds), first
        for step in (1, -1):
            while 0 <= at + step < len(_PENALTIES) and (step == 1 or at <= first):
                trial = tried(sample, replace(form, penalty=_PENALTIES[at + step]), own.folds)
                if trial.total > own.total - worth * (step == 1):
                    break
                own, at = trial, at + step
        found, first = [*found, own], at
    least = min((trial.total for trial in found), default=0)
    close = [trial for trial in found if trial.total <= least + worth and trial.beats(plain)]
    # Of those that explain about the most, the smoothest that ranks places about best is taken.
    best = max((trial.rho for trial in close), default=0)
    return next((trial for trial in close if trial.rho >= best - _WORTH_ROUGHNESS), plain)


def map_can_replace(sample: Sample, trial: Trial, curve: Curve) -> bool:
    """Whether a trial's map predicts about as well without one of its curves."""
    if not (trial.form.lattice and curve in trial.form.curves):
        return False
    rest = tuple(one for one in trial.form.curves if one is not curve)
    return not trial.beats(tried(sample, replace(trial.form, curves=rest), trial.folds))


def choose(
    sample: Sample,
    depth: Curve | None,
    forcings: Sequence[tuple[Curve | None, Sequence[Curve | None]]],
    maps: Sequence[Lattice],
) -> Trial:
    """Each forcing has the curve that the scenario gives it, if any, and others that may take its place."""
    plain = partial(without_map, sample)
    uniform = plain([])
    by_depth = plain([depth])
    # Depth is judged without the map, which could stand in for it only where there are hauls.
    by_depth = by_depth if by_depth.beats(uniform) else uniform
    curves: list[Curve | None] = [*by_depth.form.curves, *(given for given, _ in forcings)]
    simple = plain(curves, by_depth.folds[0])
    best = best_map(sample, simple, maps)
    for given, others in forcings:
        rest = [curve for curve in curves if curve is not given]
        rivals = []
        for other in others:
            rival = alone = plain([*rest, other], simple.folds[0])
            if best.form.lattice:
                form = replace(best.form, curves=alone.form.curves)
                starts = [Solution(form, alone.folds[0].values, fold.field) for fold in best.folds]
                rival = min(alone, tried(sample, form, starts), key=lambda trial: trial.total)
            rivals.append((rival, alone))
        # Of the curves that do about as well as the best, the one with the fewest parameters is taken.
        leader = min((rival for rival, _ in rivals), key=lambda trial: trial.total)
        if given is None and best.total - leader.total < _WORTH_FORCING * uniform.total:
            continue
        close = [pair for pair in rivals if not leader.beats(pair[0]) and pair[0].beats(best)]
        if close := close or [pair for pair in rivals if pair[0] is leader and leader.beats(best)]:
            simple = min(close, key=lambda pair: (len(pair[0].folds[0].values), pair[0].total))[1]
            curves, best = list(simple.form.curves), best_map(sample, simple, maps)
    if by_depth is not uniform and not best.form.lattice:
        without = plain([curve for curve in curves if curve is not depth], simple.folds[0])
        best = best if best.beats(without) else without
    return best if best.beats(uniform) else uniform
