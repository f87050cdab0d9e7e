"""`gridsim yield`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table, progress_bar
from gridsim.core.errors import InputError


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the tables and plots.")],
    resolution: options.Resolution = None,
    boxes: options.Boxes = False,
    years: Annotated[int | None, typer.Option(metavar="N", help="Length of each run.")] = None,
    assignments: options.Assignments = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Count this group's yield alone.")] = None,
    multipliers: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="The factors on effort to run. Default: search for the peak."),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find the yield at each fishing intensity, and MSY."""
    try:
        chosen = None if multipliers is None else [float(one) for one in multipliers.split(",")]
    except ValueError:
        cause = f"'{multipliers}' is not a list of numbers"
        raise InputError(cause, "Write it like 0,0.5,1,2", place="--multipliers") from None
    with progress_bar() as progress:
        progress("Reading the input", 0)
        from gridsim.analysis.yield_analysis.curve import yield_analysis

        analysis = yield_analysis(
            scenario, out, resolution=resolution, boxes=boxes, years=years, set=options.changes(assignments),
            group=group, multipliers=chosen, overwrite=overwrite, progress=progress,
        )  # fmt: skip
    print_notes(analysis.notes, analysis.warnings)
    print_table(["F (per year)", "yield (t)"], analysis.curve.itertuples(index=False), analysis.title)
    peaks = [
        (*row[:4], f"{row.depletion:.0%}", "no peak in this range" if row.at_limit else "")
        for row in analysis.msy.itertuples(index=False)
    ]
    print_table(["from", "M", "F", "MSY (t)", "depletion", ""], peaks, "\nHighest yield")
    print(f"\nWritten to {out}")
