"""What a survey takes of a stock: its selectivity, and its weights at age."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import Source
from gridsim.core.table_spec import Column, TableSpec
from gridsim.io.tables import read_table

_KEYS = (
    Column("year", "The survey's year.", kind="integer", default=math.nan),
    Column("age", "Such as 3, or 15+.", "years", kind="text"),
)


@dataclass(frozen=True)
class Gear:
    selectivity: pd.DataFrame
    weight: pd.DataFrame
    """kg. Both have a row for each year and a column for each age."""

    def tonnes_per_fish(self, year: int, ages: Sequence[float]) -> Floats:
        """A year without values takes the nearest's. Older fish count as the oldest, and younger as none."""
        tonnes = np.full(len(ages), 1e-3)
        for table in (self.selectivity, self.weight):
            row = table.to_numpy()[np.abs(table.index.to_numpy() - year).argmin()]
            tonnes *= np.interp(ages, table.columns, row, left=0)
        return tonnes


def read_at_age(source: Source, heading: str, units: str, notes: Notes) -> pd.DataFrame:
    """One column of a table by age, and perhaps by year. An empty cell takes another year's value."""
    value = Column(heading, "Or name another column, as FILE:COLUMN.", units, default=math.nan)
    further = Column("other", "It is not used.", default=math.nan, minimum=None)
    spec = TableSpec("Values at age.", _KEYS, (value,), others=further, skips_text=True)
    table = read_table(source, spec, notes)
    ages = pd.to_numeric(pd.Series(table["age"], dtype=str).str.removesuffix("+"), errors="coerce")
    for row in np.flatnonzero(~(ages >= 0)):
        raise table.error(row, "age", "this is not an age", "Write it like 3, or 15+")
    if not (table[heading] > 0).any():
        remedy = "Add it, or name another as FILE:COLUMN"
        raise InputError(f"there is no column '{heading}' with a value above 0", remedy, source)
    rows = pd.DataFrame({"year": table["year"], "age": ages, "value": table[heading]}, dtype=float)
    rows = rows.dropna(subset="value")
    for row in rows.index[rows["year"].isna() & rows["year"].notna().any()]:
        raise table.error(row, "year", "the cell is empty", "Give every row a year, or none")
    for row in rows.index[rows.duplicated(["year", "age"])]:
        raise table.error(row, "age", "this age is given twice", "Keep one row")
    return rows.fillna({"year": 0}).set_index(["year", "age"])["value"].unstack().ffill().bfill()
