"""Cloud-Optimised GeoTIFFs with named bands."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from gridsim.core.domain import Domain
from gridsim.core.vocabulary import Output
from gridsim.io.drive import refuse_if_full
from gridsim.io.export import layer_name
from gridsim.results.qgis_style import value_classes, write_raster_style
from gridsim.results.stored import StoredRun

MOST_BANDS = 100
"""An output with several dims and more layers than this gets no GeoTIFF unless it is asked for."""


def write_layers(run: StoredRun, folder: Path) -> None:
    """A file for each mapped output in the last year, for the depth and for the cells' wet area."""
    domain, year = run.domain, run.years[-1]
    if domain.grid is None:
        return
    folder.mkdir()
    for output in run.outputs.values():
        if bands := default_bands(run, output):
            values = (run.mean(output, run.records(year), layer) for layer in bands.values())
            tags = {"description": output.description, "year": str(year)}
            write_geotiff(folder / f"{output.name}.tif", domain, list(bands), values, output.units, **tags)
            if len(bands) > 1:
                first = run.mean(output, run.records(year), next(iter(bands.values())))
                write_raster_style(folder / f"{output.name}.tif", value_classes(first, output.units))
    write_geotiff(folder / "depth.tif", domain, ["depth"], [domain.depth], "m")
    write_geotiff(folder / "cell_area.tif", domain, ["cell_area"], [domain.area], "km2")


def default_bands(run: StoredRun, output: Output) -> dict[str, tuple[int, ...]]:
    """The layers that a run folder holds of an output, by name."""
    layers = named_layers(run, output)
    return layers if output.mapped and (len(layers) <= MOST_BANDS or len(output.dims) == 1) else {}


def named_layers(run: StoredRun, output: Output) -> dict[str, tuple[int, ...]]:
    """The index of each layer of an output, by a name such as "cod" or "cod, age 3"."""
    axes = [run.labels(dim) for dim in output.dims]
    names = [layer_name(dict(zip(output.dims, one, strict=True))) or output.name for one in product(*axes)]
    return dict(zip(names, np.ndindex(*map(len, axes)), strict=True))


def write_geotiff(
    path: Path, domain: Domain, names: Sequence[str], bands: Iterable[np.ndarray], units: str, **tags: str
) -> None:
    """Write values (cell,) as bands. They pass through a scratch file, so that one at a time is held."""
    import rasterio
    import rasterio.shutil

    grid = domain.grid
    assert grid is not None
    side, scratch = grid.resolution * 1000, path.with_name(f".{path.name}.part")
    profile = {
        "driver": "GTiff", "height": grid.shape[0], "width": grid.shape[1], "count": len(names),
        "dtype": "float32", "nodata": np.nan, "interleave": "band", "crs": domain.crs.to_wkt(),
        "transform": rasterio.Affine(side, 0, grid.left, 0, -side, grid.top),
    }  # fmt: skip
    # A tile holds all the bands, so many bands take small tiles.
    tile = 512 if len(names) <= 4 else 256 if len(names) <= 32 else 128
    tile = min(tile, 128 * math.ceil(max(grid.shape) / 128))  # what a tile has beyond the map is packed too
    try:
        with rasterio.Env(GDAL_CACHEMAX=64 * 2**20, GDAL_PAM_ENABLED=False):
            with rasterio.open(scratch, "w", **profile) as file:
                for number, (name, values) in enumerate(zip(names, bands, strict=True), 1):
                    file.write(grid.to_raster(values.astype(np.float32)), number)
                    file.set_band_description(number, name)
                    file.set_band_unit(number, units)
                file.update_tags(units=units, **tags)
            rasterio.shutil.copy(
                scratch, path, driver="COG", compress="deflate", level=1, predictor="yes", blocksize=tile,
                resampling="average", bigtiff="if_safer",
            )  # fmt: skip
            refuse_if_full(path.parent)  # GDAL does not report a write that fails as it closes a file
    finally:
        scratch.unlink(missing_ok=True)
