"""How often `gridsim fit` finds known parameters within its 95% intervals, in simulated surveys.

python scripts/measure_recovery.py [REPEATS]
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

import gridsim
from gridsim.analysis.fit.smooth_map import map_dataset, on_raster, stored

HABITAT = {"movement.table.stock.depth": 80, "movement.table.stock.depth_spread": 1.6}
STOCK = {"model.growth_rate": 0.5, "model.capacity": 3}


def simulated_hauls(
    truth: gridsim.Simulation, generator: np.random.Generator, each_year: int = 150, dispersion: float = 2
) -> pd.DataFrame:
    """Hauls of the first group in random cells, with the compound Poisson–gamma noise of a trawl survey."""
    truth.run()
    maps = truth.to_dataset()
    time = np.repeat(np.arange(maps.sizes["time"]), each_year)
    cell = generator.choice(truth.domain.size, len(time), p=truth.domain.area / truth.domain.area.sum())
    density = maps["biomass"].to_numpy()[time, 0, cell].astype(float)
    root = np.sqrt(density / density.mean())
    schools = generator.poisson(2 * root / dispersion)
    return pd.DataFrame(
        {
            "year": maps["year"].to_numpy()[time],
            "latitude": truth.domain.latitude[cell],
            "longitude": truth.domain.longitude[cell],
            "cpue_kg_km2": 1000 * density.mean() * generator.gamma(schools, dispersion * root / 2),
        }
    )


def habitat_fits(repeats: int, resolution: float = 50) -> Iterator[pd.DataFrame]:
    """`example-stock` with another preferred depth, surveyed for eight years."""
    scenario = gridsim.Simulation("example-stock", resolution=resolution, years=8, set={"time.spin_up": 0})
    truth = scenario.with_changes(HABITAT)
    for seed in range(repeats):
        hauls = simulated_hauls(truth, np.random.default_rng(seed))
        yield gridsim.fit(scenario.scenario, hauls).parameters


def shifting_stock(
    base: gridsim.Simulation, generator: np.random.Generator, spread: float = 0.6, correlation: float = 0.6
) -> gridsim.Simulation:
    """A stock whose map is a random field, with yearly departures of some `spread` that are AR(1)."""
    domain, years = base.domain, base.scenario.years
    assert domain.grid is not None
    apart = np.sqrt(12) * cdist(*[np.transpose(domain.points)] * 2) / 400_000
    root = np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-9 * np.eye(domain.size))
    usual, *shifts = generator.standard_normal((len(years) + 1, domain.size)) @ root.T
    for year in range(1, len(years)):
        shifts[year] = correlation * shifts[year - 1] + np.sqrt(1 - correlation**2) * shifts[year]
    maps = map_dataset(on_raster(0.8 * usual, domain.grid, 0), domain, "").assign_coords(year=list(years))
    maps["habitat_by_year"] = stored(on_raster(np.exp(spread * np.array(shifts)), domain.grid, 1), "")
    return base.with_changes({"movement.habitat.stock": maps})


def map_coverage(repeats: int, *, yearly: bool, resolution: float = 50, correlation: float = 0.6) -> float:
    """The share of cells and years in which the fitted run's 95% interval holds the true relative density."""
    plain = {"time.spin_up": 0, "movement.table": pd.DataFrame({"group": ["stock"], "dispersal": [20_000]})}
    base, held = gridsim.Simulation("example-stock", resolution=resolution, years=8, set=plain), []
    domain = base.domain
    for seed in range(repeats):
        generator = np.random.default_rng(seed)
        truth = shifting_stock(base, generator, 0.6 * yearly, correlation)
        with tempfile.TemporaryDirectory() as folder:
            gridsim.fit(
                base.scenario, simulated_hauls(truth, generator, 200), folder, yearly=yearly, maps=False
            )
            maps = xr.load_dataset(Path(folder, "habitat-stock.nc"))
            (fitted := gridsim.Simulation(folder)).run()
        found, true = (np.log(one.to_dataset()["biomass"].to_numpy()[:, 0]) for one in (fitted, truth))
        miss = found - true - np.average(found - true, axis=1, weights=domain.area)[:, None]
        error = maps["standard_error_by_year"][:-1] if yearly else maps["standard_error"]
        x, y = (xr.DataArray(axis) for axis in domain.points)
        held.append(np.abs(miss) < 1.96 * error.sel(x=x, y=y, method="nearest").to_numpy())
    return float(np.mean(held))


def stock_fits(repeats: int, years: int = 20) -> Iterator[pd.DataFrame]:
    """A depleted stock that recovers under a known F, with an index and catches of CV 0.2."""
    known = {"model.initial": 0.1, "time.spin_up": 0}
    scenario = gridsim.Simulation("example-stock", boxes=True, years=years, set=known)
    truth = scenario.with_changes(STOCK).run()
    for seed in range(repeats):
        noise = np.random.default_rng(seed).lognormal(0, 0.2, (2, years))
        series = {"index": 1e-4 * truth["biomass"] * noise[0], "catch": truth["catch"] * noise[1]}
        observed = pd.DataFrame({"year": truth["year"], **series})
        yield gridsim.fit(scenario.scenario, observed, parameter=list(STOCK), starts=1, workers=1).parameters


def coverage(fits: Iterator[pd.DataFrame], truth: dict[str, float]) -> pd.DataFrame:
    """For each parameter, the median estimate and the share of the intervals that hold the true value."""
    table = pd.concat(fits)
    table["true"] = table["parameter"].map(truth)
    table["held"] = (table["low"] <= table["true"]) & (table["true"] <= table["high"])
    columns = {"true": "first", "estimate": "median", "low": "median", "high": "median", "held": "mean"}
    return table.groupby("parameter").agg(columns).loc[list(truth)]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    print(coverage(habitat_fits(count), HABITAT), flush=True)
    print(coverage(stock_fits(count), STOCK))
    for yearly in (False, True):
        print(
            "Yearly maps:" if yearly else "One map:",
            f"{map_coverage(20, yearly=yearly):.1%} of cells are held",
        )
