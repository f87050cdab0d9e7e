"""Compare `init --ewe --ecospace` and a run of 20 years with the results of EwE's own core.

    python scripts/compare_with_ecospace.py FOLDER [MODEL ...]

FOLDER holds `ewe_results`, with a folder for each model: its .eiixml.gz, ecospace_yearly.csv, and the last
year's ecospace_biomass_map.csv and ecospace_effort_map.csv. The model anchovy_bay_mpa has a closure.
"""

import gzip
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

import gridsim
from gridsim.core.domain import Grid

MODELS = ("anchovy_bay", "anchovy_bay_mpa", "clyde", "north_sea")
YEARS = 20


class Agreement(NamedTuple):
    groups: pd.DataFrame
    """`ours` and `theirs` in the last year, t/km², and the `correlation` of the two maps."""
    fleets: pd.Series
    """The correlation of the maps of effort."""

    @property
    def ratios(self) -> pd.Series:
        return self.groups["ours"] / self.groups["theirs"]

    @property
    def share(self) -> float:
        return (abs(self.ratios - 1) <= 0.1).mean()


def correlations(ours: np.ndarray, theirs: pd.DataFrame, grid: Grid) -> list[float]:
    """Of maps (layer, cell) with a table that lists them in turn. NaN where either is even."""
    maps = np.full((len(ours), *grid.shape), np.nan)
    layer = pd.factorize(theirs.iloc[:, 2])[0]
    maps[layer, theirs["row"] - 1, theirs["col"] - 1] = theirs.iloc[:, 3]
    pairs = zip(ours, maps[:, grid.row, grid.column], strict=True)
    return [np.corrcoef(*pair)[0, 1] if min(map(np.ptp, pair)) else np.nan for pair in pairs]


def compare(folder: Path, model: str, scratch: Path, changes: dict | None = None) -> Agreement:
    results = folder / "ewe_results" / model.removesuffix("_mpa")
    prefix = "ecospace_mpa" if model.endswith("_mpa") else "ecospace"
    packed = results / f"{model}.eiixml.gz"
    if not packed.exists():
        packed = next(folder.glob(f"{model}*/*.eiixml.gz"))
    (file := scratch / f"{model}.eiixml").write_bytes(gzip.decompress(packed.read_bytes()))
    scenario = gridsim.init(scratch / model, ewe=file, ecospace=True)

    simulation = gridsim.Simulation(scenario, years=YEARS, set=changes)
    simulation.run()
    last, grid = simulation.to_dataset().isel(time=-1), simulation.domain.grid
    assert grid is not None
    yearly, biomass, effort = (
        pd.read_csv(next(results.glob(f"{prefix}_{name}.csv*")))
        for name in ("yearly", "biomass_map", "effort_map")
    )
    groups = {
        "ours": last["biomass"].mean("cell").to_numpy(),
        "theirs": yearly.loc[yearly["year"] == YEARS, "biomass"].to_numpy(),
        "correlation": correlations(last["biomass"].to_numpy(), biomass, grid),
    }
    fleets = correlations(last["effort"].to_numpy(), effort, grid)
    return Agreement(
        pd.DataFrame(groups, last["group"].to_numpy()), pd.Series(fleets, last["fleet"].to_numpy())
    )


def main(folder: Path, models: list[str]) -> None:
    for model in models or MODELS:
        with TemporaryDirectory() as scratch:
            found = compare(folder, model, Path(scratch))
        print(
            f"{model}: {found.share:.0%} of {len(found.groups)} groups end within 10%; median correlation "
            f"{found.groups['correlation'].median():.3f} for biomass, {found.fleets.median():.3f} for effort"
        )
        print(found.groups.assign(ratio=found.ratios).round(4), found.fleets.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
