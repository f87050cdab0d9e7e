"""The models that a scenario can name: those built in, and those of installed packages."""

import inspect
from importlib import import_module
from typing import Any

from gridsim.core.errors import InputError, suggest
from gridsim.core.in_memory import PREFIX
from gridsim.core.model import Model

REGISTRY = {
    "surplus_production": "gridsim.models.surplus_production:SurplusProduction",
    "assessed_stock": "gridsim.models.assessed_stock.model:AssessedStock",
    "bulk_biomass": "gridsim.models.bulk_biomass.model:BulkBiomass",
    "age_structured": "gridsim.models.age_structured.model:AgeStructured",
    "bioenergetic": "gridsim.models.bioenergetic.model:Bioenergetic",
    "size_based": "gridsim.models.size_based.model:SizeBased",
    "foraging_arena": "gridsim.models.foraging_arena.model:ForagingArena",
}

ENTRY_POINTS = "gridsim.models"


def model_class(given: Any) -> type[Model]:
    """The model that `model.type` names, or holds as a class. A built-in one goes before a package's."""
    kind = _named(given) if isinstance(given, str) else given
    if kind is None:
        raise InputError("it is missing", suggest("", REGISTRY))
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        remedy = "Give a model's name, or the class itself"
        raise InputError(f"{kind!r} is not a subclass of gridsim.Model", remedy)
    if inspect.isabstract(kind):
        raise InputError(
            f"{kind.__name__} has no {' or '.join(sorted(kind.__abstractmethods__))}", "Write it"
        )
    return kind


def _named(name: str) -> Any:
    if name in REGISTRY:
        module, _, attribute = REGISTRY[name].partition(":")
        return getattr(import_module(module), attribute)
    if name.startswith(PREFIX):
        cause = f"it was given from Python as the class {name.removeprefix(PREFIX)}, which is not stored"
        raise InputError(cause, "Give that class again under this key")
    from importlib.metadata import entry_points

    installed = entry_points(group=ENTRY_POINTS)
    if name not in installed.names:
        raise InputError(f"'{name}' is not a known model", suggest(name, [*REGISTRY, *installed.names]))
    try:
        return installed[name].load()
    except (ImportError, AttributeError) as error:
        cause = f"the model '{name}' is installed, but {installed[name].value} cannot be imported ({error})"
        raise InputError(cause, "Install its package again") from error
