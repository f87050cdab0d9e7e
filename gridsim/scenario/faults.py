"""Validation failures put in plain words."""

from collections.abc import Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gridsim.core.errors import InputErrors, suggest
from gridsim.scenario.inheritance import Layer, blame

Settings = TypeVar("Settings", bound=BaseModel)


def validate(
    kind: type[Settings], values: dict[str, Any], layers: Sequence[Layer], within: tuple[str, ...] = ()
) -> Settings:
    """Settings of a kind, or an InputError for every key at fault. `within` is their section's key."""
    try:
        return kind.model_validate(values)
    except ValidationError as failure:
        by_key: dict[tuple[str | int, ...], list[ErrorDetails]] = {}
        for detail in failure.errors():
            by_key.setdefault(_written_key(detail, values), []).append(detail)
    # A misspelt key is also a missing one, and is reported once.
    misspelt = {key[:-1] for key, details in by_key.items() if details[0]["type"] == "extra_forbidden"}
    raise InputErrors([
        blame(layers, (*within, *key), *_explain(kind, key, details))
        for key, details in by_key.items()
        if not (details[0]["type"] == "missing" and key[:-1] in misspelt)
    ])  # fmt: skip


def _written_key(detail: ErrorDetails, values: Any) -> tuple[str | int, ...]:
    """The error's location without the parts that pydantic adds, such as the arms of a union."""
    key: list[str | int] = []
    for index, part in enumerate(detail["loc"]):
        if isinstance(values, dict | list) and part in (
            values if isinstance(values, dict) else range(len(values))
        ):
            values = values[part]  # type: ignore[index]
        elif not (detail["type"] == "missing" and index == len(detail["loc"]) - 1 and isinstance(part, str)):
            continue
        key.append(part)
    return tuple(key)


def _explain(kind: type[BaseModel], key: Sequence[str | int], details: list[ErrorDetails]) -> tuple[str, str]:
    first = details[0]
    name = str(key[-1]) if key else ""
    section = _section(kind, key[:-1])
    fields = section.model_fields if section else {}
    description = (fields[name].description or "") if name in fields else ""
    if first["type"] == "extra_forbidden":
        return f"'{name}' is not a known key", suggest(name, fields)
    if first["type"] == "missing" and isinstance(first["loc"][-1], str):
        return "it is missing", f"Add it. {description}".strip()
    if first["type"] == "value_error":
        return str(first["ctx"]["error"]), ""
    if first["type"] == "literal_error" and len(details) == 1:
        choices = [choice.strip("'") for choice in first["ctx"]["expected"].replace(" or ", ", ").split(", ")]
        return f"'{first['input']}' is not one of the choices", suggest(str(first["input"]), choices)
    needs = dict.fromkeys(_need(detail) for detail in details)
    return f"{first['input']!r} cannot be used here", f"It should {' or '.join(needs)}. {description}".strip()


def _need(detail: ErrorDetails) -> str:
    if detail["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return "be a [section] of keys"
    if detail["type"] in ("tuple_type", "list_type", "missing", "too_long"):
        return "be a [list] of the right length"
    return (
        detail["msg"].partition(" should ")[2].partition(", unable")[0].replace("a valid ", "a ") or "differ"
    )


def _section(kind: Any, key: Sequence[str | int]) -> type[BaseModel] | None:
    """The class of the section that a key leads to."""
    if isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, BaseModel):
        if not key:
            return kind
        field = kind.model_fields.get(str(key[0]))
        return _section(field.annotation, key[1:]) if field else None
    rest = key[1:] if get_origin(kind) in (dict, tuple, list) else key
    return next(filter(None, (_section(inner, rest) for inner in get_args(kind))), None)
