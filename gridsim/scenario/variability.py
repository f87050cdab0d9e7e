"""The `[variability.NAME]` sections of a scenario."""

from pydantic import Field

from gridsim.scenario.responses import FactorSettings


class VariabilitySettings(FactorSettings):
    sigma: float = Field(ge=0, le=3, description="Standard deviation of the factor's logarithm.")
    autocorrelation: float = Field(0, gt=-1, lt=1, description="Of that logarithm, from year to year.")
    seed: int = Field(0, ge=0, description="The same seed, section name and year give the same draw.")
