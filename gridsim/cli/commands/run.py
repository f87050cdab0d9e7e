"""`gridsim run`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table, progress_bar


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Default: runs/NAME.")
    ] = None,
    resolution: options.Resolution = None,
    boxes: options.Boxes = False,
    start: Annotated[int | None, typer.Option(metavar="YEAR", help="First year.")] = None,
    years: options.Years = None,
    forcing: options.Forcing = None,
    assignments: options.Assignments = None,
    no_maps: options.NoMaps = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted run.")] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a scenario and write its run folder."""
    files = options.forcing_files(forcing)
    with progress_bar() as progress:
        progress("Reading the input", 0)
        from gridsim.io.folder import FileInUse
        from gridsim.runs.runner import can_resume, default_folder, run_scenario
        from gridsim.scenario.options import with_options

        settings = with_options(
            scenario, resolution=resolution, boxes=boxes, start=start, years=years, forcing=files,
            set=options.changes(assignments),
        )  # fmt: skip
        folder = out or default_folder(settings)
        try:
            result = run_scenario(
                settings, folder, maps=not no_maps, resume=resume, overwrite=overwrite, progress=progress
            )
        except (KeyboardInterrupt, OSError, FileInUse):
            if can_resume(folder):
                print_notes(["The work so far is kept. To go on, repeat the command with --resume."])
            raise
    print_notes(result.notes, result.warnings)
    table = result.overview()
    print_table(list(table.columns), table.itertuples(index=False), settings.title or settings.name)
    print(f"\nWritten to {folder}")
