"""The options of `init` that say where a food web comes from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridsim.core import in_memory
from gridsim.core.errors import InputError, Notes
from gridsim.core.settings import resolve


@dataclass(frozen=True)
class WebOptions:
    ecopath: Any
    stanzas: Any
    ewe: Any
    ecosim: Any
    time_series: Any
    ecospace: Any

    def check(self, like: Any) -> None:
        if sum(one is not None for one in (like, self.ecopath, self.ewe)) != 1 or not _paired(self.ecopath):
            remedy = "Give one of --like SCENARIO (see `gridsim list`), --ewe FILE and --ecopath MODEL DIET"
            raise InputError("the new scenario needs one model to start from", remedy)
        if not _paired(self.stanzas):
            raise InputError("stanzas come in two tables", "Give --stanzas GROUPS STANZAS")
        for name in ("stanzas", "time_series", "ecosim", "ecospace"):
            needed = "--ewe" if name in ("ecosim", "ecospace") else "--ewe or --ecopath"
            if getattr(self, name) is not None and (
                self.ewe is None if needed == "--ewe" else like is not None
            ):
                raise InputError(f"--{name.replace('_', '-')} goes with {needed}", "Leave it out")
        for name in ("ewe", "time_series"):
            if not isinstance(value := getattr(self, name), str | Path | None):
                cause = f"a {type(value).__name__} cannot be used here"
                raise InputError(cause, "Give a file name", place=f"argument {name}")

    def write(
        self, folder: Path, area: float, as_file: Callable[[Any, tuple[str, ...], str], Any], notes: Notes
    ) -> dict[str, Any]:
        """Write the web's tables, and return the scenario's sections. `as_file` saves a DataFrame."""
        from gridsim.scaffold.init.web.ewe import from_ewe
        from gridsim.scaffold.init.web.rpath import from_rpath

        def files(name: str) -> list[Path]:
            tables = enumerate(getattr(self, name) or ())
            return [resolve(as_file(table, in_memory.TABLES, f"{name}[{at}]")) for at, table in tables]

        if self.ewe is not None:
            scenario = None if self.ecosim is None else str(self.ecosim)
            space = None if self.ecospace is None else "" if self.ecospace is True else str(self.ecospace)
            return from_ewe(
                resolve(self.ewe), folder, area, notes, scenario=scenario, time_series=self.time_series,
                stanzas=files("stanzas"), ecospace=space,
            )  # fmt: skip
        model, diet = files("ecopath")
        series = None if self.time_series is None else resolve(self.time_series)
        return from_rpath(model, diet, folder, area, notes, time_series=series, stanzas=files("stanzas"))


def _paired(tables: Any) -> bool:
    return tables is None or (
        isinstance(tables, Sequence) and not isinstance(tables, str) and len(tables) == 2
    )
