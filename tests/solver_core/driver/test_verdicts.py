"""Verdicts on problems that are hard on tolerances, and the end of every solve."""

import dataclasses
import json
import runpy
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import chainlp
from solver_core.certificate import check
from solver_core.driver import rational
from solver_core.model.lp import Termination, slack_result
from solver_core.simplex import dual_driver, primal_driver
from solver_core.simplex.state import PAUSED
from tests.public import LP, SHARED, needs_shared
from tests.solver_core.judging import assert_answer, highs_answer
from tests.solver_core.random_problems import tree_problem

HARD = SHARED / "hard_cases.jsonl"


def hard_cases():
    return [json.loads(line) for line in HARD.read_text().splitlines()]


def assert_ends_as(case, solution, copies=1):
    assert solution.termination == case["termination"], (case["problem"]["name"], solution.message)
    if "objective" in case:
        assert solution.objective == pytest.approx(copies * case["objective"], rel=1e-7)


@needs_shared
@pytest.mark.parametrize("presolve", [True, False])
def test_hard_cases(presolve):
    for case in hard_cases():
        assert_ends_as(case, chainlp.solve(case["problem"], presolve=presolve))


@needs_shared
def test_hard_cases_too_large_for_fractions(monkeypatch):
    monkeypatch.setattr(rational, "MOST_WORK", 0)
    for case in hard_cases():
        if "2^-" not in case["problem"]["name"]:
            one = chainlp.Problem(**case["problem"])
            vectors = {k: np.tile(getattr(one, k), 50) for k in ("costs", "lower", "upper", "row_lower", "row_upper")}
            many = dataclasses.replace(one, matrix=sp.block_diag([one.matrix] * 50), offset=50 * one.offset, **vectors)
            assert_ends_as(case, chainlp.solve(many), 50)


@needs_shared
def test_a_seeded_part_of_the_stress_test():
    stress = runpy.run_path(str(SHARED / "stress.py"))
    counts = sum((stress["run"](kind, stress["by_chainlp"], 7, 8, None) for kind in stress["KINDS"]), Counter())
    assert counts["right"] == counts.total() == 400


@needs_shared
def test_the_problem_that_stalled_ends():
    solution = chainlp.solve(LP / "hard" / "stalls.json.gz", iteration_limit=200_000)
    assert solution.termination != "iteration_limit"


@pytest.mark.parametrize("pivots", [0, 500])
def test_a_method_that_gains_nothing_gives_way_to_the_next_recovery(monkeypatch, pivots):
    def spin(simplex, _state):
        simplex.iterations += pivots
        simplex.work = simplex.work_stop
        return PAUSED

    monkeypatch.setattr(primal_driver, "primal_pivots", spin)
    monkeypatch.setattr(dual_driver, "dual_pivots", spin)
    problem = tree_problem(5, 3)
    assert_answer(problem, chainlp.solve(problem), *highs_answer(problem))


@pytest.mark.parametrize("seed", range(12))
def test_the_simplex_in_fractions_proves_what_highs_finds(seed):
    problem = tree_problem(seed, 2, degenerate=True, solvable=seed % 3 == 0)
    lp = problem.as_lp(1.0 if problem.sense == "minimize" else -1.0)
    result = rational.solve_exactly(lp, slack_result(lp, Termination.IMPRECISE).basis, lambda: None)
    assert result.termination == highs_answer(problem)[0]
    assert check(lp, result, 1e-9, 1e-9).proved


def test_fixing_columns_at_the_answer_leaves_the_problem_feasible():
    rng = np.random.default_rng(0)
    for _ in range(20):
        matrix = rng.uniform(0.1, 3, (4, 7)).round(2)
        problem = chainlp.Problem(rng.uniform(1, 9, 7), matrix, (matrix @ rng.uniform(1e3, 1e9, 7)).round(1))
        first = chainlp.solve(problem)
        again = chainlp.solve(dataclasses.replace(problem, lower=first.x, upper=first.x))
        assert again.objective == pytest.approx(first.objective)


@needs_shared
def test_a_tiny_reduced_cost_beside_huge_duals_still_opens_a_ray():
    flux = runpy.run_path(str(SHARED / "stress.py"))["flux"](np.random.default_rng([3, 39, *b"flux"]))
    assert chainlp.solve(flux.fields()).termination == "unbounded"


def test_stray_entries_do_not_hide_a_ray_and_stray_costs_do_not_make_one():
    matrix = [[-1e-12, 2, 1e-12, -2], [0, 0, -1e-12, 1e-12]]
    assert chainlp.solve([1e-12, 4, -12, 8], matrix, [67, -7], ">=").termination == "unbounded"
    assert chainlp.solve([1, -1e-17], [[1, -1]], [-5], "<=").objective == pytest.approx(0)


def test_a_huge_bound_is_left_out_until_it_is_hit():
    flat = chainlp.solve([1, -1], [[1, -1]], [3], ">=", lower=-1e15, upper=1e15)
    assert (flat.objective, np.abs(flat.x).max()) == (3, 3)
    assert chainlp.solve([-1, 0], [[1, -1]], [3], ">=", upper=1e15).objective == -1e15


def test_extreme_ranges_get_one_warning_that_names_them():
    names = {"row_names": ["link"], "column_names": ["flow", "open"]}
    problem = chainlp.Problem([-1, 1], [[1, -1e12]], [0], "<=", upper=[5, 1], **names)
    (warning,) = chainlp.solve(problem).warnings
    assert "entries range from 1 (row link, column flow) to 1e+12 (row link, column open)" in warning
    assert chainlp.inspect(problem).ranges.bounds.greatest == (5, "column flow")
    assert not chainlp.solve([-1, 1], [[1, -1e3]], [0], "<=", upper=[5, 1]).warnings
