"""Run every model on a small grid, with maps, and then the commands that work on runs.

`scripts/tasks.py lowest` calls this on the oldest libraries that gridsim allows. It writes to the working
folder.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gridsim.core.bundled import bundled, bundled_scenarios
from gridsim.core.registry import REGISTRY
from gridsim.geo.build import estimate_size
from gridsim.scenario.settings import Scenario

CELLS = 150
SHORT = ("--years", 2, "--set", "time.spin_up=0")
ENSEMBLE = """
scenario = "mine"
set = { region.resolution = 60, time.years = 2, time.spin_up = 0 }
grid = { fishing.multiplier = [1, 2] }
"""


def gridsim(*arguments: object) -> None:
    words = list(map(str, arguments))
    done = subprocess.run([sys.executable, "-m", "gridsim", *words], capture_output=True, text=True)
    print("failed:" if done.returncode else "ok:", "gridsim", *words, flush=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)


def run_model(model: str, name: str) -> None:
    region = Scenario.load(name).region
    cells = estimate_size(region.model_copy(update={"boxes": False}))[0]
    side = round(region.resolution * (cells / CELLS) ** 0.5)
    gridsim("run", name, "--resolution", side, *SHORT, "--out", model)
    for pattern in ("maps/*.png", "layers/*.tif", "report.html", "areas.gpkg"):
        if not any(Path(model).glob(pattern)):
            sys.exit(f"{name} wrote no {pattern}")


def other_commands() -> None:
    gridsim("init", "mine", "--like", "example-stock", "--areas", bundled("regions", "pmfc", "areas.shp"))
    gridsim("check", "mine", "--resolution", 60)
    for run, effort in (("base", 1), ("more", 2)):
        options = ("--set", f"fishing.multiplier={effort}", "--no-maps", "--out", run)
        gridsim("run", "mine", "--resolution", 60, *SHORT, *options)
    gridsim("compare", "base", "more", "--out", "comparison")
    gridsim("summarize", "base", "--areas", "inpfc", "--out", "summary.xlsx")
    gridsim("map", "base", "--out", "map.gif")
    gridsim("yield", "mine", "--boxes", "--multipliers", "0,1,2", "--out", "yield")
    Path("sweep.toml").write_text(ENSEMBLE, encoding="utf-8")
    gridsim("ensemble", "sweep.toml", "--workers", 1, "--out", "ensemble")


def main() -> None:
    by_model: dict[str, str] = {}
    for name in bundled_scenarios():
        by_model.setdefault(Scenario.load(name).model.type, name)
    if missing := set(REGISTRY) - set(by_model):
        sys.exit(f"No bundled scenario runs {', '.join(missing)}.")
    with ThreadPoolExecutor(2) as pool:
        tasks = [pool.submit(other_commands), *(pool.submit(run_model, *pair) for pair in by_model.items())]
        for task in tasks:
            task.result()


if __name__ == "__main__":
    main()
