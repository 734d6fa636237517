"""The checker accepts proofs in any units, and rejects near misses."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.certificate import check, crossed_bounds
from solver_core.model.lp import Basis, Lp, Result, Termination

INF = np.inf
UNITS = pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])


def make(matrix, *vectors):
    return Lp(sp.csc_array(np.array(matrix, float)), *(np.array(vector, float) for vector in vectors))


def verdict(lp, termination, x, duals, **proof):
    basis = Basis(np.ones(lp.column_count, np.int8), np.zeros(lp.row_count, np.int8))
    proof = {name: np.array(vector, float) for name, vector in proof.items()}
    result = Result(Termination(termination), np.array(x, float), np.array(duals, float), basis, **proof)
    return check(lp, result, 1e-7, 1e-7)


@UNITS
@pytest.mark.parametrize("row", [1e-6, 1.0, 1e6])
def test_optimal(unit, row):
    lp = make([[row, row]], [unit, 1.003 * unit], [0, 0], [INF, INF], [row], [INF])
    assert verdict(lp, "optimal", [1, 0], [unit / row]).proved
    assert "column 0" in verdict(lp, "optimal", [0, 1], [1.003 * unit / row]).reason
    assert "gap" in verdict(lp, "optimal", [0, 1], [unit / row]).reason
    assert "row 0" in verdict(lp, "optimal", [0.9999, 0], [unit / row]).reason
    assert not verdict(lp, "optimal", [np.nan, 0], [unit / row]).proved
    assert not verdict(lp, "optimal", [1, 0], [np.nan]).proved
    assert not verdict(lp, "time_limit", [1, 0], [unit / row]).proved


@UNITS
def test_farkas(unit):
    def claim(slope, limit):
        lp = make([[1, 1], [1, slope]], [0, 0], [0, 0], [INF, INF], [2, -INF], [INF, limit])
        return verdict(lp, "infeasible", [0, 0], [0, 0], farkas=[unit, -unit])

    assert claim(1, 1.999).farkas.tolist() == [1, -1]
    assert not claim(1, 2).proved
    assert "column 1" in claim(0.999999, 1).reason


@UNITS
def test_ray(unit):
    lp = make([[1, -1]], [-unit, 0], [0, 0], [INF, INF], [-INF], [1])
    assert verdict(lp, "unbounded", [0, 0], [0], ray=[3, 3]).proved
    assert "row 0" in verdict(lp, "unbounded", [0, 0], [0], ray=[1, 0.999999]).reason
    assert "improve" in verdict(lp, "unbounded", [0, 0], [0], ray=[0, 1]).reason
    assert not verdict(lp, "unbounded", [2, 0], [0], ray=[1, 1]).proved


def test_crossed_bounds_need_no_vector():
    lp = make([[1]], [0], [0], [1], [2], [1])
    assert crossed_bounds(lp) == ("row", 0)
    assert verdict(lp, "infeasible", [0], [0]).proved
