"""The bioenergetic model against a plain scalar Runge-Kutta at the paper's step of 1/2048 year.

    python -m benchmarks.bioenergetic

Speed is wall time per cell-year, once compiled. The model runs the bundled Bering Sea grid with movement,
forcing, budget and yearly records; the reference runs one cell on one core. Accuracy is the largest
difference in any of 55 years in one well-mixed cell.
"""

from functools import partial

import numba
import numpy as np

from benchmarks.bioenergetic_reference import Reference
from benchmarks.timing import best_times
from gridsim.engine.simulation import Simulation
from gridsim.models.bioenergetic.model import Bioenergetic
from gridsim.scenario.settings import Scenario

YEARS = 55
FIGURES = ("fish", "phytoplankton", "grazers", "omnivores", "stock biomass", "catch", "recruits")


def reference_for(simulation: Simulation, steps: int = 2048) -> Reference:
    assert isinstance(simulation.model, Bioenergetic)
    return Reference(simulation.model, simulation.scenario.fishing.multiplier, steps)


def differences(boxes: Simulation, steps: int = 2048) -> dict[str, float]:
    """The largest relative difference from the reference in any year's mean biomasses, catch and recruits."""
    reference, ratios = reference_for(boxes, steps), []
    for record in boxes.records():
        year, first = reference.year(), {name: values[..., 0] for name, values in record.values.items()}
        ours = [*first["biomass"], first["stock_biomass"][0], first["catch"][0], first["recruits"][0]]
        ratios.append(np.divide(ours, [*year.biomass, year.stock_biomass, year.catch, year.recruits]))
    return dict(zip(FIGURES, np.abs(np.array(ratios) - 1).max(axis=0), strict=True))


def main() -> None:
    boxes = Simulation(
        Scenario.load("bering", {"region.boxes": True, "time.spin_up": 0, "time.years": YEARS})
    )
    for name, difference in differences(boxes).items():
        print(f"{name:<14} within {difference:.2%} of the reference in every year")

    reference, grid = reference_for(boxes), Simulation(Scenario.load("bering", {"time.spin_up": 0}))
    state, counts = grid.start(), sorted({1, min(2, numba.get_num_threads())})

    def grid_year(threads: int) -> None:
        numba.set_num_threads(threads)
        list(grid.run_year(state, grid.scenario.time.start))

    plain, *times = best_times(7, reference.year, *(partial(grid_year, threads) for threads in counts))
    print(f"reference, 1 core: {plain * 1e3:.1f} ms per cell-year")
    for threads, seconds in zip(counts, times, strict=True):
        ours = seconds / grid.domain.size
        print(
            f"gridsim, {threads} core(s), {grid.domain.size:,} cells: {ours * 1e3:.3f} ms per cell-year, "
            f"{plain / ours:.0f} times as fast"
        )
    print("target: 8 times as fast on 2 cores, with biomass and catch within 1%")


if __name__ == "__main__":
    main()
