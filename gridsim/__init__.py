"""Fish stocks and food webs on a map.

The names in `__all__` and `gridsim.testing` are the public API, imported on first use. All else may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# HDF5 opens no file on a drive without locks, and reads this as it loads. No result is changed in place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

_PUBLIC = {
    "runs.run": ["run"],
    "runs.result": ["open_run", "Result"],
    "scenario.settings": ["Scenario"],
    "engine.simulation": ["Simulation"],
    "analysis.compare.comparison": ["compare"],
    "analysis.compare.result": ["Comparison"],
    "analysis.balance": ["balance"],
    "core.equilibrium": ["Equilibrium"],
    "analysis.yield_analysis.curve": ["yield_analysis"],
    "analysis.yield_analysis.sweep": ["YieldAnalysis"],
    "analysis.ensemble.study": ["ensemble"],
    "analysis.ensemble.result": ["Ensemble"],
    "analysis.skill.score": ["skill"],
    "analysis.skill.scores": ["Skill"],
    "analysis.fit.study": ["fit", "Fit"],
    "scaffold.inspect_forcing": ["inspect_forcing"],
    "scaffold.init.scenario": ["init"],
    "scaffold.check.problems": ["check", "Findings"],
    "validation.validate": ["validate"],
    "core.model": ["Model", "Setup", "TimeStep", "State", "StateVariable"],
    "core.settings": ["ModelSettings", "TableFile"],
    "core.vocabulary": ["Output", "BIOMASS", "GROWTH", "INFLOW", "CONSUMED", "CATCH", "DIED", "OUTFLOW"],
    "core.table_spec": ["TableSpec", "Column"],
    "core.errors": ["GridsimError", "InputError"],
}
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = list(_MODULES)

if TYPE_CHECKING:
    from gridsim import testing
    from gridsim.analysis.balance import balance
    from gridsim.analysis.compare.comparison import compare
    from gridsim.analysis.compare.result import Comparison
    from gridsim.analysis.ensemble.result import Ensemble
    from gridsim.analysis.ensemble.study import ensemble
    from gridsim.analysis.fit.study import Fit, fit
    from gridsim.analysis.skill.score import skill
    from gridsim.analysis.skill.scores import Skill
    from gridsim.analysis.yield_analysis.curve import yield_analysis
    from gridsim.analysis.yield_analysis.sweep import YieldAnalysis
    from gridsim.core.equilibrium import Equilibrium
    from gridsim.core.errors import GridsimError, InputError
    from gridsim.core.model import Model, Setup, State, StateVariable, TimeStep
    from gridsim.core.settings import ModelSettings, TableFile
    from gridsim.core.table_spec import Column, TableSpec
    from gridsim.core.vocabulary import BIOMASS, CATCH, CONSUMED, DIED, GROWTH, INFLOW, OUTFLOW, Output
    from gridsim.engine.simulation import Simulation
    from gridsim.runs.result import Result, open_run
    from gridsim.runs.run import run
    from gridsim.scaffold.check.problems import Findings, check
    from gridsim.scaffold.init.scenario import init
    from gridsim.scaffold.inspect_forcing import inspect_forcing
    from gridsim.scenario.settings import Scenario
    from gridsim.validation.validate import validate
else:

    def __getattr__(name: str) -> Any:
        if name == "testing":
            return import_module("gridsim.testing")
        if name not in _MODULES:
            raise AttributeError(f"module 'gridsim' has no attribute '{name}'")
        return getattr(import_module(f"gridsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "testing", "__version__"]
