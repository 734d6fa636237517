"""A solve from end to end: presolve, find the tree, scale, pivot, undo, check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver_core.certificate import Verdict, check, crossed_bounds
from solver_core.control.observer import Observer
from solver_core.control.watch import Stopped, Watch
from solver_core.driver.answer import STOPPED, slack_result, solution_from
from solver_core.driver.attempt import Attempt
from solver_core.driver.prepare import Prepared, prepare, unreduced
from solver_core.model.lp import Result, Termination
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.solution import Solution, WarmStart

TIGHTER = 0.01  # the factor on the tolerances after a proof failed


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    start: WarmStart | None = None,
    observer: Observer | None = None,
) -> Solution:
    """Solve under `options`, or else under the problem's own. `start` comes from a problem of the same matrix."""
    options = options or problem.options
    watch = Watch(options, observer)
    prepared = prepare(problem, start, watch)
    watch.observer.on_structure(prepared.structure)
    best: tuple[Result, Verdict] | None = None
    for result in _claims(prepared, start, watch):
        with watch.stage("check"):
            verdict = check(prepared.lp, result, options.feasibility_tolerance, options.optimality_tolerance)
        is_final = verdict.proved or result.termination in STOPPED
        if best is None or is_final or verdict.feasible or not best[1].feasible:
            best = result, verdict
        if is_final:
            break
    assert best is not None
    return solution_from(problem, prepared, *best, watch)


def _claims(prepared: Prepared, start: WarmStart | None, watch: Watch) -> Iterator[Result]:
    """Results on the original problem, until one is proved."""
    if crossed_bounds(prepared.lp):
        yield slack_result(prepared.lp, Termination.INFEASIBLE)
    result = slack_result(prepared.lp, Termination.IMPRECISE)
    try:
        watch.check()
        for result in _attempts(prepared, start, watch):
            yield result
    except Stopped as stop:
        yield replace(result, termination=stop.termination)


def _attempts(prepared: Prepared, start: WarmStart | None, watch: Watch) -> Iterator[Result]:
    """Each result after the first is a recovery, after a proof that failed."""
    attempt = Attempt(prepared, watch)
    result = attempt.run(start.basis if start else None)
    yield result
    # The dual's infeasibility leaves open whether the problem has a feasible point: that needs the problem itself.
    if not (prepared.plan.dual and result.termination == Termination.UNBOUNDED):
        yield (result := attempt.tighten(TIGHTER))
    del attempt

    whole = unreduced(prepared, watch.options)
    for scaled in (True, False):
        attempt = Attempt(whole, watch, scaled=scaled, tightening=np.sqrt(TIGHTER))
        yield (result := attempt.run(result.basis))
        yield (result := attempt.tighten(TIGHTER))

    attempt = Attempt(whole, watch)
    yield attempt.run_afresh()
    yield attempt.tighten(TIGHTER)
