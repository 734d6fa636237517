"""A row that cannot bind, such as an empty or a free one."""

from solver_core.kernels.jit import inner
from solver_core.presolve.log import DROP_ROW, open_step
from solver_core.presolve.model import Model, delete_row


@inner
def drop_row(model: Model, row: int) -> None:
    """There is nothing to undo: a row starts out basic, with a dual of zero."""
    open_step(model.log, DROP_ROW, row, row, 0.0, 0.0)
    delete_row(model, row)
