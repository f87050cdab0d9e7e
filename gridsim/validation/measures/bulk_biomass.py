"""Figures of the bulk-biomass model that the papers tabulate."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridsim.core.months import ALL_YEAR, parse_months
from gridsim.validation.trial import Trial


def sustainable_turnover(trial: Trial, pooled: Mapping[str, Sequence[str]] | None = None) -> dict[str, float]:
    """What growth leaves for predators in a year, after other deaths and fishing, over mean biomass.

    `pooled` names sets of groups, whose rates are averaged over their reference biomass.
    """
    (record,), groups, area = trial.records, list(trial.model.groups), trial.domain.area
    surplus = record.budget["growth"] - record.budget["died"] - record.budget["catch"]
    turnover = surplus / (record.values["biomass"] @ area)
    figures = dict(zip(groups, turnover.tolist(), strict=True))
    for label, members in (pooled or {}).items():
        rows = [groups.index(name) for name in members]
        figures[label] = float(np.average(turnover[rows], weights=record.budget["start"][rows]))
    return figures


def biomass_while_present(trial: Trial, months: Mapping[str, str]) -> dict[str, float]:
    """Each group's mean tonnes in the last year of a monthly run, within its `months` or else all year."""
    tonnes = {record.month: record.values["biomass"] @ trial.domain.area for record in trial.records}
    present = {group: parse_months(text) for group, text in months.items()}
    return {
        group: float(np.mean([tonnes[month][row] for month in present.get(group, ALL_YEAR)]))
        for row, group in enumerate(trial.model.groups)
    }
