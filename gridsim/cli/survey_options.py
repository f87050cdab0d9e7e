"""What `skill` and `fit` share: the options that name observations, and the printing of a score."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsim.cli.options import pairs
from gridsim.cli.printing import print_table
from gridsim.core.errors import InputError

if TYPE_CHECKING:
    from gridsim.analysis.skill.score import Skill

Observed = Annotated[Path, typer.Option(metavar="FILE", help="A table of survey hauls, or of time series.")]
Groups = Annotated[
    list[str] | None,
    typer.Option(
        metavar="GROUP=COLUMN",
        help="The column or species that stands for a group. Repeatable. Default: those named like a group.",
    ),
]
Roles = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADING",
        help="The column of the latitude, year, catch, effort or another role, or `none`. Repeatable.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
NoMaps = Annotated[bool, typer.Option("--no-maps", help="Draw no pictures.")]


def group_names(assignments: list[str] | None) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for group, name in pairs(assignments, "--group", "GROUP=COLUMN", "cod=cod_kg_km2"):
        names.setdefault(group, []).append(name)
    return names


def column_roles(assignments: list[str] | None) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, heading in pairs(assignments, "--column", "ROLE=HEADING", "effort=swept"):
        if roles.setdefault(role, heading) != heading:
            raise InputError(f"the {role} is named twice", "Give each role one column", "--column")
    return roles


def print_score(score: Skill) -> None:
    from gridsim.analysis.skill.scores import with_headings

    table = with_headings(score.overview())
    print_table(list(table.columns), table.itertuples(index=False))
    print("", *score.findings, sep="\n")
