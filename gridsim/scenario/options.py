"""The options of `run` and its like, as changes to a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError
from gridsim.core.in_memory import object_kind
from gridsim.core.settings import matching, resolve
from gridsim.scenario.settings import Scenario, ScenarioLike


def split_variable(source: Any) -> tuple[Any, str | None]:
    """`FILE[:VARIABLE]` as its parts. A colon that belongs to the file's name is left there."""
    if not isinstance(source, str | Path):
        return source, None
    file, _, variable = str(source).rpartition(":")
    if len(file) < 2 or file == "bundled" or "/" in variable or "\\" in variable or matching(resolve(source)):
        return str(source), None
    return file, variable or None


def with_options(scenario: ScenarioLike, **options: Any) -> Scenario:
    """A scenario under the options of `option_changes`."""
    return Scenario.load(scenario, option_changes(**options))


def option_changes(
    resolution: float | None = None,
    boxes: bool = False,
    start: int | None = None,
    years: int | None = None,
    forcing: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The common options as values by scenario key."""
    if boxes and resolution is not None:
        raise InputError("boxes have no resolution", "Give --boxes or --resolution, not both")
    for flag, given, example in (
        ("--forcing", forcing, '"temperature": ...'),
        ("--set", set, '"time.years": 5'),
    ):
        if given is not None and (not isinstance(given, Mapping) or object_kind(given)):
            raise InputError(
                f"it is a {type(given).__name__}", f"Give a dict, like {{{example}}}", place=flag
            )
    changes: dict[str, Any] = {"time.start": start, "time.years": years, "region.resolution": resolution}
    if boxes or resolution is not None:
        changes["region.boxes"] = boxes
    for name, source in (forcing or {}).items():
        changes[f"forcing.{name}.file"], changes[f"forcing.{name}.variable"] = split_variable(source)
    changes = {key: value for key, value in changes.items() if value is not None}
    for key, value in (set or {}).items():
        if changes.setdefault(key, value) is not value and (
            object_kind(value) or object_kind(changes[key]) or changes[key] != value
        ):
            raise InputError("it is set twice, to different values", "Keep one", "the options", f"key {key}")
    return changes
