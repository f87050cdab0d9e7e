"""`gridsim fit`"""

from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_score, print_table, progress_bar


def command(
    scenario: options.ScenarioArgument,
    observed: options.Observed,
    out: options.Out,
    group: options.Groups = None,
    column: options.Roles = None,
    month: options.Month = None,
    selectivity: options.Selectivity = None,
    weight_at_age: options.WeightAtAge = None,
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
    yearly: Annotated[
        bool,
        typer.Option("--yearly", help="Also fit a map for each year, which fades after the last survey."),
    ] = False,
    forecast_from: Annotated[
        str | None,
        typer.Option(
            metavar="A-B", help="Also refit up to each survey of these years, and score 1 to 3 years ahead."
        ),
    ] = None,
    starts: Annotated[
        int | None,
        typer.Option(metavar="N", help="Searches to make. Default: 4, or 2 for over 8 parameters."),
    ] = None,
    resolution: options.Resolution = None,
    boxes: options.Boxes = False,
    start: Annotated[
        int | None, typer.Option(metavar="YEAR", help="First year. Default: so as to cover the observations.")
    ] = None,
    years: options.Years = None,
    forcing: options.Forcing = None,
    assignments: options.Assignments = None,
    areas: options.Areas = None,
    field: options.Field = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    no_maps: options.NoMaps = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit habitats to survey hauls, or parameters to time series, and write the fitted scenario."""
    with progress_bar() as progress:
        progress("Reading the input", 0)
        from gridsim.analysis.fit.study import fit

        result = fit(
            scenario, observed, out, group=options.group_names(group), parameter=parameter, train=train,
            covariate=covariate, starts=starts, resolution=resolution, boxes=boxes, start=start, years=years,
            forcing=options.forcing_files(forcing), set=options.changes(assignments), areas=areas,
            field=field, scheduler=scheduler, workers=workers, maps=not no_maps, overwrite=overwrite,
            progress=progress, columns=options.column_roles(column), yearly=yearly,
            forecast_from=forecast_from, month=month, selectivity=selectivity, weight_at_age=weight_at_age,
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
    if (ahead := result.forecasts) is not None:
        headings = [name.replace("_", " ") for name in ahead.columns]
        print_table(
            headings, ahead.itertuples(index=False), "\nForecasts, each from a fit to the years before it"
        )
    print(f"\nWritten to {out}. Run it with: gridsim run {out}")
