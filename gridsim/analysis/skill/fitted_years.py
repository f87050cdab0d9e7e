"""The years that a run's scenario was fitted to, which cannot test it."""

import re
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from gridsim.analysis.skill.matching import Years, span
from gridsim.analysis.skill.scores import ALL_YEARS, HELD_OUT, TRAINING
from gridsim.core.errors import Notes
from gridsim.movement.habitat import FOLLOWS_SURVEYS

_SPAN = r"(\d+)(?:–(\d+))?"


def _years(found: Iterable[re.Match[str] | None]) -> list[Years]:
    return [(int(one[1]), int(one[2] or one[1])) for one in found if one]


def yearly_maps_of(group: str, run_notes: Iterable[str]) -> list[Years]:
    """The surveys that a group's yearly maps follow. The maps' file says so, wherever it is used."""
    pattern = FOLLOWS_SURVEYS.format(group=re.escape(group), years=_SPAN)
    return _years(re.fullmatch(pattern, note) for note in run_notes)


def mark_fitted(
    matched: pd.DataFrame,
    run_notes: Iterable[str],
    notes: Notes,
    provenance: Sequence[Mapping[str, str]] = (),
    checksum: str = "",
) -> None:
    """Call those observations training that a fit has seen: the same file, or hauls of the same group."""
    for group, own in matched.groupby("group"):
        hauls, label = "cell" in own, f"Habitat of {group}"
        rows = [
            row for row in provenance if checksum in row["source"] or (hauls and row["parameter"] == label)
        ]
        periods = _years(re.search(rf", {_SPAN}(?=[,: ]|$)", row["source"]) for row in rows)
        periods += yearly_maps_of(str(group), run_notes) if hauls else []
        seen = own["year"].isin([year for first, last in periods for year in range(first, last + 1)])
        if periods:
            matched.loc[own.index[own["part"] == ALL_YEARS], "part"] = HELD_OUT
            matched.loc[own.index[seen], "part"] = TRAINING
        if (seen & (own["part"] != TRAINING)).any():
            notes.add(
                f"The scenario has seen {span(own['year'][seen])} for {group}, so those years are no test."
            )
