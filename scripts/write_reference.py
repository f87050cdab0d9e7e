"""Write docs/reference from the declarations of the commands, the scenario and the models."""

import ast
import inspect
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import gridsim
from gridsim.cli import app
from gridsim.core.months import MONTHS
from gridsim.core.registry import REGISTRY, model_class
from gridsim.core.settings import ModelSettings
from gridsim.core.table_spec import Column, TableSpec
from gridsim.scaffold.init.tables import table_specs
from gridsim.scaffold.init.toml import inline_toml, inner_section
from gridsim.scenario.settings import Scenario

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
_GENERATED = "<!-- Written by scripts/write_reference.py. Change the declarations, not this page. -->"
_INTERNAL = {
    f"Simulation.{name}" for name in ("start", "run_year", "records", "keep_outputs", "reviewed", "findings")
}
"""Methods for gridsim's own use. Those that were released keep their names."""


_COMMANDS: dict[str, Any] = typer.main.get_command(app).commands  # type: ignore[attr-defined]
_RICHER_IN_PYTHON = {
    *("areas", "base", "cmap", "depth", "ecopath", "forcing", "group", "observed", "out", "overlay"),
    *("parameter", "projection", "select", "set", "years", "check.overwrite", "ensemble.workers"),
}
"""Arguments whose docstrings say more than the help of the flag of the same name."""
_AS_FOR_RUN = ("scenario: A TOML file", "set: Values by scenario key", "maps: Whether", "progress: Called")
"""How the arguments begin that the opening of the Python page describes for every function."""
_WORTH_A_POINTER = 25
"""Rows that repeat fewer words than this are easier to read again than to look up."""

_STANDARD = {
    name: member for name in gridsim.__all__ if isinstance(member := getattr(gridsim, name), gridsim.Output)
}

Row = tuple[str, ...]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Neighbouring rows that differ only in their names become one, and an empty column is left out."""
    alike = groupby(rows, key=lambda row: tuple(row[1:]))
    joined = [(", ".join(row[0] for row in group), *rest) for rest, group in alike]
    used = [i for i in range(len(header)) if any(row[i] for row in joined)]
    lines = [header, ["---"] * len(header), *joined]
    return "\n".join("| " + " | ".join(line[i].replace("|", "\\|") for i in used) + " |" for line in lines)


def _shared_ending(rows: list[Row]) -> tuple[list[Row], str]:
    """The rows without a last sentence that many of them share, and that sentence with their names."""
    endings = Counter(row[-1].rpartition(". ")[2] for row in rows if ". " in row[-1])
    ending = max(endings, key=endings.__getitem__, default="")
    if endings[ending] < 4:
        return rows, ""
    names = ", ".join(row[0] for row in rows if row[-1].endswith(f" {ending}"))
    shortened = [(*row[:-1], row[-1].removesuffix(f" {ending}")) for row in rows]
    return shortened, f"Each of {names}: {ending[0].lower()}{ending[1:]}"


def _entries(kind: str, title: str, rows: list[Row], earlier: dict[str, list[Row]]) -> Iterator[str]:
    """A table of keys or columns. Those that an earlier table of the page describes are only named."""
    rows, ending = _shared_ending(rows)
    pointers = []
    for other, described in earlier.items():
        same = [row for row in rows if row in described]
        if len(same) > 1 and sum(len(row[-1].split()) for row in same) >= _WORTH_A_POINTER:
            pointers.append(f"As in `{other}`: {', '.join(row[0] for row in same)}.")
            rows = [row for row in rows if row not in same]
    earlier[title] = rows
    yield from pointers
    if len(rows) > 3 and all(row[2] == "required" for row in rows):
        yield f"These {kind}s are all required."
        rows = [(name, units, "", meaning) for name, units, _, meaning in rows]
    if rows:
        yield _table([kind, "units", "default", "meaning"], rows)
    if ending:
        yield ending


def _choices(kind: Any) -> list[str]:
    return (
        list(map(str, get_args(kind)))
        if get_origin(kind) is Literal
        else [c for a in get_args(kind) for c in _choices(a)]
    )


def _meaning(description: str | None, choices: Sequence[str]) -> str:
    text = description or ""
    if all(choice in text for choice in choices):
        return text
    return f"{text} Choices: {', '.join(f'`{choice}`' for choice in choices)}."


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "" if "Default:" in (field.description or "") else "required"
    unset = field.default in (None, "", (), {}) or isinstance(field.default, BaseModel)
    return "" if unset else f"`{inline_toml(field.default)}`"


def _keys(
    kind: type[BaseModel], path: str, earlier: dict[str, list[Row]], field: FieldInfo | None = None
) -> Iterator[str]:
    """A section's keys, then those of the sections within it. Its own default overrules its keys'."""
    inner = {name: found for name, one in kind.model_fields.items() if (found := inner_section(one))}
    given = field.default if field and isinstance(field.default, BaseModel) else None
    rows: list[Row] = [
        (
            f"`{name}`",
            "",
            _default(FieldInfo(default=getattr(given, name)) if given else one),
            _meaning(one.description, _choices(one.annotation)),
        )
        for name, one in kind.model_fields.items()
        if name not in inner and f"{path}.{name}" != "model.type"
    ]
    title = f"[{path}]" if path else "Top level"
    yield f"### {title}"
    if field and field.description:
        yield _meaning(field.description, _choices(field.annotation))
    if all(one.default == name for name, one in kind.model_fields.items()):
        yield f"The keys, each its own default, are {', '.join(row[0] for row in rows)}."
    else:
        yield from _entries("key", title, rows, earlier)
    for name, section in inner.items():
        one = kind.model_fields[name]
        label = f"{name}.NAME" if get_origin(one.annotation) is dict else name
        if section is not ModelSettings:
            yield from _keys(section, f"{path}.{label}".lstrip("."), earlier, one)


def _column(column: Column, name: str) -> Row:
    value = column.default
    if value is None:
        default = "required"
    elif isinstance(value, str):
        default = value and f"`{value}`"
    else:
        default = f"`{value:g}`" if math.isfinite(value) else ""
    return name, column.units, default, _meaning(column.description, column.choices)


def _tables(specs: Mapping[str, TableSpec], earlier: dict[str, list[Row]]) -> Iterator[str]:
    for key, spec in specs.items():
        rows = [
            _column(one, "`jan` to `dec`" if one.name == MONTHS[0] else f"`{one.name}`")
            for one in (*spec.keys, *spec.columns)
            if one.name not in MONTHS[1:]
        ]
        if spec.others:
            rows.append(_column(spec.others, f"one for each {spec.others.name}"))
        yield from (f"### {key}", spec.description, *_entries("column", key, rows, earlier))


def _outputs(outputs: Iterable[gridsim.Output]) -> str:
    rows = ((f"`{one.name}`", ", ".join(one.dims), one.units, one.kind, one.description) for one in outputs)
    return _table(["variable", "by", "units", "kind", "meaning"], rows)


def _scenario() -> Iterator[str]:
    yield "# Keys and tables of every scenario"
    models = ", ".join(f"[`{name}`]({name.replace('_', '-')}.md)" for name in REGISTRY)
    yield f"See [Scenarios](../scenarios.md) for how they are written. `model.type` is one of {models}."
    earlier: dict[str, list[Row]] = {}
    yield from ("## Keys", *_keys(Scenario, "", earlier), "## Tables", *_tables(table_specs(None), earlier))
    yield "## Standard outputs"
    yield (
        "These make up the budget, and each model's page says which of them it maps. "
        "An amount is summed over each record's period, and a level is averaged."
    )
    yield _outputs(_STANDARD.values())


def _model(name: str) -> Iterator[str]:
    model = model_class(name)
    yield f"# {model.title}: keys, tables and outputs"
    page = f"../models/{name.replace('_', '-')}.md"
    yield f'For `model.type = "{name}"`. The equations are in [the model\'s page]({page}).'
    earlier: dict[str, list[Row]] = {}
    yield from ("## Keys", *_keys(model.Settings, "model", earlier))
    if model.tables:
        yield from (
            "## Tables",
            *_tables({f"model.{key}": spec for key, spec in model.tables.items()}, earlier),
        )
    yield "## Forcing"
    if model.forcings:
        yield _table(["name", "effect"], ((f"`{name}`", text) for name, text in model.forcings.items()))
    processes = ", ".join(dict.fromkeys([*model.processes, "habitat"]))
    yield f"Any forcing can act on these by a [response](../responses.md): {processes}."
    standard = ", ".join(f"`{one.name}`" for one in model.outputs if one in _STANDARD.values())
    own = [one for one in model.outputs if one not in _STANDARD.values()]
    yield from ("## Outputs", f"Of the [standard outputs](scenario.md#standard-outputs): {standard}.")
    if own:
        yield _outputs(own)


def _options(command: Any) -> list[Row]:
    rows: list[Row] = []
    for one in command.params:
        flag = one.opts[0] if one.param_type_name == "option" else None
        rows.append((f"`{' '.join(filter(None, [flag, one.metavar]))}`", one.help or ""))
    return rows


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield "Bad input exits with 2, and any other fault with 1."
    uses = Counter(row for command in _COMMANDS.values() for row in _options(command))
    shared = sorted(row for row, count in uses.items() if count > 1 and not row[0].startswith("`--out"))
    yield from ("## Shared arguments", _table(["argument", "meaning"], shared))
    for name, command in _COMMANDS.items():
        arguments = [one.metavar for one in command.params if one.param_type_name == "argument"]
        yield from (f"## {' '.join(['gridsim', name, *arguments])}", command.help)
        own = [row for row in _options(command) if row not in shared]
        flags = [row[0] for row in _options(command) if row in shared and row[0].startswith("`-")]
        if own:
            yield _table(["argument", "meaning"], own)
        if flags:
            yield f"[Shared](#shared-arguments): {', '.join(re.sub(' .*', '`', flag) for flag in flags)}."


def _signature(member: Any) -> str:
    parameters = inspect.signature(member).parameters.values()
    plain = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return re.sub("<(built-in )?function .*?>(?=[,)])", "...", str(inspect.Signature(plain)))


def _arguments(name: str, block: str) -> Iterator[str]:
    """A docstring's arguments, but for those that a command's flag or `run` describes as well."""
    function = name.rpartition(".")[2]
    command = _COMMANDS.get(function.removesuffix("_analysis"))
    flags = {one.opts[0][2:].replace("-", "_") for one in command.params} if command else set()
    kept = []
    for argument, lines in re.findall(r"(?m)^    (\w+): (.*(?:\n {8}.*)*)", block):
        text = " ".join(lines.split())
        as_flag = argument in flags and not {argument, f"{function}.{argument}"} & _RICHER_IN_PYTHON
        as_for_run = function != "run" and f"{argument}: {text}".startswith(_AS_FOR_RUN)
        if not as_flag and not as_for_run:
            kept.append((f"`{argument}`", text))
    alike = groupby(kept, key=lambda pair: pair[1])
    if kept:
        yield "\n".join(f"- {', '.join(pair[0] for pair in pairs)}: {text}" for text, pairs in alike)


def _described(name: str, member: Any) -> Iterator[str]:
    yield f"## {name}"
    text, _, details = (inspect.getdoc(member) or "").partition("\n\nArgs:")
    undocumented = text.startswith(f"{member.__name__}(")
    if inspect.isfunction(member) or undocumented:
        yield f"```python\n{name}{_signature(member)}\n```"
    if not undocumented:
        yield text
    arguments, _, rest = details.partition("\n\n")
    yield from _arguments(name, arguments)
    if rest.startswith("Returns:"):
        yield " ".join(rest.split())
    elif rest:
        yield f"```text\n{rest}\n```"


def _members(kind: type) -> Iterator[str]:
    """A list of a class's documented members. A method whose arguments are described has a section."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    brief = {
        ast.unparse(first.target): second.value.value
        for first, second in pairwise(definition.body)
        if isinstance(first, ast.AnnAssign)
        and isinstance(second, ast.Expr)
        and isinstance(second.value, ast.Constant)
        and isinstance(second.value.value, str)
    }
    sections = []
    for name in (one.name for one in definition.body if isinstance(one, ast.FunctionDef)):
        member = getattr(kind, name)
        if name.startswith("_") or f"{kind.__name__}.{name}" in _INTERNAL or not member.__doc__:
            continue
        if "Args:" in member.__doc__:
            heading, *rest = _described(f"{kind.__name__}.{name}", member)
            sections += [f"#{heading}", *rest]
        else:
            brief[name + _signature(member) if inspect.isfunction(member) else name] = member.__doc__
    public = [f"- `{name}`: {' '.join(text.split())}" for name, text in brief.items() if name[0] != "_"]
    if public:
        yield "\n".join(public)
    yield from sections


def _python() -> Iterator[str]:
    yield "# Python API"
    yield "These names are the whole public API. Everything else in the package may change."
    yield (
        "An argument that is not described means what the [command's flag](commands.md) of that name does, "
        "and `scenario`, `set` and `maps` are as for `run`. `progress` is called with a stage and the share "
        "of the work done."
    )
    for name in gridsim.__all__:
        member = getattr(gridsim, name)
        if member is gridsim.State:
            yield from ("## gridsim.State", "A dict with an array for each of a model's `state_variables`.")
        elif name not in _STANDARD:
            yield from _described(f"gridsim.{name}", member)
            if inspect.isclass(member) and not issubclass(member, Exception):
                yield from _members(member)
    yield "## Standard outputs"
    yield (
        f"{', '.join(f'`gridsim.{name}`' for name in _STANDARD)}. Every step's `out` has "
        "[these](scenario.md#standard-outputs). List one in `outputs` to map it."
    )
    yield from _described("gridsim.testing.check_model", gridsim.testing.check_model)


def pages() -> dict[Path, str]:
    parts = {"commands": _commands(), "python": _python(), "scenario": _scenario()}
    parts |= {name.replace("_", "-"): _model(name) for name in REGISTRY}
    return {FOLDER / f"{name}.md": "\n\n".join([_GENERATED, *text]) + "\n" for name, text in parts.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, content in pages().items():
        file.write_text(content, encoding="utf-8")
