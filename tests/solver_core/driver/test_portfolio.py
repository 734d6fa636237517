"""The turns of scripted candidates: when they give up their memory, and how they run side by side."""

import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from benchmarks import cases
from solver_core.control.run import Standing
from solver_core.control.watch import Stopped, Watch
from solver_core.driver import candidate, portfolio
from solver_core.driver.forecasts import ByWork, Forecast
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from solver_core.solve import solve
from tests.solver_core.judging import Recorder

BATCH = candidate.LEAST_TURN
WAIT = 60


class Hopeful(Forecast):
    def update(self, work, pivots, standing):
        self.left = 700 * BATCH


@pytest.fixture(autouse=True)
def cores(monkeypatch):
    monkeypatch.setattr(portfolio, "usable_cores", lambda: 4)


@pytest.fixture
def race(monkeypatch):
    """Makes a portfolio of methods that are functions of their watch."""
    monkeypatch.setattr(candidate, "Attempt", lambda _, lane: SimpleNamespace(engine=SimpleNamespace(watch=lane)))

    def make(watch, methods, size=portfolio.LEAST_AHEAD_SIZE):
        setting = SimpleNamespace(size=size, watch=watch, prepared=SimpleNamespace(structure=None), forget=list)
        candidates = [
            candidate.Candidate(name, "", forecast, setting, lambda attempt, steps=steps: steps(attempt.engine.watch))
            for name, (forecast, steps) in methods.items()
        ]
        return closing(portfolio.Portfolio(candidates, watch))

    return make


def batches(count, each=lambda watch, number: None):
    def steps(watch):
        for number in range(count):
            watch.check()
            each(watch, number)
            watch.count(1, BATCH, None)
            yield Standing()
        return Termination.OPTIMAL

    return steps


@pytest.mark.parametrize("overrun", [1, 4, 10])
def test_a_large_method_that_overruns_its_forecast_keeps_what_it_has_done(overrun, race):
    begun, left = [], []

    def noted(method, count):
        def steps(watch):
            begun.append((method, threading.get_ident()))
            try:
                return (yield from batches(count)(watch))
            finally:
                left.append(method)

        return steps

    methods = {
        "dual": (Hopeful(700 * BATCH), noted("dual", 100_000)),
        "interior": (ByWork(200 * BATCH), noted("interior", 100 * overrun)),
    }
    with race(Watch(Options(threads=2), Recorder()), methods, 2 * portfolio.KEPT_SIZE) as turns:
        *_, (winner, _) = turns.turns()
        assert left[0] == "dual"
    assert winner.method == "interior"
    assert begun.count(("interior", threading.get_ident())) == 1
    assert {thread for _, thread in begun} == {threading.get_ident()}


def test_two_methods_are_in_a_batch_at_the_same_time(race):
    meeting, met = threading.Barrier(2), []

    def meet(watch, number):
        """The first batch of the one can end only beside the second of the other."""
        met.append(meeting.wait(WAIT))

    first = batches(5, lambda watch, number: number == 1 and meet(watch, number))
    second = batches(9, lambda watch, number: number == 0 and meet(watch, number))
    methods = {"dual": (ByWork(BATCH), first), "interior": (ByWork(BATCH), second)}
    with race(Watch(Options(threads=2)), methods) as turns:
        turns.candidates[1].expect(BATCH, entry=2 * BATCH)
        *_, (winner, _) = turns.turns()
    assert (winner.method, sorted(met)) == ("dual", [0, 1])


@pytest.mark.parametrize("threads", [2, 3])
def test_what_ends_ahead_of_its_turn_does_not_win_or_count_for_that(threads, race):
    def story(threads):
        watch = Watch(Options(threads=threads))
        methods = {
            "guided": (ByWork(10 * BATCH), batches(80)),
            "dual": (ByWork(100 * BATCH), batches(14, lambda watch, number: watch.warn(f"batch {number}"))),
            "interior": (ByWork(120 * BATCH), batches(500)),
        }
        with race(watch, methods) as turns:
            taken = [(one.method, watch.work, pause) for one, pause in turns.turns()]
        return taken, watch.iterations, watch.warnings

    alone = story(1)
    assert alone[0][-1][0] == "guided" and 0 < len(alone[2]) < 14
    assert all(story(threads) == alone for _ in range(20))


@pytest.mark.parametrize("error", [MemoryError(), Stopped(Termination.TIME_LIMIT)])
def test_an_error_on_a_spare_core_is_raised_in_its_turn_and_leaves_no_thread(error, race):
    def fail(watch, number):
        if number == 3:
            raise error

    def work_until_the_error(threads):
        watch = Watch(Options(threads=threads))
        methods = {"dual": (ByWork(10 * BATCH), batches(500)), "interior": (ByWork(20 * BATCH), batches(9, fail))}
        with pytest.raises(type(error)), race(watch, methods) as turns:
            list(turns.turns())
        return watch.work

    before = threading.active_count()
    assert work_until_the_error(2) == work_until_the_error(1)
    assert threading.active_count() == before


def test_the_observer_hears_one_story_on_the_solving_thread():
    class Listener(Recorder):
        def __getattribute__(self, name):
            callers.add(threading.get_ident())
            return super().__getattribute__(name)

    problem, callers, stories = cases.load("storage 1000"), set(), []
    for threads in (1, 2):
        solution = solve(problem, Options(threads=threads, trace="full"), observer=(listener := Listener()))
        assert solution.method[:2] == ("dual", "interior")
        assert [record.iteration for record in listener.records] == list(range(1, solution.iterations + 1))
        assert sorted(seconds := [record.seconds for record in listener.records]) == seconds
        stories.append([record._replace(seconds=0) for record in listener.records])
    assert stories[0] == stories[1]
    assert callers == {threading.get_ident()}
