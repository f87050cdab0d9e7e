"""A template carried over to another region."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridsim.core.bundled import PREFIX, bundled, portable
from gridsim.core.domain import Domain
from gridsim.core.errors import Notes
from gridsim.core.names import listed
from gridsim.core.settings import RasterFile, TableFile
from gridsim.core.table_spec import ZONE
from gridsim.geo.build import build_domain
from gridsim.io.tables import read_table
from gridsim.scaffold.init.draft import Draft, as_written, files_in, put
from gridsim.scaffold.init.tables import ZoneMatch, for_new_zones, table_specs, without_zones
from gridsim.scenario.provenance import PROVENANCE
from gridsim.scenario.settings import Scenario

_LOCAL_KEYS = (
    "movement.transfers",
    "movement.presence",
    "movement.habitat_types",
    "movement.preferences",
    "fishing.closures",
    "fishing.catches",
    "fishing.rules",
    "changes",
    "output.areas",
)
_FAR_DEPTH = 3
"""A zone this many times deeper or shallower than any of the template's is worth a note."""


def moved(draft: Draft, template: Scenario, boxes: Domain) -> dict[str, Any]:
    """The template for other zones, without what belongs to its own region."""
    template = _with_general_habitat(template, draft.notes)
    values, kind = as_written(template), template.kind
    match = ZoneMatch.by_depth(
        build_domain(template.region.model_copy(update={"boxes": True}), Notes()), boxes
    )
    local = [*_LOCAL_KEYS, "output.areas", *(f"model.{key}" for key in kind.regional_keys)]
    dropped = [key for key in local if put(values, tuple(key.split(".")), None)]
    specs, rewritten = table_specs(kind), []
    for key, item in files_in(template):
        dotted = ".".join(key)
        if key[0] in ("region", "forcing", "provenance") or any(
            f"{dotted}.".startswith(f"{gone}.") for gone in dropped
        ):
            continue
        if isinstance(item, RasterFile):
            dropped.append(dotted)
            put(values, key, None)
        elif not isinstance(item, TableFile):
            put(values, key, draft.refer(item, key))
        elif (spec := specs.get(dotted)) is None or all(one.name != ZONE.name for one in spec.keys):
            put(values, key, draft.copy(item, key))
        elif ZONE in spec.keys:
            rewritten.append(draft.write(item, key, for_new_zones(read_table(item, spec), spec, match)))
            put(values, key, rewritten[-1])
        else:
            table = read_table(item, spec)
            rest = without_zones(table, spec)
            put(values, key, draft.write(item, key, rest) if len(rest) else None)
            if len(rest) < len(table):
                dropped.append(f"the rows for zones in {dotted}")
    values["forcing"] = _portable_forcing(values.get("forcing", {}), dropped)
    values["responses"] = _portable_responses(values.get("responses", {}), values["forcing"], dropped)
    _explain_move(draft.notes, template, match, rewritten, dropped)
    if template.provenance:
        values["provenance"] = draft.write(
            template.provenance, ("provenance",), _provenance(template, rewritten)
        )
    return values


def _explain_move(
    notes: Notes, template: Scenario, match: ZoneMatch, rewritten: list[str], dropped: list[str]
) -> None:
    old, new = match.template, match.new
    notes.add(f"The parameters are those of {template.name}: a start to edit, not estimates for this region.")
    if rewritten:
        notes.add(
            f"In {', '.join(rewritten)}, each zone has the densities of the zone of {template.name} "
            "that is nearest to it in mean depth; the column `source` names that zone."
        )
    unlike = np.flatnonzero(match.distance.min(axis=1) > np.log(_FAR_DEPTH))
    if rewritten and len(unlike):
        zones = listed(f"{new.zones[zone]} ({new.depth[zone]:,.0f} m)" for zone in unlike)
        notes.add(f"No zone of {template.name} has a depth near that of {zones}. Check those rows first.")
    if dropped:
        notes.add(f"Left out, as they belong to the region of {template.name}: {', '.join(dropped)}.")
    if np.average(new.latitude, weights=new.area) * np.average(old.latitude, weights=old.area) < 0:
        notes.add(
            f"This region and that of {template.name} lie in opposite hemispheres. Months and days "
            "in the parameters are unchanged: shift them by half a year."
        )


def _with_general_habitat(template: Scenario, notes: Notes) -> Scenario:
    """A bundled table that was fitted with habitat maps says little without them, so take the assumed."""
    table = template.movement.table
    if not (template.movement.habitat and table and isinstance(table.file, Path)):
        return template
    general = table.file.with_name("movement.csv")
    if general == table.file or not (portable(general).startswith(PREFIX) and general.exists()):
        return template
    notes.add(f"movement.csv holds assumed habitats, not those fitted to the surveys of {template.name}.")
    movement = template.movement.model_copy(update={"table": TableFile(file=general)})
    return template.model_copy(update={"movement": movement})


def _portable_forcing(sections: dict[str, dict[str, Any]], dropped: list[str]) -> dict[str, dict[str, Any]]:
    """The forcing with the bundled, global climatologies in place of local files and points."""
    kept: dict[str, dict[str, Any]] = {}
    for name, section in sections.items():
        if not (climatology := bundled("forcing", f"{name}.nc")).exists():
            dropped.append(f"forcing.{name}")
            continue
        kept[name] = {key: section[key] for key in ("baseline", "offset", "trend") if key in section}
        kept[name]["reference"] = portable(climatology)
        for key in ("file", "reference", "point"):
            if key in section and section[key] != kept[name].get(key):
                dropped.append(f"forcing.{name}.{key}")
    return kept


def _portable_responses(
    sections: dict[str, dict[str, Any]], forcing: dict[str, Any], dropped: list[str]
) -> dict[str, dict[str, Any]]:
    """The responses whose forcing is still there, cell by cell."""
    kept = {name: section for name, section in sections.items() if section["forcing"] in forcing}
    dropped += [f"responses.{name}" for name in sections if name not in kept]
    dropped += [f"responses.{name}.point" for name, section in kept.items() if section.pop("point", None)]
    return kept


def _provenance(template: Scenario, rewritten: list[str]) -> pd.DataFrame:
    """The template's marks, none of which stands for the new region."""
    assert template.provenance is not None
    marks = pd.DataFrame(read_table(template.provenance, PROVENANCE).values)
    if template.movement.habitat:  # its maps are left out, and what was fitted with them
        marks = marks[
            (marks["status"] != "fitted") | ~marks["parameter"].str.contains("habitat", case=False)
        ].copy()
    marks["source"] = [
        f"Carried over from {template.name}, where it is {status}: {source}"
        for status, source in zip(marks["status"], marks["source"], strict=True)
    ]
    marks["status"] = "assumed"
    scaled = [
        [name, "assumed", f"Densities of the zones of {template.name} nearest in depth"] for name in rewritten
    ]
    return pd.concat([pd.DataFrame(scaled, columns=marks.columns), marks]).drop_duplicates("parameter")
