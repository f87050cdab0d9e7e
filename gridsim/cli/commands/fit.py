"""`gridsim fit`"""

from typing import Annotated

import typer

from gridsim.cli.area_options import Areas, Field
from gridsim.cli.options import (
    Assignments,
    Boxes,
    Forcing,
    Overwrite,
    Resolution,
    ScenarioArgument,
    changes,
    forcing_files,
)
from gridsim.cli.printing import print_notes, print_table, progress_bar
from gridsim.cli.survey_options import (
    Groups,
    NoMaps,
    Observed,
    Out,
    Roles,
    column_roles,
    group_names,
    print_score,
)


def command(
    scenario: ScenarioArgument,
    observed: Observed,
    out: Out,
    group: Groups = None,
    column: Roles = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY[=LOW:HIGH]",
            help="A key or table cell to estimate. Repeatable. Without any, habitats are fitted to hauls.",
        ),
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="A-B", help="The years to fit. The others are held out, and scored apart."),
    ] = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="What a habitat may depend on: depth, map or a forcing. Repeatable. Default: depth, map, "
            "the temperature felt, and each forcing read from a file.",
        ),
    ] = None,
    starts: Annotated[
        int | None,
        typer.Option(metavar="N", help="Searches to make. Default: 4, or 2 for over 8 parameters."),
    ] = None,
    resolution: Resolution = None,
    boxes: Boxes = False,
    start: Annotated[
        int | None, typer.Option(metavar="YEAR", help="First year. Default: so as to cover the observations.")
    ] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="Length of the run.")] = None,
    forcing: Forcing = None,
    assignments: Assignments = None,
    areas: Areas = None,
    field: Field = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: this computer's cores.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Local processes. Default: one for each core, in a long search."),
    ] = None,
    no_maps: NoMaps = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit habitats to survey hauls, or parameters to time series, and write the fitted scenario."""
    with progress_bar() as progress:
        progress("Reading the input", 0)
        from gridsim.analysis.fit.study import fit

        result = fit(
            scenario, observed, out, group=group_names(group), parameter=parameter, train=train,
            covariate=covariate, starts=starts, resolution=resolution, boxes=boxes, start=start, years=years,
            forcing=forcing_files(forcing), set=changes(assignments), areas=areas, field=field,
            scheduler=scheduler, workers=workers, maps=not no_maps, overwrite=overwrite, progress=progress,
            columns=column_roles(column),
        )  # fmt: skip
    print_notes(result.notes, result.warnings)
    if len(table := result.parameters.drop(columns=["lower_bound", "upper_bound"])):
        print_table(list(table.columns), table.itertuples(index=False), "Estimates, with 95% intervals")
        print()
    if figures := result.statistics:
        print(
            "Sum of squares {sum_of_squares:.6g} (before the fit {sum_of_squares_before:.6g}), "
            "AICc {aicc:.1f}, from {observations:,} observations.\n".format(**figures)
        )
    print_score(result.skill)
    print(f"\nWritten to {out}. Run it with: gridsim run {out}")
