"""Quantiles over more members than memory holds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.results.netcdf import BLOCK


def quantile_name(share: float) -> str:
    return {0: "lowest", 0.5: "median", 1: "highest"}.get(share, f"{100 * share:g}% quantile")


class QuantileStore:
    """A row of values for each member, kept in a scratch file. Rows are equally long."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._count = self._width = 0

    def append(self, row: Floats) -> None:
        with self._path.open("ab" if self._count else "wb") as file:
            file.write(np.ascontiguousarray(row, float).data)
        self._count, self._width = self._count + 1, row.size

    def quantiles(self, shares: Sequence[float]) -> Floats:
        """(quantile, column), each over the members that have a value there."""
        width, step = self._width, max(1, BLOCK // self._count)
        result = np.empty((len(shares), width))
        for start in range(0, width, step):
            block, part = self.columns(start, min(start + step, width)), result[:, start : start + step]
            part[:] = np.quantile(block, shares, axis=0)
            gaps = np.isnan(part[0]) & ~np.isnan(block).all(axis=0)
            if gaps.any():  # much slower, so only where it is needed
                part[:, gaps] = np.nanquantile(block[:, gaps], shares, axis=0)
        return result

    def columns(self, start: int, stop: int) -> Floats:
        """(member, column)."""
        block = np.empty((self._count, stop - start))
        with self._path.open("rb") as file:
            for index, row in enumerate(block):
                file.seek(8 * (index * self._width + start))
                file.readinto(row.data)
        return block
