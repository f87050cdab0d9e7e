"""The keys and tables of an assessed stock."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridsim.core.settings import ModelSettings, Section, TableFile
from gridsim.core.table_spec import ZONE, Column, TableSpec

TONNES = {"g": 1e-6, "kg": 1e-3, "t": 1.0}
FISH = {"fish": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}

QUANTITIES = {
    "natural_mortality": "Natural mortality M, per year.",
    "weight": "Weight of a fish in the stock on 1 January, in `weight_units`.",
    "catch_weight": "Weight of a fish in the catch. Default: `weight`.",
    "spawning_weight": "Weight of a fish at spawning. Default: `weight`.",
    "maturity": "The share that is mature, from 0 to 1.",
    "selectivity": "The factor on `fishing_mortality`. It is used as given, and may exceed 1.",
    "numbers": "Fish on 1 January of the first year, in `number_units`. Default: an equilibrium.",
}
"""What is given by age, and all but `numbers` by year too."""

_FURTHER = Column("further heading", "Read if `model.columns` names it.", default=math.nan, minimum=None)

AT_AGE = TableSpec(
    "Values at age. Each quantity may instead have a file of its own, in this layout or as a matrix with a "
    "row for each year and a column for each age, or the reverse.",
    keys=(
        Column("year", "Values hold until the next year that is given.", kind="integer", default=math.nan),
        Column("age", "Such as 3, or 15+.", "years", kind="text", default=""),
    ),
    columns=tuple(Column(name, text, default=math.nan) for name, text in QUANTITIES.items()),
    others=_FURTHER,
    skips_text=True,
)

RECRUITS = TableSpec(
    "Recruits by year, as the assessment estimated them.",
    keys=(Column("year", "The year in which they enter, on 1 January.", kind="integer"),),
    columns=(Column("recruits", "Fish of the first age.", "`number_units`", default=math.nan),),
    others=_FURTHER,
    skips_text=True,
)

CONNECTIVITY = TableSpec(
    "Where larvae settle: a row for each zone that spawns them, and a column for each that receives them. "
    "A row sums to 1 at most, and the rest are lost.",
    keys=(ZONE,),
    columns=tuple(
        Column(name, "Not read: it is in a run's connectivity.csv.", default=0)
        for name in ("lost", "imported")
    ),
    others=Column(
        "zone's name", "The share of the row's larvae that settles in this zone.", default=0, known=True
    ),
)


def _form(value: Any) -> str:
    return "one" if isinstance(value, int | float) else "list" if isinstance(value, list | tuple) else "table"


_Amount = Annotated[float, Field(ge=0)]
ByAge = Annotated[
    Annotated[_Amount, Tag("one")]
    | Annotated[tuple[_Amount, ...], Field(min_length=2), Tag("list")]
    | Annotated[TableFile, Tag("table")],
    Discriminator(_form),
]
"""One number for all ages, a list with one for each age, or a table."""


def _by_age(name: str) -> Any:
    return Field(
        None, description=f"{QUANTITIES[name]} A number, a list by age or a table; else from `at_age`."
    )


def _heading(name: str) -> Any:
    return Field(name, min_length=1, description=f"The heading of the column of {name.replace('_', ' ')}.")


class Columns(Section):
    year: str = _heading("year")
    age: str = _heading("age")
    natural_mortality: str = _heading("natural_mortality")
    weight: str = _heading("weight")
    catch_weight: str = _heading("catch_weight")
    spawning_weight: str = _heading("spawning_weight")
    maturity: str = _heading("maturity")
    selectivity: str = _heading("selectivity")
    numbers: str = _heading("numbers")
    recruits: str = _heading("recruits")


class RecruitmentSettings(Section):
    series: TableFile | None = Field(None, description="Recruits by year. Other years follow the curve.")
    curve: Literal["beverton_holt", "ricker"] = Field(
        "beverton_holt", description="The stock–recruit curve: beverton_holt or ricker."
    )
    steepness: float | None = Field(
        None,
        gt=0.2,
        le=20,
        description="The share of unfished recruitment at a fifth of the unfished spawning biomass. "
        "Without it, recruitment does not depend on the spawners.",
    )
    unfished: float | None = Field(
        None,
        gt=0,
        description="Unfished recruitment R0, in `number_units` a year. With no steepness it is the mean "
        "recruitment, by default that of `series`.",
    )
    sigma: float = Field(0, ge=0, le=3, description="Standard deviation of log recruitment about the curve.")
    autocorrelation: float = Field(0, gt=-1, lt=1, description="Of those deviations, from year to year.")
    seed: int = Field(0, ge=0, description="The same seed gives the same deviations.")
    source: Literal["pooled", "local"] = Field(
        "pooled",
        description='"pooled": recruits come from the spawners of the whole region. "local": from the larvae '
        "that reach each cell.",
    )
    larval_days: float = Field(
        0, ge=0, le=365, description="For how many days from `spawning_time` local larvae drift and spread."
    )
    larval_dispersal: float = Field(0, ge=0, description="Their diffusivity, km²/year.")
    larval_drift: float = Field(
        1, ge=0, le=1, description="The share of the current's speed at which they are carried."
    )
    connectivity: TableFile | None = Field(
        None, description="In place of that drift: the share of each zone's larvae that settles in each zone."
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.steepness is None and self.curve == "ricker":
            raise ValueError("the Ricker curve has no steepness. Add `steepness`")
        if self.curve == "beverton_holt" and (self.steepness or 0) > 1:
            raise ValueError('a Beverton–Holt steepness is at most 1. Lower it, or set curve = "ricker"')
        if self.connectivity and self.larval_days:
            raise ValueError("larvae either drift or follow a table. Remove `larval_days` or `connectivity`")
        if self.larval_dispersal and not (self.larval_days or self.connectivity):
            raise ValueError("larvae have a dispersal, but no time to spread. Add `larval_days`")
        return self


class AssessedStockSettings(ModelSettings):
    name: str = Field("stock", min_length=1, description="The name of the stock.")
    fishing_mortality: float | None = Field(
        None,
        ge=0,
        description="F at a selectivity of 1, per year, in years with no given catch. Required, unless "
        "a Report.sso or a Lowestoft file gives F at age.",
    )
    initial_fishing_mortality: float | None = Field(
        None,
        ge=0,
        description="The F of the first equilibrium and the spin-up. Default: `fishing_mortality`.",
    )
    at_age: TableFile | None = Field(
        None, description="A table of values by age, or by year and age; or a Report.sso."
    )
    natural_mortality: ByAge | None = _by_age("natural_mortality")
    weight: ByAge | None = _by_age("weight")
    catch_weight: ByAge | None = _by_age("catch_weight")
    spawning_weight: ByAge | None = _by_age("spawning_weight")
    maturity: ByAge | None = _by_age("maturity")
    selectivity: ByAge | None = _by_age("selectivity")
    numbers: ByAge | None = _by_age("numbers")
    weight_units: Literal["g", "kg", "t"] = Field("kg", description="Of all weights: g, kg or t.")
    number_units: Literal["fish", "thousands", "millions", "billions"] = Field(
        "fish", description="Of numbers and recruits: fish, thousands, millions or billions."
    )
    first_age: int | None = Field(
        None, ge=0, le=50, description="The age of recruits. Default: the tables', or 1."
    )
    plus_group: bool = Field(True, description="Whether the last age holds all older fish. If not, they die.")
    spawning_time: float = Field(0, ge=0, lt=1, description="The share of the year that is gone at spawning.")
    female_share: float = Field(
        1, gt=0, le=1, description="The factor on spawning biomass: 0.5 to count females alone."
    )
    summary_age: int | None = Field(
        None, ge=0, description="The youngest age in the output `january_biomass`. Default: the first."
    )
    reference_years: tuple[int, int] | None = Field(
        None,
        description="The first and last year whose mean values at age define the unfished stock, and hold "
        "after the tables end. Default: the tables' last year.",
    )
    by_year: bool = Field(True, description="If false, the values of the reference years hold in every year.")
    steps_per_year: int = Field(
        12, ge=1, le=365, description="Fish move, and effort can change, at each step."
    )
    recruitment: RecruitmentSettings = Field(
        RecruitmentSettings(), description="Given recruits, a stock–recruit curve, or both."
    )
    columns: Columns = Field(Columns(), description="The tables' own headings, where they differ from these.")
