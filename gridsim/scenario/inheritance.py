"""Settings as they were written: a file, the files that it extends, and changes on top."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError
from gridsim.core.in_memory import PREFIX, InMemory, object_kind
from gridsim.core.settings import RESET, Written

_DESCRIBE_FILE = ("variable", "select", "units", "calendar", "sheet")


@dataclass(frozen=True)
class Layer:
    """The settings from one source."""

    source: Path | str
    values: dict[str, Any]

    def depth(self, key: Sequence[str | int]) -> int:
        """How many leading parts of a key this layer gives."""
        value: Any = self.values
        for count, part in enumerate(key):
            if not isinstance(value, dict) or part not in value:
                return count
            value = value[part]
        return len(key)


def located(value: Any, folder: Path, key: str = "") -> Any:
    """Settings whose file names will be read from a folder. Arrays and NumPy numbers become plain."""
    if isinstance(value, Written):
        return value
    if object_kind(value):
        return InMemory(value, key.removesuffix(".file"))
    if isinstance(value, str | Path):
        return Written.within(str(value), folder)
    if isinstance(value, Mapping):
        return {str(name): located(item, folder, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [located(item, folder, key) for item in value]
    return located(value.tolist(), folder) if hasattr(value, "tolist") else value


def merge(base: Any, change: Any, forget: Sequence[str] = _DESCRIBE_FILE) -> Any:
    """`change` laid over `base`, section by section. A new `file` removes the keys in `forget`."""
    if not isinstance(change, dict):
        return change
    if isinstance(base, list) and change and change.keys() <= {str(at) for at in range(len(base))}:
        return [
            merge(item, change[str(at)], ()) if str(at) in change else item for at, item in enumerate(base)
        ]
    if isinstance(base, str | InMemory):  # a table's file, whose cells are being changed
        base = {"file": base}
    merged = dict(base) if isinstance(base, dict) else {}
    # What described the old file does not describe the new one, unless that is an object given again.
    if "file" in change and "file" in merged and not str(merged["file"]).startswith(PREFIX):
        merged = {key: value for key, value in merged.items() if key not in forget}
    for key, value in change.items():
        if isinstance(value, str) and value == RESET:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged.get(key), value, forget)
    return merged


def inheritance_notes(layers: Sequence[Layer]) -> list[str]:
    """A note for each key that a new `file` removed, and that nothing gives again."""

    def lost(whole: dict[str, Any], kept: dict[str, Any], section: str) -> Iterator[str]:
        for key, value in whole.items():
            if key not in kept:
                yield (
                    f'{section}{key} = "{value}" described the file that {section}file replaces, and was not '
                    "inherited. Give it again if it holds for the new file."
                )
            elif isinstance(value, dict):
                yield from lost(value, kept[key], f"{section}{key}.")

    values = [layer.values for layer in layers]
    return list(lost(reduce(partial(merge, forget=()), values, {}), reduce(merge, values, {}), ""))


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as sections. A part of a key that holds a dot is put in double quotes."""
    sections: dict[str, Any] = {}
    for key, value in changes.items():
        *parents, last = [part.strip().strip('"') for part in re.findall(r'\s*"[^"]*"|[^.]+', str(key))] or [
            key
        ]
        section = sections
        for part in parents:
            inner = section.get(part, {})
            section[part] = (
                dict(inner) if isinstance(inner, Mapping) and not object_kind(inner) else {"file": inner}
            )
            section = section[part]
        section[last] = value
    return sections


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` words from a command line. A value is TOML, or else plain text."""
    changes = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        if not key.strip() or not text.strip():
            raise InputError(
                f"'{assignment}' is not KEY=VALUE", "Write it like fishing.multiplier=2", "--set"
            )
        try:
            changes[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key.strip()] = text.strip()
    return changes


def blame(layers: Sequence[Layer], key: Sequence[str | int], cause: str, remedy: str) -> InputError:
    """An error that names the source which set a key: the latest of those that give most of it."""
    layer = max(reversed(layers), key=lambda layer: layer.depth(key), default=None)
    if layer is not None and layer.depth(key) == 0:
        layer = next((one for one in reversed(layers) if isinstance(one.source, Path)), layer)
    return InputError(cause, remedy, layer.source if layer else None, key=".".join(map(str, key)) or None)
