"""Say so when the members cannot answer the question that the ensemble asks."""

from itertools import combinations

import numpy as np

from gridsim.analysis.ensemble.design import Factor
from gridsim.analysis.ensemble.risk import stock_variable
from gridsim.analysis.ensemble.statistics import Statistics
from gridsim.core.arrays import Floats
from gridsim.results.ensemble import OPTION
from gridsim.results.pairing import ONLY_MOVED, SLIGHT

_ROUNDING = 1e-6
"""Of stored maps, which are float32."""
_FEW_DRAWS = 100


def warn_of_doubts(found: Statistics) -> None:
    plan, design = found.plan, found.plan.design
    absent = np.full_like(next(iter(found.means.values())), np.nan)
    means = np.array([found.means.get(member.number, absent) for member in plan.members])
    means = means.reshape(*design.shape, *absent.shape)
    if design.shape[0] > 1 and _same(means, 0, _ROUNDING):
        why = "The drawn parameters change nothing there"
        if not design.drawn:
            why = "Nothing random acts by then: add a [variability.NAME] section, or a sigma above 0"
        plan.notes.warn(
            f"All draws give the same result in {plan.period.span}, so the spread says nothing. {why}."
        )
    elif plan.settings.gives_advice and 1 < design.shape[0] < _FEW_DRAWS:
        plan.notes.add(f"With {design.shape[0]} draws the ranges and the probabilities are rough.")
    for axis, factor in enumerate(design.factors, 1):
        if factor.name == OPTION:
            _review_options(found, means, axis)
        else:
            _review_pathways(found, means, axis, factor)


def _review_options(found: Statistics, means: Floats, axis: int) -> None:
    options, repeats = found.plan.design.options, set()
    for first, second in combinations(range(len(options)), 2):
        if second not in repeats and _same(means.take([first, second], axis), axis, _ROUNDING):
            repeats.add(second)
            found.plan.notes.warn(
                f"The option '{options[second]}' gives the same result as '{options[first]}' in every area "
                f"in {found.plan.period.span}. Check that it is in force then, on grounds that are fished."
            )


def _review_pathways(found: Statistics, means: Floats, axis: int, factor: Factor) -> None:
    plan, variable = found.plan, stock_variable(found)
    if _same(means, axis, _ROUNDING):
        plan.notes.warn(
            f"The result in {plan.period.span} is the same for every {factor.name}: it does not act."
        )
        return
    stocks = means[..., -1, found.variables.index(variable), :]
    if len(plan.design.options) > 1:
        stocks = stocks[..., :1, :]
    if not _same(stocks, axis, SLIGHT):
        return
    same = f"The region's {variable.replace('_', ' ')} is the same for every {factor.name}, within 0.1%."
    if any(key.startswith("forcing.") for changes in factor.changes for key in changes):
        plan.notes.warn(f"{same} {ONLY_MOVED}")
    else:
        plan.notes.add(same)


def _same(values: Floats, axis: int, tolerance: float) -> bool:
    """Whether nothing changes along an axis. It takes two finished members to tell."""
    low, high = np.fmin.reduce(values, axis), np.fmax.reduce(values, axis)
    compared = np.isfinite(values).sum(axis) > 1
    return bool(compared.any() and (high - low <= tolerance * np.abs(high))[compared].all())
