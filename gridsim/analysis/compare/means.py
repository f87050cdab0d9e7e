"""The change in period means, set against how far each run swings from year to year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridsim.core.arrays import Floats
from gridsim.results.areas import ALL
from gridsim.results.selection import Period, percent_change

LEAST_YEARS = 10
"""The default period is the later half of the shared years, but this many if there are."""

_LEAST_SWING = 0.01
"""A swing below this share of the base's mean is not worth a warning."""
_MOST_NAMED = 6
_ROUNDING = 1e-6
"""Of stored maps, which are float32."""


def first_change(table: pd.DataFrame) -> int:
    """The first year in which a comparison's runs differ, or else the first of all."""
    differs = ~np.isclose(table["other"], table["base"], rtol=_ROUNDING, atol=0, equal_nan=True)
    return int((table["year"][differs] if differs.any() else table["year"]).min())


def default_period(years: list[int], changed_from: int | None = None) -> Period:
    """Years before the runs begin to differ, as before a closure, would only dilute the change."""
    first = years[-max((len(years) + 1) // 2, LEAST_YEARS) :][0]
    return Period(first if changed_from is None else max(first, changed_from), years[-1])


def period_means(table: pd.DataFrame, period: Period) -> pd.DataFrame:
    """A comparison's table averaged over a period, with the larger of the two runs' swings."""
    keys = ["area", "group", "variable", "units"]
    rows = table[table["year"].between(period.first, period.last)]
    series = rows.groupby(keys, sort=False).ngroup().to_numpy()
    means = rows[keys].drop_duplicates(ignore_index=True)
    values = np.full((2, len(means), period.last - period.first + 1), np.nan)
    values[:, series, rows["year"].to_numpy() - period.first] = rows[["base", "other"]].to_numpy().T
    base, other = np.nanmean(values, axis=-1)
    return means[keys[:-1]].assign(
        first_year=period.first, last_year=period.last, base=base, other=other, change=other - base,
        percent_change=percent_change(base, other), swing=swing(values).max(axis=0), units=means["units"],
    )  # fmt: skip


def swing(values: Floats) -> Floats:
    """Half the range of series (..., year) about their linear trend. Missing years are left out."""
    time = np.where(np.isnan(values), np.nan, np.arange(values.shape[-1]))
    time, values = (one - np.nanmean(one, axis=-1, keepdims=True) for one in (time, values))
    slope = np.nansum(time * values, axis=-1) / np.maximum(np.nansum(time**2, axis=-1), 0.5)
    residuals = values - slope[..., None] * time
    return (np.nanmax(residuals, axis=-1) - np.nanmin(residuals, axis=-1)) / 2


def regional(means: pd.DataFrame, variable: str) -> pd.DataFrame:
    """A variable's rows for the whole region, by group."""
    return means[(means["area"] == ALL) & (means["variable"] == variable)].set_index("group")


def swing_warnings(means: pd.DataFrame, period: Period) -> list[str]:
    """Say where the region's mean biomass or catch changes by less than a run swings by itself."""
    warnings = []
    for variable in ("biomass", "catch"):
        rows = regional(means, variable)
        size = rows["change"].abs()
        rows = rows[(size > 0) & (size < rows["swing"]) & (rows["swing"] > _LEAST_SWING * rows["base"])]
        named = [
            f"{group} ({_per_cent(row['change'], row['base'], '+')} against swings of "
            f"±{_per_cent(row['swing'], row['base'], '')})"
            for group, row in rows.nlargest(_MOST_NAMED, "base").iterrows()
        ]
        named += [f"{len(rows) - len(named)} more"] * (len(rows) > len(named))
        if named:
            warnings.append(
                f"The change in mean {variable} over {period.span} is smaller than the runs' own swings for "
                f"{', '.join(named)}. Single years, or another period, may show the opposite change."
            )
    return warnings


def _per_cent(tonnes: float, base: float, sign: str) -> str:
    share = 100 * tonnes / base if base else 0
    digits = 0 if abs(share) >= 10 else 1 if abs(share) >= 0.1 else 2
    return (f"{share:{sign},.{digits}f}%" if base else f"{tonnes:{sign},.0f} t").replace("-", "−")
