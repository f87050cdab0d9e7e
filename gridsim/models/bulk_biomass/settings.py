"""The keys and tables of the bulk-biomass model. Rates in the tables are per month, whatever the step."""

import math
from typing import Literal

from pydantic import Field

from gridsim.core.settings import ModelSettings, TableFile
from gridsim.core.table_spec import GROUP, PERIOD, ZONE, Column, TableSpec, month_columns


def _peak(name: str, what: str) -> Column:
    return Column(name, f"The month in which {what} is highest.", default=7, minimum=0.5, maximum=12.5)


GROUPS = TableSpec(
    "The groups, with their growth, rations and mortality.",
    keys=(GROUP,),
    columns=(
        Column(
            "type",
            "A fixed group eats and is eaten, but its biomass is prescribed.",
            kind="name",
            default="variable",
            choices=("variable", "fixed"),
        ),
        Column("growth_min", "Lowest growth coefficient of the year.", "per month", maximum=2),
        Column("growth_max", "Highest growth coefficient of the year.", "per month", maximum=2),
        _peak("growth_peak", "growth"),
        Column("ration", "Food for maintenance, as a fraction of body weight.", "per day", maximum=0.25),
        Column("ration_amplitude", "Half of the ration's yearly range.", "per day", default=0, maximum=0.25),
        _peak("ration_peak", "the ration"),
        Column("food_per_growth", "Food needed for a unit of growth.", "t/t", default=0, maximum=50),
        Column("natural_mortality", "Deaths from age and disease.", "per month", maximum=10),
        Column("fishing_mortality", "The fishery under which the biomasses hold.", "per month", maximum=10),
        Column(
            "new_fishing_mortality",
            "A fishery that takes its place when the run starts, and in `gridsim balance`.",
            "per month",
            default=math.nan,
            maximum=10,
        ),
        Column("fishing_multiplier", "A factor on the fishery, applied when the run starts.", default=1),
        Column(
            "fishing_by",
            "With `yield`, fishing mortality is scaled by reference / actual biomass, at most tenfold.",
            kind="name",
            default="rate",
            choices=("rate", "yield"),
        ),
        Column(
            "available",
            "The share of the group that predators may take. Default: see `availability`.",
            "per month",
            default=math.nan,
            maximum=1,
        ),
        Column(
            "biomass_amplitude", "Half of a fixed group's yearly range, over its mean.", default=0, maximum=1
        ),
        _peak("biomass_peak", "a fixed group's biomass"),
        Column(
            "dormant_steps",
            "Steps for which newcomers neither feed nor grow.",
            kind="integer",
            default=0,
            maximum=6,
        ),
    ),
)

BIOMASS = TableSpec(
    "The reference biomass of each group in each zone. A group that is 0 everywhere, such as eggs, has no "
    "recruitment control.",
    keys=(ZONE,),
    others=Column("group", "Annual mean biomass.", "t", total=True),
)

DIETS = TableSpec(
    "What each group and each apex predator eats, in percent or as fractions.",
    keys=(
        Column("predator", "A group, or a group of apex predators.", kind="name"),
        Column(
            "from_month",
            "The row holds from this month until the predator's next row.",
            kind="integer",
            default=1,
            minimum=1,
            maximum=12,
        ),
    ),
    others=Column("prey", "The share of a group, or of an item of `other_food`.", default=0),
    shares=True,
)

_PREDATOR = Column("predator", "A kind of mammal or bird.", kind="name")

PREDATORS = TableSpec(
    "Apex predators. Their numbers are prescribed.",
    keys=(_PREDATOR,),
    columns=(
        Column(
            "group",
            "The name under which it has a diet and is reported. Default: its own.",
            kind="name",
            default="",
        ),
        Column("class", "Its column in the who-eats-whom table.", kind="name", default="mammals"),
        Column("weight", "Mean body weight.", "kg", default=math.nan, positive=True),
        Column("ration", "Food as a fraction of body weight.", "per day", default=math.nan, maximum=1),
        Column(
            "daily_food", "Food for one animal, in place of weight and ration.", "kg/day", default=math.nan
        ),
        Column("multiplier", "A change to its numbers, made when the run starts.", default=1),
    ),
)

HEAD_COUNTS = TableSpec(
    "Apex predators in each zone by month. A zone without a row has none.",
    keys=(_PREDATOR, ZONE),
    columns=month_columns("animals", total=True),
)

HEAD_DENSITIES = TableSpec(
    "The same, for predators that are counted by area.",
    keys=(_PREDATOR, ZONE),
    columns=month_columns("animals/km²"),
)

SEASONS = TableSpec(
    "Monthly factors on a group's fishing mortality, or on a fixed group's biomass.",
    keys=(GROUP, Column("factor_on", "What is scaled.", kind="name", choices=("fishing", "biomass"))),
    columns=month_columns(),
)

STAGES = TableSpec(
    "Spawning and recruitment from one group to another, applied in the order of the rows.",
    keys=(
        GROUP,
        Column(
            "to_group",
            "The group that receives the biomass. Empty: it leaves the region.",
            kind="name",
            default="",
        ),
        PERIOD[0],
    ),
    columns=(
        PERIOD[1],
        Column("share", "The share of the biomass that is transferred.", maximum=1),
        Column(
            "per",
            "Whether that share goes over the whole period, in equal amounts, or in each month of it.",
            kind="name",
            default="period",
            choices=("period", "month"),
        ),
        Column("efficiency", "The part of it that arrives; the rest dies.", default=1, maximum=1),
        Column(
            "visitors",
            "What becomes of the part that stems from visitors: it stays marked, settles or leaves.",
            kind="name",
            default="follow",
            choices=("follow", "settle", "leave"),
        ),
    ),
)

VISITS = TableSpec(
    "Stocks from outside the region. They are present for the steps that lie within the period.",
    keys=(GROUP, ZONE),
    columns=(
        Column("biomass", "The biomass that arrives each year.", "t", total=True),
        *PERIOD,
        Column(
            "leaving",
            "Who leaves at the end: the visitors' share of the group, or all of it.",
            kind="name",
            default="visitors",
            choices=("visitors", "all"),
        ),
    ),
)


class Settings(ModelSettings):
    groups: TableFile = Field(description="Growth, rations and mortality of each group.")
    biomass: TableFile = Field(description="Reference biomass by zone and group.")
    diets: TableFile = Field(description="Diet of each group and apex predator.")
    other_food: tuple[str, ...] = Field(
        (), description="Food in the diets that is not modelled, and never runs out."
    )
    predators: TableFile | None = Field(None, description="Apex predators: mammals and birds.")
    head_counts: TableFile | None = Field(None, description="Their numbers by zone and month.")
    head_densities: TableFile | None = Field(None, description="Their numbers per km² by zone and month.")
    seasons: TableFile | None = Field(None, description="Fishing seasons, and the presence of fixed groups.")
    stages: TableFile | None = Field(None, description="Spawning and recruitment between groups.")
    visits: TableFile | None = Field(
        None, description="Stocks that come from outside the region and leave again."
    )

    step: Literal["month", "fortnight"] = Field("month", description="12 steps of 30 days, or 26 of 14.")
    equation: Literal["livingston", "exponential"] = Field(
        "livingston",
        description="Growth as 2 - exp(-g) with predation last, or as exp(g) with predation first.",
    )
    feeding: Literal["abundance", "substitution", "switching"] = Field(
        "abundance",
        description="How diets respond to prey: in proportion to abundance; that, and SKEBUB's "
        "substitution of overgrazed prey; or NORFISK's logistic switching.",
    )
    functional_response: Literal[2, 3] = Field(
        2,
        description="Holling type. Under `abundance` and `substitution` a prey counts by its relative "
        "abundance (2), or by the square of it (3), which gives a scarce prey a refuge.",
    )
    availability: float = Field(
        0.4,
        gt=0,
        le=1,
        description="The share of a group that may be eaten in a month, where its row gives none.",
    )
    availability_per_growth: float | None = Field(
        None,
        gt=0,
        description="If set, a variable group's default availability is this times its growth coefficient.",
    )
    switching_steepness: float = Field(3, gt=0, le=50, description="B of the switching curve.")
    switching_maximum: float = Field(
        2, gt=1, description="The most by which plenty can multiply a diet share."
    )
    switching_floor: float = Field(
        0.001,
        ge=0,
        lt=1,
        description="With switching, a prey whose share falls below this fraction is left alone.",
    )
    starvation_loss: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Biomass lost per tonne of food missed. Without it, growth is cut by the share missed.",
    )
    control: Literal["step", "year", "off"] = Field(
        "step",
        description="Recruitment control scales growth by the root of reference / actual biomass: the "
        "current biomass, or last year's mean.",
    )
    control_limit: float = Field(2, ge=1, description="The most by which it can multiply growth.")
    exact_zones: bool = Field(
        False,
        description="On a grid, give even a zone that is narrower than the cells its tabulated biomass. "
        "Otherwise it gains or loses some to its neighbours where habitat changes sharply.",
    )
    spread_by: Literal["preference", "normal_year"] = Field(
        "preference",
        description="What lays a zone's biomass out over its cells: depth and maps alone, or also the "
        "seasons and temperature limits of a normal year, so that the fish start near where they settle.",
    )
    equilibration: Literal["growth", "biomass", "none"] = Field(
        "growth",
        description="How the web is balanced before the run: by fitting growth multipliers to the given "
        "biomasses, by solving for the biomasses, or not at all.",
    )
    grid_keeps: Literal["fishing_mortality", "catch"] = Field(
        "fishing_mortality",
        description="Where the zones' true areas differ from `region.nominal_areas`, a grid holds other "
        "tonnes than boxes do. With `catch`, fishing mortality is scaled so that both take the same catch.",
    )
    q10: float = Field(
        2, gt=0, description="Factor on growth and rations for 10 °C above normal. An extension."
    )


TABLES = {
    "groups": GROUPS,
    "biomass": BIOMASS,
    "diets": DIETS,
    "predators": PREDATORS,
    "head_counts": HEAD_COUNTS,
    "head_densities": HEAD_DENSITIES,
    "seasons": SEASONS,
    "stages": STAGES,
    "visits": VISITS,
}
