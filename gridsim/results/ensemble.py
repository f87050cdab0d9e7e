"""An ensemble's folder, read as one run: each figure is the median of that figure over the members.

FOLDER/NAME/... picks the members of an option, a case, a file or a value of the grid.
Options are never pooled.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gridsim.core.arrays import Floats, ratio
from gridsim.core.errors import InputError, suggest
from gridsim.core.vocabulary import Output
from gridsim.io.export import file_names
from gridsim.results.aggregate import Sums
from gridsim.results.file import ResultFile
from gridsim.results.netcdf import BLOCK
from gridsim.results.stored import StoredRun

if TYPE_CHECKING:
    import xarray as xr
    from scipy.sparse import csr_array

DATASET, MEMBERS, OPTION = "ensemble.nc", "members", "option"
FORMAT = 1
"""Version of the format of ensemble.nc."""

AGREEMENT = 0.8
DISPUTED = f"under {AGREEMENT:.0%} agree on the sign"


def open_stored(path: Path | str) -> StoredRun:
    """The reader of a run or of an ensemble."""
    path = Path(path).expanduser()
    if path.name == DATASET and path.is_file():
        return StoredEnsemble(path.parent, ())
    for folder in (path, *path.parents):
        if (folder / DATASET).is_file():
            return StoredEnsemble(folder, path.relative_to(folder).parts)
        if folder.is_file() or (folder / "result.nc").exists():
            break
    return StoredRun(path)


def disputed(changes: Floats) -> np.ndarray:
    """Where too few of the members' changes (member, ...) have the sign of their median."""
    return (np.sign(changes) == np.sign(median(changes))).sum(axis=0) < AGREEMENT * np.isfinite(changes).sum(
        axis=0
    )


def median(values: np.ndarray) -> Floats:
    """Of (member, ...), over the members that have a value."""
    if len(values) == 1:
        return values[0]
    ordered, count = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle, 0)[0] for middle in ((count - 1) // 2, count // 2))
    return (low + high) / 2


class _EnsembleFile(ResultFile):
    """ensemble.nc, which leaves its cells and its settings to the members' own files."""

    version = "gridsim_ensemble_format", FORMAT


class StoredEnsemble(StoredRun):
    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        stack = _EnsembleFile(folder / DATASET)
        self._chosen, labels = _choose(stack, names)
        self.draws = _draws(stack, self._chosen)
        first = folder / MEMBERS / f"{stack.read('member_id')[self._chosen[0]]}.nc"
        if not first.is_file():
            raise InputError("this member's file is missing", "Run the ensemble again to replace it", first)
        self._stack = stack
        super().__init__(first)
        self.file, self.name = folder / DATASET, "/".join([folder.absolute().name, *labels])
        self.title = ", ".join(labels) or stack.attrs["title"]
        if len(self.draws) > 1:
            self.title += f" (median of {len(self.draws):,} members)"
        self.attrs = self.attrs | {
            name: stack.attrs.get(name) for name in ("gridsim_notes", "gridsim_warnings")
        }
        self.outputs = {name: output for name, output in self.outputs.items() if name in stack.variables}
        self.summarised, self.forcing = dict(self.outputs), {}

    def close(self) -> None:
        super().close()
        self._stack.close()

    @property
    def dataset(self) -> xr.Dataset:
        return self._stack.dataset.isel(member=self._chosen)

    def values(self, name: str) -> np.ndarray:
        if name in self._stack.variables and self._stack.variables[name].dims[:1] == ("member",):
            return median(self._stack.read(name, self._chosen))
        return super().values(name)

    def read(self, name: str, record: int, layer: tuple[int, ...] = ()) -> np.ndarray:
        return median(self._of_members(self._chosen, name, record, layer))

    def _of_members(self, members: np.ndarray, name: str, record: int, layer: tuple[int, ...]) -> np.ndarray:
        values = self._stack.read(name, (members, record, *layer))
        if self._variables[name].dims[-1] != "x":
            return values
        return values.reshape(*values.shape[:-2], -1).take(self._wet, axis=-1)

    def member_sums(
        self,
        output: Output,
        records: Sequence[int],
        layer: tuple[int, ...] = (),
        areas: csr_array | None = None,
        per_area: bool = False,
    ) -> Sums:
        step = max(1, BLOCK // int(np.prod(self._variables[output.name].shape[1 + len(layer) :])))
        parts = [
            self._gathered(
                partial(self._of_members, self._chosen[start : start + step]),
                output,
                records,
                layer,
                areas,
                per_area,
            )
            for start in range(0, len(self._chosen), step)
        ]
        totals, weights = zip(*parts, strict=True)
        return Sums(np.concatenate(totals), None if weights[0] is None else np.concatenate(weights))

    def sums(self, *arguments: Any, **options: Any) -> Sums:
        """The median is taken last, so that of an area's total is not a sum of its cells' medians."""
        total, weight = self.member_sums(*arguments, **options)
        if weight is None:
            return Sums(median(total), None)
        return Sums(np.nan_to_num(median(ratio(total, weight))) * weight.mean(axis=0), weight.mean(axis=0))


def _parameters(stack: ResultFile) -> dict[str, list[str]]:
    """Each member's label for all that was varied, by its key."""
    return {
        variable.attrs["long_name"]: [
            f"{one:.10g}" if isinstance(one, float) else one for one in stack.read(name).tolist()
        ]
        for name, variable in stack.variables.items()
        if variable.dims[:1] == ("member",)
        and "time" not in variable.dims
        and name not in ("member", "member_id")
    }


def _choose(stack: ResultFile, names: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """The places of the members that some names pick, and their labels."""
    parameters = _parameters(stack)
    known = list(dict.fromkeys((key, label) for key, labels in parameters.items() for label in labels))
    picked: dict[str, str] = {}
    for name in names:
        found = [(key, label) for key, label in known if name in (label, f"{key}={label}")]
        found = found or [(key, label) for key, label in known if _plain(label) == _plain(name)]
        if len(found) != 1 or found[0][0] in picked:
            offered = [
                f"{key}={label}" if _is_number(label) else label
                for key, label in found or known[:30]
                if key not in picked
            ]
            cause = f"'{name}' does not pick one option, case or value of this ensemble"
            raise InputError(cause, suggest(name, offered), stack.path.parent)
        picked.update(found)
    if OPTION in parameters:
        picked = {OPTION: json.loads(stack.attrs["gridsim_status_quo"])} | picked
    kept = np.ones(len(stack.read("member")), bool)
    for key, label in picked.items():
        kept &= np.array(parameters[key]) == label
    if not kept.any():
        raise InputError("none of these members finished", "See members.csv", stack.path.parent)
    return np.flatnonzero(kept), [
        f"{key} = {label}" if _is_number(label) else label for key, label in picked.items()
    ]


def _draws(stack: ResultFile, chosen: np.ndarray) -> list[tuple[str, ...]]:
    """What tells the chosen members apart, so that two choices can be paired."""
    varied = [[labels[index] for index in chosen] for labels in _parameters(stack).values()]
    return list(zip(*(labels for labels in varied if len(set(labels)) > 1), strict=True)) or [()]


def _plain(label: str) -> str:
    return label if _is_number(label) else file_names([label])[0]


def _is_number(label: str) -> bool:
    return label.lstrip("-").replace(".", "", 1).isdecimal()
