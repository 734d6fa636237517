"""A row that is a multiple of another only lends it bounds."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.log import PARALLEL_ROW, Log, Point, at_new_bound, carried, open_step
from solver_core.presolve.model import Model, delete_row, tighten


@inner
def merge_rows(model: Model, row: int, kept: int, ratio: float) -> None:
    rows, log = model.rows, model.log
    noise = rows.noise[kept] + rows.noise[row] / abs(ratio)
    flags = tighten(rows, kept, rows.lower[row] / ratio, rows.upper[row] / ratio, noise)
    if flags >= 0:
        log.flags[open_step(log, PARALLEL_ROW, row, kept, ratio, 0.0)] = flags
        delete_row(model, row)


@inner
def undo_parallel_row(log: Log, point: Point, step: int) -> None:
    row, kept, ratio = log.line[step], log.partner[step], log.pivot[step]
    if at_new_bound(point.row_status[kept], log.flags[step]):
        point.duals[row], point.row_status[row] = point.duals[kept] / ratio, carried(point.row_status[kept], ratio)
        point.duals[kept], point.row_status[kept] = 0.0, BASIC
