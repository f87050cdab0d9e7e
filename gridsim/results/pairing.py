"""Whether two runs can be compared cell by cell, and what they have in common."""

from __future__ import annotations

import numpy as np
import shapely

from gridsim.core.domain import Domain
from gridsim.core.errors import InputError
from gridsim.core.vocabulary import Output
from gridsim.results.stored import StoredRun

SLIGHT = 1e-3
"""A stock that differs by a smaller share than this has not responded."""
ONLY_MOVED = (
    "The forcing at most moves the fish, so this cannot tell how it affects the stock's size or its risk. "
    "A [responses.NAME] section on recruitment, growth or mortality would let it."
)


def check_comparable(base: StoredRun, other: StoredRun) -> None:
    """Raise, with the reason, unless the runs share their cells, a group and a year."""

    def refuse(reason: str, remedy: str) -> InputError:
        return InputError(f"{base.file.parent} and {other.file.parent} cannot be compared: {reason}", remedy)

    first, second = base.domain, other.domain
    if not _same_water(first, second):
        raise refuse("they cover different regions", "Run both on the same zones")
    if _cells(first) != _cells(second):
        reason = f"the first has {_cells(first)} and the second {_cells(second)}"
        raise refuse(reason, "Run both with the same --resolution, or both with --boxes")
    if first.zones != second.zones or not _same_cells(first, second):
        raise refuse("their zones differ", "Run both on the same zones, in the same order")
    if not set(base.labels("group")) & set(other.labels("group")):
        raise refuse("they have no group in common", "Compare runs of the same stocks")
    if not shared_years(base, other):
        spans = [f"{run.years[0]} to {run.years[-1]}" for run in (base, other)]
        reason = f"they have no year in common ({' and '.join(spans)})"
        raise refuse(reason, "Run both with the same --start and --years")


def run_names(*runs: StoredRun) -> list[str]:
    """What to call runs: their titles, or their folders where two have the same title."""
    distinct = len({run.title for run in runs}) == len(runs)
    return [run.title if distinct else run.name for run in runs]


def paired_members(run: StoredRun, base: StoredRun) -> tuple[list[int], list[int]]:
    """The places of members with the same draw. Where there are none, members are paired in their order."""
    theirs = {draw: place for place, draw in enumerate(base.draws)}
    own = [place for place, draw in enumerate(run.draws) if draw in theirs]
    if own:
        return own, [theirs[run.draws[place]] for place in own]
    places = range(max(len(run.draws), len(base.draws)))
    return [place % len(run.draws) for place in places], [place % len(base.draws) for place in places]


def shared_years(base: StoredRun, other: StoredRun) -> list[int]:
    return [year for year in base.years if year in other.years]


def shares_output(base: StoredRun, other: StoredRun, output: Output) -> bool:
    """Whether both runs hold an output, with one meaning and with labels in common."""
    found = [(run.summarised | run.forcing).get(output.name) for run in (base, other)]
    meanings = {one and (one.units, one.kind, one.dims, one.total_units, one.mapped) for one in found}
    if None in meanings or len(meanings) > 1:
        return False
    return all(set(base.labels(dim)) & set(other.labels(dim)) for dim in output.dims)


def _cells(domain: Domain) -> str:
    return f"cells of {domain.grid.resolution:.10g} km" if domain.grid else "boxes"


def _same_water(first: Domain, second: Domain) -> bool:
    bounds = [shapely.total_bounds(domain.outlines) for domain in (first, second)]
    return first.crs == second.crs and np.allclose(bounds[0], bounds[1], rtol=0, atol=1)


def _same_cells(first: Domain, second: Domain) -> bool:
    if not np.allclose(shapely.area(first.outlines), shapely.area(second.outlines), rtol=1e-6):
        return False
    one, two = first.grid, second.grid
    if one is None or two is None:
        return True
    same_frame = (one.left, one.top, one.shape) == (two.left, two.top, two.shape)
    return same_frame and np.array_equal(one.row, two.row) and np.array_equal(one.column, two.column)
