"""`gridsim ensemble`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table, progress_bar
from gridsim.core.errors import GridsimError

_MOST_LINES = 10


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An ensemble's TOML file, or a bundled name.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write, or to go on with.")],
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    no_maps: options.NoMaps = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Drop finished members that the file no longer describes.")
    ] = False,
) -> None:
    """Run a scenario many times, to compare options, pathways or parameter values."""
    failures: list[str] = []

    def report(message: str) -> None:
        failures.append(message)
        if len(failures) <= _MOST_LINES:
            print(f"Warning: {message}", file=sys.stderr)

    try:
        with progress_bar() as progress:
            progress("Reading the input", 0)
            from gridsim.analysis.ensemble.study import ensemble

            result = ensemble(
                file,
                out,
                scheduler=scheduler,
                workers=workers,
                maps=not no_maps,
                overwrite=overwrite,
                progress=progress,
                on_failure=report,
            )
    except KeyboardInterrupt:
        print("Stopped. Finished members are kept: run the same command again to go on.", file=sys.stderr)
        raise typer.Exit(130) from None
    notes = [note for note in result.notes if note not in result.warnings]
    more = [f"{len(notes) - _MOST_LINES} earlier notes are in report.html."] * (len(notes) > _MOST_LINES)
    print_notes([*more, *notes[-_MOST_LINES:]], result.warnings)
    title = result.title
    if result.risk is not None:
        title += f"\n{result.risk.attrs['explanation']}"
    print_table(list(result.overview.columns), result.overview.itertuples(index=False), title)
    count = len(result.members)
    print(f"\nMembers: {count} ({result.ran} run now, {count - result.ran} kept). Written to {out}")
    if failed := len(result.failed):
        raise GridsimError(
            f"{failed} of {count} members failed; {out / 'members.csv'} says why. "
            "The same command tries only those again."
        )
