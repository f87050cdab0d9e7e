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
Areas = Annotated[
    str | None,
    typer.Option(
        metavar="SET|FILE", help="zones, a bundled set of areas (see `gridsim list`), or a polygon file."
    ),
]
Field = Annotated[str | None, typer.Option(metavar="COLUMN", help="The column that names the areas.")]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="Coordinate system of the polygon file, such as EPSG:3338."),
]
Layer = Annotated[
    str | None, typer.Option(metavar="NAME", help="The layer, where the polygon file holds several.")
]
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
Month = Annotated[
    int | None, typer.Option(metavar="1-12", help="The survey's month, where the table gives none.")
]
Selectivity = Annotated[
    str | None,
    typer.Option(metavar="FILE[:COLUMN]", help="The survey's selectivity, by age and perhaps year."),
]
WeightAtAge = Annotated[
    str | None,
    typer.Option(
        metavar="FILE[:COLUMN]", help="Its weights at age, kg. Default: that table's column `weight`."
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
NoMaps = Annotated[bool, typer.Option("--no-maps", help="Draw no pictures.")]
Years = Annotated[int | None, typer.Option(metavar="N", help="Length of the run.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: this computer's cores.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes. Default: one for each core, for long work."),
]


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
