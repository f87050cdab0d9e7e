"""An Ecopath model from a folder of the grids that EwE exports."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import fold
from gridsim.io.ewe.ecopath import DETRITUS, PRODUCER, Ecopath
from gridsim.io.ewe.exports import TOTALS, Grid, find_grids, without_units


def read_grids(folder: Path, notes: Notes, besides: Collection[Path] = ()) -> Ecopath:
    grids = find_grids(folder, notes, besides)
    basic = grids.get("basic input") or grids["basic estimates"]
    groups = [row.cells[1] for row in basic.rows]
    headings = [
        without_units(one)
        for name in ("landings", "discards")
        if name in grids
        for one in grids[name].headings
    ]
    fleets = [name for name in dict.fromkeys(headings) if name and fold(name) not in TOTALS]
    model = Ecopath(groups, fleets)

    def matrix(name: str, rows: list[str], columns: list[str], empty: float = 0) -> Floats:
        if name not in grids:
            return np.full((len(rows), len(columns)), empty, float)
        return np.nan_to_num(grids[name].by_column(grids[name].by_row(rows), columns), nan=empty)

    diet = grids["diet composition"]
    model.diet[:-1] = matrix("diet composition", groups, groups)
    for row in diet.imports:
        model.diet[-1:] = np.nan_to_num(diet.by_column(diet.values(row)[None], groups))
    model.landings, model.discards = matrix("landings", groups, fleets), matrix("discards", groups, fleets)
    model.discard_mortality = matrix("discard mortality", groups, fleets, 1)
    _read_inputs(model, grids, basic, notes)

    pools = model.inputs["Type"] == DETRITUS
    for_discards = pools & np.array(["discard" in fold(name) for name in groups])
    model.fate[: len(groups)] = matrix("detritus fate", groups, groups)
    model.fate[len(groups) :] = matrix("discard fate", fleets, groups)
    for name, rows, sinks in (
        ("detritus fate", np.flatnonzero(~pools), pools & ~for_discards),
        ("discard fate", len(groups) + np.flatnonzero(model.discards.any(axis=0)), for_discards),
    ):
        sinks = sinks if sinks.any() else pools
        if name not in grids and len(rows) and sinks.any():
            model.fate[rows] = sinks / sinks.sum()
            names = ", ".join(np.array(groups)[sinks])
            notes.add(f"There is no grid of {name}. All goes, in equal shares, to: {names}.")
    return model


def _read_inputs(model: Ecopath, grids: dict[str, Grid], basic: Grid, notes: Notes) -> None:
    given, nothing = basic.named(model.groups), np.full(len(model.groups), np.nan)
    if not {"InHabitat", "QB"} <= given.keys():
        remedy = "Export the grid with EwE's English headings"
        raise InputError(
            "no column of biomass or of consumption was found", remedy, basic.sheet.file, "header"
        )
    if "other production" in grids:
        given |= grids["other production"].named(model.groups)
    elif "basic estimates" in grids:
        given["BioAcc"] = grids["basic estimates"].named(model.groups).get("BioAcc", nothing)
    else:
        notes.add("There is no grid of other production, so there is no migration or accumulation.")
    given["Biomass"] = given["InHabitat"] * np.nan_to_num(given.get("Area", nothing), nan=1)
    given["PB"] = np.fmax(given.get("PB", nothing), given.get("Z", nothing))
    if "basic input" not in grids:
        notes.add(
            "There is no grid of basic input. The estimates are used, and 20% of food is not assimilated."
        )
        given |= {"EE": nothing, "Unassim": np.full(len(nothing), 0.2)}
    model.inputs |= {key: values.copy() for key, values in given.items() if key in model.inputs}
    eats = model.diet.any(axis=0) | (given["QB"] > 0)
    grows = (given["PB"] > 0) | ((given.get("EE", nothing) > 0) & ~(given.get("DetInput", nothing) >= 0))
    model.inputs["Type"] = np.where(eats, 0.0, np.where(grows, PRODUCER, DETRITUS))
    if (given.get("Z", nothing) > 0).any():
        notes.add(
            "The exports give no ages or growth for the stanzas, which therefore run as separate pools. Give "
            "the model's own file, or Rpath's stanza tables with --stanzas."
        )
