"""Fish stocks and food webs on a map.

The names in `__all__` and `gridsim.testing` are the public API, imported on first use. All else may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# HDF5 opens no file on a drive without locks, and reads this as it loads. No result is changed in place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

_PUBLIC = {
    "run": "runs.run",
    "open_run": "runs.result",
    "Result": "runs.result",
    "Scenario": "scenario.settings",
    "Simulation": "engine.simulation",
    "compare": "analysis.compare.comparison",
    "Comparison": "analysis.compare.comparison",
    "balance": "analysis.balance",
    "Equilibrium": "core.equilibrium",
    "yield_analysis": "analysis.yield_analysis.curve",
    "YieldAnalysis": "analysis.yield_analysis.curve",
    "ensemble": "analysis.ensemble",
    "Ensemble": "analysis.ensemble.result",
    "skill": "analysis.skill.score",
    "Skill": "analysis.skill.score",
    "fit": "analysis.fit.study",
    "Fit": "analysis.fit.study",
    "inspect_forcing": "scaffold.inspect_forcing",
    "init": "scaffold.init.scenario",
    "check": "scaffold.check.problems",
    "Findings": "scaffold.check.problems",
    "validate": "validation.validate",
    "Model": "core.model",
    "ModelSettings": "core.settings",
    "Setup": "core.model",
    "TimeStep": "core.model",
    "State": "core.model",
    "StateVariable": "core.model",
    "Output": "core.vocabulary",
    "BIOMASS": "core.vocabulary",
    "GROWTH": "core.vocabulary",
    "INFLOW": "core.vocabulary",
    "CONSUMED": "core.vocabulary",
    "CATCH": "core.vocabulary",
    "DIED": "core.vocabulary",
    "OUTFLOW": "core.vocabulary",
    "TableFile": "core.settings",
    "TableSpec": "core.table_spec",
    "Column": "core.table_spec",
    "GridsimError": "core.errors",
    "InputError": "core.errors",
}

__all__ = list(_PUBLIC)

if TYPE_CHECKING:
    from gridsim import testing as testing
    from gridsim.analysis.balance import balance as balance
    from gridsim.analysis.compare.comparison import Comparison as Comparison
    from gridsim.analysis.compare.comparison import compare as compare
    from gridsim.analysis.ensemble import ensemble as ensemble
    from gridsim.analysis.ensemble.result import Ensemble as Ensemble
    from gridsim.analysis.fit.study import Fit as Fit
    from gridsim.analysis.fit.study import fit as fit
    from gridsim.analysis.skill.score import Skill as Skill
    from gridsim.analysis.skill.score import skill as skill
    from gridsim.analysis.yield_analysis.curve import YieldAnalysis as YieldAnalysis
    from gridsim.analysis.yield_analysis.curve import yield_analysis as yield_analysis
    from gridsim.core.equilibrium import Equilibrium as Equilibrium
    from gridsim.core.errors import GridsimError as GridsimError
    from gridsim.core.errors import InputError as InputError
    from gridsim.core.model import Model as Model
    from gridsim.core.model import Setup as Setup
    from gridsim.core.model import State as State
    from gridsim.core.model import StateVariable as StateVariable
    from gridsim.core.model import TimeStep as TimeStep
    from gridsim.core.settings import ModelSettings as ModelSettings
    from gridsim.core.settings import TableFile as TableFile
    from gridsim.core.table_spec import Column as Column
    from gridsim.core.table_spec import TableSpec as TableSpec
    from gridsim.core.vocabulary import BIOMASS as BIOMASS
    from gridsim.core.vocabulary import CATCH as CATCH
    from gridsim.core.vocabulary import CONSUMED as CONSUMED
    from gridsim.core.vocabulary import DIED as DIED
    from gridsim.core.vocabulary import GROWTH as GROWTH
    from gridsim.core.vocabulary import INFLOW as INFLOW
    from gridsim.core.vocabulary import OUTFLOW as OUTFLOW
    from gridsim.core.vocabulary import Output as Output
    from gridsim.engine.simulation import Simulation as Simulation
    from gridsim.runs.result import Result as Result
    from gridsim.runs.result import open_run as open_run
    from gridsim.runs.run import run as run
    from gridsim.scaffold.check.problems import Findings as Findings
    from gridsim.scaffold.check.problems import check as check
    from gridsim.scaffold.init.scenario import init as init
    from gridsim.scaffold.inspect_forcing import inspect_forcing as inspect_forcing
    from gridsim.scenario.settings import Scenario as Scenario
    from gridsim.validation.validate import validate as validate
else:

    def __getattr__(name: str) -> Any:
        if name == "testing":
            return import_module("gridsim.testing")
        if name not in _PUBLIC:
            raise AttributeError(f"module 'gridsim' has no attribute '{name}'")
        return getattr(import_module(f"gridsim.{_PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "testing", "__version__"]
