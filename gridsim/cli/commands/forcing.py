"""`gridsim forcing`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes


def command(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE[:VARIABLE]", help="NetCDF, a table or a PSMSL file; or a pattern in quotes."
        ),
    ],
    name: Annotated[str, typer.Option("--as", metavar="NAME", help="The forcing, such as temperature.")],
    region: Annotated[
        str, typer.Option(metavar="SCENARIO", help="The scenario whose cells it is read onto.")
    ],
    units: Annotated[
        str | None, typer.Option(metavar="U", help="The file's units, where it gives none or wrong ones.")
    ] = None,
    assignments: options.Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the regional mean series as CSV.")
    ] = None,
) -> None:
    """Show how a forcing file is understood, and write its regional mean."""
    from gridsim.core.settings import matching, resolve
    from gridsim.io.export import file_kind, write_csv
    from gridsim.io.folder import refuse_to_replace_inputs, replacing
    from gridsim.scaffold.inspect_forcing import inspect_forcing
    from gridsim.scenario.options import split_variable, with_options
    from gridsim.scenario.provenance import input_files

    if out:
        file_kind(out, [".csv"])
        refuse_to_replace_inputs(
            [out], [*input_files(with_options(region)), *matching(resolve(split_variable(file)[0]))]
        )

    table = inspect_forcing(file, name, region, units=units, set=options.changes(assignments))
    print_notes(table.attrs["notes"])
    for subject, fact in table.attrs["facts"].items():
        print(f"{subject.capitalize():<14}{fact}")
    if out:
        with replacing(out) as partial:
            write_csv(table, partial)
        print(f"\nWritten to {out}")
