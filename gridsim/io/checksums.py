"""Whether an input has changed, and the files that make it up. No library that reads them is needed."""

import hashlib
from pathlib import Path

from gridsim.core.in_memory import InMemory, Source
from gridsim.io.text import reading

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def checksum(source: Source) -> str:
    """The SHA-256 of one file or object."""
    if isinstance(source, InMemory):
        return source.checksum
    with reading(source) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def parts_of(path: Path) -> list[Path]:
    """The files that make up one input: a shapefile is several."""
    if path.is_dir():
        return sorted(file for file in path.iterdir() if file.is_file())
    if path.suffix.lower() != ".shp":
        return [path]
    suffixes = (".shp", *SIDECARS)
    return sorted(
        one for one in path.parent.iterdir() if one.stem == path.stem and one.suffix.lower() in suffixes
    )


def fingerprint(polygons: Source) -> tuple[str, ...]:
    """The checksums of a polygon file and of all beside it that GDAL may read, such as a database's log."""
    if isinstance(polygons, InMemory):
        return (polygons.checksum,)
    beside = [polygons.with_suffix(case) for suffix in SIDECARS for case in (suffix, suffix.upper())]
    files = parts_of(polygons) if polygons.is_dir() else [polygons, *beside, Path(f"{polygons}-wal")]
    return tuple(checksum(file) for file in files if file.is_file())
