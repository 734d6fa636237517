"""A basis goes through presolve, and a revision begins there."""

import dataclasses

import numpy as np
import pytest

import chainlp
from benchmarks import cases
from solver_core.driver import prepare
from solver_core.model.lp import BASIC
from tests.public import needs_shared
from tests.solver_core.judging import assert_answer, highs_answer
from tests.solver_core.presolve.test_presolve import random_lp


@pytest.fixture(autouse=True)
def always_carried(monkeypatch):
    monkeypatch.setattr(prepare, "CARRIED_FROM", 0)


def random_problem(seed):
    lp = random_lp(seed)
    bounds = {name: getattr(lp, name) for name in ("lower", "upper", "row_lower", "row_upper")}
    return chainlp.Problem(lp.costs, lp.matrix, **bounds)


def test_an_unchanged_problem_takes_no_pivot():
    solutions = [(problem, chainlp.solve(problem)) for problem in map(random_problem, range(400))]
    again = [chainlp.solve(problem, start=first) for problem, first in solutions if first.termination == "optimal"]
    assert len(again) > 100
    assert {(solution.termination, solution.iterations) for solution in again} == {("optimal", 0)}


@needs_shared
@pytest.mark.parametrize("name", ["greenbeb", "80bau3b", "tulipa-sector-168h", "pypsa-stochastic"])
def test_nor_does_a_real_one(name):
    problem = cases.load(name, shuffle=False)
    first = chainlp.solve(problem)
    again = chainlp.solve(problem, start=first)
    assert_answer(problem, again, "optimal", first.objective)
    assert again.iterations == again.interior_steps == 0
    assert sum(len(block.rows) for block in again.structure.blocks) < max(problem.matrix.shape)


@pytest.mark.parametrize("first_seed", [0, 150])
def test_a_basis_that_the_reductions_do_not_suit_gives_the_same_answer(first_seed):
    for seed in range(first_seed, first_seed + 150):
        problem, rng = random_problem(seed), np.random.default_rng(seed)
        first, (rows, columns) = chainlp.solve(problem, presolve=bool(seed % 2)), problem.matrix.shape
        shift = rng.integers(-1, 2, rows) * (rng.random(rows) < 0.3) * np.abs(problem.matrix).sum(axis=1)
        changed = dataclasses.replace(
            problem,
            costs=problem.costs + rng.integers(-2, 3, columns),
            row_lower=problem.row_lower + shift,
            row_upper=problem.row_upper + shift,
        )
        cold, warm = chainlp.solve(changed), chainlp.solve(changed, start=first)
        assert_answer(changed, warm, cold.termination, cold.objective)
        assert (np.append(warm.basis.columns, warm.basis.rows) == BASIC).sum() == rows


def test_a_contradiction_that_presolve_finds_keeps_the_basis():
    first = chainlp.solve(problem := cases.load("plants 20"))
    row = int(np.flatnonzero(np.isfinite(problem.row_upper))[-1])
    refuted = chainlp.solve(chainlp.revise(problem, row_lower={row: None}, row_upper={row: -1e9}), start=first)
    assert (refuted.termination, refuted.method) == ("infeasible", ())
    assert chainlp.solve(problem, start=refuted).iterations == 0


def test_new_costs_on_many_boxed_columns_are_mended_by_few_dual_pivots():
    rng = np.random.default_rng(0)
    matrix = rng.random((5, 3000))
    problem = chainlp.Problem(rng.normal(size=3000), matrix, matrix.sum(axis=1) / 2, "=", upper=1)
    changed = chainlp.revise(problem, costs=problem.costs + rng.normal(size=3000))
    again = chainlp.solve(changed, start=chainlp.solve(problem))
    assert_answer(changed, again, *highs_answer(changed))
    assert again.iterations < 60
