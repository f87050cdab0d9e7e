"""`gridsim.init`: start a scenario of one's own."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridsim.core import in_memory
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import listed
from gridsim.core.registry import model_class
from gridsim.io.export import shell_word
from gridsim.scaffold.init import objects
from gridsim.scaffold.init.draft import Draft
from gridsim.scaffold.init.limits import warn_of_limits
from gridsim.scaffold.init.region import new_region
from gridsim.scaffold.init.template import moved
from gridsim.scaffold.init.toml import commented_toml
from gridsim.scaffold.init.web.options import WebOptions
from gridsim.scenario.files import FORMAT
from gridsim.scenario.settings import Scenario, ScenarioLike

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr

_HOW_TO_USE = (
    "Check it with `gridsim check {folder}`, and run it with `gridsim run {folder}`. File names are read "
    "from this folder. To set a key that is commented out, remove its #."
)


def init(
    folder: str | Path,
    *,
    areas: str | Path | gpd.GeoDataFrame | None = None,
    like: ScenarioLike | None = None,
    ecopath: Sequence[str | Path | pd.DataFrame] | None = None,
    stanzas: Sequence[str | Path | pd.DataFrame] | None = None,
    ewe: str | Path | None = None,
    ecosim: str | None = None,
    ecospace: str | bool | None = None,
    time_series: str | Path | None = None,
    field: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    depth: str | Path | xr.DataArray | xr.Dataset | None = None,
    resolution: float | None = None,
    notes: Notes | None = None,
) -> Path:
    """Write a commented scenario and its tables into a folder, as `gridsim init` does. No file is replaced.

    An object that is given in place of a file is saved, whole, in the folder.

    Args:
        folder: Where to write. It may exist.
        areas: The zones: a polygon file or a GeoDataFrame. Without it, `like` is copied for editing.
        like: The scenario whose model and parameters are taken.
        ecopath: Instead of `like`, an Ecopath model table and its diet table, as files or DataFrames.
        stanzas: Rpath's table of stanza groups and its table of stanzas.
        ewe: Instead of `like`, a model of Ecopath with Ecosim, or a folder of its CSV exports.
        ecosim: The Ecosim scenario of `ewe` to take. Default: the first.
        ecospace: Instead of `areas`, the Ecospace scenario of `ewe` to take; True for the first.
        time_series: A CSV file of Ecosim's time series, or a set in `ewe`. Default: its largest set, but
            none with `ecospace`.
        field: The column of `areas` that names the zones.
        layer: The layer of `areas`, where it holds several.
        crs: Coordinate system of `areas`, where it states none.
        depth: Depth or elevation: NetCDF or GeoTIFF, as FILE or FILE:VARIABLE, or an xarray object.
            Default: the bundled global grid of 0.1°.
        resolution: Side of a grid cell, km.
        notes: Collects what was assumed. The same stands at the top of the scenario file.

    Returns:
        The scenario file.
    """
    folder, notes = Path(folder).expanduser(), Notes() if notes is None else notes
    options = {"field": field, "layer": layer, "crs": crs}
    web = WebOptions(ecopath, stanzas, ewe, ecosim, time_series, None if ecospace is False else ecospace)
    web.check(like)
    _check_region_options(web, {"areas": areas, **options, "depth": depth}, resolution)
    _refuse_to_replace(folder, ["scenario.toml"])
    on_grid = {}
    if resolution is not None and areas is None:
        on_grid = {"region.resolution": resolution, "region.boxes": False}
    template = None if like is None else Scenario.load(like, on_grid)
    with TemporaryDirectory() as scratch:
        draft = Draft(Path(os.path.abspath(folder)), Path(scratch), notes)  # noqa: PTH100
        if web.ecospace is not None:
            values = draft.from_web(web, 0)
        elif areas is None:
            assert template is not None
            values = draft.copied(template)
        else:
            areas = draft.as_file(areas, in_memory.POLYGONS, "areas")
            depth = draft.as_file(depth, in_memory.MAPS, "depth")
            with objects.faults_shown_in(draft.saved):
                region, boxes = new_region(areas, depth, options | {"resolution": resolution}, notes)
            area = float(boxes.area.sum())
            values = moved(draft, template, boxes) if template else draft.from_web(web, area)
            values["region"] = draft.region(region, boxes, template)
            origin = f"like {template.name}" if template else "an Ecopath web"
            values["title"] = f"{draft.folder.name}, {origin}"
            values.pop("description", None)
            if template and template.movement.table:
                on_cells = region.model_copy(update={"resolution": values["region"]["resolution"]})
                warn_of_limits(template, list(values["forcing"]), on_cells, boxes, notes)
        preface = [_HOW_TO_USE.format(folder=shell_word(folder)), *notes]
        text = commented_toml(
            values | {"format": FORMAT}, model_class(values["model"]["type"]).Settings, preface
        )
        (draft.scratch / "scenario.toml").write_text(text, encoding="utf-8")
        _publish(draft.scratch, folder)
    return folder / "scenario.toml"


def _check_region_options(web: WebOptions, region: dict[str, Any], resolution: float | None) -> None:
    if web.ecospace is not None:
        for name, value in (region | {"resolution": resolution}).items():
            if value is not None:
                raise InputError(
                    f"--{name} does not go with --ecospace, which has its own map", "Leave it out"
                )
    elif region["areas"] is None:
        for name, value in ({"ecopath": web.ecopath, "ewe": web.ewe} | region).items():
            if value is not None:
                remedy = "Add --areas FILE, or --ecospace" if name == "ewe" else "Add --areas FILE"
                raise InputError(f"--{name} needs polygons", remedy)


def _refuse_to_replace(folder: Path, names: list[str]) -> None:
    if any(parent.is_file() for parent in (folder, *folder.parents)):
        raise InputError("a file stands where this folder should be", "Name another folder", folder)
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"it already holds {listed(taken)}", "Name another folder; nothing was changed", folder
        )


def _publish(scratch: Path, folder: Path) -> None:
    """Copy all the files or none, the scenario last."""
    names = sorted((file.name for file in scratch.iterdir()), key="scenario.toml".__eq__)
    _refuse_to_replace(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    made = []
    try:
        for name in names:
            with (folder / name).open("xb") as file:
                made.append(folder / name)
                file.write((scratch / name).read_bytes())
    except BaseException:
        for path in made:
            path.unlink()
        raise
