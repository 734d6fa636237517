"""The checker accepts proofs in any units, and rejects near misses."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.certificate import Checker, Fault, check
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
    assert Checker(lp, 1e-7, 1e-7).crossed_bounds() == ("row", 0)
    assert verdict(lp, "infeasible", [0], [0]).proved


def test_bounds_that_cross_by_round_off_prove_nothing():
    assert not verdict(make([[1]], [0], [0.1 + 0.2], [0.3], [0], [1]), "infeasible", [0.3], [0]).proved


@pytest.mark.parametrize("far", [1.0, 1e9, 1e15])
def test_a_far_point_gets_no_allowance(far):
    lp = make([[1, 1]], [0, 0], [-INF, -INF], [INF, INF], [0.01], [INF])
    assert not verdict(lp, "optimal", [far, -far], [0]).feasible
    assert verdict(lp, "optimal", [far, -far], [0], x_tail=[0.01, 0]).proved


def test_large_duals_get_no_allowance():
    lp = make([[1, -1, 1]], [1e9, -1e9 - 1e-3, 1e9], [0, 0, 0], [INF] * 3, [1], [INF])
    assert "column 1" in verdict(lp, "optimal", [1, 0, 0], [1e9]).reason


def test_no_row_gains_from_the_tolerance_of_a_column():
    lp = make([[1, -1e9]], [0, 0], [1, 0], [INF, 0], [-INF], [0])
    assert not verdict(lp, "optimal", [1, 1e-9], [0]).feasible
    assert verdict(lp, "infeasible", [1, 0], [0], farkas=[-1]).proved


def test_infeasibility_must_exceed_the_tolerance():
    def claim(lack):
        return verdict(make([[1]], [0], [0], [1], [1 + lack], [INF]), "infeasible", [1], [0], farkas=[1])

    assert claim(2e-7).proved
    assert claim(5e-8).flaw.fault == Fault.MARGIN


def test_a_ray_is_blocked_by_a_nearly_parallel_row():
    lp = make([[1, -1], [2.0**-40 - 1, 1]], [-1, -1], [0, 0], [INF, INF], [-INF, -INF], [1, 1])
    assert "row 1" in verdict(lp, "unbounded", [0, 0], [0, 0], ray=[1, 1]).reason
