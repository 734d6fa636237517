"""HiGHS solves the reduced problem; the undone answer must be proved on the original."""

import highspy
import numpy as np
import pytest

from solver_core.certificate import check
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, FREE, Basis, Result, Termination
from solver_core.presolve import presolve

STATUSES = [getattr(highspy.HighsBasisStatus, name) for name in ("kBasic", "kLower", "kUpper", "kZero")]


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    return highs


def load(lp):
    """HiGHS gives no rays for a matrix without entries, so it gets a last row and column of their own."""
    highs, matrix = quiet_highs(), lp.matrix
    highs.addRows(lp.row_count, lp.row_lower, lp.row_upper, 0, [], [], [])
    highs.addCols(lp.column_count, lp.costs, lp.lower, lp.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.addCol(1, 0, 1, 0, [], [])
    highs.addRow(-1, 2, 1, [lp.column_count], [1.0])
    return highs


def solve(lp):
    highs = load(lp)
    highs.run()
    name = highs.modelStatusToString(highs.getModelStatus()).lower()
    if name not in ("optimal", "infeasible", "unbounded"):
        return None
    solution, basis = highs.getSolution(), highs.getBasis()
    x, duals = np.array(solution.col_value[:-1]), np.array(solution.row_dual[:-1])
    codes = [np.array([STATUSES.index(s) for s in side[:-1]], np.int8) for side in (basis.col_status, basis.row_status)]
    farkas = np.array(highs.getDualRay()[2][:-1]) if name == "infeasible" else None
    ray = np.array(highs.getPrimalRay()[2][:-1]) if name == "unbounded" else None
    return Result(Termination(name), x, duals, Basis(*codes), farkas, ray)


def restart_pivots(lp, basis):
    highs, start = load(lp), highspy.HighsBasis()
    start.col_status = [STATUSES[code] for code in (*basis.columns, AT_LOWER)]
    start.row_status = [STATUSES[code] for code in (*basis.rows, BASIC)]
    highs.setBasis(start)
    highs.run()
    return highs.getInfo().simplex_iteration_count


def cleared(values, terms):
    """The checker allows a vector's sums only their last digits. A solve refines what undoing adds to that."""
    return np.where(abs(values) > 1e-12 * terms, values, 0.0)


def separates(lp, farkas):
    farkas = cleared(farkas, abs(farkas).max())
    weights = np.r_[-cleared(lp.matrix.T @ farkas, abs(lp.matrix.T) @ abs(farkas)), farkas]
    bounds = np.where(weights > 0, np.r_[lp.lower, lp.row_lower], np.r_[lp.upper, lp.row_upper])
    return weights[weights != 0] @ bounds[weights != 0] > 1e-7 * abs(farkas).sum()


def improves(lp, ray):
    ray = cleared(ray, abs(ray).max())
    changes = np.r_[ray, cleared(lp.matrix @ ray, abs(lp.matrix) @ abs(ray))]
    ahead = np.where(changes > 0, np.r_[lp.upper, lp.row_upper], np.r_[lp.lower, lp.row_lower])
    return np.isinf(ahead[changes != 0]).all() and lp.costs @ ray < -1e-7 * abs(ray).sum()


def round_trip(lp, tree=None):
    """The undone result, or None where HiGHS has no proof for the reduced problem."""
    presolved = presolve(lp, tree)
    assert presolved.lp.matrix.nnz <= lp.matrix.nnz
    reduced = solve(presolved.lp)
    if reduced is None or not check(presolved.lp, reduced, 1e-7, 1e-7).proved:
        return None
    result = presolved.undo(reduced)
    verdict = check(lp, result, 1e-7, 1e-7)
    if result.termination == Termination.INFEASIBLE:
        assert verdict.proved or separates(lp, result.farkas)
    else:
        assert verdict.proved or (verdict.feasible and result.ray is not None and improves(lp, result.ray))
    assert np.array_equal(presolved.undo(reduced).x, result.x)
    status = np.concatenate([result.basis.columns, result.basis.rows])
    lower, upper = np.concatenate([lp.lower, lp.row_lower]), np.concatenate([lp.upper, lp.row_upper])
    assert (status == BASIC).sum() == lp.row_count
    assert np.isfinite(lower[status == AT_LOWER]).all()
    assert np.isfinite(upper[status == AT_UPPER]).all()
    assert np.isinf(lower[status == FREE]).all()
    if lp.row_count < 50:
        assert (
            np.linalg.matrix_rank(np.hstack([lp.matrix.toarray(), np.eye(lp.row_count)])[:, status == BASIC])
            == lp.row_count
        )
    if result.termination == Termination.OPTIMAL:
        values = np.concatenate([result.x, lp.matrix @ result.x])
        on_bound = np.where(status == AT_LOWER, lower, np.where(status == AT_UPPER, upper, 0.0))
        assert values[status != BASIC] == pytest.approx(on_bound[status != BASIC], abs=1e-7, rel=1e-9)
        assert lp.costs @ result.x == pytest.approx(
            presolved.lp.costs @ reduced.x + presolved.lp.offset, abs=1e-7, rel=1e-7
        )
        assert restart_pivots(lp, result.basis) == 0
    return result
