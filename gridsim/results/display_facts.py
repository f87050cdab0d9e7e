"""What only a run's pictures and report need, worked out while its input is still at hand."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsim.core.errors import InputError
from gridsim.core.names import fold, tidy
from gridsim.core.settings import TableFile
from gridsim.geo.weights import unsurveyed
from gridsim.io.text_rows import read_sheet
from gridsim.results.areas import zones_of
from gridsim.results.closures import closure_facts

if TYPE_CHECKING:
    from gridsim.engine.simulation import Simulation


def display_facts(simulation: Simulation) -> dict[str, Any]:
    closures = closure_facts(simulation.scenario.fishing.closures, simulation.domain)
    return {
        "seasons": _seasons(simulation),
        "spellings": _spellings(simulation),
        "closures": closures,
        "unsurveyed": _unsurveyed(simulation),
    }


def _unsurveyed(simulation: Simulation) -> dict[str, list[int]]:
    """For each group with a fitted map, the cells at which unsurveyed stretches begin and end in turn."""
    edges = {}
    for name, source in simulation.scenario.movement.habitat.items():
        flags = unsurveyed(source, simulation.domain) if simulation.domain.grid else None
        if flags is not None:
            edges[fold(name)] = np.flatnonzero(np.diff(flags, prepend=False)).tolist()
    return edges


def _seasons(simulation: Simulation) -> dict[str, Any]:
    """Each forcing's means (month, area) in the last year, over the zones and the whole region."""
    zones, year = zones_of(simulation.domain), simulation.scenario.years[-1]
    seasons = {}
    for name, field in simulation.forcing.items():
        sums = [zones.weights @ field.mean(year + month / 12, year + (month + 1) / 12) for month in range(12)]
        seasons[name] = [[float(f"{one:.7g}") for one in row] for row in np.array(sums) / zones.size]
    return seasons


def _spellings(simulation: Simulation) -> dict[str, str]:
    """Labels are in lower case. This gives those that the model's input, or the title, writes otherwise."""
    scenario = simulation.scenario
    written: dict[str, str] = {}
    for text in _texts(scenario.model):
        written.setdefault(fold(text), text)
    spellings = {}
    for label in {label for labels in simulation.axes.values() for label in labels if isinstance(label, str)}:
        spelling = tidy(written.get(fold(label), label))
        found = re.search(rf"\b{re.escape(label)}\b", scenario.title or "", re.IGNORECASE)
        # The capital that opens a title says nothing of a name of one word.
        if spelling == label and found and (found.start() or " " in label):
            spelling = found[0]
        if spelling != label and spelling.lower() == label:
            spellings[label] = spelling
    return dict(sorted(spellings.items()))


def _texts(settings: Any) -> Iterator[str]:
    """The text in a model's settings and in the rows of its tables."""
    for _, value in settings:
        if isinstance(value, TableFile):
            with suppress(InputError):  # a table that the model has not used
                rows = read_sheet(value.file, sheet=value.sheet).rows
                yield from (cell for row in rows[1:] for cell in row.cells)
        else:
            yield from (
                one for one in (value if isinstance(value, tuple) else [value]) if isinstance(one, str)
            )
