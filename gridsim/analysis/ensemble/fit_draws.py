"""Parameter values drawn from a fit's uncertainty: jointly normal on the scale of its search."""

from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from gridsim.analysis.fit.estimates import UNDETERMINED
from gridsim.analysis.fit.folder import COVARIANCE, PARAMETERS
from gridsim.core.arrays import Floats
from gridsim.core.errors import InputError, Notes
from gridsim.core.names import listed

_TRIES = 200
"""For a draw that lies within all the bounds. The one with the fewest faults is then cut off at them."""
_WIDEST = 0.5
"""No direction has a larger standard deviation than this share of the range between the bounds."""
_Z = NormalDist().inv_cdf(0.975)


def fit_draws(folder: Path, count: int, seed: int, notes: Notes) -> dict[str, list[float]]:
    """By scenario key. A higher count leaves the earlier draws as they were."""
    if not (folder / PARAMETERS).is_file():
        raise InputError(f"there is no {PARAMETERS} here", "Name a folder that `gridsim fit` wrote", folder)
    try:
        table = pd.read_csv(folder / PARAMETERS, index_col="parameter")
        keyed = np.array(["." in name for name in table.index], bool)
        if not keyed.any():
            remedy = "Fit scenario keys with --parameter, or give distributions under [draws.parameters]"
            raise InputError("this fit estimated no scenario key", remedy, folder)
        origin, covariance = _uncertainty(folder, table, notes)
        middle, low, high = (
            _searched(table[name], origin) for name in ("estimate", "lower_bound", "upper_bound")
        )
        sizes, directions = np.linalg.eigh(covariance / np.outer(high - low, high - low))
        vague = table.index[table["status"].astype(str).str.contains(UNDETERMINED) & keyed]
    except (KeyError, ValueError, TypeError):
        raise InputError("its tables are not as `gridsim fit` wrote them", "Fit again", folder) from None
    if not keyed.all():
        notes.warn(f"Not drawn, since they are not scenario keys: {listed(table.index[~keyed])}.")
    if len(vague):
        notes.warn(f"The fit did not determine {listed(vague)}, so the bounds decide their spread.")
    notes.add("Draws from a fit are correlated, so their shares in the ranking overlap.")
    root = (directions * np.sqrt(sizes.clip(0, _WIDEST**2))) @ directions.T * (high - low)
    drawn = np.empty((count, len(middle)))
    for index in range(count):
        tries = middle + np.random.default_rng([seed, index]).standard_normal((_TRIES, len(middle))) @ root
        drawn[index] = tries[((tries < low) | (tries > high)).sum(axis=1).argmin()].clip(low, high)
    logged = np.isfinite(origin)
    drawn[:, logged] = origin[logged] + np.exp(drawn[:, logged])
    # Rounded, so that the last bits of a library's result do not make a member a new one.
    drawn = np.vectorize(lambda value: float(f"{value:.7g}"))(drawn)
    drawn = drawn.clip(table["lower_bound"].to_numpy(), table["upper_bound"].to_numpy())
    return dict(zip(table.index[keyed], drawn.T[keyed].tolist(), strict=True))


def _uncertainty(folder: Path, table: pd.DataFrame, notes: Notes) -> tuple[Floats, Floats]:
    """Each parameter's origin, or NaN if it is not searched in logarithms, and their covariance."""
    if (folder / COVARIANCE).is_file():
        stored = pd.read_csv(folder / COVARIANCE, index_col="parameter").loc[table.index]
        return stored["origin"].to_numpy(float), stored[table.index].to_numpy(float)
    notes.warn(
        f"The fit in {folder.name} kept only intervals, so its parameters are drawn independently, which may "
        "much overstate the spread. Fit again to keep their correlation."
    )
    origin = np.where(table["lower_bound"] > 0, 0, np.nan)
    low, middle, high = (_searched(table[name], origin) for name in ("low", "estimate", "high"))
    return origin, np.diag((np.maximum(high - middle, middle - low) / _Z) ** 2)


def _searched(values: pd.Series, origin: Floats) -> Floats:
    return np.where(np.isnan(origin), values.to_numpy(float), np.log(values.to_numpy(float) - origin))
