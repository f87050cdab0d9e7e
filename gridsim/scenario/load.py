"""The names by which the rest of gridsim finds and loads scenarios."""

from gridsim.scenario.files import find_scenario, read_versioned
from gridsim.scenario.settings import Scenario

__all__ = ["find_scenario", "load_scenario", "read_versioned"]

load_scenario = Scenario.load
