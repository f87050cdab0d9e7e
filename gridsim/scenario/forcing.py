"""The `[forcing.NAME]` sections of a scenario."""

import re
from difflib import SequenceMatcher
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from gridsim.core.settings import Names, Point, Section, SeriesSource

BUILT_IN = (
    "temperature",
    "bottom_temperature",
    "pressure",
    "sea_level",
    "current_u",
    "current_v",
    "primary_production",
)
"""The forcings whose meaning and working units gridsim knows. Any other name is the user's own."""


def checked_name(name: str) -> str:
    """A forcing's name. Raises ValueError for one that cannot be stored, or that looks like a slip."""
    if name in BUILT_IN:
        return name
    if meant := max(
        (known for known in BUILT_IN if _resembles(name, known)),
        key=lambda known: _likeness(name, known),
        default=None,
    ):
        raise ValueError(
            f"'{name}' is not a forcing. Did you mean '{meant}'? A forcing of your own needs a name less "
            "like it"
        )
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise ValueError(
            f"'{name}' cannot name a forcing. Use up to 60 letters, digits and _, with a letter first"
        )
    return name


def _likeness(name: str, known: str) -> float:
    return SequenceMatcher(None, re.sub(r"[\W_]", "", name.lower()), known.replace("_", "")).ratio()


def _resembles(name: str, known: str) -> bool:
    """Whether a name is a known one misspelt, cut short or turned round. `air_temperature` is not."""
    name = name.lower()
    if re.fullmatch(rf"{known}_?\d+", name):
        return False
    return (
        (abs(len(name) - len(known)) <= 2 and _likeness(name, known) >= 0.85)
        or (len(name) >= 4 and known.startswith(name))
        or sorted(name.split("_")) == sorted(known.split("_"))
    )


ForcingName = Annotated[str, AfterValidator(checked_name)]


class FileSettings(Section):
    """How a file is read."""

    file: SeriesSource | None = Field(None, description="The values to apply. Default: `reference`.")
    variable: str | None = Field(None, description="The variable in `file`, where it holds several.")
    select: dict[str, Names] | None = Field(
        None,
        description="The rows to read from a table with several series, as {COLUMN = VALUE}. A list of "
        "values joins series that follow one another, such as a historical run and a pathway.",
    )
    units: str | None = Field(None, description="Units of `file`, where it gives none or wrong ones.")
    time_units: str | None = Field(
        None,
        description="Units of the times in `file`, such as 'seconds since 2000-01-01', where it gives no "
        "origin or a wrong one.",
    )
    dated_by_end: bool = Field(
        False, description="Each record of `file` is dated by the end of its period, and has no time bounds."
    )
    calendar: Literal["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"] | None = (
        Field(None, description="Calendar of `file`, where it gives none or a wrong one.")
    )
    level: Literal["surface", "bottom"] | float | None = Field(
        None, description="Which depth to read: surface, bottom, or a depth in m."
    )
    max_gap: float = Field(12, ge=0, description="The longest gap in `file` that is filled, months.")
    missing_months: Literal["mean", "interpolate"] | float | None = Field(
        None,
        description="What applies in months of the year that `file` never holds: a value in the working "
        "units, "
        "'mean' for the mean of the same year's other months, or 'interpolate' for a straight line.",
    )
    reach: float | None = Field(
        None,
        gt=0,
        description="How far, km, a cell may lie from the point whose value it takes, also beyond the file's "
        "edge. Default: 150 km or three grid steps inside a grid, one step beyond its edge, and 500 km "
        "for stations.",
    )

    @field_validator("level")
    @classmethod
    def _downward(cls, level: str | float | None) -> str | float | None:
        if isinstance(level, float) and level < 0:
            raise ValueError("a depth cannot be negative. Write it in metres below the surface")
        return level


class FutureSettings(FileSettings):
    """Written as a file name, or as a section."""

    file: SeriesSource = Field(description="The projection.")
    match: Literal["difference", "ratio"] | None = Field(
        None, description="How it is matched. Default: by ratio for known amounts, such as production."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return value if isinstance(value, dict | FutureSettings) else {"file": value}


class ForcingSettings(FileSettings):
    working_units: str | None = Field(
        None, description="For a forcing of your own: the units to convert it to. Default: those of `file`."
    )
    point: Point | None = Field(
        None, description="Longitude and latitude of one point whose values apply to every cell."
    )
    reference: SeriesSource | None = Field(
        None, description="A climatology of normal conditions, from which anomalies are measured."
    )
    baseline: tuple[int, int] | Literal["run"] | None = Field(
        None,
        description="First and last year of a period, or 'run'. `file` is then applied as anomalies from "
        "its own monthly means over that period, which removes its bias or datum.",
    )
    repeat: bool = Field(
        False,
        description="Apply the monthly means of `file` in every year, or its one mean if it is "
        "shorter than a year.",
    )
    partial: bool = Field(
        False, description="`file` covers only part of the region. Cells beyond its `reach` take `reference`."
    )
    offset: float = Field(0, description="Added to every value, in the working units.")
    trend: float = Field(0, description="Added per year since the start of the run, in the working units.")
    future: FutureSettings | None = Field(None, description="A projection that goes on where `file` ends.")
    overlap: tuple[int, int] | Literal["none"] | None = Field(
        None,
        description="First and last year over which `future` is matched to `file`, or 'none' to apply it as "
        "it is. Default: the last 30 years that both hold.",
    )

    @field_validator("baseline", "overlap")
    @classmethod
    def _in_order(cls, years: tuple[int, int] | str | None) -> tuple[int, int] | str | None:
        if isinstance(years, tuple) and years[0] > years[1]:
            raise ValueError("the period ends before it begins. Write the first year first")
        return years

    def of_future(self) -> Self | None:
        """The settings by which `future` is read."""
        if self.future is None:
            return None
        keys = {key: getattr(self.future, key) for key in FileSettings.model_fields}
        keys["level"] = self.level if self.future.level is None else self.future.level
        # Matching removes its mean as a baseline does, so it too may hold anomalies.
        return self.model_copy(update=keys | {"baseline": self.baseline if self.overlap == "none" else "run"})
