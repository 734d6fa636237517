"""A column that is a multiple of another: they merge if their costs agree, and else one may dominate."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, BASIC, FREE
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.fixed_column import fix_column, resting_value, status_at
from solver_core.presolve.lines import wake
from solver_core.presolve.log import PARALLEL_COLUMN, Log, Point, carried, open_step, save_term
from solver_core.presolve.model import Model, delete_column
from solver_core.presolve.thresholds import HUGE_BOUND


@inner
def _merge(model: Model, column: int, kept: int, ratio: float) -> None:
    """The kept column comes to stand for `kept + ratio * column`."""
    columns, log = model.columns, model.log
    lower, upper = columns.lower[kept], columns.upper[kept]
    one_end, other_end = ratio * columns.lower[column], ratio * columns.upper[column]
    low, high = min(one_end, other_end), max(one_end, other_end)
    for bound in (lower, upper, low, high):
        if HUGE_BOUND <= abs(bound) < math.inf:
            return
    if lower == upper or low == high or log.spare == 0:
        return
    # A free sum may be nonbasic at zero, and then both its parts must be nonbasic.
    is_free = math.isinf(lower + low) and math.isinf(upper + high)
    if is_free and resting_value(lower, upper) + ratio * resting_value(columns.lower[column], columns.upper[column]):
        return
    open_step(log, PARALLEL_COLUMN, column, kept, ratio, 0.0)
    save_term(log, kept, lower)
    save_term(log, kept, upper)
    log.spare -= 1
    columns.lower[kept], columns.upper[kept] = subtract(lower, -low), subtract(upper, -high)
    wake(columns, kept)
    delete_column(model, column)


@inner
def reduce_parallel_columns(model: Model, column: int, kept: int, ratio: float) -> None:
    """The column is `ratio` times the kept one, so its reduced cost is that multiple plus the excess of its cost."""
    columns = model.columns
    if subtract(model.costs[column], ratio * model.costs[kept]) == 0:
        _merge(model, column, kept, ratio)
        return
    for _ in range(2):
        excess = model.costs[column] - ratio * model.costs[kept]
        value = columns.lower[column] if excess > 0 else columns.upper[column]
        if math.isinf(columns.upper[kept] if excess * ratio > 0 else columns.lower[kept]) and abs(value) < HUGE_BOUND:
            fix_column(model, column, value)
            return
        column, kept, ratio = kept, column, 1 / ratio


@inner
def undo_parallel_column(log: Log, point: Point, step: int) -> None:
    column, kept, ratio = log.line[step], log.partner[step], log.pivot[step]
    lower, upper = log.term_value[log.start[step]], log.term_value[log.start[step] + 1]
    status, total, weight = point.column_status[kept], point.x[kept], point.bound_weight
    point.reduced[column] = ratio * point.reduced[kept]
    if status != BASIC and status != FREE and weight != 0:
        side = carried(status, ratio)
        point.x[column], point.column_status[column] = (
            log.lower[column] if side == AT_LOWER else log.upper[column],
            side,
        )
        point.x[kept] = lower if status == AT_LOWER else upper
        return
    rest = resting_value(log.lower[column], log.upper[column])
    point.x[column], point.column_status[column] = weight * rest, status_at(rest, log.lower[column], log.upper[column])
    point.x[kept] = share = subtract(total, ratio * weight * rest)
    if status == FREE and weight != 0:
        point.column_status[kept] = status_at(resting_value(lower, upper), lower, upper)
        return
    for bound, outward in ((lower, -1.0), (upper, 1.0)):
        if math.isfinite(bound) and outward * (share - weight * bound) > 0:
            point.x[kept], point.column_status[kept] = weight * bound, status_at(bound, lower, upper)
            point.x[column], point.column_status[column] = subtract(total, weight * bound) / ratio, BASIC
