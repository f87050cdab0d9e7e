"""Write docs/hauls.csv, the invented North Sea survey that the tutorial fits.

The fish prefer 70 m and gather on one bank. Catches scatter widely, with many zeros, as a trawl's do.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

import gridsim
from gridsim.scenario.region import GLOBAL_DEPTH

YEARS, HAULS_A_YEAR = np.arange(2000, 2010), 80


def main() -> None:
    sea = gpd.GeoDataFrame({"name": ["sea"]}, geometry=[box(-1, 54, 8, 60)], crs=4326)
    region = {"areas": sea, "depth": GLOBAL_DEPTH, "remove_land": True, "resolution": 10}
    cells = gridsim.Simulation({"extends": "example-stock", "region": region}).domain
    bank = np.hypot((cells.longitude - 4.5) * 60, (cells.latitude - 56.8) * 111)
    density = np.exp(-0.5 * (np.log(cells.depth / 70) / np.log(1.5)) ** 2) * (
        1 + 5 * np.exp(-((bank / 90) ** 2))
    )
    density *= 1500 / np.average(density, weights=cells.area)

    random, count = np.random.default_rng(1), len(YEARS) * HAULS_A_YEAR
    towed = random.choice(np.flatnonzero(cells.area > 99), count)
    hauls = {
        "date": [f"{year}-08-{random.integers(1, 32):02d}" for year in np.repeat(YEARS, HAULS_A_YEAR)],
        "latitude": cells.latitude[towed].round(2),
        "longitude": cells.longitude[towed].round(2),
        "stock (kg/km2)": random.gamma(random.poisson(density[towed] / 400), 400).round().astype(int),
    }
    pd.DataFrame(hauls).sort_values("date").to_csv(
        Path(__file__).parents[1] / "docs" / "hauls.csv", index=False
    )


if __name__ == "__main__":
    main()
