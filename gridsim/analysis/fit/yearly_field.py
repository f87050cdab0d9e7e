"""How each year's map departs from the long-term one: a random field in space and time, by a Kalman filter.

Its logarithm has an exponential correlation in space, and is AR(1) over the years. Variances are in units of
the hauls' dispersion, as the regression's penalty is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.spatial.distance import cdist

from gridsim.analysis.fit.regression import SCARCE, Sample, trust_in
from gridsim.analysis.skill.measures import deviance
from gridsim.core.arrays import Floats, Ints

_KNOTS = 400
_SEARCH_MODES = 100
"""The form is chosen with so many of the broadest patterns, which is much quicker than with all."""
_RANGES = (0.1, 0.2, 0.4, 0.8, 1.6)
"""As shares of the square root of the surveyed area."""
_VARIANCES = tuple(0.4 * 1.6**power for power in range(-14, 7))
_CORRELATIONS = (0.0, 0.3, 0.5, 0.7, 0.85)
_CLEARLY_WORSE = 1.15
"""The highest correlation is kept, unless its forecasts have so many times the likeliest's deviance.

A long-term map fitted to the same years takes part of what lasts, so the likelihood understates that.
"""


class FieldForm(NamedTuple):
    reach: float
    """km, at which the correlation has fallen to 0.14."""
    variance: float
    correlation: float
    """From one year to the next."""


class _Survey(NamedTuple):
    density: Floats
    usual: Floats
    place: Ints


@dataclass(frozen=True)
class _Year:
    """The modes' coefficients, as far as the surveys up to this year tell."""

    mean: Floats
    covariance: Floats
    misfit: float = 0.0
    """The deviance, and the cost of leaving the forecast."""
    complexity: float = 0.0
    """The logarithm of how much the survey narrows the covariance's determinant."""
    scatter: tuple[float, float] = (0.0, 0.0)
    """The sum of the hauls' squared pulls, and what it would be with a dispersion of 1."""


class YearlyField:
    """Fitted to a sample whose offset is the long-term prediction. `points` (cell, 2) and `size` are km."""

    def __init__(self, sample: Sample, points: Floats, size: float) -> None:
        self._points = points
        self._cells, place = np.unique(sample.cell, return_inverse=True)
        self._middle = np.bincount(place) / len(place)
        self._knots = _spread(points[self._cells], _KNOTS)
        self.years = range(sample.year.min(), sample.year.max() + 2)
        """The last is the first forecast."""
        self._surveys = {
            year: _Survey(sample.density[own], np.exp(sample.offset[own]), place[own])
            for year in self.years
            if (own := sample.year == year).any()
        }
        self._modes = cache(self._find_modes)
        likeliest = self._likeliest([float(f"{share * size:.2g}") for share in _RANGES])
        lasting = likeliest._replace(correlation=_CORRELATIONS[-1])
        worse = self._forecast_error(lasting) > _CLEARLY_WORSE * self._forecast_error(likeliest)
        self.form = likeliest if worse else lasting
        self._filtered = list(self._filter(self.form, _KNOTS))
        self.dispersion = _dispersion(self._filtered)

    def _find_modes(self, reach: float) -> tuple[Floats, Floats]:
        """Independent patterns of variance 1, the broadest first: as weights on the knots, and at hauls."""
        values, vectors = np.linalg.eigh(_correlation(self._knots, self._knots, reach))
        weights = (vectors / np.sqrt(values))[:, ::-1]
        return weights, _correlation(self._points[self._cells], self._knots, reach) @ weights

    def _likeliest(self, ranges: list[float]) -> FieldForm:
        """Climbs to the greatest marginal quasi-likelihood, in Laplace's approximation."""
        choices = ranges, _VARIANCES, _CORRELATIONS

        def form(at: tuple[int, ...]) -> FieldForm:
            return FieldForm(*(values[index] for values, index in zip(choices, at, strict=True)))

        @cache
        def tried(at: tuple[int, ...]) -> tuple[float, float, float]:
            years = list(self._filter(form(at), _SEARCH_MODES))
            return sum(one.misfit for one in years), sum(one.complexity for one in years), _dispersion(years)

        def cost(at: tuple[int, ...]) -> float:
            inside = all(0 <= index < len(values) for values, index in zip(choices, at, strict=True))
            return tried(at)[0] / dispersion + tried(at)[1] if inside else np.inf

        best: tuple[int, ...] = (2, 14, 3)
        seen = set()
        while best not in seen:
            seen.add(best)
            dispersion = tried(best)[2]
            for axis, step in ((axis, step) for axis in (1, 0, 2) for step in (-1, 1)):
                while cost(near := (*best[:axis], best[axis] + step, *best[axis + 1 :])) < cost(best) - 0.5:
                    best = near
        return form(best)

    def _forecast_error(self, form: FieldForm) -> float:
        """The deviance of each survey's forecast, which fades toward the mean of the surveys before it."""
        basis, error = self._modes(form.reach)[1][:, :_SEARCH_MODES], 0.0
        past: dict[int, Floats] = {}
        for year, one in zip(self.years, self._filter(form, _SEARCH_MODES), strict=True):
            if survey := self._surveys.get(year):
                if past:
                    usual, last = np.mean(list(past.values()), axis=0), max(past)
                    forecast = usual + form.correlation ** (year - last) * (past[last] - usual)
                    error += _misfit(survey, basis[survey.place] @ forecast)[0]
                past[year] = one.mean
        return error

    def _filter(self, form: FieldForm, modes: int) -> Iterator[_Year]:
        basis = np.ascontiguousarray(self._modes(form.reach)[1][:, :modes])
        now = _Year(np.zeros(basis.shape[1]), form.variance * np.eye(basis.shape[1]))
        for year in self.years:
            if survey := self._surveys.get(year):
                now = _updated(now, survey, basis[survey.place])
            yield now
            now = _a_year_on(now, form)

    def _smoothed(self) -> Iterator[_Year]:
        """Each year given all the surveys, from the last year back (Rauch, Tung and Striebel)."""
        later = self._filtered[-1]
        yield later
        for one in self._filtered[-2::-1]:
            forecast = _a_year_on(one, self.form)
            gain = self.form.correlation * one.covariance @ _inverse(forecast.covariance)[0]
            later = _Year(
                one.mean + gain @ (later.mean - forecast.mean),
                one.covariance + gain @ (later.covariance - forecast.covariance) @ gain.T,
            )
            yield later

    def maps(self, sampled: Ints) -> tuple[Floats, Floats]:
        """The factors' logarithms (year, cell), and their variance in the `sampled` cells.

        Both are measured from the mean over the hauls, since a survey's level is not fitted.
        """
        weights, at_hauls = self._modes(self.form.reach)
        means, variances = [], []
        basis = _correlation(self._points[sampled], self._knots, self.form.reach) @ weights
        unseen = self.form.variance * np.maximum(1 - (basis**2).sum(axis=1), 0)
        basis = (basis - self._middle @ at_hauls).astype(np.float32)
        for one in self._smoothed():
            means.append(weights @ one.mean)
            variances.append(unseen + ((basis @ one.covariance.astype(np.float32)) * basis).sum(axis=1))
        parts = np.array_split(self._points, 1 + len(self._points) // 10_000)
        maps = np.hstack([means[::-1] @ _correlation(self._knots, part, self.form.reach) for part in parts])
        return maps, self.dispersion * np.array(variances[::-1])


def _a_year_on(now: _Year, form: FieldForm) -> _Year:
    renewed = (1 - form.correlation**2) * form.variance * np.eye(len(now.mean))
    return _Year(form.correlation * now.mean, form.correlation**2 * now.covariance + renewed)


def _misfit(survey: _Survey, logarithm: Floats) -> tuple[float, Floats]:
    """The deviance of a survey from the long-term map times a factor, and its expected densities."""
    expected = survey.usual * np.exp(np.clip(logarithm, -30, 30))
    expected /= expected.mean()
    for _ in range(2):
        trust = trust_in(expected)
        expected *= (trust @ survey.density) / (trust @ expected)
    return deviance(survey.density + SCARCE, expected + SCARCE).sum(), expected


def _updated(before: _Year, survey: _Survey, basis: Floats) -> _Year:
    """The coefficients that best reconcile a survey with their forecast, by Newton's method."""
    forecast, observed, (precision, room) = before.mean, survey.density, _inverse(before.covariance)

    def at(values: Floats) -> tuple[float, Floats]:
        misfit, expected = _misfit(survey, basis @ values)
        return misfit + float((values - forecast) @ precision @ (values - forecast)), expected

    values, (misfit, expected) = forecast, at(forecast)
    for count in range(20):
        trust = trust_in(expected)
        if count in (0, 2, 6):  # factoring is the slow part, and the curvature changes slowly
            weight = trust * (observed + expected) / 2
            centred = basis - weight @ basis / weight.sum()
            scaled = centred * np.sqrt(weight)[:, None]
            covariance, volume = _inverse(scaled.T @ scaled + precision)
        step = covariance @ (centred.T @ (trust * (observed - expected)) - precision @ (values - forecast))
        for share in 0.4 ** np.arange(8):
            if (found := at(values + share * step))[0] < misfit:
                break
        else:
            break
        gain, values, (misfit, expected) = misfit - found[0], values + share * step, found
        if gain < 0.01 and count >= 2:
            break
    trust, leverage = trust_in(expected), ((scaled @ covariance) * scaled).sum(axis=1)
    scatter = np.sum((trust * (observed - expected)) ** 2), (trust * expected) @ (1 - leverage)
    return _Year(values, covariance, misfit, room + volume, scatter)


def _dispersion(years: list[_Year]) -> float:
    squares, expected = np.sum([one.scatter for one in years], axis=0)
    return max(squares / expected, 1e-6)


def _inverse(matrix: Floats) -> tuple[Floats, float]:
    """Of a positive definite matrix, with the logarithm of its determinant."""
    factor = dpotrf(matrix, lower=True)[0]
    lower = dpotri(factor, lower=True)[0]
    return lower + lower.T - np.diag(lower.diagonal()), 2 * np.log(factor.diagonal()).sum()


def _correlation(first: Floats, second: Floats, reach: float) -> Floats:
    return np.exp(-2 / reach * cdist(first, second))


def _spread(points: Floats, most: int) -> Floats:
    """Some of the points, each as far as can be from those before it."""
    chosen, distance = [], np.full(len(points), np.inf)
    for _ in range(min(most, len(points))):
        chosen.append(points[distance.argmax()])
        distance = np.minimum(distance, np.linalg.norm(points - chosen[-1], axis=1))
    return np.array(chosen)
