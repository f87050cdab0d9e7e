"""Python objects given to `init` in place of files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridsim.core.errors import InputError
from gridsim.core.in_memory import InMemory, Source
from gridsim.core.settings import as_source


def given(value: Any, kinds: tuple[str, ...], argument: str) -> InMemory | None:
    """An argument's object, or None if it names a file. Anything else is refused."""
    if value is None or isinstance(value, str | Path):
        return None
    try:
        source = as_source(value, kinds, argument)
    except ValueError as error:
        raise InputError(str(error), place=f"argument {argument}") from None
    assert isinstance(source, InMemory)
    return source


@contextmanager
def faults_shown_in(originals: Mapping[Path, Source]) -> Iterator[None]:
    """Report a fault in a copy as one in what the user gave."""
    try:
        yield
    except InputError as error:
        for fault in (error, *getattr(error, "errors", [])):
            if isinstance(fault.file, Path):
                fault.file = originals.get(fault.file, fault.file)
        raise
