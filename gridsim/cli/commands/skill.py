"""`gridsim skill`"""

from typing import Annotated

import typer

from gridsim.cli.area_options import Areas, Field
from gridsim.cli.options import Overwrite, RunArgument
from gridsim.cli.printing import print_notes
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
    run: RunArgument,
    observed: Observed,
    out: Out,
    group: Groups = None,
    column: Roles = None,
    period: Annotated[
        str | None, typer.Option(metavar="A-B", help="The years to score. Default: all that the run covers.")
    ] = None,
    areas: Areas = None,
    field: Field = None,
    no_maps: NoMaps = False,
    overwrite: Overwrite = False,
) -> None:
    """Score a run against survey hauls or time series, beside a uniform map and the long-term mean."""
    from gridsim.analysis.skill.score import skill

    score = skill(
        run, observed, out, group=group_names(group), period=period, areas=areas, field=field,
        maps=not no_maps, overwrite=overwrite, columns=column_roles(column),
    )  # fmt: skip
    print_notes(score.notes, score.warnings)
    print_score(score)
    print(f"\nWritten to {out}")
