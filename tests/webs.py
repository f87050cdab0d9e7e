"""Small bulk-biomass scenarios, written out as a user would."""

import numpy as np
import pandas as pd
import tomli_w

from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario
from tests.geo.drawing import PLANE, km_box, write

INERT = {"growth_min": 0, "growth_max": 0, "ration": 0, "natural_mortality": 0, "fishing_mortality": 0}
AREA = 10_000.0
"""Of each zone, km²."""


def write_web(folder, groups, diets=(), *, zones=("sea",), tables=None, movement=None, **model):
    """Zones of 100 km × 100 km in a row. A group's `density` (t/km²) is one figure, or one for each zone."""
    folder.mkdir(parents=True, exist_ok=True)
    left = -50 * len(zones)
    squares = {zone: km_box(left + 100 * i, -50, left + 100 * i + 100, 50) for i, zone in enumerate(zones)}
    write(folder / "zones.gpkg", squares, PLANE)
    rows = [{"group": name} | INERT | values for name, values in groups.items()]
    tonnes = {row["group"]: AREA * np.broadcast_to(row.pop("density"), len(zones)) for row in rows}
    diets = dict(diets) or {rows[0]["group"]: {"plankton": 1}}
    own = {
        "groups": rows,
        "biomass": {"zone": zones} | tonnes,
        "diets": [{"predator": name} | shares for name, shares in diets.items()],
    } | (tables or {})
    nominal = {"nominal_areas": {"zone": zones, "area": AREA}}
    for name, content in (own | (movement or {}) | nominal).items():
        pd.DataFrame(content).to_csv(folder / f"{name}.csv", index=False)
    settings = {
        "region": {"areas": "zones.gpkg", "boxes": True, "nominal_areas": "nominal_areas.csv"},
        "time": {"years": 1},
        "output": {"interval": "month"},
        "movement": {name: f"{name}.csv" for name in movement or {}},
        "model": {
            "type": "bulk_biomass",
            "other_food": ["plankton"],
            "equilibration": "none",
            "control": "off",
        }
        | {name: f"{name}.csv" for name in own}
        | model,
    }
    (folder / "scenario.toml").write_text(tomli_w.dumps(settings))
    return folder / "scenario.toml"


def simulate(scenario, changes=None):
    return Simulation(Scenario.load(scenario, changes))


def by_month(*values):
    months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    return dict(zip(months, np.broadcast_to(values, 12), strict=True))


def densities(simulation, years=1):
    """The biomass (month, group, cell) at the end of each month."""
    state = simulation.start()
    steps = (step for year in range(years) for step in simulation.run_year(state, 2000 + year))
    return np.array([state["biomass"].copy() for _ in steps])
