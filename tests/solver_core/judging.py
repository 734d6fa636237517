"""Judges a solution as a user would: by HiGHS, and by the definitions in docs/api.md."""

import numpy as np
import pytest
import scipy.optimize

from solver_core.control.observer import Observer
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC


class Recorder(Observer):
    def __init__(self):
        self.records, self.progress = [], []

    def on_trace(self, records):
        self.records += records

    def on_progress(self, progress):
        self.progress.append(progress)


def sign_of(problem):
    return 1.0 if problem.sense == "minimize" else -1.0


def highs_answer(problem):
    """The termination and the objective. Feasibility is asked apart, since HiGHS may leave it open."""

    def run(costs):
        rows = scipy.optimize.LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
        return scipy.optimize.milp(costs, constraints=rows, bounds=(problem.lower, problem.upper))

    found = run(sign_of(problem) * problem.costs)
    if found.status == 0:
        return "optimal", sign_of(problem) * found.fun + problem.offset
    return "unbounded" if run(0 * problem.costs).status == 0 else "infeasible", None


def least(weights, lower, upper, zero):
    """The least of weights . v within the bounds, where a weight up to `zero` needs no bound."""
    bounds = np.where(weights > 0, lower, upper)
    counted = np.isfinite(bounds) | (np.abs(weights) > zero)
    return (weights[counted] * bounds[counted]).sum()


def is_feasible(problem, x, tolerance=1e-6):
    activity, size = problem.matrix @ x, 1 + abs(problem.matrix) @ np.abs(x)
    in_rows = np.maximum(problem.row_lower - activity, activity - problem.row_upper) <= tolerance * size
    return in_rows.all() and (np.maximum(problem.lower - x, x - problem.upper) <= tolerance * (1 + np.abs(x))).all()


def assert_proved(problem, solution):
    matrix, sign = problem.matrix, sign_of(problem)
    rows, columns = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    assert (np.append(solution.basis.columns, solution.basis.rows) == BASIC).sum() == matrix.shape[0]
    if solution.termination == "infeasible":
        if solution.farkas is None:
            assert (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any()
        else:
            zero = 1e-9 * (abs(matrix).T @ np.abs(solution.farkas))
            assert least(solution.farkas, *rows, 0.0) > -least(-(matrix.T @ solution.farkas), *columns, zero)
        return
    assert solution.feasible and is_feasible(problem, solution.x)
    if solution.termination == "unbounded":
        assert sign * problem.costs @ solution.ray < 0
        assert is_feasible(problem, solution.x + 1e4 * solution.ray)
        return
    assert solution.termination == "optimal"
    reduced, zero = problem.costs - matrix.T @ solution.duals, 1e-7 * (1 + np.abs(solution.duals).max(initial=0))
    np.testing.assert_allclose(solution.reduced_costs, reduced, atol=zero)
    bound = least(sign * solution.duals, *rows, zero) + least(sign * reduced, *columns, zero * (1 + abs(matrix).sum(0)))
    assert solution.objective == pytest.approx(sign * bound + problem.offset, rel=1e-6, abs=1e-6)
    for status, bounds in ((AT_LOWER, problem.lower), (AT_UPPER, problem.upper)):
        nonbasic = solution.basis.columns == status
        np.testing.assert_allclose(solution.x[nonbasic], bounds[nonbasic], rtol=1e-7, atol=1e-7)


def assert_answer(problem, solution, termination, objective):
    assert solution.termination == termination, solution.message
    assert solution.objective == (None if objective is None else pytest.approx(objective, rel=1e-7, abs=1e-7))
    assert_proved(problem, solution)
