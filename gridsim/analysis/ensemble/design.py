"""Which members an ensemble file asks for."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.analysis.ensemble.distributions import Distribution
from gridsim.analysis.ensemble.settings import Draws, EnsembleSettings, dotted
from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes, raise_all
from gridsim.core.in_memory import object_kind
from gridsim.io.export import file_names
from gridsim.results.ensemble import OPTION
from gridsim.scenario.faults import validate
from gridsim.scenario.inheritance import Layer, located
from gridsim.scenario.options import split_variable

MOST_MEMBERS = 20_000
REPLICATE, STATUS_QUO = "replicate", "status quo"


@dataclass(frozen=True)
class Factor:
    """Something with a few alternatives: a forcing's files, the cases, a key of the grid, or the options."""

    name: str
    labels: list[Any]
    changes: list[dict[str, Any]]
    """The scenario keys of each alternative."""


@dataclass(frozen=True)
class Point:
    """One member's place in the design."""

    draw: int
    levels: tuple[int, ...]
    parameters: dict[str, Any]
    """As tables show them."""
    changes: dict[str, Any]


@dataclass(frozen=True)
class Design:
    """Every combination of the factors, with the same draws in each."""

    fixed: dict[str, Any]
    factors: list[Factor]
    drawn: dict[str, list[float]]
    method: str | None
    replicates: int | None = None
    """Each has its own seeds, and one of any draws."""

    @property
    def options(self) -> list[str]:
        """The status quo comes first. Options are the last factor."""
        named = self.factors and self.factors[-1].name == OPTION
        return self.factors[-1].labels if named else [STATUS_QUO]

    @property
    def pathways(self) -> list[str]:
        """A name for each combination of the factors other than the options."""
        factors = [factor for factor in self.factors if factor.name != OPTION]
        ends = [factor.name.rpartition(".")[2] for factor in factors]
        keys = ends if len(set(ends)) == len(ends) else [factor.name for factor in factors]
        labels = [
            [
                one if isinstance(one, str) and one not in ("true", "false") else f"{key} = {one}"
                for one in factor.labels
            ]
            for key, factor in zip(keys, factors, strict=True)
        ]
        return [", ".join(parts) for parts in product(*labels)]

    def place(self, number: int) -> tuple[int, int, int]:
        """The draw, the pathway and the option of a member."""
        rest, option = divmod(number - 1, len(self.options))
        return *divmod(rest, math.prod(self.shape[1:]) // len(self.options)), option

    @property
    def shape(self) -> tuple[int, ...]:
        """The members in their order. Draws come first, so that adding some renumbers no member."""
        draws = self.replicates or len(next(iter(self.drawn.values()), [None]))
        return draws, *(len(factor.labels) for factor in self.factors)

    def points(self) -> Iterator[Point]:
        for draw, *levels in product(*map(range, self.shape)):
            drawn = {key: values[draw] for key, values in self.drawn.items()}
            parameters, changes = {}, self.fixed | drawn
            for factor, level in zip(self.factors, levels, strict=True):
                parameters[factor.name] = factor.labels[level]
                changes |= factor.changes[level]
            if self.replicates:
                parameters[REPLICATE] = draw + 1
            # A table's file must come before the cells that are changed in it.
            yield Point(draw, tuple(levels), parameters | drawn, dict(sorted(changes.items(), key=_depth)))


def _depth(change: tuple[str, Any]) -> int:
    return change[0].count(".")


def make_design(settings: EnsembleSettings, file: Path, notes: Notes) -> Design:
    fixed = located(dotted(settings.set, file, "set"), file.parent)
    factors = [*_forcings(settings, file), *_cases(settings, file), *_grid(settings, file)]
    factors += _options(settings, file)
    draws, replicates = settings.draws, settings.replicates
    if draws and replicates and (draws.count != replicates or draws.method != "random"):
        remedy = f"Give count = {replicates} under [draws], and no method"
        raise InputError("each replicate takes one random draw", remedy, file, "key replicates")
    distributions = _distributions(draws, file) if draws else {}
    if not factors and not draws and not replicates:
        remedy = "Add replicates, or an [options.NAME], [forcing], [cases.NAME], [grid] or [draws] section"
        raise InputError("nothing is varied", remedy, file)
    count = math.prod(len(factor.labels) for factor in factors)
    if draws:
        count *= draws.count * (len(distributions) + 2 if draws.method == "sobol" else 1)
    else:
        count *= replicates or 1
    if count > MOST_MEMBERS:
        cause = f"this makes {count:,} members; the limit is {MOST_MEMBERS:,}"
        raise InputError(cause, "Use fewer draws, or shorter lists", file)
    drawn = _drawn(draws, distributions, file, notes) if draws else {}
    _refuse_overlap(fixed, factors, drawn, file)
    return Design(fixed, factors, drawn, draws.method if draws else None, replicates)


def _drawn(
    draws: Draws, distributions: dict[str, Distribution], file: Path, notes: Notes
) -> dict[str, list[float]]:
    """A distribution replaces a fit's draws of the same key."""
    fitted = {}
    if draws.fit is not None:
        from gridsim.analysis.ensemble.fit_draws import fit_draws

        if draws.method != "random":
            raise InputError(
                "a Sobol' design needs independent parameters", "Leave out method", file, "key draws.fit"
            )
        fitted = fit_draws(file.parent / Path(draws.fit).expanduser(), draws.count, draws.seed, notes)
    shares = unit_draws(list(distributions), draws)
    return fitted | {key: one.values(shares[key]) for key, one in distributions.items()}


def unit_draws(keys: list[str], draws: Draws) -> dict[str, Floats]:
    """Draws from 0 to 1 for each key. A higher count leaves the earlier ones as they were.

    Random draws take a stream for each key, so other keys may come and go. Saltelli's design takes the keys
    in sorted order.
    """
    if draws.method == "random":
        return {key: np.random.default_rng([draws.seed, *key.encode()]).random(draws.count) for key in keys}
    from SALib.sample import sobol

    rows = sobol.sample(unit_problem(sorted(keys)), draws.count, calc_second_order=False, seed=draws.seed)
    return dict(zip(sorted(keys), rows.T, strict=True))


def unit_problem(keys: list[str]) -> dict[str, Any]:
    """The keys as SALib describes a problem."""
    return {"num_vars": len(keys), "names": keys, "bounds": [[0.0, 1.0]] * len(keys)}


def _forcings(settings: EnsembleSettings, file: Path) -> Iterator[Factor]:
    for name, sources in settings.forcing.items():
        changes = []
        for source in sources:
            path, variable = split_variable(located(source, file.parent))
            own = {f"forcing.{name}.file": path} | (
                {f"forcing.{name}.variable": variable} if variable else {}
            )
            changes.append(located(own, file.parent))
        labels = [_label(source, index) for index, source in enumerate(sources)]
        yield Factor(f"forcing.{name}", _distinct(labels, file, f"forcing.{name}"), changes)


def _cases(settings: EnsembleSettings, file: Path) -> Iterator[Factor]:
    if settings.cases:
        changes = [dotted(keys, file, f"cases.{name}") for name, keys in settings.cases.items()]
        yield Factor("case", list(settings.cases), located(changes, file.parent))


def _options(settings: EnsembleSettings, file: Path) -> Iterator[Factor]:
    """The status quo is the option of that name, or else the one without changes, or else the scenario."""
    if options := settings.options:
        named = [name for name in options if file_names([name]) == file_names([STATUS_QUO])]
        first = [*named, *(name for name, keys in options.items() if not keys), STATUS_QUO][0]
        options = {first: {}} | options
        changes = [dotted(keys, file, f"options.{name}") for name, keys in options.items()]
        yield Factor(OPTION, list(options), located(changes, file.parent))


def _grid(settings: EnsembleSettings, file: Path) -> Iterator[Factor]:
    for key, values in dotted(settings.grid, file, "grid").items():
        if not isinstance(values, list):
            remedy = "Write a list such as [0.5, 1, 2], or move it to [set]"
            raise InputError(f"{values!r} is not a list of values", remedy, file, f"key grid.{key}")
        labels = (
            values
            if all(type(value) in (int, float) for value in values)
            else [_text(_label(value, index)) for index, value in enumerate(values)]
        )
        changes = [{key: located(value, file.parent)} for value in values]
        yield Factor(key, _distinct(labels, file, f"grid.{key}"), changes)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _label(value: Any, index: int) -> Any:
    """A value as it is shown. An object is known by its kind and its place in the list."""
    return f"{kind} {index + 1}" if (kind := object_kind(value)) else value


def _distinct(labels: list[Any], file: Path, key: str) -> list[Any]:
    if not labels:
        raise InputError("the list is empty", "Give at least one value", file, f"key {key}")
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        remedy = "Give each value once" + "; decimals take a point" * isinstance(twice, int)
        raise InputError(f"{twice!r} is listed twice", remedy, file, f"key {key}")
    return labels


def _distributions(draws: Draws, file: Path) -> dict[str, Distribution]:
    example = 'KEY = { distribution = "uniform", min = 0.2, max = 0.3 }'
    written = dotted(draws.parameters, file, "draws.parameters", Distribution.model_fields)
    if not written and draws.fit is None:
        raise InputError("no parameter is drawn", f"Add a line {example}", file, "key draws.parameters")
    if draws.method == "sobol" and draws.count.bit_count() != 1:
        cause = "a Sobol' design is balanced only at a power of two"
        higher = 2 ** draws.count.bit_length()
        raise InputError(cause, f"Use {higher // 2} or {higher}", file, "key draws.count")
    found, errors = {}, []
    for key, value in written.items():
        within = ("draws", "parameters", key)
        try:
            if not isinstance(value, dict):
                cause = f"{value!r} is not a distribution"
                raise InputError(cause, f"Write {example}", file, f"key {'.'.join(within)}")
            found[key] = validate(Distribution, value, [Layer(file, {})], within)
        except InputError as error:
            errors.append(error)
    raise_all(errors)
    return found


def _refuse_overlap(
    fixed: Mapping[str, Any], factors: list[Factor], drawn: Mapping[str, Any], file: Path
) -> None:
    """A key has one source, though a case or an option may replace what [set] gives."""
    sources = [{key for changes in factor.changes for key in changes} for factor in factors]
    seen: set[str] = set()
    for keys, factor in zip([*sources, set(drawn)], [*factors, None], strict=True):
        taken = seen if factor and factor.name in ("case", OPTION) else seen | set(fixed)
        for key in sorted(keys & taken):
            raise InputError("two sections give it a value", "Keep one of them", file, f"key {key}")
        seen |= keys
