"""The Gulf of Alaska against plain NumPy and SciPy, on about 50,000 cells.

python -m benchmarks.bulk_biomass

It also gives the limit that memory sets: the bytes that a step must move, over the measured bandwidth.
"""

from dataclasses import replace

import numba
import numpy as np

from benchmarks.numpy_reference import LocalDynamics, Movement
from benchmarks.timing import best_times
from gridsim.compiled.threads import share_blocks
from gridsim.core.model import TimeStep
from gridsim.engine.simulation import Simulation
from gridsim.models.bulk_biomass.dynamics import Conditions
from gridsim.models.bulk_biomass.model import BulkBiomass
from gridsim.scenario.options import with_options

STREAMED = 2**25
"""The length of the two arrays that measure bandwidth: 268 MB each, far more than any cache."""


def bytes_per_step(model: BulkBiomass) -> tuple[int, int]:
    """For the local dynamics and for the whole loop, if each array is read once and written at most once."""
    groups, fished = len(model.groups), int(np.count_nonzero(model.web.fishing[0]))
    changed = (
        3 * groups + fished + len(model.web.apex.names)
    )  # biomass, its mean, and what is eaten and caught
    read = 2 * groups + 5  # reference and multiplier; zone, area, effort and two temperature anomalies
    moving = groups + 4  # the seasonal habitat; two temperatures, and the openings of two faces
    local = 2 * changed + read
    return 8 * model.domain.size * local, 8 * model.domain.size * (local + moving)


def main() -> None:
    warmer = {"forcing.temperature.offset": 1, "forcing.bottom_temperature.offset": 1}
    simulation = Simulation(with_options("gulf-of-alaska", resolution=5.3, set=warmer))
    model, domain, year = simulation.model, simulation.domain, simulation.scenario.time.start
    assert isinstance(model, BulkBiomass) and domain.grid
    start, dynamics = simulation.start(), model.dynamics
    effort, warming = np.ones(domain.size), np.ones((2, domain.size))
    conditions = Conditions(effort[None], warming)
    plain, movement, out = (
        LocalDynamics(dynamics),
        Movement(domain.grid, domain.area),
        dynamics.new_outputs(),
    )
    local, moving, ends = dynamics.state_from(start["biomass"]), dynamics.state_from(start["biomass"]), {}

    def compiled_dynamics() -> None:
        local["biomass"][:] = start["biomass"]
        for step in range(12):
            dynamics.step(local, step, out, conditions)
        ends["compiled dynamics"] = local["biomass"]

    def plain_dynamics() -> None:
        biomass = start["biomass"]
        for step in range(12):
            biomass = plain.step(biomass, step, effort, warming, out)
        ends["plain dynamics"] = biomass

    def compiled_loop() -> None:
        moving["biomass"][:] = start["biomass"]
        list(simulation.run_year(moving, year))
        ends["compiled loop"] = moving["biomass"]

    def plain_loop() -> None:
        """It borrows the compiled habitat weights and keeps no records, which is in its favour."""
        biomass, time_step = start["biomass"], TimeStep(year, 0, 12, effort[None], simulation.forcing)
        for step in range(12):
            biomass = plain.step(biomass, step, effort, warming, out)
            motion = simulation.habitat.motion(replace(time_step, step=step), model.home())
            assert motion
            movement.move(biomass, motion, 1 / 12)
        ends["plain loop"] = biomass

    sums, terms = np.ones((2, 64, STREAMED // 64))

    def stream() -> None:
        """Two reads and a write for each element, on as many threads as the model uses."""

        def add(rows: tuple[int, int]) -> None:
            own = slice(*rows)
            np.add(sums[own], terms[own], out=sums[own])

        share_blocks(add, len(sums), 1)

    *times, streaming = best_times(15, compiled_dynamics, plain_dynamics, compiled_loop, plain_loop, stream)
    bandwidth, moved = 3 * sums.nbytes / streaming, bytes_per_step(model)
    print(f"{domain.size:,} cells, {len(model.groups)} groups, {numba.get_num_threads()} threads; one year")
    print(f"{'memory':16} {bandwidth / 1e9:6.1f} GB/s")
    for what, title, (compiled, numpy), size in [
        ("dynamics", "local dynamics", times[:2], moved[0]),
        ("loop", "whole time loop", times[2:], moved[1]),
    ]:
        difference = np.abs(ends[f"compiled {what}"] / ends[f"plain {what}"] - 1).max()
        print(
            f"{title:16} {compiled * 1000:6.1f} ms against {numpy * 1000:6.1f} ms: "
            f"{numpy / compiled:4.1f} times as fast; results differ by {difference:.0e}"
        )
        limit = 12 * size / bandwidth
        print(
            f"{'':16} a step must move {size / 1e6:.0f} MB, so a year needs at least {limit * 1000:.1f} ms; "
            f"it takes {compiled / limit:.1f} times that"
        )


if __name__ == "__main__":
    main()
