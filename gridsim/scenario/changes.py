"""The `[[changes]]` of a scenario: keys that take new values while it runs."""

from typing import Any

from pydantic import Field, field_serializer, field_validator

from gridsim.core.in_memory import Source
from gridsim.core.settings import Section, matching, resolve, source_text
from gridsim.scenario.inheritance import nested


class ChangeSettings(Section):
    time: float = Field(description="It holds for the steps that begin from then on: 2001.5 is 1 July 2001.")
    set: dict[str, Any] = Field(description="The new values, by key.")

    @field_validator("set")
    @classmethod
    def _find_files(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Files become paths, so that they are found from any folder and their checksums are stored."""
        return _each(_as_file, nested(values))

    @field_serializer("set", when_used="json")
    def _to_toml(self, values: dict[str, Any]) -> dict[str, Any]:
        return _each(lambda value: source_text(value) if isinstance(value, Source) else value, values)


def _as_file(value: Any) -> Any:
    if isinstance(value, str) and resolve(value).suffix and "." in value and matching(resolve(value)):
        return resolve(value)
    return value


def _each(convert: Any, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _each(convert, item) for key, item in value.items()}
    return [_each(convert, item) for item in value] if isinstance(value, list) else convert(value)
