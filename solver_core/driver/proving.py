"""From a problem to a checked claim: one attempt, its recoveries, and again if a bound that was left out is hit."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from solver_core.certificate import Checker, Fault
from solver_core.control.watch import Stopped, Watch
from solver_core.driver.attempt import Attempt
from solver_core.driver.choice import candidates_for, least_of
from solver_core.driver.judge import Judge
from solver_core.driver.portfolio import Portfolio
from solver_core.driver.prepare import Prepared, prepare, sign_of
from solver_core.driver.recovery import recoveries
from solver_core.driver.relaxation import Relaxation, relax
from solver_core.model.lp import Basis, Result, Termination, slack_result
from solver_core.model.problem import Problem
from solver_core.model.ranges import EXTREME_SPAN, Ranges
from solver_core.model.solution import WarmStart
from solver_core.presolve import contradiction

TIGHTER = 1e-3
# A cold guided start often finds no prices in a feasible problem. So pivots go on for as long as a refutation takes.
PATIENCE = 0.2  # of the interior method's least work
SHARPNESS = (math.inf, 1e-11, 2.0**-47)
CHEAP_NONZEROS, LARGE_NONZEROS = 10_000, 2_000_000


def prove(
    problem: Problem,
    ranges: Ranges,
    start: WarmStart | None,
    watch: Watch,
    refutations: Iterator[Result | None] | None = None,
) -> tuple[Prepared, Judge]:
    """The judge holds the best claim, about the problem as a minimisation.

    When a method doubts that there is a point, the next of the `refutations` is heard.
    """
    options, sharpness = watch.options, sharpness_for(problem, ranges)
    watch.is_large = problem.matrix.nnz > LARGE_NONZEROS
    lp = problem.as_lp(sign_of(problem, options))
    judge = Judge(Checker(lp, options.feasibility_tolerance, options.optimality_tolerance, sharpness), watch)
    if start and start.interrupted == "early":
        start = None
    is_crossed = judge.checker.crossed_bounds() is not None
    relaxation, is_first = relax(lp, may_cross=is_crossed), True

    def is_refuted() -> bool:
        return refutations is not None and judge.is_convinced_by(next(refutations, None))

    while True:
        prepared = prepare(problem, relaxation.lp, None if start and start.interrupted == "interior" else start, watch)
        watch.observer.on_structure(prepared.structure)
        if is_crossed:
            judge.is_satisfied_by(slack_result(lp, Termination.INFEASIBLE))
        if is_crossed or _is_settled(relaxation, _claims(problem, prepared, start, judge, is_refuted), judge):
            return prepared, judge
        # First only the bounds that were hit come back, and the next time all.
        relaxation, is_first = relaxation.restoring(relaxation.hit_by(judge.latest) | (not is_first)), False
        if judge.latest.termination == Termination.OPTIMAL:
            start = WarmStart(judge.latest.basis, judge.structure)
        judge.forget_proof()


def sharpness_for(problem: Problem, ranges: Ranges) -> float:
    """A step may be long enough to use even a tiny reduced cost. That is pursued where it is likely, or cheap."""
    is_extreme = any(of and of.span >= EXTREME_SPAN for of in (ranges.entries, ranges.costs))
    return SHARPNESS[is_extreme + (problem.matrix.nnz <= CHEAP_NONZEROS)]


def _is_settled(relaxation: Relaxation, claims: Iterator[Result], judge: Judge) -> bool:
    """False if a claim runs into a bound that was left out."""
    try:
        for result in claims:
            if judge.is_satisfied_by(result):
                break
            if relaxation.hit_by(result).any():
                return False
    except Stopped as stop:
        judge.stop(stop.termination)
    return True


def _claims(
    problem: Problem, prepared: Prepared, start: WarmStart | None, judge: Judge, is_refuted: Callable[[], bool]
) -> Iterator[Result]:
    presolved, judge.structure = prepared.presolved, prepared.structure
    if presolved and presolved.is_contradicted and (claim := contradiction(presolved.lp)):
        claim = presolved.undo(claim)
        # A later revision gains more from the given basis than from the slacks.
        if judge.is_convinced_by(replace(claim, basis=start.basis) if start else claim):
            return
    try:
        portfolio = Portfolio(candidates_for(prepared, start, judge.watch), judge.watch)
    except Stopped as stop:
        yield slack_result(prepared.lp, stop.termination, start.basis if start else None)
        return
    attempt, result = _race(portfolio, judge, is_refuted, start.basis if start else None)
    del portfolio
    if not result:
        return
    yield result
    # Most failures are near misses that scaling hid, and the factorisation is still at hand.
    if attempt and result.termination == Termination.OPTIMAL and not judge.has_proof:
        yield attempt.tighten(*((TIGHTER, 1.0) if judge.fault == Fault.POINT else (1.0, TIGHTER)))
    del attempt
    yield from recoveries(prepared, judge)


def _race(
    portfolio: Portfolio, judge: Judge, is_refuted: Callable[[], bool], basis: Basis | None
) -> tuple[Attempt | None, Result | None]:
    """The winner's attempt and claim; at a limit, the leader's. No claim if the judge was convinced on the way."""
    termination: Termination | None = None
    try:
        try:
            with closing(portfolio):
                termination = _take_turns(portfolio, judge, is_refuted)
        except Stopped as stop:
            termination = stop.termination
        attempt, prepared = portfolio.leader.attempt, portfolio.leader.setting.prepared
        judge.structure = prepared.structure
        if termination is None:
            return None, None
        return attempt, attempt.result(termination) if attempt else slack_result(prepared.lp, termination, basis)
    finally:
        if portfolio.leader.attempt:
            portfolio.leader.attempt.engine.start_point = None


def _take_turns(portfolio: Portfolio, judge: Judge, is_refuted: Callable[[], bool]) -> Termination | None:
    watch, refuted_at = judge.watch, math.inf
    for candidate, pause in portfolio.turns():
        if pause.outcome:
            return pause.outcome
        assert candidate.attempt
        if pause.doubts_feasibility:
            patience = (candidate.method == "guided") * PATIENCE * least_of(candidate.setting.prepared.working_lp)
            refuted_at = min(refuted_at, watch.work + patience)
        if watch.work >= refuted_at:
            if is_refuted():
                return None
            refuted_at = math.inf
        if pause.has_answer and judge.is_convinced_by(candidate.attempt.start_result()):
            portfolio.lead(candidate)
            return None
        if candidate is portfolio.leader and not candidate.is_ahead:
            candidate.attempt.offer_checkpoint()
    raise AssertionError("the turns ended without a winner")
