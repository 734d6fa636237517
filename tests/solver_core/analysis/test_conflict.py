from dataclasses import astuple, replace

import numpy as np
import pytest

import chainlp
from benchmarks import cases
from benchmarks.analyses import conflict_faults, repair_faults
from solver_core.analysis import analyse, conflict
from solver_core.driver import proving
from solver_core.model import Basis, Options
from tests.public import needs_shared
from tests.solver_core.random_problems import tree_problem


def assert_confirmed(problem, solution):
    assert not conflict_faults(problem, solution.conflict) + repair_faults(problem, solution.repair)


@pytest.mark.parametrize("options", [{}, {"structure": "declared"}, {"method": "interior"}], ids=str)
def test_highs_confirms_conflicts_and_repairs(options):
    count = 0
    for seed in range(20):
        problem = tree_problem(seed, 3, solvable=False, degenerate=seed % 2 == 0)
        solution = chainlp.solve(problem, explain=True, **options)
        if solution.termination == "infeasible":
            assert_confirmed(problem, solution)
            count += 1
        else:
            assert solution.conflict is solution.repair is None
    assert count >= 5


@needs_shared
@pytest.mark.parametrize("name", ["galenet", "forest6", "klein1", "qual"])
def test_public_problems(name):
    problem = cases.load(name, declared=True)
    assert_confirmed(problem, chainlp.solve(problem, explain=True))


def test_bounds_are_left_out_in_turn_where_the_basis_shows_nothing(monkeypatch):
    solve_aside = conflict.solve_aside

    def vaguely(part, *arguments):
        answer = solve_aside(part, *arguments)
        basis = replace(answer.basis, rows=0 * answer.basis.rows)
        return replace(
            answer,
            basis=basis,
            farkas=None if answer.farkas is None else np.where(part.row_lower > 0, 1.0, 1.0 - len(part.row_lower)),
        )

    monkeypatch.setattr(conflict, "solve_aside", vaguely)
    monkeypatch.setattr(conflict, "narrowed", lambda *_: None)
    problem = chainlp.Problem([0], [[1], [1], [1]], [5, 6, 1], [">=", ">=", "<="], lower=0)
    solution = replace(chainlp.solve(problem), farkas=np.array([0.5, 0.5, -1.0]))
    found = analyse(problem, solution, Options(explain=True)).conflict
    assert not conflict_faults(problem, found)
    assert len(found.bounds) == 2


def test_a_vector_of_many_basic_variables_is_narrowed_without_a_pivot(monkeypatch):
    answers, solve_aside = [], conflict.solve_aside
    monkeypatch.setattr(conflict, "solve_aside", lambda *given: answers.append(solve_aside(*given)) or answers[-1])
    matrix = np.random.default_rng(0).uniform(1, 2, (6, 9))
    problem = chainlp.Problem(np.zeros(9), matrix * [[1], [1], [1], [1], [-0.1], [-0.1]], -np.ones(6), "<=")
    slacks = Basis(np.ones(9, np.int8), np.zeros(6, np.int8))
    solution = replace(chainlp.solve(problem), farkas=-np.ones(6), basis=slacks)
    assert not conflict_faults(problem, analyse(problem, solution, Options(explain=True)).conflict)
    assert [answer.iterations for answer in answers] == [0]


def test_crossed_bounds_are_a_conflict_of_two_and_meet_where_the_rows_want():
    problem = chainlp.Problem([1], [[2]], [7], ">=", lower=5, upper=3, column_names=["x"])
    solution = chainlp.solve(problem, explain=True)
    assert list(map(astuple, solution.conflict.bounds)) == [("column", 0, "x", "lower"), ("column", 0, "x", "upper")]
    assert [statement.text for statement in solution.conflict_text.statements] == ["x >= 5", "x <= 3"]
    assert solution.repair.total == pytest.approx(2)
    assert {move.kind for move in solution.repair.moves} == {"column"}


def test_an_empty_row_is_a_conflict_alone():
    for upper in (None, 3):
        solution = chainlp.solve([1], [[0]], row_lower=5, row_upper=upper, explain=True)
        assert (list(map(astuple, solution.conflict.bounds)), solution.repair.total) == ([("row", 0, None, "lower")], 5)


def test_a_limit_leaves_a_conflict_that_is_not_called_minimal():
    problem = chainlp.Problem([1, 1], [[1, 1]], [-1], "<=")
    solution = analyse(problem, chainlp.solve(problem), Options(explain=True, time_limit=0))
    assert conflict_faults(problem, solution.conflict) == ["not marked as minimal"]
    assert (solution.termination, solution.repair) == ("infeasible", None)
    assert solution.warnings == ("there is no repair: the time ran out",)


@pytest.mark.parametrize("is_warm", [False, True])
def test_a_tree_without_prices_is_refuted_within_its_start(is_warm, monkeypatch):
    monkeypatch.setattr(proving, "PATIENCE", 0.0)  # or the pivots would end so small a problem first
    first = chainlp.solve(problem := cases.load("plants 60"))
    row = {"lower": 1e6, "entries": dict.fromkeys(range(len(problem.costs)), 1.0)}
    solution = chainlp.solve(chainlp.revise(problem, add_rows=[row]), start=first if is_warm else None, explain=True)
    assert (solution.termination, solution.method, solution.conflict.minimal) == ("infeasible", ("guided",), True)
