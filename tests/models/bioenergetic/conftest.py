import pytest

from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario


@pytest.fixture(scope="session")
def bering():
    """Builds the bundled scenario without spin-up: as boxes, or on a grid of the given resolution."""
    built = {}

    def build(changes=None, *, years=2, km=None):
        place = {"region.resolution": km} if km else {"region.boxes": True}
        scenario = Scenario.load("bering", place | {"time.years": years, "time.spin_up": 0} | (changes or {}))
        built[km, years] = Simulation(scenario, like=built.get((km, years)))
        return built[km, years]

    return build
