"""Compensated sums agree with exact ones to twice the working precision."""

from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.compensated import activities, add_to, dot, reduced_costs

exact = np.vectorize(Fraction, otypes=[object])


def test_against_fractions():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(6, 6)) * 10.0 ** rng.integers(-9, 9, (6, 6))
    vector, tail, costs = rng.normal(size=6), np.zeros(6), rng.normal(size=6)
    whole = exact(vector) + exact(costs * 1e-9)
    add_to(vector, tail, costs * 1e-9)
    assert (exact(vector) + exact(tail) == whole).all()
    for sums, truth in [
        (activities(sp.csc_array(matrix), vector, tail), exact(matrix) @ whole),
        (reduced_costs(sp.csc_array(matrix), costs, vector, tail), exact(costs) - whole @ exact(matrix)),
    ]:
        assert (abs(exact(sums.value) + exact(sums.tail) - truth) <= 1e-30 * sums.size).all()
    assert dot(np.array([1e17, 1, -1e17]), np.ones(3), np.array([0, 0, 2.0**-60]), 2.0) == 3 - 1e17 * 2.0**-60
