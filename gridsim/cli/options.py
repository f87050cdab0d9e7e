"""Arguments that several commands share."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from gridsim.core.errors import InputError

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, a folder holding scenario.toml, or a bundled name."
    ),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")]
Boxes = Annotated[bool, typer.Option("--boxes", help="Run each zone as one box.")]
Resolution = Annotated[float | None, typer.Option(metavar="KM", help="Side of a grid cell.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable.")
]
Forcing = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=FILE[:VARIABLE]", help="Read a forcing from a file. Repeatable."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]


def changes(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set` by key."""
    from gridsim.scenario.inheritance import parse_assignments

    return parse_assignments(assignments or [])


def pairs(assignments: list[str] | None, flag: str, form: str, example: str) -> Iterator[tuple[str, str]]:
    """Both sides of each value of a flag that takes NAME=VALUE."""
    for assignment in assignments or []:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"'{assignment}' is not {form}", f"Write it like {example}", flag)
        yield name, value


def forcing_files(assignments: list[str] | None) -> dict[str, str]:
    """The values of `--forcing` by name."""
    return dict(pairs(assignments, "--forcing", "NAME=FILE", "temperature=sst.nc"))
