"""Where a scenario's parameters and files come from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridsim.core.in_memory import PREFIX, InMemory, Source
from gridsim.core.settings import matching, source_text
from gridsim.core.table_spec import Column, TableSpec
from gridsim.io.checksums import checksum, parts_of
from gridsim.io.tables import read_table
from gridsim.scenario.settings import Scenario

STATUSES = ("observed", "published", "recovered", "fitted", "assumed")

PROVENANCE = TableSpec(
    "The origin of each parameter, shown in the report.",
    keys=(Column("parameter", "What the row describes.", kind="text"),),
    columns=(
        Column("status", "Its standing.", kind="name", choices=STATUSES),
        Column("source", "The table, what it was recovered from, or why it was assumed.", kind="text"),
    ),
)


def parameter_marks(scenario: Scenario) -> list[dict[str, str]]:
    """The rows of the scenario's provenance table."""
    if scenario.provenance is None:
        return []
    table = read_table(scenario.provenance, PROVENANCE)
    return [{name: column[row] for name, column in table.values.items()} for row in range(len(table))]


def input_checksums(scenario: Scenario) -> dict[str, dict[str, str]]:
    """The SHA-256 of every input file, as {key in the scenario: {file: checksum}}."""
    return {key: file_checksums(source) for key, source in input_sources(scenario).items()}


def input_stamps(scenario: Scenario) -> dict[str, Any]:
    """By key, a mark of each input that changes when it is edited. Unlike a checksum it reads no file."""
    return {key: _stamp(source) for key, source in input_sources(scenario).items()}


def input_sources(scenario: Scenario) -> dict[str, Source]:
    """Every file or object that a scenario reads, by its key."""
    return dict(_sources(scenario, ()))


def objects_of(scenario: Scenario) -> dict[str, Any]:
    """What a scenario holds that no file can name, by key. Set on its stored form, they make it whole."""
    objects: dict[str, Any] = {
        key: source for key, source in input_sources(scenario).items() if isinstance(source, InMemory)
    }
    return objects | ({"model.type": scenario.kind} if scenario.model.type.startswith(PREFIX) else {})


def how_to_repeat(scenario: Scenario) -> str | None:
    """For a scenario that holds objects, the call that repeats its run."""
    names = {
        key: value.kind if isinstance(value, InMemory) else value.__name__
        for key, value in objects_of(scenario).items()
    }
    given = ", ".join(f'"{key}": <{name}>' for key, name in names.items())
    text = (
        "Some input was given from Python, and is not stored; result.nc has the checksums of such data. "
        f"To repeat the run, give it again: gridsim.run(<this run's folder>, set={{{given}}})."
    )
    return text if names else None


def file_checksums(source: Source) -> dict[str, str]:
    parts = [source] if isinstance(source, InMemory) else _parts(source)
    return {source_text(part): checksum(part) for part in parts}


def input_files(scenario: Scenario) -> list[Path]:
    """The files that a scenario is written in, and those that it reads."""
    sources = [*(layer.source for layer in scenario.layers), *input_sources(scenario).values()]
    return [file for source in sources if isinstance(source, Path) for file in matching(source)]


def _sources(value: Any, key: tuple[str, ...]) -> Iterator[tuple[str, Source]]:
    if isinstance(value, Source):
        yield ".".join(key), value
    elif isinstance(value, BaseModel | dict | tuple | list):
        for name, item in enumerate(value) if isinstance(value, tuple | list) else dict(value).items():
            yield from _sources(item, (*key, str(name)))


def _parts(pattern: Path) -> list[Path]:
    return [file for name in matching(pattern) for file in parts_of(name)]


def _stamp(source: Source) -> Any:
    if isinstance(source, InMemory):
        return source.checksum
    statuses = {file: file.stat() for file in _parts(source)}
    return [(file, one.st_size, one.st_mtime_ns, one.st_ctime_ns) for file, one in statuses.items()]
