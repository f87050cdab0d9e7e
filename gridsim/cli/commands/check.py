"""`gridsim check`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table
from gridsim.core.names import counted

_MOST_ROWS = 60


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The picture of the grid. Default: NAME-grid.png in this folder."),
    ] = None,
    resolution: options.Resolution = None,
    boxes: options.Boxes = False,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find every problem in a scenario, and show its size and its grid."""
    from gridsim.io.export import file_names, shell_word
    from gridsim.scaffold.check.problems import check
    from gridsim.scenario.files import default_name, find_scenario

    if out is None:
        file = find_scenario(scenario).resolve()
        out = Path(f"{file_names([default_name(file)])[0]}-grid.png")
    changes = options.changes(assignments)
    findings = check(scenario, out, resolution=resolution, boxes=boxes, set=changes, overwrite=overwrite)
    print_notes(findings.notes)
    if findings.size:
        rows = list(findings.zones.itertuples(index=False))
        print_table(["zone", "area (km²)", "mean depth (m)"], rows[:_MOST_ROWS])
        print(f"and {len(rows) - _MOST_ROWS} more\n" if len(rows) > _MOST_ROWS else "")
        for subject, fact in (findings.size | {"picture": findings.picture}).items():
            print(f"{subject.capitalize():<9}{fact}")
        print(flush=True)
    for problem in findings.problems:
        print(f"Error: {problem}", file=sys.stderr)
    if findings.problems:
        print(f"{counted(len(findings.problems), 'problem')} found.", file=sys.stderr)
        raise typer.Exit(2)
    print(f"No problems found. Next: gridsim run {shell_word(scenario)}")
