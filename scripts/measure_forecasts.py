"""Score `fit --yearly` one year ahead, for each species of the eastern Bering Sea survey.

python scripts/measure_forecasts.py HAULS STRATA [--temperature FILE] [--first 2010] [--last 2019]

HAULS has a column of kg/km² for each species, and STRATA the survey's polygons. Each year is forecast by a
run of `example-stock` that was fitted to the years before it. With a file of bottom temperatures, the run
knows those of the forecast year; without one, every year has the climatology's.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

import gridsim


def one_year_ahead(
    scenario: Path, hauls: pd.DataFrame, arguments: argparse.Namespace, species: str
) -> pd.DataFrame:
    fit = gridsim.fit(
        scenario, hauls, group={"stock": species}, yearly=True, resolution=arguments.resolution,
        forecast_from=(arguments.first - 1, arguments.last - 1),
        forcing={"bottom_temperature": arguments.temperature} if arguments.temperature else None,
    )  # fmt: skip
    assert fit.forecasts is not None
    table = fit.forecasts.query("years_ahead == 1").assign(group=species)
    print(table.round(3).to_string(index=False, header=False), flush=True)
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("hauls", type=Path)
    parser.add_argument("strata", type=Path)
    parser.add_argument("--temperature", type=Path)
    parser.add_argument("--first", type=int, default=2010)
    parser.add_argument("--last", type=int, default=2019)
    parser.add_argument("--resolution", type=float, help="km; default: that of `gridsim init`")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    hauls = pd.read_csv(arguments.hauls).query("year <= @arguments.last")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.workers) as pool:
        gridsim.init(scenario := Path(scratch, "shelf"), like="example-stock", areas=arguments.strata)
        score = partial(one_year_ahead, scenario, hauls, arguments)
        scores = pd.concat(pool.map(score, [name for name in hauls if name.endswith("_kg_km2")]))
    print(scores.groupby("measure")[["value", "persistence", "long_term_mean"]].mean().round(3))
