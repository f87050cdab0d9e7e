"""Write ensemble.nc: the members' results side by side, one member at a time."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from gridsim.analysis.ensemble.plan import Member, Plan
from gridsim.core.errors import InputError
from gridsim.core.in_memory import PREFIX
from gridsim.io.export import file_names
from gridsim.io.netcdf.library import LOCK, netcdf_handle, open_netcdf_file
from gridsim.results.ensemble import FORMAT
from gridsim.results.netcdf import BLOCK, PACKED, write_texts


class Stack:
    """Each output and budget term gains a leading `member` dim, with the parameters as coordinates.

    The file stays open while members run, but keeps other threads from the library only while it is used.
    """

    def __init__(self, path: Path, plan: Plan, members: Sequence[Member]) -> None:
        self._file, self._plan, self._members = netcdf_handle(path, "w"), plan, members
        self._stacked: list[str] = []
        grid = plan.sample.domain.grid
        self._wet = None if grid is None else grid.row * grid.shape[1] + grid.column

    def add(self, index: int, source: netCDF4.Dataset) -> Iterator[dict[str, np.ndarray]]:
        """Copy a member, and yield its outputs (record, *dims, cell) on the way, some years at a time."""
        source.set_auto_maskandscale(False)
        source.set_auto_chartostring(False)
        sample = self._plan.sample
        outputs = [output.name for output in sample.outputs]
        if index == 0:
            coordinates = _write_members(self._file, self._members)
            self._stacked = _copy_frame(source, self._file, coordinates, outputs)
            self._file.source = source.source
        yearly = sum(source[name].size for name in outputs) // len(sample.scenario.years)
        step = max(1, BLOCK // yearly) * sample.records_per_year
        for start in range(0, len(source["time"]), step):
            block = {}
            for name in self._stacked:
                values = source[name][start : start + step]
                self._file[name][index, start : start + step] = values
                if source[name].dimensions[-1] == "x":
                    values = values.reshape(*values.shape[:-2], -1)[..., self._wet]
                block[name] = values
            yield block

    def close(self) -> None:
        with LOCK:
            self._file.close()

    def finish(self) -> None:
        with LOCK:
            self._file.setncatts(self._attributes())

    def _attributes(self) -> dict[str, Any]:
        plan, members = self._plan, self._members
        inputs = {
            name: one
            for member in members
            for files in member.checksums.values()
            for name, one in files.items()
        }
        return {
            "Conventions": "CF-1.11",
            "title": plan.title,
            "history": f"gridsim ensemble {plan.file.name}",
            "comment": f"{len(members)} of {len(plan.members)} members finished and are held here.",
            "gridsim_ensemble_format": np.int32(FORMAT),
            "gridsim_ensemble": json.dumps(plan.settings.model_dump(exclude_none=True), default=_named),
            "gridsim_inputs": json.dumps(inputs),
            "gridsim_notes": json.dumps(list(plan.notes)),
            "gridsim_warnings": json.dumps(plan.notes.warnings),
            "gridsim_status_quo": json.dumps(plan.design.options[0]),
        }


def _named(value: Any) -> str:
    """What stands in the stored settings for a path, or for an object from Python."""
    return (
        str(value) if isinstance(value, Path) else PREFIX + getattr(value, "__name__", type(value).__name__)
    )


def stacked_ids(path: Path) -> set[str]:
    """The ids of the members in an earlier ensemble.nc, if there is one."""
    if not path.exists():
        return set()
    try:
        with open_netcdf_file(path) as file:
            if file.gridsim_ensemble_format > FORMAT:
                raise InputError("this ensemble is from a newer gridsim", "Upgrade gridsim", path)
            return set(file["member_id"][:].tolist())
    except (OSError, AttributeError, IndexError):
        cause = "this file is damaged, or is not a gridsim ensemble"
        raise InputError(
            cause, "Move it, add --overwrite to replace it, or choose another --out", path
        ) from None


def _write_members(file: netCDF4.Dataset, members: Sequence[Member]) -> list[str]:
    file.createDimension("member", len(members))
    numbers = file.createVariable("member", "i4", ("member",))
    numbers.setncatts({"standard_name": "realization", "long_name": "number of the member", "units": "1"})
    numbers[:] = [member.number for member in members]
    _write_column(file, "member_id", "name of the member's files", [member.id for member in members])
    keys = list(members[0].point.parameters)
    names = file_names(keys, "_")
    for key, name in zip(keys, names, strict=True):
        _write_column(file, name, key, [member.point.parameters[key] for member in members])
    return ["member_id", *names]


def _write_column(file: netCDF4.Dataset, name: str, description: str, values: list[Any]) -> None:
    if isinstance(values[0], str):
        variable = write_texts(file, name, "member", values)
    else:
        variable = file.createVariable(name, "f8", ("member",))
        variable[:] = values
    variable.long_name = description


def _copy_frame(
    source: netCDF4.Dataset, file: netCDF4.Dataset, coordinates: list[str], outputs: list[str]
) -> list[str]:
    """Copy what all members share, and define the variables that they fill. Forcing is left out."""
    for name, dim in source.dimensions.items():
        file.createDimension(name, len(dim))
    stacked = []
    for name, variable in source.variables.items():
        attributes: Mapping[str, Any] = variable.__dict__
        if "gridsim_role" in attributes and name not in outputs:
            continue
        dims, packing = variable.dimensions, dict(PACKED) if "x" in variable.dimensions else {}
        if name in outputs or name.startswith("budget_"):
            stacked.append(name)
            dims = ("member", *dims)
            packing |= {"chunksizes": (1, *variable.chunking())} if packing else {}
            attributes = {
                **attributes,
                "coordinates": " ".join([*attributes.get("coordinates", "").split(), *coordinates]),
            }
        copy = file.createVariable(
            name, variable.dtype, dims, fill_value=attributes.get("_FillValue"), **packing
        )
        copy.set_auto_maskandscale(False)
        if name not in stacked:
            copy[...] = variable[...]
        copy.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
    return stacked
