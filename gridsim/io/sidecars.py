"""The files that make up one set of polygons. This needs none of the libraries that read them."""

import hashlib
from pathlib import Path

from gridsim.core.in_memory import InMemory, Source
from gridsim.io.text import read_bytes

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def fingerprint(path: Source) -> bytes:
    """A digest that changes when the file does, or any part that belongs to it."""
    if isinstance(path, InMemory):
        return bytes.fromhex(path.checksum)
    parts = [path.with_suffix(case) for suffix in SIDECARS for case in (suffix, suffix.upper())]
    digest = hashlib.sha256()
    for file in sorted(path.iterdir()) if path.is_dir() else [path, *parts, Path(f"{path}-wal")]:
        if file.is_file():
            digest.update(hashlib.sha256(read_bytes(file)).digest())
    return digest.digest()
