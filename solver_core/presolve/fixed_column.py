"""A column whose value is known: its bounds are equal, or no row resists the way that its cost pulls."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER, FREE
from solver_core.presolve.model import (
    FIX_COLUMN,
    REMOVED,
    Model,
    Point,
    delete_entry,
    open_step,
    save_term,
    saved_sum,
    shift_row,
    side_of,
    subtract,
)


@inner
def fix_column(model: Model, column: int, value: float) -> None:
    step = open_step(model, column, column)
    model.step_kind[step], model.step_value[step] = FIX_COLUMN, value
    entry = int(model.first_in_column[column])
    while entry >= 0:
        if model.value[entry] != 0:
            save_term(model, model.row_of[entry], model.value[entry])
            shift_row(model, model.row_of[entry], model.value[entry] * value)
            delete_entry(model, entry)
        entry = model.next_in_column[entry]
    model.offset += model.costs[column] * value
    model.column_count[column] = REMOVED


@inner
def reduce_column(model: Model, column: int) -> None:
    """Fix the column if it is fixed, empty or dominated. One that may be a ray is left for the simplex."""
    lower, upper, cost = model.lower[column], model.upper[column], model.costs[column]
    may_fall, may_rise = cost >= 0 and math.isfinite(lower), cost <= 0 and math.isfinite(upper)
    entry = int(model.first_in_column[column])
    while entry >= 0 and (may_fall or may_rise):
        value, row = model.value[entry], model.row_of[entry]
        if value != 0:
            floor, ceiling = math.isfinite(model.row_lower[row]), math.isfinite(model.row_upper[row])
            may_fall = may_fall and not (floor if value > 0 else ceiling)
            may_rise = may_rise and not (ceiling if value > 0 else floor)
        entry = model.next_in_column[entry]
    if may_rise and (not may_fall or abs(upper) < abs(lower)):
        fix_column(model, column, upper)
    elif may_fall or lower == upper:
        fix_column(model, column, lower)
    elif cost == 0 and model.column_count[column] == 0:
        fix_column(model, column, 0.0)


@inner
def undo_fix_column(model: Model, point: Point, step: int) -> None:
    column, value = model.step_column[step], model.step_value[step]
    priced = saved_sum(model, model.step_start[step], step, point.duals)
    point.reduced[column] = subtract(point.cost_weight * model.costs[column], priced)
    point.x[column] = point.bound_weight * value
    if model.lower[column] == model.upper[column]:
        point.column_status[column] = side_of(point.reduced[column])
    elif value == model.lower[column]:
        point.column_status[column] = AT_LOWER
    else:
        point.column_status[column] = AT_UPPER if value == model.upper[column] else FREE
