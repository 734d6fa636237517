import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import families
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, FREE, Basis, Lp, Result, Termination
from solver_core.structure import dualise
from tests.solver_core.structure.models import from_family

INF = np.inf
STATUS = {"kBasic": BASIC, "kLower": AT_LOWER, "kUpper": AT_UPPER, "kZero": FREE}


def highs(lp):
    solver, model = highspy.Highs(), highspy.HighsLp()
    for name, value in {"output_flag": False, "presolve": "off"}.items():
        solver.setOptionValue(name, value)
    model.num_row_, model.num_col_ = lp.matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.costs, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_ = lp.matrix.indptr, lp.matrix.indices
    model.a_matrix_.value_ = lp.matrix.data
    solver.passModel(model)
    solver.run()
    termination = Termination(solver.getModelStatus().name[1:].lower())
    solution, basis = solver.getSolution(), solver.getBasis()
    codes = (np.array([STATUS[each.name] for each in side], np.int8) for side in (basis.col_status, basis.row_status))
    point = np.array(solution.col_value), np.array(solution.row_dual), Basis(*codes)
    farkas = solver.getDualRay()[2] if termination == "infeasible" else None
    return Result(termination, *point, farkas, solver.getPrimalRay()[2] if termination == "unbounded" else None)


def bounds_around(rng, centre):
    """Bounds of every kind: lower, upper, both, fixed and none."""
    kind = rng.choice(5, len(centre), p=[0.4, 0.2, 0.15, 0.18, 0.07])
    below, above = centre - rng.integers(0, 3, len(centre)), centre + rng.integers(1, 3, len(centre))
    return np.choose(kind, [below, -INF, below, centre, -INF]), np.choose(kind, [INF, above, above, centre, INF])


def random_lp(seed, feasible=True, bounded=True):
    """Small integers, so that ties are common, and many column singletons."""
    rng = np.random.default_rng(seed)
    singletons = np.eye(7)[:, rng.integers(0, 7, 6 if feasible else 2)]
    dense = np.hstack([rng.integers(-3, 4, (7, 4)), singletons * rng.choice([-2, -1, 1, 2], singletons.shape[1])])
    x = rng.integers(-3, 4, dense.shape[1]).astype(float)
    lower, upper = bounds_around(rng, x)
    row_lower, row_upper = bounds_around(rng, dense @ x + (0 if feasible else rng.integers(-20, 21, 7)))

    def prices(low, high):
        return rng.integers(0, 3, len(low)) * np.isfinite(low) - rng.integers(0, 3, len(low)) * np.isfinite(high)

    costs = dense.T @ prices(row_lower, row_upper) + prices(lower, upper)
    costs += 0 if bounded else rng.integers(-3, 4, len(x))
    return Lp(sp.csc_array(dense), costs, lower, upper, row_lower, row_upper, 1.5)


def basic_solution(lp, basis):
    """The values and the reduced costs, columns then rows, that a basis stands for."""
    matrix = np.hstack([lp.matrix.toarray(), -np.eye(lp.row_count)])
    status, costs = np.r_[basis.columns, basis.rows], np.r_[lp.costs, np.zeros(lp.row_count)]
    lower, upper, basic = np.r_[lp.lower, lp.row_lower], np.r_[lp.upper, lp.row_upper], status == BASIC
    assert basic.sum() == lp.row_count
    assert np.isinf(np.r_[lower[status == FREE], upper[status == FREE]]).all()
    values = np.select([status == AT_LOWER, status == AT_UPPER], [lower, upper])
    values[basic] = np.linalg.solve(matrix[:, basic], -matrix @ values)
    return values, costs - matrix.T @ np.linalg.solve(matrix[:, basic].T, costs[basic])


def assert_optimal(lp, basis):
    values, reduced = basic_solution(lp, basis)
    room_below, room_above = values - np.r_[lp.lower, lp.row_lower], np.r_[lp.upper, lp.row_upper] - values
    assert min(room_below.min(), room_above.min()) > -1e-7
    assert (room_below[reduced > 1e-7] < 1e-7).all() and (room_above[reduced < -1e-7] < 1e-7).all()
    return values[: lp.column_count], reduced[lp.column_count :]


def least(weights, lower, upper):
    used = abs(weights) > 1e-9
    return weights[used] @ np.where(weights > 0, lower, upper)[used]


@pytest.mark.parametrize("seed", range(100))
def test_the_duals_optimum_maps_to_ours(seed):
    lp = random_lp(seed)
    dual = dualise(lp)
    theirs = highs(dual.lp)
    ours = dual.undo(theirs)
    x, duals = assert_optimal(lp, ours.basis)
    assert ours.termination == "optimal"
    assert ours.x == pytest.approx(x, abs=1e-7)
    assert ours.duals == pytest.approx(duals, abs=1e-7)
    assert dual.lp.costs @ theirs.x + dual.lp.offset == pytest.approx(-(lp.costs @ x + lp.offset), abs=1e-7)


@pytest.mark.parametrize("seed", range(100))
def test_our_optimal_basis_is_optimal_for_the_dual(seed):
    lp = random_lp(seed)
    basis = highs(lp).basis
    dual = dualise(lp, basis)
    assert_optimal(dual.lp, dual.basis(basis))


def test_the_duals_ray_proves_us_infeasible():
    proofs = 0
    for seed in range(60):
        lp = random_lp(seed, feasible=False)
        dual = dualise(lp)
        if highs(lp).termination == "infeasible":
            result = dual.undo(highs(dual.lp))
            y = result.farkas
            assert result.termination == "infeasible"
            assert least(y, lp.row_lower, lp.row_upper) + least(-(lp.matrix.T @ y), lp.lower, lp.upper) > 1e-7
            proofs += 1
    assert proofs >= 20


def test_the_duals_farkas_vector_is_our_ray():
    proofs = 0
    for seed in range(60):
        lp = random_lp(seed, bounded=False)
        dual = dualise(lp)
        if highs(lp).termination == "unbounded":
            result = dual.undo(highs(dual.lp))
            moves = np.r_[result.ray, lp.matrix @ result.ray]
            assert result.termination == "unbounded" and lp.costs @ result.ray < -1e-7
            assert np.isinf(np.r_[lp.upper, lp.row_upper][moves > 1e-9]).all()
            assert np.isinf(np.r_[lp.lower, lp.row_lower][moves < -1e-9]).all()
            proofs += 1
    assert proofs >= 20


def test_a_limit_passes_through():
    dual = dualise(random_lp(0))
    theirs = highs(dual.lp)
    assert dual.undo(Result(Termination.TIME_LIMIT, theirs.x, theirs.duals, theirs.basis)).termination == "time_limit"


def test_penalty_columns_make_no_rows():
    dual = dualise(from_family(families.scenarios(3)).as_lp())
    assert dual.lp.matrix.shape == (10 + 3 * 45, 1 + 3 * 25)


def test_each_variable_has_its_complement():
    matrix = sp.csc_array([[1.0, 1, 1], [1, 2, 0]])
    lp = Lp(matrix, np.ones(3), np.zeros(3), np.array([INF, 4, INF]), np.array([2.0, 1]), np.array([2.0, 3]))
    dual = dualise(lp)
    assert dual.columns.tolist() == [0, 1]
    assert dual.variables.tolist() == [2, 4, 4, 1, 0, 1]
