"""`gridsim compare`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table


def command(
    base: Annotated[Path, typer.Argument(metavar="BASE_RUN", help="The run to measure from.")],
    other: Annotated[Path, typer.Argument(metavar="OTHER_RUN", help="The run to set against it.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    areas: options.Areas = None,
    field: options.Field = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    year: Annotated[
        str | None,
        typer.Option(metavar="Y", help="Year of the maps, or period (2010-2019) of the maps and the means."),
    ] = None,
    no_maps: options.NoMaps = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Show what changes from one run to another, and which settings and inputs differ."""
    from gridsim.analysis.compare.comparison import compare
    from gridsim.analysis.compare.result import mean_heading

    comparison = compare(
        base, other, out, areas=areas, field=field, crs=crs, layer=layer, year=year, maps=not no_maps,
        overwrite=overwrite,
    )  # fmt: skip
    print_notes(comparison.notes, comparison.warnings)
    if comparison.differences.empty:
        print("The runs have the same settings and inputs.\n")
    tables = {"What differs": comparison.differences, mean_heading(comparison): comparison.mean_overview()}
    if comparison.table["year"].nunique() > 1:
        tables[f"Whole region, {comparison.table['year'].max()} alone"] = comparison.overview()
    for title, table in tables.items():
        if len(table):
            print_table(list(table.columns), table.itertuples(index=False), title)
            print()
    print(f"Written to {out}")
