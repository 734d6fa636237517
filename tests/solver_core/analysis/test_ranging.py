import numpy as np
import pytest

import chainlp
from benchmarks import cases
from benchmarks.analyses import ranging_faults
from tests.public import needs_shared
from tests.solver_core.random_problems import rescaled, tree_problem

INF = np.inf


def intervals(solution):
    ends = solution.ranging
    return np.column_stack([ends.cost_lower, ends.cost_upper]), np.column_stack([ends.rhs_lower, ends.rhs_upper])


@pytest.mark.parametrize("presolve", [True, False])
def test_a_workshop_by_hand(presolve):
    matrix, bounds = [[2, 1, 3], [1, 1, 1], [1, 0, 0], [0, 1, 0], [1, 1, 1]], [100, 80, 40, 10, None]
    senses = ["<=", "<=", "<=", ">=", "<="]
    solution = chainlp.solve([30, 20, 5], matrix, bounds, senses, sense="maximize", ranging=True, presolve=presolve)
    costs, rows = intervals(solution)
    assert costs == pytest.approx(np.array([[20, 40], [15, 30], [-INF, 40]]))
    assert rows == pytest.approx(np.array([[80, 120], [60, 100], [20, INF], [-INF, 60], [-INF, INF]]))


@pytest.mark.parametrize("seed", range(12))
def test_highs_keeps_the_basis_just_inside_and_not_outside(seed):
    problem = tree_problem(seed, 3, degenerate=seed % 3 == 0)
    problem = rescaled(problem, seed, 30) if seed % 2 else problem
    method = ["auto", "dual", "interior"][seed // 4]
    probes, faults = ranging_faults(problem, chainlp.solve(problem, ranging=True, method=method), 12)
    assert probes > 20
    assert not faults


@pytest.mark.parametrize(("name", "orientation"), [("plants 12", "primal"), ("scenarios 30", "dual")])
def test_both_orientations(name, orientation):
    solution = chainlp.solve(problem := cases.load(name), ranging=True)
    assert solution.structure.orientation == orientation
    assert not ranging_faults(problem, solution, 8)[1]


def test_a_column_that_is_free_between_huge_bounds_stays_at_zero():
    problem = chainlp.Problem([1, 0], [[1, 0], [0, 1]], [2, 5], [">=", "<="], lower=[0, -1e9], upper=[None, 1e9])
    solution = chainlp.solve(problem, ranging=True, presolve=False)
    assert (solution.basis.columns[1], solution.x[1]) == (3, 0)
    costs, rows = intervals(solution)
    assert (costs.tolist(), rows.tolist()) == ([[0, INF], [0, 0]], [[0, INF], [0, INF]])


@needs_shared
def test_a_tiny_entry_beside_a_zero_reduced_cost_does_not_close_an_interval():
    problem = cases.load("d2q06c")
    assert not ranging_faults(problem, chainlp.solve(problem, ranging=True), 5)[1]


def test_a_cancel_keeps_the_optimum():
    class Impatient(chainlp.Observer):
        stage = None

        def on_progress(self, progress):
            self.stage = progress.stage

        def should_stop(self):
            return self.stage == "ranging"

    solution = chainlp.solve(tree_problem(0, 2), ranging=True, observer=Impatient())
    assert (solution.termination, solution.ranging) == ("optimal", None)
    assert solution.warnings == ("there is no ranging: it was cancelled",)
