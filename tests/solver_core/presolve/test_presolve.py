"""Presolve as a whole: its answers, its trees and its numbers."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import cases
from solver_core.analysis.inspection import inspect
from solver_core.model.lp import Lp, Termination
from solver_core.model.options import Options
from solver_core.model.tree import Tree, one_block
from solver_core.presolve import presolve
from solver_core.structure.forest import split_columns
from solver_core.structure.hint import restricted
from solver_core.structure.pattern import columns_of
from tests.public import LP, needs_shared
from tests.solver_core.presolve.round_trip import quiet_highs, round_trip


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


def test_a_declared_tree_stays_admissible():
    parent, substituted = np.array([-1, 0, 0, 1, 1], np.int32), 0
    chains = np.array([[1, 1, 0, 1, 0], [1, 1, 0, 0, 1], [1, 0, 1, 0, 0]])
    tree = Tree(np.repeat(np.arange(5, dtype=np.int32), 3), parent)
    for seed in range(200):
        random = np.random.default_rng(seed)
        allowed = chains[random.integers(3, size=20)][:, tree.block_of_row].T
        matrix = allowed * random.integers(1, 4, allowed.shape) * (random.random(allowed.shape) < 0.35) * 1.0
        reach, sides = random.choice([5, np.inf], 20), matrix.sum(axis=1)
        lp = Lp(sp.csc_array(matrix), random.random(20), -reach, reach, sides, sides + random.choice([0, 0, 1], 15))
        presolved = presolve(lp, tree)
        assert not len(split_columns(restricted(tree, presolved.rows), columns_of(presolved.lp.matrix)))
        substituted += (presolved.lp.matrix.toarray() != matrix[presolved.rows][:, presolved.columns]).any()
    assert substituted > 100


@pytest.mark.parametrize("name", ["plants", "commodities", "scenarios", "portfolio"])
def test_a_family_keeps_its_tree(name):
    problem = cases.load(f"{name} {4 if name == 'portfolio' else 40}")
    reduced, whole = (inspect(problem, Options(presolve=on)).structure for on in (True, False))
    assert (reduced.source, reduced.orientation) == ("detected", whole.orientation)
    assert reduced.chain_rows <= whole.chain_rows


def chain(count, weight=1.0):
    """The rows x[i + 1] - weight * x[i]."""
    return sp.csc_array(sp.diags_array([-weight, 1.0], offsets=[0, 1], shape=(count - 1, count)))


@pytest.mark.parametrize("width", [0, np.inf])
def test_a_long_chain_vanishes(width):
    random, count = np.random.default_rng(0), 500
    gaps, costs = random.integers(1, 9, count - 1) * 1.0, random.integers(1, 9, count) * 1.0
    lp = Lp(chain(count), costs, np.zeros(count), np.full(count, np.inf), gaps, gaps + width)
    assert presolve(lp).lp.matrix.shape == (0, 0)
    assert round_trip(lp).x[1:] == pytest.approx(np.cumsum(gaps))


@pytest.mark.parametrize("weight", [0.1, 10])
@pytest.mark.parametrize("width", [0, np.inf])
def test_a_growing_chain_does_not_overflow(weight, width):
    ones = np.ones(1000)
    reduced = presolve(Lp(chain(1000, weight), ones, ones, np.inf * ones, 0 * ones[1:], width * ones[1:])).lp
    for numbers in (reduced.matrix.data, reduced.costs, reduced.lower, reduced.row_lower, reduced.offset):
        assert np.isfinite(numbers).all()


def small(matrix, *vectors):
    return Lp(sp.csc_array(np.array(matrix, float)), *(np.array(vector, float) for vector in vectors))


def test_a_huge_bound_does_not_enter_other_data():
    """The first column has no cost, and rising eases both its rows."""
    lp = small(
        [[1, 1, 2], [1, -3, 1], [0, 1, 1]], [0, 1, 1], [0, -1e12, 0], [1e12, 9, 9], [0.1, 0.3, 0.7], [np.inf] * 3
    )
    reduced = presolve(lp).lp
    assert np.abs(np.r_[reduced.row_lower, reduced.offset]).max() < 10
    assert round_trip(lp).termination == Termination.OPTIMAL


@pytest.mark.parametrize(("side", "rows_left"), [(0.1 + 0.2, 0), (0.3 + 1e-12, 1)])
def test_bounds_may_cross_by_round_off_only(side, rows_left):
    assert presolve(small([[1]], [1], [0], [0.3], [side], [1])).lp.row_count == rows_left


def test_a_substitution_leaves_no_entry_that_is_mostly_round_off():
    matrix = [[1, 1, 0], [1, 1 + 1e-13, 1], [1, 2, 3], [0, 1, -1]]
    reduced = presolve(small(matrix, [1, 2, 3], [-9] * 3, [9] * 3, [1, 0, 0, 0], [1, 2, 3, 1])).lp
    assert np.abs(reduced.matrix.data).min() > 0.5


def test_stopping_leaves_the_problem_whole():
    lp = random_lp(1)
    assert presolve(lp).lp is not lp
    assert presolve(lp, should_stop=lambda: True).lp is lp
