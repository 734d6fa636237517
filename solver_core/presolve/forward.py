"""Replays the log forwards, to carry a point or a basis of the original problem to the reduced one."""

from solver_core.kernels.arrays import Codes, Floats
from solver_core.kernels.jit import inner, kernel
from solver_core.model.lp import BASIC
from solver_core.presolve.log import (
    PARALLEL_COLUMN,
    PARALLEL_ROW,
    SINGLETON_ROW,
    SLACK_COLUMN,
    SUBSTITUTION,
    Log,
    carried,
)


@kernel
def merge_parallel(log: Log, x: Floats, duals: Floats) -> None:
    """No other reduction changes the value or the dual of a line that stays."""
    for step in range(log.steps):
        if log.kind[step] == PARALLEL_COLUMN:
            x[log.partner[step]] += log.pivot[step] * x[log.line[step]]
        elif log.kind[step] == PARALLEL_ROW:
            duals[log.partner[step]] += log.pivot[step] * duals[log.line[step]]


@inner
def _hand_over(status: int, factor: float, statuses: Codes, heir: int) -> None:
    """A line that took over the bounds of a nonbasic one rests on them."""
    if status != BASIC and statuses[heir] == BASIC:
        statuses[heir] = carried(status, factor)


@kernel
def carry_statuses(log: Log, columns: Codes, rows: Codes) -> None:
    """The inverse of undoing. A basis that these reductions do not suit may get too many or too few members."""
    for step in range(log.steps):
        kind, line, partner, pivot = log.kind[step], log.line[step], log.partner[step], log.pivot[step]
        if kind == SINGLETON_ROW:
            _hand_over(rows[line], pivot, columns, partner)
        elif kind == PARALLEL_ROW:
            _hand_over(rows[line], pivot, rows, partner)
        elif kind == SUBSTITUTION and log.flags[step] and rows[partner] != BASIC:
            first = log.start[step]
            _hand_over(columns[line], -pivot / log.term_value[first], columns, log.term_index[first])
        elif kind == SLACK_COLUMN and rows[partner] != BASIC:
            rows[partner] = carried(columns[line], -pivot)
        elif kind == PARALLEL_COLUMN and columns[line] == BASIC:
            columns[partner] = BASIC
