"""Fish follow a habitat's yearly maps at once, since dispersal alone would lag behind them and blur them."""

from gridsim.core.model import Model, TimeStep
from gridsim.core.yearly_maps import LAST_YEAR, THIS_YEAR, shift
from gridsim.engine.modifiers.base import Modifier, Position, Trial, with_factor
from gridsim.movement.habitat import Habitat


class YearlyMaps(Modifier):
    """On 1 January each cell's share of a layer changes as its factor does. No fish is gained or lost."""

    name = "movement.habitat"

    def __init__(self, habitat: Habitat, model: Model) -> None:
        self._habitat, self._area = habitat, model.domain.area
        self._moving = [variable.name for variable in model.state_variables if variable.moves]

    def begin_year(self, position: Position, trial: Trial) -> None:
        if self._moving:
            arrays = [position.state[name].reshape(-1, len(self._area)) for name in self._moving]
            in_year = self._habitat.in_year
            shift(arrays, in_year(position.year) / in_year(position.year - 1), self._area)

    def change(self, time_step: TimeStep, position: Position, trial: Trial) -> TimeStep:
        if time_step.spin_up:
            return time_step
        time_step = with_factor(time_step, THIS_YEAR, self._habitat.in_year(time_step.year))
        return with_factor(time_step, LAST_YEAR, self._habitat.in_year(time_step.year - 1))
