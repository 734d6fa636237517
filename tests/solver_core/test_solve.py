"""Whatever the options, a solve ends as HiGHS does, with its proof."""

import dataclasses
import itertools
import re

import numpy as np
import pytest

from solver_core.certificate import Checker
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.solve import solve
from tests.solver_core.judging import Recorder, assert_answer, highs_answer
from tests.solver_core.random_problems import rescaled, tree_problem

WAYS = [
    Options(structure=structure, method=method, presolve=presolve)
    for structure, method, presolve in itertools.product(
        ("auto", "declared", "none"), ("primal", "dual"), (True, False)
    )
    if presolve or structure != "declared"
]


@pytest.mark.parametrize("solvable", [True, False])
@pytest.mark.parametrize("depth", range(1, 7))
def test_every_way_gives_the_answer_of_highs(depth, solvable):
    ends = set()
    for seed in range(12):
        problem = tree_problem(seed, depth, density=(0.25, 0.5, 0.9)[seed % 3], degenerate=seed % 2, solvable=solvable)
        answer = highs_answer(problem)
        ends.add(answer[0])
        for options in WAYS:
            assert_answer(problem, solve(problem, options), *answer)
        for spread, method in itertools.product((1.0, 1e4, 1e8), ("primal", "dual")):
            other = rescaled(problem, seed, spread)
            assert_answer(other, solve(other, Options(method=method)), *answer)
    assert ends == {"optimal"} if solvable else len(ends) > 1


def test_beales_cycling_example_ends():
    matrix = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = Problem([-0.75, 150, -0.02, 6], matrix, [0, 0, 1], "<=")
    assert_answer(problem, solve(problem, Options(structure="declared")), "optimal", -0.05)


def test_crossed_bounds_are_named():
    solution = solve(Problem([1, 1], [[1, 1]], [1], lower=[0, 3], upper=[1, 2], column_names=["a", "b"]))
    assert (solution.termination, solution.farkas) == ("infeasible", None)
    assert "column 1 (b)" in solution.message


def spoil_results(monkeypatch, count):
    """Move the point of the first results, as a numerical fault would."""
    honest, calls = Checker.check, itertools.count()

    def spoiled(checker, result):
        return honest(checker, dataclasses.replace(result, x=result.x + 0.01) if next(calls) < count else result)

    monkeypatch.setattr(Checker, "check", spoiled)


@pytest.mark.parametrize("failures", range(1, 5))
def test_a_failed_proof_is_recovered_from(monkeypatch, failures):
    problem = tree_problem(5, 3)
    spoil_results(monkeypatch, failures)
    assert_answer(problem, solve(problem), *highs_answer(problem))


def test_a_claim_that_is_never_proved_is_imprecise(monkeypatch):
    spoil_results(monkeypatch, np.inf)
    solution = solve(tree_problem(5, 3))
    assert (solution.termination, solution.feasible) == ("imprecise", False)
    assert re.search(r"(row|column) \d+ is outside its bounds by .* The likely cause", solution.message)


@pytest.mark.parametrize("seed", range(8))
def test_a_full_trace_on_declared_blocks_has_every_pivot_in_the_users_terms(seed):
    problem, recorder = tree_problem(seed, 5, degenerate=seed % 2), Recorder()
    solution = solve(problem, Options(structure="declared", trace="full"), observer=recorder)
    assert [record.iteration for record in recorder.records] == list(range(1, solution.iterations + 1))
    parent, is_basic = {block.name: block.parent for block in problem.blocks}, {}
    for record in recorder.records:
        assert all(parent[lower] == upper for lower, upper in itertools.pairwise(record.chain))
        assert bool(record.chain) == (record.leaving is not None)
        assert not is_basic.get(record.entering, False)
        if record.leaving is not None:
            assert is_basic.get(record.leaving, True)
            is_basic[record.entering], is_basic[record.leaving] = True, False
    final = np.append(solution.basis.columns, solution.basis.rows) == 0
    assert all(final[variable] == basic for variable, basic in is_basic.items())
    assert recorder.records[-1].objective == pytest.approx(solution.objective, rel=1e-5, abs=1e-5)
    assert {(block.name, block.parent) for block in solution.structure.blocks} == set(parent.items())


@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
def test_a_dense_basis_with_dependent_rows(method):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(140, 300)) * (rng.random((140, 300)) < 0.5)
    matrix = np.vstack([matrix, rng.normal(size=(10, 140)) @ matrix])
    problem = Problem(rng.random(300), matrix, matrix @ rng.random(300))
    assert_answer(problem, solve(problem, Options(method=method)), *highs_answer(problem))


@pytest.mark.parametrize("ties", [False, True])
def test_a_dual_pivot_passes_thousands_of_bounds(ties):
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 3, (3, 5000)) if ties else rng.random((3, 5000))
    problem = Problem(
        rng.integers(1, 4, 5000) if ties else rng.random(5000), matrix, 0.6 * matrix.sum(1), ">=", upper=1
    )
    solution = solve(problem, Options(method="dual", presolve=False))
    assert_answer(problem, solution, *highs_answer(problem))
    assert ties or solution.iterations < 30


@pytest.mark.parametrize("method", ["auto", "dual", "primal", "interior"])
def test_a_problem_without_rows_ends_without_presolve(method):
    problem = Problem([1, -1], np.zeros((0, 2)), [], upper=2)
    assert_answer(problem, solve(problem, Options(method=method, presolve=False, time_limit=60)), "optimal", -2.0)
