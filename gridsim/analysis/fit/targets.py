"""What a search tries to match: the residuals of series or of hauls, and the uncertainty that they leave."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridsim.analysis.skill.matching import (
    RunInMemory,
    SeriesPlace,
    informative,
    predict_hauls,
    sampled_output,
)
from gridsim.analysis.skill.measures import correlation, deviance_residuals, relative, resampling_units
from gridsim.analysis.skill.scores import log_ratios, series_weights
from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import Notes
from gridsim.core.names import listed
from gridsim.engine.simulation import Simulation
from gridsim.io.observations.hauls import Hauls
from gridsim.io.observations.series import Series
from gridsim.results.areas import AreaSet

_RIDGE = 1e-10
_LEAST_FOR_OWN_VARIANCE = 8


def _sandwich(slopes: Floats, meat: Floats, precision: Floats, variance: float) -> Floats:
    """The parameters' covariance. The variance is huge for one that the slopes leave open."""
    bread = np.linalg.pinv(slopes.T @ slopes + np.diag(precision + _RIDGE), rcond=0, hermitian=True)
    return bread @ (meat + np.diag(variance * precision + _RIDGE)) @ bread


class SeriesTarget:
    """Weighted logarithms of observed over predicted. A relative series has its mean removed."""

    def __init__(self, series: Sequence[Series], simulation: Simulation, areas: AreaSet) -> None:
        layout = RunInMemory(simulation, None)
        self._series, self._weights = series, series_weights(series)
        self._places = [SeriesPlace(one, layout, areas) for one in series]
        self._last = max(one.year.max() for one in series)
        self._splits = np.cumsum([len(one) for one in series])[:-1]
        self.outputs = {name for place in self._places for name in place.outputs}
        self.solved = sum(not one.absolute for one in series)
        """How many catchabilities there are."""

    def predict(self, simulation: Simulation) -> Floats:
        run = RunInMemory(simulation, self._last, self.outputs)
        return np.concatenate([place.predict(run) for place in self._places])

    def residuals(self, predicted: Floats) -> Floats:
        parts = []
        for one, weight, own in zip(
            self._series, self._weights, np.split(predicted, self._splits), strict=True
        ):
            ratios = log_ratios(one, own)
            parts.append(
                np.sqrt(weight) * (ratios - (0 if one.absolute else np.average(ratios, weights=weight)))
            )
        return np.concatenate(parts)

    linear = residuals
    """What the parameters' uncertainty is reckoned from."""

    def covariance(
        self, predicted: Floats, slopes: Floats, precision: Floats, notes: Notes
    ) -> tuple[Floats, float]:
        """Of the parameters, and the degrees of freedom. A long series has its own residual variance."""
        residuals = self.residuals(predicted)
        bread = np.linalg.pinv(slopes.T @ slopes + np.diag(precision + _RIDGE), hermitian=True)
        free = 1 - np.einsum("ij,jk,ik->i", slopes, bread, slopes)
        degrees = free.sum() - self.solved
        pooled = float(residuals @ residuals) / max(degrees, 1)
        variances, persistent = [], []
        for one, own, room in zip(
            self._series, *(np.split(all_, self._splits) for all_ in (residuals, free)), strict=True
        ):
            variance = pooled
            if len(one) >= _LEAST_FOR_OWN_VARIANCE:
                variance = own @ own / max(room.sum() - (not one.absolute), 1)
                in_order = own[np.lexsort((one.month, one.year))]
                lagged = min(correlation(in_order[1:], in_order[:-1]), 0.9)
                if lagged > 2 / np.sqrt(len(one)) and variance > 1e-4 * pooled + 1e-8:
                    variance *= (1 + lagged) / (1 - lagged)
                    persistent.append(one.name)
            variances.append(np.full(len(one), variance))
        if persistent:
            notes.add(
                f"The residuals of {listed(persistent)} are autocorrelated, so the model misses "
                "something that lasts for years. The intervals are widened for it."
            )
        meat = slopes.T @ (np.concatenate(variances)[:, None] * slopes)
        return _sandwich(slopes, meat, precision, pooled), degrees


class HaulTarget:
    """Tweedie deviance residuals. Each year has a level of its own, so only the pattern is matched."""

    solved = 0

    def __init__(self, hauls: Hauls, cell: Ints, simulation: Simulation) -> None:
        self.outputs = {sampled_output([one.name for one in simulation.outputs], hauls.gear)}
        kept = {group: informative(hauls, group) for group in hauls.density}
        self._groups = {group: (hauls[own], cell[own]) for group, own in kept.items()}
        own = [one for one, _ in self._groups.values()]
        self._year = np.concatenate([one.year for one in own])
        label = np.concatenate([10_000 * index + one.year for index, one in enumerate(own)])
        self._level = np.unique(label, return_inverse=True)[1]
        density = np.concatenate([hauls.density[group][own] for group, own in kept.items()])
        self._observed = relative(density, self._level)

    def predict(self, simulation: Simulation) -> Floats:
        run = RunInMemory(simulation, self._year.max(), self.outputs)
        predicted = np.concatenate([predict_hauls(run, group, *own) for group, own in self._groups.items()])
        return np.maximum(relative(predicted, self._level), 1e-4)

    def _expected(self, predicted: Floats) -> Floats:
        root = np.sqrt(predicted)
        above, below = (np.bincount(self._level, one) for one in (self._observed / root, root))
        return predicted * (above / below)[self._level]

    def residuals(self, predicted: Floats) -> Floats:
        return deviance_residuals(self._observed, self._expected(predicted))

    def linear(self, predicted: Floats) -> Floats:
        """Its slopes are those of the logarithm, times the root of the Tweedie weight."""
        return 4 * self._expected(predicted) ** 0.25

    def covariance(
        self, predicted: Floats, slopes: Floats, precision: Floats, notes: Notes
    ) -> tuple[Floats, float]:
        """The hauls of a year need not be independent."""
        expected, unit = self._expected(predicted), resampling_units(self._year)
        pearson, units = (self._observed - expected) / expected**0.75, unit.max() + 1
        scores = np.array([(pearson * (unit == one)) @ slopes for one in range(units)])
        meat = scores.T @ scores * units / max(units - 1, 1)
        return _sandwich(slopes, meat, precision, float(np.mean(pearson**2))), units - 1


Target = SeriesTarget | HaulTarget
