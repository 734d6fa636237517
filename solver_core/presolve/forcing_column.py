"""A column without cost that can move for ever in a direction that eases all its rows: none of them can bind."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC
from solver_core.presolve.log import YIELDING_ROW, Log, Point, open_step, remainder, save_line
from solver_core.presolve.model import Model, delete_row


@inner
def drop_yielding_rows(model: Model, column: int) -> None:
    rows, columns, log = model.rows, model.columns, model.log
    while columns.count[column]:
        row, pivot = columns.index[columns.start[column]], columns.value[columns.start[column]]
        has_floor = math.isfinite(rows.lower[row])
        step = open_step(log, YIELDING_ROW, row, column, pivot, rows.lower[row] if has_floor else rows.upper[row])
        log.side[step] = AT_LOWER if has_floor else AT_UPPER
        save_line(log, rows, row, column)
        delete_row(model, row)


@inner
def undo_yielding_row(log: Log, point: Point, step: int) -> None:
    """Move the column as far as the row needs. The row that moves it farthest is the one that binds."""
    row, column, pivot, side = log.line[step], log.partner[step], log.pivot[step], log.side[step]
    if math.isinf(log.value[step]):
        return
    needed = remainder(log, point.bound_weight * log.value[step], log.start[step], log.start[step + 1], point.x) / pivot
    if (needed - point.x[column]) * (pivot if side == AT_LOWER else -pivot) > 0:
        if point.column_status[column] == BASIC:
            point.row_status[point.binding_row] = BASIC
        point.x[column], point.column_status[column] = needed, BASIC
        point.row_status[row], point.binding_row = side, row
