"""The areas that a run is summed over: its zones, a bundled set, or a user's polygons."""

from __future__ import annotations

import glob
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import shapely
from scipy.sparse import csr_array, vstack
from shapely import Geometry

from gridsim.core.arrays import Floats
from gridsim.core.bundled import bundled_area_sets
from gridsim.core.domain import Domain
from gridsim.core.errors import InputError, Notes, suggest
from gridsim.core.flag_names import reworded
from gridsim.core.in_memory import InMemory, Source
from gridsim.io.cache import cached, packed, unpacked
from gridsim.io.export import file_names

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame, GeoSeries

    from gridsim.results.stored import StoredRun

ALL, OUTSIDE = "all", "outside"

_PLAIN_FILES = (".shp", ".geojson", ".json", ".zip", ".kml", ".gpkg")
"""These hold all that they say, with their namesakes, so their overlays can be kept in the cache."""

Areas: TypeAlias = "str | Path | GeoDataFrame | GeoSeries | None"


@dataclass(frozen=True)
class AreaSet:
    """Named parts of a domain. The last is `all`, and before it comes `outside` unless they are zones."""

    names: tuple[str, ...]
    weights: csr_array
    """(area, cell): the wet km² of each cell in each area."""
    outlines: tuple[Geometry, ...]
    """In the domain's projection: the modelled water of each area but `outside` and `all`."""
    coverage: Floats | None = None
    """The per cent of each of those areas that is modelled. None for the zones."""
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> Floats:
        """The modelled area, km²."""
        return self.weights.sum(axis=1)

    def table(self) -> pd.DataFrame:
        """How much of each area is modelled."""
        import pandas as pd

        table = pd.DataFrame({"area": self.names, "modelled_area": self.size})
        return table if self.coverage is None else table.assign(coverage=pd.Series(self.coverage))

    def as_arrays(self) -> dict[str, Any]:
        """The numbers of a set that is not the zones, as the cache and result.nc keep them."""
        arrays = {part: getattr(self.weights, part) for part in ("data", "indices", "indptr")}
        return arrays | {"outlines": packed([one.wkb for one in self.outlines]), "coverage": self.coverage}

    @staticmethod
    def from_arrays(arrays: Mapping[str, Any], names: list[str], notes: list[str], cells: int) -> AreaSet:
        weights = csr_array((arrays["data"], arrays["indices"], arrays["indptr"]), (len(names), cells))
        outlines = tuple(map(shapely.from_wkb, unpacked(arrays["outlines"])))
        return AreaSet(tuple(names), weights, outlines, arrays["coverage"], tuple(notes))


def zones_of(domain: Domain) -> AreaSet:
    return AreaSet((*domain.zones, ALL), _weights(domain, domain.share), domain.outlines)


def report_sets(run: StoredRun) -> dict[str, AreaSet]:
    """The sets of `output.areas` that a run stored, by name, such as "INPFC". The zones are not one."""
    return {
        one["name"]: AreaSet.from_arrays(arrays, one["areas"], one["notes"], run.domain.size)
        for one, arrays in zip(run.fact("area_sets", []), run.area_arrays, strict=True)
    }


def areas_of(
    run: StoredRun, areas: Areas, field: str | None = None, crs: str | None = None, layer: str | None = None
) -> AreaSet:
    """As `area_set`, but a set that the run stored may be named too."""
    if isinstance(areas, str) and not (field or crs or layer or Path(areas).is_file()):
        for name, stored in report_sets(run).items():
            if file_names([name]) == file_names([areas]):
                return stored
    return area_set(run.domain, areas, field, crs, layer)


def area_set(
    domain: Domain,
    areas: Areas | InMemory,
    field: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
) -> AreaSet:
    """The areas of a bundled set or of polygons that the domain touches; without either, its zones."""
    if areas is None or (isinstance(areas, str) and areas == "zones"):
        if field or crs or layer:
            raise InputError("--field, --crs and --layer describe a polygon file", "Name it with --areas")
        return zones_of(domain)
    source = _find(areas)
    if not (isinstance(source, Path) and source.suffix.lower() in _PLAIN_FILES and source.is_file()):
        return _overlay(domain, source, field, crs, layer)

    def make() -> dict[str, Any]:
        made = _overlay(domain, source, field, crs, layer)
        return made.as_arrays() | {"words": json.dumps([made.names, made.notes])}

    files = {
        file.name: file
        for file in sorted(source.parent.glob(f"{glob.escape(source.stem)}.*"))
        if file.is_file()
    }
    grid = domain.grid and [domain.grid.resolution, domain.grid.left, domain.grid.top, domain.grid.cells]
    cells = [domain.crs.srs, shapely.to_wkb(domain.outlines), domain.area, grid]
    options = [str(source), field, crs, layer, reworded("--field")]  # notes name options as the caller does
    entry = cached("areas", [cells, files, list(map(repr, options))], make)
    names, notes = json.loads(entry["words"].item())
    return AreaSet.from_arrays(entry, names, notes, domain.size)


def _overlay(
    domain: Domain, source: Source, field: str | None, crs: str | None, layer: str | None
) -> AreaSet:
    from gridsim.core.names import listed
    from gridsim.geo import shapes
    from gridsim.geo.overlay import _near as near
    from gridsim.geo.overlay import area_weights
    from gridsim.geo.polygons import read_areas

    notes = Notes()
    bundled = isinstance(source, Path) and source in bundled_area_sets().values()
    polygons = read_areas(source, field, crs, None if bundled else notes, layer)
    overlay = area_weights(domain, polygons)
    touched = overlay.share.sum(axis=1) > 0
    if not touched.any():
        notes.add(f"None of the areas in {source.name} touches the region, which is all '{OUTSIDE}'.")
    elif not touched.all():
        missed = listed(np.array(overlay.names)[~touched].tolist())
        notes.add(f"Areas that the region does not touch are left out: {missed}.")
    if (twice := (overlay.share.sum(axis=0) + overlay.outside - 1) @ domain.area) > 1e-9 * domain.area.sum():
        notes.add(
            f"The areas overlap by {twice:,.6g} km² of the region, so they add up to more than '{ALL}'."
        )
    names = np.array(overlay.names)[touched].tolist()
    for index, name in enumerate(names):
        if name.casefold() == OUTSIDE:
            while names[index] == name or names.count(names[index]) > 1:
                names[index] += " (area)"
            notes.add(f"'{OUTSIDE}' stands for what lies in no area, so that area is '{names[index]}'.")

    water = domain.water
    outlines = [
        shapes.joined(shapes.polygons_of(area.intersection(water)))
        for area in (near(polygons[touched], domain) if touched.any() else [])
    ]
    coverage = np.minimum(
        100 * shapely.area(np.array(outlines, object)) / 1e6 / overlay.full_area[touched], 100
    )
    share = vstack([overlay.share[np.flatnonzero(touched)], csr_array(overlay.outside[None])])
    return AreaSet((*names, OUTSIDE, ALL), _weights(domain, share), tuple(outlines), coverage, tuple(notes))


def _weights(domain: Domain, share: csr_array) -> csr_array:
    return csr_array(vstack([share, csr_array(np.ones((1, domain.size)))]).multiply(domain.area[None]))


def _find(areas: Areas | InMemory) -> Source:
    if not isinstance(areas, str | Path):
        from gridsim.geo.polygons import polygon_source

        return polygon_source(areas, "areas")
    sets, path = bundled_area_sets(), Path(areas).expanduser()
    if isinstance(areas, str) and areas.casefold() in sets and not path.is_file():
        return sets[areas.casefold()]
    if not path.exists() and not path.suffix:
        raise InputError(f"'{areas}' is neither a file nor a bundled set of areas", suggest(str(areas), sets))
    return path
