"""Adds to a solution what the options `ranging` and `explain` ask for. A limit here takes nothing from the proof."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from solver_core.analysis.conflict import conflict_of
from solver_core.analysis.ranging import ranging_of
from solver_core.analysis.repair import repair_of
from solver_core.analysis.statements import text_of
from solver_core.control.log import open_log
from solver_core.control.observer import Observer
from solver_core.control.watch import Stopped, Watch
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.solution import Solution

Found = TypeVar("Found")


class _LaterWatch(Watch):
    """Goes on counting where a solve ended."""

    def __init__(self, options: Options, observer: Observer | None, solution: Solution) -> None:
        super().__init__(options, observer, open_log())
        self.iterations, self._started = solution.iterations, self._started - solution.seconds


def analyse(problem: Problem, solution: Solution, options: Options, observer: Observer | None = None) -> Solution:
    """The time limit counts the seconds that `solution` has already taken."""
    is_ranged = options.ranging and solution.termination == Termination.OPTIMAL
    if not (is_ranged or (options.explain and solution.termination == Termination.INFEASIBLE)):
        return solution
    watch = _LaterWatch(replace(options, trace="none"), observer, solution)
    if is_ranged and solution.basis is None:
        watch.warn("there is no ranging: it needs a basis, and the option crossover is false")
    elif is_ranged:
        why = "the basis is too nearly singular"
        solution = replace(
            solution, ranging=_stage("ranging", lambda: ranging_of(problem, solution, watch), why, watch)
        )
    else:
        watch.enter("conflict")
        conflict = conflict_of(problem, solution, watch)
        text = text_of(problem, conflict, solution.structure)
        repair = _stage("repair", lambda: repair_of(problem, watch), "no least one could be proved", watch)
        solution = replace(solution, conflict=conflict, conflict_text=text, repair=repair)
    timings, warnings = solution.timings | watch.timings, (*solution.warnings, *watch.warnings)
    return replace(solution, seconds=watch.seconds, timings=timings, warnings=warnings)


def _stage(name: str, find: Callable[[], Found | None], why_none: str, watch: Watch) -> Found | None:
    watch.enter(name)
    try:
        watch.check()
        if (found := find()) is not None:
            return found
    except Stopped as stop:
        why_none = "it was cancelled" if stop.termination == Termination.CANCELLED else "the time ran out"
    watch.warn(f"there is no {name}: {why_none}")
    return None
