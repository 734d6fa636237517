"""A row that holds only with each of its columns at a bound."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.fixed_column import fix_column
from solver_core.presolve.model import (
    FORCING_ROW,
    Model,
    Point,
    delete_row,
    open_step,
    save_term,
    side_of,
    subtract,
)


@inner
def force_row(model: Model, row: int, direction: float) -> None:
    """Fix the columns where the activity is greatest (direction 1) or least (-1)."""
    step = open_step(model, row, row)
    model.step_kind[step], model.step_pivot[step] = FORCING_ROW, direction
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        if model.value[entry] != 0:
            save_term(model, model.column_of[entry], model.value[entry])
    delete_row(model, row)
    for term in range(model.step_start[step], model.step_start[step + 1]):
        column = model.term_index[term]
        rises = direction * model.term_value[term] > 0
        fix_column(model, column, model.upper[column] if rises else model.lower[column])


@inner
def undo_forcing_row(model: Model, point: Point, step: int) -> None:
    """Take the least dual that gives every reduced cost its sign; the column that needs it becomes basic."""
    row, direction = model.step_row[step], model.step_pivot[step]
    dual, entering = 0.0, -1
    for term in range(model.step_start[step], model.step_start[step + 1]):
        needed = point.reduced[model.term_index[term]] / model.term_value[term]
        if direction * needed > direction * dual:
            dual, entering = needed, model.term_index[term]
    for term in range(model.step_start[step], model.step_start[step + 1]):
        column = model.term_index[term]
        point.reduced[column] = subtract(point.reduced[column], dual * model.term_value[term])
        point.column_status[column] = side_of(-direction * model.term_value[term])
    point.duals[row], point.row_status[row] = dual, BASIC
    if entering >= 0:
        point.column_status[entering], point.row_status[row] = BASIC, side_of(direction)
