"""From a checked result to the user's solution."""

import numpy as np

from solver_core.certificate import Verdict, crossed_bounds
from solver_core.control.watch import Watch
from solver_core.driver.prepare import Prepared
from solver_core.model.lp import BASIC, Basis, Lp, Result, Termination, first_finite, nonbasic_status
from solver_core.model.problem import Problem
from solver_core.model.solution import Solution

_PROVED = {
    Termination.OPTIMAL: "The point is optimal: the duals prove it.",
    Termination.INFEASIBLE: "No point meets all rows and bounds: the Farkas vector proves it.",
    Termination.UNBOUNDED: "The objective improves without end along the ray.",
}
STOPPED = {
    Termination.TIME_LIMIT: "The time limit was reached",
    Termination.ITERATION_LIMIT: "The iteration limit was reached",
    Termination.CANCELLED: "The solve was cancelled",
}


def slack_result(lp: Lp, termination: Termination) -> Result:
    """The slack basis, with each column on a bound."""
    x, columns = first_finite(lp.lower, lp.upper), nonbasic_status(lp.lower, lp.upper)
    return Result(termination, x, np.zeros(lp.row_count), Basis(columns, np.full(lp.row_count, BASIC, np.int8)))


def solution_from(problem: Problem, prepared: Prepared, result: Result, verdict: Verdict, watch: Watch) -> Solution:
    """A claim without its proof becomes `imprecise`."""
    termination = result.termination if verdict.proved or result.termination in STOPPED else Termination.IMPRECISE
    has_objective = termination not in (Termination.INFEASIBLE, Termination.UNBOUNDED)
    # Adding 0.0 turns -0.0 into 0.0.
    return Solution(
        termination=termination,
        message=_message(problem, prepared.lp, termination, verdict),
        objective=float((problem.costs * result.x).sum()) + problem.offset + 0.0 if has_objective else None,
        x=result.x + 0.0,
        row_activity=verdict.row_activity + 0.0,
        feasible=verdict.feasible and termination != Termination.INFEASIBLE,
        row_names=problem.row_names,
        column_names=problem.column_names,
        duals=prepared.sign * result.duals + 0.0,
        reduced_costs=prepared.sign * verdict.reduced_costs + 0.0,
        basis=result.basis,
        farkas=verdict.farkas,
        ray=verdict.ray,
        residuals=verdict.residuals,
        iterations=watch.iterations,
        seconds=watch.seconds,
        timings=dict(watch.timings),
        structure=prepared.structure,
        warnings=tuple(problem.warnings),
    )


def _message(problem: Problem, lp: Lp, termination: Termination, verdict: Verdict) -> str:
    if termination in STOPPED:
        return f"{STOPPED[termination]}. The point is {'feasible' if verdict.feasible else 'not feasible'}."
    if termination == Termination.IMPRECISE:
        return f"No answer could be proved within the tolerances: {verdict.reason}."
    if crossed := crossed_bounds(lp):
        kind, index = crossed
        names = problem.column_names if kind == "column" else problem.row_names
        lower, upper = (lp.lower, lp.upper) if kind == "column" else (lp.row_lower, lp.row_upper)
        place = f"{kind} {index}" + (f" ({names[index]})" if names else "")
        return f"The bounds of {place} cross: the lower is {float(lower[index])}, and the upper {float(upper[index])}."
    return _PROVED[termination]
