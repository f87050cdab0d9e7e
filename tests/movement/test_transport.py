import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.numpy_reference import Movement
from gridsim.core.domain import Grid
from gridsim.movement.transport import Motion, Transport


def sea(wet, side, random=None):
    """A grid and its cells' areas. With `random`, cells and faces are partly dry."""
    row, column = np.nonzero(wet)
    padded = np.pad(wet, (0, 1))

    def part():
        return np.ones(len(row)) if random is None else random.uniform(0.03, 1, len(row)) ** 4

    right, below = padded[row, column + 1] * part(), padded[row + 1, column] * part()
    return Grid(side, 0, 0, wet.shape, row, column, right, below), side**2 * part()


def release(grid, row, column):
    return ((grid.row == row) & (grid.column == column)).astype(float)[None]


def moments(density, position):
    mean = np.average(position, weights=density[0])
    return mean, np.average((position - mean) ** 2, weights=density[0])


@given(st.integers(0, 2**32), st.sampled_from([0.1, 3, 50]), st.sampled_from([0, 1, 1e4]), st.booleans())
def test_mass_is_conserved_and_stays_positive_on_random_coasts(seed, side, dispersal, drifts):
    random = np.random.default_rng(seed)
    wet = random.random(random.integers(1, 45, 2)) < random.uniform(0.3, 1)
    wet[0, 0] = True
    grid, area = sea(wet, side, random)
    shape = (3, len(area))
    density = random.lognormal(0, 3, shape) * (random.random(shape) < 0.7)
    habitat = random.lognormal(0, 2, shape) * (random.random(shape) < 0.9)
    motion = Motion(
        habitat, np.full(3, float(dispersal)), random.normal(0, 3000, (2, *shape)) if drifts else None
    )
    before, transport = density @ area, Transport(grid, area)
    for _ in range(12):
        transport.move([density], motion, 1 / 12)
    np.testing.assert_allclose(density @ area, before, rtol=1e-12)
    assert density.min() >= 0


def test_a_point_release_spreads_as_a_gaussian():
    grid, area = sea(np.ones((121, 121), bool), 5)
    density, transport = release(grid, 60, 60), Transport(grid, area)
    for _ in range(200):
        transport.move([density], Motion(np.ones_like(density), np.array([1000.0])), 1 / 200)
    x, y = 5.0 * (grid.column - 60), 5.0 * (grid.row - 60)
    assert moments(density, x) == pytest.approx((0, 2000), abs=0.01)
    assert moments(density, y) == pytest.approx((0, 2000), abs=0.01)
    exact = 25 * np.exp(-(x**2 + y**2) / 4000) / (4000 * np.pi)
    assert abs(density[0] - exact).max() < 0.01 * exact.max()


@pytest.mark.parametrize("dispersal", [0, 100])
def test_fish_drift_at_the_given_speed(dispersal):
    grid, area = sea(np.ones((121, 121), bool), 5)
    density, transport = release(grid, 60, 40), Transport(grid, area)
    velocity = np.array([100.0, 60])[:, None, None] * np.ones_like(density)
    for _ in range(12):
        transport.move(
            [density], Motion(np.ones_like(density), np.array([float(dispersal)]), velocity), 1 / 12
        )
    assert moments(density, 5.0 * (grid.column - 40))[0] == pytest.approx(100, rel=1e-6)
    assert moments(density, 5.0 * (60 - grid.row))[0] == pytest.approx(60, rel=1e-6)


def test_fish_settle_on_the_habitat_weights_and_do_not_cross_land():
    wet = np.ones((9, 12), bool)
    wet[:, 8] = wet[2:, 3] = False
    grid, area = sea(wet, 10)
    habitat, density = np.random.default_rng(0).uniform(0.1, 3, (1, len(area))), release(grid, 8, 0)
    transport = Transport(grid, area)
    for _ in range(1500):
        transport.move([density], Motion(habitat, np.array([2e4])), 1 / 12)
    reachable = habitat * (grid.column < 8)
    np.testing.assert_allclose(density, reachable / reachable.sum(), rtol=1e-8)


def test_the_sweeps_agree_with_scipy_and_move_all_arrays_alike():
    random = np.random.default_rng(2)
    grid, area = sea(random.random((40, 37)) < 0.8, 10, random)
    shape = (2, len(area))
    motion = Motion(
        random.uniform(0.1, 2, shape), np.array([300.0, 5000]), random.normal(0, 200, (2, *shape))
    )
    numbers = random.random(shape)
    biomass, expected = 3 * numbers, numbers.copy()
    Transport(grid, area).move([numbers, biomass], motion, 1 / 12)
    Movement(grid, area).move(expected, motion, 1 / 12)
    np.testing.assert_allclose(numbers, expected, rtol=1e-9)
    np.testing.assert_allclose(biomass, 3 * numbers, rtol=1e-13)


@pytest.mark.parametrize("layers", [9, 17, 35])
@pytest.mark.parametrize("most", [1, 25])
def test_many_layers_on_a_small_grid_agree_with_scipy(layers, most):
    random = np.random.default_rng(layers)
    wet = random.random((most, 23)) < 0.8
    grid, area = sea(wet, 10, random)
    shape = (layers, len(area))
    dispersal = random.uniform(10, 5000, layers) * (np.arange(layers) != 3)
    motion = Motion(random.uniform(0.1, 2, shape), dispersal)
    arrays = random.random((2, *shape))
    expected = arrays.copy()
    Transport(grid, area).move(list(arrays), motion, 1 / 12)
    for one in expected:
        Movement(grid, area).move(one, motion, 1 / 12)
    np.testing.assert_allclose(arrays, expected, rtol=1e-9)
