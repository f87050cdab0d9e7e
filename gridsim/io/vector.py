"""Open a shapefile, zipped or not, a GeoPackage, GeoJSON or a GeoDataFrame, or say why that fails."""

import math
import re
import shutil
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pyogrio.raw
import shapely
from pyogrio import errors
from pyproj import CRS, Proj
from pyproj.exceptions import CRSError

from gridsim.core.errors import InputError, suggest
from gridsim.core.in_memory import POLYGONS, InMemory, Source
from gridsim.io.checksums import SIDECARS
from gridsim.io.text import read_text

_FORMATS = (".shp", ".gpkg", ".geojson", ".json")
UNREADABLE = 'LOCAL_CS["unreadable",UNIT["metre",1]]'
_REMEDY = "Give a shapefile (zipped or not), a GeoPackage or a GeoJSON file of polygons"


def read_features(path: Source, layer: str | None = None) -> gpd.GeoDataFrame:
    """The features of one layer, as they are stored, numbered from 0."""
    if isinstance(path, InMemory):
        return _given(path, layer)
    if not path.exists():
        raise InputError("the file does not exist", "Correct the name", path)
    if path.suffix.lower() != ".zip":
        return _read(path, layer, path)
    with TemporaryDirectory() as folder:
        file = _unpack(path, layer, Path(folder))
        return _read(file, layer if file.suffix == ".gpkg" else None, path)


def _given(source: InMemory, layer: str | None) -> gpd.GeoDataFrame:
    """A GeoDataFrame or GeoSeries as its file would be read. An index of names becomes a column."""
    if source.kind not in POLYGONS:
        raise InputError("it holds no polygons", "Give a GeoDataFrame, or the name of a polygon file", source)
    if layer is not None:
        raise InputError(f"it has no layers, so none is '{layer}'", "Leave the layer out", source)
    try:
        geometry = source.value.geometry
    except AttributeError:
        raise InputError("it has no geometry column", "Choose one with set_geometry", source) from None
    index, columns = geometry.index, {}
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if name is not None or values.inferred_type == "string":
            columns["index" if name is None else name] = values.array
    if source.kind == "GeoDataFrame":
        columns |= {name: one.array for name, one in source.value.items() if one.dtype.name != "geometry"}
    columns.pop("geometry", None)
    return gpd.GeoDataFrame(columns, geometry=shapely.force_2d(geometry.to_numpy()), crs=geometry.crs)


def _unpack(path: Path, layer: str | None, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name: PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()}
            members = {name: member for name, member in members.items() if not member.name.startswith(".")}
            by_format = [[m for m in members.values() if m.suffix.lower() == suffix] for suffix in _FORMATS]
            found = next((files for files in by_format if files), [])
            if not found:
                raise InputError("the archive holds no polygon file", _REMEDY, path)
            stems = [file.stem for file in found]
            labels = stems if len(set(stems)) == len(stems) else [str(file.with_suffix("")) for file in found]
            inner_layer = len(found) == 1 and found[0].suffix.lower() == ".gpkg"
            chosen = found[0 if inner_layer else labels.index(_choose(labels, layer, path))]
            for name, member in members.items():
                if member.with_suffix("") == chosen.with_suffix("") and member.suffix:
                    (folder / f"areas{member.suffix.lower()}").write_bytes(archive.read(name))
            return folder / f"areas{chosen.suffix.lower()}"
    except (zipfile.BadZipFile, RuntimeError, OSError) as error:
        raise InputError(f"the archive cannot be opened ({error})", "Fetch or zip it again", path) from None


def _choose(layers: list[str], layer: str | None, path: Path) -> str:
    if layer is None and len(layers) > 1:
        raise InputError(
            f"the file holds {len(layers)} layers: {', '.join(layers)}",
            "Name one with --layer, or `region.layer` in a scenario",
            path,
        )
    for name in layers:
        if layer is None or name.casefold() == layer.casefold():
            return name
    raise InputError(f"there is no layer '{layer}'", suggest(layer or "", layers), path)


def _read(file: Path, layer: str | None, shown: Path) -> gpd.GeoDataFrame:
    if file.suffix.lower() in SIDECARS:
        raise InputError("this is one part of a shapefile", f"Name {file.stem}.shp instead", shown)
    if file.suffix.lower() == ".shp" and not any(file.with_suffix(s).exists() for s in (".shx", ".SHX")):
        raise InputError(
            "the shapefile's .shx file is missing", "Keep the .shp, .shx, .dbf and .prj files together", shown
        )
    if file.suffix.lower() == ".shp":
        with file.open("rb") as stream:
            if 2 * int.from_bytes(stream.read(28)[24:]) > file.stat().st_size:  # its length, in 16-bit words
                raise InputError("the file is damaged: its end is missing", "Copy or fetch it again", shown)
    source = read_text(file).encode() if file.suffix.lower() in (".json", ".geojson") else file
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # winding order and unclosed rings, which are mended
            layers = [(name, kind) for name, kind in pyogrio.list_layers(source) if kind]
            polygonal = [name for name, kind in layers if "Point" not in kind and "Line" not in kind]
            if not layers:
                raise InputError("the file holds no geometry", _REMEDY, shown)
            chosen = _choose(polygonal or [layers[0][0]], layer, shown) if source is file else None
            try:
                facts, _, stored, columns = pyogrio.raw.read(source, layer=chosen, force_2d=True)
            except UnicodeDecodeError:
                facts, _, stored, columns = pyogrio.raw.read(source, chosen, "cp1252", force_2d=True)
            geometries = shapely.from_wkb(stored, on_invalid="fix")
    except errors.CRSError:
        if file.suffix.lower() != ".shp" or not _prj(file):
            remedy = "Save the polygons again from a GIS, with their coordinate system"
            raise InputError("its coordinate system cannot be read", remedy, shown) from None
        with TemporaryDirectory() as folder:  # GDAL does not open a shapefile beside such a .prj
            for part in file.parent.iterdir():
                if part.stem == file.stem and part.suffix.lower() in (".shp", ".shx", ".dbf", ".cpg"):
                    shutil.copyfile(part, Path(folder, part.name))
            return _read(Path(folder, file.name), None, shown).set_crs(_system(None, _prj(file)))
    except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
        if "database is locked" in str(error) and file == shown:  # as on a drive without locks
            with TemporaryDirectory() as folder:
                return _read(shutil.copyfile(file, Path(folder, file.name)), layer, shown)
        raise InputError("the file is damaged, or is not a polygon file", _REMEDY, shown) from None
    table = {
        name: column for name, column in zip(facts["fields"], columns, strict=True) if name != "geometry"
    }
    system = _system(facts["crs"], _prj(file) if file.suffix.lower() == ".shp" else "")
    return gpd.GeoDataFrame(table, geometry=geometries, crs=system)


def _prj(shapefile: Path) -> str:
    files = [file for suffix in (".prj", ".PRJ") if (file := shapefile.with_suffix(suffix)).is_file()]
    with suppress(InputError):
        return read_text(files[0]).strip() if files else ""
    return "?"


def _system(found: str | None, prj: str) -> CRS | None:
    """The coordinate system that GDAL found, or else the one that a .prj describes, whatever code it cites.

    It is `UNREADABLE` if there is neither, or if the .prj's parameters are not those of its code.
    """
    # GeoTools gives polar axes a direction such as "North along 90 deg East", which PROJ cannot parse.
    prj = re.sub(r'(?i),\s*AXIS\[\s*"[^"]*",\s*"(north|south) along [^"]*"\s*\]', "", prj)
    uncited = re.sub(r",\s*AUTHORITY\[[^]]*\]", "", prj)
    cited = parse_system(found or "")
    if cited is not None and uncited == prj:
        return cited
    described = parse_system(uncited)
    if cited is not None and described is not None and _differ(cited, described):
        return CRS(UNREADABLE)
    return cited or described or (CRS(UNREADABLE) if found or prj else None)


def parse_system(text: Any) -> CRS | None:
    """The coordinate system that a text gives, if any. ESRI's codes are often cited as EPSG's."""
    for spelling in (text, re.sub(r"(?i)^(epsg:)?(?=\d+$)", "ESRI:", str(text))):
        with suppress(CRSError):
            return CRS.from_user_input(spelling)
    return None


def _differ(cited: CRS, described: CRS) -> bool:
    """Whether two projections put the middle of the first one's area over a kilometre apart."""
    area = cited.area_of_use
    if area is None or not (cited.is_projected and described.is_projected) or "Pseudo-Mercator" in cited.name:
        return False  # a .prj has no words for web maps' Mercator
    middle = area.west + (area.east - area.west) % 360 / 2, (area.south + area.north) / 2
    first, second = (Proj(system)(*middle) for system in (cited, described))
    return math.dist(first, second) * cited.axis_info[0].unit_conversion_factor > 1000
