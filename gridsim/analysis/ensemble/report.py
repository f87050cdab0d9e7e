"""An ensemble's report.html."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gridsim.analysis.ensemble.plan import Plan
from gridsim.core.names import counted, listed
from gridsim.io.export import flattened
from gridsim.report.page import Head, Listing, origins
from gridsim.report.template import write_page
from gridsim.results.stored import StoredRun


def write_report(
    path: Path, plan: Plan, member: Path, tables: Mapping[str, pd.DataFrame], pictures: Sequence[Path]
) -> None:
    """`member` is the result of any member, for what they all share."""
    with StoredRun(member) as run:
        facts, marks, description = run.describe(), origins(run)[0], run.fact("settings").get("description")
    design, notes = plan.design, plan.notes
    varied = [f"{factor.name} ({listed(map(str, factor.labels))})" for factor in design.factors]
    if design.shape[0] > 1:
        drawn = [*(["the random years"] if design.replicates else []), *design.drawn]
        varied.append(f"{counted(design.shape[0], 'draw')} of {listed(drawn)}")
    head = Head(
        plan.title,
        [counted(len(plan.members), "member"), *facts],
        notes.warnings,
        [f"The members are all combinations of: {'; '.join(varied)}."] if varied else [],
        [note for note in notes if note not in notes.warnings],
        "",
        {},
        description or "",
        [marks],
    )
    opening = Listing("Overview", tables["overview"], "The whole region.")
    if "risk" in tables:
        opening = Listing("Risk table", tables["overview"], tables["risk"].attrs["explanation"])
    changes = [
        (factor.name, str(label), key, str(value))
        for factor in design.factors
        for label, keys in zip(factor.labels, factor.changes, strict=True)
        for key, value in flattened(keys).items()
    ]
    closing = [
        Listing("What differs", pd.DataFrame(changes, columns=["kind", "name", "key", "value"]), folded=True),
        Listing("Sensitivity ranking", tables["sensitivity"], folded=True),
    ]
    write_page(
        path, Path(__file__).with_name("ensemble.html"), pictures, head=head, opening=opening, closing=closing
    )
