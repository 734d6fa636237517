"""`method: "interior"` ends like every other solve: at a vertex, with a proof."""

import runpy
import threading
from collections import Counter

import numpy as np
import pytest

import chainlp
from benchmarks import cases
from benchmarks.classics import covering, crews
from solver_core.control import team
from solver_core.interior import start, thresholds
from tests.public import SHARED, needs_shared
from tests.solver_core.judging import Recorder, assert_answer, highs_answer
from tests.solver_core.random_problems import tree_problem
from tests.solver_core.sifting.test_sifting import transport


@pytest.mark.parametrize("solvable", [True, False])
@pytest.mark.parametrize("structure", ["auto", "declared", "none"])
def test_the_answer_of_highs(structure, solvable):
    for seed in range(15):
        problem = tree_problem(seed, 1 + seed % 5, degenerate=seed % 2, solvable=solvable)
        solution = chainlp.solve(problem, method="interior", structure=structure, presolve=seed % 3 == 0)
        assert_answer(problem, solution, *highs_answer(problem))
        assert solution.method[:1] == ("interior",) or (seed % 3 == 0 and solution.termination == "infeasible")


@needs_shared
@pytest.mark.parametrize("name", ["25fv47", "bnl2", "degen3", "fit1p", "pilot4", "scfxm3", "bgprtr", "forest6", "gosh"])
def test_public_problems_end_at_a_basis(name):
    problem, line = cases.load(name, declared=True), cases.lines()[name]
    solution = chainlp.solve(problem, method="interior")
    assert_answer(problem, solution, line.expected, line.objective)
    if line.expected == "optimal":
        assert 0 < solution.interior_steps < 60
        assert chainlp.solve(problem, start=solution).iterations == 0


@needs_shared
def test_a_seeded_part_of_the_stress_test():
    stress = runpy.run_path(str(SHARED / "stress.py"))

    def by_interior(lp):
        solution = chainlp.solve(lp.fields(), method="interior", presolve=False)
        yield {}, (solution.termination, solution.objective)

    counts = sum((stress["run"](kind, by_interior, 8, 6, None) for kind in stress["KINDS"]), Counter())
    assert counts["right"] == counts.total() == 72


def test_progress_shows_the_steps_and_the_trace_has_the_pushes():
    problem, recorder = cases.load("storage 200"), Recorder()
    solution = chainlp.solve(problem, method="interior", trace="full", observer=recorder)
    steps = [progress for progress in recorder.progress if progress.stage == "interior" and progress.objective]
    assert len(steps) == solution.interior_steps + 1
    assert steps[-1].objective == pytest.approx(solution.objective) != steps[0].objective
    assert steps[-1].infeasibility < 1e-6 < steps[0].infeasibility
    assert [record.iteration for record in recorder.records] == list(range(1, solution.iterations + 1))
    assert {"interior", "crossover"} < set(solution.timings)


def test_a_large_optimal_face_is_crossed_by_a_second_solve(monkeypatch):
    rng = np.random.default_rng(0)
    matrix = rng.random((60, 6000)) * (rng.random((60, 6000)) < 0.1)
    problem = chainlp.Problem(np.zeros(6000), matrix, matrix @ rng.random(6000), upper=2)
    monkeypatch.setattr(thresholds, "FACE_SHARE", np.inf)
    pushed = chainlp.solve(problem, method="interior")
    monkeypatch.setattr(thresholds, "FACE_SHARE", 0.01)
    twice = chainlp.solve(problem, method="interior")
    assert_answer(problem, twice, "optimal", 0.0)
    assert twice.interior_steps > pushed.interior_steps
    assert twice.iterations < pushed.iterations


WIDE = {
    "crews": lambda: crews(120, 6000),
    "no point in the first set": lambda: transport(1),
    "infeasible": lambda: transport(1, supply=0.9),
    "at upper bounds": lambda: transport(1, reward=0.02, upper=6),
    "packing": lambda: chainlp.Problem(
        -covering(120, 6000).costs, covering(120, 6000).matrix, np.ones(120), "<=", upper=1
    ),
    "many at upper bounds": lambda: chainlp.Problem(
        -covering(120, 6000).costs, covering(120, 6000).matrix, np.full(120, 150), "<=", upper=1
    ),
    "unbounded": lambda: chainlp.revise(covering(120, 6000), costs={17: -1.0}, upper={17: np.inf}),
}


@pytest.mark.parametrize("most_sets", [1, 7])
@pytest.mark.parametrize("name", WIDE)
def test_a_wide_problem_is_solved_on_a_working_set(monkeypatch, name, most_sets):
    monkeypatch.setattr(thresholds, "WIDE_COLUMNS", 0)
    monkeypatch.setattr(thresholds, "MOST_SETS", most_sets)
    problem, sizes, form_of = WIDE[name](), [], start.standard_form
    monkeypatch.setattr(start, "standard_form", lambda *given: sizes.append(len((f := form_of(*given)).cost)) or f)
    solution = chainlp.solve(problem, method="interior", presolve=False, structure="none")
    assert_answer(problem, solution, *highs_answer(problem))
    assert sizes[0] < len(problem.costs) / 4
    assert solution.termination != "optimal" or solution.iterations < 3 * len(problem.row_lower)


@pytest.mark.parametrize("name", ["storage 1500", "commodities 200"])
def test_threads_change_no_bit_of_the_answer(monkeypatch, name):
    monkeypatch.setattr(team, "usable_cores", lambda: 3)
    problem, alone = cases.load(name), threading.active_count()

    class Counting(chainlp.Observer):
        most = 0

        def on_progress(self, progress):
            self.most = max(self.most, threading.active_count())

    one, observer = chainlp.solve(problem, method="interior"), Counting()
    many = chainlp.solve(problem, method="interior", threads=8, observer=observer)
    assert (observer.most, threading.active_count()) == (alone + 2, alone)
    assert (many.interior_steps, many.iterations) == (one.interior_steps, one.iterations)
    assert (many.x.tolist(), many.duals.tolist()) == (one.x.tolist(), one.duals.tolist())


def test_a_cancel_ends_the_threads(monkeypatch):
    monkeypatch.setattr(team, "usable_cores", lambda: 2)

    class Impatient(Recorder):
        def should_stop(self):
            return sum(progress.stage == "interior" for progress in self.progress) > 3

    alone = threading.active_count()
    solution = chainlp.solve(cases.load("storage 1500"), method="interior", threads=2, observer=Impatient())
    assert (solution.termination, threading.active_count()) == ("cancelled", alone)


def test_the_simplex_takes_over_from_an_early_point(monkeypatch):
    problem = cases.load("storage 100")
    for steps in (1, 5, 9):
        monkeypatch.setattr(thresholds, "MOST_STEPS", steps)
        assert_answer(problem, chainlp.solve(problem, method="interior"), *highs_answer(problem))


def test_a_factor_that_would_not_fit_is_not_made():
    class Tight(chainlp.Observer):
        def memory_left(self):
            return 1000.0

    problem = cases.load("storage 100")
    solution = chainlp.solve(problem, method="interior", observer=Tight())
    assert_answer(problem, solution, *highs_answer(problem))
    assert (solution.method[0], solution.interior_steps) == ("dual", 0)
    assert "would not fit in memory" in solution.warnings[0]
    assert "interior" not in chainlp.solve(cases.load("storage 500"), observer=Tight()).method
