"""Pack the maps into result.nc on another core, while the rest of the run folder is written."""

import gc
import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from gridsim.core.domain import Grid
from gridsim.io.netcdf.library import open_netcdf_file
from gridsim.results.netcdf import BLOCK, CHUNK_CACHE, is_raster, write_rasters
from gridsim.results.stored import StoredRun

_WORTH_A_THREAD = 5_000_000
"""Fewer raster values than this are packed before the block begins."""


@contextmanager
def packing(run: StoredRun) -> Iterator[None]:
    """Fill the empty rasters of a run that is read from elsewhere, during a block that uses no NetCDF file.

    They are whole when the block ends without an error.
    """
    grid = run.domain.grid
    if grid is None:
        yield
        return
    with open_netcdf_file(run.file) as file:
        values = sum(math.prod(variable.shape) for variable in filter(is_raster, file.variables.values()))
    stop = threading.Event()
    if values < _WORTH_A_THREAD:
        _pack(run, grid, stop)
        yield
        return
    gc.freeze()  # or a forgotten NetCDF file could be closed while the other thread is in that library
    pool = ThreadPoolExecutor(1)
    try:
        job = pool.submit(_pack, run, grid, stop)
        yield
        job.result()
    finally:
        stop.set()
        pool.shutdown()
        gc.unfreeze()


def _pack(run: StoredRun, grid: Grid, stop: threading.Event) -> None:
    """Writes are large, since the thread must wait for the interpreter several times in each."""
    records = range(len(run.year))
    with open_netcdf_file(run.file, "r+") as file:
        for variable in filter(is_raster, file.variables.values()):
            variable.set_auto_maskandscale(False)
            variable.set_var_chunk_cache(CHUNK_CACHE)
            step = max(1, BLOCK // math.prod(variable.shape[1:]))
            for first in records[::step]:
                if stop.is_set():
                    return
                values = [run.read(variable.name, record) for record in records[first : first + step]]
                write_rasters(variable, slice(first, first + len(values)), values, grid)
