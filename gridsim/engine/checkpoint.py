"""The records of a run in progress, and the state from which it can go on.

Records are appended to one plain file, which a crash cannot damage as it could a NetCDF file. The
checkpoint is replaced in one move, and gives the length and the CRC-32 of the records that belong to it.
"""

import io
import json
import os
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridsim import __version__
from gridsim.core.errors import InputError, Notes
from gridsim.core.model import State
from gridsim.engine.records import Record
from gridsim.io.folder import CHECKPOINT, replacing

FORMAT = 2
"""Version of the checkpoint format."""

_PARTS = ("values", "forcing", "budget", "drivers")
_START_AGAIN = "Start again with --overwrite in place of --resume"


@dataclass(frozen=True)
class Checkpoint:
    year: int
    """The next year to run."""
    state: State
    notes: Notes
    identity: dict[str, Any]
    """All that decides the run, as flat JSON values."""
    release: str = __version__


class Journal:
    """The work folder of one run."""

    def __init__(self, folder: Path) -> None:
        self._records, self._checkpoint = folder / "records.bin", folder / CHECKPOINT
        self._places: dict[tuple[str, int], tuple[int, tuple[int, ...], np.dtype]] = {}
        self._crc = 0
        """Of the records as they were meant to be written."""

    @property
    def interrupted(self) -> bool:
        return self._checkpoint.exists()

    def discard(self) -> None:
        self._checkpoint.unlink(missing_ok=True)
        self._records.unlink(missing_ok=True)
        self._crc = 0

    def append(self, record: Record) -> None:
        head = {"year": record.year, "month": record.month} | {p: list(getattr(record, p)) for p in _PARTS}
        pieces: list[bytes | memoryview] = [json.dumps(head).encode() + b"\n"]
        for part in _PARTS:
            for values in getattr(record, part).values():
                header = io.BytesIO()
                np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(values))
                pieces += [header.getvalue(), values.data]
        with self._records.open("ab") as file:
            for piece in pieces:
                file.write(piece)  # unlike ndarray.tofile, this reports a full disk as such
                self._crc = zlib.crc32(piece, self._crc)

    def verify(self) -> None:
        """Raise unless the records on the disk are those that were written."""
        if self._crc_on_disk() != self._crc:
            raise InputError("the run's records are damaged", _START_AGAIN, self._records)

    def _crc_on_disk(self) -> int:
        crc = 0
        with self._records.open("rb") as file:
            for block in iter(lambda: file.read(2**20), b""):
                crc = zlib.crc32(block, crc)
        return crc

    def records(self) -> Iterator[Record]:
        with self._records.open("rb") as file:
            for index, line in enumerate(iter(file.readline, b"")):
                head = json.loads(line)
                parts: dict[str, dict[str, np.ndarray]] = {part: {} for part in _PARTS}
                for part, arrays in parts.items():
                    for name in head.get(part, ()):
                        values = arrays[name] = np.lib.format.read_array(file)
                        if part in ("values", "forcing"):
                            key = f"forcing_{name}" if part == "forcing" else name, index
                            self._places[key] = file.tell() - values.nbytes, values.shape, values.dtype
                yield Record(head["year"], head["month"], **parts)

    def read(self, name: str, record: int, layer: tuple[int, ...]) -> np.ndarray:
        """An output or a forcing that `records` has given, or a layer of it along its leading dims.

        A forcing that has the name of an output is `forcing_NAME`, as in result.nc.
        """
        start, shape, kind = self._places.get((name, record)) or self._places[f"forcing_{name}", record]
        values = np.empty(shape[len(layer) :], kind)
        before = int(np.ravel_multi_index(layer, shape[: len(layer)])) if layer else 0
        with self._records.open("rb") as file:
            file.seek(start + before * values.nbytes)
            if file.readinto(values.data) != values.nbytes:
                raise InputError("the run's records are cut short", _START_AGAIN, self._records)
        return values

    def save(self, checkpoint: Checkpoint) -> None:
        with self._records.open("ab") as file:
            os.fsync(file.fileno())
        arrays: dict[str, Any] = {f"state.{name}": values for name, values in checkpoint.state.items()}
        head = {
            "format": FORMAT,
            "release": checkpoint.release,
            "identity": checkpoint.identity,
            "year": checkpoint.year,
            "notes": list(checkpoint.notes),
            "warnings": checkpoint.notes.warnings,
            "bytes": self._records.stat().st_size,
            "crc": self._crc,
            "arrays": list(arrays),
        }
        with replacing(self._checkpoint) as temporary:
            np.savez(temporary, head=json.dumps(head), **arrays)

    def restore(self) -> Checkpoint:
        """The last checkpoint. Records written after it are dropped."""
        head, arrays = self._load()
        if head["format"] > FORMAT:
            raise InputError("the checkpoint is from a newer gridsim", "Upgrade gridsim", self._checkpoint)
        state = {name.removeprefix("state."): values for name, values in arrays.items()}
        if head["format"] == 1 and "total_length" in state:
            state["length_sum"] = state.pop("total_length")
        notes = Notes(head["notes"], head.get("warnings", ()))
        if not self._records.exists() or self._records.stat().st_size < head["bytes"]:
            raise InputError("the run's records are damaged", _START_AGAIN, self._records)
        os.truncate(self._records, head["bytes"])
        if "crc" in head:
            self._crc = head["crc"]
            self.verify()
        else:
            with _damage_to(self._records, "the run's records are damaged"):
                deque(self.records(), maxlen=0)
            self._crc = self._crc_on_disk()
            notes.add(f"The years before {head['year']} were kept without a checksum, so are not verified.")
        return Checkpoint(head["year"], state, notes, head["identity"], head.get("release", "0.1.0"))

    def _load(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The archive has a CRC for each array, and the head names them all."""
        with _damage_to(self._checkpoint, "the checkpoint is damaged"), self._checkpoint.open("rb") as file:
            saved = np.load(file)
            arrays = dict(saved)
            head = json.loads(arrays.pop("head").item())
            if saved.zip.testzip() or head.get("arrays", list(arrays)) != list(arrays):
                raise zipfile.BadZipFile
        return head, arrays


@contextmanager
def _damage_to(file: Path, cause: str) -> Iterator[None]:
    """A reader that meets damaged bytes may raise almost anything."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception:
        raise InputError(cause, _START_AGAIN, file) from None
