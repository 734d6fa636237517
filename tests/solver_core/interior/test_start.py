"""`method: "interior"` ends like every other solve: at a vertex, with a proof."""

import runpy
import sys
import threading
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import chainlp
from benchmarks import cases
from benchmarks.classics import covering, crews
from solver_core.control import team
from solver_core.crossover import windows
from solver_core.interior import start, thresholds, working_set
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


@pytest.mark.parametrize("threshold", ["FACE_SHARE", "WIDE_FACE_VARIABLES"])
def test_a_large_optimal_face_is_crossed_by_a_second_solve(monkeypatch, threshold):
    rng = np.random.default_rng(0)
    matrix = rng.random((60, 6000)) * (rng.random((60, 6000)) < 0.1)
    problem = chainlp.Problem(np.zeros(6000), matrix, matrix @ rng.random(6000), upper=2)
    monkeypatch.setattr(thresholds, "FACE_SHARE", np.inf)
    pushed = chainlp.solve(problem, method="interior")
    monkeypatch.setattr(thresholds, threshold, 0.01)
    twice = chainlp.solve(problem, method="interior")
    assert_answer(problem, twice, "optimal", 0.0)
    assert twice.interior_steps > pushed.interior_steps
    assert twice.iterations < pushed.iterations


def test_stretched_steps_are_fewer_and_reach_the_same_optimum(monkeypatch):
    problem = cases.load("storage 1000", shuffle=False)
    stretched = chainlp.solve(problem, method="interior")
    monkeypatch.setattr(thresholds, "MOST_STRETCH", 1.0)
    plain = chainlp.solve(problem, method="interior")
    assert_answer(problem, stretched, "optimal", plain.objective)
    assert stretched.interior_steps < plain.interior_steps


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
    monkeypatch.setattr(
        working_set, "standard_form", lambda *given: sizes.append(len((f := form_of(*given)).cost)) or f
    )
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


def capacities(seed, periods=40):
    """Flows that plants' capacities bound, from above or from both sides, in rows of either sense."""
    rng, plants = np.random.default_rng(seed), 5
    flows, each = periods * plants, sp.kron(np.ones((periods, 1)), sp.eye_array(plants))
    signs, is_free = rng.choice([-1.0, 1.0], flows), np.tile(np.arange(plants) >= 3, periods)
    above = sp.diags_array(signs) @ sp.hstack([sp.eye_array(flows), -sp.diags_array(rng.uniform(0.2, 1, flows)) @ each])
    below = sp.hstack([sp.eye_array(flows), each], format="csr")[is_free]
    meeting = sp.kron(sp.eye_array(periods) + 0.2 * sp.eye_array(periods, k=1), np.ones((1, plants)))
    demand, slack = rng.uniform(1, 9, periods), rng.uniform(0, 0.1, flows)
    return chainlp.Problem(
        np.append(rng.uniform(1, 3, flows), rng.uniform(20, 90, plants)),
        sp.vstack([above, below, sp.hstack([meeting, sp.csr_array((periods, plants))])]),
        row_lower=np.r_[np.where(signs < 0, -slack, -np.inf), np.zeros(below.shape[0]), demand],
        row_upper=np.r_[np.where(signs > 0, slack, np.inf), np.full(below.shape[0], np.inf), demand],
        lower=np.r_[np.where(is_free, -np.inf, 0.0), 0, 1, -np.inf, 0, 0],
        upper=np.r_[np.where(rng.random(flows) < 0.3, 4.0, np.inf), np.inf, 30, 20, np.inf, np.inf],
    )


@pytest.mark.parametrize("seed", range(6))
def test_rows_that_bound_a_column_by_another_stay_out_of_the_factor(monkeypatch, seed):
    problem, forms, form_of = capacities(seed), [], start.standard_form
    monkeypatch.setattr(start, "standard_form", lambda *given: forms.append(form_of(*given)) or forms[-1])
    options = {"method": "interior", "presolve": False, "structure": "none", "crossover": False}
    tied = chainlp.solve(problem, **options)
    monkeypatch.setattr(sys.modules[form_of.__module__], "LEAST_TIE_SHARE", 2.0)
    plain = chainlp.solve(problem, **options)
    assert [form.matrix.shape[0] for form in forms] == [40, 320]
    assert (tied.termination, tied.basis, tied.objective) == ("optimal", None, pytest.approx(highs_answer(problem)[1]))
    assert tied.interior_steps <= plain.interior_steps + 3


@pytest.mark.parametrize("name", ["divisions 6", "commodities 100", "portfolio 4"])
def test_without_the_crossover_the_answer_is_proved_but_has_no_basis(name):
    problem, recorder = cases.load(name), Recorder()
    vertex = chainlp.solve(problem, method="interior", observer=recorder)
    rough = chainlp.solve(problem, method="interior", crossover=False, optimality_tolerance=1e-4, ranging=True)
    assert (rough.termination, rough.basis, rough.ranging, rough.iterations) == ("optimal", None, None, 0)
    assert "crossover" in rough.warnings[0]
    assert rough.objective == pytest.approx(vertex.objective, rel=1e-4)
    assert rough.interior_steps < vertex.interior_steps
    assert_answer(problem, chainlp.solve(problem, start=rough), "optimal", vertex.objective)
    assert chainlp.solve(problem, method="dual", crossover=False).basis is not None
    sign, last = 1 if problem.sense == "minimize" else -1, [p for p in recorder.progress if p.bound is not None]
    assert all(sign * (progress.bound - vertex.objective) <= 1e-7 * abs(vertex.objective) for progress in last)
    assert last[-1].gap < 1e-6


def test_an_interior_point_that_cannot_pass_is_crossed_over(monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_STEPS", 5)
    problem = cases.load("storage 100")
    assert_answer(problem, chainlp.solve(problem, method="interior", crossover=False), *highs_answer(problem))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wide_face_is_pushed_within_windows(monkeypatch, threads):
    rng, periods = np.random.default_rng(0), 400
    stores = sp.eye_array(periods) - 0.9 * sp.eye_array(periods, k=-1)
    matrix = sp.hstack([stores, sp.kron(sp.eye_array(periods), -np.ones((1, 4)))])
    costs = np.append(np.zeros(periods), np.repeat(rng.uniform(1, 2, periods), 4))
    problem = chainlp.Problem(
        costs, matrix, row_lower=-rng.uniform(3, 3.5, periods), row_upper=np.full(periods, -3), upper=2
    )
    monkeypatch.setattr(windows, "FIRST_WINDOW", 20)
    monkeypatch.setattr(windows, "WORTH_A_ROUND", 10)
    left, load = [], windows.Crossover.load_first_basis

    def noting(crossover, **room):
        load(crossover, **room)
        if crossover.engine.layout.row_count == periods:
            left.append(np.count_nonzero(crossover.is_off() & ~crossover.engine.simplex.is_basic))

    monkeypatch.setattr(windows.Crossover, "load_first_basis", noting)
    solution = chainlp.solve(problem, method="interior", presolve=False, structure="none", threads=threads)
    assert_answer(problem, solution, *highs_answer(problem))
    assert left[0] > 500
    assert left[1] <= 10
