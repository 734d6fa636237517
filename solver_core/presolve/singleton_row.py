"""A row with one entry is a bound on that column."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.log import SINGLETON_ROW, Log, Point, at_new_bound, carried, open_step
from solver_core.presolve.model import Model, delete_row, tighten


@inner
def reduce_singleton_row(model: Model, row: int) -> None:
    rows, log = model.rows, model.log
    column, pivot = rows.index[rows.start[row]], rows.value[rows.start[row]]
    noise = rows.noise[row] / abs(pivot)
    flags = tighten(model.columns, column, rows.lower[row] / pivot, rows.upper[row] / pivot, noise)
    if flags >= 0:
        log.flags[open_step(log, SINGLETON_ROW, row, column, pivot, 0.0)] = flags
        delete_row(model, row)
    else:
        model.is_contradicted = 1


@inner
def undo_singleton_row(log: Log, point: Point, step: int) -> None:
    row, column, pivot = log.line[step], log.partner[step], log.pivot[step]
    if at_new_bound(point.column_status[column], log.flags[step]):
        point.duals[row] = point.reduced[column] / pivot
        point.row_status[row] = carried(point.column_status[column], pivot)
        point.reduced[column], point.column_status[column] = 0.0, BASIC
