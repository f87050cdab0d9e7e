"""Write ensemble.nc: the members' results side by side, one member at a time."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from gridsim.analysis.ensemble.plan import Member, Plan
from gridsim.core.errors import InputError
from gridsim.core.in_memory import PREFIX
from gridsim.io.export import file_names
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.results.netcdf import BLOCK, PACKED, write_texts

FORMAT = 1
"""Version of the format of ensemble.nc."""


def write_dataset(path: Path, plan: Plan, results: Sequence[tuple[Member, Path]]) -> None:
    """Each output and budget term gains a leading `member` dim, with the parameters as coordinates."""
    members = [member for member, _ in results]
    with open_netcdf_file(path, "w") as file:
        coordinates = _write_members(file, members)
        for index, (_, result) in enumerate(results):
            with open_netcdf_file(result) as source:
                source.set_auto_maskandscale(False)
                source.set_auto_chartostring(False)
                if index == 0:
                    stacked = _copy_frame(source, file, coordinates)
                    origin = source.source
                for name in stacked:
                    step = max(1, BLOCK * len(source[name]) // source[name].size)
                    for start in range(0, len(source[name]), step):
                        file[name][index, start : start + step] = source[name][start : start + step]
        inputs = {
            name: one
            for member in members
            for files in member.checksums.values()
            for name, one in files.items()
        }
        file.setncatts(
            {
                "Conventions": "CF-1.11",
                "title": plan.title,
                "source": origin,
                "history": f"gridsim ensemble {plan.file.name}",
                "comment": f"{len(members)} of {len(plan.members)} members finished and are held here.",
                "gridsim_ensemble_format": np.int32(FORMAT),
                "gridsim_ensemble": json.dumps(plan.settings.model_dump(exclude_none=True), default=_named),
                "gridsim_inputs": json.dumps(inputs),
                "gridsim_notes": json.dumps(list(plan.notes)),
            }
        )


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


def _copy_frame(source: netCDF4.Dataset, file: netCDF4.Dataset, coordinates: list[str]) -> list[str]:
    """Copy what all members share, and define the variables that they fill. Forcing is left out."""
    for name, dim in source.dimensions.items():
        file.createDimension(name, len(dim))
    stacked = []
    for name, variable in source.variables.items():
        attributes: Mapping[str, Any] = variable.__dict__
        if (role := attributes.get("gridsim_role")) == "forcing":
            continue
        dims, packing = variable.dimensions, dict(PACKED) if "x" in variable.dimensions else {}
        if role == "output" or name.startswith("budget_"):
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
