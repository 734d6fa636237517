"""A column whose only entry is in an equation is that row's slack."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER
from solver_core.presolve.model import (
    REMOVED,
    SLACK_COLUMN,
    Model,
    Point,
    carried,
    delete_entry,
    open_step,
    save_term,
    saved_sum,
    side_of,
    subtract,
)


@inner
def remove_slack(model: Model, slack: int, target: float) -> None:
    """Substitute the entry's column out of `activity = target`; the row then carries the column's bounds."""
    row, column, pivot = model.row_of[slack], model.column_of[slack], model.value[slack]
    step, dual = open_step(model, row, column), model.costs[column] / pivot
    model.step_kind[step], model.step_pivot[step] = SLACK_COLUMN, pivot
    model.step_cost[step], model.step_value[step] = dual, target
    if model.row_lower[row] < model.row_upper[row]:
        model.step_flags[step] = AT_LOWER if target == model.row_lower[row] else AT_UPPER
    delete_entry(model, slack)
    model.column_count[column] = REMOVED
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        if model.value[entry] != 0:
            other = model.column_of[entry]
            save_term(model, other, model.value[entry])
            model.costs[other] = subtract(model.costs[other], dual * model.value[entry])
            model.column_changed[other] = True
    model.offset += dual * target
    one_end = subtract(target, pivot * model.lower[column])
    other_end = subtract(target, pivot * model.upper[column])
    model.row_lower[row], model.row_upper[row] = min(one_end, other_end), max(one_end, other_end)


@inner
def undo_slack(model: Model, point: Point, step: int) -> None:
    row, column, pivot = model.step_row[step], model.step_column[step], model.step_pivot[step]
    status = carried(point.row_status[row], -pivot)
    if status in (AT_LOWER, AT_UPPER) and point.bound_weight != 0:
        point.x[column] = model.lower[column] if status == AT_LOWER else model.upper[column]
    else:
        rest = saved_sum(model, model.step_start[step], step, point.x)
        point.x[column] = subtract(point.bound_weight * model.step_value[step], rest) / pivot
    point.column_status[column], point.reduced[column] = status, -pivot * point.duals[row]
    point.duals[row] = subtract(point.duals[row], -point.cost_weight * model.step_cost[step])
    side = model.step_flags[step]
    point.row_status[row] = side if side else side_of(point.duals[row])
