"""What every new web gets, wherever its tables came from."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import Notes
from gridsim.io.export import write_csv
from gridsim.io.tables import read_table
from gridsim.models.foraging_arena.balance import Balance
from gridsim.models.foraging_arena.model import read_balance
from gridsim.models.foraging_arena.settings import PRODUCER, TABLES, TRAITS, ArenaSettings

DISPERSAL = 300
"""km² a year: where a new movement table starts every consumer."""

_HABITAT_COLUMNS = ("depth", "depth_spread", "min_temperature", "max_temperature", "lives_at")


def write_table(table: pd.DataFrame, folder: Path, key: str) -> dict[str, str]:
    """Write a table, and return the key that names it. Numbers keep the digits that EwE holds."""
    numbers = table.select_dtypes("float")
    text = {
        name: ["" if np.isnan(value) else f"{value + 0.0:.9g}" for value in numbers[name]] for name in numbers
    }
    table = table.copy()
    for name, cells in text.items():
        table[name] = cells
    write_csv(table, folder / f"{key}.csv")
    return {key: f"{key}.csv"}


def balanced(model: Mapping[str, Any], folder: Path, notes: Notes) -> Balance:
    """Solve the web of a new `[model]` section, whose tables are in a folder."""
    tables = {key: folder / model[key] for key in model.keys() & TABLES.keys()}
    return read_balance(ArenaSettings(**{**model, **tables}), partial(read_table, notes=notes), notes)[0]


def with_group_tables(
    model: Mapping[str, Any],
    balance: Balance,
    folder: Path,
    traits: Mapping[str, Any] | None = None,
    dispersal: Floats | None = None,
) -> dict[str, Any]:
    """Write the tables of traits and of movement for editing, and return the scenario's sections."""
    web = balance.web
    named = pd.DataFrame({"group": web.names})
    blank = {column.name: np.nan for column in TRAITS.columns}
    rates = DISPERSAL * (web["Type"] < PRODUCER) if dispersal is None else dispersal
    movement = named.assign(dispersal=rates, **dict.fromkeys(_HABITAT_COLUMNS, ""))
    return {
        "model": {**model, **write_table(named.assign(**{**blank, **(traits or {})}), folder, "traits")},
        "movement": {"table": write_table(movement, folder, "movement")["movement"]},
    }
