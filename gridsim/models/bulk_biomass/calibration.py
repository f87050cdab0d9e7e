"""Growth multipliers under which given biomasses repeat from year to year."""

from dataclasses import dataclass, replace

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.model import State
from gridsim.models.bulk_biomass.dynamics import Dynamics

TOLERANCE = 1e-7
TOLERANCE_WITH_MOVEMENT = 5e-3
"""Enough for a start that a spin-up goes on to settle."""
MOST_YEARS = 300
LARGEST_MULTIPLIER = 100.0
CHUNK = 2048
"""The cells that are corrected at once, which bounds the memory."""


@dataclass(frozen=True)
class Calibration:
    multiplier: Floats
    """(group, cell)"""
    state: State
    """On 1 January of the repeating year."""
    settled: Flags
    """(group, cell): whether the year repeats, with the reference as its mean."""


def calibrate(dynamics: Dynamics, tolerance: float = TOLERANCE) -> Calibration:
    """Fit a multiplier and a January biomass for each group and cell, leaving movement aside.

    Each round runs one year, and corrects both by a Newton step that treats the group as if it were alone.
    """
    dynamics = replace(dynamics, multiplier=np.ones_like(dynamics.reference))
    state = dynamics.state_from(dynamics.reference)
    error = _fit(dynamics, state, MOST_YEARS, tolerance)
    return Calibration(dynamics.multiplier, state, error < max(tolerance, 1e-3))


def _fit(dynamics: Dynamics, state: State, years: int, tolerance: float) -> Floats:
    """Correct the multipliers and the state in place, and return the error (group, cell) that remains."""
    error = np.zeros_like(dynamics.reference)
    for left in reversed(range(years)):
        _correct(dynamics, state, error)
        slow = np.flatnonzero(~(error < tolerance).all(axis=0))
        if not len(slow):
            break
        if left and len(slow) < error.shape[1] / 4:  # the last few cells can take many times as long
            few, theirs = dynamics.on(slow), {name: one.take(slow, axis=-1) for name, one in state.items()}
            error[:, slow] = _fit(few, theirs, left, tolerance)
            dynamics.multiplier[:, slow] = few.multiplier
            for name, values in theirs.items():
                state[name][..., slow] = values
            break
    return error


def _correct(dynamics: Dynamics, state: State, error: Floats) -> None:
    january = state["biomass"].copy()
    if "last_mean" in state:
        state["last_mean"][:] = dynamics.reference
    out = dynamics.run_year(state)
    growth = np.sum([rates.growth for rates in dynamics.web.rates], axis=0)[:, None]
    growing = ~dynamics.fixed[:, None] & (growth > 0)
    control = 0.5 if dynamics.control == "step" else 0.0  # its power of biomass
    for start in range(0, error.shape[1], CHUNK):
        cells = np.s_[:, start : start + CHUNK]
        reference, multiplier = dynamics.reference[cells], dynamics.multiplier[cells]
        mean = out["biomass"][cells]
        fitted = growing & (reference > 0)
        change = _log_ratio(state["biomass"][cells], january[cells]) * fitted
        excess = _log_ratio(mean, reference) * fitted
        error[cells] = np.maximum(abs(change), abs(excess))
        shift = change / 2 - excess  # ending the drift lowers the mean by half of it
        if dynamics.web.settings.functional_response == 3:
            # The drift as it would be at the reference, where predation too is different.
            drift = change + 0.7 * out["consumed"][cells] / (mean + 1e-200) * excess
            correction = -drift / (0.8 * growth * multiplier + 0.1) - control * excess
        else:  # stored runs repeat to their last digits only with this correction
            correction = -change / (growth * multiplier + 0.1) + control * shift
        multiplier[:] = np.minimum(multiplier * np.exp(correction.clip(-0.5, 0.5)), LARGEST_MULTIPLIER)
        np.copyto(state["biomass"][cells], january[cells] * np.exp(shift.clip(-0.5, 0.5)), where=fitted)


def _log_ratio(value: Floats, base: Floats) -> Floats:
    return np.log((value + 1e-200) / (base + 1e-200))


def mean_multipliers(calibration: Calibration, reference: Floats, area: Floats) -> Floats:
    """Each group's multiplier, averaged over its biomass."""
    tonnes = reference * area + 1e-200
    return np.average(calibration.multiplier, axis=1, weights=tonnes)
