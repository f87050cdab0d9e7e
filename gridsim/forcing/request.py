"""What is asked of a forcing file, and the one form to which every kind of file is brought."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridsim.core.arrays import Floats, Ints
from gridsim.core.errors import InputError, Notes
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.settings import matching
from gridsim.forcing.quantities import Quantity, quantity_of
from gridsim.scenario.forcing import FileSettings, ForcingSettings

if TYPE_CHECKING:
    from gridsim.core.domain import Domain
    from gridsim.io.calendars import Stamps
    from gridsim.regrid.stencil import Target
    from gridsim.regrid.weights import Regridder


@dataclass(frozen=True)
class Request:
    """A file, a pattern of files or an object, to be read as one forcing on one domain."""

    name: str
    source: Source
    settings: ForcingSettings
    domain: Domain
    notes: Notes
    is_reference: bool = False
    is_future: bool = False

    @cached_property
    def quantity(self) -> Quantity:
        return quantity_of(self.name, self.settings.working_units or "")

    @cached_property
    def files(self) -> list[Source]:
        return [self.source] if isinstance(self.source, InMemory) else list(matching(self.source))

    @property
    def target(self) -> Target:
        from gridsim.regrid.stencil import Target

        return Target(self.domain, self, self.settings.point, self.settings.reach, self.settings.partial)

    def key(self, key: str) -> str:
        """The scenario key to name in a remedy."""
        if self.is_future and key in FileSettings.model_fields:
            key = f"future.{key}"
        aside = " (with this file as `file`, not `reference`)" if self.is_reference and key != "reach" else ""
        return f"forcing.{self.name}.{key}{aside}"

    def regional(self, values: Floats) -> float:
        """The mean over the cells that have a value."""
        values = np.broadcast_to(values, self.domain.size)
        known = np.isfinite(values)
        return float(np.average(values[known], weights=self.domain.area[known])) if known.any() else np.nan

    def error(self, cause: str, remedy: str, place: str | None = None) -> InputError:
        return InputError(cause, remedy, self.source, place)

    def note(self, text: str) -> None:
        self.notes.add(f"{self.name} ({self.source.name}): {text}.")

    def warn(self, text: str) -> None:
        self.notes.warn(f"{self.name} ({self.source.name}): {text}.")


@dataclass(frozen=True)
class RawRecords:
    """Records of values at points, in the file's own order and units."""

    request: Request
    variable: str
    units: str | None
    stamps: Stamps
    size: int
    """The number of values in a record."""
    read: Callable[[Ints], Floats]
    """Records by their numbers, as (record, value), with NaN where the file declares no value."""
    regridder: Regridder | None = None
    """None for a single series that applies to every cell."""
    grid_angle: Floats | None = None
    """For a current along a grid's axis: the x axis at each value, radians anticlockwise from east."""
    facts: dict[str, str] = field(default_factory=dict)
    """How the file was understood, in words."""
    precision: float = 0
    """The step between values that were packed as whole numbers."""
