"""Relative density as a product of curves and a smooth map, fitted by penalised Tweedie quasi-likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

from gridsim.analysis.fit.curves import Curve
from gridsim.analysis.fit.held_zones import HeldZones
from gridsim.analysis.fit.smooth_map import Lattice
from gridsim.analysis.skill.measures import deviance, relative, relative_prediction, resampling_units
from gridsim.core.arrays import Flags, Floats, Ints
from gridsim.movement.habitat import FLOOR

FOLDS = 5

_MOST_STEPS = 60
_DRAWS = 200
SCARCE = 0.03
"""A haul's variance is taken as (expected + this)^1.5. Without it, empty water would pull the map to 0."""
_RIDGE = 1e-6
"""Keeps the equations solvable where a curve has become flat."""


@dataclass(frozen=True)
class Sample:
    """One group's hauls."""

    density: Floats
    """Over its mean in the year."""
    year: Ints
    cell: Ints
    offset: Floats
    """The logarithm of what is taken as known, at each place."""
    held: HeldZones | None = None


@dataclass(frozen=True)
class Form:
    """Which terms the regression has."""

    curves: tuple[Curve, ...] = ()
    lattice: Lattice | None = None
    penalty: float = 0.0
    """The dispersion of the hauls over the variance of the map's logarithm."""


@dataclass(frozen=True)
class Solution:
    form: Form
    values: Floats
    """The curves' parameters, on the scale of the search."""
    field: Floats
    objective: float = np.inf

    def of(self, curve: Curve) -> Floats:
        first = sum(len(one.parameters) for one in self.form.curves[: self.form.curves.index(curve)])
        return self.values[first : first + len(curve.parameters)]


Coupling = tuple[sparse.csr_array, Floats] | None
"""(place, zone) and (zone, node): what the map takes from a whole held zone by raising a part of it."""


class Regression:
    """Each year has a level of its own, so only the pattern within years is fitted.

    Its places are the hauls and then, where zones are held, all the cells.
    """

    def __init__(self, sample: Sample, form: Form) -> None:
        self._sample, self._form = sample, form
        lattice, self._count = form.lattice, len(sample.cell)
        cell = sample.held.places if sample.held else sample.cell
        self._basis = lattice.at_cells(cell) if lattice else sparse.csr_array((len(cell), 0))
        self._prior = lattice.precision * form.penalty if lattice else sparse.csc_array((0, 0))
        self._low, self._high = np.concatenate([np.empty((2, 0)), *(one.bounds for one in form.curves)], 1)
        self._year = np.unique(sample.year, return_inverse=True)[1]
        self._unit = resampling_units(sample.year)

    def _at_places(self, curve: Curve, of: Callable[..., Floats], values: Floats) -> Floats:
        """A curve that changes with time acts on the hauls alone."""
        own, cells = of(values), self._basis.shape[0] - self._count
        if cells and curve.in_cells is not None:
            return np.concatenate([own, of(values, curve.in_cells)])
        return np.concatenate([own, np.zeros((cells, *own.shape[1:]))])

    def log_curves(self, at: Solution) -> Floats:
        """At each place: the offset and all the curves."""
        terms = (self._at_places(one, one.log_factor, at.of(one)) for one in self._form.curves)
        return sum(terms, self._sample.offset)

    def _habitat(self, at: Solution) -> Floats:
        return np.exp(np.clip(self.log_curves(at) + self._basis @ at.field, -60, 60))

    def densities(self, at: Solution) -> Floats:
        """At each place, without the year's level."""
        return self._sample.held.densities(self._habitat(at)) if self._sample.held else self._habitat(at)

    def _as_run(self, at: Solution) -> Floats:
        """A run raises the low parts of a map to a floor, which matters where a zone's total is held."""
        if not self._sample.held:
            return self.densities(at)
        smooth = np.exp(np.clip(self._basis @ at.field, -60, 60))
        smooth = np.maximum(smooth, FLOOR * smooth[self._count :].mean())
        return self._sample.held.densities(np.exp(self.log_curves(at)) * smooth)

    def expected(self, at: Solution, used: Flags | bool = True) -> Floats:
        """Each haul's relative density, with its year's best level."""
        return self._levelled(self.densities(at), used)

    def _levelled(self, densities: Floats, used: Flags | bool) -> Floats:
        expected = relative(densities[: self._count], self._year)
        for _ in range(2):
            trust = used * trust_in(expected)
            above, below = (np.bincount(self._year, trust * one) for one in (self._sample.density, expected))
            expected *= np.divide(above, below, out=np.ones(len(above)), where=above > 0)[self._year]
        return expected

    def _slopes(self, at: Solution) -> tuple[Floats, Coupling]:
        """Of the log densities: (place, parameter), with a last column for the level."""
        columns = [self._at_places(one, one.slopes, at.of(one)) for one in self._form.curves]
        slopes = np.column_stack([*columns, np.arange(self._basis.shape[0]) < self._count]).astype(float)
        if not self._sample.held:
            return slopes, None
        zone, shares = self._sample.held.coupling(self._habitat(at))
        return slopes - zone @ (shares @ slopes), (zone, shares @ self._basis)

    def _design(self, taken: Coupling) -> LinearOperator:
        """(place, node): the slopes of the log densities with the map."""
        design = aslinearoperator(self._basis)
        return design if taken is None else design - aslinearoperator(taken[0]) @ aslinearoperator(taken[1])

    def _evaluate(self, values: Floats, field: Floats, used: Flags | bool) -> tuple[Solution, Floats, Floats]:
        """The objective, and at each place its downward slope and its curvature."""
        at, observed = Solution(self._form, values, field), self._sample.density
        expected = self._levelled(densities := self.densities(at), used)
        trust, held = used * trust_in(expected), self._sample.held
        cost, pull, weight = held.crowding(densities) if held else (0.0, 0 * trust, 0 * trust)
        misfit = np.sum(deviance(observed + SCARCE, expected + SCARCE) * used)
        pull[: self._count] = trust * (observed - expected)
        weight[: self._count] = trust * (observed + expected) / 2
        return replace(at, objective=float(cost + (misfit + field @ (self._prior @ field)) / 2)), pull, weight

    def _inverse(self, weight: Floats, taken: Coupling) -> Callable[[Floats], Floats]:
        """Solves with the map's block of the Hessian. Held zones add a part of low rank (Woodbury)."""
        if self._form.lattice is None:
            return lambda right: right
        weighted = self._basis.T @ sparse.diags(weight)
        matrix = sparse.csc_array(self._prior + weighted @ self._basis)
        solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve
        if taken is None:
            return solve
        zone, shares = taken
        sides, unit = np.hstack([shares.T, (weighted @ zone).toarray()]), np.eye(len(shares))
        solved, overlaps = solve(sides), (zone.T @ sparse.diags(weight) @ zone).toarray()
        inner = np.linalg.inv(sides.T @ solved - np.block([[0 * unit, unit], [unit, overlaps]]))
        return lambda right: solve(right) - solved @ (inner @ (solved.T @ right))

    def solve(
        self, start: Solution | None = None, used: Flags | bool = True, tolerance: float = 1e-3
    ) -> Solution:
        """Gauss–Newton steps, within the bounds. `start` lends what it has in common with this form."""
        known = start.form if start else Form()
        values = [start.of(one) if start and one in known.curves else one.start for one in self._form.curves]
        field = (
            start.field if start and known.lattice is self._form.lattice else np.zeros(self._basis.shape[1])
        )

        at, residual, curvature = self._evaluate(np.concatenate([[], *values]), field, used)
        for count in range(_MOST_STEPS):
            slopes, taken = self._slopes(at)
            if count % 3 == 0:  # factoring is the slow part, and the Hessian changes slowly
                weight, design = curvature, self._design(taken)
                inverse = self._inverse(weight, taken)
            push = self._design(taken).T @ residual - self._prior @ at.field
            shared = design.T @ (weight[:, None] * slopes)
            toward, overlap = inverse(push), inverse(shared)
            matrix = slopes.T @ (weight[:, None] * slopes) - shared.T @ overlap
            step = self._bounded_step(matrix, slopes.T @ residual - overlap.T @ push, at.values)
            for share in 0.4 ** np.arange(10):
                moved = np.clip(at.values + share * step[:-1], self._low, self._high)
                found = self._evaluate(moved, at.field + share * (toward - overlap @ step), used)
                if found[0].objective < at.objective:
                    break
            else:
                break
            gain, (at, residual, curvature) = at.objective - found[0].objective, found
            if gain < tolerance and (share == 1 or count % 3 == 0):
                break
        return at

    def _bounded_step(self, matrix: Floats, pull: Floats, values: Floats) -> Floats:
        """A parameter that presses against its bound is held, and none crosses a quarter of its range."""
        pressed = (values <= self._low) & (pull[:-1] < 0) | (values >= self._high) & (pull[:-1] > 0)
        free, step, damping = np.append(~pressed, True), np.zeros(len(pull)), np.full(len(pull), _RIDGE)
        for _ in range(30):
            step[free] = np.linalg.solve((matrix + np.diag(damping))[np.ix_(free, free)], pull[free])
            if not (far := np.flatnonzero(np.abs(step[:-1]) > (self._high - self._low) / 4)).size:
                break
            damping[far] = 4 * damping[far] + 1e-3 * matrix[far, far]
        return step

    def held_out(self, starts: Sequence[Solution]) -> tuple[Floats, list[Solution]]:
        """Each haul's prediction, as `skill` scores it, by a fit that has not seen its run of years.

        These fits are returned too. They start from `starts`, whose maps must not have seen those years.
        """
        unit, predicted, folds = self._unit, np.empty(self._count), min(FOLDS, self._unit.max() + 1)
        solutions = []
        for fold in range(folds):
            used = unit * folds // (unit.max() + 1) != fold
            solutions.append(self.solve(starts[fold % len(starts)], used, 1e-4 * len(unit)))
            expected = self._levelled(self._as_run(solutions[-1]), used)
            predicted[~used] = relative_prediction(expected, self._year)[~used]
        return predicted, solutions

    def covariance(self, solution: Solution) -> tuple[Floats, int]:
        """Of the curves' parameters, with its degrees of freedom.

        It is a sandwich estimate, for which the hauls of a year need not be independent, plus the part that
        the smooth map could have taken.
        """
        expected, (slopes, taken) = self.expected(solution), self._slopes(solution)
        (_, residual, weight), count = self._evaluate(solution.values, solution.field, True), self._count
        weight[:count] = trust_in(expected) * expected
        design, units = self._design(taken), self._unit.max() + 1
        years = np.zeros((len(weight), self._year.max() + 1))
        years[np.arange(count), self._year] = 1
        slopes = np.column_stack([slopes[:, :-1], years])
        overlap = self._inverse(weight, taken)(design.T @ (weight[:, None] * slopes))
        distinct, ridge = slopes - design @ overlap, _RIDGE * np.eye(slopes.shape[1])
        bread = np.linalg.inv(slopes.T @ (weight[:, None] * distinct) + ridge)[: len(solution.values)]
        residual = residual[:count]
        scores = np.array([(residual * (self._unit == one)) @ distinct[:count] for one in range(units)])
        meat = np.cov(scores, rowvar=False) * units + ridge
        meat += residual @ residual / weight[:count].sum() * overlap.T @ (self._prior @ overlap)
        return bread @ meat @ bread.T, units - 1

    def posterior(self, solution: Solution, cell: Ints) -> tuple[Floats, Floats, float]:
        """The map's logarithm in some cells, less its mean over the hauls, and its variance given the curves.

        That is the spread of seeded draws. Last comes a penalty that is nearer to the likeliest.
        """
        lattice, count, generator = self._form.lattice, self._count, np.random.default_rng(0)
        assert lattice is not None
        expected, taken = self.expected(solution), self._slopes(solution)[1]
        _, residual, weight = self._evaluate(solution.values, solution.field, True)
        weight[:count] = trust_in(expected) * expected
        inverse, design = self._inverse(weight, taken), self._design(taken)
        noise = np.sqrt(weight)[:, None] * generator.standard_normal((len(weight), _DRAWS))
        prior = np.sqrt(self._form.penalty) * (
            lattice.root @ generator.standard_normal((lattice.size, _DRAWS))
        )
        draws = inverse(design.T @ noise + prior)
        # Hauls lie nearer to the fitted map than to the true one, by as much as the map's own variance.
        at_hauls = self._basis[:count] @ draws
        leverage = np.minimum(weight[:count] * np.mean((at_hauls - at_hauls.mean(axis=0)) ** 2, axis=1), 0.9)
        dispersion = residual[:count] @ residual[:count] / (weight[:count] @ (1 - leverage))
        cells, field = lattice.at_cells(cell), solution.field
        # The lattice holds the map at 0 beyond its edge, where in truth nothing is known.
        least = lattice.unexplained(self._sample.cell, cell) / self._form.penalty
        return (
            cells @ field - (self._basis[:count] @ field).mean(),
            dispersion * np.maximum(np.mean((cells @ draws - at_hauls.mean(axis=0)) ** 2, axis=1), least),
            float(dispersion * leverage.sum() / max(field @ (lattice.precision @ field), 1e-9)),
        )


def trust_in(expected: Floats) -> Floats:
    """What turns a residual into its pull on the logarithm of the expected density."""
    return expected / ((expected + SCARCE) * np.sqrt(expected + SCARCE))


def from_best_start(sample: Sample, curves: Sequence[Curve], start: Solution | None = None) -> Solution:
    """A fit without a map. The last curve is tried from each of its starts."""
    regression = Regression(sample, Form(tuple(curves)))
    first = regression.solve(start)
    others = [
        regression.solve(replace(first, values=np.append(first.values[: -len(one)], one)))
        for curve in curves[-1:]
        for one in curve.other_starts
    ]
    return min([first, *others], key=lambda solution: solution.objective)
