"""A row that cannot bind, such as an empty or a free one."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.model import (
    DROP_ROW,
    Model,
    Point,
    delete_row,
    open_step,
)


@inner
def drop_row(model: Model, row: int) -> None:
    model.step_kind[open_step(model, row, row)] = DROP_ROW
    delete_row(model, row)


@inner
def undo_drop_row(model: Model, point: Point, step: int) -> None:
    point.duals[model.step_row[step]] = 0.0
    point.row_status[model.step_row[step]] = BASIC
