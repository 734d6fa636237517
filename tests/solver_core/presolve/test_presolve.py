"""HiGHS solves the reduced problem; the undone answer must be proved on the original."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.certificate import check
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, FREE, Basis, Lp, Result, Termination
from solver_core.model.tree import Tree, one_block
from solver_core.presolve import presolve
from tests.public import LP, needs_shared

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


def round_trip(lp, tree=None):
    """The undone result, or None where HiGHS has no proof for the reduced problem."""
    presolved = presolve(lp, tree)
    reduced = solve(presolved.lp)
    if reduced is None or not check(presolved.lp, reduced, 1e-7, 1e-7).proved:
        return None
    result = presolved.undo(reduced)
    verdict = check(lp, result, 1e-7, 1e-7)
    assert verdict.proved, verdict.reason
    assert np.array_equal(presolved.undo(reduced).x, result.x)
    status = np.concatenate([result.basis.columns, result.basis.rows])
    lower, upper = np.concatenate([lp.lower, lp.row_lower]), np.concatenate([lp.upper, lp.row_upper])
    assert (status == BASIC).sum() == lp.row_count
    assert np.isfinite(lower[status == AT_LOWER]).all()
    assert np.isfinite(upper[status == AT_UPPER]).all()
    assert np.isinf(lower[status == FREE]).all()
    if result.termination == Termination.OPTIMAL:
        assert lp.costs @ result.x == pytest.approx(
            presolved.lp.costs @ reduced.x + presolved.lp.offset, abs=1e-7, rel=1e-7
        )
        assert restart_pivots(lp, result.basis) == 0
    return result


def random_lp(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(2, 12, 2)
    matrix = random.integers(-3, 4, (rows, columns)) * (random.random((rows, columns)) < 3 / columns) * 1.0
    if seed % 3 == 0:
        matrix[0] = -2 * matrix[-1]
    x = random.integers(-2, 3, columns)
    activity = matrix @ x + (seed % 4 == 0) * random.integers(-2, 3, rows)
    below, above = random.choice([0, 0, 1, 4, np.inf], (2, rows))
    down, up = random.choice([0, 1, 3, np.inf, np.inf], (2, columns))
    units = 10.0 ** random.integers(-2, 3, rows)
    costs = random.integers(-2, 3, columns) * 1.0
    return Lp(
        sp.csc_array(matrix * units[:, None]),
        costs,
        x - down,
        x + up,
        (activity - below) * units,
        (activity + above) * units,
    )


@pytest.mark.parametrize("with_tree", [False, True])
def test_random_problems_of_every_outcome(with_tree):
    outcomes = []
    for seed in range(600):
        lp = random_lp(seed)
        if result := round_trip(lp, one_block(lp.row_count) if with_tree else None):
            outcomes.append(result.termination)
            basic = np.concatenate([result.basis.columns, result.basis.rows]) == BASIC
            assert (
                np.linalg.matrix_rank(np.hstack([lp.matrix.toarray(), np.eye(lp.row_count)])[:, basic]) == lp.row_count
            )
    assert len(outcomes) > 550
    assert len(set(outcomes)) == 3


def read(path):
    highs = quiet_highs()
    highs.readModel(str(path))
    lp = highs.getLp()
    matrix = sp.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_))
    matrix.sort_indices()
    return Lp(matrix, *map(np.array, (lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_)))


@needs_shared
@pytest.mark.parametrize("folder", ["netlib", "infeasible"])
def test_public_problems(folder):
    paths = sorted((LP / folder).glob("*.mps*"), key=lambda path: path.stat().st_size)[:20]
    assert sum(round_trip(read(path)) is not None for path in paths) >= 15


@pytest.mark.parametrize("tree", [None, Tree(np.array([0, 1, 1, 2, 2], np.int32), np.array([-1, 0, 0], np.int32))])
def test_a_linking_equation_does_not_join_blocks(tree):
    matrix = sp.csc_array(np.array([[1.0, 0, -1, 0], [1, 2, 0, 0], [2, 1, 0, 0], [0, 0, 1, 2], [0, 0, 2, 1]]))
    lp = Lp(matrix, np.ones(4), np.zeros(4), np.full(4, 9.0), np.array([0.0, 1, 1, 1, 1]), np.array([0.0, 5, 5, 5, 5]))
    assert len(presolve(lp, tree).rows) == 5


def test_stopping_leaves_the_problem_whole():
    lp = random_lp(1)
    assert presolve(lp).lp is not lp
    assert presolve(lp, should_stop=lambda: True).lp is lp
