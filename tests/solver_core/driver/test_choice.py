"""`method: "auto"` takes the cheaper way, says which, and a stopped start goes on."""

import numpy as np
import pytest
import scipy.sparse as sp

import chainlp
from benchmarks import cases
from solver_core.control.run import Standing
from solver_core.driver import candidate, forecasts
from solver_core.interior import InteriorStart
from solver_core.model.options import Options
from solver_core.simplex.dual_driver import DualMethod
from solver_core.solve import solve
from tests.public import LP, needs_shared
from tests.solver_core.judging import Recorder, assert_answer
from tests.solver_core.sifting.test_sifting import transport


@pytest.mark.parametrize(
    ("name", "method"), [("plants 200", "guided"), ("storage 5", "dual"), ("storage 2000", "interior")]
)
def test_inspect_names_the_method_that_runs(name, method):
    problem = cases.load(name, declared=False)
    first, second = chainlp.solve(problem), chainlp.solve(problem)
    assert chainlp.inspect(problem).method == method
    assert method in first.method and ("interior" in first.method) == (method == "interior")
    assert (first.method, first.iterations, first.x.tolist()) == (second.method, second.iterations, second.x.tolist())


@needs_shared
def test_a_guided_start_that_overruns_gives_way():
    solution = chainlp.solve(LP / "hard" / "l1_fit.mps.gz")
    assert solution.objective == pytest.approx(1859.87199233)
    assert (solution.method[0], solution.method[-1]) == ("guided", "interior")
    assert solution.iterations < 10_000


def test_a_forced_method_runs_alone():
    problem = cases.load("storage 2000")
    assert chainlp.solve(problem).method[:2] == ("dual", "interior")
    assert "interior" not in chainlp.solve(problem, method="dual").method


STARTS = {
    "plants": lambda: (cases.load("plants 600"), {}),
    "divisions": lambda: (cases.load("divisions 12"), {}),
    "commodities": lambda: (cases.load("commodities 400"), {}),
    "scenarios": lambda: (cases.load("scenarios 600"), {}),
    "portfolio": lambda: (cases.load("portfolio 10"), {}),
    "sifting": lambda: (transport(2), {}),
    "crossover": lambda: (cases.load("commodities 300"), {"method": "interior"}),
    "dual": lambda: (cases.load("storage 300"), {"method": "dual"}),
}


@pytest.mark.parametrize("start", STARTS)
def test_a_solve_that_is_stopped_at_70_percent_goes_on(start):
    problem, options = STARTS[start]()
    whole = chainlp.solve(problem, **options)
    stopped = chainlp.solve(problem, iteration_limit=int(0.7 * whole.iterations), **options)
    rest = chainlp.solve(problem, start=stopped, **options)
    assert stopped.termination == "iteration_limit"
    assert_answer(problem, rest, "optimal", whole.objective)
    assert rest.iterations <= 0.5 * whole.iterations
    assert rest.interior_steps == 0


class Saver(Recorder):
    def __init__(self):
        super().__init__()
        self.saved = []

    def wants_checkpoint(self):
        return True

    def on_checkpoint(self, start):
        self.saved.append((self.progress[-1].iterations, start))


@pytest.mark.parametrize(("start", "threads"), [("plants", 1), ("plants", 2), ("crossover", 1)])
def test_a_checkpoint_in_a_start_keeps_its_work(start, threads):
    (problem, options), saver = STARTS[start](), Saver()
    whole = solve(problem, Options(threads=threads, **options), observer=saver)
    done, saved = next(pair for pair in saver.saved if pair[1].interrupted == start or pair[0] > 0.6 * whole.iterations)
    rest = solve(problem, Options(**options), start=saved)
    assert saved.interrupted == ("crossover" if start == "crossover" else "guided")
    assert_answer(problem, rest, "optimal", whole.objective)
    assert rest.interior_steps == 0
    assert rest.iterations <= 1.25 * whole.iterations - done


@pytest.mark.parametrize("name", ["storage 1500", "commodities 300", "plants 300"])
def test_the_interior_steps_go_on_from_a_checkpoint_or_a_stop(name):
    problem, saver, options = cases.load(name), Saver(), Options(method="interior")
    whole = solve(problem, options, observer=saver)
    steps = [start for _, start in saver.saved if start.interrupted == "interior"]
    done = int(0.7 * whole.interior_steps)

    class Stopper(Recorder):
        def should_stop(self):
            return sum(progress.stage == "interior" and bool(progress.objective) for progress in self.progress) > done

    stopped = solve(problem, options, observer=Stopper())
    assert stopped.termination == "cancelled"
    for rest in (solve(problem, start=steps[done]), chainlp.solve(problem, start=stopped)):
        assert_answer(problem, rest, "optimal", whole.objective)
        assert 0 < rest.interior_steps <= 0.45 * whole.interior_steps


def test_a_method_that_was_passed_over_keeps_a_share_and_may_win(monkeypatch):
    problem = cases.load("storage 100")
    alone = chainlp.solve(problem, method="dual")
    monkeypatch.setattr(candidate, "LEAST_TURN", 10_000)
    monkeypatch.setattr(forecasts, "PIVOTS_PER_FLAW", 1e9)
    monkeypatch.setattr(forecasts, "MENDING_DELAY", 1e9)

    def endless(start):
        while True:
            start.watch.count(0, 100_000, None)
            yield Standing()

    monkeypatch.setattr(InteriorStart, "run", endless)
    solution = chainlp.solve(problem, time_limit=60)
    assert_answer(problem, solution, "optimal", alone.objective)
    assert solution.iterations == pytest.approx(alone.iterations, rel=0.2)


@pytest.mark.parametrize("name", ["storage 2000", "divisions 12", "portfolio 8"])
def test_the_turns_do_not_depend_on_the_threads(name):
    problem = cases.load(name)
    one, two = (chainlp.solve(problem, threads=threads) for threads in (1, 2))
    assert (one.method, one.iterations, one.x.tolist()) == (two.method, two.iterations, two.x.tolist())


def test_a_dual_method_that_is_doing_well_on_ties_keeps_its_costs_exact(monkeypatch):
    rng, rows = np.random.default_rng(0), 3000
    covering = sp.random_array((rows, 2 * rows), density=2 / rows, rng=rng).astype(bool) + sp.eye_array(rows, 2 * rows)
    perturbed, perturb = [], DualMethod._perturb_costs
    monkeypatch.setattr(DualMethod, "_perturb_costs", lambda *given, **more: perturbed.append(perturb(*given, **more)))
    options = {"method": "dual", "structure": "none", "presolve": False}
    solution = chainlp.solve(np.zeros(2 * rows), covering, np.ones(rows), ">=", **options)
    assert (solution.termination, perturbed) == ("optimal", [])
    assert chainlp.solve(cases.load("storage 300"), **options).termination == "optimal"
    assert perturbed


def test_a_broad_revision_is_joined_by_a_cold_solve():
    problem = cases.load("storage 2000")
    first, rng = chainlp.solve(problem), np.random.default_rng(0)
    revised = chainlp.revise(problem, costs=problem.costs * rng.uniform(0.1, 10, len(problem.costs)))
    warm = chainlp.solve(revised, start=first)
    assert_answer(revised, warm, "optimal", chainlp.solve(revised).objective)
    assert "interior" in warm.method
