"""A solver for linopy, and so for PyPSA: `solve(model)`."""

from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp
from linopy import constants

from chainlp.adapters.common import refuse_integer, run
from chainlp.keywords import OptionKeywords
from solver_core.errors import ProblemError
from solver_core.model import Floats, Problem, Termination


def solve(
    model: Any, url: str | None = None, api_key: str | None = None, **options: Unpack[OptionKeywords]
) -> tuple[str, str]:
    """Solve here, or on the server at `url`, and fill in the model's solution, duals, objective and status.

    Returns the status and the termination condition, as `model.solve` does.
    """
    _refuse_other_parts(model, bool(options.get("relax_integers")))
    model.solver = None
    model.reset_solution()
    model.constraints.sanitize_infinities()
    matrices = model.matrices
    solution = run(_problem_of(matrices, model.objective.sense), {"url": url, "api_key": api_key, **options})
    condition = "user_interrupt" if solution.termination is Termination.CANCELLED else solution.termination.value
    # linopy calls a limit "ok" even if no feasible point was found. What was not found is NaN.
    has_point = solution.feasible and solution.objective is not None
    found = constants.Solution(
        _by_label(model.variables, matrices.vlabels, solution.x if has_point else np.nan),
        _by_label(model.constraints, matrices.clabels, solution.duals if condition == "optimal" else np.nan),
        (solution.objective or 0.0) if has_point else np.nan,
    )
    report = constants.SolverReport(runtime=solution.seconds, simplex_iterations=solution.iterations)
    status = constants.Status.from_termination_condition(condition)
    ending: tuple[str, str] = model.assign_result(constants.Result(status, found, None, "chainlp", report))
    return ending


def _refuse_other_parts(model: Any, relax_integers: bool) -> None:
    parts = {
        "a quadratic objective": model.objective.is_quadratic,
        "SOS constraints": len(model.variables.sos),
        "semi-continuous variables": len(model.semi_continuous),
        "indicator constraints": any(constraint.is_indicator for _, constraint in model.constraints.items()),
    }
    for part, is_there in parts.items():
        if is_there:
            raise ProblemError(f"the model has {part}, but chainlp solves only LPs")
    for name in () if relax_integers else (*model.binaries, *model.integers):
        if (model.variables[name].labels.values >= 0).any():
            raise refuse_integer(name)


def _problem_of(matrices: Any, sense: str) -> Problem:
    """The names are those of linopy's own LP files, so `model.constraints.format_labels` finds a row by its number."""
    sides, senses = matrices.b, matrices.sense
    return Problem(
        matrices.c,
        sp.csr_array((0, len(matrices.vlabels))) if matrices.A is None else matrices.A,
        row_lower=np.where(senses == "<", -np.inf, sides),
        row_upper=np.where(senses == ">", np.inf, sides),
        lower=matrices.lb,
        upper=matrices.ub,
        sense=sense,
        row_names=[f"c{label}" for label in matrices.clabels.tolist()],
        column_names=[f"x{label}" for label in matrices.vlabels.tolist()],
    )


def _by_label(parts: Any, labels: Any, values: Floats | float) -> Floats:
    """The values at their labels, with NaN at those that are masked."""
    spread = np.full(max((part.range[1] for _, part in parts.items()), default=0), np.nan)
    spread[labels] = values
    return spread
