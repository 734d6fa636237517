"""`method: "auto"` takes the cheaper way, says which, and a stopped start goes on."""

import pytest

import chainlp
from benchmarks import cases
from solver_core.driver import choice
from solver_core.model.options import Options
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
    assert solution.method[:2] == ("guided", "interior")
    assert solution.iterations < 10_000


def test_a_forced_method_never_gives_way(monkeypatch):
    monkeypatch.setitem(choice.LIMITS, "dual", 1e-9)
    problem = cases.load("storage 300")
    assert "interior" in chainlp.solve(problem).method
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
    done, saved = next(pair for pair in saver.saved if start == "crossover" or pair[0] > 0.6 * whole.iterations)
    rest = solve(problem, Options(**options), start=saved)
    assert saved.interrupted == ("crossover" if start == "crossover" else "guided")
    assert_answer(problem, rest, "optimal", whole.objective)
    assert rest.interior_steps == 0
    assert rest.iterations <= 1.25 * whole.iterations - done
