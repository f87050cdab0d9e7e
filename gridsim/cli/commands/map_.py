"""`gridsim map`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options


def command(
    run: options.RunArgument,
    variable: Annotated[str, typer.Option(metavar="V", help="An output, a forcing or depth.")] = "biomass",
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="G", help="A group, or all. Repeatable. Default: the 12 largest."),
    ] = None,
    year: Annotated[
        list[str] | None,
        typer.Option(
            metavar="Y", help="2005, a period such as 2000-2009, or all. Repeatable. Default: the last."
        ),
    ] = None,
    month: Annotated[
        list[str] | None, typer.Option(metavar="M", help="7, a season such as 6-8, or all. Repeatable.")
    ] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="DIM=LABEL", help="Such as age=3 or age=all. Repeatable.")
    ] = None,
    areas: options.Areas = None,
    field: options.Field = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    base: Annotated[Path | None, typer.Option(metavar="RUN", help="Map the change from this run.")] = None,
    percent: Annotated[bool, typer.Option("--percent", help="Map that change as a per cent.")] = False,
    scale: Annotated[str | None, typer.Option(metavar="linear|log", help="Default: whichever suits.")] = None,
    limits: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="The ends of the colour scale.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=".png, .svg, .pdf, .tif, or .gif to animate. Default: a PNG here."),
    ] = None,
) -> None:
    """Map a variable of a finished run, cell by cell or by area."""
    from gridsim.io.export import file_names
    from gridsim.runs.result import open_run

    labels: dict[str, list[str]] = {}
    for dim, label in options.pairs(select, "--select", "DIM=LABEL", "age=3"):
        labels.setdefault(dim, []).append(label)
    result = open_run(run)
    if out is None:
        words = [result.path.absolute().name, variable]
        words += [word for given in (group, select, year, month) for word in given or []]
        words += [Path(areas).stem if areas else "", "percent" if percent else "change" if base else ""]
        out = Path(f"{file_names([' '.join(words)])[0]}.png")
    result.map(
        variable, group or None, year or None, month=month or None, select=labels, areas=areas, field=field,
        crs=crs, layer=layer, base=base, percent=percent, scale=scale, limits=limits, out=out,
    )  # fmt: skip
    print(f"Written to {out}")
