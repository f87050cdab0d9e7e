"""Maps of effort and fishing mortality, which the engine keeps for any model."""

from gridsim.core.arrays import Floats
from gridsim.core.model import OutputArrays
from gridsim.core.vocabulary import CATCH, FISHING_MORTALITY, Output
from gridsim.scenario.settings import Scenario

EFFORT = Output(
    "effort", "1", "fishing effort relative to the model's own", "level", ("fleet",), total_units=None
)


class FishingMaps:
    """The maps that a scenario calls for. One that the model declares itself is left to the model."""

    def __init__(self, scenario: Scenario, shaped: bool, declared: list[str], fishable: Floats) -> None:
        """`shaped` says whether effort varies; if not, the maps are kept only on request."""
        self._fishable = fishable
        self.offered = tuple(output for output in (EFFORT, FISHING_MORTALITY) if output.name not in declared)
        named = scenario.output.variables
        unasked = (shaped and named is None) if scenario.fishing.maps is None else scenario.fishing.maps
        self.outputs = tuple(output for output in self.offered if unasked or output.name in (named or ()))

    def add_step(self, out: OutputArrays, effort: Floats) -> None:
        if EFFORT in self.outputs:
            out[EFFORT.name][...] += effort * self._fishable

    def complete(self, out: OutputArrays, steps_per_year: int) -> None:
        """Before a record is closed: a step's mortality times its biomass is its catch as a yearly rate."""
        if FISHING_MORTALITY in self.outputs:
            out[FISHING_MORTALITY.name][...] = out[CATCH.name] * steps_per_year
