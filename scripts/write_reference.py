"""Write docs/reference from the declarations of the commands, the scenario and the models."""

import ast
import inspect
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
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
_INTERNAL = {f"Simulation.{name}" for name in ("start", "run_year", "records", "keep_outputs", "reviewed")}
"""Methods that were released, and so keep their names, but are for gridsim's own use."""


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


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


def _keys(kind: type[BaseModel], path: str, field: FieldInfo | None = None) -> Iterator[str]:
    """A section's keys, then those of the sections within it. Its own default overrules its keys'."""
    inner = {name: found for name, one in kind.model_fields.items() if (found := inner_section(one))}
    given = field.default if field and isinstance(field.default, BaseModel) else None
    rows = [
        (
            f"`{name}`",
            _default(FieldInfo(default=getattr(given, name)) if given else one),
            _meaning(one.description, _choices(one.annotation)),
        )
        for name, one in kind.model_fields.items()
        if name not in inner
    ]
    yield f"### [{path}]" if path else "### Top level"
    if field and field.description:
        yield _meaning(field.description, _choices(field.annotation))
    yield _table(["key", "default", "meaning"], rows)
    for name, section in inner.items():
        one = kind.model_fields[name]
        label = f"{name}.NAME" if get_origin(one.annotation) is dict else name
        if section is not ModelSettings:
            yield from _keys(section, f"{path}.{label}".lstrip("."), one)


def _column(column: Column, name: str) -> list[str]:
    value = column.default
    if value is None:
        default = "required"
    elif isinstance(value, str):
        default = value and f"`{value}`"
    else:
        default = f"`{value:g}`" if math.isfinite(value) else ""
    return [name, column.units, default, _meaning(column.description, column.choices)]


def _tables(specs: Mapping[str, TableSpec]) -> Iterator[str]:
    for key, spec in specs.items():
        rows = [
            _column(one, "`jan` to `dec`" if one.name == MONTHS[0] else f"`{one.name}`")
            for one in (*spec.keys, *spec.columns)
            if one.name not in MONTHS[1:]
        ]
        if spec.others:
            rows.append(_column(spec.others, f"one for each {spec.others.name}"))
        yield from (f"### {key}", spec.description, _table(["column", "units", "default", "meaning"], rows))


def _scenario() -> Iterator[str]:
    yield "# Keys and tables of every scenario"
    models = ", ".join(f"[`{name}`]({name.replace('_', '-')}.md)" for name in REGISTRY)
    yield f"See [Scenarios](../scenarios.md) for how they are written. `model.type` is one of {models}."
    yield from ("## Keys", *_keys(Scenario, ""), "## Tables", *_tables(table_specs(None)))


def _model(name: str) -> Iterator[str]:
    model = model_class(name)
    yield f"# {model.title}: keys, tables and outputs"
    page = f"../models/{name.replace('_', '-')}.md"
    yield f'For `model.type = "{name}"`. The equations are in [the model\'s page]({page}).'
    yield from ("## Keys", *_keys(model.Settings, "model"))
    if model.tables:
        yield from ("## Tables", *_tables({f"model.{key}": spec for key, spec in model.tables.items()}))
    yield "## Forcing"
    if model.forcings:
        yield _table(["name", "effect"], ((f"`{name}`", text) for name, text in model.forcings.items()))
    processes = ", ".join(dict.fromkeys([*model.processes, "habitat"]))
    yield f"Any forcing can act on these by a [response](../responses.md): {processes}."
    yield from ("## Outputs", "An amount is summed over each record's period, and a level is averaged.")
    yield _table(
        ["variable", "by", "units", "kind", "meaning"],
        ((f"`{o.name}`", ", ".join(o.dims), o.units, o.kind, o.description) for o in model.outputs),
    )


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield "Bad input exits with 2, and any other fault with 1."
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        arguments = [one.metavar for one in command.params if one.param_type_name == "argument"]
        yield from (f"## {' '.join(['gridsim', name, *arguments])}", command.help)
        rows = [
            (
                f"`{' '.join(filter(None, [one.opts[0] * (one.opts[0][0] == '-'), one.metavar]))}`",
                one.help or "",
            )
            for one in command.params
        ]
        if rows:
            yield _table(["argument", "meaning"], rows)


def _described(name: str, member: Any) -> Iterator[str]:
    parameters = inspect.signature(member).parameters.values() if inspect.isfunction(member) else None
    if parameters is not None:
        plain = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
        signature = re.sub("<(built-in )?function .*?>(?=[,)])", "...", str(inspect.Signature(plain)))
        yield from (f"## {name}", f"```python\n{name}{signature}\n```")
    else:
        yield f"## {name}"
    text, heading, details = (inspect.getdoc(member) or "").partition("\n\nArgs:")
    yield text
    if heading:
        yield f"```text\nArgs:{details}\n```"


def _members(kind: type) -> Iterator[str]:
    """A class's documented methods and properties, and a table of its documented attributes."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    rows = [
        (f"`{ast.unparse(first.target)}`", " ".join(second.value.value.split()))
        for first, second in pairwise(definition.body)
        if isinstance(first, ast.AnnAssign)
        and isinstance(second, ast.Expr)
        and isinstance(second.value, ast.Constant)
        and isinstance(second.value.value, str)
    ]
    if rows:
        yield _table(["attribute", "meaning"], rows)
    for name in (one.name for one in definition.body if isinstance(one, ast.FunctionDef)):
        hidden = name.startswith("_") or f"{kind.__name__}.{name}" in _INTERNAL
        if not hidden and (member := getattr(kind, name)).__doc__:
            heading, *rest = _described(f"{kind.__name__}.{name}", member)
            yield from (f"#{heading}", *rest)


def _python() -> Iterator[str]:
    yield "# Python API"
    yield "These names are the whole public API. Everything else in the package may change."
    outputs = []
    for name in gridsim.__all__:
        member = getattr(gridsim, name)
        if isinstance(member, gridsim.Output):
            outputs.append((f"`gridsim.{name}`", member.units, member.kind, member.description))
        elif member is gridsim.State:
            yield from ("## gridsim.State", "A dict with an array for each of a model's `state_variables`.")
        else:
            yield from _described(f"gridsim.{name}", member)
            if inspect.isclass(member) and not issubclass(member, Exception):
                yield from _members(member)
    yield from ("## Standard outputs", "Every step's `out` has these. List one in `outputs` to map it.")
    yield _table(["name", "units", "kind", "meaning"], outputs)
    yield from _described("gridsim.testing.check_model", gridsim.testing.check_model)


def pages() -> dict[Path, str]:
    parts = {"commands": _commands(), "python": _python(), "scenario": _scenario()}
    parts |= {name.replace("_", "-"): _model(name) for name in REGISTRY}
    return {FOLDER / f"{name}.md": "\n\n".join([_GENERATED, *text]) + "\n" for name, text in parts.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, content in pages().items():
        file.write_text(content, encoding="utf-8")
