"""One series out of a long table, which has a row for each time of each model, pathway or station."""

from collections.abc import Mapping

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import suggest
from gridsim.core.names import fold
from gridsim.forcing.request import Request
from gridsim.io.text_rows import Row

_LISTED = 12


def selected(rows: list[Row], headings: list[str], request: Request) -> list[Row]:
    """The rows that `select` asks for."""
    folded, key = [fold(heading) for heading in headings], request.key("select")
    for heading, wanted in (request.settings.select or {}).items():
        if fold(heading) not in folded:
            raise request.error(f"it has no column '{heading}' for {key}", suggest(heading, headings))
        column = folded.index(fold(heading))
        held = list(dict.fromkeys(row.cells[column] for row in rows))
        for value in wanted:
            if _label(value) not in map(_label, held):
                cause = f"none of the rows to choose from has '{value}' under {heading}"
                raise request.error(cause, f"Set {key}.{heading} to one of {_listed(held)}")
        labels = set(map(_label, wanted))
        rows = [row for row in rows if _label(row.cells[column]) in labels]
    return rows


def refuse_several(
    rows: list[Row], columns: Mapping[int, str], months: Floats, values: Floats, request: Request
) -> None:
    """Refuse rows that some of `columns` divide into series that run side by side."""
    held = {i: list(dict.fromkeys(row.cells[i] for row in rows)) for i in columns}
    labels = [i for i in columns if 1 < len(held[i]) <= max(2, len(rows) / 2)]
    known = np.isfinite(values)
    clash = len(set(zip(months[known], values[known], strict=True))) > len(set(months[known]))
    if not clash:
        # Monthly series may be dated on different days, and would pass for one that is more frequent.
        chosen = set(map(fold, request.settings.select or {}))
        labels = [i for i in labels if fold(columns[i]) not in chosen]
        labels = [i for i in labels if all(isinstance(_label(text), str) and text for text in held[i])]
        whole = np.floor(months)
        records = {(month, *(row.cells[i] for i in labels)) for month, row in zip(whole, rows, strict=True)}
        clash = len(set(months)) > 1.5 * len(set(whole)) and len(records) == len(rows)
    if clash and labels:
        choices = "; ".join(f"{columns[i]} is {_listed(held[i])}" for i in labels)
        example = ", ".join(f'"{columns[i]}" = "{held[i][0]}"' for i in labels)
        raise request.error(
            f"it holds several series for the same times: {choices}",
            f"Choose one, as in {request.key('select')} = {{ {example} }}",
        )


def _label(text: str) -> str | float:
    """Such that 10 is 10.0, and Bottom is bottom."""
    return float(text) if text.removeprefix("-").replace(".", "", 1).isdecimal() else text.strip().casefold()


def _listed(values: list[str]) -> str:
    more = f" and {len(values) - _LISTED} more" if len(values) > _LISTED else ""
    return ", ".join(values[:_LISTED]) + more
