"""`gridsim balance`"""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole table as .csv or .xlsx.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="For a bulk-biomass web: direct, livingston or skebub.")
    ] = "direct",
    hold: Annotated[
        list[str] | None, typer.Option(metavar="GROUP", help="Keep this group's given biomass. Repeatable.")
    ] = None,
    assignments: options.Assignments = None,
) -> None:
    """Find a food web's equilibrium, or say why it has none."""
    from gridsim.analysis.balance import balance

    found = balance(scenario, out, method=method, hold=hold or (), set=options.changes(assignments))
    print_notes(found.notes)
    print(textwrap.fill(found.message, 100), end="\n\n")
    print_table(list(found.overview.columns), found.overview.itertuples(index=False))
    if found.history is not None:
        last = len(found.history) - 1
        shown = found.history.iloc[sorted({*range(0, last, max(last // 6, 1)), last})]
        print_table(list(shown.columns), shown.itertuples(index=False), "\nCourse of the iteration")
    if out:
        print(f"\nWritten to {out}")
