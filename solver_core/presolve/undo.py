"""Replays the log backwards."""

from solver_core.kernels.jit import kernel
from solver_core.presolve.fixed_column import undo_fix_column
from solver_core.presolve.forcing_column import undo_yielding_row
from solver_core.presolve.forcing_row import undo_forcing_row
from solver_core.presolve.log import (
    FIX_COLUMN,
    FORCING_ROW,
    PARALLEL_COLUMN,
    PARALLEL_ROW,
    SINGLETON_ROW,
    SLACK_COLUMN,
    SUBSTITUTION,
    YIELDING_ROW,
    Log,
    Point,
)
from solver_core.presolve.parallel_column import undo_parallel_column
from solver_core.presolve.parallel_row import undo_parallel_row
from solver_core.presolve.singleton_column import undo_slack
from solver_core.presolve.singleton_row import undo_singleton_row
from solver_core.presolve.substitution import undo_substitution


@kernel
def undo_steps(log: Log, point: Point) -> None:
    """The lines that were removed start out basic, with duals and reduced costs of zero."""
    for step in range(log.steps - 1, -1, -1):
        kind = log.kind[step]
        if kind == FIX_COLUMN:
            undo_fix_column(log, point, step)
        elif kind == SINGLETON_ROW:
            undo_singleton_row(log, point, step)
        elif kind == SUBSTITUTION:
            undo_substitution(log, point, step)
        elif kind == FORCING_ROW:
            undo_forcing_row(log, point, step)
        elif kind == YIELDING_ROW:
            undo_yielding_row(log, point, step)
        elif kind == SLACK_COLUMN:
            undo_slack(log, point, step)
        elif kind == PARALLEL_ROW:
            undo_parallel_row(log, point, step)
        elif kind == PARALLEL_COLUMN:
            undo_parallel_column(log, point, step)
