"""`gridsim validate`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_table, progress_bar
from gridsim.core.errors import InputError


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...", help="Scenarios or validation files. Default: all bundled ones."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a Markdown page.")] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="List only the figures that differ on that page.")
    ] = False,
    overwrite: options.Overwrite = False,
    assignments: options.Assignments = None,
) -> None:
    """Compare the models with published figures. Exits with 1 if any is missed."""
    if out and (out.suffix.lower() != ".md" or out.is_dir()):
        raise InputError("the page is written as Markdown", "Give a file name that ends in .md", out)
    if out and out.exists() and not overwrite:
        raise InputError("this file exists", "Add --overwrite to replace it, or choose another --out", out)
    with progress_bar() as progress:
        from gridsim.io.folder import replacing
        from gridsim.validation import report
        from gridsim.validation.validate import MISSED, validate

        figures = validate(*sources or (), set=options.changes(assignments), progress=progress)
    for title, part in figures.groupby("title", sort=False):
        print_table(report.HEADER, report.table_rows(part), title)
        for reason in report.explanations(part):
            print(f"Known difference. {reason}")
        print(report.tally(part), end="\n\n")
    for title, part in figures.groupby("title", sort=False):
        if lines := report.scope(part):
            print(title, *lines, sep="\n  ")
    print(report.verdict(figures))
    if out:
        earlier = out.read_text(encoding="utf-8", errors="replace") if out.exists() else ""
        with replacing(out) as temporary:
            temporary.write_text(report.markdown(figures, earlier, brief=brief), encoding="utf-8")
    if (figures.status == MISSED).any():
        raise typer.Exit(1)
