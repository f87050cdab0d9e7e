"""A user's map of relative weights: of a habitat, or of fishing effort."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.core.bundled import bundled
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.settings import RasterFile
from gridsim.io.cache import cached, cells_of


def relative_map(source: RasterFile, domain: Domain, notes: Notes) -> Floats:
    """The map (cell,) over its mean in the region. Cells without data count as 0."""
    values = _cell_means(source, domain, notes)
    if len(wrong := np.flatnonzero((values < 0) | np.isinf(values))):
        cause = f"it holds {values[wrong[0]]:g} in {domain.describe(int(wrong[0]))}"
        raise InputError(cause, "Give weights of 0 or more, and declare any no-data value", source.file)
    if not (values > 0).any():
        remedy = "Check that it covers the zones, and its coordinate system"
        raise InputError("it holds no value above 0 in the region", remedy, source.file)
    if (blank := np.average(np.isnan(values), weights=domain.area)) >= 0.001:
        notes.add(f"{source.file.name} has no data in {blank:.1%} of the region, which counts as 0.")
    values = np.nan_to_num(values)
    return values / np.average(values, weights=domain.area)


def share_map(source: RasterFile, domain: Domain, notes: Notes) -> Floats:
    """A map (cell,) of shares, from 0 to 1. Cells without data count as 0."""
    values = _cell_means(source, domain, notes)
    if np.isnan(values).all():
        remedy = "Check that it covers the zones, and its coordinate system"
        raise InputError("it holds no value in the region", remedy, source.file)
    if len(wrong := np.flatnonzero((values < 0) | (values > 1.001))):
        cause = f"it holds {values[wrong[0]]:g} in {domain.describe(int(wrong[0]))}"
        raise InputError(cause, "Give shares from 0 to 1, and not codes or per cent", source.file)
    return np.nan_to_num(values)


def _cell_means(source: RasterFile, domain: Domain, notes: Notes) -> Floats:
    def read() -> dict[str, Any]:
        from gridsim.regrid.averaging import cell_means

        return {
            "values": cell_means(source.file, source.variable, domain, own := Notes()),
            "notes": list(own),
        }

    found = _read("map", source, domain, read)
    for note in found["notes"]:
        notes.add(str(note))
    return found["values"]


@dataclass(frozen=True)
class YearlyFactors:
    """How each year departs from a long-term map."""

    first: int
    factors: Floats
    """(year, cell)"""
    fade: float
    """The share of a factor's logarithm that is left for each year before the first or after the last."""
    surveys: str
    """The years of the surveys that they were fitted to, if any."""

    def in_year(self, year: int) -> Floats:
        index = min(max(year - self.first, 0), len(self.factors) - 1)
        return self.factors[index] ** (self.fade ** abs(year - self.first - index))


def yearly_factors(source: RasterFile, domain: Domain) -> YearlyFactors | None:
    """Those that a map's file holds beside it."""

    def read() -> dict[str, Any]:
        from gridsim.regrid.averaging import yearly_means

        return yearly_means(source.file, source.variable, domain)

    if not (found := _read("yearly", source, domain, read)):
        return None
    return YearlyFactors(int(found["first"]), found["factors"], float(found["fade"]), str(found["surveys"]))


def unsurveyed(source: RasterFile, domain: Domain) -> Flags | None:
    """The cells that no survey informs, if the map's file says which, as that of a fit does."""

    def read() -> dict[str, Any]:
        from gridsim.regrid.averaging import cell_means

        try:
            return {"flags": ~(cell_means(source.file, "surveyed", domain, Notes()) >= 0.5)}
        except InputError:  # it has no such variable
            return {}

    return _read("unsurveyed", source, domain, read).get("flags")


def _read(kind: str, source: RasterFile, domain: Domain, read: Callable[[], dict[str, Any]]) -> Any:
    """A bundled map is cached. A user's may depend on files beside it, and is read every time."""
    ours = isinstance(source.file, Path) and source.file.is_relative_to(bundled("regions"))
    return cached(kind, (source.file, source.variable, cells_of(domain)), read) if ours else read()
