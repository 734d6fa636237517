"""A row that presolve finds out of reach is proved infeasible with no pivot."""

import pytest

import chainlp
from benchmarks import cases
from tests.public import needs_shared
from tests.solver_core.judging import assert_answer


@pytest.mark.parametrize(("side", "sense"), [(9.5, ">="), (-0.5, "<="), (9.5, "=")])
def test_a_row_out_of_reach_of_bounds_that_other_rows_set(side, sense):
    matrix = [[1, 0, 0], [0, 2, 0], [1, 1, 1], [1, -1, 2]]
    problem = chainlp.Problem([1, -1, 1], matrix, [3, 8, side, 1], ["<=", "<=", sense, ">="], upper=[9, 9, 2])
    solution = chainlp.solve(problem)
    assert_answer(problem, solution, "infeasible", None)
    assert (solution.iterations, solution.method) == (0, ())


def test_a_miss_within_the_tolerance_is_no_contradiction():
    problem = chainlp.Problem([1, 2], [[1, 1]], [2 + 1e-9], ">=", upper=1)
    assert_answer(problem, chainlp.solve(problem), "optimal", 3.0)


@needs_shared
def test_gosh_needs_no_pivot():
    problem = cases.load("gosh", declared=True)
    solution = chainlp.solve(problem)
    assert_answer(problem, solution, "infeasible", None)
    assert solution.iterations == solution.interior_steps == 0
