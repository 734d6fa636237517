"""A solve from end to end: presolve, find the tree, start, pivot, undo, check, analyse."""

from dataclasses import replace

import numpy as np

from solver_core.analysis.after_solve import analyse
from solver_core.analysis.repair import refutation
from solver_core.control.observer import Observer
from solver_core.control.watch import Watch
from solver_core.driver.answer import solution_from
from solver_core.driver.proving import prove
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.ranges import ranges_of
from solver_core.model.solution import Solution, WarmStart


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    start: WarmStart | None = None,
    observer: Observer | None = None,
) -> Solution:
    """Solve under `options`, or else under the problem's own. `start` comes from a problem of the same shape."""
    watch = Watch(options or problem.options, observer)
    if watch.options.iteration_limit is None:  # Its pivots are not counted.
        watch.refuter = lambda: refutation(problem, watch)
    ranges = ranges_of(problem)
    prepared, judge = prove(problem, ranges, start, watch)
    solution = solution_from(problem, ranges, prepared, judge)
    slacks = np.minimum(problem.row_upper - solution.row_activity, solution.row_activity - problem.row_lower)
    return analyse(problem, replace(solution, slacks=slacks), watch.options, observer)
