"""What both estimators take, and what they give back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gridsim.analysis.fit.estimates import Estimates
from gridsim.analysis.skill.matching import RunInMemory, Years, in_years, within, years_of
from gridsim.core.arrays import Ints
from gridsim.io.observations.hauls import Hauls


@dataclass(frozen=True)
class FitData:
    """The observations that lie within the run. Those outside `training` are held out."""

    observations: Any
    """Hauls, or a list of series."""
    places: Any
    """The cell of each haul, or the areas that the series name."""
    training: Years

    @property
    def last_year(self) -> int:
        return int(years_of(self.observations).max())

    @property
    def known(self) -> Any:
        """The observations of the training years."""
        return in_years(self.observations, self.training)

    def training_hauls(self) -> tuple[Hauls, Ints]:
        """With their cells."""
        return self.known, self.places[within(self.observations.year, self.training)]


@dataclass(frozen=True)
class Fitted:
    changes: dict[str, Any]
    """By scenario key. Tables are DataFrames, and maps Datasets."""
    estimates: Estimates
    run: RunInMemory
    """Of the changed scenario, to the last year that was observed."""
    terms: dict[str, str] = field(default_factory=dict)
    """What else was fitted, in words, by the name of its row in the provenance."""
    statistics: dict[str, float] = field(default_factory=dict)
    pictures: Iterator[tuple[str, Any]] | None = None

    @property
    def parameters(self) -> pd.DataFrame:
        return self.estimates.table
