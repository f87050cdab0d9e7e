"""Write settings as a scenario file in which every key is explained."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args, get_origin

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gridsim.core.settings import ModelSettings, RasterFile, Section, TableFile
from gridsim.scenario.settings import Scenario

_WIDTH = 110
_REMARK_COLUMN = 32
_NOT_OFFERED = ("name", "aliases")


def commented_toml(values: Mapping[str, Any], model: type[ModelSettings], preface: Iterable[str]) -> str:
    """The values, each with its description. Keys that are not set are shown as comments."""
    lines = [line for paragraph in preface for line in (*_comment(paragraph), "#")][:-1]
    return "\n".join([*lines, "", *_section((), Scenario, values, model, offer=True)]) + "\n"


def _section(
    path: tuple[str, ...],
    kind: type[BaseModel],
    values: Mapping[str, Any],
    model: type[ModelSettings],
    *,
    offer: bool,
) -> Iterator[str]:
    if path:
        yield from ("", f"[{'.'.join(map(_key, path))}]")
    inner = {name: found for name, field in kind.model_fields.items() if (found := inner_section(field))}
    plain = {name: field for name, field in kind.model_fields.items() if name not in inner}
    for name, field in plain.items():
        if name in values:
            yield from _explained(f"{name} = {inline_toml(values[name])}", field)
    for name, field in plain.items():
        if offer and name not in values and (path or name not in _NOT_OFFERED):
            unset = field.default is None or isinstance(field.default, BaseModel)
            shown = "..." if unset else inline_toml(field.default)
            yield from _explained(f"# {name} = {shown}", field)
    for name, section in inner.items():
        if get_origin(kind.model_fields[name].annotation) is dict:
            for index, (label, item) in enumerate(values.get(name, {}).items()):
                yield from _section((*path, name, label), section, item, model, offer=index == 0)
        elif name in values or not path:  # an empty heading inside a model could switch an option on
            section = model if section is ModelSettings else section
            yield from _section((*path, name), section, values.get(name, {}), model, offer=offer)


def inner_section(field: FieldInfo) -> type[Section] | None:
    """The section that a key holds, alone or under names; None for a plain value or a file."""
    if get_origin(field.annotation) in (tuple, list):
        return None
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section) and kind not in (TableFile, RasterFile):
            return kind
    return None


def _explained(line: str, field: FieldInfo) -> Iterator[str]:
    if not field.description:
        yield line
        return
    column = max(_REMARK_COLUMN, len(line) + 2)
    if column > _WIDTH / 2:
        yield line
        line, column = "", _REMARK_COLUMN
    for text in _comment(field.description, _WIDTH - column):
        yield line.ljust(column) + text
        line = ""


def _comment(text: str, width: int = _WIDTH) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return [
        f"# {line}"
        for line in textwrap.wrap(printable, width - 2, break_long_words=False, break_on_hyphens=False)
    ]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline_toml(name)


def inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(key)} = {inline_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e12:
        value = int(value)
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()
