"""The catch per hour in DATRAS's records, by their codes of validity and subsampling."""

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import Notes
from gridsim.io.observations.columns import Columns

_AT_LENGTH = ("HLNoAtLngt", "NumberAtLength")
_TOTAL = ("TotalNo", "TotalNumber")
_WEIGHT = ("CatCatchWgt", "SpeciesCategoryWeight")
_DURATION = ("HaulDur", "HaulDuration")
RECORDED = (*_AT_LENGTH, *_TOTAL, *_WEIGHT)
"""The columns that `per_hour` reads."""


def per_hour(table: Columns, heading: str, haul: Ints, species: np.ndarray, notes: Notes) -> Floats:
    """Each row's share of its haul's fish, or grams, per hour or other effort. NaN where it is invalid."""

    def codes(*names: str) -> np.ndarray:
        found = table.named(*names)
        return table.texts(found) if found else np.full(len(table), "", object)

    def numbers(*names: str) -> Floats:
        found = table.named(*names)
        return table.amounts(found) if found else np.full(len(table), np.nan)

    def once(totals: Floats, *within: np.ndarray) -> Floats:
        """A category's total is repeated in each of its lengths."""
        repeated = pd.DataFrame(dict(enumerate([haul, species, totals, *within]))).duplicated()
        return np.where(repeated, 0, totals)

    kind, category = codes("DataType"), codes("CatIdentifier", "SpeciesCategory")
    # The codes of a species that is invalid, partly valid, only seen, or without this measure.
    invalid = [0, 2, 3, 5, 8, 9]
    if heading in table.all_named(_WEIGHT):
        values = once(table.amounts(heading), np.where(kind == "P", "", category))
    else:
        invalid.append(6)
        values = once(numbers(*_TOTAL), category, codes("Sex", "SpeciesSex"))
    if heading in table.all_named(_AT_LENGTH):
        if factor := table.named("SubFactor", "SubsamplingFactor"):
            table.take("subsampling", factor)
        raised = table.amounts(heading) * np.nan_to_num(numbers("SubFactor", "SubsamplingFactor"), nan=1)
        values = np.where(np.isnan(raised), values, raised)
    values[np.isin(numbers("SpecVal", "SpeciesValidity"), invalid) | (kind == "-9")] = np.nan
    if unlisted := len(set(haul[numbers("BySpecRecCode", "BycatchSpeciesCode") == 0])):
        notes.warn(f"{unlisted:,} hauls recorded standard species only. Their zeros of others are false.")
    hours = numbers(*_DURATION) / 60
    values = np.where(kind == "C", values * hours, values)  # Type C was raised to an hour.
    column = table.role("effort")
    timed = column in table.all_named(_DURATION)
    table.take("catch", heading, "(per hour)" if timed else "")
    if column is None:
        return values
    effort = hours if timed else table.amounts(column)
    return values / np.where(effort > 0, effort, np.nan)
