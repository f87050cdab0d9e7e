"""`gridsim summarize`"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table, terminal_width
from gridsim.io.export import figure_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 24
_POSITION = ("longitude (°E)", "latitude (°N)")


def command(
    run: options.RunArgument,
    areas: options.Areas = None,
    field: options.Field = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    by: Annotated[str, typer.Option(metavar="year|month", help="The period of each row.")] = "year",
    table: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="long: every figure in a row of its own. areas: years by areas. shares: the same in per "
            "cent. distribution: the centre of gravity and the area occupied.",
        ),
    ] = "long",
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="What a table other than long shows. Default: biomass.")
    ] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Its groups. Repeatable. Default: all.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole table as .csv, .xlsx or .gpkg.")
    ] = None,
) -> None:
    """Sum a run over its zones, management areas or your own polygons."""
    from gridsim.report.findings import lead_group
    from gridsim.results.area_tables import requested, summarize, write_summary
    from gridsim.results.ensemble import open_stored
    from gridsim.results.summary import last_totals

    with open_stored(run) as result:
        chosen, path = requested(result, table, out, areas, field, crs, layer)
        if path or table != "long" or variable or group:
            frame = summarize(result, chosen, by, table, variable, group or None)
        if path:
            write_summary(frame, table, chosen, result.domain, path)
        print_notes(chosen.notes, result.warnings)
        if len(result.draws) > 1:
            print(result.title)
        if table == "long":
            when, columns = last_totals(result, chosen, by)
            rows = zip(chosen.names, *columns.values(), strict=True)
            print_table(["area", *columns], rows, f"All groups in {when}")
            print("\nAdd --table areas, shares or distribution to follow a group through the years.")
        else:
            _print_groups(frame, None if group else lead_group(result))
    print(f"Written to {out}" if out else "Add --out FILE for the whole table.")


def _print_groups(frame: "pd.DataFrame", lead: str | None) -> None:
    """Every group of the table, or only the leading one."""
    groups = list(frame["group"].unique())
    shown = groups if lead is None else [lead if lead in groups else groups[0]]
    for name in shown:
        _print_series(frame[frame["group"] == name], f"{name}: {frame['variable'].iloc[0]}")
    if len(shown) < len(groups):
        print(f"This is 1 of {len(groups)} groups. Choose others with --group.")


def _print_series(frame: "pd.DataFrame", title: str) -> None:
    """A wide table is cut into parts that fit the terminal, and a long one is thinned."""
    dates = [name for name in ("year", "month") if name in frame]
    parts = _parts(frame.iloc[:, 2 + len(dates) :], terminal_width() - 8 * len(dates))
    most = _MOST_ROWS if len(parts) <= 2 else _MOST_ROWS // 2
    if "month" in frame and len(frame) > most:
        frame, title = frame.tail(most), f"{title}, the last {most} months"
    elif len(frame) > most:
        step = 5 * math.ceil(len(frame) / most / 5)
        ends = frame["year"].isin(frame["year"].iloc[[0, -1]])
        frame, title = frame[ends | (frame["year"] % step == 0)], f"{title}, every {step} years"
    # Three significant digits would hide the movement of a position.
    frame = frame.assign(**{name: frame[name].map(_degrees) for name in _POSITION if name in frame})
    for part in parts:
        print_table([*dates, *part], frame[[*dates, *part]].itertuples(index=False), title)
        print()


def _parts(figures: "pd.DataFrame", width: int) -> list[list[str]]:
    parts: list[list[str]] = []
    room = 0
    for name, column in figures.items():
        needed = 3 + max(len(str(name)), *(len(figure_text(value)) for value in column))
        if needed > room:
            parts.append([])
            room = width
        parts[-1].append(str(name))
        room -= needed
    return parts


def _degrees(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3f}".replace("-", "−")
