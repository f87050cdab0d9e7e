"""A template's tables by zone, rewritten for other zones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats, Ints
from gridsim.core.domain import Domain
from gridsim.core.model import Model
from gridsim.core.names import fold
from gridsim.core.table_spec import ZONE, Column, TableSpec
from gridsim.io.tables import Table
from gridsim.movement.habitat import MOVEMENT
from gridsim.movement.habitat_types import PREFERENCES
from gridsim.movement.transfers import PRESENCE, TRANSFERS
from gridsim.scenario.fishing import CATCHES, EFFORT, PRICES
from gridsim.scenario.provenance import PROVENANCE
from gridsim.scenario.region import NOMINAL_AREAS

_SAME_DEPTH = 1.5
"""A zone with a template zone's name, and its depth within this factor, is taken to be that zone."""


def table_specs(model: type[Model] | None) -> dict[str, TableSpec]:
    """The layout of every table that a scenario of this model may name, by dotted key."""
    return {
        "provenance": PROVENANCE,
        "region.nominal_areas": NOMINAL_AREAS,
        "fishing.effort": EFFORT,
        "fishing.catches": CATCHES,
        "fishing.prices": PRICES,
        "movement.table": MOVEMENT,
        "movement.preferences": PREFERENCES,
        "movement.transfers": TRANSFERS,
        "movement.presence": PRESENCE,
    } | {f"model.{key}": spec for key, spec in (model.tables if model else {}).items()}


@dataclass(frozen=True)
class ZoneMatch:
    """How unlike each new zone is to each zone of the template."""

    template: Domain
    new: Domain
    distance: Floats
    """(new zone, template zone)"""

    @classmethod
    def by_depth(cls, template: Domain, new: Domain) -> "ZoneMatch":
        """Match two domains of boxes."""
        distance = np.abs(np.log(new.depth[:, None] / template.depth))
        same_name = np.equal.outer(
            *([fold(zone) for zone in one.zones] for one in (new, template)), dtype=object
        )
        distance[same_name.astype(bool) & (distance < np.log(_SAME_DEPTH))] = -1
        return cls(template, new, distance)

    def nearest(self, among: Sequence[int] | Ints | None = None) -> Ints:
        """Each new zone's nearest template zone; if none is `among` these, the nearest that is."""
        nearest = self.distance.argmin(axis=1)
        if among is None or not len(among) or np.isin(nearest, among).any():
            return nearest
        return np.asarray(among)[self.distance[:, among].argmin(axis=1)]


def for_new_zones(table: Table, spec: TableSpec, match: ZoneMatch) -> pd.DataFrame:
    """Each new zone gets the rows of its template zone, with totals scaled to its area.

    What would then be missing from every zone, such as a predator that lives only inshore, is taken
    from the nearest zones that have it.
    """
    frame, columns = _frame(table, spec)
    zones = table.positions(ZONE.name, match.template.zones)
    labels = [key.name for key in spec.keys if key is not ZONE]
    # A subject is what a set of rows is about, such as one predator.
    subjects = (
        [np.arange(len(frame))] if not labels else frame.groupby(labels[0], sort=False).indices.values()
    )
    totals = [name for name, column in columns.items() if column.total]
    rows = []
    for own in subjects:
        origins = match.nearest(zones[own])
        for new, origin in enumerate(origins):
            for index in own[zones[own] == origin]:
                row = frame.iloc[index].to_dict()
                row |= {
                    ZONE.name: _as_cell(match.new.zones[new]),
                    "source": f"like zone {match.template.zones[origin]}",
                }
                for name in totals:
                    value, donor = row[name], origin
                    if not labels and (held := frame[name].to_numpy() > 0).any():
                        donor = match.nearest(zones[held])[new]
                        value = frame[name].to_numpy()[zones == donor].sum()
                    row[name] = float(
                        f"{value * match.new.area[new] / match.template.nominal_area[donor]:.6g}"
                    )
                rows.append(row)
    return _tidied(pd.DataFrame(rows))


def without_zones(table: Table, spec: TableSpec) -> pd.DataFrame:
    """The rows that name no zone."""
    frame, _ = _frame(table, spec)
    return _tidied(frame[frame[ZONE.name] == ""])


def _frame(table: Table, spec: TableSpec) -> tuple[pd.DataFrame, dict[str, Column]]:
    columns = spec.declared | {name: spec.others for name in table.other_names if spec.others}
    return pd.DataFrame(table.values | dict(zip(table.other_names, table.others.T, strict=True))), columns


def _as_cell(name: str) -> str:
    return f"'{name}" if name.startswith("#") else name  # a row that begins with # is a remark


def _tidied(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers without a decimal point, and unset values as empty cells."""
    frame = frame.replace([np.inf, -np.inf], np.nan)
    whole = [
        name
        for name in frame.select_dtypes("float")
        if (frame[name].fillna(0).abs().clip(upper=1e15 + 0.5) % 1 == 0).all()
    ]
    return frame.astype(dict.fromkeys(whole, "Int64"))
