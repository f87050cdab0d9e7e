"""The `[fishing.rules.NAME]` sections of a scenario."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridsim.core.bundled import bundled_area_sets
from gridsim.core.settings import PolygonSource, Section, resolve


def percent(point: str) -> float:
    """The share that a name such as "F40%" holds."""
    return float(point[1:-1]) / 100


def _point(letter: str) -> AfterValidator:
    def check(value: float | str) -> float | str:
        if isinstance(value, float) and value >= 0:
            return value
        name = str(value).upper().replace(" ", "")
        if not (re.fullmatch(rf"{letter}\d+(\.\d+)?%", name) and 0 < percent(name) <= 1):
            raise ValueError(f'{value!r} cannot be used. Write a number from 0 up, or like "{letter}40%"')
        return name

    return AfterValidator(check)


def _not_truth(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def _area_set(value: Any) -> Any:
    if isinstance(value, str) and not resolve(value).is_file():
        return None if value == "zones" else bundled_area_sets().get(value.casefold(), value)
    return value


Mortality = Annotated[
    float | str, Field(union_mode="left_to_right"), BeforeValidator(_not_truth), _point("F")
]
Biomass = Annotated[float | str, Field(union_mode="left_to_right"), BeforeValidator(_not_truth), _point("B")]


class RuleSettings(Section):
    group: str = Field(description="The group whose fishing it sets.")
    type: Literal["hockey_stick", "tier3", "ices"] = Field(
        "hockey_stick", description="A hockey stick, the North Pacific Council's Tier 3 or ICES's MSY rule."
    )
    fishing_mortality: Mortality | None = Field(
        None, description='F at and above the trigger, per year, or like "F40%", which is Tier 3\'s default.'
    )
    trigger: Biomass | None = Field(
        None, description='F falls below this biomass, t, or like "B40%". Default: 0; in Tier 3, B40%.'
    )
    limit: Biomass | None = Field(
        None, description="F is 0 below this biomass. Default: 0; in Tier 3, 5% of the trigger."
    )
    cutoff: Biomass | None = Field(
        None, description="Fishing stops below this biomass, whatever the line gives. Default: none."
    )
    biomass: Literal["total", "spawning"] | None = Field(
        None, description='The biomass that is meant. Default: "total" for a hockey stick in tonnes.'
    )
    first_year: int | None = Field(
        None, description="Default: the year after the group's last given catch, or else the run's first."
    )
    max_catch: float | None = Field(None, ge=0, description="A cap on the quota, t.")
    max_change: float | None = Field(
        None, ge=0, le=1, description="The most that the quota changes in a year, as a share such as 0.15."
    )
    lag: int = Field(0, ge=0, le=100, description="The age of the assessment, years.")
    sigma: float = Field(0, ge=0, le=3, description="Standard deviation of the log error of the assessment.")
    autocorrelation: float = Field(0, gt=-1, lt=1, description="Of that error, from year to year.")
    seed: int = Field(0, ge=0, description="The same seed, group and year give the same error.")
    shares: dict[str, Annotated[float, Field(ge=0)]] | Literal["biomass"] | None = Field(
        None,
        description='Each area\'s share of the quota, by name, or "biomass". Default: one quota for all.',
    )
    areas: Annotated[PolygonSource | None, BeforeValidator(_area_set)] = Field(
        None, description="The areas of `shares`: a bundled set or a polygon file. Default: the zones."
    )
    field: str | None = Field(None, description="The column of `areas` that holds the names.")
    layer: str | None = Field(None, description="The layer of `areas`, where the file holds several.")
    crs: str | None = Field(None, description="Coordinate system of `areas`, such as EPSG:4326.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fishing_mortality is None and self.type != "tier3":
            raise ValueError("the rule has no target. Add fishing_mortality")
        if self.type == "ices" and self.trigger is None:
            raise ValueError("ICES's rule needs MSY Btrigger. Add it as trigger")
        if self.biomass == "total" and self._relative:
            raise ValueError('a point such as B40% is a spawning biomass. Remove biomass = "total"')
        if self.areas is not None and self.shares is None:
            raise ValueError('the areas have no shares. Give them by name, or write shares = "biomass"')
        if isinstance(self.shares, dict) and abs(math.fsum(self.shares.values()) - 1) > 1.001e-3:
            total = math.fsum(self.shares.values())
            raise ValueError(f"the shares sum to {total:g}, not to 1. Give each as a fraction of the quota")
        return self

    @property
    def _relative(self) -> bool:
        by_default = self.type == "tier3" and self.trigger is None
        return by_default or any(isinstance(one, str) for one in (self.trigger, self.limit, self.cutoff))

    @property
    def on_spawners(self) -> bool:
        return self.biomass == "spawning" if self.biomass else self.type != "hockey_stick" or self._relative

    @property
    def sets_tonnes(self) -> bool:
        """Whether the catch may differ from that at the rule's F, in its size or in its place."""
        limits = (self.max_catch, self.max_change, self.shares)
        return bool(self.lag or self.sigma) or any(one is not None for one in limits)
