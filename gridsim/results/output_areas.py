"""The sets of `output.areas`: laid over the cells before a run, and kept in its result.nc."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from gridsim.core.bundled import bundled_area_sets
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes
from gridsim.core.flag_names import reworded
from gridsim.io.export import file_names
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.results.areas import AreaSet, area_set
from gridsim.results.netcdf import write_array
from gridsim.scenario.settings import AreaFile, Scenario

_TITLES = {"inpfc": "INPFC", "pmfc": "PMFC", "norway": "Norway"}
_STORED = {
    "data": ("entry", "wet area of a cell that lies in an area", "km2"),
    "indices": ("entry", "the wet cell of each entry, from 0", "1"),
    "indptr": ("bound", "the first entry of each area, from 0, and the number of entries", "1"),
    "outlines": ("byte", "the number of outlines and the end of each (int64), then the outlines as WKB", "1"),
    "coverage": ("area", "part of the area that is modelled", "percent"),
}


def output_sets(scenario: Scenario, domain: Domain, notes: Notes) -> dict[str, AreaSet]:
    """The scenario's sets by name, without those that lie elsewhere."""
    names = [_name(one) for one in scenario.output.areas]
    stems = [file_names([name])[0] for name in ["zones", *names]]
    sets = {}
    for name, stem, one in zip(names, stems[1:], scenario.output.areas, strict=True):
        if stems.count(stem) > 1:
            remedy = 'Give each set once, under a name of its own: {file = "...", name = "..."}'
            raise scenario.error("output.areas", f"the name '{name}' is taken", remedy)
        if isinstance(one, str):
            areas = area_set(domain, bundled_area_sets()[one])
        else:
            areas = _own_set(scenario, domain, one)
            for note in areas.notes:
                notes.add(f"output.areas, {name}: {_in_keys(note)}")
        if areas.outlines:
            sets[name] = areas
        elif isinstance(one, str) and not _inherited(scenario):
            notes.add(f"output.areas: no area of {one} touches the region, so that set is left out.")
    return sets


def _name(one: str | AreaFile) -> str:
    if isinstance(one, str):
        return _TITLES.get(one, one)
    return one.name or one.layer or (one.file.stem if isinstance(one.file, Path) else "areas")


def _own_set(scenario: Scenario, domain: Domain, one: AreaFile) -> AreaSet:
    try:
        return area_set(domain, one.file, one.field, one.crs, one.layer)
    except InputError as error:
        cause = f"{one.file.name}: {error.cause}"
        raise scenario.error("output.areas", _in_keys(cause), _in_keys(error.remedy)) from None


def _in_keys(text: str) -> str:
    """A message about a polygon file, which names this set's keys in place of flags and the region's keys."""
    for key in ("field", "crs", "layer"):
        for words in (f"--{key}, or `region.{key}` in a scenario", reworded(f"--{key}")):
            text = text.replace(reworded(words), f'{{file = "...", {key} = "..."}}')
    return text


def _inherited(scenario: Scenario) -> bool:
    """Whether the sets were chosen for a region that has since been replaced."""

    def last(*key: str) -> int:
        return max(number for number, one in enumerate(scenario.layers) if one.depth(key) == len(key))

    return last("output", "areas") < last("region", "areas")


def summary_files(names: Iterable[str]) -> list[str]:
    return [f"summary-{stem}.csv" for stem in file_names(names)]


def store_sets(path: Path, sets: Mapping[str, AreaSet]) -> None:
    """Add the sets to a result.nc, from which `report_sets` reads them."""
    if not sets:
        return
    with open_netcdf_file(path, "r+") as file:
        words = [{"name": name, "areas": one.names, "notes": one.notes} for name, one in sets.items()]
        file.gridsim_area_sets = json.dumps(words)
        for number, areas in enumerate(sets.values(), 1):
            group = file.createGroup(f"areas_{number}")
            for name, values in areas.as_arrays().items():
                dim, description, units = _STORED[name]
                write_array(group, name, dim, values, description, units)
