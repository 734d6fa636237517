"""Explicit vectors compute the same in a kernel as in plain Python."""

import numba
import numpy as np
import pytest

from solver_core.kernels.arrays import Floats
from solver_core.kernels.lanes import LANES, lanes_at, put_lanes, put_some_lanes, spread, sum_of
from solver_core.kernels.record import Record


class Arrays(Record):
    given: Floats
    found: Floats


def combine(arrays, count):
    one, other = lanes_at(arrays.given, 1), lanes_at(arrays.given, 3)
    put_lanes(arrays.found, 0, abs(one - other * spread(2.0)) + one)
    put_some_lanes(arrays.found, LANES, other, count)
    return sum_of(one)


@pytest.mark.parametrize("function", [combine, numba.njit(combine)], ids=["python", "compiled"])
@pytest.mark.parametrize("count", [1, 5, LANES, 100])
def test_loads_arithmetic_and_stores(function, count):
    given = np.random.default_rng(0).integers(-50, 50, 12) * 1.0
    arrays = Arrays(given=given, found=np.full(3 * LANES, 0.5))
    assert function(arrays, count) == given[1:9].sum()
    written = given[3:11][:count]
    expected = [np.abs(given[1:9] - 2 * given[3:11]) + given[1:9], written, np.full(2 * LANES - len(written), 0.5)]
    assert arrays.found.tolist() == np.concatenate(expected).tolist()
