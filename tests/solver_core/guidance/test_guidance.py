"""The guided start saves pivots, and changes no answer."""

import dataclasses
import sys

import numpy as np
import pytest

from benchmarks import cases
from solver_core.driver import proving
from solver_core.guidance import start
from solver_core.model.options import Options
from solver_core.solve import solve
from tests.public import needs_shared
from tests.solver_core.judging import Recorder, assert_answer, highs_answer

solving = sys.modules[solve.__module__]
SMALL = ["plants 90", "divisions 6", "commodities 60", "scenarios 120", "portfolio 7", "storage 100"]


@pytest.mark.parametrize("name", SMALL)
def test_shuffled_families_agree_with_highs(name):
    problem = cases.load(name, seed=1)
    assert_answer(problem, solve(problem), *highs_answer(problem))


def test_it_saves_most_of_the_pivots():
    problem = cases.load("plants 500", declared=True)
    guided, plain = solve(problem), solve(problem, Options(structure="declared"))
    assert guided.objective == pytest.approx(plain.objective, rel=1e-9)
    assert guided.iterations < plain.iterations / 2


def test_subtrees_whose_slack_basis_is_dual_feasible_take_fewer_pivots(monkeypatch):
    problem = cases.load("commodities 300")
    by_dual = solve(problem)
    monkeypatch.setattr(start, "DUAL_WIDTH", 0)
    by_primal = solve(problem)
    assert_answer(problem, by_dual, "optimal", by_primal.objective)
    assert by_dual.iterations < 0.85 * by_primal.iterations


@needs_shared
def test_a_guided_start_without_prices_starts_no_refutation_while_the_pivots_go_well(monkeypatch):
    asked = []

    def refutations(problem, watch):
        asked.append(problem)
        yield None

    monkeypatch.setattr(solving, "refutations", refutations)
    problem = cases.load("miplib-cbs-cta", shuffle=False)
    assert solve(problem).termination == "optimal"
    assert not asked
    monkeypatch.setattr(proving, "PATIENCE", 0.0)
    assert solve(problem).termination == "optimal"
    assert asked


def broken(problem, seed):
    """Faults that a sample meets or misses by chance."""
    rng = np.random.default_rng(seed)
    row_upper, lower, upper, costs = (
        getattr(problem, name).copy() for name in ("row_upper", "lower", "upper", "costs")
    )
    row_lower, column = problem.row_lower.copy(), rng.integers(len(costs))
    if seed % 4 == 0:  # one column that its rows cannot carry
        lower[column] = 1e4
    elif seed % 4 == 1:  # one column that only its linking rows bound, if any
        own = problem.matrix[:, [column]].indices
        own = own[own >= len(problem.blocks[0].rows)] if seed % 8 == 1 else own
        row_lower[own], row_upper[own], costs[column] = -np.inf, np.inf, -50
    elif seed % 4 == 2:  # linking rows that ask for much
        row_lower[:3], row_upper[:3] = row_upper[:3] * rng.choice([1.2, 100]), np.inf
    else:
        upper[:] = rng.uniform(0, 1, len(costs))
    return dataclasses.replace(problem, costs=costs, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("name", ["plants 40", "commodities 30", "scenarios 40"])
def test_infeasible_and_unbounded_subtrees_do_not_mislead_it(name, seed):
    problem = broken(cases.load(name, seed, declared=True), seed)
    assert_answer(problem, solve(problem, Options(presolve=False)), *highs_answer(problem))


def test_threads_change_neither_the_answer_nor_the_pivots(monkeypatch):
    monkeypatch.setattr(start, "CHUNK_ENTRIES", 3000)
    problem, runs = cases.load("plants 200"), []
    for threads in (1, 2, 2, 3):
        recorder = Recorder()
        solution = solve(problem, Options(threads=threads, trace="full"), observer=recorder)
        assert [record.iteration for record in recorder.records] == list(range(1, solution.iterations + 1))
        runs.append((solution.x.tobytes(), [(record.entering, record.leaving) for record in recorder.records]))
    assert all(run == runs[0] for run in runs)
