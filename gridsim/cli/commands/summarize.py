"""`gridsim summarize`"""

from pathlib import Path
from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_table


def command(
    run: options.RunArgument,
    areas: options.Areas = None,
    field: options.Field = None,
    crs: options.Crs = None,
    layer: options.Layer = None,
    by: Annotated[str, typer.Option(metavar="year|month", help="The period of each row.")] = "year",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole table as .csv, .xlsx or .gpkg.")
    ] = None,
) -> None:
    """Sum a run over its zones, management areas or your own polygons."""
    from gridsim.results.areas import area_set
    from gridsim.results.stored import StoredRun
    from gridsim.results.summary import last_totals, summary
    from gridsim.results.tables import table_path, write_table

    with StoredRun(run) as result:
        path = out and table_path(out, areas)
        chosen = area_set(result.domain, areas, field, crs, layer)
        if path:
            write_table(summary(result, chosen, by), chosen, result.domain.crs, path)
        when, columns = last_totals(result, chosen, by)
    print_notes(chosen.notes, result.warnings)
    print_table(
        ["area", *columns], zip(chosen.names, *columns.values(), strict=True), f"All groups in {when}"
    )
    print(f"\nWritten to {out}" if out else "\nAdd --out FILE for every group, variable and year.")
