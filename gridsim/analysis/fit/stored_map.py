"""What a fitted map's file holds beside the map: its standard error, and the factors of each year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridsim.analysis.fit.regression import Sample
from gridsim.analysis.fit.smooth_map import on_raster, stored
from gridsim.analysis.fit.yearly_field import FieldForm, YearlyField
from gridsim.analysis.skill.matching import span, surveyed
from gridsim.compiled.threads import one_blas_thread
from gridsim.core.arrays import Flags, Floats
from gridsim.core.domain import Grid
from gridsim.io.maps import BY_YEAR

_MOST_SAMPLED = 3000
"""On a larger grid, neighbouring cells share a yearly standard error."""
_STEP = 0.04
"""Yearly logarithms are stored in such steps, far below their error, so that the file is small."""


@dataclass(frozen=True)
class YearlyFit:
    form: FieldForm
    years: range
    surveys: str
    logarithm: Floats
    """(year, cell)"""
    variance: Floats


def fit_years(sample: Sample, grid: Grid) -> YearlyFit:
    """The sample's offset is the logarithm of the long-term prediction."""
    points = np.column_stack([grid.column, grid.row]).astype(float) * grid.resolution
    side = grid.resolution * np.ceil(np.sqrt(len(points) / _MOST_SAMPLED))
    _, sampled, block = np.unique(points // side, axis=0, return_index=True, return_inverse=True)
    with one_blas_thread:  # the filter turns from NumPy's BLAS to SciPy's and back, and their threads collide
        field = YearlyField(sample, points, np.sqrt(surveyed(grid, sample.cell).sum()) * grid.resolution)
        logarithm, variance = field.maps(sampled)
    return YearlyFit(field.form, field.years, span(sample.year), logarithm, variance[:, block.ravel()])


def completed(
    dataset: xr.Dataset, grid: Grid, informed: Flags, errors: tuple[Floats, Floats], yearly: YearlyFit | None
) -> xr.Dataset:
    """`errors` are the long-term map's variance and mean squared error. Yearly maps take up its bias."""
    variance, squared = errors
    error = "standard error of the logarithm of relative density"
    dataset = dataset.assign(
        habitat=dataset["habitat"].assign_attrs(ancillary_variables="standard_error surveyed"),
        standard_error=stored(on_raster(np.sqrt(squared).round(2), grid, np.nan), error),
        surveyed=stored(on_raster(informed, grid, 0), "1 near a haul, and 0 where no survey informs the map"),
    )
    if yearly is None:
        return dataset
    factors = on_raster(np.exp((yearly.logarithm / _STEP).round() * _STEP), grid, 1)
    by_year = on_raster((np.sqrt(variance + yearly.variance) / 2).round(2) * 2, grid, np.nan)
    about = {"fade": yearly.form.correlation, "surveys": yearly.surveys}
    return dataset.assign_coords(year=np.array(yearly.years, np.int32)).assign(
        {
            f"habitat{BY_YEAR}": stored(factors, "each year's factor on the long-term map", **about),
            f"standard_error{BY_YEAR}": stored(by_year, f"{error} in each year"),
        }
    )
