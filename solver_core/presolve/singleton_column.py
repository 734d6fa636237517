"""A column without cost whose only entry is in an equation is that row's slack.

One with a cost stays: it may be a penalty that would swamp the other costs.
"""

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.lines import end_of
from solver_core.presolve.log import SLACK_COLUMN, Log, Point, carried, open_step, remainder, save_line, side_of
from solver_core.presolve.model import Model, delete_column
from solver_core.presolve.thresholds import PIVOT_RATIO


@inner
def remove_slack(model: Model, row: int) -> bool:
    """Remove the singleton column of the widest reach, if it has no cost. The row then carries its bounds."""
    rows, columns, log = model.rows, model.columns, model.log
    slack, pivot, widest = -1, 0.0, 0.0
    for place in range(rows.start[row], end_of(rows, row)):
        column, size = rows.index[place], abs(rows.value[place])
        if columns.count[column] == 1 and size >= PIVOT_RATIO * model.largest[row]:
            reach = size * (columns.upper[column] - columns.lower[column])
            if reach > widest:
                slack, pivot, widest = column, rows.value[place], reach
    if slack < 0 or model.costs[slack] != 0 or log.spare < rows.count[row]:
        return False
    target = rows.lower[row]
    log.spare -= rows.count[row]
    open_step(log, SLACK_COLUMN, slack, row, pivot, target)
    save_line(log, rows, row, slack)
    delete_column(model, slack)
    one_end, other_end = subtract(target, pivot * columns.lower[slack]), subtract(target, pivot * columns.upper[slack])
    rows.lower[row], rows.upper[row] = min(one_end, other_end), max(one_end, other_end)
    return True


@inner
def undo_slack(log: Log, point: Point, step: int) -> None:
    column, row, pivot = log.line[step], log.partner[step], log.pivot[step]
    status = carried(point.row_status[row], -pivot)
    if (status == AT_LOWER or status == AT_UPPER) and point.bound_weight != 0:
        point.x[column] = log.lower[column] if status == AT_LOWER else log.upper[column]
    else:
        target = point.bound_weight * log.value[step]
        point.x[column] = remainder(log, target, log.start[step], log.start[step + 1], point.x) / pivot
    point.column_status[column], point.reduced[column] = status, -pivot * point.duals[row]
    point.row_status[row] = side_of(point.duals[row])
