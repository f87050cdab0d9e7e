"""`gridsim skill`"""

from typing import Annotated

import typer

from gridsim.cli import options
from gridsim.cli.printing import print_notes, print_score


def command(
    run: options.RunArgument,
    observed: options.Observed,
    out: options.Out,
    group: options.Groups = None,
    column: options.Roles = None,
    month: options.Month = None,
    selectivity: options.Selectivity = None,
    weight_at_age: options.WeightAtAge = None,
    period: Annotated[
        str | None, typer.Option(metavar="A-B", help="The years to score. Default: all that the run covers.")
    ] = None,
    areas: options.Areas = None,
    field: options.Field = None,
    no_maps: options.NoMaps = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Score a run against survey hauls or time series, beside a uniform map and the long-term mean."""
    from gridsim.analysis.skill.score import skill

    score = skill(
        run, observed, out, group=options.group_names(group), period=period, areas=areas, field=field,
        maps=not no_maps, overwrite=overwrite, columns=options.column_roles(column), month=month,
        selectivity=selectivity, weight_at_age=weight_at_age,
    )  # fmt: skip
    print_notes(score.notes, score.warnings)
    print_score(score)
    print(f"\nWritten to {out}")
