"""Open a file with the NetCDF library: from any thread, and in a folder of any name."""

import mmap
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4

if TYPE_CHECKING:
    import xarray as xr


class _LibraryLock:
    """A re-entrant lock that xarray can pickle with a dataset. It stands for the process's own `LOCK`."""

    def __init__(self) -> None:
        lock = threading.RLock()
        self.acquire, self.release = lock.acquire, lock.release

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *error: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "LOCK"


LOCK: Any = _LibraryLock()
"""The library is not safe for threads, so this is held during every use of it."""

_ASCII_ONLY = sys.platform == "win32"
"""On Windows, builds of the library differ in how they decode a path, so it is given only ASCII."""


@contextmanager
def open_netcdf_file(path: Path, mode: Any = "r", **options: Any) -> Iterator[netCDF4.Dataset]:
    """A file for the length of a block, during which other threads wait for the library."""
    with LOCK, netcdf_handle(path, mode, **options) as file:
        yield file


def netcdf_handle(path: Path, mode: Any = "r", **options: Any) -> netCDF4.Dataset:
    """`netCDF4.Dataset(path, mode)`, also in a folder such as Bjørn. A file to write needs an ASCII name.

    Hold `LOCK` to use it and to close it.
    """
    with LOCK:
        if not _ASCII_ONLY or str(path).isascii():
            return netCDF4.Dataset(path, mode, **options)
        if mode == "r" and not path.name.isascii():
            with path.open("rb") as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if file.read(1) else b" "
            return netCDF4.Dataset("mapped.nc", memory=mapped, **options)
        if (short := _short_name(path.parent)).isascii() and short:
            return netCDF4.Dataset(Path(short, path.name), mode, **options)
        with chdir(path.parent):
            return netCDF4.Dataset(path.name, mode, **options)


def open_xarray(path: Path, handle: netCDF4.Dataset | None = None, **options: Any) -> "xr.Dataset":
    """`xarray.open_dataset(path)`, read under `LOCK`. It can take over a `handle` that is already open."""
    import xarray as xr
    from xarray.backends.file_manager import DummyFileManager

    manager: Any
    if handle is None:
        manager = xr.backends.CachingFileManager(netcdf_handle, path.absolute(), mode="r", lock=LOCK)
    else:
        manager = DummyFileManager(handle)
    with LOCK:
        dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(manager, mode="r", lock=LOCK), **options)
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def write_xarray(data: "xr.Dataset | xr.DataArray", path: Path) -> None:
    """`data.to_netcdf(path)`, for a file with an ASCII name."""
    with LOCK:
        loaded = data.compute(scheduler="synchronous")  # Dask's threads might wait for the lock
        elsewhere = _ASCII_ONLY and not str(path).isascii()
        with chdir(path.parent) if elsewhere else nullcontext():
            loaded.to_netcdf(path.name if elsewhere else path)


def _short_name(folder: Path) -> str:
    """A folder's 8.3 name, which not every drive keeps; empty if it has none."""
    if sys.platform != "win32":
        return ""
    import ctypes

    name = ctypes.create_unicode_buffer(32_768)
    ctypes.windll.kernel32.GetShortPathNameW(str(folder), name, len(name))
    return name.value
