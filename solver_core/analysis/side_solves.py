"""Solves that serve an analysis. They are checked like any other, and their pivots are neither counted nor traced."""

from solver_core.control.observer import Observer, Progress
from solver_core.control.watch import Stopped, Watch
from solver_core.driver.answer import solution_from
from solver_core.driver.proving import prove
from solver_core.model.options import Options, options_from
from solver_core.model.problem import Problem
from solver_core.model.ranges import ranges_of
from solver_core.model.solution import LIMITS, Solution, WarmStart


class _Relay(Observer):
    def __init__(self, watch: Watch) -> None:
        self.watch = watch

    def should_stop(self) -> bool:
        return self.watch.should_stop()

    def on_progress(self, progress: Progress) -> None:
        self.watch.report()


def solve_aside(problem: Problem, watch: Watch, start: WarmStart | None = None, method: str = "auto") -> Solution:
    """Under the user's tolerances, time limit and cancel. Raises Stopped at those."""
    watch.check()
    kept = {name: getattr(watch.options, name) for name in ("feasibility_tolerance", "optimality_tolerance", "threads")}
    ranges, options = ranges_of(problem), options_from(kept | {"method": method}, Options(trace="none"))
    solution = solution_from(problem, ranges, *prove(problem, ranges, start, Watch(options, _Relay(watch))))
    if solution.termination in LIMITS:
        raise Stopped(watch.reason)
    return solution
