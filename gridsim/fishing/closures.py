"""Closed areas laid over the cells, and what they do to effort."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes, find
from gridsim.scenario.fishing import ClosureSettings

DISPLACEMENTS = ("redistributed", "conserved", "removed")

_WHOLE = 1e-3
"""A box that lies inside or outside a closure but for this share is taken to do so wholly."""


@dataclass(frozen=True)
class Closure:
    settings: ClosureSettings
    fleets: list[int]
    share: Floats
    """(cell,): the part of each cell's effort that is kept out."""

    def in_force(self, year: int, month: int) -> bool:
        return month in self.settings.months and self.settings.holds_in(year)


def lay_closure(
    name: str, settings: ClosureSettings, domain: Domain, fleets: tuple[str, ...], years: range, notes: Notes
) -> Closure:
    key = f"fishing.closures.{name}"
    inside = _inside(settings, domain, key, notes)
    if not inside.any():
        remedy = "Check its polygons and their coordinate system"
        raise InputError("the closure lies outside the region", remedy, settings.areas, key=key)
    if settings.partial_cells == "proportional":
        share = inside
    elif settings.partial_cells == "closed" or domain.grid:
        share = (inside > 0).astype(float)
    else:
        share = inside.round()
        if len(cut := np.flatnonzero(abs(inside - share) > _WHOLE)) or not share.any():
            box = cut[0] if len(cut) else inside.argmax()
            raise InputError(
                f"the closure covers {inside[box]:.1%} of zone {domain.zones[box]}, and a box has no parts",
                f'Run on a grid, close whole zones, or set {key}.partial_cells = "proportional"',
                settings.areas,
            )

    drawn, closed = inside @ domain.area, share @ domain.area
    text = f"Closure '{name}' covers {drawn:,.0f} km² of the region ({drawn / domain.area.sum():.1%})."
    if closed > 1.005 * drawn:
        text += f" Every cell that it touches is closed, {closed:,.0f} km² in all"
        text += "; smaller cells follow it better." if domain.grid else "."
    elif ((share > 0) & (share < 1)).any():
        text += " Cells on its edge are fished in part, so a summary over it shows some catch."
    notes.add(text)
    kept_out = [find(fleet, fleets, "fleet", f"{key}.fleets") for fleet in settings.fleets or fleets]
    closure = Closure(settings, kept_out, share)
    if not any(closure.in_force(year, settings.months[0]) for year in years):
        notes.add(f"Closure '{name}' is not in force in {years[0]}–{years[-1]}, and has no effect.")
    return closure


def _inside(settings: ClosureSettings, domain: Domain, key: str, notes: Notes) -> Floats:
    """The part (cell,) of each cell's water that lies in the closure."""
    if settings.areas is None:
        zones = {find(name, domain.zones, "zone", f"{key}.names") for name in settings.names or ()}
        inside = domain.share[sorted(zones)].sum(axis=0)
    else:
        from gridsim.geo.overlay import area_weights
        from gridsim.geo.polygons import read_areas

        areas = read_areas(settings.areas, settings.field, settings.crs, notes, settings.layer)
        if settings.names:
            what = f"area of {settings.areas.name}"
            areas = areas.iloc[
                sorted({find(name, list(areas["name"]), what, f"{key}.names") for name in settings.names})
            ]
        # The same weights as in a summary over these polygons, which is thus left no catch to find.
        weights = area_weights(domain, areas)
        inside = np.where(weights.share.sum(axis=0) > 0, np.maximum(1 - weights.outside, 1e-300), 0)
    return np.where(inside > 1 - 1e-9, 1.0, inside)


def shares_in_force(closures: Sequence[Closure], shape: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
    """The parts (fleet, cell) of effort that stay, are redistributed, and are conserved.

    In an overlap, removal wins, and then conservation.
    """
    shares = {kind: np.zeros(shape) for kind in DISPLACEMENTS}
    for closure in closures:
        share = shares[closure.settings.displaced]
        share[closure.fleets] = np.maximum(share[closure.fleets], closure.share)
    settled = np.maximum(shares["removed"], shares["conserved"])
    closed = np.maximum(settled, shares["redistributed"])
    return 1 - closed, closed - settled, settled - shares["removed"]
