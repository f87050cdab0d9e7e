"""The declared layout of a table, from which its checks and its reference page come."""

from dataclasses import dataclass
from typing import Literal

from gridsim.core.months import MONTHS


@dataclass(frozen=True)
class Column:
    name: str
    description: str
    units: str = ""
    kind: Literal["number", "integer", "name", "text"] = "number"
    """A "name" is put in lower case; "text" is kept as written."""
    default: float | str | None = None
    """The value of an empty cell or an absent column (NaN for "not set"). None if one is required."""
    minimum: float | None = 0
    maximum: float | None = None
    positive: bool = False
    choices: tuple[str, ...] = ()
    total: bool = False
    """In a table by zone: whether it is an amount in the whole zone, as against a density or a rate."""
    known: bool = False
    """Whether NA is refused, because an unknown value must not pass for the default."""


@dataclass(frozen=True)
class TableSpec:
    """The layout of a table. A table by zone has the key `ZONE`, and never a column for each zone."""

    description: str
    keys: tuple[Column, ...]
    """The columns that together identify a row."""
    columns: tuple[Column, ...] = ()
    others: Column | None = None
    """What any further columns hold, such as one for each group."""
    shares: bool = False
    """Whether each row of those sums to 100% or to 1. It is then scaled to sum to exactly 1."""
    skips_text: bool = False
    """Whether a further column that holds text, and no number, is passed over like a remark."""
    skips_numbers: bool = False
    """Whether a further column of numbers is passed over, with a note."""

    @property
    def declared(self) -> dict[str, Column]:
        """The keys and the other declared columns, by name."""
        return {column.name: column for column in (*self.keys, *self.columns)}


ZONE = Column("zone", "A zone of the region.", kind="text")
GROUP = Column("group", "Name of the group.", kind="name")
PERIOD = (
    Column("first_month", "First month of the period, 1 to 12.", kind="integer", minimum=1, maximum=12),
    Column("last_month", "Its last month; it may span the new year.", kind="integer", minimum=1, maximum=12),
)


def month_columns(
    units: str = "", *, default: float | None = None, total: bool = False
) -> tuple[Column, ...]:
    """A column for each month, `jan` to `dec`."""
    return tuple(Column(month, "The month's value.", units, default=default, total=total) for month in MONTHS)
