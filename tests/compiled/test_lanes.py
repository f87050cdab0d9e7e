from typing import NamedTuple

import numpy as np
import pytest

from gridsim.compiled import lanes
from gridsim.compiled.fast_math import exp
from gridsim.compiled.kernels import kernel
from gridsim.compiled.lanes import WIDTH, any_lane, cells_from, gather, in_use, largest, scatter, total, where


@kernel
def mix(a, b, out):
    """Returns the sum and the largest of `a`, and whether any of it is negative."""
    found, most, negative = 0.0, -np.inf, False
    for start in range(0, len(a), WIDTH):
        cells = cells_from(start, len(a))
        x, y = a[cells], b[cells]
        out[0][cells] += (2 - x) * y / 3 + -x
        out[1][cells] = lanes.minimum(np.sqrt(abs(x)), 0.8) + lanes.maximum(0, y)
        out[2][cells] = where((x >= y) & (x != 1), exp(x), 7)
        out[3][cells] = lanes.maximum(x, y)
        found += total(where(in_use(cells), x, 0.0))
        most, negative = max(most, largest(x)), negative or any_lane(x < 0)
    return found, most, negative


@pytest.mark.parametrize("size", [1, WIDTH - 1, WIDTH, WIDTH + 1, 5 * WIDTH + 3])
def test_lanes_compute_as_numpy_does_and_touch_nothing_beyond_the_last_cell(size):
    a, b = np.random.default_rng(size).normal(size=(2, size + WIDTH))
    a[size:], out = np.nan, np.ones((4, size + WIDTH))
    a, b = a[:size], b[:size]
    found, most, negative = mix(a, b, out)
    expected = [
        1 + (2 - a) * b / 3 - a,
        np.minimum(np.sqrt(abs(a)), 0.8) + np.maximum(0, b),
        np.where(a >= b, np.exp(a), 7),
        np.maximum(a, b),
    ]
    np.testing.assert_allclose(out[:, :size], expected, rtol=1e-14, atol=1e-15)
    assert (out[:, size:] == 1).all()
    assert (found, most, negative) == (pytest.approx(a.sum()), a.max(), (a < 0).any())


def test_spare_lanes_change_neither_the_largest_nor_a_test_of_any():
    assert mix(np.array([-3.0, -2]), np.zeros(2), np.zeros((4, 2)))[1] == -2
    assert not mix(np.array([3.0, 2]), np.zeros(2), np.zeros((4, 2)))[2]


def test_a_nan_in_the_state_is_passed_on_for_the_engine_to_find():
    mix(np.array([np.nan]), np.ones(1), out := np.zeros((4, 1)))
    assert np.isnan(out[[0, 1, 3]]).all()


class Pair(NamedTuple):
    first: lanes.Rows
    second: lanes.Rows


@kernel
def shuffle(values, source, target, room):
    work = lanes.rows(room, Pair)
    lanes.prefetch(values, 2**40)  # far beyond the array, which must do no harm
    work.second[1] = gather(values, source, 1)
    scatter(values, target, 0, -work.second[1])


@kernel
def turn(source, target):
    lanes.transpose(source, (1, 30, 10, 20), target, (12, 0, 4, 17))


def test_a_square_is_transposed_from_any_places_to_any_others():
    target = np.zeros(22)
    turn(np.arange(40.0), target)
    assert target.tolist() == [2, 31, 11, 21, 3, 32, 12, 22, 0, 0, 0, 0, 1, 30, 10, 20, 0, 4, 33, 13, 23, 0]


def test_lanes_are_gathered_kept_in_rows_and_scattered_with_the_first_of_equal_indices_winning():
    values, room = np.arange(100.0), lanes.work_array(Pair, 2)
    source, target = np.arange(WIDTH + 1, dtype=np.int32) * 3, np.full(WIDTH, 99, np.int32)
    target[2] = 98
    shuffle(values, source, target, room)
    assert room[1, 1].tolist() == source[1:].tolist()
    assert not room[0].any()
    assert values.tolist() == [*range(98), -9, -3]
