"""What a model of one stock may offer to yield analyses, control rules and responses."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, Protocol, runtime_checkable

from gridsim.core.arrays import Floats
from gridsim.core.model import OutputArrays, State, TimeStep


@runtime_checkable
class PerRecruit(Protocol):
    """A model of one stock whose equilibrium in normal conditions is known at any F and M."""

    @property
    def natural_mortality(self) -> float:
        """The scenario's own, per year."""

    @property
    def effort_control(self) -> Mapping[str, Any]:
        """Changes to the scenario, if any are needed, after which F is in proportion to effort."""

    def per_recruit(self, fishing_mortality: Floats, natural_mortality: Floats) -> Mapping[str, Floats]:
        """Tonnes for each recruit of "yield", "discards" and "spawning_biomass". The arguments broadcast."""

    def mean_recruits(self, natural_mortality: Floats) -> Floats:
        """The fish that enter the region in a normal year with no fishing."""


@runtime_checkable
class StockRecruit(PerRecruit, Protocol):
    """Such a model whose recruits depend on its spawners."""

    @property
    def steady_years(self) -> Mapping[str, Any]:
        """Changes to the scenario, if any are needed, after which its years are all alike."""

    def relative_recruits(self, spawning_ratio: Floats) -> Floats:
        """Equilibrium recruits over the unfished, from spawning biomass per recruit over the unfished."""


@runtime_checkable
class EstimatedRecruits(Protocol):
    """A model that takes some years' recruits from an assessment."""

    @property
    def estimated_years(self) -> Collection[int]:
        """The years in which those recruits enter."""


@runtime_checkable
class Spawning(Protocol):
    """A model that tells mature fish from others."""

    def spawning_biomass(self, state: State) -> Floats:
        """(group, cell): the mature fish on 1 January, t/km²."""


Forecast = Callable[[float], tuple[float, float]]
"""From a factor on catchability to the region's catch and mean biomass in a year, t."""


@runtime_checkable
class CatchForecast(Protocol):
    """A model of one stock that can tell a year's catch without running it, where all cells have one rate."""

    def forecast(self, state: State, first: TimeStep, out: OutputArrays) -> Forecast | None:
        """From the state on 1 January, and a trial of the first step, whose rates last all year.

        None if the answer would not be exact.
        """
