"""Compare `init --ewe` and a run on one box with the results of EwE's own core.

    python scripts/compare_with_ecosim.py FOLDER [MODEL ...]

FOLDER holds `ewe_results`, with a folder for each model: its .eiixml.gz, and ecosim_a.csv (the first scenario
for 30 years), ecosim_b.csv (the same at doubled effort) and ecosim_c.csv (with the first set of time series).
"""

import gzip
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import gridsim

SUMS_OF_SQUARES = {"anchovy_bay": 14.44, "georgia_strait": 36.41, "north_sea": 391.56, "clyde": 194.13}
"""EwE's, in case c."""

SEA = """{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {"name": "sea"},
"geometry": {"type": "Polygon", "coordinates": [[[1, 56], [3, 56], [3, 57], [1, 57], [1, 56]]]}}]}"""


class Agreement(NamedTuple):
    ours: pd.DataFrame
    theirs: pd.DataFrame
    """Mean biomass, t/km², by year and group."""
    sum_of_squares: float | None

    @property
    def misses(self) -> pd.Series:
        """Ours over theirs in the last year, if over 5% off; for a collapsed group, 1% of its start."""
        start, ours, theirs = self.theirs.iloc[0], self.ours.iloc[-1], self.theirs.iloc[-1]
        allowed = np.where(theirs < 0.05 * start, 0.01 * start, 0.05 * theirs)
        return (ours / theirs)[~(abs(ours - theirs) <= allowed)]

    @property
    def share(self) -> float:
        return 1 - len(self.misses) / self.ours.shape[1]


def without_series(xml: bytes) -> bytes:
    root = ElementTree.fromstring(xml)
    for table in root.iter("Table"):
        if table.get("Name", "").startswith("EcosimTimeSeries"):
            table[:] = []
    return ElementTree.tostring(root)


def compare(folder: Path, model: str, case: str, scratch: Path) -> Agreement:
    results = folder / "ewe_results" / model
    theirs = pd.read_csv(results / f"ecosim_{case}.csv")
    theirs = theirs["biomass"].to_numpy().reshape(theirs["year"].nunique(), -1)
    packed = results / f"{model}.eiixml.gz"
    if not packed.exists():
        packed = next(folder.glob(f"{model}*/*.eiixml.gz"))
    xml, file, web = (
        gzip.decompress(packed.read_bytes()),
        scratch / "model.eiixml",
        scratch / f"{model}-{case}",
    )
    file.write_bytes(xml if case == "c" else without_series(xml))
    (scratch / "sea.geojson").write_text(SEA)
    gridsim.init(web, areas=scratch / "sea.geojson", ewe=file, time_series="1" if case == "c" else None)

    changes = {"fishing.multiplier": 2} if case == "b" else {}
    simulation = gridsim.Simulation(web, boxes=True, years=len(theirs), set=changes)
    totals = simulation.run().set_index(["year", "group"]).select_dtypes("number")
    totals /= simulation.domain.area.sum()
    ours = totals["biomass"].unstack()[list(simulation.axes["group"])]
    squares = sum_of_squares(totals, pd.read_csv(web / "observed.csv")) if case == "c" else None
    return Agreement(ours, pd.DataFrame(theirs, ours.index, ours.columns), squares)


def sum_of_squares(totals: pd.DataFrame, observed: pd.DataFrame) -> float:
    """Of weighted log ratios, less a relative series' mean. A prediction of 0 does not count."""
    deaths = totals["catch"] + totals["consumed"] + totals["died"]
    totals = totals.assign(
        total_mortality=deaths / totals["biomass"], fishing_mortality=totals["catch"] / totals["biomass"]
    )
    squares = 0.0
    for _, one in observed.groupby("series"):
        first = one.iloc[0]
        predicted = (
            totals[first["variable"]].xs(first["group"].lower(), level="group")[one["year"]].to_numpy()
        )
        errors = np.log(one["value"][predicted > 0] / predicted[predicted > 0])
        squares += first["weight"] * ((errors - errors.mean() * (first["scale"] == "relative")) ** 2).sum()
    return squares


def main(folder: Path, models: list[str]) -> None:
    for file in sorted(folder.glob("ewe_results/*/ecosim_?.csv")):
        model, case = file.parent.name, file.stem[-1]
        if models and model not in models:
            continue
        with TemporaryDirectory() as scratch:
            found = compare(folder, model, case, Path(scratch))
        line = f"{model} {case}: {found.share:.0%} of {found.ours.shape[1]} groups agree"
        if found.sum_of_squares is not None:
            line += f"; sum of squares {found.sum_of_squares:.2f} against {SUMS_OF_SQUARES.get(model)}"
        print(
            line, *(f"    {name}: {ratio:.3g} times EwE's" for name, ratio in found.misses.items()), sep="\n"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
