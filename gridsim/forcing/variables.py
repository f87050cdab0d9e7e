"""Which variable of a NetCDF file or an xarray object is the forcing."""

import re

from gridsim.core.errors import suggest
from gridsim.core.names import spelling_in
from gridsim.forcing.quantities import OTHER_COMPONENT, QUANTITIES
from gridsim.forcing.request import Request
from gridsim.io.netcdf.dataset import Dataset, Variable
from gridsim.io.netcdf.layout import data_variables
from gridsim.io.netcdf.opening import opened
from gridsim.io.units import conversion


def choose_variable(dataset: Dataset, request: Request) -> Variable:
    """The variable that the user named, or the one whose name or units say that it is this forcing."""
    quantity, wanted = request.quantity, request.settings.variable or dataset.only
    data = data_variables(dataset)
    if wanted:
        found = wanted if wanted in dataset else spelling_in(data, wanted)
        if found is None:
            raise request.error(f"there is no variable '{wanted}'", suggest(wanted, data))
        if not dataset[found].numeric:
            raise request.error("its values are not numbers", "Give another variable", found)
        return _vetted(dataset[found], request)
    if not data:
        remedy = "Give a file of gridded or station values"
        if dataset.has_groups:
            remedy = "Move the variable out of its group"
        raise request.error("it holds no variable that could be a forcing", remedy)

    def rank(name: str) -> tuple[int, int]:
        said = (data[name].text("standard_name"), quantity.standard_names), (name.lower(), quantity.names)
        standard, own = (known.index(one) if one in known else 99 for one, known in said)
        return (0, own) if name.lower() == request.name.lower() else (standard, own)

    fitting = [
        name for name in data if quantity.units and conversion(data[name].text("units"), quantity.units)
    ]
    named = [name for name in data if rank(name) < (99, 99)]
    candidates = [name for name in named if name in fitting] or named or fitting or list(data)
    if not (named or fitting) and len(data) > 1 and quantity.built_in and not request.settings.units:
        raise request.error(
            f"by name and units, none of its variables ({', '.join(list(data)[:20])}) is {quantity.title}",
            "Give another file, or name the variable as FILE:VARIABLE",
        )
    best = [name for name in candidates if rank(name) == min(map(rank, candidates))]
    if len(best) > 1:
        raise request.error(
            f"it is not clear which variable is {quantity.title}",
            f"Name one of {', '.join(best[:20])}, as FILE:VARIABLE or with {request.key('variable')}",
        )
    if len(candidates) > 1:
        request.note(f"read {best[0]}, of {', '.join(candidates)}; name another as FILE:VARIABLE")
    return _vetted(data[best[0]], request)


def _vetted(variable: Variable, request: Request) -> Variable:
    standard = variable.text("standard_name")
    if request.name in OTHER_COMPONENT:
        other = QUANTITIES[OTHER_COMPONENT[request.name]]
        if standard in other.standard_names or (variable.name.lower() in other.names and not standard):
            cause = f"it is the other component, not the {request.quantity.title}"
            raise request.error(cause, f"Give it as {OTHER_COMPONENT[request.name]}", variable.name)
    expected = request.quantity.standard_names
    if expected and standard.lower() not in ("", "unknown", "none", "~", *expected):
        request.note(f"{variable.name} is {standard}, and was taken for {request.quantity.title}")
    return variable


def other_component_in(request: Request, name: str) -> str | None:
    """The name of the variable, in the same file, that forms a vector with this one."""
    swaps = {"u": "v", "x": "y", "U": "V", "X": "Y", "zocrtx": "mecrty"}
    if request.name == "current_v":
        swaps = {new: old for old, new in swaps.items()}

    def swapped(word: str) -> list[str]:
        found = [(match, new) for old, new in swaps.items() for match in re.finditer(old, word)]
        return [word[: match.start()] + new + word[match.end() :] for match, new in found]

    with opened(request.files[0]) as dataset:
        standard = swapped(dataset[name].text("standard_name"))
        found = [other for other in swapped(name) if other in dataset]
        found += [key for key, one in dataset.variables.items() if one.text("standard_name") in standard]
        return next((other for other in found if dataset[other].ndim == dataset[name].ndim), None)
