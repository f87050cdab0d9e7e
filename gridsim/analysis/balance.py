"""`gridsim balance`: a food web's equilibrium, or the reason why it has none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gridsim.core.equilibrium import BalanceOptions, Balances, Equilibrium
from gridsim.engine.simulation import Simulation
from gridsim.io.export import file_kind, write_csv, write_xlsx
from gridsim.io.folder import refuse_to_replace_inputs, replacing
from gridsim.scenario.options import with_options
from gridsim.scenario.provenance import input_files
from gridsim.scenario.settings import ScenarioLike


def balance(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    method: str = "direct",
    hold: Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
) -> Equilibrium:
    """Balance a food web. The result has `balanced`, `message`, `table` and an iteration's `history`.

    Args:
        scenario: A TOML file, a folder holding scenario.toml, or a bundled name.
        out: A .csv or .xlsx file for the table. An iteration's history goes to NAME-history.csv, or a sheet.
        method: For a bulk-biomass web: "direct", or the iteration "livingston" or "skebub".
        hold: Groups that keep their given biomass.
        set: Values by scenario key.
    """
    settings = with_options(scenario, boxes=True, set=set)
    if not issubclass(settings.kind, Balances):
        cause = f"the {settings.model.type} model has no mass balance to solve"
        raise settings.error(
            "model.type", cause, "Use `gridsim run` or `gridsim yield` to find its steady state"
        )
    if out is not None:
        file_kind(out := Path(out).expanduser(), (".csv", ".xlsx"))
    simulation = Simulation(settings)
    assert isinstance(simulation.model, Balances)
    found = simulation.model.equilibrium(
        BalanceOptions(method, (hold,) if isinstance(hold, str) else tuple(hold))
    )
    if out is not None:
        tables = {"balance": found.table} | ({} if found.history is None else {"history": found.history})
        _write(tables, out, input_files(settings))
    return replace(found, notes=tuple(simulation.notes))


def _write(tables: dict[str, pd.DataFrame], out: Path, inputs: list[Path]) -> None:
    refuse_to_replace_inputs([out], inputs)
    if out.suffix.lower() == ".xlsx":
        with replacing(out) as temporary:
            write_xlsx(tables, temporary)
        return
    files = [out if name == "balance" else out.with_stem(f"{out.stem}-{name}") for name in tables]
    refuse_to_replace_inputs(files, inputs)
    for file, table in zip(files, tables.values(), strict=True):
        with replacing(file) as temporary:
            write_csv(table, temporary)
