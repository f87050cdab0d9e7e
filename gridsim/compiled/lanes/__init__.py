"""Lanes: the values of `WIDTH` cells as one number of a kernel, which stays in the processor's registers.

A loop over cells sends each intermediate result to memory and back. With lanes, a kernel reads like one for
a single cell. They take `+ - * /`, `< > >= !=`, `abs`, `min`, `max` and `math.sqrt`, and mix with floats.
Comparisons give flags, for `&`, `where` and `any_lane`. With `cells = cells_from(start, stop)`,
`values[cells]` reads or writes a contiguous array as a slice would. No bound is checked.
"""

from gridsim.compiled.lanes.arithmetic import any_lane, filled, largest, nearest, shifted, total, where
from gridsim.compiled.lanes.kinds import WIDTH, Cells, Lanes, Rows
from gridsim.compiled.lanes.memory import (
    cells_from,
    gather,
    in_use,
    prefetch,
    rows,
    scatter,
    scratch,
    work_array,
)

__all__ = [
    "WIDTH",
    "Cells",
    "Lanes",
    "Rows",
    "any_lane",
    "cells_from",
    "filled",
    "gather",
    "in_use",
    "largest",
    "nearest",
    "prefetch",
    "rows",
    "scatter",
    "scratch",
    "shifted",
    "total",
    "where",
    "work_array",
]
