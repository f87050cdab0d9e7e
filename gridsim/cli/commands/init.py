"""`gridsim init`"""

from itertools import chain, pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gridsim.cli import options
from gridsim.cli.printing import print_notes
from gridsim.core.errors import Notes


class Command(TyperCommand):
    """Typer has no option whose value may be left out, so an empty one is put in."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        bare = [word == "--ecospace" and after.startswith("-") for word, after in pairwise([*args, "-"])]
        words = [[word, ""] if alone else [word] for word, alone in zip(args, bare, strict=True)]
        return super().parse_args(ctx, list(chain(*words)))


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. No file in it is replaced.")],
    areas: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="The zones, as polygons. Without it, --like is copied for editing."
        ),
    ] = None,
    field: options.Field = None,
    layer: options.Layer = None,
    crs: options.Crs = None,
    depth: Annotated[
        str | None,
        typer.Option(
            metavar="FILE[:VARIABLE]",
            help="Depth or elevation, as NetCDF or GeoTIFF. Default: a global 0.1° grid.",
        ),
    ] = None,
    resolution: options.Resolution = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="The scenario whose model and parameters are taken."),
    ] = None,
    ecopath: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="MODEL DIET", help="Instead of --like: an Ecopath model table and its diet table."
        ),
    ] = None,
    stanzas: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="GROUPS STANZAS", help="Rpath's two tables of multi-stanza groups."),
    ] = None,
    ewe: Annotated[
        str | None,
        typer.Option(
            metavar="FILE_OR_FOLDER",
            help="Instead of --like: an EwE model (.eiixml, .ewemdb, .eweaccdb), "
            "or a folder of its CSV exports.",
        ),
    ] = None,
    ecosim: Annotated[
        str | None, typer.Option(metavar="NAME", help="The Ecosim scenario of --ewe. Default: the first.")
    ] = None,
    ecospace: Annotated[
        str | None,
        typer.Option(
            metavar="[NAME]", help="Instead of --areas: an Ecospace scenario of --ewe. Default: the first."
        ),
    ] = None,
    time_series: Annotated[
        str | None,
        typer.Option(
            metavar="FILE_OR_NAME",
            help="Ecosim's time series: a CSV file, or a set in --ewe. Default: its largest set, "
            "but none with --ecospace.",
        ),
    ] = None,
) -> None:
    """Start a scenario for your own polygons, or copy one to edit."""
    from gridsim.io.export import shell_word
    from gridsim.scaffold.init.scenario import init

    notes, before = Notes(), set(folder.expanduser().glob("*"))
    file = init(
        folder, areas=areas, like=like, ecopath=ecopath, stanzas=stanzas, ewe=ewe, ecosim=ecosim,
        ecospace=ecospace, time_series=time_series, field=field, layer=layer, crs=crs, depth=depth,
        resolution=resolution, notes=notes,
    )  # fmt: skip
    print_notes(notes, notes.warnings)
    print(
        f"Written to {folder}: {', '.join(sorted(path.name for path in set(file.parent.glob('*')) - before))}"
    )
    print(f"Next: gridsim check {shell_word(folder)}")
