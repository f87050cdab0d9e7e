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
        typer.Option(
            metavar="G", help="A group, or all. Repeatable. Default: up to 12, the most caught first."
        ),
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
    separate_scales: Annotated[
        bool, typer.Option("--separate-scales", help="Give each group its own colour scale.")
    ] = False,
    cmap: Annotated[str | None, typer.Option(metavar="NAME", help="A Matplotlib colour map.")] = None,
    projection: Annotated[
        str | None, typer.Option(metavar="CRS", help="Such as EPSG:3338. Default: the run's own.")
    ] = None,
    extent: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST SOUTH EAST NORTH", help="The part to show, in degrees."),
    ] = None,
    overlay: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Polygons, lines or named points to draw on top. Repeatable."),
    ] = None,
    borders: Annotated[bool | None, typer.Option(help="The zones' borders. Default: for up to 20.")] = None,
    labels: Annotated[bool | None, typer.Option(help="The names of zones and overlays.")] = None,
    coast: Annotated[bool, typer.Option(help="The land and the graticule.")] = True,
    unsurveyed: Annotated[
        bool, typer.Option("--unsurveyed", help="Hatch water where no survey informs a fitted map.")
    ] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help='The title, or "" for none.')] = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="The words by the colour bar.")] = None,
    letters: Annotated[bool, typer.Option("--letters", help="Mark the panels (a), (b) and so on.")] = False,
    page_size: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="WIDTH HEIGHT", help="The page's width and greatest height, in mm."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=".png, .svg, .pdf, .tif, or .gif to animate. Default: a PNG here."),
    ] = None,
) -> None:
    """Map a variable of a finished run, cell by cell or by area."""
    from gridsim.io.export import file_names
    from gridsim.runs.result import open_run

    selected: dict[str, list[str]] = {}
    for dim, word in options.pairs(select, "--select", "DIM=LABEL", "age=3"):
        selected.setdefault(dim, []).append(word)
    result = open_run(run)
    if out is None:
        words = [result.path.absolute().name, variable]
        words += [word for given in (group, select, year, month) for word in given or []]
        words += [Path(areas).stem if areas else "", "percent" if percent else "change" if base else ""]
        out = Path(f"{file_names([' '.join(words)])[0]}.png")
    result.map(
        variable, group or None, year or None, month=month or None, select=selected, areas=areas, field=field,
        crs=crs, layer=layer, base=base, percent=percent, scale=scale, limits=limits, out=out,
        separate_scales=separate_scales, cmap=cmap, projection=projection, extent=extent, overlay=overlay,
        borders=borders, labels=labels, coast=coast, title=title, label=label, letters=letters,
        page_size=page_size, unsurveyed=unsurveyed,
    )  # fmt: skip
    print(f"Written to {out}")
