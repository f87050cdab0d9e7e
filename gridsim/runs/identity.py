"""What decides a run, so that an interrupted one goes on with the very input that it had."""

from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from gridsim.core.bundled import PREFIX, bundled, portable
from gridsim.core.settings import RESET
from gridsim.io.export import flattened
from gridsim.scenario.provenance import file_checksums, input_checksums
from gridsim.scenario.settings import Scenario

Identity = dict[str, Any]

_CONTENT = "the content of "


def identity_of(scenario: Scenario, checksums: Mapping[str, Mapping[str, str]]) -> Identity:
    """Flat JSON values. Files count by their content, so a folder of inputs may be moved."""
    written = stored_identity(scenario.as_written(), checksums)["settings"]
    written.pop("output.areas", None)  # bundled sets change no record, and earlier runs had none
    return stored_identity(scenario.as_toml(), checksums) | {"written": list(written)}


def stored_identity(settings: Mapping[str, Any], checksums: Mapping[str, Mapping[str, str]]) -> Identity:
    """That of a finished run, from the settings and checksums in its result."""
    flat = flattened(settings)
    values = {key: value for key, value in flat.items() if not {key, f"{key}.file"} & checksums.keys()}
    inputs = {key: list(files.values()) for key, files in checksums.items()}
    return {"settings": values | dict.fromkeys(inputs, "a file"), "inputs": inputs}


def values_of(identity: Identity) -> dict[str, Any]:
    """Each setting, and the content of each input. A list of files is the inputs KEY.0, KEY.1 and so on."""
    settings, inputs = identity["settings"], identity["inputs"]
    values = {key: value for key, value in settings.items() if not {key, f"{key}.0"} & inputs.keys()}
    return values | {_CONTENT + key: checksums for key, checksums in inputs.items()}


def comparable(now: Identity, known: Container[str]) -> dict[str, Any]:
    """The values to set against an earlier run's. A key added since is no change if it is left alone."""
    written = {*now["written"], *(_CONTENT + key for key in now["inputs"])}
    return {key: value for key, value in values_of(now).items() if key in known or key in written}


def differences(before: Identity, now: Identity) -> list[str]:
    """The keys that differ, and "the content of KEY" for each input that does."""
    old = values_of(before)
    new = comparable(now, old)
    return [key for key in old | new if old.get(key) != new.get(key)]


def as_it_was(scenario: Scenario, before: Identity) -> Scenario:
    """The scenario with the bundled settings of the release that began a run. The user's own stay."""
    ours = [
        isinstance(one.source, Path) and portable(one.source).startswith(PREFIX) for one in scenario.layers
    ]
    own = {
        key
        for layer, is_ours in zip(scenario.layers, ours, strict=True)
        if not is_ours
        for key in flattened(layer.values)
    }
    if not any(ours) or before["settings"]["name"] != scenario.name:
        return scenario
    changes: dict[str, Any] = {}
    for name in differences(before, identity_of(scenario, input_checksums(scenario))):
        key = name.removeprefix(_CONTENT)
        if {key, key.removesuffix(".file")} & own:
            continue
        if key in before["inputs"]:
            if file := _bundled_file(before["inputs"][key]):
                changes[key] = file
        elif key in before["settings"]:
            changes[key] = before["settings"][key]
        else:
            changes[_new_part(key, before)] = RESET
    return Scenario.load(scenario, changes)


def _bundled_file(checksums: list[str]) -> Path | None:
    files = (*bundled("regions").rglob("*.*"), *bundled("forcing").glob("*.nc"))
    return next((file for file in files if list(file_checksums(file).values()) == checksums), None)


def _new_part(key: str, before: Identity) -> str:
    """The outermost section of a key that the earlier settings did not have."""
    parts = key.split(".")
    sections = (".".join(parts[:count]) for count in range(1, len(parts) + 1))
    return next(
        (one for one in sections if not any(old.startswith(f"{one}.") for old in before["settings"])), key
    )
