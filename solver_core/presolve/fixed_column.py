"""A column whose value is known."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER, FREE
from solver_core.presolve.lines import end_of
from solver_core.presolve.log import FIX_COLUMN, Log, Point, open_step, remainder, save_term, side_of
from solver_core.presolve.model import Model, delete_column, shift_row


@inner
def resting_value(lower: float, upper: float) -> float:
    """The bound nearest to zero, or zero if there is none."""
    nearest = lower if abs(lower) <= abs(upper) else upper
    return nearest if abs(nearest) < math.inf else 0.0


@inner
def status_at(value: float, lower: float, upper: float) -> int:
    return AT_LOWER if value == lower else AT_UPPER if value == upper else FREE


@inner
def fix_column(model: Model, column: int, value: float) -> None:
    columns = model.columns
    open_step(model.log, FIX_COLUMN, column, column, 0.0, value)
    for place in range(columns.start[column], end_of(columns, column)):
        save_term(model.log, columns.index[place], columns.value[place])
        shift_row(model.rows, columns.index[place], columns.value[place] * value)
    model.offset += model.costs[column] * value
    delete_column(model, column)


@inner
def undo_fix_column(log: Log, point: Point, step: int) -> None:
    column, value = log.line[step], log.value[step]
    lower, upper = log.lower[column], log.upper[column]
    reduced = remainder(log, point.cost_weight * log.costs[column], log.start[step], log.start[step + 1], point.duals)
    point.x[column], point.reduced[column] = point.bound_weight * value, reduced
    point.column_status[column] = side_of(reduced) if lower == upper else status_at(value, lower, upper)
