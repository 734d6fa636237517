"""A row with one entry is a bound on that column."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.model import (
    SINGLETON_ROW,
    Model,
    Point,
    at_new_bound,
    carried,
    delete_row,
    live_entry,
    open_step,
    tighten,
)


@inner
def reduce_singleton_row(model: Model, row: int) -> None:
    entry = live_entry(model, model.row_start[row])
    column, pivot = model.column_of[entry], model.value[entry]
    flags = tighten(model.lower, model.upper, column, model.row_lower[row] / pivot, model.row_upper[row] / pivot)
    if flags >= 0:
        step = open_step(model, row, column)
        model.step_kind[step], model.step_flags[step], model.step_pivot[step] = SINGLETON_ROW, flags, pivot
        delete_row(model, row)


@inner
def undo_singleton_row(model: Model, point: Point, step: int) -> None:
    row, column, pivot = model.step_row[step], model.step_column[step], model.step_pivot[step]
    point.duals[row], point.row_status[row] = 0.0, BASIC
    if at_new_bound(point.column_status[column], model.step_flags[step]):
        point.duals[row] = point.reduced[column] / pivot
        point.row_status[row] = carried(point.column_status[column], pivot)
        point.reduced[column], point.column_status[column] = 0.0, BASIC
