"""The `[fishing]` section of a scenario."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gridsim.core.months import ALL_YEAR
from gridsim.core.names import fold
from gridsim.core.settings import Months, Names, Point, PolygonSource, RasterFile, Section, TableFile
from gridsim.core.table_spec import Column, TableSpec
from gridsim.scenario.rules import RuleSettings

EFFORT = TableSpec(
    "Factors on effort. A row replaces earlier years' rows with the same months, zone and fleet; rows that "
    "differ in those multiply. Where none applies, the factor is 1.",
    keys=(
        Column("from_year", "The row holds from this year on. Default: always.", kind="integer", default=0),
        Column("months", "Such as 3, mar or nov-feb. Default: all year.", kind="text", default=""),
        Column("zone", "Default: every zone.", kind="text", default=""),
        Column("fleet", "Default: every fleet.", kind="name", default=""),
    ),
    columns=(Column("effort", "The factor; 1 gives the fishing mortality of the model's own tables."),),
)

CATCHES = TableSpec(
    "Catches to take. Where no row applies, the model's own fishing mortality holds.",
    keys=(
        Column("year", "The year of the catch.", kind="integer"),
        Column(
            "group", "The group caught. It may be left out if there is only one.", kind="name", default=""
        ),
        Column("zone", "Default: the whole region.", kind="text", default=""),
        Column("fleet", "Default: all fleets together.", kind="name", default=""),
    ),
    columns=(Column("catch", "As the model's output `catch` counts it.", "t", total=True),),
    skips_numbers=True,
)

PRICES = TableSpec(
    "Prices of landings. A group without a row is worth nothing.",
    keys=(
        Column("group", "The group landed.", kind="name"),
        Column("fleet", "Default: every fleet that has no row of its own.", kind="name", default=""),
    ),
    columns=(Column("price", "For a tonne, in any one currency."),),
)


class FleetSettings(Section):
    multiplier: float = Field(1, ge=0, description="A further factor on this fleet's effort.")
    raster: RasterFile | None = Field(None, description="Its own map. Default: `fishing.raster`.")
    follow_catch_rate: float | None = Field(
        None, ge=0, le=10, description="Its own power. Default: `fishing.follow_catch_rate`."
    )
    grounds: RasterFile | None = Field(None, description="A map of the share of each cell that it can fish.")
    min_depth: float = Field(0, ge=0, description="It fishes no cell whose mean depth is less, m.")
    max_depth: float | None = Field(None, gt=0, description="Nor any whose mean depth is more, m.")
    ports: tuple[Point, ...] = Field(
        (), description="As [[longitude, latitude], ...]. Sailing costs go with the distance to the nearest."
    )
    cost: RasterFile | None = Field(
        None, description="A map of sailing costs in any units, instead of ports."
    )
    sailing_share: float = Field(
        1, ge=0, le=1, description="Sailing's share of the costs that vary with effort, in the mean cell."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ports and self.cost:
            raise ValueError("both `ports` and `cost` give the cost of sailing. Keep one")
        if self.max_depth is not None and self.max_depth <= self.min_depth:
            raise ValueError("max_depth is not deeper than min_depth. Correct one of them")
        return self


class ClosureSettings(Section):
    areas: PolygonSource | None = Field(None, description="A polygon file. Default: the region's zones.")
    names: Names | None = Field(
        None,
        description="The polygons of `areas`, or the zones, to close. Default: the whole file.",
    )
    field: str | None = Field(None, description="The column of `areas` that holds the names.")
    layer: str | None = Field(None, description="The layer of `areas`, where the file holds several.")
    crs: str | None = Field(None, description="Coordinate system of `areas`, such as EPSG:4326.")
    first_year: int | None = Field(None, description="The first closed year. Default: the start of the run.")
    last_year: int | None = Field(None, description="The last closed year. Default: the end of the run.")
    months: Months = Field(ALL_YEAR, description='The closed months, as [3, 4, 5] or "nov-feb".')
    fleets: Names | None = Field(None, description="The fleets that are kept out. Default: all.")
    displaced: Literal["redistributed", "conserved", "removed"] = Field(
        "redistributed",
        description="The effort that is kept out goes to the open grounds as far as makes up the catch that "
        'is forgone ("redistributed"), goes there whole ("conserved"), or ends ("removed").',
    )
    partial_cells: Literal["closed", "proportional"] | None = Field(
        None,
        description='A cell that is partly inside is "closed" whole (the default on a grid), or loses a '
        '"proportional" part of its effort. Boxes have no default.',
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.areas is None and self.names is None:
            raise ValueError("nothing is closed. Give a polygon file as `areas`, or zones as `names`")
        if self.first_year is not None and self.last_year is not None and self.last_year < self.first_year:
            raise ValueError("last_year is before first_year. Correct one of them")
        return self

    def holds_in(self, year: int) -> bool:
        first, last = self.first_year, self.last_year
        return (first is None or first <= year) and (last is None or year <= last)


class FishingSettings(Section):
    multiplier: float = Field(1, ge=0, description="Factor on the effort of every fleet.")
    effort: TableFile | None = Field(None, description="Factors on effort by year, season, zone and fleet.")
    catches: TableFile | None = Field(
        None, description="Catches by year and group. Fishing mortality is scaled each year to take them."
    )
    rules: dict[str, RuleSettings] = Field({}, description="Control rules, each under a name of your own.")
    max_fishing_mortality: float = Field(
        3, gt=0, description="The highest F, per year, with which a given catch or a quota is taken."
    )
    raster: RasterFile | None = Field(
        None, description="A map of effort per unit area. It is scaled to a mean of 1 over the region."
    )
    follow_catch_rate: float = Field(
        0,
        ge=0,
        le=10,
        description="Effort is shared out in proportion to CPUE to this power, and keeps its "
        "total. With 0 it takes no notice of the fish.",
    )
    prices: TableFile | None = Field(
        None, description="Prices by group and fleet. CPUE is then in value, and the run stores each fleet's."
    )
    rescale_catchability: Literal["by_fleet", "by_group"] | None = Field(
        None,
        description="Rescale catchability once, so that a first year without measures takes the model's own "
        "catch: each fleet's total, or its catch of each group.",
    )
    fleets: dict[str, FleetSettings] = Field({}, description="Settings of single fleets, by name.")
    closures: dict[str, ClosureSettings] = Field(
        {}, description="Closed areas, each under a name of your own."
    )
    maps: bool | None = Field(
        None,
        description="Store maps of `effort` and `fishing_mortality`. Default: when an effort table, a "
        "raster, CPUE, a closure, a catch series or a rule shapes the fishing.",
    )

    @field_validator("rules")
    @classmethod
    def _one_for_a_group(cls, rules: dict[str, RuleSettings]) -> dict[str, RuleSettings]:
        first: dict[str, str] = {}
        for name, rule in rules.items():
            if (other := first.setdefault(fold(rule.group), name)) != name:
                raise ValueError(
                    f"'{other}' and '{name}' are two rules for one group, {rule.group}. Keep one; "
                    f'{other} = "default" removes one that is inherited'
                )
        return rules
