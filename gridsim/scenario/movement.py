"""The `[movement]` section of a scenario."""

from typing import Literal

from pydantic import Field

from gridsim.core.settings import RasterFile, Section, TableFile


class MovementSettings(Section):
    enabled: bool = Field(True, description="Whether fish move between cells and zones.")
    table: TableFile | None = Field(
        None, description="Habitat and movement of each group. Without it, nothing moves between cells."
    )
    habitat: dict[str, RasterFile] = Field(
        {},
        description="A map of habitat quality for each named group. It multiplies the weight by depth.",
    )
    habitat_types: dict[str, RasterFile] = Field(
        {}, description="Named habitats, such as sand or kelp: for each, a map of its share of the seabed."
    )
    preferences: TableFile | None = Field(None, description="How well each of those suits each group.")
    habitat_gradient: float | None = Field(
        None,
        ge=0,
        le=10,
        description="Habitat under 1% of a group's best counts as 1%, less this rate for each cell to a "
        "better one, so that fish find their way out. Default: each factor has a floor of its own.",
    )
    edges: Literal["closed", "open"] = Field(
        "closed", description='"open" lets fish drift and swim across the seaward edge. Coasts stay closed.'
    )
    inflow: str | dict[str, str] = Field(
        "start",
        description='What comes in over an open edge: "start" for its starting density, "none", or the name '
        "of a forcing of biomass per area. Give one for all groups, or one for each named group.",
    )
    transfers: TableFile | None = Field(None, description="Timed transfers from zone to zone.")
    presence: TableFile | None = Field(None, description="Each zone's share of a group, month by month.")

    @property
    def inflows(self) -> set[str]:
        """All that `inflow` names."""
        return {self.inflow} if isinstance(self.inflow, str) else set(self.inflow.values())
