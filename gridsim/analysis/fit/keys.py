"""From `--parameter KEY[=LOW:HIGH]` to parameters with a start and bounds."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from pydantic import BaseModel

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, suggest
from gridsim.core.names import fold
from gridsim.core.parameters import OffersParameters, Parameter, ParameterSet
from gridsim.core.settings import TableFile
from gridsim.core.table_spec import TableSpec
from gridsim.engine.simulation import Simulation
from gridsim.io.tables import read_table
from gridsim.movement.habitat import MOVEMENT
from gridsim.scenario.inheritance import nested
from gridsim.scenario.settings import Scenario

Bounds = tuple[float, float]
Wanted = str | Sequence[str] | Mapping[str, Bounds | None]

_DEFAULT_FACTOR = 10
_ANY = (-math.inf, math.inf)


def parse_parameters(wanted: Wanted | None) -> dict[str, Bounds | None]:
    """The bounds, if any, by key."""
    if isinstance(wanted, Mapping):
        pairs: list[tuple[str, Any]] = list(wanted.items())
    else:
        texts = [wanted] if isinstance(wanted, str) else map(str, wanted or ())
        pairs = [
            (key, ends.split(":") if sign else None)
            for key, sign, ends in (one.partition("=") for one in texts)
        ]
    found: dict[str, Bounds | None] = {}
    for key, ends in pairs:
        if (key := str(key).strip()) in found:
            raise _error(key, "it is named twice", "Keep one")
        found[key] = None
        if ends is not None:
            try:
                low, high = found[key] = tuple(map(float, ends))  # type: ignore[assignment]
            except (TypeError, ValueError):
                low = high = math.nan
            if not -math.inf < low < high < math.inf:
                raise _error(
                    key, "its bounds are not LOW:HIGH", f"Write it like {key}=0.1:2, the lower one first"
                )
    return found


def parameter_set(simulation: Simulation, wanted: Mapping[str, Bounds | None]) -> ParameterSet:
    """All the wanted keys, table cells and sets that the model offers, as one set."""
    model = simulation.model
    offered = model.parameter_sets() if isinstance(model, OffersParameters) else {}
    sets = []
    for key, bounds in wanted.items():
        name, _, argument = key.partition(":")
        if name in offered:
            own = offered[name](argument)
            sets.append(replace(own, parameters=tuple(_bounded(one, bounds) for one in own.parameters)))
        else:
            sets.append(_single(simulation.scenario, key, bounds, list(offered)))

    def changes(values: Floats) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for own in sets:
            new, values = own.changes(values[: len(own.parameters)]), values[len(own.parameters) :]
            for key in new.keys() & found.keys():
                raise _error(key, "two parameters would both replace it", "Fit one at a time")
            found |= new
        return found

    return ParameterSet(tuple(one for own in sets for one in own.parameters), changes)


def _bounded(parameter: Parameter, bounds: Bounds | None) -> Parameter:
    if bounds is None:
        return parameter
    low, high = bounds
    origin = parameter.origin if parameter.origin is not None and low > parameter.origin else None
    if origin != parameter.origin and math.isfinite(parameter.prior_sd):
        raise _error(parameter.name, f"it must stay above {parameter.origin:g}", "Raise the lower bound")
    return replace(parameter, start=min(max(parameter.start, low), high), low=low, high=high, origin=origin)


def _single(scenario: Scenario, key: str, bounds: Bounds | None, offered: Sequence[str]) -> ParameterSet:
    value, (least, most) = _look_up(scenario, key, offered)
    if bounds is None:
        if not (math.isfinite(value) and value):
            raise _error(key, "it has no value from which to take bounds", f"Give them, like {key}=0.1:2")
        reach = _DEFAULT_FACTOR * abs(value)
        low = value / _DEFAULT_FACTOR if least >= 0 else -reach
        bounds = max(low, least), min(reach, most)
    elif bounds[0] < least or bounds[1] > most:
        raise _error(key, f"it can lie only between {least:g} and {most:g}", "Narrow its bounds")
    low, high = bounds
    if not math.isfinite(value):
        value = math.sqrt(low * high) if low > 0 else (low + high) / 2
    # A key that must be above 0 may be given 0 as its bound.
    low = low or (high * 1e-6 if least == 0 and _is_positive(scenario, key) else 0)
    parameter = _bounded(Parameter(key, value, low, high, origin=0), (low, high))
    return ParameterSet((parameter,), lambda values: {key: float(values[0])})


def _is_positive(scenario: Scenario, key: str) -> bool:
    try:
        Scenario.load(scenario, {key: 0})
    except InputError:
        return True
    return False


def _look_up(scenario: Scenario, key: str, offered: Sequence[str]) -> tuple[float, Bounds]:
    """A key's value, or NaN if it has none, and the limits that it is declared with."""
    parts, section = [], nested({key: None})
    while section is not None:
        ((name, section),) = section.items()
        parts.append(name)
    value: Any = scenario
    field = None
    for depth, name in enumerate(parts):
        if isinstance(value, TableFile) and len(parts) == depth + 2:
            specs = {("model", one): spec for one, spec in scenario.kind.tables.items()}
            spec = (specs | {("movement", "table"): MOVEMENT}).get(tuple(parts[:depth]))  # type: ignore[arg-type]
            return _cell(value, spec, key, *parts[depth:]) if spec else (math.nan, _ANY)
        if isinstance(value, TableFile):
            raise _error(
                key, "this is not a cell of the table", f"Write {'.'.join(parts[:depth])}.ROW.COLUMN"
            )
        known = dict(value) if isinstance(value, BaseModel | dict) else {}
        if name not in known:
            remedy = (
                suggest(name, [*known, *offered * (depth == 0)]) if known else "Give it a value with --set"
            )  # type: ignore[operator]
            raise _error(key, f"the scenario has no key '{'.'.join(parts[: depth + 1])}'", remedy)
        field = type(value).model_fields[name] if isinstance(value, BaseModel) else None
        value = known[name]
    takes_numbers = field is not None and "float" in repr((field.annotation, *get_args(field.annotation)))
    if not (type(value) is float or (takes_numbers and (value is None or type(value) is int))):
        ending = ".ROW.COLUMN" if isinstance(value, TableFile) else ""
        remedy = f"Name one of its cells, as {key}{ending}" if ending else "Name a key that takes any number"
        raise _error(key, "it is not a number that can vary smoothly", remedy)
    limits = {
        name: getattr(one, name)
        for one in getattr(field, "metadata", ())
        for name in ("gt", "ge", "lt", "le")
        if hasattr(one, name)
    }
    least, most = limits.get("ge", limits.get("gt", -math.inf)), limits.get("le", limits.get("lt", math.inf))
    return math.nan if value is None else float(value), (least, most)


def _cell(source: TableFile, spec: TableSpec, key: str, label: str, heading: str) -> tuple[float, Bounds]:
    table = read_table(source, spec)
    keys = [
        [one if isinstance(one, str) else f"{one:g}" for one in table[column.name]] for column in spec.keys
    ]
    labels = ["/".join(cells) for cells in zip(*keys, strict=True)]
    # A key column that the table leaves out is not part of a row's name.
    rows = [
        row for row, one in enumerate(labels) if re.fullmatch(rf"{re.escape(fold(label))}(/.*)?", fold(one))
    ]
    if len(rows) != 1:
        raise _error(key, f"the table has no row '{label}'", suggest(label, labels))
    columns = {
        column.name: (column, table[column.name]) for column in spec.columns if column.kind == "number"
    }
    if spec.others:
        columns |= {name: (spec.others, table.others[:, at]) for at, name in enumerate(table.other_names)}
        if spec.shares and fold(heading) in map(fold, table.other_names):
            raise _error(key, "the shares in a row must keep their sum", "Fit another parameter")
    for name, (column, values) in columns.items():
        if fold(name) == fold(heading):
            least = -math.inf if column.minimum is None else column.minimum
            return float(values[rows[0]]), (least, math.inf if column.maximum is None else column.maximum)
    raise _error(key, f"the table has no column of numbers '{heading}'", suggest(heading, columns))


def _error(key: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{key}: {cause}", remedy, place="--parameter")
