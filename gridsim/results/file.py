"""result.nc, open for reading: with the NetCDF library alone, until someone asks for it in xarray."""

from __future__ import annotations

import os
import warnings
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import netCDF4
import numpy as np

from gridsim.core.errors import InputError
from gridsim.io.folder import WORK, release_before_replacing
from gridsim.io.netcdf.library import LOCK, netcdf_handle, open_xarray
from gridsim.results.netcdf import CHUNK_CACHE, FORMAT

if TYPE_CHECKING:
    import xarray as xr

_REMEDY = "Name a folder that `gridsim run` wrote; if this is one, copy it or run it again"


class Declared(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: dict[str, Any]


class ResultFile:
    """Importing xarray takes longer than most summaries, so the file is handed to it only on request."""

    version = "gridsim_format", FORMAT
    """The attribute that marks the file, and its latest value."""

    def __init__(self, path: Path) -> None:
        _require(path)
        self.path, self.closed = path.absolute(), False
        self._dataset: xr.Dataset | None = None
        self._status = path.stat()
        self._kept: dict[str, np.ndarray] = {}
        try:
            with _small_chunk_cache():
                self._open(path)
        except PermissionError:
            raise
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError(
                "this file is damaged, or is not a whole gridsim result", _REMEDY, path
            ) from None
        release_before_replacing(path, self._detach)

    def _open(self, path: Path) -> None:
        self._file = file = netcdf_handle(path)
        self._close_file = weakref.finalize(self, _close, file)
        self.attrs: dict[str, Any] = file.__dict__
        mark, latest = self.version
        if mark not in self.attrs:
            raise InputError("this is not a gridsim result", _REMEDY, path)
        if self.attrs[mark] > latest:
            raise InputError("this result is from a newer gridsim", "Upgrade gridsim", path)
        file.set_auto_maskandscale(False)
        self.variables = {
            name: Declared(one.dimensions, one.shape, one.__dict__) for name, one in file.variables.items()
        }
        group = file.groups["domain"] if mark == ResultFile.version[0] else None
        self.geometry = (
            group.__dict__ | {name: one[:] for name, one in group.variables.items()} if group else {}
        )
        """The attributes and variables of the group `domain`."""
        self.area_arrays = [
            {name: one[:] for name, one in group.variables.items()}
            for title, group in file.groups.items()
            if title.startswith("areas_")
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_dataset": self.dataset, "_file": None, "_close_file": bool}

    def read(self, name: str, index: Any = ...) -> np.ndarray:
        if name in self._kept:
            return self._kept[name][index]
        self._require_open()
        try:
            if self._dataset is not None:
                return self._dataset.variables[name][index].to_numpy()
            with LOCK:
                return np.asarray(self._file.variables[name][index])
        except RuntimeError:
            raise InputError(f"this file is damaged in its {name}", _REMEDY, self.path) from None

    @property
    def dataset(self) -> xr.Dataset:
        if self._dataset is None:
            self._require_open()
            import xarray as xr

            with _small_chunk_cache(), warnings.catch_warnings():
                # Years beyond NumPy's dates are read as cftime objects.
                warnings.simplefilter("ignore", xr.SerializationWarning)
                if self._replaced:  # what is held open is still this run
                    self._dataset = open_xarray(self.path, self._file, decode_timedelta=False)
                    self._close_file.detach()
                else:
                    self._dataset = open_xarray(self.path, decode_timedelta=False)
                    self._close_file()
        return self._dataset

    def close(self, keep: Iterable[str] = ()) -> None:
        """The variables to `keep` can still be read."""
        self._kept = {name: self.read(name) for name in keep}
        self.closed = True
        self._close_file()
        if self._dataset is not None:
            with LOCK:
                self._dataset.close()

    def _detach(self) -> None:
        """Keep the values in memory and let go of the file, which Windows cannot replace while it is open."""
        if not self.closed:
            self.dataset.load().close()

    @property
    def _replaced(self) -> bool:
        with suppress(OSError):
            return not os.path.samestat(self._status, self.path.stat())
        return True

    def _require_open(self) -> None:
        if self.closed:
            raise InputError("this result has been closed", "Open it again with open_run", self.path.parent)


def _require(file: Path) -> None:
    if not file.is_file():
        if (file.parent / WORK).is_dir():
            raise InputError("this run is not finished", "Let it end, or run it with --resume", file.parent)
        cause = "this folder holds no result.nc" if file.parent.is_dir() else "there is no such run folder"
        raise InputError(cause, "Name a folder that `gridsim run` wrote", file.parent)


def _close(file: netCDF4.Dataset) -> None:
    with LOCK:
        file.close()


@contextmanager
def _small_chunk_cache() -> Iterator[None]:
    """A block in which files open with a small cache, and other threads wait for the library."""
    with LOCK:
        usual = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(CHUNK_CACHE)
        try:
            yield
        finally:
            netCDF4.set_chunk_cache(*usual)
